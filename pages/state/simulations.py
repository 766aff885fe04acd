"""Simulated runs on the visitor's coater. They are kept, since every click reruns the page."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, TypeVar

import streamlit as st

from pages.state.coater import on_screen
from thinfilm_core.analysis.planning import needs_a_plan
from thinfilm_core.analysis.tolerances import Yield, quick_yield, yields_of_sizes
from thinfilm_core.errors import InputError
from thinfilm_core.result import Result

Kept = TypeVar("Kept")
_MOST_KEPT = 4  # of each kind: a design's and its robust one's, under two sets of errors
_LIVE_TRIALS, _LIVE_S = 300, 0.15  # during a solve, whose processor this shares


def kept(kind: str, design: Result, inputs: Hashable, make: Callable[[], Kept]) -> Kept:
    """What `make` gives, which depends on the design, its target, its coater and the `inputs`."""
    store: dict[Any, Kept] = st.session_state.setdefault(f"simulated_{kind}", {})
    problem = design.problem
    coater = problem.coater, problem.monitor, problem.deposited, design.plan
    key = design.stack, problem.light, problem.wanted, coater, inputs
    store[key] = store.pop(key) if key in store else make()  # now the newest
    if len(store) > _MOST_KEPT:
        del store[next(iter(store))]
    return store[key]


def shown_yield(design: Result, is_live: bool = False) -> Yield | None:
    """None without requirements or a plan, or while the coater's fields cannot be read."""
    limits = (_LIVE_TRIALS, _LIVE_S) if is_live else ()
    with suppress(InputError):
        shown = on_screen(design)
        if not needs_a_plan(shown):
            return kept("yield", shown, is_live, lambda: quick_yield(shown, None, *limits))
    return None


def yields_by_size(design: Result) -> list[Yield | None]:
    """For each of `design.by_size`."""
    with suppress(InputError):
        shown = on_screen(design)
        smaller = kept("sizes", shown, design.smaller, lambda: yields_of_sizes(shown))
        return [*smaller, shown_yield(design)]
    return [None] * len(design.by_size)
