"""The terminal: messages, progress, Ctrl-C, and keeping standard output clean."""

import ctypes
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from thinfilm_core.formats.tables.choices import Reading

_SLOW_START_S = 3.0


def use_unicode() -> None:
    """KŞ and µm must print whatever the locale's code page is."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def say_reading(file_name: str, reading: Reading) -> None:
    for note in reading.notes:
        say(f"{file_name}: {note}")


@contextmanager
def solver_output_to_stderr() -> Iterator[None]:
    """Solvers' C libraries print to standard output, past Python."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        with suppress(OSError):
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event; a second one interrupts as usual."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def handle(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, handle)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def explaining_a_slow_start() -> Iterator[None]:
    timer = threading.Timer(
        _SLOW_START_S, say, ["Compiling the solvers. This happens once, and takes a minute or two."]
    )
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
