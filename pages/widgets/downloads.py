"""Handing a design over. The larger files are made only when asked for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import streamlit as st

from pages.state import designs, form_state
from pages.state.session import Held, current
from pages.widgets.text import errors_shown
from thinfilm_core import limits
from thinfilm_core.analysis.tolerances import TYPICAL_ERRORS, CoaterErrors, Tolerances
from thinfilm_core.errors import InputError
from thinfilm_core.formats.csv_files import design_csv
from thinfilm_core.formats.project import project_json
from thinfilm_core.formats.reports.data_sheet import data_sheet, part_name
from thinfilm_core.formats.reports.engineering import html_report
from thinfilm_core.formats.specification_files import specification_csv
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.formats.zemax import zemax_coating
from thinfilm_core.optics.stack import Stack
from thinfilm_core.provenance import stem_for
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers import model_file
from thinfilm_core.view import View
from thinfilm_core.wording import is_automatic

_TYPES = {"csv": "text/csv", "json": "application/json", "html": "text/html"}


def button(
    label: str,
    data: bytes | Callable[[], bytes],
    file_name: str,
    hint: str | None = None,
    key: str | None = None,
) -> None:
    st.download_button(
        label,
        data,
        file_name,
        _TYPES.get(file_name.rpartition(".")[2], "text/plain"),
        key=key,
        help=hint,
        icon=":material/download:",
        on_click="ignore",
    )


def hand_over(
    held: Held,
    view: View | None = None,
    others: Mapping[str, Stack] | None = None,
    runs: Tolerances | None = None,
    pass_mark: float | None = None,
) -> None:
    """The design's name, and its files.

    `view` and `others` are what the page's chart shows, and `runs` what the page has simulated.
    """
    result, name = held.result, held.name
    stack, medium = result.stack, result.problem.light.medium
    file = partial(stem_for, name, stack)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _name(held)
        button(
            "Design CSV",
            design_csv(stack, medium=medium),
            f"{file()}.csv",
            "For the coater: the layers.",
        )
        button(
            "Spectra CSV",
            partial(spectra_csv, result, others, view),
            f"{file('spectra')}.csv",
            "The chart's curves, with their conditions.",
        )
        button(
            "Data sheet",
            partial(data_sheet, result, name, view),
            f"{stem_for(part_name(name, stack), stack, 'data-sheet')}.html",
            "For the customer: conditions, curves and verdicts, without the layers. Prints on A4.",
        )
        button(
            "Report",
            partial(html_report, result, name, runs or _coater_errors(), pass_mark, view),
            f"{file('report')}.html",
            "For engineers: the layers, where they came from, and their tolerances.",
        )
        with st.popover("More"):
            _more_formats(held)


def _name(held: Held) -> None:
    key = f"part_name_{current().revision}"
    st.text_input(
        "Part name",
        "" if is_automatic(held.name) else held.name,
        max_chars=limits.NAME_LENGTH,
        key=key,
        placeholder="Part name",
        label_visibility="collapsed",
        live=True,  # or a click straight on a download would get the old name
        width=150,
        on_change=errors_shown()(lambda: designs.rename(st.session_state[key])),
    )


def _coater_errors() -> CoaterErrors:
    """The report says which errors it used."""
    try:
        return form_state.coater_errors()
    except InputError:
        return TYPICAL_ERRORS


def _more_formats(held: Held) -> None:
    result, name = held.result, held.name
    problem, file = result.problem, partial(stem_for, name, result.stack)
    button(
        "Project file",
        partial(project_json, result, name),
        f"{file()}.json",
        "Everything needed to reopen this anywhere.",
    )
    button(
        "Zemax coating", partial(zemax_coating, result.stack, problem.light, name), f"{file()}.dat"
    )
    if result.has_target and not problem.wanted.is_bands:
        button(
            "Specification",
            partial(specification_csv, problem.wanted),
            f"{file('specification')}.csv",
        )
    if result.method in MIP_METHODS:
        samples = len(result.samples_nm or problem.light.wavelength_nm)
        settings = replace(result.settings, samples=samples)
        for kind in ("lp", "mps"):
            button(
                f"Model as {kind.upper()}",
                partial(model_file, problem, settings, kind),
                f"{file(result.method)}.{kind}",
            )
