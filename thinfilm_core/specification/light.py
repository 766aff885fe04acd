"""The light that a coating is judged in: bands, their goals, angles, polarisation and source."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, Literal, Self, get_args

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import (
    Floats,
    checked_array,
    format_list,
    parse_interval,
    parse_list,
    parse_number,
    with_colons,
)
from thinfilm_core.errors import (
    InputError,
    check_kind,
    checked_choice,
    checked_count,
    checked_items,
    checked_number,
    checked_switch,
    quoted,
)
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.cone import fixed_rays, usual_angle_count
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.stack import check_material
from thinfilm_core.specification.notation import plain_wavelengths
from thinfilm_core.specification.source import Spectrum

Goal = Literal["reflect", "suppress"]
Polarization = Literal["s", "p", "unpolarized"]
Side = Literal["front", "back"]

NAMED_BANDS_NM = {"visible": (380.0, 770.0), "broad": (300.0, 3000.0)}
# Catalogue glasses list k of about 1e-8; as an incident medium that is lossless.
LOSSLESS_MEDIUM_K = 1e-4
_NARROWEST_CONE_DEG = 0.01  # under this, a beam counts as parallel
_WIDEST_CONE_DEG, _FASTEST_F_NUMBER = 80, 0.51  # nearly the same cone
_GRID_ROUNDING_NM = 1e-6  # a band's end this near to the grid replaces that sample


@dataclass(frozen=True)
class Band:
    """Wavelengths with one goal and one weight.

    A continuous band is given by its two ends and reported on a 1 nm grid that includes both.
    Otherwise `wavelengths_nm` are the samples themselves.
    """

    wavelengths_nm: tuple[float, ...]
    continuous: bool = False
    goal: Goal = "reflect"
    weight: float = 1.0

    def __post_init__(self) -> None:
        shortest, longest = limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
        values = checked_array("A wavelength", self.wavelengths_nm, shortest, longest, "nm")
        object.__setattr__(self, "continuous", checked_switch("continuous", self.continuous))
        checked_choice("The goal", self.goal, get_args(Goal))
        object.__setattr__(
            self, "weight", checked_number("A band's weight", self.weight, 1e-9, 1e9)
        )
        if not self.continuous:
            values = np.unique(values)
            checked_count("The number of wavelengths", len(values), 1, limits.WAVELENGTHS)
        elif len(values) != 2:
            raise InputError("A continuous band takes two wavelengths: its start and its end.")
        elif values[1] <= values[0]:
            raise InputError(
                f"The band {values[0]:g}-{values[1]:g} nm does not end above its start. "
                "Put the shorter wavelength first."
            )
        elif values[1] - values[0] > limits.WAVELENGTHS - 1:
            raise InputError(
                f"The band {values[0]:g}-{values[1]:g} nm has more than {limits.WAVELENGTHS:,} "
                "samples at 1 nm. Narrow it, or list the wavelengths with a larger step."
            )
        object.__setattr__(self, "wavelengths_nm", tuple(values.tolist()))

    @classmethod
    def between(
        cls, from_nm: float, to_nm: float, goal: Goal = "reflect", weight: float = 1.0
    ) -> Self:
        return cls((from_nm, to_nm), True, goal, weight)

    @classmethod
    def parse(cls, text: str, goal: Goal = "reflect", weight: float = 1.0) -> Self:
        """Read `visible`, `broad`, `FROM:TO`, `450-520 nm`, or samples such as `370:770:10`."""
        name = text.strip().lower()
        if name in NAMED_BANDS_NM:
            return cls.between(*NAMED_BANDS_NM[name], goal, weight)
        if name.isalpha():
            raise InputError(f"Unknown band {quoted(text)}. Use visible, broad or FROM:TO in nm.")
        text = plain_wavelengths(text)
        if is_interval(text):
            return cls.between(*parse_interval("Band", text), goal, weight)
        return cls(parse_list("Wavelengths", text, limits.WAVELENGTHS), False, goal, weight)

    @property
    def range_nm(self) -> tuple[float, float]:
        return self.wavelengths_nm[0], self.wavelengths_nm[-1]

    @property
    def size(self) -> int:
        """The length of `grid_nm`, without making it."""
        if not self.continuous:
            return len(self.wavelengths_nm)
        start, end = self.range_nm
        return max(1, math.ceil(end - start - _GRID_ROUNDING_NM)) + 1

    @cached_property
    def grid_nm(self) -> Floats:
        if not self.continuous:
            return np.array(self.wavelengths_nm)
        start, end = self.range_nm
        return np.append(start + np.arange(self.size - 1), end)

    @property
    def text(self) -> str:
        """The wavelengths as `parse` reads them."""
        if self.continuous:
            return "{:.12g}:{:.12g}".format(*self.range_nm)
        return format_list(self.wavelengths_nm)

    @property
    def label(self) -> str:
        start, end = self.range_nm
        if start == end:
            return f"{start:g} nm"
        span = f"{start:g}-{end:g} nm"
        return span if self.continuous else f"{len(self.wavelengths_nm)} wavelengths in {span}"


def checked_angles(angles_deg: tuple[float, ...]) -> tuple[float, ...]:
    angles = checked_array("The angle", angles_deg, 0, limits.STEEPEST_ANGLE_DEG, "degrees")
    checked_count("The number of angles", len(angles), 1, limits.ANGLES)
    return tuple(sorted(set(angles.tolist())))


def parse_cone(text: str) -> float:
    """A half-angle in degrees, or an f-number written as `f/4`. Empty means none."""
    text = text.strip().lower()
    if not text.startswith("f"):
        return parse_number("The cone's half-angle", text) if text else 0.0
    number = parse_number("The f-number", text[1:].lstrip("/# "))
    return math.degrees(
        math.asin(0.5 / checked_number("The f-number", number, _FASTEST_F_NUMBER, 1e6))
    )


def is_interval(text: str) -> bool:
    return with_colons(text).count(":") == 1 and "," not in text


@dataclass(frozen=True)
class Light:
    """Angles are measured in the incident medium and count equally. No `spectrum` means flat.

    `cone_deg` is the half-angle of a beam that converges about each angle: asin(1 / 2N) at f/N.
    """

    bands: tuple[Band, ...]
    angles_deg: tuple[float, ...] = (0.0,)
    polarization: Polarization = "unpolarized"
    medium: Material = AIR
    spectrum: Spectrum | None = None
    cone_deg: float = 0.0
    side: ClassVar[Side] = "front"

    def __post_init__(self) -> None:
        object.__setattr__(self, "bands", checked_items("The bands", self.bands, Band))
        checked_count("The number of bands", len(self.bands), 1, limits.BANDS)
        object.__setattr__(self, "angles_deg", checked_angles(self.angles_deg))
        checked_choice("The polarisation", self.polarization, get_args(Polarization))
        check_material("The incident medium", self.medium)
        cone = checked_number(
            "The cone's half-angle", self.cone_deg, 0, _WIDEST_CONE_DEG, "degrees"
        )
        object.__setattr__(self, "cone_deg", cone)
        if self.spectrum is not None:
            check_kind("The spectrum", self.spectrum, Spectrum)
        rays = sum(self.beam_size(angle, self.polarization) for angle in self.angles_deg)
        samples = sum(band.size for band in self.bands) * rays
        if samples > limits.SAMPLES:
            raise InputError(
                f"The wavelengths, angles and polarisations make {samples:,} samples; the limit is "
                f"{limits.SAMPLES:,}. Use fewer angles or wavelengths."
            )
        absorption = self.medium.index(self.wavelength_nm).imag.max()
        if absorption > LOSSLESS_MEDIUM_K:
            raise InputError(
                f"The incident medium {self.medium.name} absorbs (k up to {absorption:.2g}), so "
                "reflectance is not defined in it. Choose a transparent one, or enter its n alone."
            )
        self.weights  # noqa: B018 - refuses a spectrum that is dark or absent in a band

    @cached_property
    def wavelength_nm(self) -> Floats:
        """Every band's samples, band after band."""
        return np.concatenate([band.grid_nm for band in self.bands])

    @property
    def range_nm(self) -> tuple[float, float]:
        return float(self.wavelength_nm.min()), float(self.wavelength_nm.max())

    @cached_property
    def band_slices(self) -> tuple[slice, ...]:
        ends = np.cumsum([len(band.grid_nm) for band in self.bands]).tolist()
        return tuple(slice(a, b) for a, b in zip([0, *ends], ends, strict=False))

    @cached_property
    def weights(self) -> Floats:
        """Each sample's share of the mean; they add up to 1."""
        total = sum(band.weight for band in self.bands)
        return np.concatenate([self.shares(band) * (band.weight / total) for band in self.bands])

    def shares(self, band: Band, source: Spectrum | None = None) -> Floats:
        """Each wavelength's share of a source's light in a band: of its own, if none is given."""
        if source := source or self.spectrum:
            return source.shares(band.grid_nm, band.continuous)
        return np.ones(band.size) / band.size

    @cached_property
    def rays(self) -> tuple[tuple[float, str, float], ...]:
        """(angle, s or p, share of the light)."""
        return tuple(
            (own, plane, share / len(self.angles_deg))
            for angle in self.angles_deg
            for own, plane, share in self.beam(angle, self.polarization)
        )

    @property
    def converges(self) -> bool:
        """Whether the cone is wide enough to count."""
        return self.cone_deg > _NARROWEST_CONE_DEG

    def beam(self, angle_deg: float, polarization: str) -> list[tuple[float, str, float]]:
        """The rays that make up the light at one angle. A cone's are only a fixed sample of it."""
        size = self.beam_size(angle_deg, polarization)
        if self.converges:
            return list(fixed_rays(angle_deg, self.cone_deg, polarization, size // 2))
        if size == 2:
            return [(angle_deg, "s", 0.5), (angle_deg, "p", 0.5)]
        return [(angle_deg, polarization if angle_deg else "s", 1.0)]

    def beam_size(self, angle_deg: float, polarization: str) -> int:
        """The length of `beam`, without making it. At normal incidence s and p are one ray."""
        if angle_deg + self.cone_deg > limits.STEEPEST_ANGLE_DEG:
            raise InputError(
                f"A cone of {self.cone_deg:g}° about {angle_deg:g}° reaches past the surface. "
                "Narrow the cone, or lower the angle."
            )
        if self.converges:
            return 2 * self._cone_angles(angle_deg)
        return 2 if angle_deg and polarization == "unpolarized" else 1

    def _cone_angles(self, angle_deg: float) -> int:
        return usual_angle_count(angle_deg, self.cone_deg)

    @cached_property
    def sample_weights(self) -> Floats:
        """`weights` shared out over the rays, ray after ray."""
        return np.concatenate([share * self.weights for _, _, share in self.rays])

    @cached_property
    def samples(self) -> Rays:
        """Every wavelength, ray after ray."""
        angles, planes, _ = zip(*self.rays, strict=True)
        count = len(self.wavelength_nm)
        return Rays(
            np.tile(self.wavelength_nm, len(angles)),
            np.repeat(angles, count),
            np.repeat([plane == "p" for plane in planes], count),
            self.medium,
            np.ones(count * len(angles), bool) if self.side == "back" else None,
        )

    def from_side(self, side: Side) -> "Light":
        if side == self.side:
            return self
        kind = BackLight if side == "back" else Light
        return kind(*(getattr(self, own.name) for own in fields(Light)))

    def at(self, wavelength_nm: Floats) -> Self:
        """The same rays at other wavelengths, unweighted: for drawing curves."""
        return replace(self, bands=(Band(tuple(wavelength_nm)),), spectrum=None)

    # For `Spectra` and callers' programs. Designs are judged by the specification instead.

    @cached_property
    def signs(self) -> Floats:
        """+1 at the samples to reflect, -1 at those to suppress."""
        signs = [1.0 if band.goal == "reflect" else -1.0 for band in self.bands]
        return np.repeat(signs, [len(band.grid_nm) for band in self.bands])

    @property
    def reflects_only(self) -> bool:
        return all(band.goal == "reflect" for band in self.bands)

    @property
    def suppresses_only(self) -> bool:
        return all(band.goal == "suppress" for band in self.bands)

    def score(self, reflectance: Floats) -> float:
        """The weighted mean of R where the goal is to reflect, and of 1 - R elsewhere."""
        return 1 - float(self.weights @ np.where(self.signs > 0, 1 - reflectance, reflectance))


@dataclass(frozen=True)
class BackLight(Light):
    """That of a row whose side is the back, for its curves. See `Rays` for its angles."""

    side: ClassVar[Side] = "back"


@dataclass(frozen=True)
class SampledLight(Light):
    """A light whose cones have a chosen number of fixed angles. Only solvers work with one."""

    cone_angles: int = field(kw_only=True)

    @classmethod
    def of(cls, light: Light, cone_angles: int) -> Self:
        return cls(*(getattr(light, own.name) for own in fields(Light)), cone_angles=cone_angles)

    def _cone_angles(self, angle_deg: float) -> int:
        return self.cone_angles
