"""Presolving and building a model, choosing its solver, and saying what each step proved."""

from thinfilm_core.errors import InputError
from thinfilm_core.problem import Problem
from thinfilm_core.result import TOLERANCE
from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.exact.proof import counterexample
from thinfilm_core.solvers.lane_check import lane_fault
from thinfilm_core.solvers.mip.formulations import formulate
from thinfilm_core.solvers.mip.gurobi import Gurobi, GurobiRefusedError
from thinfilm_core.solvers.mip.model import InterruptedBuildError, Model
from thinfilm_core.solvers.mip.model_size import sampled_problem, size_warning
from thinfilm_core.solvers.mip.presolve import Presolved, presolve_finely_enough
from thinfilm_core.solvers.mip.scaling import scaled
from thinfilm_core.solvers.mip.scip import Scip
from thinfilm_core.solvers.mip.supervisor import Supervisor
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.wording import SOLVER_NAMES

_TRUSTED_BOUND = 1e7  # times a tolerance of 1e-6, a "zero" copy can outweigh a real state
_AUDIT_S = 1.0
_LICENCE_WAIT_S = 10.0


def solve_mip(tracker: Tracker) -> None:
    """With requirements that no design in hand meets, first minimise their worst use."""
    by_merit, notes = tracker.by_merit, list(tracker.notes)
    _presolve_and_solve(tracker)
    if tracker.by_merit != by_merit and tracker.bound is None and not tracker.should_stop():
        tracker.notes = notes
        _presolve_and_solve(tracker)


def _presolve_and_solve(tracker: Tracker) -> None:
    problem, settings = tracker.problem, tracker.settings
    sampled, presolved = sampled_problem(problem, settings), None
    if absorbing := problem.absorbing_films:
        tracker.notes.append(
            f"The model ignores the absorption of {', '.join(m.name for m in absorbing)}. Its "
            "designs were scored again with it, so there is no proof or bound. The exact method "
            "counts it."
        )
    if settings.presolve and settings.warm_start and not tracker.should_stop():
        sampled, presolved = presolve_finely_enough(tracker, sampled)
    if presolved and presolved.best.losses.by_merit != tracker.by_merit:
        presolved = None  # its designs meet the requirements only on the model's samples
    tracker.model = None if sampled is problem else Scorer(sampled)
    if presolved:
        tracker.notes.append(presolved.sentence)
    if presolved and all(len(options) == 1 for options in presolved.options_left):
        tracker.notes.append("That leaves one design, so no MIP solver ran.")
        if not absorbing:
            tracker.tolerance = TOLERANCE
            tracker.tighten(max(presolved.excluded_bound, presolved.best.score))
        return
    try:
        _solve_model(tracker, sampled, presolved if presolved and presolved.removed else None)
    except InterruptedBuildError:
        tracker.notes.append("The solve ended while the model was being built; no MIP solver ran.")


def _solve_model(tracker: Tracker, sampled: Problem, presolved: Presolved | None) -> None:
    problem, settings = tracker.problem, tracker.settings
    tracker.phase = "Building the model"
    by_merit = tracker.by_merit
    formulation = formulate(sampled, settings.method, tracker.should_stop, presolved, by_merit)
    model, units, objective_unit = scaled(formulation.model)
    clear, fault = not problem.absorbing_films, lane_fault()
    trusted = clear and not fault and formulation.chain.layers.largest_entry <= _TRUSTED_BOUND
    if trusted:
        tracker.tolerance = max(settings.gap, TOLERANCE)
    elif fault:
        tracker.notes.append(
            f"On this machine {fault}. The presolve and the check of the solver's bound need "
            "them, so there is no proof or bound."
        )
    elif clear:
        tracker.notes.append(
            "The model's numbers span too wide a range for the solver's tolerances, so no proof "
            "or bound is taken from it."
        )
    start, before = (
        presolved.best if presolved else next(iter(tracker.pool), None),
        tracker.best_score,
    )
    values = start and formulation.variable_values(start.design) / units
    solver = _choose_solver(tracker, model)
    if values is not None:
        solver.start_from(values)
    tracker.solver, name = solver.name, SOLVER_NAMES[solver.name]
    tracker.phase = f"Solving with {name}"

    supervisor = Supervisor(tracker, formulation, objective_unit, trusted)
    if presolved:
        supervisor.reached = max(supervisor.reached, presolved.best.score)
        supervisor.excluded_bound = presolved.excluded_bound
    solved = supervisor.run(solver)
    if not solved and not tracker.failure:
        tracker.notes += size_warning(len(model.names))
    if tracker.by_merit != by_merit:
        return
    if start is not None:
        gain = tracker.best_score - before
        outcome = (
            f"improved on it by {gain * 100:.2g} points" if gain > 0 else "did not improve on it"
        )
        tracker.notes.append(f"{name} started from a design scoring {before:.2%} and {outcome}.")
    if solved and trusted and not _audit(tracker, sampled, supervisor.reached):
        tracker.set_bound(None)
        tracker.notes.append(
            "Rounding misled the solver: a design beats its bound, so no proof or bound is taken "
            "from it. The exact method is not affected."
        )
    elif trusted and not tracker.failure:
        tracker.notes += _what_was_proven(tracker, name, solved, presolved)


def _what_was_proven(
    tracker: Tracker, name: str, solved: bool, presolved: Presolved | None
) -> list[str]:
    designs = "what the presolve left" if presolved else "the whole model"
    if tracker.settings.method == "misocp":
        return [
            f"{name} {'solved' if solved else 'did not finish'} the relaxation of {designs}. Its "
            "value is only an upper bound; the reflectance shown is the design's true one."
        ]
    if not solved:
        return [f"{name} did not finish its proof for {designs}."]
    if tracker.model and tracker.result().status != "optimal":
        return [
            f"{name} finished, but its best design on the sampled wavelengths is worse over the "
            "whole band than the one shown. More samples would close that gap."
        ]
    return [f"{name} proved the bound for {designs}."]


def _audit(tracker: Tracker, sampled: Problem, reached: float) -> bool:
    """Whether a finished solver's bound stands. On very good mirrors it sometimes does not."""
    if tracker.bound is None:
        return False
    tracker.set_bound(max(tracker.bound, reached))
    if better := counterexample(sampled, tracker.by_merit, tracker.bound, _AUDIT_S):
        tracker.offer(better, "exact")
    return better is None


def _choose_solver(tracker: Tracker, model: Model) -> Gurobi | Scip:
    wanted = tracker.settings.solver
    if wanted != "scip":
        patience = tracker.seconds_left * (0.8 if wanted == "gurobi" else 0.25)
        try:
            return Gurobi(model, patience if wanted == "gurobi" else min(patience, _LICENCE_WAIT_S))
        except GurobiRefusedError as refusal:
            if wanted == "gurobi":
                raise InputError(f"Gurobi {refusal}. Choose the solver auto or scip.") from None
            tracker.notes.append(f"SCIP was used, because Gurobi {refusal}.")
    return Scip(model)
