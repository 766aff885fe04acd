"""The current design: the one that every page shows and hands over, and each way to replace it.

A solve, an opened run and an import are taken as they are. An edit, a robust design and a fit are
changes of the current design, and keep its name. Undo steps back through both.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from pages.state import form_state
from pages.state.session import Held, current
from thinfilm_core.errors import InputError
from thinfilm_core.formats.designs.imported import with_target
from thinfilm_core.result import Result
from thinfilm_core.solvers import rounded_baseline
from thinfilm_core.wording import is_automatic

_UNDO_STEPS = 100


def in_hand() -> Held:
    """The current design. Before there is one, a quarter-wave stack for the Design form."""
    if held := current().held:
        return held
    problem = form_state.problem()
    return Held(Result.unsolved(rounded_baseline(problem).stack(problem), problem, "quarter-wave"))


def take(result: Result, run_id: str | None = None, name: str | None = None) -> None:
    """Make another design the current one. Changes to the last are saved, not dropped."""
    session = current()
    if (held := session.held) and held.run_id is None:
        is_changed = held.result.stack.layers != held.original.stack.layers
        if is_changed and held.result.stack != result.settings.start:
            with suppress(InputError):
                save()
    _append(Held(result, name, run_id))


def change(result: Result, locked: frozenset[int] = frozenset()) -> None:
    """`result` was made from the design in hand."""
    held = in_hand()
    name = None if is_automatic(held.name) else held.name
    _append(Held(result, name, None, locked, held.original))


def _append(held: Held) -> None:
    session = current()
    session.history = (*session.history[-_UNDO_STEPS:], held)
    session.revision += 1
    session.warning = None


def undo() -> None:
    session = current()
    session.history, session.warning = session.history[:-1], None
    session.revision += 1


def amend(**changes: Any) -> None:
    """Change what is known about the current design, and not the design itself."""
    session = current()
    session.history = (*session.history[:-1], replace(in_hand(), **changes))


def save() -> None:
    held = in_hand()
    amend(run_id=current().store.save(held.result, held.name))
    st.toast("The design is under Saved runs.", icon=":material/check:")


def rename(name: str) -> None:
    """An empty name goes back to the automatic one."""
    amend(given_name=name.strip() or None)
    if (held := in_hand()).run_id:
        current().store.rename(held.run_id, held.name)


def follow_saved_run(saved_as: str, **changes: Any) -> None:
    """After a saved run was renamed or deleted."""
    session = current()
    session.history = tuple(
        replace(held, **changes) if held.run_id == saved_as else held for held in session.history
    )


def judge_by_the_form() -> None:
    held = in_hand()
    change(with_target(held.result, form_state.problem()), held.locked)


def form_has_another_target(result: Result) -> bool:
    """False if the form cannot be read, since there is then nothing to offer."""
    problem = result.problem
    try:
        asked = form_state.light(), form_state.wanted(), form_state.plate()
    except InputError:
        return False
    return asked != (problem.light, problem.wanted, problem.plate)
