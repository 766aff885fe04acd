"""`solve`, and the methods behind it. Each method takes a Tracker and offers designs to it."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from thinfilm_core.coater import TYPICAL_ERRORS
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import Plan, Step
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.result import TOLERANCE, Progress, Result
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.candidates import nearest_candidate
from thinfilm_core.solvers.cone_sampling import ConeSampling
from thinfilm_core.solvers.exact.interface_bound import least_errors
from thinfilm_core.solvers.exact.options import log_designs
from thinfilm_core.solvers.exact.proof import prove
from thinfilm_core.solvers.exact.provers import obstacle_to_prover, prover_for, suits_boxes
from thinfilm_core.solvers.exact.thresholds import ROUNDING
from thinfilm_core.solvers.for_monitor import search_with_plans
from thinfilm_core.solvers.for_yield import search_for_yield
from thinfilm_core.solvers.lane_check import lane_fault
from thinfilm_core.solvers.quarter_wave import ks_stack, rounded_baseline, spread_stack
from thinfilm_core.solvers.search.cavities.materials import narrow_filter
from thinfilm_core.solvers.search.engine import Search
from thinfilm_core.solvers.search.fast_path.objective import has_fast_path
from thinfilm_core.solvers.search.free_count import has_fast_count, search_for
from thinfilm_core.solvers.search.run_draws import draw_runs
from thinfilm_core.solvers.stages import Stages
from thinfilm_core.solvers.suitability import check_suitable, obstacle_to_exact
from thinfilm_core.solvers.tracker import Cancel, Tracker
from thinfilm_core.solvers.workers import open_workers
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.targets import Specification, Target

# Sizes of a problem, as log10 of its number of designs.
_QUICK_PROOF = 6.5  # over sooner than a second round of the search; each decade more buys two
_SEEN_WHOLE = 9  # once a search of so few has stalled, it has found the best
_PROOF_IN_REACH = 14  # beyond this, no time is kept back for one
_SHORTEST_SEARCH_S = 0.5
# The opening search's share of the time. More would seldom find better, and the proof needs it.
_SHARE_BEFORE_EXACT, _SHARE_BEFORE_AUTO_PROOF, _SHARE_BEFORE_MIP = 1 / 4, 1 / 3, 1 / 3
_MOST_BEFORE_MIP_S = 20
_SHARE_BEFORE_LONG_PROOF, _MOST_BEFORE_LONG_PROOF_S = 1 / 20, 10
_warming = threading.Lock()


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    progress: Callable[[Progress[Result]], None] | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """Design a coating.

    `progress` is called on this thread several times a second. Setting `cancel` (a
    `threading.Event`) ends the solve with the best design so far. Raises InputError if the method
    cannot take the problem, and NoDesignError if it ends without a design.
    """
    settings = settings or Settings()
    check_suitable(problem, settings)
    if settings.method == "quarter-wave":
        return _quarter_wave(problem, settings)
    if settings.scheduler is not None:
        with open_workers(settings.scheduler, 1):
            pass  # a wrong address is refused now, and not after the search
    compile_for(settings, problem)
    if problem.for_yield:
        needs_plans = problem.is_monitored or problem.deposited
        search = search_with_plans if needs_plans else search_for_yield
        return search(Stages(problem, settings, progress, cancel))
    if not problem.light.converges:
        return _run(problem, settings, progress, cancel)
    sampling = ConeSampling(problem, proving=settings.method != "search")

    def report(state: Progress[Result]) -> None:
        if progress:
            progress(replace(state, best=state.best and sampling.reported(state.best)))

    return sampling.reported(_run(sampling.problem, settings, progress and report, cancel))


def model_file(problem: Problem, settings: Settings, kind: str) -> bytes:
    """The whole model of a MIP method, before any presolve; `kind` is `lp` or `mps`."""
    from thinfilm_core.solvers.mip.export import exported  # SciPy's matrices are slow to import

    check_suitable(problem, settings)
    return exported(problem, settings, kind)


def _run(
    problem: Problem,
    settings: Settings,
    progress: Callable[[Progress[Result]], None] | None,
    cancel: Cancel | None,
) -> Result:
    tracker = Tracker(problem, settings, progress, cancel)
    if settings.start is not None:
        tracker.offer(nearest_candidate(problem, settings.start), "start")
    _METHODS[settings.method](tracker)
    return tracker.result()


def compile_for(settings: Settings, problem: Problem | None = None) -> None:
    """Compile the kernels, or load them from the cache, so that no solve's clock includes that."""
    with _warming:
        if settings.method in ("auto", "search") or (
            settings.warm_start and settings.method != "quarter-wave"
        ):
            if problem is None or has_fast_path(problem) or has_fast_count(problem):
                _run_once("fast path")
            if problem is not None and (narrow_filter(problem) or not has_fast_path(problem)):
                _run_once("newton")
        if problem is not None and problem.for_yield:
            _run_once("newton")
            draw_runs(problem, 4, np.random.default_rng(0))  # loads SciPy's sequences
            if problem.is_monitored:
                compile_monitor()
        elif settings.method in ("auto", "exact", *MIP_METHODS):
            if problem is None or settings.method in MIP_METHODS or not suits_boxes(problem):
                _run_once("grid")
            elif problem.up_to or not obstacle_to_prover(problem):
                _run_once("boxes")


@cache
def _run_once(engine: str) -> None:
    """On the smallest problem that reaches all of that engine's kernels."""
    film = Coating(Material.constant(2.0), (50.0, 90.0))
    problem = Problem(Material.constant(3 + 3j), Light((Band((500.0, 700.0)),)), 3, (film,))
    if engine == "newton":
        delay = Specification((Target("GD", Band((500.0, 700.0)), "aim", 1.0),))
        ranged = replace(film, continuous=True)
        problem = replace(problem, specification=delay, coatings=(ranged,))
    tracker = Tracker(problem, Settings(time_limit_s=3600, threads=1, iterations=1))
    if engine in ("fast path", "newton"):
        Search(tracker).run(lambda: False)
    elif not lane_fault():
        prover = prover_for(problem, by_merit=True, in_boxes=engine == "boxes")
        prover(prover.parts(1)[0], 1.0, math.inf)


@cache
def compile_monitor() -> None:
    """Like `compile_for`, for the optical monitor's kernels."""
    stack = Stack(Material.constant(1.5), (Layer(Material.constant(2.0), 30.0),))
    Process(stack, TYPICAL_ERRORS, plan=Plan((Step("level", 500),))).runs(1, 0)


def _search(tracker: Tracker) -> None:
    search = search_for(tracker)
    # Without a budget it runs to its time limit, unless it has long since seen all there is.
    small = tracker.settings.iterations is None and log_designs(tracker.problem) < _SEEN_WHOLE
    search.run(
        lambda: (
            (small and search.stalled and tracker.seconds > _SHORTEST_SEARCH_S)
            or (tracker.best_score > 1 - ROUNDING and not tracker.problem.fewest)
        )
    )


def _exact(tracker: Tracker) -> None:
    tracker.offer(rounded_baseline(tracker.problem), "quarter-wave")
    _bound_by_reach(tracker)
    search_on = None
    if tracker.settings.warm_start:
        # A good design speeds the proof up, but a small proof is over sooner than a long search.
        size = log_designs(tracker.problem)
        rounds = max(1, 2 * (size - _QUICK_PROOF)) if size < _PROOF_IN_REACH else math.inf
        search = search_for(tracker)
        with tracker.at_most(_SHARE_BEFORE_EXACT * tracker.seconds_left):
            search.run(lambda: search.rounds >= rounds or search.stalled or tracker.proven)
        search_on = partial(_search_on, tracker, search)
        _bound_by_reach(tracker)
    prove(tracker, only_within_reach=False, if_long=search_on)


def _auto(tracker: Tracker) -> None:
    search = search_for(tracker)
    _bound_by_reach(tracker)
    obstacle = obstacle_to_exact(tracker.problem)
    in_reach = not obstacle and log_designs(tracker.problem) < _PROOF_IN_REACH
    with tracker.at_most(_SHARE_BEFORE_AUTO_PROOF * tracker.seconds_left if in_reach else math.inf):
        search.run(lambda: search.stalled or tracker.proven)
    _bound_by_reach(tracker)  # again, in case the requirements have been met since
    if not obstacle:
        prove(tracker, only_within_reach=True, if_long=partial(_search_on, tracker, search))
    elif not tracker.proven:
        tracker.notes.append(f"There is no proof: the exact method {obstacle.reason}.")


def _search_on(tracker: Tracker, search: Search) -> None:
    """A stalled search can miss a narrow optimum, which no quick proof will now bring to light."""
    seconds = _SHARE_BEFORE_LONG_PROOF * tracker.settings.time_limit_s
    with tracker.at_most(min(seconds, _MOST_BEFORE_LONG_PROOF_S)):
        search.run(lambda: tracker.proven)


def _mip(tracker: Tracker) -> None:
    from thinfilm_core.solvers.mip.driver import solve_mip  # the solvers are slow to import

    if tracker.settings.warm_start:
        search = search_for(tracker)
        with tracker.at_most(min(_SHARE_BEFORE_MIP * tracker.seconds_left, _MOST_BEFORE_MIP_S)):
            search.run(lambda: search.stalled)
    solve_mip(tracker)


def _quarter_wave(problem: Problem, settings: Settings) -> Result:
    started = time.perf_counter()
    per_block = settings.layers_per_block
    stack = spread_stack(problem) if per_block is None else ks_stack(problem, per_block)
    result = Result.unsolved(stack, replace(problem, layers=len(stack.layers)), "quarter-wave")
    return replace(
        result, settings=settings, solver="thinfilm", seconds=time.perf_counter() - started
    )


def _bound_by_reach(tracker: Tracker) -> None:
    tracker.tolerance = TOLERANCE
    # It covers one face, and says nothing of the fewest layers.
    if not (tracker.problem.plate or tracker.problem.fewest):
        least = least_errors(tracker.problem, tracker.scorer.judge.evaluator.waves)
        ceiling = least.score_by(tracker.by_merit)
        tracker.tighten(ceiling + ROUNDING * max(1 - ceiling, 1))


_METHODS = {"auto": _auto, "search": _search, "exact": _exact} | dict.fromkeys(MIP_METHODS, _mip)
