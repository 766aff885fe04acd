"""The one coater of all pages: its errors and its monitor. What the user enters is remembered."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from pages.state import filling, form_state
from pages.state.form_state import coater_errors, value
from pages.state.session import current
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError
from thinfilm_core.formats.remembered_coater import remember_coater
from thinfilm_core.monitor import Monitor, plan_choices
from thinfilm_core.result import Result

_MOST_PLANS = 12


def remember() -> None:
    """A callback, after a field has changed."""
    try:
        errors, monitor = coater_errors(), form_state.monitor()
    except InputError:  # the fields say so
        return
    try:
        remember_coater(errors, monitor or Monitor(), current().visitor)
    except InputError as error:
        st.session_state["toast"] = f"The coater holds only until this tab closes. {error}"


def take_rate_error(percent: float) -> None:
    """A callback."""
    st.session_state["systematic_percent"] = percent
    remember()


def open_saved(result: Result) -> None:
    """Use the coater that a design was saved with. The remembered one stays as it is."""
    saved = result.problem
    values: dict[str, Any] = {}
    if saved.coater:
        values |= asdict(saved.coater) | {"monitor": "quartz"}
    if saved.monitor or result.plan:
        values |= filling.monitor_values_of(saved.monitor or Monitor())
    if any(value(key) != own for key, own in values.items()):
        # Later, since its fields may have been drawn.
        st.session_state["coater_to_load"] = values, _describe(saved.coater, saved.monitor)


def _describe(errors: CoaterErrors | None, monitor: Monitor | None) -> str:
    parts = str(errors or ""), f"monitor: {(monitor or Monitor()).method}"
    return f"The coater is now the one saved with the design: {'; '.join(filter(None, parts))}."


def catch_up() -> None:
    if waiting := st.session_state.pop("coater_to_load", None):
        values, st.session_state["toast"] = waiting
        st.session_state.update(values)


def to_save(result: Result) -> Result:
    """With the coater on screen; but a design for yield keeps the errors that it was made for."""
    shown = with_coater(result)
    if not result.problem.for_yield:
        return shown
    return replace(shown, problem=replace(shown.problem, coater=result.problem.coater))


def with_coater(result: Result) -> Result:
    """`on_screen`, or as it is if the coater's fields cannot be read."""
    with suppress(InputError):
        return on_screen(result)
    return result


def on_screen(result: Result) -> Result:
    """With the errors and the monitor on screen, and its plan for that monitor if it has one yet.

    A change of the errors alone keeps the plan, so that it can be tried under other errors.
    """
    own, errors, monitor = result.problem, coater_errors(), form_state.monitor()
    if (errors, monitor) != (own.coater, own.monitor):
        takes_its_plan = plan_choices(monitor) == plan_choices(own.monitor)
        problem = replace(own, coater=errors, monitor=monitor)
        result = replace(result, problem=problem, plan=result.plan if takes_its_plan else None)
    chosen = None if result.plan else _plans().get(_plan_key(result))
    return replace(result, plan=chosen) if chosen else result


def keep_plan(planned: Result) -> None:
    """One that was chosen unasked, and so is not yet part of the design."""
    plans = _plans()
    plans[_plan_key(planned)] = planned.plan
    if len(plans) > _MOST_PLANS:
        del plans[next(iter(plans))]


def _plans() -> dict[Any, Any]:
    plans: dict[Any, Any] = st.session_state.setdefault("chosen_plans", {})
    return plans


def _plan_key(result: Result) -> tuple[Any, ...]:
    problem = result.problem
    choices = plan_choices(problem.monitor)
    return result.stack, problem.light, problem.wanted, problem.deposited, choices
