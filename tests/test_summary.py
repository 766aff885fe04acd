"""A result is told in per cent and nanometres."""

import pytest

from tests.helpers import specified, stack
from thinfilm_core import Result, summary


def judged(rows, substrate=1.5):
    """Bare glass of this index reflects 4%."""
    return Result.unsolved(stack(substrate), specified(substrate, rows, 1, "2@10:20"), "edited")


@pytest.mark.parametrize(
    ("row", "margin"),
    [
        ("T 500 >= 95%", "+1.00 points"),
        ("R 500 <= 3%", "−1.00 points"),
        ("R 500 <= 3.99999%", "−0.00001 points"),
        ("R 500 = 5% 3%", "+2.00 points"),
        ("R 500 = 5% 0.5%", "−0.50 points"),
        ("OD 500 >= 1", "−0.98"),
        ("R 500 aim 0", ""),
    ],
)
def test_a_margin_is_in_the_rows_own_unit(row, margin):
    assert summary.lines(judged(row).assessment)[0].margin == margin


def test_the_verdict_is_followed_by_the_tightest_row():
    result = judged("T 500 >= 90%; R 600 <= 3%")
    assert [figure[:3] for figure in summary.figures(result)] == [
        ("Specification", "Not met", "1 of 2 rows pass"),
        ("Worst point of R ≤ 3%", "4.00%", "at 600 nm"),
    ]
    assert summary.short(result) == "not met, R 4.00% at 600 nm"


def test_light_that_enters_a_metal_is_not_called_transmittance():
    labels = [summary.figures(judged("T 500 aim 100%", own))[0].label for own in (1.5, "Mo")]
    assert labels == ["Mean transmittance", "Mean absorption in the substrate"]
