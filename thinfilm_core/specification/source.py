"""The intensity of a light source over wavelength, which weights a mean and lights a colour."""

import re
from dataclasses import dataclass, field
from functools import cache
from typing import Self

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats, checked_array, parse_number
from thinfilm_core.bundled import read_bundled
from thinfilm_core.errors import InputError, checked_number, quoted
from thinfilm_core.materials.material import missing_range

_SECOND_RADIATION_CONSTANT_NM_K = 1.438776877e7
# CIE 15 defines illuminant A by Planck's law at 2848 K, with that constant taken as 1.435e7.
_ILLUMINANT_A_K = 2848 * _SECOND_RADIATION_CONSTANT_NM_K / 1.435e7
DAYLIGHTS = ("D65", "D50", "D55", "D75", "C")  # the columns of data/daylights.csv
SOURCE_NAMES = f"{', '.join(DAYLIGHTS)}, A, sunlight, flat, a black body (5800K)"
# As in 5800K, black body at 5800 K, or blackbody(5800). A bare number could be a wavelength.
_BLACK_BODY = r"(?:(?:black-?body|planck)(?:at|[(:@])?|(?=.*k$))([-+0-9.e]+|nan|inf)k?\)?"


@dataclass(frozen=True)
class Spectrum:
    """Intensity per nanometre, in any unit: a table (linear between rows) or a black body."""

    name: str
    wavelength_nm: tuple[float, ...] = field(default=(), repr=False)
    intensity: tuple[float, ...] = field(default=(), repr=False)
    temperature_k: float | None = None
    source: str = field(default="", repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.temperature_k is not None:
            checked_number("The temperature", self.temperature_k, 1, 1e6, "K")
            for unused in ("wavelength_nm", "intensity"):  # a file gives lists, which have no hash
                object.__setattr__(self, unused, ())
            return
        of = f"of the spectrum {quoted(self.name)}"
        wavelength = checked_array(f"A wavelength {of}", self.wavelength_nm, 1e-6, 1e12, "nm")
        intensity = checked_array(f"An intensity {of}", self.intensity, 0, 1e100)
        if not 2 <= len(wavelength) == len(intensity) or (np.diff(wavelength) <= 0).any():
            raise InputError(f"The table {of} needs two or more rows, in rising wavelength.")
        object.__setattr__(self, "wavelength_nm", tuple(wavelength.tolist()))
        object.__setattr__(self, "intensity", tuple(intensity.tolist()))

    @classmethod
    def black_body(cls, temperature_k: float) -> Self:
        kelvin = checked_number("The temperature", temperature_k, 1, 1e6, "K")
        return cls(f"black body at {kelvin:g} K", temperature_k=kelvin, source="Planck's law.")

    @classmethod
    @cache
    def sunlight(cls) -> Self:
        """ASTM G173-03 global tilt (AM1.5G), 280-4000 nm."""
        table = read_bundled("sunlight")
        wavelength, intensity = table.columns
        return cls("sunlight", tuple(wavelength), tuple(intensity), source=table.source)

    @property
    def text(self) -> str:
        """As `named_source` reads it; of a user's table, its name."""
        kelvin = self.temperature_k
        return f"{kelvin:.12g}K" if kelvin and self != named_source("A") else self.name

    def shares(self, grid_nm: Floats, continuous: bool) -> Floats:
        """Each wavelength's share of the light: in a band if `continuous`, and else in a list."""
        intensity = self.around(grid_nm) if continuous else self.at(grid_nm)
        if not intensity.sum() > 0:
            span = "-".join(dict.fromkeys(f"{nm:g}" for nm in grid_nm[[0, -1]]))
            raise InputError(f"The source gives no light in {span} nm. Move the band.")
        return np.asarray(intensity / intensity.sum())

    def at(self, wavelength_nm: Floats) -> Floats:
        """Relative intensity at each wavelength."""
        if self.temperature_k is not None:
            x = _SECOND_RADIATION_CONSTANT_NM_K / (wavelength_nm * self.temperature_k)
            # In logarithms, since a cold body's visible tail underflows.
            log_radiance = -5 * np.log(wavelength_nm) - x - np.log(-np.expm1(-x))
            return np.asarray(np.exp(log_radiance - log_radiance.max()))
        covered = self.wavelength_nm[0], self.wavelength_nm[-1]
        if missing := missing_range(covered, wavelength_nm.min(), wavelength_nm.max()):
            raise InputError(
                f"The spectrum {quoted(self.name)} has no data for {missing}: it covers "
                f"{covered[0]:g}-{covered[1]:g} nm. Keep the band inside that range."
            )
        return np.asarray(np.interp(wavelength_nm, self.wavelength_nm, self.intensity))

    def around(self, grid_nm: Floats) -> Floats:
        """Mean intensity over the interval around each grid point, so that narrow lines count."""
        if self.temperature_k is not None or len(grid_nm) < 2:
            return self.at(grid_nm)
        edges = np.concatenate([grid_nm[:1], (grid_nm[1:] + grid_nm[:-1]) / 2, grid_nm[-1:]])
        rows = np.array(self.wavelength_nm)
        inside = rows[(rows > edges[0]) & (rows < edges[-1])]
        knots = np.union1d(edges, inside)
        height = self.at(knots)
        areas = np.diff(knots) * (height[1:] + height[:-1]) / 2
        energy = np.add.reduceat(areas, np.searchsorted(knots, edges[:-1]))
        return np.asarray(energy / np.diff(edges))


def named_source(text: str) -> Spectrum | None:
    """One of `SOURCE_NAMES`, in any letter case; None if the text is none of them."""
    name = re.sub(r"^(?:cie)?(?:illuminant)?", "", "".join(text.lower().split()))
    if kelvin := re.fullmatch(_BLACK_BODY, name):
        return Spectrum.black_body(parse_number("The source's temperature", kelvin[1]))
    if re.fullmatch(r"sun(light)?|solar|am1[.,]5g?", name):
        return Spectrum.sunlight()
    if name in ("flat", "e"):
        ends_nm = limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
        return Spectrum("flat", ends_nm, (1.0, 1.0), source="The same at every wavelength.")
    if name == "a":
        return Spectrum("A", temperature_k=_ILLUMINANT_A_K, source="CIE standard illuminant A.")
    return daylight(name.upper()) if name.upper() in DAYLIGHTS else None


@cache
def daylight(name: str = "D65") -> Spectrum:
    """One of the CIE's `DAYLIGHTS`, 300-780 nm."""
    table = read_bundled("daylights")
    wavelength, intensity = table.columns[[0, 1 + DAYLIGHTS.index(name)]]
    return Spectrum(name, tuple(wavelength), tuple(intensity), source=table.source)
