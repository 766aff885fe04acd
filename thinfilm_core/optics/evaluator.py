"""The one evaluator. Every reflectance and phase that is shown or saved comes from here.

docs/methods.md ("Conventions") says what the phases and light from the back mean.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.plate import Face, crossing, from_inside, from_outside, whole_part
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.stack import Plate, Stack
from thinfilm_core.optics.transfer import reflect_transmit
from thinfilm_core.optics.waves import (
    Waves,
    indices,
    seen_from_inside,
    stack_rows,
    waves,
    waves_from_behind,
)

_DETUNING = 2e-5  # of the frequency; rounding then adds about 1e-5 fs² to a GDD in the visible


class Evaluator:
    """What stacks of these materials do to these rays. The last material is the substrate.

    A stack is given by `rows`, each layer's position in `materials`, and its thicknesses.
    waves: for a ray from the back, those of the same path run the other way, from the front.
    """

    def __init__(
        self, materials: Sequence[Material], rays: Rays, plate: Plate | None = None
    ) -> None:
        self.materials, self.rays, self.plate = materials, rays, plate
        self._index = indices(materials, rays)
        self._n_errors: Floats | None = None
        self._in_front = rays.medium.index(rays.wavelength_nm).real
        if rays.from_back is not None and plate is None:  # where light starts, nothing absorbs
            self._index[-1, rays.from_back] = self._index[-1, rays.from_back].real
        self.waves = self._waves_in(self._index)

    def disturbed(self, n_errors: Floats | None) -> Self:
        """With each material's n changed by these shares of itself."""
        if n_errors is None:
            return self
        other = copy(self)
        vars(other).pop("_stencil", None)
        other._n_errors = n_errors
        other._index = self._index + self._index.real * n_errors[:, None]
        other.waves = other._waves_in(other._index)
        return other

    def at(self, rays: Rays) -> Self:
        """The same materials, disturbed alike, and the same plate, for other rays."""
        return type(self)(self.materials, rays, self.plate).disturbed(self._n_errors)

    def quantities(
        self, rows: Ints, thickness_nm: Floats, phase_order: int | None = None
    ) -> Floats:
        """[quantity, sample]: R and T; then the `phases` up to that order, of r and t in turn."""
        powers = np.array(self.powers(rows, thickness_nm))
        if phase_order is None:
            return powers
        return np.vstack([powers, *self.phases(rows, thickness_nm, phase_order)])

    def powers(self, rows: Ints, thickness_nm: Floats) -> tuple[Floats, Floats]:
        """R and T at each sample: of the whole part if there is a plate."""
        thickness_nm, from_back = np.array(thickness_nm, np.float64), self.rays.from_back
        front_lit = from_outside(self.waves, rows, thickness_nm)
        if self.plate is None and from_back is None:
            return front_lit
        back_lit = front_inside = from_inside(self.waves, rows, thickness_nm, self.front_admittance)
        if self.plate is not None:
            kept, back_inside = crossing(self.waves, self.plate.thickness_mm), self.back_face
            if self.plate.both_faces:
                back_inside = from_inside(self.waves, rows, thickness_nm, self._air_behind)
            front_lit = whole_part(front_lit, front_inside, back_inside, kept)
            if from_back is None:
                return front_lit
            back_outside = self.back_face_from_behind
            if self.plate.both_faces:
                back_outside = self._from_behind(self.waves, rows, thickness_nm)
            back_lit = whole_part(back_outside, back_inside, front_inside, kept)
        assert from_back is not None
        return Face(*np.where(from_back, back_lit, front_lit))

    @cached_property
    def back_face(self) -> Face:
        """With its own coating, if it has one, as light inside the plate meets it."""
        return from_inside(*self._back_coating(), self._air_behind)

    @cached_property
    def back_face_from_behind(self) -> Face:
        """The same, as light in the air behind meets it."""
        return self._from_behind(*self._back_coating())

    def _back_coating(self) -> tuple[Waves, Ints, Floats]:
        assert self.plate is not None
        back = Stack(self.materials[-1], self.plate.back)
        materials, rows = stack_rows(back)
        return self._waves_in(indices(materials, self.rays)), rows, back.thicknesses_nm

    def _from_behind(self, inside: Waves, rows: Ints, thickness_nm: Floats) -> Face:
        outside = inside._replace(admittance=inside.admittance / self._air_behind)
        return from_outside(outside, rows, thickness_nm)

    @cached_property
    def _air_behind(self) -> Complexes:
        return self._waves_in(indices([AIR], self.rays)).admittance[0]

    @cached_property
    def front_admittance(self) -> Complexes | float:
        """That of the medium in front: 1, or i where light from the back cannot enter it."""
        if self.rays.from_back is None:
            return 1.0
        return self._waves_in(self._in_front[None].astype(np.complex128)).admittance[0]

    def phases(self, rows: Ints, thickness_nm: Floats, order: int) -> Floats:
        """[order + 1, r or t, sample], of the coating alone: the phase in radians, and up to two
        derivatives by the frequency. Those are the group delay (fs) and its dispersion (fs²).
        """
        thickness_nm = np.array(thickness_nm, np.float64)
        here = self._amplitudes(self.waves, rows, thickness_nm)
        phase = np.angle(here)
        if self.rays.is_p.any():
            phase[1] += self.phase_of_e_over_h
        if not order:
            return phase[None]
        below, above = (self._amplitudes(own, rows, thickness_nm) for own in self._stencil)
        rising, falling = np.angle(above * here.conj()), np.angle(here * below.conj())
        step = _DETUNING * self.rays.radians_per_fs
        delays = (rising + falling) / (2 * step), (rising - falling) / step**2
        return np.array([phase, *delays[:order]])

    @property
    def phase_of_e_over_h(self) -> Floats:
        """[sample]: for p light the kernels give the t of H. In an absorber, that of E differs."""
        ends_in_substrate = True if self.rays.from_back is None else ~self.rays.from_back
        return np.asarray(-np.angle(self._index[-1]) * (self.rays.is_p & ends_in_substrate))

    def _amplitudes(self, inside: Waves, rows: Ints, thickness_nm: Floats) -> Complexes:
        """[2, sample]: numbers with the phases of r and t."""
        front_lit = reflect_transmit(*inside, rows, thickness_nm)[2]
        if self.rays.from_back is None:
            return front_lit
        turned = seen_from_inside(inside, self.front_admittance)
        back_lit = reflect_transmit(*turned, rows[::-1].copy(), thickness_nm[::-1].copy())[2]
        return np.where(self.rays.from_back, back_lit, front_lit)

    def detuned(self, share: float) -> Waves:
        """The waves at (1 + `share`) times each ray's frequency, on smooth dispersion curves."""
        own, moved = self.rays.wavelength_nm, self.rays.wavelength_nm / (1 + share)
        index = self._index + np.array([m.index_change(own, moved) for m in self.materials])
        in_front = self._in_front + self.rays.medium.index_change(own, moved).real
        return self._waves(index, index[-1], in_front, replace(self.rays, wavelength_nm=moved))

    @cached_property
    def _stencil(self) -> tuple[Waves, Waves]:
        return self.detuned(-_DETUNING), self.detuned(_DETUNING)

    def _waves_in(self, index: Complexes) -> Waves:
        return self._waves(index, self._index[-1], self._in_front, self.rays)

    def _waves(self, index: Complexes, substrate: Complexes, in_front: Floats, rays: Rays) -> Waves:
        if rays.from_back is None:
            return waves(index, in_front, rays)
        start = np.where(rays.from_back, 1.0 if self.plate else substrate.real, in_front)
        return waves_from_behind(index, in_front, start, rays)
