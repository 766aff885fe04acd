"""Handing a design over. The larger files are made only when asked for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from pages.state import designs
from pages.state.coater import to_save, with_coater
from pages.state.session import Held, current
from pages.widgets.text import errors_shown
from thinfilm_core import limits
from thinfilm_core.analysis.run_sheet import RunSheet
from thinfilm_core.analysis.sheet_summary import sheet_id
from thinfilm_core.analysis.tolerances import Tolerances
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.disk import file_stem
from thinfilm_core.formats.csv_files import design_csv
from thinfilm_core.formats.project import project_json
from thinfilm_core.formats.reports.data_sheet import data_sheet, part_name
from thinfilm_core.formats.reports.engineering import html_report
from thinfilm_core.formats.reports.run_sheet import sheet_html
from thinfilm_core.formats.runs_table import most_listed_runs, runs_csv
from thinfilm_core.formats.sheet_files import sheet_csv, sheet_xlsx
from thinfilm_core.formats.specification_files import specification_csv
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.formats.zemax import zemax_coating
from thinfilm_core.provenance import conditions_code, stem_for
from thinfilm_core.result import Result
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers import model_file
from thinfilm_core.view import View

_MOST_SIMULATING_S = 5.0  # for a report, since its button can show only that it is busy
_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def button(
    label: str,
    data: bytes | Callable[[], bytes],
    file_name: str,
    hint: str | None = None,
    key: str | None = None,
    disabled: bool = False,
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
        disabled=disabled,
    )


def hand_over(
    held: Held,
    view: View | None,
    others: Sequence[Curve] = (),
    runs: Tolerances | None = None,
    pass_mark: float | None = None,
) -> None:
    """The design's name, and its files.

    `view` and `others` are what the page's chart shows; with no view, the files that would show it
    are not offered. `runs` are what the page has simulated.
    """
    result, name = held.result, held.name
    stack, problem = result.stack, result.problem
    compared = {
        file_stem(own.name) if own.stack.layers else "uncoated": own.stack for own in others
    }
    in_documents = None if result.has_target else view  # those with a target show its own curves
    no_documents = not (result.has_target or view)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _name(held)
        button(
            "Design CSV",
            design_csv(stack, medium=problem.light.medium),
            f"{stem_for(name, stack)}.csv",
            "The layers, from the air side. The operator's run sheet is on the Deposition page.",
        )
        button(
            "Spectra CSV",
            partial(spectra_csv, result, compared, view),
            f"{_stem(name, result, 'spectra', view)}.csv",
            "The chart's curves, with their conditions.",
            disabled=view is None,
        )
        button(
            "Data sheet",
            partial(data_sheet, result, name, view),
            f"{_stem(part_name(name, result), result, 'data-sheet', in_documents)}.html",
            "For the customer: conditions, curves and verdicts, without the layers. Prints on A4.",
            disabled=no_documents,
        )
        button(
            "Report",
            partial(
                html_report, with_coater(result), name, runs, pass_mark, view, _MOST_SIMULATING_S
            ),
            f"{_stem(name, result, 'report', in_documents)}.html",
            "For engineers: the layers, where they came from, and their tolerances.",
            disabled=no_documents,
        )
        with st.popover("More"):
            _more_formats(held)


def runs_button(held: Held, runs: Tolerances) -> None:
    result = held.result
    fits = len(runs.scores) <= most_listed_runs(result.stack)
    code = conditions_code(
        result.problem.wanted, result.problem.light, runs.process, runs.process.plan, runs.seed
    )
    button(
        "Runs CSV",
        partial(runs_csv, runs),
        f"{stem_for(held.name, result.stack, f'runs-{code}')}.csv",
        "Each simulated run's layers and verdict." if fits else "There are too many runs to list.",
        disabled=not fits,
    )


def sheet_buttons(held: Held, sheet: RunSheet) -> None:
    """Two plans of one design never share a file's name."""
    name, code = held.name, sheet_id(sheet)
    stem = stem_for(name, sheet.result.stack, f"run-sheet-{code}")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _name(held)
        button("Sheet to print", partial(sheet_html, sheet, name), f"{stem}.html", "Prints on A4.")
        can_edit = "You can edit its plan, and upload it below."
        button("Excel", partial(sheet_xlsx, sheet, name), f"{stem}.xlsx", can_edit)
        button("CSV", partial(sheet_csv, sheet), f"{stem}.csv", can_edit)
        _project_button(held)


def _project_button(held: Held) -> None:
    saved = to_save(held.result)
    button(
        "Project file",
        partial(project_json, saved, held.name),
        f"{_stem(held.name, saved, 'project')}.json",
        "Everything needed to reopen this anywhere, with its coater and its plan.",
    )


def _stem(name: str, result: Result, content: str, view: View | None = None) -> str:
    """For a file that depends on the target, so that opposite verdicts never share a name."""
    problem = result.problem
    code = conditions_code(problem.wanted, problem.light, problem.plate, view)
    return stem_for(name, result.stack, f"{content}-{code}")


def _name(held: Held) -> None:
    key = f"part_name_{current().revision}"
    st.text_input(
        "Part name",
        held.given_name or "",
        max_chars=limits.NAME_LENGTH,
        key=key,
        placeholder="Part name",
        label_visibility="collapsed",
        live=True,  # or a click straight on a download would get the old name
        width=150,
        on_change=errors_shown()(lambda: designs.rename(st.session_state[key])),
    )


def _more_formats(held: Held) -> None:
    result, name = held.result, held.name
    problem, file = result.problem, partial(_stem, name, result)
    _project_button(held)
    button(
        "Zemax coating",
        partial(zemax_coating, result.stack, problem.light, name),
        f"{stem_for(name, result.stack)}.dat",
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
