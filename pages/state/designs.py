"""The current design: the one that every page shows and hands over, and each way to replace it.

A solve, an opened run and an import are taken as they are. An edit, a robust design and a fit are
changes of the current design, and keep its name. Undo steps back through both.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from pages.state import coater, form_state
from pages.state.session import Held, current
from thinfilm_core.errors import InputError
from thinfilm_core.formats.designs.imported import with_target
from thinfilm_core.provenance import followed_by, steps_of
from thinfilm_core.result import Result
from thinfilm_core.solvers import rounded_baseline
from thinfilm_core.wording import is_automatic

_UNDO_STEPS = 100


def in_hand() -> Held:
    """The current design; or before there is one, a stand-in: quarter waves for the Design form.

    That raises InputError if the form cannot be read.
    """
    if held := current().held:
        return held
    problem = form_state.problem()
    return Held(Result.unsolved(rounded_baseline(problem).stack(problem), problem, "quarter-wave"))


def take(result: Result, run_id: str | None = None, name: str | None = None) -> None:
    """Make another design the current one. Unsaved changes to the last one are saved first.

    It brings its coater, if it names one.
    """
    _save_changes()
    coater.open_saved(result)
    _append(Held(result, None if name is None or is_automatic(name, result) else name, run_id))


def take_solved(result: Result, run_id: str | None, is_watched: bool) -> None:
    """A solve has ended. It does not displace a design that the user has turned to meanwhile.

    If it is for the same part as the current design, it has that one's name; and if it began from
    that design, its history too. `is_watched`: the user is on the page that shows the solve.
    """
    session, held = current(), current().held
    solved = Held(result, None, run_id)
    is_same_design = (held and held.result) is session.solving_from
    if held and is_same_design:
        solved = _continuing(held, solved)
    if not (is_same_design or is_watched):
        session.waiting = solved
        return
    if not (held and held.result.stack == result.settings.start):  # a start is saved with its solve
        _save_changes()
    _append(solved)


def take_waiting() -> None:
    if waiting := current().waiting:
        take(coater.to_save(waiting.result), waiting.run_id)
        current().waiting = None


def _continuing(held: Held, solved: Held) -> Held:
    old, new = held.result, solved.result
    began_there = new.settings.start is not None  # pages start only from the current design
    same_part = (old.stack.substrate, old.problem.wanted) == (
        new.stack.substrate,
        new.problem.wanted,
    )
    if began_there:
        new = replace(new, provenance=followed_by(old, steps_of(new)[-1]))
    name = held.given_name if began_there or same_part else None
    continued = Held(new, name, solved.run_id)
    if continued != solved and continued.run_id:
        with suppress(InputError):  # it is saved already, under its automatic name
            current().store.save(new, continued.name, continued.run_id)
    return continued


def _save_changes() -> None:
    held = current().held
    if held is None or held.run_id or held.deleted:
        return
    now, before = held.result, held.original
    if (now.stack.layers, now.plan) != (before.stack.layers, before.plan):
        with suppress(InputError):  # Undo still leads back to them
            save()


def change(result: Result, locked: frozenset[int] = frozenset()) -> None:
    """`result` was made from the design in hand. Locks are kept only if they are passed on."""
    held = in_hand()
    _append(Held(result, held.given_name, None, locked, held.original))


def _append(held: Held) -> None:
    _set((*current().history[-_UNDO_STEPS:], held), ())


def undo() -> None:
    session = current()
    _set(session.history[:-1], session.undone + session.history[-1:])


def redo() -> None:
    session = current()
    _set(session.history + session.undone[-1:], session.undone[:-1])


def _set(history: tuple[Held, ...], undone: tuple[Held, ...]) -> None:
    session = current()
    session.history, session.undone, session.warning = history, undone, None
    session.revision += 1


def amend(**changes: Any) -> None:
    """Change what is known about the design in hand. A stand-in thereby becomes the current one."""
    session = current()
    session.history = (*session.history[:-1], replace(in_hand(), **changes))


def save() -> None:
    held = in_hand()
    amend(run_id=current().store.save(coater.to_save(held.result), held.name))
    st.toast("The design is under Saved runs.", icon=":material/check:")


def rename(name: str) -> None:
    """An empty name goes back to the automatic one."""
    amend(given_name=name.strip() or None)
    if (held := in_hand()).run_id:
        current().store.rename(held.run_id, held.name)


def amend_saved(saved_as: str, **changes: Any) -> None:
    """Amend each design with this run ID, after Saved runs has renamed or deleted that run."""

    def amended(designs: tuple[Held, ...]) -> tuple[Held, ...]:
        return tuple(
            replace(held, **changes) if held.run_id == saved_as else held for held in designs
        )

    session = current()
    session.history, session.undone = amended(session.history), amended(session.undone)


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
