"""Building a model, choosing its solver, and supervising the solve."""

import threading
from concurrent.futures import Future, wait
from dataclasses import replace

from thinfilm_core.errors import InputError
from thinfilm_core.optics.evaluator import evaluate
from thinfilm_core.optics.light import Light
from thinfilm_core.result import TOLERANCE
from thinfilm_core.solvers.exact.proof import counterexample
from thinfilm_core.solvers.mip.formulations import Formulation, formulate
from thinfilm_core.solvers.mip.gurobi import Gurobi, GurobiRefusedError
from thinfilm_core.solvers.mip.instance import model_light, size_warnings
from thinfilm_core.solvers.mip.model import Feed, InterruptedBuildError, Model
from thinfilm_core.solvers.mip.scip import Scip
from thinfilm_core.solvers.tracker import Tracker

_GRACE_S = 1.0  # for a solver that is inside a long LP solve when told to stop
_TRUSTED_BOUND = 1e7  # times a tolerance of 1e-6, a "zero" copy can outweigh a real state
_NUMERICAL_SLIP = 1e-5
_AUDIT_S = 1.0


def solve_mip(tracker: Tracker) -> None:
    problem, settings = tracker.problem, tracker.settings
    light = model_light(problem, settings)
    if light != problem.light:
        tracker.model_light = light
    if absorbing := problem.absorbing_films:
        tracker.notes.append(
            f"The model ignores the absorption of {', '.join(m.name for m in absorbing)}. Its "
            "designs were scored again with it, so there is no proof or bound. The exact method "
            "counts it."
        )
    tracker.phase = "Building the model"
    try:
        formulation = formulate(problem, light, settings.method, tracker.should_stop)
        solver = _choose_solver(tracker, formulation.model)
    except InterruptedBuildError:
        tracker.notes.append("The solve ended while the model was being built; no MIP solver ran.")
        return
    trusted = not absorbing and formulation.chain.largest_bound <= _TRUSTED_BOUND
    if trusted:
        tracker.tolerance = max(settings.gap, TOLERANCE)
    elif not absorbing:
        tracker.notes.append(
            "The model's numbers span too wide a range for the solver's tolerances, so no proof "
            "or bound is taken from it."
        )
    tracker.notes += size_warnings(problem, settings)
    start = tracker.pool[0] if tracker.pool else None
    if start is not None:
        solver.start_from(formulation.values(start.design))
    tracker.solver = solver.name
    tracker.phase = f"Solving with {'SCIP' if solver.name == 'scip' else 'Gurobi'}"
    solved = _supervise(tracker, solver, formulation, light, trusted)

    if start is not None:
        gain = tracker.best_score - start.score
        outcome = (
            f"improved on it by {gain * 100:.2g} points" if gain > 0 else "did not improve on it"
        )
        tracker.notes.append(
            f"The solver started from a design scoring {start.score:.2%} and {outcome}."
        )
    if solved and trusted and not _audit(tracker, light):
        trusted, tracker.bound = False, None
        tracker.notes.append(
            "Rounding misled the solver: a design beats its bound, so no proof or bound is taken "
            "from it. The exact method is not affected."
        )
    if settings.method == "misocp" and trusted:
        tracker.notes.append(
            f"The relaxation was {'solved' if solved else 'not solved to the end'}. Its value is "
            "only an upper bound; the reflectance shown is the design's true one."
        )
    elif solved and trusted and tracker.model_light and tracker.result().status != "optimal":
        tracker.notes.append(
            "The solver finished, but its best design on the sampled wavelengths is worse over the "
            "whole band than the one shown. More samples would close that gap."
        )


def _audit(tracker: Tracker, light: Light) -> bool:
    """Whether a finished solver's bound stands. On very good mirrors it sometimes does not."""
    if tracker.bound is None:
        return False
    problem = replace(tracker.problem, light=light)
    scores = (evaluate(entry.design.stack(problem), light).score for entry in tracker.pool)
    tracker.bound = max(tracker.bound, *scores, 0)
    if better := counterexample(problem, tracker.bound, _AUDIT_S):
        tracker.offer(better, "exact")
    return better is None


def _choose_solver(tracker: Tracker, model: Model) -> Gurobi | Scip:
    wanted = tracker.settings.solver
    if wanted != "scip":
        try:
            return Gurobi(model)
        except GurobiRefusedError as refusal:
            if wanted == "gurobi":
                raise InputError(f"Gurobi {refusal}. Choose the solver auto or scip.") from None
            tracker.notes.append(f"SCIP was used, because Gurobi {refusal}.")
    return Scip(model)


def _supervise(
    tracker: Tracker, solver: Gurobi | Scip, formulation: Formulation, light: Light, trusted: bool
) -> bool:
    """Run the solver on a thread of its own, passing on what it finds. True if it finished."""
    settings, feed = tracker.settings, Feed(formulation.chain.binaries)
    # Half the gap, so that the solver's tolerances cannot take the true one past the stated one.
    options = (
        max(tracker.seconds_left, 0),
        settings.gap / 2,
        settings.seed % 2**30,
        tracker.threads,
    )
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            solver.run(feed, *options)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="mip-solver", daemon=True)
    thread.start()
    give_up_s, finished = None, False
    reached = max(
        (evaluate(e.design.stack(tracker.problem), light).score for e in tracker.pool), default=0
    )
    try:
        while not finished and (give_up_s is None or tracker.seconds < give_up_s):
            finished = bool(wait([outcome], timeout=0.05).done)
            while feed.solutions:
                design = formulation.chain.design(feed.solutions.pop(0))
                tracker.offer(design, solver.name)
                reached = max(reached, evaluate(design.stack(tracker.problem), light).score)
            bound = formulation.score(feed.bound)
            if trusted:
                # A "bound" that a known design beats shows numerical trouble, and proves nothing.
                says_something = bound < 1 or feed.solved
                holds = bound >= reached - _NUMERICAL_SLIP
                tracker.bound = min(bound, 1.0) if says_something and holds else None
            if not finished and tracker.should_stop():
                solver.interrupt()
                give_up_s = give_up_s or tracker.seconds + _GRACE_S
    except BaseException:
        if not outcome.done():
            solver.interrupt()
        raise
    if finished:
        thread.join()
    if finished and (error := outcome.exception()):
        tracker.bound = None
        tracker.notes.append(f"The solver failed ({error}); the best design so far is kept.")
    return feed.solved
