"""A workbook's cell means what it shows."""

import io

import openpyxl
import pytest

from thinfilm_core import InputError
from thinfilm_core.formats.specification_files import read_targets
from thinfilm_core.formats.spectra.readers import read_measurement


def formatted(rows, formats):
    """The last cell of each row but the first gets its format."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for number, code in enumerate(formats, 2):
        book.active.cell(number, len(rows[0])).number_format = code
    book.save(out)
    return out.getvalue()


TIMES_100 = [
    "0%", r"0.0\ %", "0.00%;-0.00%", '0.0" "%', "0.0\u00a0%", "%0.0", "0.00E+00%", "0.0%_);(0.0%)",
    '0.0%;[Red]-0.0%;"-";@', "[$-407]0.00 %", "[Blue]#,##0.0%", '"R; "0.0%', r"\R0.0%",
    "[<1]0.0%;0",
]  # fmt: skip
ONLY_PRINTED = [r"0.0\%", '0.0"%"', '0.0" %"', r"0.0\ \%;-0.0\ \%", "0.0[$%-409]", r'[>9]0%;0.0"%"']
NO_SIGN = ["General", "0.000_%", '0.000;-0.000;0;@" %"', "[>1]0%;0.000"]


@pytest.mark.parametrize(
    ("code", "share"),
    [*((code, 1) for code in TIMES_100 + NO_SIGN), *((code, 0.01) for code in ONLY_PRINTED)],
)
@pytest.mark.parametrize("size", [1, 0.01])
def test_a_measurement_in_any_percent_format(code, share, size):
    rows = [["nm", "R" if code in NO_SIGN else "R (%)"], [500, 0.8 * size], [600, 0], [700, 0.4]]
    measured = read_measurement(formatted(rows, [code] * 3), "f")
    assert measured.values == pytest.approx([0.8 * size * share, 0, 0.4 * share])


@pytest.mark.parametrize(("code", "value"), [(r"0.0\ %", 0.8), (r"0.0\%", 0.008)])
def test_a_specification_in_a_percent_format(code, value):
    rows = [["quantity", "wavelengths_nm", "goal", "value"], ["R", 550, ">=", 0.8]]
    assert read_targets(formatted(rows, [code]), "f")[0].value == value


def test_a_cell_that_lost_its_format_is_not_read_a_hundred_times_too_small():
    rows = [["nm", "R"], [500, 0.4], [600, 0.41], [700, 0.42]]
    with pytest.raises(InputError, match=r"Row 4: '0\.42' has no % sign"):
        read_measurement(formatted(rows, ["0%", "0%"]), "f")
