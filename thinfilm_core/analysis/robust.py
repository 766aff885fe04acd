"""Moving a design to where the coater's errors cost least."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thinfilm_core.analysis.tolerances import CoaterErrors, draw_trials
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import checked_count, checked_switch
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.problem import Coating, Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.solvers.search.descent import loss_and_slopes
from thinfilm_core.solvers.search.tables import SampleSource, scratch_for
from thinfilm_core.solvers.tracker import Cancel

_TRIAL_PAIRS = 256
_SAMPLES_PER_TRIAL = 256
_RESTARTS = 12


class _ExpectedLoss:
    """The mean loss over fixed trials, each on samples of its own, and its gradient."""

    def __init__(
        self, stack: Stack, problem: Problem, errors: CoaterErrors, random: np.random.Generator
    ) -> None:
        self._rows = stack_rows(stack)[1]
        self._scratch = scratch_for(problem, 1, _SAMPLES_PER_TRIAL)
        self._samples, gains, offsets = [], [], []
        for trial in draw_trials(stack, problem.light, errors, _TRIAL_PAIRS, random):
            source = SampleSource(problem, trial.evaluator.waves)
            # Each error is paired with its opposite, so that the trials' own mean shifts nothing.
            self._samples += 2 * [source.draw(_SAMPLES_PER_TRIAL, random.random())]
            gains += [trial.gain, 2 - trial.gain]
            offsets += [trial.offset_nm, -trial.offset_nm]
        self._gains, self._offsets = np.array(gains), np.array(offsets)

    def __call__(self, aimed: Floats) -> tuple[float, Floats]:
        losses, gradient = self._by_trial(aimed)
        return float(losses.mean()), gradient

    def prefers(self, new: Floats, old: Floats) -> bool:
        """Whether `new` is better by more than twice the standard error of the difference."""
        gains = (self._by_trial(old)[0] - self._by_trial(new)[0]).reshape(-1, 2).mean(axis=1)
        return bool(gains.mean() > 2 * gains.std() / np.sqrt(len(gains)) + 1e-7)

    def _by_trial(self, aimed: Floats) -> tuple[Floats, Floats]:
        made = np.maximum(self._gains * aimed + self._offsets, 0)
        gradients = np.empty_like(made)
        losses = [
            loss_and_slopes(samples, self._scratch, self._rows, thickness, gradient)
            for samples, thickness, gradient in zip(self._samples, made, gradients, strict=True)
        ]
        return np.array(losses), (gradients * self._gains * (made > 0)).mean(axis=0)


def make_robust(
    result: Result,
    errors: CoaterErrors,
    *,
    continuous: bool = False,
    seed: int = 0,
    progress: Callable[[Progress[Result]], None] | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """Raise the expected score under `errors`, by descent from the design and its runners-up.

    The thicknesses stay in the problem's sets, or with `continuous` anywhere in their range. Its
    trials are never those of `monte_carlo`, so that gives an independent check.
    """
    started, stack = time.perf_counter(), result.stack
    problem = result.problem.around(stack)
    if checked_switch("continuous", continuous):
        problem = replace(problem, coatings=tuple(map(_as_range, problem.coatings)))
    by_material = {coating.material: coating for coating in problem.coatings}
    coatings = [by_material[layer.material] for layer in stack.layers]
    random = np.random.default_rng([checked_count("The seed", seed, 0, 2**32 - 1), 1])
    expected, check = (_ExpectedLoss(stack, problem, errors, random) for _ in range(2))
    materials = [layer.material for layer in stack.layers]
    starts = [
        s.thicknesses_nm
        for s in (stack, *result.runners_up)
        if [x.material for x in s.layers] == materials
    ]
    best = stack.thicknesses_nm

    def outcome() -> Result:
        made = Result.unsolved(stack.with_thicknesses(best), problem, "robust")
        return replace(made, solver="thinfilm", seconds=time.perf_counter() - started)

    for attempt in range(_RESTARTS):
        if progress:
            progress(
                Progress(
                    "Making it robust",
                    time.perf_counter() - started,
                    attempt / _RESTARTS,
                    outcome(),
                )
            )
        if cancel and cancel.is_set():
            return replace(outcome(), status="cancelled")
        start = (
            starts[attempt] if attempt < len(starts) else best * random.normal(1, 0.1, len(best))
        )
        found = _descend(expected, coatings, start)
        if check.prefers(found, best):
            best = found
    return outcome()


def _as_range(coating: Coating) -> Coating:
    low, high = coating.thicknesses_nm[0], coating.thicknesses_nm[-1]
    return Coating(coating.material, (low, high), continuous=True) if low < high else coating


def _descend(expected: _ExpectedLoss, coatings: list[Coating], start: Floats) -> Floats:
    from scipy.optimize import minimize  # slow to import

    bounds = np.array([(c.thicknesses_nm[0], c.thicknesses_nm[-1]) for c in coatings])
    start = np.clip(start, *bounds.T)
    scale = 100 / max(
        expected(start)[0], 1e-6
    )  # per cent of the loss, so that steps of 1 nm register

    def scaled(aimed: Floats) -> tuple[float, Floats]:
        loss, gradient = expected(aimed)
        return loss * scale, gradient * scale

    relaxed = minimize(
        scaled,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxfun": 60, "ftol": 1e-5},
    ).x
    aimed = np.array([c.nearest(round(d, 2)) for c, d in zip(coatings, relaxed, strict=True)])
    least = expected(aimed)[0]
    for i, coating in enumerate(coatings):
        at = 0 if coating.continuous else coating.thicknesses_nm.index(aimed[i])
        for neighbour in (
            () if coating.continuous else coating.thicknesses_nm[max(at - 1, 0) : at + 2]
        ):
            tried = aimed.copy()
            tried[i] = neighbour
            if neighbour != aimed[i] and (loss := expected(tried)[0]) < least:
                aimed, least = tried, loss
    return aimed
