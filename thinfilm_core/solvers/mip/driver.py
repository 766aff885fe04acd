"""A MIP method from start to end, with notes on what it proved: docs/methods.md, "Solving"."""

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

# A binary counts as 0 within 1e-6, so with larger boxes a "zero" copy can outweigh a real state.
_LARGEST_TRUSTED_ENTRY = 1e7
_BOUND_CHECK_S = 1.0  # brief, as it only looks for a counterexample and proves nothing
# The wait for a licence server, as a share of the time left: most of it if only Gurobi will do, and
# else little, so that SCIP has the rest. The figures are rules of thumb.
_GUROBI_WAIT_SHARE, _AUTO_WAIT_SHARE, _AUTO_WAIT_S = 0.8, 0.25, 10.0


def solve_mip(tracker: Tracker) -> None:
    """Minimise the worst use until a design meets the requirements, and then the merit."""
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
        tracker.notes.append(presolved.note)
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
    """Build the model, run a solver from the best design in hand, and note the outcome."""
    settings, by_merit = tracker.settings, tracker.by_merit
    tracker.phase = "Building the model"
    formulation = formulate(sampled, settings.method, tracker.should_stop, presolved, by_merit)
    model, units, objective_unit = scaled(formulation.model)
    if trusted := _can_trust_bound(tracker, formulation.chain.transitions.largest_entry):
        tracker.tolerance = max(settings.gap, TOLERANCE)

    start = presolved.best if presolved else next(iter(tracker.pool), None)
    values = None if start is None else formulation.variable_values(start.design) / units
    before, solver = tracker.best_score, _choose_solver(tracker, model)
    if values is not None:
        solver.start_from(values)
    tracker.solver, name = solver.name, SOLVER_NAMES[solver.name]
    tracker.phase = f"Solving with {name}"
    supervisor = Supervisor(tracker, formulation, objective_unit, presolved)
    solved = supervisor.run(solver, take_bound=trusted)

    if not solved and not tracker.failure:
        tracker.notes += size_warning(len(model.names))
    if tracker.by_merit != by_merit:  # the requirements are now met, and `solve_mip` goes on
        return
    if start is not None:
        tracker.notes.append(_note_on_gain(name, before, tracker.best_score - before))
    if trusted and solved and not _bound_holds(tracker, sampled, supervisor.best_score):
        tracker.set_bound(None)
        tracker.notes.append(
            "Rounding misled the solver: a design beats its bound, so no proof or bound is taken "
            "from it. The exact method is not affected."
        )
    elif trusted and not tracker.failure:
        tracker.notes.append(_note_on_proof(tracker, solved, presolved))


def _can_trust_bound(tracker: Tracker, largest_entry: float) -> bool:
    """Whether a solver's bound may be reported. If not, the notes say why."""
    if fault := lane_fault():
        tracker.notes.append(
            f"On this machine {fault}. The presolve and the check of the solver's bound need "
            "them, so there is no proof or bound."
        )
    if fault or tracker.problem.absorbing_films:  # the absorption has its note already
        return False
    if largest_entry > _LARGEST_TRUSTED_ENTRY:
        tracker.notes.append(
            "The model's numbers span too wide a range for the solver's tolerances, so no proof "
            "or bound is taken from it."
        )
    return largest_entry <= _LARGEST_TRUSTED_ENTRY


def _choose_solver(tracker: Tracker, model: Model) -> Gurobi | Scip:
    wanted, seconds_left = tracker.settings.solver, tracker.seconds_left
    try:
        if wanted == "gurobi":
            return Gurobi(model, _GUROBI_WAIT_SHARE * seconds_left)
        if wanted == "auto":
            return Gurobi(model, min(_AUTO_WAIT_SHARE * seconds_left, _AUTO_WAIT_S))
    except GurobiRefusedError as refusal:
        if wanted == "gurobi":
            raise InputError(f"Gurobi {refusal}. Choose the solver auto or scip.") from None
        tracker.notes.append(f"SCIP was used, because Gurobi {refusal}.")
    return Scip(model)


def _bound_holds(tracker: Tracker, sampled: Problem, best_score: float) -> bool:
    """Look for a design above a finished solver's bound, and keep it if there is one.

    On very good mirrors there sometimes is. `best_score` is the best known on the model's samples.
    """
    if tracker.bound is None:
        return False
    tracker.set_bound(max(tracker.bound, best_score))
    if better := counterexample(sampled, tracker.by_merit, tracker.bound, _BOUND_CHECK_S):
        tracker.offer(better, "exact")
    return better is None


def _note_on_gain(name: str, before: float, gain: float) -> str:
    outcome = f"improved on it by {gain * 100:.2g} points" if gain > 0 else "did not improve on it"
    return f"{name} started from a design scoring {before:.2%} and {outcome}."


def _note_on_proof(tracker: Tracker, solved: bool, presolved: Presolved | None) -> str:
    name = SOLVER_NAMES[tracker.solver]
    designs = "what the presolve left" if presolved else "the whole model"
    if tracker.settings.method == "misocp":
        return (
            f"{name} {'solved' if solved else 'did not finish'} the relaxation of {designs}. Its "
            "value is only an upper bound; the reflectance shown is the design's true one."
        )
    if not solved:
        return f"{name} did not finish its proof for {designs}."
    if tracker.model and tracker.result().status != "optimal":
        return (
            f"{name} finished, but its best design on the sampled wavelengths is worse over the "
            "whole band than the one shown. More samples would close that gap."
        )
    return f"{name} proved the bound for {designs}."
