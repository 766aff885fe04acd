"""Solving in a cone: how many fixed rays the solvers get, and what their proof then covers.

A solver needs the same rays for every design, while the evaluator refines a cone for each. So a
bound holds for those rays. It is claimed only while they agree with the evaluator on every design
that was checked, and the result says so. See docs/methods.md, "Cones".
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from thinfilm_core import limits
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.problem import Problem
from thinfilm_core.result import TOLERANCE, Result, without_proof
from thinfilm_core.solvers.exact.provers import obstacle_to_prover
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.suitability import obstacle_to_exact
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import Losses
from thinfilm_core.specification.light import SampledLight

# A proof's time grows with its rays. What needs more than these is most often a critical angle,
# which no count settles.
_ANGLE_COUNTS = (6, 8, 12, 16, 24, 32, 48, 64)
_RAYS_PER_ANGLE = 2  # s and p
_RANDOM_TRIALS = 4  # a spot check: each is evaluated over the whole cone before the solve begins
_MARGIN = 10  # the trial designs should agree this much better than a proof needs, for those unseen


class ConeSampling:
    """For a problem in a cone. Solvers work on `problem`; `reported` makes the user's result."""

    def __init__(self, asked: Problem, proving: bool) -> None:
        self._asked = self.problem = asked
        # Every progress report checks much the same designs.
        self._true_losses = cache(self._losses_in_the_whole_cone)
        self._error = cache(self._error_on_rays)
        if proving and _is_provable(asked):
            self.problem = self._with_enough_rays()

    def reported(self, result: Result) -> Result:
        """The result for the problem as asked. It keeps its proof only if the rays were enough."""
        result = replace(result, problem=self._asked)
        if result.bound is None and not result.proven_counts:
            return result
        checked = (*self._trial_designs, result.stack, *result.smaller)
        error = self._worst_error(self.problem, checked)
        if result.has_bound or result.proven_counts:  # a bound too weak to be shown needs no note
            result = replace(result, notes=(*result.notes, _note(self.problem, error)))
        return result if error <= TOLERANCE else without_proof(result)

    def _with_enough_rays(self) -> Problem:
        """The fewest rays that suit the trial designs with the margin; else the most that suit.

        If none suit them, it is the problem as asked: its proof will not be claimed.
        """
        fallback = self._asked
        for problem in self._with_ever_more_rays():
            error = self._worst_error(problem, self._trial_designs)
            if error <= TOLERANCE / _MARGIN:
                return problem
            if error <= TOLERANCE:
                fallback = problem
        return fallback

    def _with_ever_more_rays(self) -> Iterator[Problem]:
        """The problem with more and more rays, while a proof of it is within the limits."""
        asked, usual = self._asked, _most_angles(self._asked)
        points = max(len(asked.goals), len(asked.light.wavelength_nm) * len(asked.light.angles_deg))
        yield asked
        for count in (count for count in _ANGLE_COUNTS if count > usual):
            if _RAYS_PER_ANGLE * count * points > limits.SAMPLES:
                return
            finer = replace(asked, light=SampledLight.of(asked.light, count))
            if not _is_provable(finer):
                return
            yield finer

    def _worst_error(self, problem: Problem, stacks: Iterable[Stack]) -> float:
        return float(np.max([self._error(problem, stack) for stack in stacks]))

    @cached_property
    def _trial_designs(self) -> list[Stack]:
        """The quarter-wave stack, its layers at their thickest, and at a few random thicknesses."""
        baseline, random = rounded_baseline(self._asked), np.random.default_rng(0)
        stack = baseline.stack(self._asked)
        allowed = [self._asked.palette[c].thicknesses_nm for c in baseline.coatings]
        thinnest, thickest = np.array([(own[0], own[-1]) for own in allowed]).T
        drawn = (random.uniform(thinnest, thickest) for _ in range(_RANDOM_TRIALS))
        return [stack, *map(stack.with_thicknesses, (thickest, *drawn))]

    def _error_on_rays(self, problem: Problem, stack: Stack) -> float:
        """How far the problem's rays are off, in merit or worst use; relative above 1."""
        materials, rows = stack_rows(stack)
        on_rays = Judge(problem.goals, materials, stack.plate).on_grid(rows, stack.thicknesses_nm)
        pairs = zip(on_rays, self._true_losses(stack), strict=True)
        both = [(own, true) for own, true in pairs if own is not None and true is not None]
        return max(abs(own - true) / max(true, 1) for own, true in both)

    def _losses_in_the_whole_cone(self, stack: Stack) -> Losses:
        materials, rows = stack_rows(stack)
        goals = self._asked.goals
        values = Judge(goals, materials, stack.plate).values(rows, stack.thicknesses_nm)
        return goals.losses(goals.errors(values))


def _is_provable(problem: Problem) -> bool:
    return not (obstacle_to_exact(problem) or obstacle_to_prover(problem))


def _most_angles(problem: Problem) -> int:
    """The most fixed angles that any of the problem's cones has."""
    angles = np.unique(problem.goals.points.angle_deg).tolist()
    return max(problem.light.beam_size(angle, "unpolarized") for angle in angles) // _RAYS_PER_ANGLE


def _note(problem: Problem, error: float) -> str:
    rays = f"{_RAYS_PER_ANGLE * _most_angles(problem)} fixed rays"
    if error <= TOLERANCE:
        return (
            f"What is proven covers the cone as {rays}. On the designs checked, those give "
            f"the whole cone's score within {_in_decimals(TOLERANCE)}."
        )
    return (
        f"No proof or bound is claimed. The solver took the cone as {rays}, which miss a "
        f"design's score by up to {_in_decimals(error)}, as at a sharp resonance or a critical "
        "angle."
    )


def _in_decimals(value: float) -> str:
    """To one significant digit, as in 0.000001."""
    return np.format_float_positional(value, precision=1, fractional=False, trim="-")
