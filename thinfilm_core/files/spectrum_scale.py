"""Whether a spectrum is in per cent or fractions, and what to make of values that are neither."""

import re
from dataclasses import replace

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.files.spectrum_quantity import named_quantities, quantity_word
from thinfilm_core.tables.choices import ChoiceError, Reading
from thinfilm_core.tables.curves import Column
from thinfilm_core.tables.series import Series

NOISE = 0.02  # a detector's baseline may dip this far below zero
BRIGHTEST = 1.5  # a measurement against a poor reference can pass 100%


def as_fractions(column: Column, quantity: str, reading: Reading) -> Series:
    scale = reading.word("scale", ("percent", "fraction"))
    said = " ".join(
        [
            *column.statements,
            *(t for t in column.remarks if quantity in named_quantities(t, symbols=False)),
        ]
    )
    finite = np.nan_to_num(column.values)
    if scale is None and re.search(r"(?<![\d ])%|(?<!\d) %|^%|per ?cent|[x×*] ?100\b", said):
        scale = "percent"
    elif scale is None and re.search(r"fraction|\b0 ?(-|to|\.\.) ?1\b", said):
        scale = "fraction"
    elif scale is None:
        noisy = finite.min() < -NOISE * finite.max()
        top = (
            np.quantile(middle_values(column, 0.5), 0.7, method="lower") if noisy else finite.max()
        )
        scale = "percent" if top > BRIGHTEST else "fraction"
    whole = 100 if scale == "percent" else 1
    if np.median(finite) > BRIGHTEST * whole:
        raise ChoiceError(
            f"The {quantity_word(quantity)} reaches {finite.max():g}, which is over 100%.",
            "scale",
            "percent",
        )
    reading.note(f"The values are {'per cent' if scale == 'percent' else 'fractions of 1'}.")
    possible = (column.values >= -NOISE * whole) & (column.values <= BRIGHTEST * whole)
    series = clipped(column.series(possible, quantity_word(quantity), reading), reading)
    return replace(series, values=series.values / whole)


def middle_values(column: Column, share: float) -> Floats:
    """The values in this share of the rows, away from the ends, where noise gathers."""
    values = np.nan_to_num(column.values)[np.argsort(column.wavelength_nm)]
    cut = int(len(values) * (1 - share) / 2)
    return values[cut : len(values) - cut]


def clipped(series: Series, reading: Reading) -> Series:
    if series.values.min() < 0:
        reading.note("Slightly negative values were set to 0.")
    return replace(series, values=np.maximum(series.values, 0))
