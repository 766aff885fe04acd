"""Which coatings are most worth trying in a new layer.

For s light, and at normal incidence, a needle's effect is linear in its permittivity. So the best
needle is always of a material at a corner of the permittivities' convex hull: the highest and the
lowest index, and the most unlike metals. That is Tikhonravov's maximum principle (Appl. Opt. 32,
5417, 1993). The others save a layer here and there, so they are still drawn, but seldom.
"""

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.problem import Problem

_INNER_PREFERENCE = 0.1  # where a corner has 1
_WAVELENGTHS = 5  # across the spectrum; a corner at any of them counts
# None is straight up or down, where all clear materials would tie.
_DIRECTIONS = np.exp(1j * np.radians(np.arange(0.5, 360)))


def preferences(problem: Problem) -> Floats:
    """[free coating]: its weight in a random draw."""
    rays = problem.goals.rays
    if (rays.is_p & (rays.angle_deg > 0)).any():  # the effect then also goes with 1 / permittivity
        return np.ones(len(problem.coatings))
    wavelength_nm = np.linspace(rays.wavelength_nm.min(), rays.wavelength_nm.max(), _WAVELENGTHS)
    permittivity = np.array([own.material.index(wavelength_nm) ** 2 for own in problem.coatings])
    reach = (permittivity[:, :, None] / _DIRECTIONS).real  # [coating, wavelength, direction]
    is_corner = (reach == reach.max(axis=0)).any(axis=(1, 2))
    return np.where(is_corner, 1.0, _INNER_PREFERENCE)
