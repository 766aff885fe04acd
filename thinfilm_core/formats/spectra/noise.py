"""Values that cannot be: noise beyond a lamp's or a detector's range, or a fault in the file."""

import math

import numpy as np

from thinfilm_core.errors import InputError
from thinfilm_core.formats.spectra.curves import Column
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.tables.series import Series, tidy

_LEAST_KEPT = 0.3  # of the rows, when noisy ends are dropped
_NOISY = 0.05  # of a dropped end's rows are impossible
_ROUGH = 0.05  # a point of noise lies this share of its size off the line through its neighbours
_MOSTLY = 0.75  # in noise, a third of the points lie on a slope by chance


def without_bad_ends(column: Column, possible: np.ndarray, what: str, reading: Reading) -> Series:
    """The longest stretch of `possible` values, if the others lie at the spectrum's ends."""
    order, start, end = _longest_stretch(column, possible)
    bad, kept = np.flatnonzero(~possible[order]), order[start:end]
    noisy = (bad < start).sum() >= _NOISY * start and (bad >= end).sum() >= _NOISY * (
        len(order) - end
    )
    lone = len(bad) == 1 and 0 < bad[0] < len(order) - 1
    if len(bad) and (lone or not noisy or len(kept) < max(2, _LEAST_KEPT * len(order))):
        at = order[bad[np.abs(bad - len(order) / 2).argmin()]]
        raise range_error(
            column,
            possible,
            f"Row {column.rows[at]}: the {what} is {column.values[at]:g}, which cannot be. "
            "Correct it",
        )
    if len(bad):
        low, high = column.wavelength_nm[kept[[0, -1]]]
        outside = f"Outside {low:g}-{high:g} nm the values"
        dropped = f"so {len(order) - len(kept):,} rows were dropped."
        if is_smooth(column, ~possible):
            reading.doubt(
                f"{outside} cannot be, {dropped} They are too smooth for noise: the baseline may "
                "be wrong, or the curve relative to a reference."
            )
        else:
            reading.note(f"{outside} are noise, {dropped}")
    rows = [column.rows[i] for i in kept]
    return tidy(column.wavelength_nm[kept], column.values[kept], rows, reading.notes)


def is_smooth(column: Column, among: np.ndarray) -> bool:
    """Whether most of these points follow their neighbours. A saturated, level run does not."""
    order = np.argsort(column.wavelength_nm, kind="stable")
    values, inner = column.values[order], among[order][1:-1]
    with np.errstate(all="ignore"):
        off_the_line = np.abs(np.diff(values, 2)) / 2
        near = (off_the_line < _ROUGH * np.abs(values[1:-1])) & (values[2:] != values[:-2])
        on_a_slope = np.diff(values)[1:] * np.diff(values)[:-1] > 0
    return bool((near | on_a_slope)[inner].sum() > _MOSTLY * inner.sum())


def range_error(column: Column, possible: np.ndarray, reason: str) -> InputError:
    """`reason` ends in a remedy. The range without the bad values is offered as a second one."""
    order, start, end = _longest_stretch(column, possible)
    good = column.wavelength_nm[order[start:end]]
    if len(good) < 2 or not 0 < good[0] < good[-1] < math.inf:
        return InputError(f"{reason}.")
    low, high = np.floor(good[0] * 1000) / 1000, np.ceil(good[-1] * 1000) / 1000
    return ChoiceError(
        f"{reason}; or leave that part out, if only it is at fault.",
        "range",
        f"{low:.12g}:{high:.12g}",
    )


def _longest_stretch(column: Column, possible: np.ndarray) -> tuple[np.ndarray, int, int]:
    """The rows in order of wavelength, and where the stretch begins and ends among them."""
    order = np.argsort(column.wavelength_nm, kind="stable")
    edges = np.concatenate([[-1], np.flatnonzero(~possible[order]), [len(order)]])
    widest = int(np.diff(edges).argmax())
    return order, int(edges[widest]) + 1, int(edges[widest + 1])
