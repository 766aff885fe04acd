"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from datetime import timedelta
from typing import Any

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.number_formats import with_percent_sign

Cells = list[tuple[int, list[str]]]


def read_workbook(data: bytes, reading: Reading, heading: str | None) -> tuple[str, Cells]:
    """The name and rows of the chosen sheet, or of the one that holds numbers or the `heading`."""
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"The workbook unpacks to over {limits.WORKBOOK_BYTES // 10**6} MB. "
                    "Save the one table as CSV."
                )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {s.title: _cells(s) for s in book.worksheets if s.sheet_state == "visible"}
    except InputError:
        raise
    except Exception:  # openpyxl lets every kind of zip and XML error through
        raise InputError("The file is not a readable xlsx workbook. Save it as CSV.") from None
    if not sheets:
        return "", []
    titles = dict(enumerate(sheets, 1))
    headed = [i for i in titles if heading and _has_heading(sheets[titles[i]], heading)]
    tables = headed or [i for i in titles if _holds_numbers(sheets[titles[i]])] or [1]
    default = tables[0] if len(tables) == 1 else None
    reason = "The workbook has tables on several sheets"
    title = titles[reading.pick("sheet", titles, default, reason, tables[0])]
    return title, sheets[title]


def _has_heading(rows: Cells, heading: str) -> bool:
    return any(
        re.fullmatch(heading, cell.strip(), re.IGNORECASE) for _, row in rows[:50] for cell in row
    )


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float):
        return with_percent_sign(cell.value, cell.number_format or "") or str(cell.value)
    if isinstance(cell.value, timedelta):  # what a spreadsheet makes of a range such as 30:45
        minutes, seconds = divmod(round(cell.value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell.value is None else str(cell.value)


def _cells(sheet: Any) -> Cells:
    sheet.reset_dimensions()  # the stored size is often wrong, and would cut rows off
    rows = []
    for number, values in enumerate(sheet.iter_rows(), start=1):
        cells = [_text(cell) for cell in values]
        check_shape(number, cells)
        if any(cells):
            rows.append((number, cells))
    return rows


def _holds_numbers(rows: Cells) -> bool:
    numeric = (sum(c.strip()[:1].isdigit() for c in cells) >= 2 for _, cells in rows)
    return any(numeric)


def check_shape(row_number: int, cells: list[str]) -> None:
    if row_number > limits.TABLE_ROWS or len(cells) > limits.TABLE_COLUMNS:
        raise InputError(
            f"Row {row_number:,}: a table may have {limits.TABLE_ROWS:,} rows and "
            f"{limits.TABLE_COLUMNS} columns. Keep only those needed."
        )
