"""Measured spectra as one vector of samples, and how noisy a fit shows them to be."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.errors import InputError, checked_count, checked_items
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.goals import Goals
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.targets import Specification, Target

_QUIETEST = 1e-5  # no instrument does better
_POOR = 0.003, 2.5  # a misfit is over this rms, and so many times the noise from point to point
_CLEAR_K = 1e-4


class Observations:
    """At most `most` points in all, where every one of `materials` has data."""

    def __init__(
        self, measurements: Iterable[Measurement], materials: Sequence[Material], most: int
    ) -> None:
        given = checked_items("The measurements", measurements, Measurement)
        checked_count("The number of measurements", len(given), 1, limits.MEASUREMENTS)
        self.notes: list[str] = []
        self.measurements = tuple(
            self._covered(own, materials, most // len(given)) for own in given
        )
        rows = (
            Target(
                m.quantity,
                Band(tuple(m.wavelength_nm)),
                "aim",
                0,
                None,
                (m.angle_deg,),
                m.polarization,
            )
            for m in self.measurements
        )
        wanted = Specification(tuple(rows))
        self.goals = Goals(wanted, Light((Band((550.0,)),)))
        self.values: Floats = np.concatenate([own.values for own in self.measurements])
        ends = np.cumsum([0, *(len(own.values) for own in self.measurements)]).tolist()
        self.parts = [slice(*pair) for pair in itertools.pairwise(ends)]

    def _covered(
        self, measured: Measurement, materials: Sequence[Material], most: int
    ) -> Measurement:
        low, high = max(m.range_nm[0] for m in materials), min(m.range_nm[1] for m in materials)
        nm = measured.wavelength_nm
        kept = np.flatnonzero((nm >= low) & (nm <= high))
        if len(kept) < 3:
            raise InputError(
                f"{measured.name or 'The measurement'} covers {nm[0]:g}-{nm[-1]:g} nm, with under "
                f"three points where all materials have data ({low:g}-{high:g} nm). Check its "
                "unit, or choose other data."
            )
        if len(kept) < len(nm):
            self.notes.append(
                f"Of {measured.name or 'the measurement'}, only {nm[kept[0]]:g}-{nm[kept[-1]]:g} "
                "nm is used, where all materials have data."
            )
        kept = kept[:: -(-len(kept) // most)]
        return replace(measured, wavelength_nm=nm[kept], values=measured.values[kept])

    def predicted(self, evaluator: Evaluator, rows: Ints, thickness_nm: Floats) -> Floats:
        return self.goals.values(evaluator, rows, np.maximum(thickness_nm, 0))

    def of(self, stack: Stack) -> Floats:
        materials, rows = stack_rows(stack)
        return self.predicted(
            Evaluator(materials, self.goals.rays, stack.plate), rows, stack.thicknesses_nm
        )

    def noise(self, residual: Floats, fitted: float, white: bool = False) -> Floats:
        """For each point, the deviation that it counts with, after so many unknowns were fitted.

        Neighbouring errors that go together hold less information, so they count as larger,
        unless they are to be taken as `white`.
        """
        deviations, freedom = np.empty(len(residual)), max(1 - fitted / len(residual), 0.1)
        for part in self.parts:
            own = residual[part]
            alike = 0.0 if white else min(_correlation(own), max(1 - 6 / len(own), 0))
            deviations[part] = rms(own) * np.sqrt((1 + alike) / (1 - alike) / freedom)
        return np.maximum(deviations, _QUIETEST)

    def is_noise(self, residual: Floats) -> bool:
        """Whether no other solution could explain more of the measurements."""
        if rms(residual) < _QUIETEST:
            return True
        smooth = any(_correlation(residual[part]) for part in self.parts)
        return not smooth and not self.misfits(residual)

    def misfits(self, residual: Floats) -> bool:
        """Whether what is left is large and smooth, and so is not noise."""
        for part in self.parts:
            own = residual[part]
            white = np.sqrt(np.mean(np.diff(own, 2) ** 2) / 6)
            if rms(own) > max(_POOR[0], _POOR[1] * white) or rms(own) > 10 * _POOR[0]:
                return True
        return False

    def back_face_advice(self, stack: Stack) -> list[str]:
        clear = stack.substrate.index(self.goals.rays.wavelength_nm).imag.min() < _CLEAR_K
        advice = (
            "The substrate's back face is left out. If it is polished, the instrument saw it too: "
            "give the substrate's thickness."
        )
        return [advice] if clear and stack.plate is None else []


def _correlation(residual: Floats) -> float:
    """Between neighbouring points; 0 if white noise could give as much, within two deviations."""
    alike = float(residual[1:] @ residual[:-1] / (residual @ residual + 1e-30))
    return alike if alike > 2 / np.sqrt(len(residual)) else 0.0


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
