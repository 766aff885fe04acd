"""The one evaluator. Every reflectance that is shown or saved comes from here."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.transfer import reflect_transmit
from thinfilm_core.optics.waves import Waves, indices, waves

_DETUNING = 2e-5  # of the frequency; rounding then adds about 1e-5 fs² to a GDD in the visible


class Evaluator:
    """What stacks of these materials do to these rays. The last material is the substrate.

    A stack is given by `rows`, each layer's position in `materials`, and its thicknesses.
    """

    def __init__(self, materials: Sequence[Material], rays: Rays) -> None:
        self.materials, self.rays = materials, rays
        self._index = indices(materials, rays)
        self._incident = rays.medium.index(rays.wavelength_nm).real
        self.waves = waves(self._index, self._incident, rays)

    def disturbed(self, n_errors: Floats | None) -> Self:
        """With each material's n changed by these shares of itself."""
        if n_errors is None:
            return self
        other = copy(self)
        vars(other).pop("_stencil", None)
        other._index = self._index + self._index.real * n_errors[:, None]
        other.waves = waves(other._index, self._incident, self.rays)
        return other

    def powers(self, rows: Ints, thickness_nm: Floats) -> tuple[Floats, Floats]:
        """R and T at each sample."""
        return reflect_transmit(*self.waves, rows, np.array(thickness_nm, np.float64))[:2]

    def delays(self, rows: Ints, thickness_nm: Floats) -> tuple[Floats, Floats]:
        """The reflection's group delay (fs, positive if late) and its dispersion (fs²)."""
        below, here, above = (
            reflect_transmit(*inside, rows, np.array(thickness_nm, np.float64))[2]
            for inside in self._stencil
        )
        rising, falling = np.angle(above * here.conj()), np.angle(here * below.conj())
        step = _DETUNING * self.rays.radians_per_fs
        return (rising + falling) / (2 * step), (rising - falling) / step**2

    def detuned(self, share: float) -> Waves:
        """The waves at (1 + `share`) times each ray's frequency, on smooth dispersion curves."""
        own, moved = self.rays.wavelength_nm, self.rays.wavelength_nm / (1 + share)
        changes = np.array([m.index_change(own, moved) for m in self.materials])
        incident = self._incident + self.rays.medium.index_change(own, moved).real
        return waves(self._index + changes, incident, replace(self.rays, wavelength_nm=moved))

    @cached_property
    def _stencil(self) -> tuple[Waves, Waves, Waves]:
        return self.detuned(-_DETUNING), self.waves, self.detuned(_DETUNING)
