"""The high and the low index that a filter is made of, as the light of its passband sees them."""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.search.cavities.passband import Passband, passband_of

HIGH, LOW = range(2)
_MOST_K_OVER_N = 2e-3  # light crosses a spacer tens of times, so a cavity needs clear films
_LEAST_CONTRAST = 1.05  # under this, a mirror alone would take hundreds of layers
_WIDEST_SHARE = 1 / 3  # of the mirrors' stop band; a wider passband has no cavities to speak of
_ROUNDING = 0.01  # of a quarter wave: a limit that was meant to be a whole number of them
_TINY = 1e-30  # at a critical angle, a film has no admittance and no phase


class Pair(NamedTuple):
    """Tuples are [HIGH, LOW]. Admittances are relative to the incident medium's."""

    coatings: tuple[int, int]  # positions in the palette
    quarter_wave_nm: tuple[float, float]
    thickest: tuple[int, int]  # the most whole quarter waves that a layer may have
    log_admittance: tuple[float, float]
    log_substrate: float
    group_over_phase: float  # of the index: dispersion narrows a passband by this factor

    @property
    def contrast(self) -> float:
        """ρ: the high admittance over the low."""
        return math.exp(self.log_admittance[HIGH] - self.log_admittance[LOW])

    @property
    def mirror_edge(self) -> float:
        """The detuning at which the stop band of a quarter-wave mirror ends."""
        return 2 / math.pi * math.asin((self.contrast - 1) / (self.contrast + 1))


def narrow_filter(problem: Problem) -> tuple[Passband, Pair] | None:
    """None unless the problem asks for a passband that cavities of its coatings can make."""
    passband = passband_of(problem)
    pair = _pair_for(problem, passband) if passband else None
    return (passband, pair) if passband and pair else None


def _pair_for(problem: Problem, passband: Passband) -> Pair | None:
    """The clear coatings of greatest contrast. None if their cavities cannot make this passband."""
    count = len(problem.coatings)
    if count != 2 and not (problem.up_to or problem.free_order):
        return None  # they must take turns, all of them
    log_admittance, turns_per_nm = _optics(problem, passband, passband.centre_nm)
    decay, phase = turns_per_nm[:count].imag, turns_per_nm[:count].real
    clear = sorted(np.flatnonzero(decay < _MOST_K_OVER_N * phase), key=lambda c: log_admittance[c])
    if not clear:
        return None
    high, low = int(clear[-1]), int(clear[0])

    high_nm, low_nm = (float(1 / (4 * phase[c])) for c in (high, low))
    most_high, most_low = problem.thickest_nm[high] / high_nm, problem.thickest_nm[low] / low_nm
    pair = Pair(
        coatings=(high, low),
        quarter_wave_nm=(high_nm, low_nm),
        thickest=(int(most_high + _ROUNDING), int(most_low + _ROUNDING)),
        log_admittance=(float(log_admittance[high]), float(log_admittance[low])),
        log_substrate=float(log_admittance[-1]),
        group_over_phase=float(_group_over_phase(problem, passband)[[high, low]].mean()),
    )
    has_spacers = min(pair.thickest) >= 1 and max(pair.thickest) >= 2
    is_narrow = max(passband.pass_edge / _WIDEST_SHARE, passband.stop_edge) < pair.mirror_edge
    return pair if pair.contrast > _LEAST_CONTRAST and has_spacers and is_narrow else None


def _optics(problem: Problem, passband: Passband, wavelength_nm: float) -> tuple[Floats, Complexes]:
    """[material]: the logarithm of its admittance, and its turns of phase per nm.

    Both are means over s and p. `Waves` holds the inverse of p's admittance, so that is undone.
    """
    rays = passband.light.at(np.array([wavelength_nm])).samples
    waves = Evaluator(problem.materials, rays).waves
    log_admittance = np.log(np.abs(waves.admittance) + _TINY) * np.where(rays.is_p, -1, 1)
    return log_admittance.mean(axis=1), waves.turns_per_nm.mean(axis=1)


def _group_over_phase(problem: Problem, passband: Passband) -> Floats:
    """[material]: d ln(phase) / d ln(frequency), between the centre and the nearest blocking."""
    detuning = passband.blocked[np.abs(passband.blocked).argmin()]
    at_centre, beside = (
        np.abs(_optics(problem, passband, nm)[1]) + _TINY
        for nm in (passband.centre_nm, float(passband.wavelength_nm(detuning)))
    )
    return np.asarray(np.log(beside / at_centre) / math.log1p(detuning))
