"""A plate's two faces, between which light goes to and fro without interfering."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.optics.transfer import reflect_transmit
from thinfilm_core.optics.waves import Waves, seen_from_inside


class Face(NamedTuple):
    reflectance: Floats
    transmittance: Floats


def from_outside(outside: Waves, rows: Ints, thickness_nm: Floats) -> Face:
    """A coating as light meets it from a medium of admittance 1. The last row is the substrate."""
    reflectance, through, _ = reflect_transmit(*outside, rows, thickness_nm)
    return Face(reflectance, np.minimum(through * outside.admittance[-1].real, 1.0))


def from_inside(
    inside: Waves, rows: Ints, thickness_nm: Floats, beyond: np.ndarray | float
) -> Face:
    """A coating as light in the substrate meets it, on its way to a medium of admittance `beyond`.

    The last row of `inside` is the substrate, and `rows` run towards it.
    """
    substrate = inside.admittance[-1]
    _, through, (r, _) = reflect_transmit(
        *seen_from_inside(inside, beyond), rows[::-1].copy(), thickness_nm[::-1].copy()
    )
    travels = substrate.real > 0
    passed = through * np.real(beyond) / np.where(travels, substrate.real, 1)
    return Face(np.abs(r) ** 2 * travels, passed * travels)


def crossing(inside: Waves, thickness_mm: float) -> Floats:
    """The share of the light that survives one way through the substrate."""
    return np.exp(-4e6 * np.pi * inside.turns_per_nm[-1].imag * thickness_mm)


def whole_part(near: Face, near_inside: Face, far: Face, kept: Floats) -> Face:
    """The sum of all round trips, for light that meets the `near` face first.

    `kept` is the `crossing`; `far` is seen from inside.
    """
    returned = far.reflectance * kept**2
    trapped = near.transmittance / np.maximum(1 - near_inside.reflectance * returned, 1e-15)
    return Face(
        np.minimum(near.reflectance + trapped * returned * near_inside.transmittance, 1.0),
        np.minimum(trapped * kept * far.transmittance, 1.0),
    )
