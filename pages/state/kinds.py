"""What each kind of coating starts with, in the fields that the user has not touched."""

from typing import Any

import streamlit as st

from pages.state.form_state import DEFAULTS, value

_COATINGS = ("coating_count", "film_0", "film_1")
_THICKNESSES = ("thicknesses_0", "thicknesses_1")
_GROUPS = (("substrate",), ("layers",), ("up_to",), _COATINGS)  # each is replaced whole, or not
_STARTS: dict[str, dict[str, Any]] = {
    "mirror": {},
    # A low index must face the light, or the best that a solver can do is the bare glass.
    "antireflection": {"substrate": "BK7", "layers": 4, "film_0": "MgF2", "film_1": "Ta2O5"},
    # No one knows beforehand how many layers a filter needs, or in which order.
    "specification": {
        "substrate": "BK7",
        "layers": 20,
        "up_to": True,
        "film_0": "Nb2O5",
        "film_1": "SiO2",
    },
}


def start_kind() -> None:
    """A callback, after the kind has changed."""
    untouched, start = value("untouched") or DEFAULTS, DEFAULTS | _STARTS[value("kind")]
    suggested = {key: value(key.replace("thicknesses", "suggested")) for key in _THICKNESSES}
    has_own_thicknesses = any(
        value(key) not in (suggested[key], untouched[key]) for key in _THICKNESSES
    )
    for group in _GROUPS:
        if any(value(key) != untouched[key] for key in group):
            continue
        if group != _COATINGS:
            st.session_state.update({key: start[key] for key in group})
        elif not has_own_thicknesses:  # as suggestions, they now follow the new materials
            st.session_state.update({key: start[key] for key in group} | suggested)
    st.session_state["untouched"] = {key: start[key] for key in _watched()}


def count_as_untouched() -> None:
    """After an example has filled the form, since the user chose none of those values."""
    st.session_state["untouched"] = {key: value(key) for key in _watched()}


def swap_coatings() -> None:
    """The first two change places. Thicknesses that were only suggested are suggested anew."""
    for name in ("film", "thicknesses", "suggested"):
        first, second = f"{name}_0", f"{name}_1"
        st.session_state.update({first: value(second), second: value(first)})


def _watched() -> list[str]:
    return [key for group in (*_GROUPS, _THICKNESSES) for key in group]
