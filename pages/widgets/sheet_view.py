"""The run sheet on its page: the signal, the steps to edit, and the files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from pages.state import designs
from pages.state.coater import remember, to_save
from pages.state.form_state import value
from pages.state.plan_edits import CUT, FRESH_CHIP, WAVELENGTH, edited_plan
from pages.state.session import Held, current
from pages.widgets import downloads, imports
from pages.widgets.text import chart, plain, show_error
from thinfilm_core.analysis.run_sheet import RunSheet
from thinfilm_core.analysis.sheet_summary import (
    cut_meanings,
    remark_lines,
    sheet_facts,
    sheet_warnings,
    step_cells,
    swing_share,
    total_lines,
)
from thinfilm_core.analysis.tolerances import Yield
from thinfilm_core.charts.signal import signal_charts
from thinfilm_core.errors import InputError
from thinfilm_core.formats.plan_table import read_plan
from thinfilm_core.monitor import CUTS, TOOLING_FACTORS, Plan, starts_a_chip
from thinfilm_core.result import Result

_STEPS_IN_A_CHART = 24
_ROW_PX, _MOST_ROWS = 35, 15
_ELSEWHERE_ON_THE_PAGE = "Substrate", "Plan", "Errors", "Yield", "Lost runs", "Already deposited"
# The columns that are only shown: their heading, width in pixels, and help.
_SHOWN = {
    "Step": ("Step", 42, "Step 1 lies on the substrate."),
    "Layer": ("Layer", 48, "The design's number, from 1 at the air."),
    "Material": ("Material", 75, None),
    "Thickness (nm)": ("nm", 60, "The thickness on the part."),
    "Quartz (nm)": ("Quartz", 60, "In nm on the crystal: the thickness over the tooling factor."),
    "Start (%)": ("Start %", 68, "The level, and the way that the signal goes first."),
    "Turning points": ("Turns", 50, "The turning points before the stop."),
    "Stop (%)": ("Stop %", 60, "The level at the cut."),
    "Share": ("Share", 60, "Where a swing cut stops; see How to cut."),
    "Swing (points)": (
        "Swing pts",
        72,
        "From the lowest level in the layer to the highest, in points.",
    ),
    "Error (nm)": (
        "Error nm",
        70,
        "The rms in the simulated runs, with what makes up for earlier layers.",
    ),
}
_BEFORE_THE_PLAN = "Step", "Layer", "Material", "Thickness (nm)", "Quartz (nm)"


def draw(held: Held, sheet: RunSheet) -> None:
    downloads.sheet_buttons(held, sheet)
    for number, figure in enumerate(signal_charts(sheet, _STEPS_IN_A_CHART, 250)):
        chart(figure, f"signal_{number}")
    _table(held, sheet)
    with st.container():  # always present, so that the expanders below stay as they are
        if remarks := [*sheet_warnings(sheet), *remark_lines(sheet)]:
            st.warning("  \n".join(map(plain, remarks)), icon=":material/warning:")
    st.markdown(f"**Totals.** {plain('; '.join(total_lines(sheet)))}.")
    with st.expander("Tooling factors"):
        _tooling(sheet)
    with st.expander("How to cut"):
        facts = {k: v for k, v in sheet_facts(sheet).items() if k not in _ELSEWHERE_ON_THE_PAGE}
        for name, text in (facts | cut_meanings(sheet)).items():
            st.markdown(f"**{name}:** {plain(text)}")
    with st.expander("Upload an edited sheet"):
        _upload(held, sheet)


def change_plan(held: Held, before: Yield | None, make: Callable[[], Plan]) -> None:
    """A widget's callback. A change that fails leaves the plan as it was."""
    try:
        plan = make()
    except InputError as error:
        st.session_state["error_plan"] = str(error)
        current().revision += 1
    else:
        designs.change(replace(to_save(held.result), plan=plan), held.locked)
        st.session_state["yield_before"] = current().revision, plan, before


def yield_before(design: Result) -> Yield | None:
    """With the plan that the user has just changed into this design's."""
    revision, plan, before = st.session_state.get("yield_before", (None, None, None))
    return before if (revision, plan) == (current().revision, design.plan) else None


def _table(held: Held, sheet: RunSheet) -> None:
    key, column, steps = f"plan_{current().revision}", st.column_config, sheet.steps
    frame = pd.DataFrame(map(step_cells, steps))
    frame[CUT], frame[FRESH_CHIP] = [step.cut for step in steps], starts_a_chip(sheet.plan)
    frame[WAVELENGTH] = pd.Series([step.wavelength_nm for step in steps], dtype=float)
    frame["Share"] = [*map(swing_share, steps)]
    shown = [name for name in _SHOWN if frame[name].any()]
    if all(step.tooling == 1 for step in steps):
        shown.remove("Quartz (nm)")
    before = [name for name in shown if name in _BEFORE_THE_PLAN]
    st.data_editor(
        frame,
        key=key,
        hide_index=True,
        height=_ROW_PX * (min(len(steps), _MOST_ROWS) + 1) + 3,
        placeholder="",
        column_order=[*before, FRESH_CHIP, CUT, WAVELENGTH, *shown[len(before) :]],
        disabled=shown,
        column_config={
            name: column.TextColumn(
                heading, width=width, help=hint, alignment="left" if name == "Material" else "right"
            )
            for name, (heading, width, hint) in _SHOWN.items()
        }
        | {
            FRESH_CHIP: column.CheckboxColumn(width=96, help="Change the witness chip before it."),
            CUT: column.SelectboxColumn(options=CUTS, required=True, width=84),
            WAVELENGTH: column.NumberColumn("λ nm", format="%g", width=68, help="The monitor's."),
        },
        on_change=change_plan,
        args=(
            held,
            sheet.measured_yield,
            lambda: edited_plan(sheet.process.programme, st.session_state[key]["edited_rows"]),
        ),
    )
    with st.container():
        if message := st.session_state.pop("error_plan", None):
            show_error(message)
    st.caption("Double-click a cut or a wavelength to change it. The rest follows; Undo goes back.")


def _tooling(sheet: RunSheet) -> None:
    def change(material: str, key: str) -> None:
        factors = dict(value("tooling")) | {material: st.session_state[key]}
        st.session_state["tooling"] = tuple(sorted(own for own in factors.items() if own[1] != 1))
        remember()

    st.caption("A material's thickness on the part, over that on the quartz crystal, as in 1.08.")
    with st.container(horizontal=True):
        for total in sheet.totals:
            key = f"tooling_{total.material}_{total.tooling}"
            st.number_input(
                plain(total.material[:30]),
                *TOOLING_FACTORS,
                value=total.tooling,
                step=0.01,
                format="%g",
                key=key,
                width=170,
                on_change=change,
                args=(total.material, key),
            )


def _upload(held: Held, sheet: RunSheet) -> None:
    read = partial(read_plan, result=sheet.result)
    if (found := imports.imported("A run sheet of this design", "plan_file", read)) and found[1]:
        change_plan(held, sheet.measured_yield, lambda: found[0])
        st.rerun()
