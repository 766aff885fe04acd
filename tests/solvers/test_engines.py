"""The search, the exact engine, auto and the quarter-wave rule."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import (
    brute_force,
    coatings,
    degenerate_problem,
    light,
    mirror,
    random_problem,
    specified,
    stack,
)
from thinfilm_core import InputError, Problem, Settings, evaluate, load_material, solve
from thinfilm_core.compiled import kernel
from thinfilm_core.solvers.candidates import Scorer, nearest_candidate
from thinfilm_core.solvers.exact.grid_prover import GridProver
from thinfilm_core.solvers.exact.interface_bound import least_errors
from thinfilm_core.solvers.quarter_wave import rounded_baseline
from thinfilm_core.solvers.search.engine import Search
from thinfilm_core.solvers.search.fast_path.mean_loss import gradient_of, loss_of
from thinfilm_core.solvers.search.fast_path.objective import MeanReflectance, has_fast_path

PATIENT = Settings(time_limit_s=600)
EXACT, SEARCH = replace(PATIENT, method="exact"), replace(PATIENT, method="search")


def is_allowed(problem, design):
    return nearest_candidate(problem, design).stack(problem) == design


@pytest.mark.parametrize("seed", range(80))
def test_exact_matches_brute_force_from_poor_and_good_starts(seed):
    problem = random_problem(seed)
    (_, worst), (best, _) = brute_force(problem)
    for settings in (replace(EXACT, warm_start=False, start=worst), EXACT):
        result = solve(problem, settings)
        assert result.status == "optimal"
        assert (
            best - 1e-6
            <= result.objective
            <= best + 1e-14
            <= result.bound
            <= result.objective + 1e-6
        )
        assert is_allowed(problem, result.stack)


def test_a_film_exactly_at_its_critical_angle_gives_no_false_proof():
    lit = light("450:650:50", 45, "s", medium=2**0.5, goal="suppress")
    problem = Problem(load_material("Mo"), lit, 3, coatings("1.0@50:300:50", "2.4@20:200:20"))
    for settings in (replace(EXACT, warm_start=False), replace(SEARCH, iterations=5)):
        assert solve(problem, settings).stack.thicknesses_nm.tolist() == [100, 40, 50]


@pytest.mark.parametrize("seed", range(60))
def test_exact_matches_brute_force_with_degenerate_admittances(seed):
    problem = degenerate_problem(seed)
    (_, worst), (best, _) = brute_force(problem)
    result = solve(problem, replace(EXACT, warm_start=False, start=worst))
    assert result.status == "optimal"
    assert best - 1e-6 <= result.objective <= best + 1e-14
    assert best <= result.bound


@pytest.mark.parametrize("seed", range(40))
def test_a_pass_finds_the_optimum_just_under_its_threshold_however_it_is_cut_up(seed):
    problem = random_problem(seed + 100)
    _, (best, _) = brute_force(problem)
    prover, scores = GridProver(problem, by_merit=True), []
    for part in prover.parts(3):
        while not part.finished:
            part, found = prover(replace(part, batch_size=1), 1 - best + 1e-9, 1e-4)
            scores += [evaluate(design.stack(problem), problem.light).score for design in found]
    assert max(scores) == pytest.approx(best, abs=2e-9)
    assert least_errors(problem, prover.scorer.judge.evaluator.waves).score >= best - 1e-12


@pytest.mark.parametrize(
    ("substrate", "band", "layers", "objective"),
    [
        ("Mo", "570", 6, 0.993868),
        ("Nb", "370", 6, 0.998441),
        ("W", "770", 6, 0.990723),
        ("Mo", "370:770:10", 6, 0.937446),
        ("Nb", "370:770:20", 6, 0.945809),
        ("W", "370:770:40", 6, 0.942558),
        ("Mo", "visible", 6, 0.940715),
        ("W", "370:770:10", 8, 0.960132),
    ],
)
@pytest.mark.parametrize("warm_start", [True, False])
def test_exact_reaches_independently_proven_optima(substrate, band, layers, objective, warm_start):
    result = solve(mirror(substrate, band, layers), replace(EXACT, warm_start=warm_start))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, abs=1e-5 if band == "visible" else 1.5e-6)


def test_exact_proves_six_absorbing_layers():
    problem = mirror("Mo", "300:700:5", 6, "TiO2-film@20:140:10", "MgF2@50:280:10")
    proof, found = solve(problem, replace(EXACT, warm_start=False)), solve(problem, SEARCH)
    assert proof.status == "optimal"
    assert proof.spectra.absorptance.max() > 0.1
    assert proof.objective == pytest.approx(found.objective, abs=1e-6)


def test_a_sea_of_ties_ends_the_proof_and_claims_nothing():
    result = solve(mirror("Mo", "visible", 7, "Ag@400:640:10"), replace(EXACT, threads=1))
    assert result.status == "feasible"
    assert "Too many designs tie" in result.notes[0]


def test_a_stopped_proof_has_had_a_true_bound_all_along():
    optimum, stop, seen = 0.978289, threading.Event(), []

    def watch(progress):
        seen.append(progress.best)
        if progress.best.bound < 0.995:
            stop.set()

    settings = replace(EXACT, warm_start=False, threads=1)
    result = solve(mirror("W", "370:770:10", 10), settings, progress=watch, cancel=stop)
    assert result.status == "cancelled"
    assert all(r.objective <= optimum + 1e-6 <= r.bound for r in (*seen, result))
    assert "At most" in result.verdict


def test_a_bound_of_100_per_cent_is_called_no_bound():
    lit = light("420:680", goal="suppress")
    problem = Problem(load_material("BK7"), lit, 14, coatings("MgF2@10:150", "Ta2O5@10:150"))
    result = solve(problem, Settings(iterations=1))
    assert result.verdict == "Best found, with no proof or bound. A better design may exist."


def test_the_trace_follows_the_best_design_and_the_bound_until_they_meet(six_layers):
    seconds, best, bounds = zip(*six_layers.trace, strict=True)
    assert (list(seconds), list(best)) == (sorted(seconds), sorted(best))
    assert best[0] < best[-1] == six_layers.objective
    assert next(filter(None, bounds)) > bounds[-1] == six_layers.bound


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_small_optima(seed):
    problem = random_problem(seed + 200)
    result = solve(problem, replace(SEARCH, iterations=12))
    assert result.objective == pytest.approx(brute_force(problem)[1][0], abs=2e-5)
    assert (result.status, result.bound) == ("feasible", None)
    assert is_allowed(problem, result.stack)


@kernel
def loss_and_gradient(mean, amplitudes, coatings, thickness, out):
    loss = loss_of(mean, amplitudes, coatings, thickness)
    gradient_of(mean, amplitudes, coatings, out)
    return loss


def test_a_mirror_is_searched_alike_as_a_band_and_as_a_row_with_its_own_angle():
    band = replace(mirror("Mo", "500:600", 6), light=light("500:600", 45, "p"))
    row = specified("Mo", "R 500:600 aim 100% _ 45 p", 6)
    assert has_fast_path(row) and not has_fast_path(specified("Mo", "R 500:600 aim 90%", 6))
    one, other = (solve(problem, replace(SEARCH, iterations=2)) for problem in (band, row))
    assert (one.stack, one.objective) == (other.stack, other.objective)


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_loss_and_its_gradient_agree_with_the_evaluator(seed):
    problem = random_problem(seed)
    objective = MeanReflectance(Scorer(problem))
    mean, amplitudes = objective.judging, objective.working_memory()[0]
    design = rounded_baseline(problem)
    thickness, gradient = np.array(design.thicknesses_nm), np.empty(problem.layers)

    def loss(d):
        return 1 - evaluate(design.stack(problem).with_thicknesses(d), problem.light).score

    fast = loss_and_gradient(mean, amplitudes, np.array(design.coatings), thickness, gradient)
    assert fast == pytest.approx(loss(thickness), abs=1e-5)
    steps = 1e-4 * np.eye(problem.layers)
    assert gradient == pytest.approx(
        [(loss(thickness + h) - loss(thickness - h)) / 2e-4 for h in steps], abs=1e-6
    )


def test_the_same_seed_and_budget_give_the_same_design_on_any_number_of_threads():
    problem = mirror("W", "broad", 16, "TiO2-rutile@20:300", "MgF2@50:550:20")
    one, two, other = (
        solve(problem, replace(SEARCH, iterations=6, seed=s, threads=t))
        for s, t in ((1, 1), (1, 3), (2, 1))
    )
    assert one.stack == two.stack != other.stack
    assert is_allowed(problem, one.stack)


@pytest.mark.parametrize(
    ("problem", "target"),
    [
        (mirror("Mo", "visible", 6), 0.9407),
        (mirror("W", "visible", 14), 0.994),
        (mirror("Mo", "broad", 20), 0.984),
        (mirror("W", "broad", 36), 0.995),
        (
            mirror(
                3**0.5, f"500:800:{300 / 49 - 1e-12}", 30, f"{3**0.5}@30:180", f"{2**0.5}@30:180"
            ),
            0.733,
        ),
    ],
)
def test_the_search_reaches_its_targets_within_a_budget_of_rounds(problem, target):
    result = solve(problem, replace(SEARCH, iterations=600, objective_stop=target))
    assert result.mean_reflectance >= target
    scores = [evaluate(s, problem.light).score for s in (result.stack, *result.runners_up)]
    assert scores == sorted(scores, reverse=True)


@pytest.mark.parametrize(
    ("method", "thicknesses"), [("search", "50:150"), ("auto", "50:150"), ("exact", "50:150:0.1")]
)
def test_suppression_meets_the_closed_form_antireflection_coating(method, thicknesses):
    problem = Problem(
        load_material(1.52), light("550", goal="suppress"), 1, coatings(f"1.38@{thicknesses}")
    )
    result = solve(problem, replace(PATIENT, method=method))
    assert result.stack.layers[0].thickness_nm == pytest.approx(550 / 4 / 1.38, abs=0.3)
    assert result.mean_reflectance == pytest.approx(
        ((1.52 - 1.38**2) / (1.52 + 1.38**2)) ** 2, abs=1e-6
    )
    assert result.objective == pytest.approx(1 - result.mean_reflectance)


def test_auto_proves_what_it_can_and_stops_when_stalled():
    assert (
        solve(mirror("Ta", "visible", 6), PATIENT).verdict == "Proven best for these thicknesses."
    )
    reports = []
    result = solve(mirror("Ta", "visible", 14), PATIENT, progress=reports.append)
    assert result.status == "feasible"
    assert result.objective < result.bound <= 1
    assert {report.phase for report in reports} == {"Searching", "Proving"}
    assert reports[-1].fraction < 1


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_stalled_search_goes_on_when_no_quick_proof_will_follow(method, monkeypatch):
    problem = mirror("Mo", "broad", 20)
    budget = replace(PATIENT, method="search", iterations=12)
    searched = solve(problem, budget).objective
    monkeypatch.setattr(Search, "stalled", True)
    result = solve(problem, replace(budget, method=method, objective_stop=searched))
    assert (result.objective, result.found_by) == (searched, "search")


@pytest.mark.parametrize("method", ["auto", "search", "exact", "miqcp"])
def test_even_with_no_time_the_result_is_the_baseline_or_the_start(method, six_layers):
    problem, stop = six_layers.problem, threading.Event()
    stop.set()
    result = solve(problem, Settings(method=method), cancel=stop)
    assert result.status == "cancelled"
    assert result.stack == rounded_baseline(problem).stack(problem)
    started = solve(problem, Settings(method=method, start=six_layers.stack), cancel=stop)
    assert (started.stack, started.found_by) == (six_layers.stack, "start")


def test_any_stack_can_be_improved(six_layers):
    edited = stack("W", ("MgF2", 33.3), ("Ta2O5", 70), ("MgF2", 400), ("MgF2", 50))
    problem = six_layers.problem.around(edited)
    assert is_allowed(problem, edited)
    assert (
        solve(problem, Settings(start=edited, iterations=3)).objective
        > evaluate(edited, problem.light).score
    )


KS_MEANS = {
    "Mo": (0.9425, 0.9424, 0.9817, 0.9784, 0.9912, 0.9898),
    "Nb": (0.9428, 0.9452, 0.9782, 0.9768, 0.9863, 0.9875),
    "Ta": (0.9543, 0.9526, 0.9832, 0.9792, 0.9912, 0.9903),
    "W": (0.9257, 0.9293, 0.9765, 0.9753, 0.9872, 0.9871),
}


@pytest.mark.parametrize("substrate", KS_MEANS)
def test_the_ks_heuristic(substrate):
    problem = mirror(substrate, "broad", 1)
    results = [
        solve(problem, Settings(method="quarter-wave", layers_per_block=k)) for k in range(2, 8)
    ]
    assert [r.mean_reflectance for r in results] == pytest.approx(KS_MEANS[substrate], abs=1e-4)
    assert [len(r.stack.layers) for r in results] == [18, 27, 36, 45, 54, 63]


@pytest.mark.parametrize(
    ("problem", "method", "words"),
    [
        (mirror("Mo", "550", 2, "MgF2@10:20"), "miqcp", "continuous range.*search or exact"),
        (
            replace(mirror("Mo", "550", 2), light=light("550", goal="suppress")),
            "misocp",
            "not suppress.*auto",
        ),
        (
            replace(mirror(1.0, "550", 2), light=light("550", 60, medium=1.5)),
            "miqcp",
            "total reflection.*auto",
        ),
        (mirror("Mo", "300:3000:1", 20), "miqcp", "variables.*auto"),
        (mirror("Mo", "550", 80), "misocp-exact", "grow past.*auto"),
        (mirror(2, "1000:40000", 2, "1.5@1:2000:1"), "exact", "too many.*search or auto"),
    ],
)
def test_a_method_that_cannot_take_a_problem_names_one_that_can(problem, method, words):
    with pytest.raises(InputError, match=words):
        solve(problem, Settings(method=method))
