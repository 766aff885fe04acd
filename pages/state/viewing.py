"""The range, the light and the quantities that the user has chosen to see a design in."""

import streamlit as st

from pages.state.form_state import DEFAULTS, value
from pages.state.session import Held
from thinfilm_core.provenance import design_id
from thinfilm_core.result import Result
from thinfilm_core.specification.light import Light, checked_angles
from thinfilm_core.specification.notation import parse_angles
from thinfilm_core.view import View, view_of

_CHOICES = ("view_from_nm", "view_to_nm", "view_angles", "reference_nm", "field_nm")


def follow(held: Held) -> None:
    """The choices outlast edits. Another design, or another target, starts from its own view.

    Call it before any of them is drawn or read.
    """
    problem = held.result.problem
    subject = design_id(held.original.stack), problem.light, problem.wanted
    if value("view_subject") != subject:
        usual = usual_view(held.result)
        st.session_state.update(
            {key: DEFAULTS[key] for key in _CHOICES},
            view_subject=subject,
            view_planes=usual.polarizations,
            view_quantities=list(usual.quantities),
        )


def usual_view(design: Result) -> View:
    return view_of(design.problem, [design.stack])


def chosen_view(design: Result) -> View:
    usual, angles = usual_view(design), value("view_angles").strip()
    planes, quantities = value("view_planes"), value("view_quantities")
    view = usual.with_choices(
        value("view_from_nm"),
        value("view_to_nm"),
        checked_angles(parse_angles("Angles", angles)) if angles else (),
        () if set(planes) == set(usual.polarizations) else planes,
        () if set(quantities) == set(usual.quantities) else quantities,
    )
    for material in design.stack.materials:
        material.index(view.range_nm)
    return view


def reference_nm(light: Light) -> float:
    """For quarter waves: the user's, or else a round wavelength in the middle of the light."""
    typed: float | None = value("reference_nm")
    return middle_nm(light) if typed is None else typed


def middle_nm(light: Light) -> float:
    start, end = light.range_nm
    return start if start == end else min(max(float(f"{(start * end) ** 0.5:.2g}"), start), end)
