"""The angles and polarisations that a specification's rows hold for, and the curves that follow.

Every chart, file and report takes its conditions from here. A problem's own light gives only what
its rows leave unsaid.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.specification.light import Light, Polarization
from thinfilm_core.specification.targets import Specification, Target

Item = TypeVar("Item")
NORMAL = (0.0,)  # the angles of normal incidence


class Incidence(NamedTuple):
    angles_deg: tuple[float, ...]
    polarization: Polarization


def incidence_of(target: Target, light: Light) -> Incidence:
    """What the row does not state, it takes from the light."""
    return Incidence(
        target.angles_deg or light.angles_deg, target.polarization or light.polarization
    )


def incidences(rows: Iterable[Target], light: Light) -> list[Incidence]:
    """The rows' conditions, each once. At normal incidence, all polarisations are alike."""
    stated = (incidence_of(row, light) for row in rows)
    return list(dict.fromkeys(_normalised(*own) for own in stated))


def curve_lights(
    rows: Iterable[Target], light: Light, most_per_row: int = limits.ANGLES
) -> list[Light]:
    """The light of each curve: one for each distinct angle and polarisation in these rows.

    All have the wavelengths of `light`. Of too many angles, some are taken from first to last.
    """
    return lights_at(incidences(rows, light), light, most_per_row)


def lights_at(
    stated: Iterable[Incidence], light: Light, most_angles: int = limits.ANGLES
) -> list[Light]:
    """The same, for conditions that no row states."""
    curves = {
        _normalised((angle,), polarization)
        for angles, polarization in stated
        for angle in _spread(angles, most_angles)
    }
    most = min(limits.CURVES, max(limits.CURVE_POINTS // len(light.wavelength_nm), 2))
    in_order = sorted(curves, key=lambda own: (own.angles_deg, "sp".find(own.polarization)))
    return [_lit(light, own) for own in _spread(in_order, most)]


def main_light(wanted: Specification, light: Light) -> Light:
    """The conditions for what shows one curve or one mean: those that the rows share.

    Where their angles differ, it has the light's own if a row does, and else the first row's.
    Where their polarisations differ, it has the light's own.
    """
    stated = incidences(wanted.targets, light)
    angles = [own.angles_deg for own in stated]
    chosen = light.angles_deg if light.angles_deg in angles else angles[0]
    oblique = {own.polarization for own in stated if own.angles_deg != NORMAL}
    return _lit(
        light, Incidence(chosen, oblique.pop() if len(oblique) == 1 else light.polarization)
    )


def _normalised(angles_deg: tuple[float, ...], polarization: Polarization) -> Incidence:
    return Incidence(angles_deg, "unpolarized" if angles_deg == NORMAL else polarization)


def _lit(light: Light, incidence: Incidence) -> Light:
    """The light at that incidence, with fewer of its angles if they make too many samples.

    Only if even one is too many does it keep its own, and labels then say so.
    """
    angles, polarization = incidence
    while angles and incidence != (light.angles_deg, light.polarization):
        try:
            return replace(light, angles_deg=angles, polarization=polarization)
        except InputError:
            angles = tuple(_spread(angles, len(angles) // 2))
    return light


def _spread(values: Sequence[Item], most: int) -> list[Item]:
    count = min(len(values), most)
    return [values[i] for i in np.linspace(0, len(values) - 1, count).round().astype(int)]
