"""The spectrophotometer: what is known of it, and what a fit is to find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, checked_choice, checked_items, checked_number
from thinfilm_core.specification.measurement import Measurement

Unknown = Literal["cone", "bandwidth", "wavelength", "intensity"]
UNKNOWNS: tuple[Unknown, ...] = get_args(Unknown)

_WIDEST_CONE_DEG = 80.0
_WIDEST_BAND = 0.5  # of the shortest wavelength; a slit's foot is twice its bandwidth
# The least and greatest scales that an `Instrument` takes, and so that a fit may try.
_WAVELENGTH_SCALES, _GAINS = (0.5, 2), (0.01, 100)

# What is expected of an unknown. Sizes that have no unit are shares of the middle wavelength, or of
# the value itself. They are wider than makers' data sheets, so that the measurement decides.
_USUAL_CONE_DEG, _USUAL_BANDWIDTH = 3.0, 0.003
_BLUR_DEVIATION = 1.0  # of the logarithms of those two, so within a factor of e
_OFFSET_DEVIATION, _WAVELENGTH_SCALE_DEVIATION, _INTENSITY_DEVIATION = 0.002, 0.001, 0.01


class Estimate(NamedTuple):
    value: float
    sigma: float


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """By default an ideal one. A fit finds what is listed as `unknown`, from the values here.

    Its beam converges in a cone of the half-angle `cone_deg`. Its slit passes a triangle of
    wavelengths, `bandwidth_nm` wide at half height. Where it shows λ, the light has
    `wavelength_scale` · λ + `wavelength_offset_nm`. It shows each measurement's true values times
    that measurement's entry in `intensity_scales`; with none given, times 1.
    """

    cone_deg: float = 0.0
    bandwidth_nm: float = 0.0
    wavelength_offset_nm: float = 0.0
    wavelength_scale: float = 1.0
    intensity_scales: tuple[float, ...] = ()
    unknown: tuple[Unknown, ...] = ()

    def __post_init__(self) -> None:
        longest = limits.LONGEST_WAVELENGTH_NM
        checked_number("The cone's half-angle", self.cone_deg, 0, _WIDEST_CONE_DEG, "degrees")
        checked_number("The bandwidth", self.bandwidth_nm, 0, longest, "nm")
        checked_number("The wavelength offset", self.wavelength_offset_nm, -longest, longest, "nm")
        checked_number("The wavelength scale", self.wavelength_scale, *_WAVELENGTH_SCALES)
        scales = checked_items("The intensity scales", self.intensity_scales, object)
        unknown = checked_items("The instrument's unknowns", self.unknown, str)
        for name in unknown:
            checked_choice("An unknown of the instrument", name, UNKNOWNS)
        scales = tuple(checked_number("An intensity scale", own, *_GAINS) for own in scales)
        object.__setattr__(self, "intensity_scales", scales)
        object.__setattr__(self, "unknown", tuple(name for name in UNKNOWNS if name in unknown))


IDEAL = Instrument()


class _Prior(NamedTuple):
    """One unknown. At z deviations it is centre + z · deviation, or centre · e^(z · deviation)."""

    centre: float
    deviation: float
    low: float
    high: float
    is_logarithmic: bool = False

    def at(self, z: float) -> Estimate:
        """Its value, and the size of one deviation there."""
        if not self.is_logarithmic:
            value = np.clip(self.centre + z * self.deviation, self.low, self.high)
            return Estimate(float(value), self.deviation)
        log = min(np.log(self.centre) + z * self.deviation, np.log(self.high))
        value = min(float(np.exp(log)), self.high)
        return Estimate(value, value * self.deviation)


class InstrumentUnknowns:
    """Turns z [unknown], in deviations from what is expected, into an instrument."""

    def __init__(self, given: Instrument, measurements: Sequence[Measurement]) -> None:
        shortest = min(float(own.wavelength_nm[0]) for own in measurements)
        middle = (shortest + max(float(own.wavelength_nm[-1]) for own in measurements)) / 2
        _check_suits(given, len(measurements), shortest)
        scales = given.intensity_scales or (1.0,) * len(measurements)
        self._given = replace(given, intensity_scales=scales, unknown=())

        steepest = max(own.angle_deg for own in measurements)
        # Never quite 0, which has no logarithm, and short of the surface by more than rounding.
        widest = float(np.clip(limits.STEEPEST_ANGLE_DEG - steepest - 1e-9, 1e-9, _WIDEST_CONE_DEG))
        cone_deg = given.cone_deg or _USUAL_CONE_DEG
        bandwidth_nm = given.bandwidth_nm or _USUAL_BANDWIDTH * middle
        possible: dict[Unknown, dict[str, _Prior]] = {
            "cone": {"cone_deg": _Prior(cone_deg, _BLUR_DEVIATION, 0, widest, True)},
            "bandwidth": {
                "bandwidth_nm": _Prior(
                    bandwidth_nm, _BLUR_DEVIATION, 0, _WIDEST_BAND * shortest, True
                )
            },
            "wavelength": {
                "wavelength_offset_nm": _Prior(
                    given.wavelength_offset_nm, _OFFSET_DEVIATION * middle, -middle, middle
                ),
                "wavelength_scale": _Prior(
                    given.wavelength_scale, _WAVELENGTH_SCALE_DEVIATION, *_WAVELENGTH_SCALES
                ),
            },
            "intensity": {
                _intensity_name(i): _Prior(scale, _INTENSITY_DEVIATION * scale, *_GAINS)
                for i, scale in enumerate(scales)
            },
        }
        self._priors = {name: own for kind in given.unknown for name, own in possible[kind].items()}

    def __len__(self) -> int:
        return len(self._priors)

    def at(self, z: Floats) -> Instrument:
        if not self._priors:
            return self._given
        values: dict[str, Any] = {name: own.value for name, own in self.estimates(z, 0 * z).items()}
        scales = tuple(
            values.pop(_intensity_name(i), scale)
            for i, scale in enumerate(self._given.intensity_scales)
        )
        return replace(self._given, **values, intensity_scales=scales)

    def estimates(self, z: Floats, sigma_z: Floats) -> dict[str, Estimate]:
        found = {}
        for (name, prior), own, sigma in zip(self._priors.items(), z, sigma_z, strict=True):
            value, deviation = prior.at(own)
            found[name] = Estimate(value, float(deviation * sigma))
        return found


def _intensity_name(measurement: int) -> str:
    return f"intensity_scale_{measurement + 1}"


def _check_suits(given: Instrument, measurements: int, shortest_nm: float) -> None:
    if len(given.intensity_scales) not in (0, measurements):
        raise InputError(
            f"There are {len(given.intensity_scales)} intensity scales for {measurements} "
            "measurements. Give one for each, or none."
        )
    if given.bandwidth_nm > _WIDEST_BAND * shortest_nm:
        raise InputError(
            f"A bandwidth of {given.bandwidth_nm:g} nm is too wide for a measurement from "
            f"{shortest_nm:g} nm. Give at most {_WIDEST_BAND * shortest_nm:g} nm."
        )


def describe_estimates(found: Mapping[str, Estimate], measurements: int) -> list[str]:
    """What a fit found out about the instrument, a sentence for each."""
    sentences = {
        "cone_deg": "The beam's half-angle is {:.2f}° ± {:.2f}°.",
        "bandwidth_nm": "The bandwidth is {:.2f} ± {:.2f} nm.",
        "wavelength_offset_nm": "The wavelength offset, true minus shown, is {:+.2f} ± {:.2f} nm.",
        "wavelength_scale": "The wavelength scale, true over shown, is {:.4f} ± {:.4f}.",
    }
    for i in range(measurements):
        which = f"Measurement {i + 1}" if measurements > 1 else "The measurement"
        sentences[_intensity_name(i)] = which + " shows {:.4f} ± {:.4f} times the true values."
    return [sentences[name].format(*estimate) for name, estimate in found.items()]
