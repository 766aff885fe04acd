"""The angles, polarisations and sides that the rows hold for, and the curves that follow.

Every chart, file and report takes its conditions from here. A problem's own light gives only what
its rows leave unsaid.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.specification.light import Light, Polarization, Side
from thinfilm_core.specification.quantities import PHASE, QUANTITIES, RETARDANCE
from thinfilm_core.specification.targets import Specification, Target

Item = TypeVar("Item")
NORMAL = (0.0,)  # the angles of normal incidence


class Incidence(NamedTuple):
    angles_deg: tuple[float, ...]
    polarization: Polarization
    side: Side = "front"

    @classmethod
    def of(cls, light: Light) -> "Incidence":
        return cls(light.angles_deg, light.polarization, light.side)


def incidence_of(target: Target, light: Light) -> Incidence:
    """What the row does not state, it takes from the light. A retardance takes both s and p."""
    plane = target.polarization or light.polarization
    return Incidence(
        target.angles_deg or light.angles_deg,
        "unpolarized" if target.kind.form == RETARDANCE else plane,
        target.side,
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
        _normalised((angle,), polarization, side)
        for angles, polarization, side in stated
        for angle in spread(angles, most_angles)
    }
    most = min(limits.CURVES, max(limits.CURVE_POINTS // len(light.wavelength_nm), 2))
    in_order = sorted(
        curves, key=lambda own: (own.side == "back", own.angles_deg, "sp".find(own.polarization))
    )
    return [_lit(light, own) for own in spread(in_order, most)]


def lights_for(symbol: str, lights: Iterable[Light]) -> list[Light]:
    """The curves of a quantity in these lights, which have one angle each.

    Oblique unpolarised light has two phases, of s and of p. A retardance is the same for both.
    """
    form, found = QUANTITIES[symbol].form, list[Light]()
    for light in lights:
        if form == RETARDANCE:
            found.append(replace(light, polarization="unpolarized"))
        elif form == PHASE and light.polarization == "unpolarized" and any(light.angles_deg):
            found += [replace(light, polarization="s"), replace(light, polarization="p")]
        else:
            found.append(light)
    return list({Incidence.of(light): light for light in found}.values())


def lights_of_rows(rows: Sequence[Target], light: Light, most_per_row: int) -> list[Light]:
    """`curve_lights` for rows of one curve's quantity.

    A phase tells p from s even at normal incidence. The spectra behind a colour differ little, so
    only those at its first and last angle are drawn.
    """
    if rows and rows[0].kind.form == PHASE:
        stated = dict.fromkeys(incidence_of(row, light) for row in rows)
        return list(
            dict.fromkeys(
                replace(lit, polarization="p") if own.polarization == "p" else lit
                for own in stated
                for lit in lights_at([own], light, most_per_row)
            )
        )
    return curve_lights(rows, light, 2 if all(row.kind.is_colour for row in rows) else most_per_row)


def main_light(wanted: Specification, light: Light) -> Light:
    """The conditions for what shows one curve or one mean: those that the rows share.

    Where their angles differ, it has the light's own if a row does, and else the first row's.
    Where their polarisations differ, it has the light's own. Rows from the back count only if
    there are no others.
    """
    stated = incidences(wanted.targets, light)
    stated = [own for own in stated if own.side == "front"] or stated
    angles = [own.angles_deg for own in stated]
    chosen = light.angles_deg if light.angles_deg in angles else angles[0]
    oblique = {own.polarization for own in stated if own.angles_deg != NORMAL}
    plane = oblique.pop() if len(oblique) == 1 else light.polarization
    return _lit(light, Incidence(chosen, plane, stated[0].side))


def _normalised(angles_deg: tuple[float, ...], polarization: Polarization, side: Side) -> Incidence:
    return Incidence(angles_deg, "unpolarized" if angles_deg == NORMAL else polarization, side)


def _lit(light: Light, incidence: Incidence) -> Light:
    """The light at that incidence, with fewer of its angles if they make too many samples.

    Only if even one is too many does it keep its own, and labels then say so.
    """
    angles, polarization, side = incidence
    light = light.from_side(side)
    while angles and incidence != Incidence.of(light):
        try:
            return replace(light, angles_deg=angles, polarization=polarization)
        except InputError:
            angles = tuple(spread(angles, len(angles) // 2))
    return light


def spread(values: Sequence[Item], most: int) -> list[Item]:
    """At most so many of them, evenly from the first to the last."""
    count = min(len(values), most)
    return [values[i] for i in np.linspace(0, len(values) - 1, count).round().astype(int)]
