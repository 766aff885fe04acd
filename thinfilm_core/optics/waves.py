"""How light travels in each material, for every ray and wavelength.

For p light the roles of E and H are swapped, so its "admittance" is q / n² (q = n cos θ) and not
n² / q. R and T are unchanged, the formulas for s serve both, and nothing diverges at a critical
angle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.errors import check_kind
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.stack import Stack


class Waves(NamedTuple):
    """Arrays of shape (material, sample)."""

    admittance: Complexes  # divided by the size of that of the medium in front
    turns_per_nm: Complexes  # phase thickness of one nanometre, over 2π

    def take(self, samples: Ints) -> "Waves":
        return Waves(self.admittance[:, samples], self.turns_per_nm[:, samples])


def indices(materials: Sequence[Material], rays: Rays) -> Complexes:
    return np.array([material.index(rays.wavelength_nm) for material in materials])


def waves(index: Complexes, incident: Floats, rays: Rays) -> Waves:
    """`index` has shape (material, sample); `incident` is the incident medium's n."""
    radians = np.radians(rays.angle_deg)
    q = _normal_index(index, incident * np.sin(radians))
    admittance = q * (1 / (incident * np.cos(radians)))
    if rays.is_p.any():
        admittance[:, rays.is_p] *= (incident[rays.is_p] / index[:, rays.is_p]) ** 2
    return Waves(admittance, q * (1 / rays.wavelength_nm))


def waves_from_behind(index: Complexes, in_front: Floats, start: Floats, rays: Rays) -> Waves:
    """Like `waves`, for angles that are measured in a medium whose n is `start`.

    Past its critical angle, the medium `in_front` has the admittance i, and otherwise 1.
    """
    both = waves(np.vstack([index, in_front]), start, rays)
    return Waves(both.admittance[:-1] / np.abs(both.admittance[-1]), both.turns_per_nm[:-1])


def seen_from_inside(inside: Waves, beyond: np.ndarray | float) -> Waves:
    """For light that starts in the last row, and ends in a medium of admittance `beyond`.

    That medium takes the last row's place, and the layers are to be taken in reverse.
    """
    substrate = inside.admittance[-1]
    admittance = inside.admittance / substrate
    admittance[-1] = beyond / substrate
    return Waves(admittance, inside.turns_per_nm)


def conditioned(inside: Waves, thickest_nm: Sequence[float], rounding: float) -> Waves:
    """The same films, in a form that reflection coefficients of this precision can describe.

    Near its critical angle a film's q goes to zero. Its Fresnel coefficients then round to ±1, and
    what the film does is lost in their last digits: the error is `rounding` / q. The film's matrix
    depends on q only through δ² while δ is small, so scaling its admittance and phase together
    changes it by δ² / 2 at most. Both errors are near rounding^(2/3) when q and δ are lifted as far
    as rounding^(1/3). `thickest_nm` has an entry for each film; the substrate needs none.
    """
    least = rounding ** (1 / 3)
    admittance, turns = inside.admittance[:-1], inside.turns_per_nm[:-1]
    phase = 2 * np.pi * np.abs(turns) * np.array(thickest_nm)[:, None]
    lift = np.ones(inside.admittance.shape)
    lift[:-1] = np.maximum(least / np.maximum(np.abs(admittance), phase), 1.0)
    return Waves(inside.admittance * lift, inside.turns_per_nm * lift)


def fresnel_table(admittance: Complexes) -> Complexes:
    """Reflection coefficients [above, below, sample]. As `above`, the last row is the air."""
    above = np.vstack([admittance[:-1], np.ones(admittance.shape[1])])[:, None]
    # Two evanescent waves can have exactly opposite admittances: a surface plasmon.
    least = 1e-12 * np.abs(above)
    total = above + admittance
    return np.asarray((above - admittance) / np.where(np.abs(total) < least, least, total))


def stack_rows(stack: Stack) -> tuple[tuple[Material, ...], Ints]:
    """The stack's films then its substrate, and each layer's position in that list."""
    check_kind("The design", stack, Stack)
    row = {material: i for i, material in enumerate(stack.films)}
    rows = np.array([row[layer.material] for layer in stack.layers], dtype=np.int64)
    return (*row, stack.substrate), rows


def _normal_index(index: Complexes, tangential: np.ndarray) -> Complexes:
    """q = n cos θ, on the branch that decays or travels away from the source."""
    if not tangential.any():
        return index
    square = index**2 - tangential**2
    # A negative zero would select the growing branch past the critical angle.
    square.imag = np.abs(square.imag)
    # Exactly at the critical angle sin(δ)/q is 0/0; any tiny q gives its limit.
    square[square == 0] = 1e-30
    return np.sqrt(square)
