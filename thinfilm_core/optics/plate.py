"""A plate's two faces, between which light goes to and fro without interfering."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.optics.transfer import reflect_transmit
from thinfilm_core.optics.waves import Waves


class Face(NamedTuple):
    reflectance: Floats
    transmittance: Floats


def from_inside(
    inside: Waves, rows: Ints, thickness_nm: Floats, beyond: np.ndarray | float
) -> Face:
    """A coating as light in the substrate meets it, on its way to a medium of admittance `beyond`.

    The last row of `inside` is the substrate, and `rows` run towards it.
    """
    substrate = inside.admittance[-1]
    admittance = inside.admittance / substrate
    admittance[-1] = beyond / substrate
    _, through, r = reflect_transmit(
        admittance, inside.turns_per_nm, rows[::-1].copy(), thickness_nm[::-1].copy()
    )
    travels = substrate.real > 0
    passed = through * np.real(beyond) / np.where(travels, substrate.real, 1)
    return Face(np.abs(r) ** 2 * travels, passed * travels)


def crossing(inside: Waves, thickness_mm: float) -> Floats:
    """The share of the light that survives one way through the substrate."""
    return np.exp(-4e6 * np.pi * inside.turns_per_nm[-1].imag * thickness_mm)


def whole_part(front: Face, front_inside: Face, back: Face, kept: Floats) -> Face:
    """The sum of all round trips. `kept` is the `crossing`; `back` is seen from inside."""
    returned = back.reflectance * kept**2
    trapped = front.transmittance / np.maximum(1 - front_inside.reflectance * returned, 1e-15)
    return Face(
        np.minimum(front.reflectance + trapped * returned * front_inside.transmittance, 1.0),
        np.minimum(trapped * kept * back.transmittance, 1.0),
    )
