"""Users' spectra: a source's intensity, a measurement, or a curve to aim for."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import checked_count, prefixed, quoted
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.spectrum import Spectrum
from thinfilm_core.specification.targets import FRACTIONS, QUANTITIES, Target
from thinfilm_core.tables import units
from thinfilm_core.tables.choices import ChoiceError, Reading
from thinfilm_core.tables.curves import Column, read_column
from thinfilm_core.tables.instruments import spectrum_table
from thinfilm_core.tables.reader import Table, in_file
from thinfilm_core.tables.series import Series, refuse_transformed

_INTENSITY = r"intens|irradian|radian|power|weight|global|flux"
_PHOTONS = r"photons?\b(?! energy)|qntm|quant(a|um)\b|[uμ]mol"
# How each quantity is named: by a word anywhere, or by a symbol that stands alone.
_NAMES = {
    "R": (r"r[eé]fle[ckxt]|反射", r"r[spufb]?|refl"),
    "T": (r"transm|透[过過射]", r"t[spu]?|trans"),
    "A": (r"absorptance", r"a ?[(\[]? ?%|(?<=%)a|(?<=% )a"),
    "absorbance": (r"absorb|absorption|optical density|extinktion|吸光度", r"abs|od|a|au"),
    "GDD": (r"dispersion", r"gdd"),
    "GD": (r"group delay", r"gd"),
}
_OTHER_QUANTITIES = r"counts|intens|energy|kubelka|logarithm|epsilon|\bpsi\b|irradian"
_SOURCE_KINDS = ("energy", "photons", "energy-per-unit", "photons-per-unit")
_NOISE = 0.02  # a detector's baseline may dip this far below zero
_BRIGHTEST = 1.5  # a measurement against a poor reference can pass 100%


def read_spectrum(data: bytes, name: str, reading: Reading | None = None) -> Spectrum:
    """A source's energy per unit wavelength, on any grid."""
    reading = reading or Reading()
    with in_file(name):
        table = spectrum_table(data, name, reading)
        column = read_column(table, reading, "intensity", lambda h: bool(re.search(_INTENSITY, h)))
        refuse_transformed(column.heading, "intensity", any_scale=True)
        kind = reading.word("quantity", _SOURCE_KINDS) or _source_kind(column)
        finite = np.nan_to_num(column.values)
        noisy = finite.min() < -_NOISE * finite.max()
        peak = (_middle(column, 0.8) if noisy else finite).max()
        series = _clipped(
            column.series(column.values >= -_NOISE * peak, "intensity", reading), reading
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
    said = " ".join(column.statements)
    photons = re.search(_PHOTONS, said) or (
        not re.search(r"\bm?w\b|watt", said)
        and any(re.search(_PHOTONS, text) for text in column.remarks)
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
        column, quantity = _measured(
            spectrum_table(data, name, reading), reading, ("R", "T", "absorbance")
        )
        if quantity == "absorbance":
            reading.note("The file holds absorbance, so T = 10^-absorbance is used.")
            series = column.series(column.values > -np.log10(_BRIGHTEST), quantity, reading)
            series = replace(series, values=10.0**-series.values)
        else:
            series = _fractions(column, quantity, reading)
        kind: Literal["R", "T"] = "R" if quantity == "R" else "T"
        return Measurement(
            series.wavelength_nm, series.values, kind, name=name, notes=tuple(reading.notes)
        )


def curve_targets(table: Table, reading: Reading) -> tuple[Target, ...]:
    """An aim for each row. Together they weigh as much as one row of a specification."""
    column, quantity = _measured(table, reading, QUANTITIES)
    if quantity in FRACTIONS:
        series = _fractions(column, quantity, reading)
        series = replace(series, values=np.minimum(series.values, 1.0))
    else:
        series = column.series(np.isfinite(column.values), quantity, reading)
    count = checked_count("The number of points", len(series.values), 1, limits.TARGETS)
    kind = next(own for own in QUANTITIES if own == quantity)
    reading.note(f"Read as a curve of {count:,} points to aim for.")
    targets = []
    for nm, value in zip(series.wavelength_nm.tolist(), series.values.tolist(), strict=True):
        with prefixed(f"At {nm:g} nm"):
            targets.append(
                Target(
                    kind,
                    Band((nm,)),
                    "aim",
                    float(f"{value:.10g}"),
                    weight=float(f"{1 / count:.6g}"),
                )
            )
    return tuple(targets)


def _named(text: str, *, symbols: bool = True) -> list[str]:
    by_word = [q for q, (word, _) in _NAMES.items() if re.search(word, text)]
    by_symbol = [
        q
        for q, (_, symbol) in _NAMES.items()
        if symbols and re.search(rf"(?<![^\s%(\[:_-])({symbol})(?![^\s%()\[\]._,:-])", text)
    ]
    return by_word or by_symbol


def _measured(table: Table, reading: Reading, quantities: tuple[str, ...]) -> tuple[Column, str]:
    chosen = reading.word("quantity", quantities)

    def rank(heading: str) -> int:
        named = [_known(q, quantities) for q in _named(heading)[:1]]
        if not named or named[0] not in quantities:
            return 0
        return 3 if named[0] == (chosen or "R") else 1 if named[0] == "absorbance" else 2

    column = read_column(
        table, reading, "measurement" if "absorbance" in quantities else "target", rank
    )
    stated = next(filter(None, map(_named, column.statements)), [])[:1]
    mentioned = {
        q
        for text in column.remarks
        for q in _named(text, symbols=False)
        if q in ("R", "T", "absorbance")
    }
    found = stated or list(mentioned if len(mentioned) == 1 else ())
    quantity = chosen or _known(found[0] if found else "R", quantities)
    if chosen == "T" and stated == ["absorbance"] and "absorbance" in quantities:
        quantity, chosen = "absorbance", None  # which is read as T
    if quantity not in quantities or (
        not (chosen or found) and re.search(_OTHER_QUANTITIES, " ".join(column.statements))
    ):
        said = column.heading or next(filter(None, column.statements), "")
        raise ChoiceError(
            f"The values are {quoted(said)}, and not R, T or absorbance.", "quantity", "R"
        )
    if quantity in FRACTIONS:
        refuse_transformed(re.sub(r"\(?[x×*] ?100\b\)?", "%", column.heading), _word(quantity))
    how = (
        "as chosen"
        if chosen
        else "as the file states"
        if found
        else "since the file names no quantity"
    )
    reading.note(f"Read as {_word(quantity)}, {how}.")
    return column, quantity


def _known(quantity: str, quantities: tuple[str, ...]) -> str:
    return "OD" if quantity == "absorbance" and "OD" in quantities else quantity


def _word(quantity: str) -> str:
    return {"R": "reflectance", "T": "transmittance", "A": "absorptance"}.get(quantity, quantity)


def _fractions(column: Column, quantity: str, reading: Reading) -> Series:
    scale = reading.word("scale", ("percent", "fraction"))
    said = " ".join(
        [*column.statements, *(t for t in column.remarks if quantity in _named(t, symbols=False))]
    )
    finite = np.nan_to_num(column.values)
    if scale is None and re.search(r"(?<![\d ])%|(?<!\d) %|^%|per ?cent|[x×*] ?100\b", said):
        scale = "percent"
    elif scale is None and re.search(r"fraction|\b0 ?(-|to|\.\.) ?1\b", said):
        scale = "fraction"
    elif scale is None:
        noisy = finite.min() < -_NOISE * finite.max()
        top = np.quantile(_middle(column, 0.5), 0.7, method="lower") if noisy else finite.max()
        scale = "percent" if top > _BRIGHTEST else "fraction"
    whole = 100 if scale == "percent" else 1
    if np.median(finite) > _BRIGHTEST * whole:
        raise ChoiceError(
            f"The {_word(quantity)} reaches {finite.max():g}, which is over 100%.",
            "scale",
            "percent",
        )
    reading.note(f"The values are {'per cent' if scale == 'percent' else 'fractions of 1'}.")
    possible = (column.values >= -_NOISE * whole) & (column.values <= _BRIGHTEST * whole)
    series = _clipped(column.series(possible, _word(quantity), reading), reading)
    return replace(series, values=series.values / whole)


def _middle(column: Column, share: float) -> Floats:
    """The values in this share of the rows, away from the ends, where noise gathers."""
    values = np.nan_to_num(column.values)[np.argsort(column.wavelength_nm)]
    cut = int(len(values) * (1 - share) / 2)
    return values[cut : len(values) - cut]


def _clipped(series: Series, reading: Reading) -> Series:
    if series.values.min() < 0:
        reading.note("Slightly negative values were set to 0.")
    return replace(series, values=np.maximum(series.values, 0))
