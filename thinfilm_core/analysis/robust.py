"""Moving a design to where the coater's errors cost least."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from thinfilm_core.analysis.expectation import ExpectedLoss
from thinfilm_core.analysis.tolerances import CoaterErrors
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import checked_count, checked_switch
from thinfilm_core.problem import Coating
from thinfilm_core.result import Progress, Result
from thinfilm_core.solvers.candidates import nearest_candidate
from thinfilm_core.solvers.tracker import Cancel

_RESTARTS = 12


def make_robust(
    result: Result,
    errors: CoaterErrors,
    *,
    continuous: bool = False,
    seed: int = 0,
    progress: Callable[[Progress[Result]], None] | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """Raise the expected score under `errors`, or with requirements the yield.

    It descends from the design and its runners-up.

    The thicknesses stay in the problem's sets, or with `continuous` anywhere in their range. Its
    trials are never those of `monte_carlo`, so that gives an independent check.
    """
    started, stack = time.perf_counter(), result.stack
    problem = result.problem.around(stack)
    if checked_switch("continuous", continuous):
        problem = replace(
            problem,
            coatings=tuple(map(_as_range, problem.coatings)),
            outer=tuple(map(_as_range, problem.outer)),
            inner=tuple(map(_as_range, problem.inner)),
        )
    design = nearest_candidate(problem, stack)
    coatings = [problem.palette[c] for c in design.coatings]
    random = np.random.default_rng([checked_count("The seed", seed, 0, 2**32 - 1), 1])
    expected, check = (ExpectedLoss(design, problem, errors, random) for _ in range(2))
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
        if found.sum() <= (problem.max_thickness_nm or np.inf) and check.prefers(found, best):
            best = found
    return outcome()


def _as_range(coating: Coating) -> Coating:
    low, high = coating.thicknesses_nm[0], coating.thicknesses_nm[-1]
    return Coating(coating.material, (low, high), continuous=True) if low < high else coating


def _descend(expected: ExpectedLoss, coatings: list[Coating], start: Floats) -> Floats:
    from scipy.optimize import minimize  # slow to import

    bounds = np.array([(c.thicknesses_nm[0], c.thicknesses_nm[-1]) for c in coatings])
    start = np.clip(start, *bounds.T)
    # In per cent of the loss, so that steps of 1 nm register.
    scale = 100 / max(abs(expected(start)[0]), 1e-6)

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
