import threading

import numpy as np
import pytest

from tests.helpers import coatings, light, mirror, stack, tmm_result
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Material,
    Problem,
    Result,
    Settings,
    Stack,
    angle_map,
    load_material,
    make_robust,
    monte_carlo,
    reflected_colour,
    sensitivity,
    solve,
    sweep,
)
from thinfilm_core.analysis.sweeps import Point, fewest_layers, sweep_problems


def test_the_angle_map_agrees_with_tmm():
    design = stack("Mo", ("TiO2-film", 60), ("MgF2", 100))
    expected = [[tmm_result(design, w, a, "p")["R"] for w in (450, 600)] for a in (0, 35, 70)]
    assert angle_map(design, light("450,600", 10, "p"), np.array([0, 35, 70])) == pytest.approx(
        np.array(expected)
    )


def test_a_grey_surface_has_the_colour_of_daylight():
    colour = reflected_colour(stack(3.0), light())
    assert colour.xyz == pytest.approx(0.25 * np.array([0.95047, 1, 1.08883]), abs=2e-4)
    assert colour.lab == pytest.approx((57.08, 0, 0), abs=0.01)
    assert colour.srgb == "#898989"


def test_gold_is_yellow_and_a_short_wave_reflector_is_blue():
    assert reflected_colour(stack("Au"), light()).lab[2] > 25
    blue = Material("blue", [300, 480, 481, 900], [9, 9, 1, 1], [0] * 4)
    assert reflected_colour(Stack(blue), light()).lab[2] < -60


@pytest.mark.parametrize(
    ("errors", "changed", "shared"),
    [
        ({"random_nm": 0.2}, lambda n, d: (n, d + 0.2), False),
        ({"random_percent": 0.5}, lambda n, d: (n, d * 1.005), False),
        ({"systematic_nm": 0.2}, lambda n, d: (n, d + 0.2), True),
        ({"systematic_percent": 0.5}, lambda n, d: (n, d * 1.005), True),
        ({"index_percent": 0.2}, lambda n, d: (n * 1.002, d), True),
    ],
)
def test_small_errors_spread_as_linear_propagation_predicts(errors, changed, shared):
    layers = [(2.4, 15), (1.38, 30), (2.4, 20)]
    nominal = tmm_result(stack(1.5, *layers), 550)["R"]
    effects = [
        tmm_result(
            stack(1.5, *(changed(*x) if i in group else x for i, x in enumerate(layers))), 550
        )["R"]
        - nominal
        for group in ([{0, 2}, {1}] if shared else [{0}, {1}, {2}])
    ]
    sigma = np.linalg.norm(effects)
    runs = monte_carlo(stack(1.5, *layers), light("550"), CoaterErrors(**errors), trials=4000)
    assert runs.scores.std() == pytest.approx(sigma, rel=0.05)
    assert runs.high[0] - runs.low[0] == pytest.approx(3.29 * sigma, rel=0.06)
    assert runs.yield_at(nominal - sigma) == pytest.approx(0.841, abs=0.025)


def test_trials_follow_the_seed(six_layers):
    one, same, other = (
        monte_carlo(six_layers.stack, light(), CoaterErrors(random_nm=2), trials=20, seed=s).scores
        for s in (1, 1, 2)
    )
    assert one.tolist() == same.tolist() != other.tolist()


def test_sensitivity_is_the_worse_of_both_directions_even_at_an_optimum():
    layers = [(2.4, 550 / 9.6), (1.38, 550 / 5.52), (2.4, 550 / 9.6)]
    best = tmm_result(stack(1.5, *layers), 550)["R"]
    thicker = [
        stack(1.5, *((n, d + 3 * (i == j)) for j, (n, d) in enumerate(layers))) for i in range(3)
    ]
    drops = sensitivity(stack(1.5, *layers), light("550"), CoaterErrors(random_nm=3))
    assert drops == pytest.approx([best - tmm_result(s, 550)["R"] for s in thicker])
    assert drops.min() > 0


@pytest.mark.parametrize("thicknesses", ["20:600", "20:600:5"])
def test_a_robust_design_yields_more_on_fresh_trials(thicknesses):
    # Five quarter waves do at one wavelength what one does, but a percentage error costs 25 times
    # more.
    problem = Problem(
        load_material(1.5), light("550", goal="suppress"), 1, coatings(f"1.375@{thicknesses}")
    )
    fragile, sturdy = (stack(1.5, (1.375, d)) for d in (500, 100))
    errors = CoaterErrors(random_percent=4)
    result = Result.unsolved(fragile, problem, "edited")
    robust = make_robust(
        Result(**vars(result) | {"runners_up": (sturdy.with_thicknesses([120]),)}), errors
    )
    assert robust.stack.thicknesses_nm == pytest.approx([100], abs=1)
    before, after = (
        monte_carlo(s, problem.light, errors).yield_at(0.985) for s in (fragile, robust.stack)
    )
    assert after > 0.99 > 0.7 > before
    assert (robust.status, robust.bound) == ("feasible", None)


def test_robustness_gives_up_ideal_score_for_expected_score():
    solved = solve(
        mirror("Mo", "370:770:40", 10, "TiO2-rutile@20:140", "MgF2@50:280"), Settings(iterations=20)
    )
    errors = CoaterErrors(random_nm=6)
    robust = make_robust(solved, errors)
    before, after = (
        monte_carlo(r.stack, r.problem.light, errors).scores.mean() for r in (solved, robust)
    )
    assert after > before
    assert robust.objective < solved.objective


@pytest.mark.parametrize(
    "errors",
    [{"random_nm": -1}, {"index_percent": float("nan")}, {"systematic_percent": float("inf")}],
)
def test_impossible_errors_are_refused(errors):
    with pytest.raises(InputError):
        CoaterErrors(**errors)


def test_a_sweep_gives_each_solves_own_result():
    problems = sweep_problems(
        mirror("Mo", "570", 1), [2, 4, 6], [load_material("Mo"), load_material("W")]
    )
    results = sweep(problems)
    assert [r.problem for r in results] == problems
    assert [r.objective for r in results[-2:]] == pytest.approx([0.993868, 0.992702], abs=2e-6)
    assert fewest_layers(map(Point.of, results[::2]), [2, 4, 6], 0.99) == (6, True)


def test_a_stopped_sweep_keeps_only_finished_points():
    stop = threading.Event()
    problems = [mirror("Mo", "570", 2), mirror("Mo", "broad", 60)]
    results = sweep(
        problems, Settings(time_limit_s=600), progress=lambda p: p.best and stop.set(), cancel=stop
    )
    assert [r.problem.layers for r in results] == [2]


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([(2, 0.8, 0.8), (4, 0.9, 0.95), (6, 0.995, None)], (6, True)),
        ([(2, 0.8, 0.8), (4, 0.9, 0.992), (6, 0.995, 0.995)], (6, False)),
        ([(2, 0.8, 0.8), (6, 0.995, 0.995)], (6, False)),
        ([(2, 0.8, 0.8), (4, 0.9, 0.9), (6, 0.95, 0.96)], (None, True)),
        ([(2, 0.8, 0.8), (4, 0.9, 0.9), (6, 0.95, None)], (None, False)),
    ],
)
def test_the_fewest_layers_are_proven_only_if_all_fewer_are_ruled_out(points, expected):
    assert fewest_layers([Point(*p) for p in points], [2, 4, 6], 0.99) == expected
