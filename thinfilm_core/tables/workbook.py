"""The cells of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from typing import Any

from thinfilm_core import limits
from thinfilm_core.errors import InputError, quoted

Cells = list[tuple[int, list[str]]]


def read_workbook(data: bytes) -> Cells:
    """Numbered rows of the one visible sheet that holds numbers."""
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
    tables = {title: rows for title, rows in sheets.items() if _holds_numbers(rows)}
    if len(tables) > 1:
        raise InputError(
            "The workbook has tables on several sheets "
            f"({', '.join(map(quoted, list(tables)[:5]))}). Save the one that you mean as a file "
            "of its own."
        )
    return next(iter(tables.values()), None) or next(iter(sheets.values()), [])


def _cells(sheet: Any) -> Cells:
    sheet.reset_dimensions()  # the stored size is often wrong, and would cut rows off
    rows = []
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = ["" if value is None else str(value) for value in values]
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
