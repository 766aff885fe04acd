"""Jobs that misbehave after reporting a design. Worker processes import them from here."""

import os
import time

from thinfilm_core import Progress


def misbehave(result, how, *, progress, cancel):
    progress(Progress("Working", 0.0, 0.0, result))
    if how == "crash":
        os._exit(139)
    if how == "memory error":
        raise MemoryError
    if how == "bug":
        raise ZeroDivisionError
    hoard = b"x" * 900_000_000 if how == "hoard" else b""
    while how != "wait" or not cancel.is_set():
        time.sleep(0.02)
    return result if not hoard else None
