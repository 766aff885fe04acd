"""The parent's handle on a worker process."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any

import psutil


def _launch(*arguments: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "thinfilm_core.jobs.worker", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    )


def start_compiling() -> None:
    """Fill the disk's cache with what only specifications and ranges need. No worker waits."""
    process = _launch("--compile")
    threading.Thread(target=process.wait, daemon=True, name="compiler").start()


class WorkerProcess:
    """A fresh interpreter, not a fork, so it works alike on every system."""

    def __init__(self) -> None:
        self._process = _launch()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.ready = False  # its engines are compiled
        self.usable = True
        threading.Thread(target=self._listen, daemon=True, name="worker-reader").start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def memory_bytes(self) -> int:
        try:
            process = psutil.Process(self.pid)
            # On Windows a virtual environment's python is a launcher, and its child does the work.
            family = [process, *process.children()] if os.name == "nt" else [process]
            return sum(int(member.memory_info().rss) for member in family)
        except psutil.Error:
            return 0

    def send(self, message: object) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # if it died, `receive` says so
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def receive(self, timeout_s: float) -> tuple[str, Any]:
        """The next message; ("quiet", None) if none came, ("died", None) if none ever will."""
        try:
            return self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return "quiet", None

    def kill(self) -> None:
        self.usable = False
        self._process.kill()
        self._process.wait()
        if self._process.stdin is not None:
            with contextlib.suppress(OSError):
                self._process.stdin.close()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as stream, contextlib.suppress(Exception):  # cut off mid-message
            while True:
                kind, content = pickle.load(stream)
                if kind == "ready":
                    self.ready = True
                elif kind == "retiring":
                    self.usable = False
                else:
                    self._messages.put((kind, content))
        self.usable = False
        self._messages.put(("died", None))
