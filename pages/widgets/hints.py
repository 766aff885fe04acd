"""Advice on the Design form, with a button for each remedy."""

from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from pages.state import kinds
from pages.widgets.text import in_page_words, plain, show_error
from thinfilm_core.errors import InputError
from thinfilm_core.hints import Hint, hints
from thinfilm_core.problem import Problem
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import check_suitable, size_advice
from thinfilm_core.wording import layer_count

Remedies = Mapping[str, Callable[[], None]]  # by their buttons' labels


def check(problem: Problem, settings: Settings) -> bool:
    """Show what is doubtful. False if the method cannot take the problem."""
    try:
        check_suitable(problem, settings)
    except InputError as error:
        show_error(str(error))
        if _is_suitable(problem, Settings()):
            _buttons({"Use the Automatic method": _setting(method="auto")})
        return False
    for hint in hints(problem):
        _advise(hint.text, _remedies(hint, problem))
    for text in size_advice(problem, settings):
        _advise(text, {"Use the Exact method": _setting(method="exact")})
    return True


def _is_suitable(problem: Problem, settings: Settings) -> bool:
    try:
        check_suitable(problem, settings)
    except InputError:
        return False
    return True


def _remedies(hint: Hint, problem: Problem) -> Remedies:
    if hint.fault == "few samples":
        return {}
    if hint.fault == "odd count":
        return {f"Use {layer_count(problem.layers + 1)}": _setting(layers=problem.layers + 1)}
    return {
        f"Put {plain(problem.coatings[1].material.name[:20])} first": kinds.swap_coatings,
        "Let the solver choose": _setting(up_to=True),
    }


def _setting(**values: object) -> Callable[[], None]:
    return partial(st.session_state.update, values)


def _advise(text: str, remedies: Remedies) -> None:
    st.info(in_page_words(text), icon=":material/lightbulb:")
    if remedies:
        _buttons(remedies)


def _buttons(remedies: Remedies) -> None:
    with st.container(horizontal=True):
        for label, remedy in remedies.items():
            st.button(label, on_click=remedy)
