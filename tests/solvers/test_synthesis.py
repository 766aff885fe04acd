"""The search on specifications, and with a free choice of layers."""

import itertools
from dataclasses import replace

import pytest

from benchmarks.published import problems
from tests.helpers import all_stacks, coatings, light, random_specified, ranked, specified, stack
from thinfilm_core import Coating, InputError, Problem, Settings, load_material, solve
from thinfilm_core.examples import EXAMPLES

SEARCH = Settings(method="search", time_limit_s=600, iterations=8)
PAIR = ("MgF2@10:150", "Ta2O5@10:150")
LOSSY = ("2.3+0.02j@10:200", "1.45@10:200")


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_small_optima_of_any_specification(seed):
    problem = random_specified(seed + 500, most_designs=150)
    meets, score, _ = ranked(problem, all_stacks(problem))[1]
    result = solve(problem, SEARCH)
    assert (result.meets_spec is not False) == meets
    assert 1 - result.objective == pytest.approx(1 - score, rel=0.02, abs=1e-5)


@pytest.mark.parametrize("name", problems())
def test_published_designs_are_matched_from_no_start(name):
    problem, merit = problems()[name]
    result = solve(problem, replace(SEARCH, iterations=30, objective_stop=1 - merit * 1.0002))
    assert result.assessment.merit <= merit * 1.0002


@pytest.mark.parametrize("name", [name for name in EXAMPLES if EXAMPLES[name]().specification])
def test_the_examples_meet_their_specifications(name):
    assert solve(EXAMPLES[name](), replace(SEARCH, iterations=100, objective_stop=0)).meets_spec


def test_a_requirement_holds_while_the_aim_is_followed_to_its_edge():
    problem = specified(
        "Mo", "R visible aim 100%; R visible >= 80%", 6, "TiO2-rutile@20:140", "MgF2@50:280"
    )
    result = solve(problem, SEARCH)
    assert 0.995 < result.assessment.worst_use <= 1
    assert result.objective > 0.9364  # the proven best on 10 nm steps


def test_more_layers_never_do_worse_and_each_size_is_kept():
    base = Problem(
        load_material("BK7"), light("420:680", goal="suppress"), 5, coatings(*PAIR), up_to=True
    )
    results = [solve(replace(base, layers=count), SEARCH) for count in (4, 5, 6, 8)]
    assert all(b.objective > a.objective - 1e-7 for a, b in itertools.pairwise(results))
    assert results[1].mean_reflectance < 0.00067
    sizes = results[-1].by_size
    assert [r.score for r in sizes] == sorted(r.score for r in sizes)
    assert next(r.score for r in sizes if r.problem.layers == 4) == pytest.approx(
        results[0].score, abs=1e-6
    )


@pytest.mark.parametrize("thicknesses", ["12:150", "12:150:2"])
def test_every_rule_for_a_real_part_is_kept(thicknesses):
    films = [f"{name}@{thicknesses}" for name in ("MgF2", "Ta2O5", "SiO2", "Al2O3")]
    ends = {"outer": coatings("SiO2@20:40"), "inner": coatings("Al2O3@15")}
    problem = specified(
        "BK7", "R 420:680 aim 0%", 12, *films, up_to=True, max_thickness_nm=300, **ends
    )
    result = solve(problem, SEARCH)
    assert result.mean_reflectance < 0.006
    for design in (result.stack, *result.runners_up, *result.smaller):
        first, *free, last = design.layers
        assert problem.outer[0].allows(first) and problem.inner[0].allows(last)
        assert all(any(coating.allows(layer) for coating in problem.coatings) for layer in free)
        assert all(a.material != b.material for a, b in itertools.pairwise(design.layers))
        assert design.thicknesses_nm.sum() <= 300


def test_the_fewest_layers_that_meet_it_are_found():
    problem = specified(
        1.5, "R 550 >= 99%", 30, "2.3@10:200", "1.4@10:200", up_to=True, fewest=True
    )
    result = solve(problem, replace(SEARCH, iterations=20))
    # Nine quarter waves give 98.0%.
    assert (len(result.stack.layers), result.meets_spec) == (11, True)


@pytest.mark.parametrize("more", [0, 3])
def test_locked_layers_stay_while_the_rest_improve(more):
    design = stack("BK7", ("MgF2", 70), ("Ta2O5", 33.3), ("MgF2", 60), ("Ta2O5", 60), ("MgF2", 21))
    base = Problem(design.substrate, light("420:680", goal="suppress"), 5, coatings(*PAIR))
    result = solve(base.around(design, {1, 4}, more), replace(SEARCH, start=design))
    assert (result.stack.layers[1], result.stack.layers[-1]) == (design.layers[1], design.layers[4])
    assert (len(result.stack.layers) > 5, result.objective > base.score(design)) == (more > 0, True)


def test_needles_give_the_same_design_on_any_number_of_threads():
    problem = problems()["Short-pass filter"].problem
    one, two = (
        solve(problem, replace(SEARCH, threads=threads, iterations=4)) for threads in (1, 3)
    )
    assert one.stack == two.stack


def test_suggested_thicknesses_follow_the_wavelength():
    low, high = Coating.suited_to(load_material(2.2), light("8000:12000")).thicknesses_nm
    assert 100 < low < 8000 / 4 / 2.2 < 12000 / 2 / 2.2 < high


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"outer": coatings("1.4@50", "2@50", "1.4@50")}, "3 fixed layers"),
        ({"max_thickness_nm": 15}, "thinnest allowed design is 20 nm"),
        ({"fewest": True, "up_to": True}, "a requirement"),
    ],
)
def test_impossible_rules_are_explained(more, words):
    with pytest.raises(InputError, match=words):
        specified("BK7", "R 550 aim 0%", 2, *PAIR, **more)
