"""Where independent tasks run: on local threads, or on a Dask cluster, behind one interface."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from thinfilm_core.errors import InputError, quoted

_CONNECT_TIMEOUT_S = 10


class Workers(NamedTuple):
    executor: Executor
    size: int
    remote: bool


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def open_workers(scheduler: str | None, threads: int) -> Iterator[Workers]:
    if scheduler is None:
        pool = ThreadPoolExecutor(threads)
        try:
            yield Workers(pool, threads, remote=False)
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install the cluster extra: pip install ".[cluster]".'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {quoted(scheduler)}. Start one, or check the address."
        ) from None
    try:
        executor = client.get_executor(pure=False)
        yield Workers(executor, max(1, sum(client.nthreads().values())), remote=True)
    finally:
        client.close()
