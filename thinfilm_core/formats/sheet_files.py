"""The run sheet as CSV and as a workbook. Neither is any machine's own format.

`plan_table` reads both back.
"""

import io
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from thinfilm_core.analysis.run_sheet import RunSheet, SheetStep, Total
from thinfilm_core.analysis.sheet_summary import (
    NOT_VALIDATED,
    cut_meanings,
    sheet_facts,
    sheet_warnings,
)
from thinfilm_core.formats.csv_files import csv_bytes, guarded
from thinfilm_core.monitor import CUTS
from thinfilm_core.provenance import design_id

Cell = str | float | None
COLUMNS = (
    "step",
    "layer",
    "material",
    "thickness_nm",
    "tooling",
    "quartz_nm",
    "chip",
    "cut",
    "wavelength_nm",
    "start_level",
    "direction",
    "turning_points",
    "stop_level",
    "swing",
    "swing_fraction",
    "error_nm",
    "material_total_nm",
    "remarks",
)
_DECIMALS = 6
_EDITABLE = "chip", "cut", "wavelength_nm"
_EDITABLE_FILL = "FFF6D9"
_SHOWN_AS = {
    **dict.fromkeys(("thickness_nm", "quartz_nm", "error_nm", "material_total_nm"), "0.00"),
    **dict.fromkeys(("start_level", "stop_level", "swing", "swing_fraction"), "0.00%"),
}
_WIDEST_COLUMN = 60  # characters
_HOW_TO_EDIT = (
    "Change the shaded columns, and read the sheet back as a plan. The others follow from them."
)


def step_records(sheet: RunSheet) -> Iterator[dict[str, Cell]]:
    """By `COLUMNS`. The total is of the step's material so far."""
    so_far_nm = Counter[str]()
    for step in sheet.steps:
        so_far_nm[step.material] += step.thickness_nm  # type: ignore[assignment]
        cells: dict[str, Any] = step._asdict() | {
            "direction": {None: None, True: "up", False: "down"}[step.rises_at_first],
            "material_total_nm": so_far_nm[step.material],
            "remarks": " / ".join(step.remarks),
        }
        yield {name: cells[name] for name in COLUMNS}


def _rows(sheet: RunSheet) -> Iterator[Iterable[Cell]]:
    yield COLUMNS
    for position, record in enumerate(step_records(sheet)):
        if not position:  # a table has no other place for them
            remarks = *sheet_warnings(sheet), str(record["remarks"])
            record["remarks"] = " / ".join(filter(None, remarks))
        yield [round(x, _DECIMALS) if isinstance(x, float) else x for x in record.values()]


def sheet_csv(sheet: RunSheet) -> bytes:
    return csv_bytes(_rows(sheet))


def sheet_xlsx(sheet: RunSheet, name: str) -> bytes:
    from openpyxl import Workbook  # slow to import, and seldom needed

    book = Workbook()
    book.remove(book.worksheets[0])
    _style_steps(_add_table(book, "Steps", _rows(sheet)))
    _add_table(book, "Totals", [Total._fields, *sheet.totals])
    about = {"Design": name, "Design ID": design_id(sheet.result.stack), **sheet_facts(sheet)}
    about |= {"Warning": " ".join(warnings)} if (warnings := sheet_warnings(sheet)) else {}
    about |= {f"{cut} cuts": meaning for cut, meaning in cut_meanings(sheet).items()}
    _add_table(book, "About", [*about.items(), ("Editing", _HOW_TO_EDIT), ("Note", NOT_VALIDATED)])
    if sheet.plan.is_optical:
        _add_signal(book, sheet)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _add_table(book: Any, title: str, rows: Iterable[Iterable[Cell]]) -> Any:
    from openpyxl.styles import Font

    table = book.create_sheet(title)
    for row in rows:
        table.append([guarded(cell) or None if isinstance(cell, str) else cell for cell in row])
    for column in table.columns:
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) if isinstance(cell.value, str) else 8 for cell in column)
        table.column_dimensions[column[0].column_letter].width = min(longest + 2, _WIDEST_COLUMN)
    return table


def _style_steps(table: Any) -> None:
    from openpyxl.styles import PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    cuts = DataValidation(type="list", formula1=f'"{",".join(CUTS)}"')
    table.add_data_validation(cuts)
    for name, column in zip(COLUMNS, table.iter_cols(min_row=2), strict=True):
        for cell in column:
            cell.number_format = _SHOWN_AS.get(name, "General")
            if name in _EDITABLE:
                cell.fill = PatternFill("solid", fgColor=_EDITABLE_FILL)
            if name == "cut":
                cuts.add(cell)
    table.freeze_panes, table.print_title_rows = "D2", "1:1"
    table.page_setup.orientation, table.page_setup.fitToHeight = "landscape", 0
    table.sheet_properties.pageSetUpPr.fitToPage = True


def _add_signal(book: Any, sheet: RunSheet) -> None:
    """Its points, with an empty row between steps, and their chart."""
    from openpyxl.chart import Reference, ScatterChart, Series

    rows: list[Iterable[Cell]] = [("steps_done", "signal_percent", "cut_at_percent")]
    for step, signal in zip(sheet.steps, sheet.signals(), strict=True):
        rows += _signal_rows(step, signal[1].tolist()) if signal else ()
    table, chart = _add_table(book, "Signal", rows), ScatterChart()
    steps_done = Reference(table, min_col=1, min_row=2, max_row=len(rows))
    signal, cuts = (
        Series(
            Reference(table, min_col=column, min_row=2, max_row=len(rows)), steps_done, title=title
        )
        for column, title in ((2, "Signal"), (3, "Cuts"))
    )
    signal.marker.symbol, signal.smooth = "none", False
    cuts.marker.symbol, cuts.graphicalProperties.line.noFill = "circle", True
    chart.series += [signal, cuts]
    chart.x_axis.title, chart.y_axis.title = "Steps done", "Expected signal (%)"
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.width, chart.height = 32, 12  # cm
    table.add_chart(chart, "E2")


def _signal_rows(step: SheetStep, levels: list[float]) -> Iterator[Iterable[Cell]]:
    last = len(levels) - 1
    for i, level in enumerate(levels):
        percent = round(100 * level, 4)
        yield round(step.step - 1 + i / last, 4), percent, percent if i == last else None
    yield ()
