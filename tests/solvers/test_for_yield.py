"""Design for yield, judged by independent runs."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from tests.helpers import all_stacks, mirror, specification, specified, stack
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Plate,
    Result,
    Settings,
    assess,
    make_robust,
    simulate,
    solve,
)
from thinfilm_core.solvers import CUT_SHORT
from thinfilm_core.solvers.search.widening import widened

OXIDES = ("Nb2O5@10:300", "SiO2@10:400")
FEW_ROUNDS = Settings(iterations=2, time_limit_s=3600)


def for_yield(problem, settings=FEW_ROUNDS, **more):
    return solve(replace(problem, for_yield=True, **more), settings)


def yield_of(result, trials=1000):
    return simulate(result, trials=trials).yield_to_spec


def reflectance(nm):
    return assess(stack(1.5, (2.3, nm)), specification("R 550 aim 0")).merit


def one_layer(rows, thicknesses="10:55"):
    """R rises with the thickness over all of this range."""
    return specified(1.5, rows, 1, f"2.3@{thicknesses}", coater=CoaterErrors(random_nm=2))


def test_one_layer_goes_to_the_middle_of_its_window():
    problem = one_layer(f"R 550 >= {reflectance(40):.9%}; R 550 <= {reflectance(48):.9%}")
    result = for_yield(problem)
    assert result.stack.thicknesses_nm == pytest.approx([44], abs=0.15)
    assert yield_of(result, 4000) == pytest.approx(1 - 2 * norm.cdf(-2), abs=0.01)


@pytest.mark.parametrize("enough", [0.8, 0.99])
def test_the_aims_get_all_that_the_yield_can_spare(enough):
    problem = one_layer(f"R 550 <= {reflectance(40):.9%}; R 550 aim 100%")
    (thickness,) = for_yield(problem, enough_yield=enough).stack.thicknesses_nm
    failing = norm.cdf((thickness - 40) / 2)
    assert 0.3 * (1 - enough) < failing < 1 - enough


def test_with_aims_alone_it_minimises_the_expected_merit():
    """The mean of |R - aim| is least where half of the runs lie on each side of the aim."""
    sharp, gentle = (
        brentq(lambda d: reflectance(d) - 0.1, *ends) for ends in ((130, 175), (5, 55))
    )
    problem = specified(
        1.5, "R 550 aim 10%", 1, "2.3@10:170", coater=CoaterErrors(random_percent=5)
    )
    start = Settings(iterations=3, start=stack(1.5, (2.3, sharp)))
    assert for_yield(problem, start).stack.thicknesses_nm == pytest.approx([gentle], abs=0.2)


def test_among_sets_of_thicknesses_it_finds_what_brute_force_does():
    errors = CoaterErrors(random_nm=4, systematic_percent=2)
    problem = specified(
        1.52, "R 500:600:25 <= 1%", 2, "1.38@80:110:10", "2.1@10:150:20", coater=errors
    )
    best = max(yield_of(Result.unsolved(s, problem, "x"), 400) for s in all_stacks(problem))
    assert 0.2 < best < 0.99
    assert yield_of(for_yield(problem), 400) == pytest.approx(best, abs=0.02)


@pytest.fixture(scope="module")
def splitter():
    """The best design on paper. Six layers meet these limits with ease, so twelve only add errors.

    A search takes another path on another processor, so the gain must be large from every seed.
    """
    problem = specified("BK7", "R 450:650 = 50% 2%", 12, *OXIDES, angle=45, up_to=True)
    return solve(problem, Settings(iterations=10))


def test_it_gives_up_layers_that_only_add_errors(splitter):
    nominal, sturdy = splitter, for_yield(splitter.problem)
    assert len(sturdy.stack.layers) < len(nominal.stack.layers)
    assert yield_of(sturdy) > yield_of(nominal) + 0.2
    assert (sturdy.status, sturdy.bound, sturdy.method) == ("feasible", None, "search")
    assert sturdy.objective == sturdy.problem.score(sturdy.stack)
    assert "for yield, with no proof" in sturdy.verdict
    sizes = [len(own.stack.layers) for own in sturdy.by_size]
    assert sizes[1:] and sizes == sorted(set(sizes))


def test_the_fewest_layers_are_those_that_yield_enough():
    problem = specified("BK7", "R 540:560 >= 90%", 15, *OXIDES, up_to=True, fewest=True)
    rough = CoaterErrors(random_nm=6)
    nominal, result = solve(problem, Settings(iterations=10)), for_yield(problem, coater=rough)
    assert len(nominal.stack.layers) < len(result.stack.layers) < 12
    assert yield_of(result, 2000) >= 0.99
    assert all(yield_of(own) < 0.995 for own in result.by_size[:-1])


@pytest.mark.parametrize(
    ("rows", "more"),
    [
        ("T 500:600 >= 99.3%", {"plate": Plate(1, both_faces=True)}),
        ("R 540:560:10 <= 0.1% _ 20", {"cone_deg": 10}),
        ("R 780:820 >= 60%; GDD 780:820 = 0 0.3", {}),
        ("T 500:600 mean>= 99.8%; R 450 <= 3%", {"max_thickness_nm": 330}),
    ],
)
def test_it_takes_any_specification(rows, more):
    errors, cone = (
        CoaterErrors(random_nm=2, systematic_percent=2, index_percent=1),
        more.pop("cone_deg", 0),
    )
    problem = specified("BK7", rows, 6, *OXIDES, up_to=True, coater=errors, **more)
    problem = replace(problem, light=replace(problem.light, cone_deg=cone))
    nominal, result = solve(problem, Settings(iterations=12)), for_yield(problem)
    assert result.meets_spec and problem.allows_total(result.stack.thicknesses_nm.sum())
    assert yield_of(result, 300) > yield_of(nominal, 300) + 0.03


def test_if_no_design_ever_passes_it_returns_the_closest_and_says_so():
    result = for_yield(one_layer("R 550 >= 90%", "10:100"))
    assert result.stack.thicknesses_nm == pytest.approx([550 / 4 / 2.3], abs=0.5)
    assert "No design passed" in result.notes[-1]
    assert "misses the specification" in result.verdict


def test_a_design_that_passes_on_paper_is_not_given_up_for_no_yield():
    rows = f"R 550 = {reflectance(50):.9%} 0.001%"
    result = for_yield(one_layer(rows, "10:60"), coater=CoaterErrors(random_nm=25))
    assert result.meets_spec


def test_counted_rounds_that_the_clock_cuts_short_are_noted():
    result = for_yield(one_layer("R 550 >= 20%"), Settings(iterations=10**6, time_limit_s=0.3))
    assert result.notes == (CUT_SHORT,)


def test_it_says_when_the_aims_had_no_say():
    rows = f"R 550 >= {reflectance(40):.9%}; R 550 <= {reflectance(44):.9%}; R 550 aim 0"
    assert "not the aims" in for_yield(one_layer(rows)).notes[-1]


def test_without_errors_it_finds_the_nominal_optimum():
    problem = mirror("Mo", "570", 4, coater=CoaterErrors())
    assert for_yield(problem).score == pytest.approx(solve(problem).score, abs=1e-6)


def test_a_seed_gives_the_same_design_on_any_number_of_threads():
    problem = specified("BK7", "T 450:650 >= 99.3%", 6, *OXIDES, up_to=True)
    one, two = (for_yield(problem, replace(FEW_ROUNDS, threads=count)) for count in (1, 2))
    assert one.stack == two.stack


@pytest.mark.parametrize("phase", ["start from", "Raising", "Finishing"])
def test_a_stop_in_any_stage_leaves_a_design(phase):
    problem, stop = (
        specified("BK7", "T 450:650 >= 99%", 6, *OXIDES, for_yield=True),
        threading.Event(),
    )
    seen = []

    def progress(state):
        seen.append(state)
        if phase in state.phase:
            stop.set()

    result = solve(problem, FEW_ROUNDS, progress=progress, cancel=stop)
    assert (result.status, len(result.stack.layers)) == ("cancelled", 6)
    assert all(s.best.objective == problem.score(s.best.stack) for s in seen if s.best)


def test_a_robust_design_keeps_its_layers_unless_the_problem_chooses_them(splitter):
    nominal, errors = splitter, splitter.problem.coater_errors
    assert len(make_robust(nominal, errors).stack.layers) < len(nominal.stack.layers)
    fixed = replace(nominal, problem=nominal.problem.around(nominal.stack))
    robust = make_robust(fixed, errors, time_limit_s=0.5)
    assert [x.material for x in robust.stack.layers] == [x.material for x in nominal.stack.layers]


def test_a_design_that_cannot_be_bettered_comes_back_unchanged(six_layers):
    robust = make_robust(six_layers, CoaterErrors(random_nm=0.01))
    assert (robust.stack, CUT_SHORT in robust.notes) == (six_layers.stack, False)
    assert solve(robust.problem, Settings(method="exact")).status == "optimal"


def test_widening_keeps_to_the_materials_data_and_leaves_aims_and_means():
    shortest = specified("BK7", "R 550 aim 0", 1, "Nb2O5@10:20").coatings[0].material.range_nm[0]
    shortest = max(shortest, 300)
    rows = f"R {shortest:g}:500 <= 9%; R 600 >= 50%; R 500:600 mean>= 5%; R 700 aim 0"
    problem = specified("BK7", rows, 2, *OXIDES, coater=CoaterErrors(systematic_percent=2))
    bands = [row.band.wavelengths_nm for row in widened(problem, 0.5).wanted.targets]
    assert np.concatenate(bands) == pytest.approx([shortest, 505, 594, 600, 606, 500, 600, 700])


@pytest.mark.parametrize(
    ("change", "method", "words"),
    [
        ({}, "exact", "cannot design for yield. Use the auto or search"),
        ({}, "quarter-wave", "cannot design for yield"),
        ({"enough_yield": 99}, "auto", "as a fraction, is 99"),
        ({"coater": 1.0}, "auto", "The coater"),
    ],
)
def test_what_it_cannot_do_is_refused(change, method, words):
    with pytest.raises(InputError, match=words):
        for_yield(mirror("Mo", "570", 2), Settings(method=method), **change)
