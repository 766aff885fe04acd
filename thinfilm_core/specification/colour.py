"""CIE 1931 colour, for the 2° observer: from a spectrum to X, Y and Z, and on to x, y and L*a*b*.

Y is the luminous R or T, from 0 to 1. The white of L*a*b* is the source itself.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.bundled import read_bundled
from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.source import Spectrum, daylight

VISIBLE = Band.between(380, 780)  # every colour is a sum over its 1 nm grid
_LAB_KNEE = 6 / 29  # below this, the cube root of L*a*b* gives way to its tangent
_NO_LIGHT = 1e-300  # keeps the chromaticity of black finite
# IEC 61966-2-1
_XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)


@lru_cache(maxsize=1)
def observer() -> Floats:
    """[3, wavelength of `VISIBLE`]: the colour-matching functions."""
    return read_bundled("observer").columns[1:]


@lru_cache(maxsize=16)
def response(source: Spectrum) -> Floats:
    """[3, wavelength of `VISIBLE`]: X, Y and Z are this times a spectrum of R or T."""
    with prefixed(f"A colour is taken over {VISIBLE.label}"):
        is_fine = np.diff(source.wavelength_nm).min(initial=1) < 1  # then a line may lie between
        seen = observer() * (source.around if is_fine else source.at)(VISIBLE.grid_nm)
    if not (seen.sum(axis=1) > 0).all():
        raise InputError(
            f"The source {quoted(source.name)} has too little visible light to see a colour by. "
            "Choose another."
        )
    return np.asarray(seen / seen[1].sum())


def white_of(source: Spectrum) -> Floats:
    """X, Y and Z of the source itself."""
    return np.asarray(response(source).sum(axis=1))


def lab_root(ratio: Floats) -> Floats:
    """The function f of L*a*b*, of X, Y or Z over the white's."""
    return np.where(ratio > _LAB_KNEE**3, np.cbrt(ratio), ratio / (3 * _LAB_KNEE**2) + 4 / 29)


def chromaticity(part: Floats, whole: Floats) -> Floats:
    """x or y, from X or Y and the sum of all three. Black has 0."""
    return np.asarray(part / np.maximum(whole, _NO_LIGHT))


def srgb_code(xyz: Floats) -> str:
    """`#rrggbb` for a colour under D65, clipped to what a screen can show."""
    linear = np.clip(_XYZ_TO_SRGB @ xyz, 0, 1)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return "#" + "".join(f"{round(channel * 255):02x}" for channel in encoded)


def full_brightness(xyz: Floats) -> Floats:
    """The same chromaticity, as bright as a screen can show it. Black stays black."""
    return np.asarray(xyz / max((_XYZ_TO_SRGB @ xyz).max(), _NO_LIGHT))


class Colour(NamedTuple):
    xyz: tuple[float, float, float]  # Y is the luminous R or T, from 0 to 1
    lab: tuple[float, float, float]
    srgb: str  # "#rrggbb", as an eye that is used to the source sees it

    @classmethod
    def of(cls, spectrum: Floats, source: Spectrum) -> Self:
        """`spectrum` is R or T at the wavelengths of `VISIBLE`."""
        xyz = response(source) @ spectrum
        x, y, z = xyz.tolist()
        fx, fy, fz = lab_root(xyz / white_of(source)).tolist()
        lab = 116 * fy - 16, 500 * (fx - fy), 200 * (fy - fz)
        return cls((x, y, z), lab, srgb_code(in_daylight(xyz, source)))

    @property
    def xy(self) -> tuple[float, float]:
        x, y, _ = chromaticity(np.array(self.xyz), np.sum(self.xyz)).tolist()
        return x, y


def in_daylight(xyz: Floats, source: Spectrum) -> Floats:
    """X, Y and Z of the colour that has the same L*a*b* under D65."""
    return np.asarray(xyz / white_of(source) * white_of(daylight()))
