"""Where independent tasks run: on local threads, or on a Dask cluster, behind one interface."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from thinfilm_core.errors import InputError, quoted

_CONNECT_TIMEOUT_S = 10


class Workers(NamedTuple):
    executor: Executor
    size: int
    remote: bool
    absence: Callable[[], str | None] = lambda: None  # says so if no worker is there to run tasks

    @property
    def parts(self) -> int:
        """How many parts to cut a job into. A cluster's machines differ in speed."""
        return self.size * (4 if self.remote else 1)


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

    def absence() -> str | None:
        with suppress(OSError):  # a lost scheduler shows in its tasks' failures
            if not client.nthreads():
                return f"The Dask scheduler has no workers. Start one: dask worker {scheduler}"
        return None

    try:
        executor = client.get_executor(pure=False)
        yield Workers(executor, max(1, sum(client.nthreads().values())), True, absence)
    finally:
        client.close()
