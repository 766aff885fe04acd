"""The one evaluator. Every reflectance that is shown or saved comes from here."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.plate import Face, crossing, from_inside, whole_part
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.stack import Plate, Stack
from thinfilm_core.optics.transfer import reflect_transmit
from thinfilm_core.optics.waves import Waves, indices, stack_rows, waves

_DETUNING = 2e-5  # of the frequency; rounding then adds about 1e-5 fs² to a GDD in the visible


class Evaluator:
    """What stacks of these materials do to these rays. The last material is the substrate.

    A stack is given by `rows`, each layer's position in `materials`, and its thicknesses.
    """

    def __init__(
        self, materials: Sequence[Material], rays: Rays, plate: Plate | None = None
    ) -> None:
        self.materials, self.rays, self.plate = materials, rays, plate
        self._index = indices(materials, rays)
        self._n_errors: Floats | None = None
        self._incident = rays.medium.index(rays.wavelength_nm).real
        self.waves = waves(self._index, self._incident, rays)

    def disturbed(self, n_errors: Floats | None) -> Self:
        """With each material's n changed by these shares of itself."""
        if n_errors is None:
            return self
        other = copy(self)
        vars(other).pop("_stencil", None)
        other._n_errors = n_errors
        other._index = self._index + self._index.real * n_errors[:, None]
        other.waves = waves(other._index, self._incident, self.rays)
        return other

    def at(self, rays: Rays) -> Self:
        """The same materials, disturbed alike, and the same plate, for other rays."""
        return type(self)(self.materials, rays, self.plate).disturbed(self._n_errors)

    def quantities(self, rows: Ints, thickness_nm: Floats, with_delays: bool = False) -> Floats:
        """[quantity, sample]: R and T, then GD and GDD if asked for."""
        delays = self.delays(rows, thickness_nm) if with_delays else ()
        return np.array([*self.powers(rows, thickness_nm), *delays])

    def powers(self, rows: Ints, thickness_nm: Floats) -> tuple[Floats, Floats]:
        """R and T at each sample: of the whole part if there is a plate."""
        thickness_nm = np.array(thickness_nm, np.float64)
        reflectance, through, _ = reflect_transmit(*self.waves, rows, thickness_nm)
        front = Face(reflectance, np.minimum(through * self.waves.admittance[-1].real, 1.0))
        if self.plate is None:
            return front
        back = self.back_face
        if self.plate.both_faces:
            back = from_inside(self.waves, rows, thickness_nm, self._air_behind)
        kept = crossing(self.waves, self.plate.thickness_mm)
        return whole_part(front, from_inside(self.waves, rows, thickness_nm, 1.0), back, kept)

    @cached_property
    def back_face(self) -> Face:
        """With its own coating, if it has one, as light inside the plate meets it."""
        assert self.plate is not None
        back = Stack(self.materials[-1], self.plate.back)
        materials, rows = stack_rows(back)
        inside = waves(indices(materials, self.rays), self._incident, self.rays)
        return from_inside(inside, rows, back.thicknesses_nm, self._air_behind)

    @cached_property
    def _air_behind(self) -> Complexes:
        return waves(indices([AIR], self.rays), self._incident, self.rays).admittance[0]

    def delays(self, rows: Ints, thickness_nm: Floats) -> tuple[Floats, Floats]:
        """The front face's group delay (fs, positive if late) and its dispersion (fs²)."""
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
