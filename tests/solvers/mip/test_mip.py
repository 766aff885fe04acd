import contextlib
import itertools
import sys
import threading
from dataclasses import replace

import numpy as np
import pyscipopt
import pytest

from tests.helpers import (
    all_stacks,
    brute_force,
    coatings,
    light,
    mirror,
    random_problem,
    wait_until,
)
from thinfilm_core import (
    InputError,
    NoDesignError,
    Problem,
    Settings,
    evaluate,
    load_material,
    solve,
)
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.palette import BROAD_COATINGS
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers import model_file
from thinfilm_core.solvers.candidates import nearest_candidate
from thinfilm_core.solvers.mip import scip
from thinfilm_core.solvers.mip.formulations import denominator, denominator_forms, formulate
from thinfilm_core.solvers.mip.hyperplanes import extreme_points, hyperbola_hull, upper_planes
from thinfilm_core.solvers.mip.scaling import scaled
from thinfilm_core.solvers.mip.scip import Scip

COLD = Settings(time_limit_s=120, warm_start=False)
SMALL = ("TiO2-rutile@20:140:40", "MgF2@50:170:40")


def gurobi_is_licensed():
    try:
        import gurobipy
    except ImportError:
        return False
    try:
        gurobipy.Env(params={"OutputFlag": 0}).dispose()
    except gurobipy.GurobiError:
        return False
    return True


needs_gurobi = pytest.mark.skipif(not gurobi_is_licensed(), reason="Gurobi is absent or unlicensed")
SOLVERS = ["scip", pytest.param("gurobi", marks=needs_gurobi)]


def true_score(stack, light):
    """The spectra's mean, which is summed in another order than a solver's score."""
    return pytest.approx(evaluate(stack, light).score, abs=1e-14)


def check_against_brute_force(problem, settings):
    _, (best, _) = brute_force(problem)
    result = solve(problem, settings)
    assert result.objective == true_score(result.stack, problem.light)
    assert result.bound >= best - 1e-7
    if settings.method != "misocp":
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, abs=1e-6)
    return result


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", MIP_METHODS)
def test_both_solvers_on_two_layers(method, solver):
    result = check_against_brute_force(
        mirror("Mo", "570", 2), replace(COLD, method=method, solver=solver)
    )
    assert (result.method, result.solver, result.found_by) == (method, solver, solver)
    if method == "misocp":
        assert result.status == "feasible"
        assert result.bound > result.objective + 0.01


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("method", MIP_METHODS)
def test_weights_angles_and_free_order_match_brute_force(method, seed):
    problem = random_problem(seed, clear=True, most_designs=40)
    check_against_brute_force(problem, replace(COLD, method=method, solver="scip"))


def test_the_exact_engine_agrees_with_the_miqcp():
    problem = mirror("W", "450,650", 4, *SMALL)
    ours, theirs = (solve(problem, replace(COLD, method=method)) for method in ("exact", "miqcp"))
    assert ours.status == theirs.status == "optimal"
    assert ours.stack == theirs.stack


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", MIP_METHODS)
def test_every_design_is_feasible_so_every_bound_and_plane_is_valid(method, seed):
    problem = random_problem(seed + 50, clear=True, most_designs=200)
    built = formulate(problem, method, lambda: False)
    model, matrix = built.model, built.model.matrix()
    senses = np.array(model.senses)
    for stack in all_stacks(problem):
        x = built.variable_values(nearest_candidate(problem, stack))
        assert (x >= np.array(model.lower) - 1e-9).all()
        assert (x <= np.array(model.upper) + 1e-9).all()
        excess = matrix @ x - model.right_sides
        assert (excess[senses != ">"] < 1e-7).all()
        assert (excess[senses != "<"] > -1e-7).all()
        for _, products, linear, right in model.quadratics:
            assert (
                sum(c * x[a] * x[b] for c, a, b in products) + sum(c * x[a] for c, a in linear)
                > right - 1e-7
            )
        claimed = built.score(model.constant + sum(c * x[a] for a, c in model.objective.items()))
        true = evaluate(stack, problem.light).score
        assert claimed >= true - 1e-9 if method == "misocp" else claimed == pytest.approx(true)


def test_the_hull_gives_the_planes_of_trying_every_five_points():
    problem = mirror("Mo", "570", 3, *SMALL)
    box = formulate(problem, "misocp", lambda: False).chain.last_box
    points = extreme_points(box.low[0], box.high[0])
    form = denominator_forms(
        Evaluator([problem.substrate], problem.light.samples).waves.admittance[0]
    )[0]
    values, rows = denominator(form, points), np.column_stack([points, np.ones(len(points))])
    fives = np.array(list(itertools.combinations(range(len(points)), 5)))
    fives = fives[np.abs(np.linalg.det(rows[fives])) > 1e-3]
    planes = np.linalg.solve(rows[fives], values[fives][..., None])[..., 0]
    planes = planes[(planes @ rows.T >= values - 1e-7).all(axis=1)]
    slopes, intercepts = upper_planes(points, values)
    inside = np.random.default_rng(0).dirichlet(np.full(len(points), 0.2), 300) @ rows
    assert (inside[:, :4] @ slopes.T + intercepts).min(axis=1) == pytest.approx(
        (inside @ planes.T).min(axis=1), abs=1e-5
    )


@pytest.mark.parametrize(
    ("product", "low", "high", "corners"),
    [
        (1, [-2, -4], [2, 4], {(0.25, 4), (2, 0.5), (-0.25, -4), (-2, -0.5)}),  # polytope case
        (1, [0.25, 0], [4, 9], {(0.25, 4), (4, 0.25), (0.25, 1.75), (1.75, 0.25)}),  # cone case
        (-1, [-4, 0], [-0.25, 9], {(-0.25, 4), (-4, 0.25), (-0.25, 1.75), (-1.75, 0.25)}),
        (9, [-2, -2], [2, 2], set()),
    ],
)
def test_the_hyperbola_in_a_box(product, low, high, corners):
    assert set(hyperbola_hull(product, np.array(low), np.array(high))) == corners


def test_without_gurobipy_scip_is_used(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    problem = mirror("Mo", "570", 2, *SMALL)
    result = solve(problem, replace(COLD, method="miqcp"))
    assert (result.solver, result.status) == ("scip", "optimal")
    with pytest.raises(InputError, match=r"Gurobi is not installed\. Choose the solver auto"):
        solve(problem, replace(COLD, method="miqcp", solver="gurobi"))


def test_a_missing_or_expired_licence_falls_back_to_scip(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")

    def refuse(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    problem = mirror("Mo", "570", 2, *SMALL)
    result = solve(problem, replace(COLD, method="miqcp"))
    assert (result.solver, result.status) == ("scip", "optimal")
    assert "License expired" in result.notes[0]
    with pytest.raises(InputError, match="auto or scip"):
        solve(problem, replace(COLD, method="miqcp", solver="gurobi"))


@pytest.mark.parametrize("method", MIP_METHODS)
def test_a_stopped_solve_keeps_its_warm_start_and_says_so(method, six_layers):
    stop = threading.Event()

    def watch(progress):
        if progress.phase.startswith("Solving"):
            stop.set()

    settings = Settings(method=method, solver="scip", samples=5, time_limit_s=300, presolve=False)
    result = solve(six_layers.problem, settings, progress=watch, cancel=stop)
    assert (result.status, result.stack, result.found_by) == (
        "cancelled",
        six_layers.stack,
        "search",
    )
    assert any("did not improve" in note for note in result.notes)
    assert len(result.samples_nm) == 5
    assert result.objective == true_score(result.stack, result.problem.light.at(result.samples_nm))
    assert result.mean_reflectance == six_layers.mean_reflectance


def test_the_time_limit_covers_building_the_model():
    with pytest.raises(NoDesignError, match="time limit"):
        solve(mirror("Mo", "broad", 20), replace(COLD, method="misocp", time_limit_s=0.001))


@pytest.mark.parametrize("method", MIP_METHODS)
def test_the_papers_largest_model_builds(method):
    problem = mirror("Mo", "300:1500:40,1750:3000:250", 20, *("@".join(c) for c in BROAD_COATINGS))
    assert len(formulate(problem, method, lambda: False).model.names) > 40_000


def test_no_bound_is_taken_from_a_badly_scaled_model():
    result = solve(
        mirror("Mo", "370", 22), Settings(method="misocp-exact", time_limit_s=3, presolve=False)
    )
    assert (result.status, result.bound) == ("feasible", None)
    assert any("too wide a range" in note for note in result.notes)


def test_absorbing_films_are_rescored_and_nothing_is_claimed():
    problem = mirror("Mo", "340", 2, "TiO2-film@20:140:40", SMALL[1])
    result = solve(problem, replace(COLD, method="misocp-exact"))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == true_score(result.stack, problem.light)
    assert "ignores the absorption of TiO2-film" in result.notes[0]


def test_the_papers_stop_rules_end_a_solve_early():
    problem = mirror("Mo", "570", 6)
    early = solve(
        problem, replace(COLD, method="miqcp", solver="scip", objective_stop=0.8, pool_size=2)
    )
    assert early.objective >= 0.8
    assert (early.status, len(early.runners_up) <= 1) == ("feasible", True)
    loose = solve(
        problem, Settings(method="miqcp", solver="scip", gap=0.02, time_limit_s=120, presolve=False)
    )
    assert 1e-4 < loose.bound - loose.objective <= 0.02
    assert loose.verdict.endswith("to within 2%.")


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("reader", SOLVERS)
@pytest.mark.parametrize("method", MIP_METHODS)
def test_a_downloaded_model_solves_to_the_same_bound(method, kind, reader, tmp_path):
    problem, path = mirror("Mo", "500,570", 2, *SMALL), tmp_path / f"model.{kind}"
    path.write_bytes(model_file(problem, Settings(method=method), kind))
    if reader == "gurobi":
        model = pytest.importorskip("gurobipy").read(str(path))
        model.optimize()
        value = model.ObjVal
    else:
        model = pyscipopt.Model()
        model.readProblem(str(path))
        model.optimize()
        value = model.getObjVal()
    assert value == pytest.approx(solve(problem, replace(COLD, method=method)).bound, abs=2e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("substrate", "band", "angle", "plane", "layers", "high", "low"),
    [
        ("Cu", "800", 75, "s", 2, "60,160,240,250", "50,60,160,250"),
        ("Ag", "1064,1550", 45, "s", 3, "50,80,160,270", "40,80,110,130"),
        ("Ag", "639,704", 89, "p", 3, "1097,1283,1433,1525", "127,1145,1294,1493"),
        ("Ag", "2000,2400", 0, "p", 4, "30,240,250,280", "40,60,90,240"),
        ("Au", "1064", 45, "unpolarized", 2, "60,160,240", "50,160,250"),
    ],
)
@pytest.mark.parametrize("method", ["miqcp", "misocp-exact"])
def test_nothing_false_is_claimed_on_very_good_metals(
    method, substrate, band, angle, plane, layers, high, low, solver
):
    films = coatings(f"TiO2-rutile@{high}", f"MgF2@{low}")
    problem = Problem(load_material(substrate), light(band, angle, plane), layers, films)
    result = solve(problem, replace(COLD, method=method, solver=solver))
    _, (best, _) = brute_force(problem)
    assert result.objective == pytest.approx(best, abs=1e-6)
    assert result.bound is None or result.bound >= best - 1e-6


def test_a_false_bound_is_caught_by_the_exact_engine(monkeypatch):
    def settle_for_the_first_options(self, output, *_):
        output.solutions.append([1, 0, 0, 0] * 2)
        output.bound, output.solved = evaluate(first, problem.light).score / objective_unit, True

    problem = mirror("Mo", "500,570", 2, *SMALL)
    first = next(all_stacks(problem))
    objective_unit = scaled(formulate(problem, "miqcp", lambda: False).model)[2]
    monkeypatch.setattr(Scip, "run", settle_for_the_first_options)
    result = solve(problem, replace(COLD, method="miqcp", solver="scip"))
    assert (result.status, result.bound, result.found_by) == ("feasible", None, "exact")
    assert result.stack == brute_force(problem)[1][1]
    assert "Rounding misled" in result.notes[-1]


def test_scip_is_right_and_quiet_on_a_model_that_needs_scaling(capfd):
    sets = ("40,60", "90,100,110", "70,80", "90,100", "40", "80,90")
    films = [f"{name}@{text}" for name, text in zip(3 * ["TiO2-rutile", "MgF2"], sets, strict=True)]
    settings = replace(COLD, method="miqcp", solver="scip", samples=41, time_limit_s=600)
    result = solve(mirror("Mo", "visible", 6, *films), settings)
    assert result.bound == pytest.approx(0.9409636, abs=1e-6)
    assert not any("misled" in note for note in result.notes)
    assert capfd.readouterr() == ("", "")
    assert "SCIP Status" in result.solver_log


def test_a_solver_that_fails_is_not_said_to_be_out_of_time(monkeypatch):
    monkeypatch.setitem(scip._PARAMETERS, "limits/memory", 0)
    problem, settings = mirror("Mo", "500,570", 3), replace(COLD, method="miqcp", solver="scip")
    with pytest.raises(NoDesignError, match=r"^SCIP failed \(out of memory\)"):
        solve(problem, settings)
    kept = solve(problem, replace(settings, warm_start=True, presolve=False))
    assert (kept.bound, kept.notes[-1]) == (None, "SCIP failed (out of memory).")


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_a_one_sample_model_file_does_not_call_its_objective_the_score(kind, tmp_path):
    problem, path = mirror("Mo", "570", 2, *SMALL), tmp_path / f"model.{kind}"
    path.write_bytes(model_file(problem, Settings(method="misocp-exact"), kind))
    comment, *rest = path.read_text().splitlines()
    assert "score is 1 - 4 / d" in comment
    assert "score" not in "".join(rest)
    model = pyscipopt.Model()
    model.readProblem(str(path))
    model.optimize()
    assert 1 - 4 / model.getObjVal() == pytest.approx(brute_force(problem)[1][0])


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere SCIP may finish its LP first")
def test_scip_stops_inside_a_long_lp():
    stop = threading.Event()

    def watch(progress):
        if progress.phase.startswith("Solving") and progress.seconds > 3:
            stop.set()

    settings = replace(COLD, method="miqcp", solver="scip", time_limit_s=3600)
    with contextlib.suppress(NoDesignError):
        solve(mirror("Mo", "visible", 8), settings, progress=watch, cancel=stop)
    wait_until(lambda: "mip-solver" not in [thread.name for thread in threading.enumerate()])


def test_scip_stops_though_it_was_setting_up_when_asked(six_layers, monkeypatch, capfd):
    stop, answered, run = threading.Event(), threading.Event(), Scip.run

    class Lingering(pyscipopt.Eventhdlr):
        def eventinitsol(self):
            stop.set()
            answered.wait(180)

    def run_with_a_long_set_up(self, output, limits):
        self._solver.includeEventhdlr(Lingering(), "linger", "")
        run(self, output, limits)

    monkeypatch.setattr(Scip, "run", run_with_a_long_set_up)
    settings = Settings(method="miqcp", solver="scip", time_limit_s=3600, presolve=False)
    try:
        result = solve(six_layers.problem, settings, cancel=stop)
    finally:
        answered.set()
    assert (result.status, result.stack) == ("cancelled", six_layers.stack)
    wait_until(lambda: "mip-solver" not in [thread.name for thread in threading.enumerate()])
    assert "ERROR" not in capfd.readouterr().err
