"""The vector operations' self-check, and what is claimed on a machine that fails it."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from distributed import Client
from numba.extending import is_jitted

from tests.helpers import mirror, specified
from tests.solvers.test_cluster import local_cluster
from thinfilm_core import Settings, solve, sweep
from thinfilm_core.compiled import inline
from thinfilm_core.solvers import lane_check, lanes, methods
from thinfilm_core.solvers.exact.proof import counterexample
from thinfilm_core.solvers.lane_check import FaultyLanesError, lane_fault
from thinfilm_core.solvers.lanes import compress

FEW = ("TiO2-rutile@30:90:20", "MgF2@60:180:40")
PROBLEM = mirror("Mo", "500,570", 2, *FEW)
COLD = Settings(method="exact", warm_start=False, time_limit_s=300)


def break_the_reference(substitute=setattr):
    """To the check, this is the same as a wrong `compress`."""
    by_numpy = lane_check._others_by_numpy

    def shifted(given):
        answers = by_numpy(given)
        return answers._replace(compress=np.roll(answers.compress, 1))

    substitute(lane_check, "_others_by_numpy", shifted)
    lane_fault.cache_clear()
    methods._run_once.cache_clear()


@pytest.fixture(autouse=True)
def checked_anew():
    lane_fault.cache_clear()
    yield
    lane_fault.cache_clear()
    methods._run_once.cache_clear()


@pytest.fixture
def faulty(monkeypatch):
    break_the_reference(monkeypatch.setattr)


def test_this_machine_passes():
    assert lane_fault() is None


def test_every_operation_is_checked():
    operations = {
        name
        for name, value in vars(lanes).items()
        if not name.startswith("_") and (is_jitted(value) or isinstance(value, type(compress)))
    }
    assert "compress" in operations
    checks = lane_check._by_lanes, lane_check._others_by_lanes
    assert operations <= {name for check in checks for name in check.py_func.__code__.co_names}


def test_a_wrong_operation_is_found_and_named(monkeypatch):
    @inline
    def misplaced(values, mask):
        return compress(values, mask >> 1)

    monkeypatch.setattr(lanes, "compress", misplaced)
    monkeypatch.setattr(lanes, "largest", lanes.total)
    for check in ("_by_lanes", "_others_by_lanes"):
        monkeypatch.setattr(lane_check, check, numba.njit(getattr(lane_check, check).py_func))
    assert lane_fault().endswith("(compress, largest)")


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize(
    "problem",
    [
        PROBLEM,
        replace(PROBLEM, up_to=True),
        specified("Mo", "R 500,570 >= 70%", 3, *FEW, up_to=True, fewest=True),
    ],
)
def test_a_faulty_machine_gives_a_design_and_no_proof(method, problem, faulty):
    result = solve(problem, Settings(method=method, iterations=2))
    assert (result.status, result.proven_counts) == ("feasible", 0)
    assert result.objective == pytest.approx(problem.score(result.stack))
    assert "on this machine the compiled vector operations fail" in result.notes[-1]
    # What is left is the bound for any thicknesses, which numpy computes.
    ranges = [replace(c, thicknesses_nm=(10, 200), continuous=True) for c in problem.coatings]
    assert result.bound == solve(replace(problem, coatings=ranges), Settings(iterations=1)).bound


@pytest.mark.parametrize("warm_start", [False, True])
def test_a_faulty_machine_neither_presolves_nor_vouches_for_a_solver(warm_start, faulty):
    settings = Settings(method="misocp-exact", solver="scip", warm_start=warm_start, iterations=2)
    result = solve(PROBLEM, settings)
    assert (result.status, result.bound, result.solver) == ("feasible", None, "scip")
    assert "fail their self-check (compress)" in result.notes[0]
    with pytest.raises(FaultyLanesError):
        counterexample(PROBLEM, True, 0.5, 1.0)


def test_a_clusters_workers_check_themselves():
    with local_cluster(1) as cluster, Client(cluster, set_as_default=False) as client:
        client.run(break_the_reference)
        settings = replace(COLD, scheduler=cluster.scheduler_address)
        proof, (point,) = solve(PROBLEM, settings), sweep([PROBLEM], settings)
    assert (proof.status, point.status) == ("feasible", "feasible")
    assert "on a worker of the cluster" in proof.notes[0]
    assert "self-check" in point.notes[0]
    assert solve(PROBLEM, COLD).status == "optimal"
