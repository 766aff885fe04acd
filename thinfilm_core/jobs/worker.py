"""The child process that runs tasks, one at a time: `python -m thinfilm_core.jobs.worker`.

Messages are pickles on its standard input and output, between two halves of one program.
In: (function, args, kwargs), or "stop". Out: ("ready", None), ("progress", Progress),
("done", outcome), ("failed", message), and ("retiring", None) before an outcome that is its last.
"""

import contextlib
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import Any, BinaryIO

import psutil

from thinfilm_core.errors import OUT_OF_MEMORY, InputError, NoDesignError
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.problem import with_ranges
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import compile_for


def lower_priority() -> None:
    """Of this process and those that it starts, so that pages come first."""
    with contextlib.suppress(psutil.Error, OSError):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))


def main() -> None:
    # Solvers print to the standard streams, so the messages move to private copies of them.
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, whose exit ends this
    lower_priority()
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, tasks), daemon=True).start()

    def send(kind: str, content: Any = None) -> None:
        outbox.write(pickle.dumps((kind, content)))
        outbox.flush()

    if "--compile" in sys.argv:
        compile_for(Settings(), with_ranges(EXAMPLES["Flat metal mirror"]()))
        os._exit(0)  # the listener still holds the input
    compile_for(Settings())
    gc.freeze()
    send("ready")
    while True:
        (function, args, kwargs), stop = tasks.get()
        threads = threading.active_count()
        try:
            ending = (
                "done",
                function(*args, **kwargs, progress=lambda p: send("progress", p), cancel=stop),
            )
        except (InputError, NoDesignError) as error:
            ending = "failed", str(error)
        except MemoryError:
            ending = "failed", OUT_OF_MEMORY
        except Exception as error:
            traceback.print_exc()
            ending = (
                "failed",
                f"The solver failed unexpectedly ({type(error).__name__}). Try another method.",
            )
        if threading.active_count() > threads:  # a MIP solver that has not stopped yet
            send("retiring")
        send(*ending)
        del function, args, kwargs, ending
        gc.collect()


def _listen(inbox: BinaryIO, tasks: "queue.SimpleQueue[Any]") -> None:
    stop = threading.Event()
    try:
        while True:
            message = pickle.load(inbox)
            if message == "stop":
                stop.set()
            else:
                stop = threading.Event()
                tasks.put((message, stop))
    finally:
        os._exit(0)  # the parent is gone


if __name__ == "__main__":
    main()
