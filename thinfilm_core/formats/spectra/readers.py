"""Users' spectra: a source's intensity, a measurement, or a curve to aim for."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import checked_count, prefixed
from thinfilm_core.formats.spectra.curves import Column, read_column
from thinfilm_core.formats.spectra.formats import spectrum_table
from thinfilm_core.formats.spectra.incidence import Incidence, doubt_angle_in_name, read_incidence
from thinfilm_core.formats.spectra.noise import without_bad_ends
from thinfilm_core.formats.spectra.quantity import measured_column, named_quantities
from thinfilm_core.formats.spectra.scale import (
    BRIGHTEST,
    NOISE,
    as_fractions,
    clipped,
    doubt_if_relative,
    middle_values,
)
from thinfilm_core.formats.tables import units
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.tables.reader import Table, in_file
from thinfilm_core.formats.tables.remarks import labels_in, note_ignored
from thinfilm_core.formats.tables.series import declared_unit, refuse_transformed
from thinfilm_core.formats.tables.text import folded
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.quantities import QUANTITIES, curve_symbols
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Target

_INTENSITY = r"intens|irradian|radian|power|weight|global|flux"
_PHOTONS = r"photons?\b(?! energy)|qntm|quant(a|um)\b|[uμ]mol"
_SOURCE_KINDS = ("energy", "photons", "energy-per-unit", "photons-per-unit")


def read_spectrum(data: bytes, name: str, reading: Reading | None = None) -> Spectrum:
    """A source's energy per unit wavelength, on any grid."""
    reading = reading or Reading()
    with in_file(name):
        table = spectrum_table(data, name, reading)
        column = read_column(table, reading, "intensity", lambda h: bool(re.search(_INTENSITY, h)))
        refuse_transformed(column.heading, "intensity", any_scale=True)
        kind = reading.word("quantity", _SOURCE_KINDS) or _source_kind(column)
        finite = np.nan_to_num(column.values)
        noisy = finite.min() < -NOISE * finite.max()
        peak = (middle_values(column, 0.8) if noisy else finite).max()
        series = clipped(
            without_bad_ends(column, column.values >= -NOISE * peak, "intensity", reading), reading
        )
        nm, values = series.wavelength_nm, series.values
        if kind.startswith("photons"):
            reading.note(
                "The values count photons, so each was divided by its wavelength to give energy."
            )
            values = values * nm[0] / nm
        if kind.endswith("unit") and not units.is_length(column.unit):
            reading.note(f"The values are per {column.unit}, and were converted to per nm.")
            values = values * (nm[0] / nm) ** 2
        return Spectrum(
            name, tuple(nm), tuple(values), source=f"The file {name}.", notes=tuple(reading.notes)
        )


def _source_kind(column: Column) -> str:
    said = column.said
    photons = re.search(_PHOTONS, said) or (
        not re.search(r"\bm?w\b|watt", said)
        and any(re.search(_PHOTONS, folded(text)) for text in column.remarks)
    )
    kind, per = "photons" if photons else "energy", units.units_in(said)
    if units.is_length(column.unit) or "nm" in per:
        return kind
    if column.unit in per:
        return f"{kind}-per-unit"
    raise ChoiceError(
        f"Over {column.unit}, the intensity could be per {column.unit} or per nm, which "
        "differ greatly.",
        "quantity",
        f"{kind}-per-unit",
    )


def read_measurement(data: bytes, name: str, reading: Reading | None = None) -> Measurement:
    """R or T as fractions. An absorbance becomes the T that it stands for."""
    reading = reading or Reading()
    with in_file(name):
        column, quantity = measured_column(
            spectrum_table(data, name, reading), reading, ("R", "T", "absorbance")
        )
        if quantity == "absorbance":
            reading.note("The file holds absorbance, so T = 10^-absorbance is used.")
            series = without_bad_ends(
                column, column.values > -np.log10(BRIGHTEST), quantity, reading
            )
            series = replace(series, values=10.0**-series.values)
            doubt_if_relative(column, series, reading)
        else:
            series = as_fractions(column, quantity, reading)
        kind: Literal["R", "T"] = "R" if quantity == "R" else "T"
        angle_deg, polarization = _incidence(column, reading)
        if angle_deg is None:
            doubt_angle_in_name(name, reading)
        return Measurement(
            series.wavelength_nm,
            series.values,
            kind,
            angle_deg or 0.0,
            polarization or "unpolarized",
            name=name,
            notes=tuple(reading.notes),
        )


def _incidence(column: Column, reading: Reading) -> Incidence:
    """The last of what a file states to be used, so this also names all that was not."""

    def gave_quantity_or_unit(line: str) -> bool:
        stated = labels_in([line])
        named = named_quantities(line, symbols=bool(stated))
        return bool(named or declared_unit([line])) or any(own.is_unit for own in stated)

    incidence, told = read_incidence(column.lines, reading)
    note_ignored(column.lines, told, gave_quantity_or_unit, reading)
    return incidence


def curve_targets(table: Table, reading: Reading) -> tuple[Target, ...]:
    """An aim for each row. Together they weigh as much as one row of a specification."""
    column, quantity = measured_column(table, reading, curve_symbols())
    if QUANTITIES[quantity].is_fraction:
        series = as_fractions(column, quantity, reading)
        series = replace(series, values=np.minimum(series.values, 1.0))
    else:
        series = without_bad_ends(column, np.isfinite(column.values), quantity, reading)
    count = checked_count("The number of points", len(series.values), 1, limits.TARGETS)
    angle_deg, polarization = _incidence(column, reading)
    reading.note(f"Read as a curve of {count:,} points to aim for.")
    targets = []
    for nm, value in zip(series.wavelength_nm.tolist(), series.values.tolist(), strict=True):
        with prefixed(f"At {nm:g} nm"):
            targets.append(
                Target(
                    quantity,
                    Band((nm,)),
                    "aim",
                    float(f"{value:.10g}"),
                    angles_deg=None if angle_deg is None else (angle_deg,),
                    polarization=polarization,
                    weight=float(f"{1 / count:.6g}"),
                )
            )
    return tuple(targets)
