"""The run sheet, as a page to print and take to the machine."""

from thinfilm_core.analysis.run_sheet import RunSheet
from thinfilm_core.analysis.sheet_summary import (
    NOT_VALIDATED,
    cut_meanings,
    remark_lines,
    sheet_facts,
    sheet_warnings,
    step_table,
)
from thinfilm_core.charts.signal import signal_charts
from thinfilm_core.formats.reports.page import render
from thinfilm_core.monitor import starts_a_chip
from thinfilm_core.provenance import design_id

_STEPS_IN_A_CHART = 18  # so that each one's wavelength has room on A4
_SHORTER = {"Wavelength (nm)": "λ (nm)", "Turning points": "Turns", "Thickness (nm)": "Part (nm)"}


def sheet_html(sheet: RunSheet, name: str) -> bytes:
    table = step_table(sheet)
    return render(
        "run_sheet.html",
        kind="Run sheet",
        name=name,
        id=design_id(sheet.result.stack),
        facts=sheet_facts(sheet),
        warnings=sheet_warnings(sheet),
        sheet=sheet,
        headings=[_SHORTER.get(heading, heading) for heading in table],
        rows=list(zip(*table.values(), strict=True)),
        is_fresh=starts_a_chip(sheet.plan),
        remarks=remark_lines(sheet),
        meanings=cut_meanings(sheet),
        charts=signal_charts(sheet, _STEPS_IN_A_CHART, 270),
        not_validated=NOT_VALIDATED,
    )
