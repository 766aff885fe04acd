from dataclasses import replace

import pytest

from tests.helpers import all_stacks, mirror, random_problem
from tests.solvers.mip.test_mip import needs_gurobi
from thinfilm_core import Settings, evaluate, solve
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers.candidates import nearest_candidate
from thinfilm_core.solvers.exact.grid_prover import GridProver
from thinfilm_core.solvers.mip.presolve import presolve
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.tracker import Tracker

SCIP = Settings(method="miqcp", solver="scip", time_limit_s=600)


def ranked(problem):
    scored = [(evaluate(s, problem.light).score, s) for s in all_stacks(problem)]
    return [(v, nearest_candidate(problem, s)) for v, s in sorted(scored, key=lambda x: -x[0])]


@pytest.mark.parametrize("seed", range(25))
def test_only_options_of_designs_below_the_pool_are_removed(seed):
    problem = random_problem(seed + 300, most_designs=600)
    tracker = Tracker(problem, replace(SCIP, pool_size=1 + seed % 10))
    tracker.offer(rounded_baseline(problem), "quarter-wave")
    found, designs = presolve(tracker, problem), ranked(problem)
    assert found.complete
    best = [score for score, _ in designs[: len(found.pool)]]
    assert [entry.score for entry in found.pool] == pytest.approx(best, abs=1e-6)
    for score, design in designs:
        kept = all(o in left for o, left in zip(design.options, found.options_left, strict=True))
        assert kept or score <= found.excluded_bound


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", MIP_METHODS)
def test_the_reduced_model_bounds_the_whole_problem(method, seed):
    problem = random_problem(seed + 400, clear=True, most_designs=600)
    result = solve(problem, replace(SCIP, method=method, pool_size=1 + seed, iterations=1))
    best = ranked(problem)[0][0]
    assert result.bound >= best - 1e-7
    assert result.objective == pytest.approx(best, abs=1e-6)
    assert result.status == "optimal" or method == "misocp"


def test_an_unfinished_pass_removes_only_the_options_that_it_has_covered():
    problem = mirror("Mo", "450:650:50", 4)
    prover = GridProver(problem, by_merit=True)
    (part,) = (replace(p, shuffled=False) for p in prover.parts(1))
    assert [len(options) for options in prover.unexplored([part])] == [13, 24, 13, 24]
    part = replace(part, row=len(prover._prefixes) * 3 // 13 + 1)
    first, *others = prover.unexplored([part])
    assert sorted(first) == [(0, thickness) for thickness in range(50, 141, 10)]
    assert [len(options) for options in others] == [24, 13, 24]


def test_a_presolve_that_cannot_finish_says_so_and_claims_nothing():
    result = solve(mirror("Mo", "400:700:100", 16), replace(SCIP, time_limit_s=6, iterations=2))
    assert result.status == "feasible"
    assert "could not finish" in result.notes[0]


@pytest.mark.parametrize("method", ["miqcp", "misocp-exact"])
def test_the_default_problem_closes_and_says_who_did_what(method, six_layers):
    result = solve(six_layers.problem, replace(SCIP, method=method))
    assert (result.status, result.stack, result.solver) == ("optimal", six_layers.stack, "scip")
    assert "of the 111 layer options" in result.notes[0]
    assert result.notes[-1] == "SCIP proved the bound for what the presolve left."
    sampled = replace(result.problem, light=result.problem.light.at(result.samples_nm))
    assert result.bound >= solve(sampled, Settings(method="exact")).objective - 1e-7


@pytest.mark.parametrize("off", [{"presolve": False}, {"warm_start": False}])
def test_without_it_the_solver_gets_the_whole_model(off):
    result = solve(mirror("Mo", "570", 2), replace(SCIP, **off))
    assert result.notes[-1] == "SCIP proved the bound for the whole model."
    assert not any("resolve" in note for note in result.notes)


@needs_gurobi
def test_gurobi_takes_a_model_that_now_fits_its_licence():
    result = solve(mirror("Mo", "570", 6), replace(SCIP, solver="auto"))
    assert (result.solver, result.status) == ("gurobi", "optimal")
    assert "Optimal solution found" in result.solver_log
