"""What a coater's errors do to a design."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, checked_count, checked_number
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.spectra import Spectra, evaluate, spectra_of


@dataclass(frozen=True, kw_only=True)
class CoaterErrors:
    """Standard deviations of independent normal errors.

    Random errors are drawn for each layer. Systematic errors and the error of n are drawn once per
    run for each material, as a drifting calibration would cause them.
    """

    random_nm: float = 0.0
    random_percent: float = 0.0
    systematic_nm: float = 0.0
    systematic_percent: float = 0.0
    index_percent: float = 0.0

    def __post_init__(self) -> None:
        checked_number("The random error", self.random_nm, 0, 1000, "nm")
        checked_number("The systematic error", self.systematic_nm, 0, 1000, "nm")
        checked_number("The random error", self.random_percent, 0, 50, "per cent")
        checked_number("The systematic error", self.systematic_percent, 0, 50, "per cent")
        checked_number("The index error", self.index_percent, 0, 20, "per cent")


TYPICAL_ERRORS = CoaterErrors(random_nm=1.0, systematic_percent=1.0, index_percent=0.5)


class Trial(NamedTuple):
    """One coating run. A layer aimed at d comes out as max(gain * d + offset_nm, 0)."""

    evaluator: Evaluator
    gain: Floats
    offset_nm: Floats


@dataclass(frozen=True, eq=False)
class Tolerances:
    errors: CoaterErrors
    seed: int
    nominal: Spectra
    scores: Floats = field(repr=False)  # of each trial
    low: Floats = field(repr=False)  # at each wavelength, 90% of the trials lie between these
    high: Floats = field(repr=False)

    def yield_at(self, threshold: float) -> float:
        """The share of trials that score at least `threshold`."""
        return float(np.mean(self.scores >= threshold))


def default_pass_mark(score: float) -> float:
    """A round figure that allows a tenth more loss than the design has."""
    return max(math.floor((score - 0.1 * (1 - score)) * 1e4) / 1e4, 0.0)


def most_trials(stack: Stack, light: Light) -> int:
    return limits.TRIAL_WORK // (len(light.sample_weights) * (len(stack.layers) + 20))


def draw_trials(
    stack: Stack, light: Light, errors: CoaterErrors, count: int, random: np.random.Generator
) -> Iterator[Trial]:
    materials, rows = stack_rows(stack)
    inside = Evaluator(materials, light.samples)
    for _ in range(count):
        per_layer = random.standard_normal((2, len(rows)))
        per_material = random.standard_normal((3, len(materials) - 1))
        if errors.index_percent:
            change = np.append(np.maximum(errors.index_percent / 100 * per_material[2], -0.9), 0.0)
            inside = Evaluator(materials, light.samples, change)
        percent = (
            errors.random_percent * per_layer[0] + errors.systematic_percent * per_material[0, rows]
        )
        offset = errors.random_nm * per_layer[1] + errors.systematic_nm * per_material[1, rows]
        yield Trial(inside, 1 + percent / 100, offset)


def monte_carlo(
    stack: Stack, light: Light, errors: CoaterErrors, *, trials: int = 1000, seed: int = 0
) -> Tolerances:
    """Simulate coating runs. A seed gives the same errors to all stacks of the same materials."""
    trials = checked_count("The number of trials", trials, 1, limits.TRIALS)
    random = np.random.default_rng(checked_count("The seed", seed, 0, 2**32 - 1))
    if trials > (most := most_trials(stack, light)):
        raise InputError(
            f"{trials:,} trials of this many layers and samples would take too long. "
            f"Use at most {most:,}, or fewer angles."
        )
    _, rows = stack_rows(stack)
    aimed = stack.thicknesses_nm
    scores, curves = np.empty(trials), np.empty((trials, len(light.wavelength_nm)), np.float32)
    for i, trial in enumerate(draw_trials(stack, light, errors, trials, random)):
        thickness = np.maximum(trial.gain * aimed + trial.offset_nm, 0)
        spectra = spectra_of(trial.evaluator, rows, thickness, light)
        scores[i], curves[i] = spectra.score, spectra.reflectance
    low, high = np.quantile(curves, [0.05, 0.95], axis=0, overwrite_input=True).astype(np.float64)
    return Tolerances(errors, seed, evaluate(stack, light), scores, low, high)


def sensitivity(stack: Stack, light: Light, errors: CoaterErrors) -> Floats:
    """For each layer, the most that the score falls if that layer alone is off by one deviation.

    A derivative would not do: at an optimum it is zero for every layer.
    """
    materials, rows = stack_rows(stack)
    inside, aimed = Evaluator(materials, light.samples), stack.thicknesses_nm
    if 2 * len(rows) > most_trials(stack, light):
        raise InputError(
            "Ranking this many layers would take too long. Use fewer wavelengths or angles."
        )
    relative = np.hypot(errors.random_percent, errors.systematic_percent) / 100
    deviation = np.hypot(np.hypot(errors.random_nm, errors.systematic_nm), relative * aimed)

    def score(change: Floats) -> float:
        return spectra_of(inside, rows, np.maximum(aimed + change, 0), light).score

    worst = [min(score(change), score(-change)) for change in np.diag(deviation)]
    return np.maximum(score(0 * aimed) - np.array(worst), 0.0)
