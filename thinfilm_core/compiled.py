"""Decorators for numba kernels.

Kernels are serial and release the GIL; Python threads supply the parallelism. That keeps clear of
numba's own thread pool, which aborts the process when two threads enter it at once.
"""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: the other fast-math flags would drop NaN checks and reorder sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel_sources() -> list[Path]:
    """This file, and every file that uses its decorators."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return [file for file in files if b"from thinfilm_core.compiled import" in file.read_bytes()]


@cache
def source_stamp() -> str:
    """Changes whenever any kernel's source does."""
    return hashlib.sha256(b"".join(map(Path.read_bytes, kernel_sources()))).hexdigest()[:16]


class _OptionalCache(FunctionCache):
    """A cache whose failure (a full disk, a damaged file) only costs a compilation.

    numba's own stamp covers a kernel's file but not the files of the steps that it calls, and pip
    leaves the cache behind in an upgrade. Ours covers them all. It is part of each file's name, so
    that a half-written cache cannot pair a new index with old code.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{self._impl.filename_base}.{source_stamp()}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
            kernel_name = self._impl.filename_base.partition("-")[0]
            for file in Path(self.cache_path).glob(f"{kernel_name}-*.nb[ic]"):
                if source_stamp() not in file.name:
                    file.unlink()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if any place is writable."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _OptionalCache(function)
    return cast(Function, dispatcher)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate arrays.

    It has no entry from Python, and a call from there crashes the process.
    Without reference counting, handing it arrays costs nothing, even from several threads.
    """
    compile_step = numba.njit(
        **_OPTIONS, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    return cast(Function, compile_step(function))


def inline(function: Function) -> Function:
    """Like `step`, for a few operations that must be merged into the caller's loop."""
    compile_inline = numba.njit(
        **_OPTIONS, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
    )
    return cast(Function, compile_inline(function))


def part(function: Function) -> Function:
    """A named part of a step, which calls other steps. numba pastes it into its caller.

    Whatever is compiled by itself is optimised again with all that it calls, which takes seconds.
    """
    return cast(Function, numba.njit(**_OPTIONS, _nrt=False, inline="always")(function))
