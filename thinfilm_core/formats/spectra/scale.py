"""Whether a spectrum is in per cent or fractions, and what to make of values that are neither."""

import re
from dataclasses import replace

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.spectra.curves import MOST_PERCENT, Column
from thinfilm_core.formats.spectra.noise import is_smooth, range_error, without_bad_ends
from thinfilm_core.formats.spectra.quantity import (
    DIVIDE_BY_REFERENCE,
    named_quantities,
    quantity_word,
)
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.tables.series import Series
from thinfilm_core.formats.tables.text import folded

NOISE = 0.02  # a detector's baseline may dip this far below zero
BRIGHTEST = MOST_PERCENT / 100
_WELL_CALIBRATED = 1.05  # an absolute measurement stays below this, but for noise
_FEWEST_COUNTS = 1000  # at the peak; a relative curve seldom reaches 1000%
_MOST_RELATIVE = 3.0  # the same, as a fraction, where the values could also be a few per cent
_AN_END = 0.1  # of the rows; so many may lie beyond the lamp's range and still look smooth
_MAKE_ABSOLUTE = "Multiply the values by the reference's own spectrum"
_NOT_ABSOLUTE = re.compile(
    r"relative(?! hum)|normali[sz]ed(?!\W*(no|off|false|none|0)\b)|diffuse|internal trans"
    r"|\batr\b|\bdrifts\b|(refl|transm)\w* \W?(a\.u|arb)"
)


def as_fractions(column: Column, quantity: str, reading: Reading) -> Series:
    stated = reading.word("scale", ("percent", "fraction")) or _stated_scale(column, quantity)
    scale, what = stated or _likely_scale(column), quantity_word(quantity)
    whole = 100 if scale == "percent" else 1
    possible = (column.values >= -NOISE * whole) & (column.values <= BRIGHTEST * whole)
    _refuse_too_bright(column, possible, whole, what, is_stated=bool(stated))
    reading.note(f"The values are {'per cent' if scale == 'percent' else 'fractions of 1'}.")
    series = clipped(without_bad_ends(column, possible, what, reading), reading)
    if not stated and scale == "percent" and series.values.max() < _MOST_RELATIVE:
        reading.doubt(
            "The file gives no scale. "
            "If the values are fractions, they are relative to a reference."
        )
    series = replace(series, values=series.values / whole)
    doubt_if_relative(column, series, reading, may_be_percent=not stated and whole == 1)
    return series


def _stated_scale(column: Column, quantity: str) -> str | None:
    remarks = map(folded, column.remarks)
    said = " ".join(
        [column.said, *(t for t in remarks if quantity in named_quantities(t, symbols=False))]
    )
    if re.search(r"(?<![\d ])%|(?<!\d) %|^%|per ?cent|[x×*] ?100\b", said):
        return "percent"
    return "fraction" if re.search(r"fraction|\b0 ?(-|to|\.\.) ?1\b", said) else None


def _likely_scale(column: Column) -> str:
    finite = np.nan_to_num(column.values)
    noisy = finite.min() < -NOISE * finite.max()
    top = np.quantile(middle_values(column, 0.5), 0.7, method="lower") if noisy else finite.max()
    return "percent" if top > BRIGHTEST else "fraction"


def _refuse_too_bright(
    column: Column, possible: np.ndarray, whole: int, what: str, *, is_stated: bool
) -> None:
    """Values far above 100% that are not noise: another scale, raw counts, or a relative curve."""
    finite = np.nan_to_num(column.values)
    over, peak = finite > BRIGHTEST * whole, finite.max()
    swings_both_ways = finite.min() < -5 * NOISE * whole  # as smoothed noise does
    is_curve = over.mean() > _AN_END and is_smooth(column, over) and not swings_both_ways
    if over.mean() <= 0.5 and not is_curve:
        return
    if whole == 1 and peak > _MOST_RELATIVE and np.quantile(finite, 0.9) <= MOST_PERCENT:
        raise ChoiceError(f"The {what} reaches {peak:g}, which is over 100%.", "scale", "percent")
    if peak >= _FEWEST_COUNTS or (over.all() and not is_stated):
        raise InputError(
            f"The values reach {peak:g}, so they look like raw counts. {DIVIDE_BY_REFERENCE}"
        )
    reason = (
        f"The {what} rises smoothly to {peak / whole:.0%}, so it is relative to a reference, "
        f"and not absolute. {_MAKE_ABSOLUTE}"
    )
    if over.mean() > 0.5:
        raise InputError(f"{reason}.")
    raise range_error(column, possible, reason)


def doubt_if_relative(
    column: Column, fractions: Series, reading: Reading, *, may_be_percent: bool = False
) -> None:
    """A fit takes the values as absolute and specular."""
    for line in (line for tier in column.lines for line in tier):
        if _NOT_ABSOLUTE.search(folded(line)):
            reading.doubt(
                f"The file says {quoted(line)}. That is ignored: the values are taken as absolute "
                "and specular."
            )
            break
    above = fractions.values > _WELL_CALIBRATED
    if above.mean() <= _AN_END:
        return
    reason = (
        f"The values reach {fractions.values.max():.0%}, so they may be relative to a reference"
    )
    if may_be_percent:
        reading.doubt(f"{reason}, or in per cent. If so, choose that.", "scale", "percent")
    else:
        reading.doubt(f"{reason}. {_MAKE_ABSOLUTE}.")


def middle_values(column: Column, share: float) -> Floats:
    """The values in this share of the rows, away from the ends, where noise gathers."""
    values = np.nan_to_num(column.values)[np.argsort(column.wavelength_nm)]
    cut = int(len(values) * (1 - share) / 2)
    return values[cut : len(values) - cut]


def clipped(series: Series, reading: Reading) -> Series:
    if series.values.min() < 0:
        reading.note("Slightly negative values were set to 0.")
    return replace(series, values=np.maximum(series.values, 0))
