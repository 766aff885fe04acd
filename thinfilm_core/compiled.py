"""Decorators for numba kernels.

Kernels are serial and release the GIL; Python threads supply the parallelism. That keeps clear of
numba's own thread pool, which aborts the process when two threads enter it at once.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: the other fast-math flags would drop NaN checks and reorder sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


class _OptionalCache(FunctionCache):
    """A cache whose failure (a full disk, a damaged file) only costs a compilation."""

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


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if any place is writable."""
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _OptionalCache(function)
    return cast(Function, dispatcher)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate arrays.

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
