"""Measured spectra as one vector of samples, and how noisy a fit shows them to be."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.instrument import IDEAL, Instrument, InstrumentUnknowns
from thinfilm_core.analysis.instrument_rays import InstrumentRays, Nodes, nodes_for
from thinfilm_core.arrays import Floats, rms
from thinfilm_core.errors import InputError, check_kind, checked_count, checked_items
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Stack, check_material
from thinfilm_core.specification.measurement import Measurement

_QUIETEST = 1e-5  # no instrument does better
# A misfit is over this rms and so many times the noise from point to point, or over the worst.
_POOR_RMS, _POOR_OVER_NOISE, _WORST_RMS = 0.003, 2.5, 0.03
_NOISY_RMS = 0.006  # more than a spectrophotometer's usual noise
_LEAST_FREEDOM = 0.1  # the share of the points that is left to show the noise
_CLEAR_K = 1e-4
# How nearly the rays must give the cone and the slit, rms: while a fit searches, and at its end.
ROUGH, FINE = 1e-3, 3e-5


class Observations:
    """At most `most` points in all, where `medium` and every one of `materials` have data."""

    def __init__(
        self,
        measurements: Iterable[Measurement],
        materials: Sequence[Material],
        most: int,
        medium: Material = AIR,
        instrument: Instrument = IDEAL,
    ) -> None:
        check_material("The incident medium", medium)
        check_kind("The instrument", instrument, Instrument)
        given = checked_items("The measurements", measurements, Measurement)
        checked_count("The number of measurements", len(given), 1, limits.MEASUREMENTS)
        self.medium, self.range_nm = medium, _common_range((*materials, medium))
        self.notes: list[str] = []
        self.measurements = tuple(self._covered(own, most // len(given)) for own in given)
        self.unknowns = InstrumentUnknowns(instrument, self.measurements)
        self.values: Floats = np.concatenate([own.values for own in self.measurements])
        self.wavelength_nm: Floats = np.concatenate([m.wavelength_nm for m in self.measurements])
        ends = np.cumsum([0, *(len(own.values) for own in self.measurements)]).tolist()
        self.parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._nodes, self._miss = Nodes(), 0.0
        # A derivative changes one unknown at a time, and most are not the instrument's.
        self._rays = lru_cache(maxsize=4)(self._new_rays)

    def _covered(self, measured: Measurement, most: int) -> Measurement:
        low, high = self.range_nm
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

    def through(self, instrument: Instrument) -> InstrumentRays:
        """Its rays for these points, as finely as `choose_rays` last chose."""
        return self._rays(instrument, self._nodes)

    def _new_rays(self, instrument: Instrument, nodes: Nodes) -> InstrumentRays:
        return InstrumentRays(self.measurements, instrument, nodes, self.medium, self.range_nm)

    def choose_rays(self, stack: Stack, instrument: Instrument, tolerance: float) -> None:
        """From now on, use as many rays as this stack needs in this instrument."""
        self._nodes, self._miss = nodes_for(
            stack, self.measurements, instrument, self.medium, self.range_nm, tolerance
        )

    def of(self, stack: Stack, instrument: Instrument) -> Floats:
        """What the instrument would show of the stack, at each point."""
        range_nm = _common_range((*stack.materials, self.medium))
        nodes, _ = nodes_for(stack, self.measurements, instrument, self.medium, range_nm, FINE)
        return InstrumentRays(self.measurements, instrument, nodes, self.medium, range_nm).of(stack)

    def noise(self, residual: Floats, fitted: float, white: bool = False) -> Floats:
        """For each point, the deviation that it counts with, after so many unknowns were fitted.

        Neighbouring errors that go together hold less information, so they count as larger, unless
        they are to be taken as `white`. They come of the model, which all measurements share, so
        one factor serves for all: else a fit would follow one measurement at the others' cost.
        """
        deviations, factors = np.empty(len(residual)), np.empty(len(residual))
        freedom = max(1 - fitted / len(residual), _LEAST_FREEDOM)
        for part in self.parts:
            own = residual[part]
            # However smooth it is, a measurement counts as three independent points or more.
            alike = 0.0 if white else min(_correlation(own), max(1 - 6 / len(own), 0))
            deviations[part] = rms(own) / np.sqrt(freedom)
            factors[part] = np.sqrt((1 + alike) / (1 - alike))
        return np.maximum(deviations * np.exp(np.log(factors).mean()), _QUIETEST, dtype=np.float64)

    def is_noise(self, residual: Floats) -> bool:
        """Whether no other solution could explain more of the measurements."""
        if rms(residual) < _QUIETEST:
            return True
        # Fringes that are finer than the points leave a large residual that only looks white.
        smooth = any(_correlation(residual[part]) for part in self.parts)
        return not smooth and rms(residual) < _POOR_RMS

    def misfits(self, residual: Floats) -> bool:
        """Whether what is left is large and smooth, and so is not noise."""
        for part in self.parts:
            own = residual[part]
            white = np.sqrt(np.mean(np.diff(own, 2) ** 2) / 6)
            if rms(own) > min(max(_POOR_RMS, _POOR_OVER_NOISE * white), _WORST_RMS):
                return True
        return False

    def cautions(self, residual: Floats) -> list[str]:
        """About the points, and about what a fit has left of them."""
        notes = list(self.notes)
        if self._miss > ROUGH / 10:
            notes.append(
                "The spectrum is much sharper than the cone or the bandwidth, so the fit follows "
                f"their blur only to {100 * self._miss:.1g} points rms."
            )
        if rms(residual) > _NOISY_RMS and not self.misfits(residual):
            notes.append(
                f"The {100 * rms(residual):.1f} points rms that are left were taken for noise. If "
                "the instrument is quieter than that, do not trust this fit, and measure in "
                "finer steps."
            )
        return notes

    def misfit_advice(self, stack: Stack) -> list[str]:
        """What the model may have left out."""
        advice = []
        if stack.plate is None and stack.substrate.index(self.wavelength_nm).imag.min() < _CLEAR_K:
            advice.append(
                "The substrate's back face is left out. If it is polished, the instrument saw it "
                "too: give the substrate's thickness."
            )
        if self.medium != AIR:
            advice.append(
                f"The light was taken to come from {self.medium.name}. If the part was measured "
                "in air, give air as the medium."
            )
        if not self.unknowns:
            advice.append("The instrument's cone, bandwidth and scales can be fitted too.")
        return advice


def _common_range(materials: Sequence[Material]) -> tuple[float, float]:
    lows, highs = zip(*(material.range_nm for material in materials), strict=True)
    return max(lows), min(highs)


def _correlation(residual: Floats) -> float:
    """Between neighbouring points; 0 if white noise could give as much, within two deviations."""
    alike = float(residual[1:] @ residual[:-1] / (residual @ residual + 1e-30))
    return alike if alike > 2 / np.sqrt(len(residual)) else 0.0
