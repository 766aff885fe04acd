"""Tolerances and sweeps against a specification."""

from dataclasses import replace

import pytest
from scipy.stats import norm

from tests.helpers import specification, specified, stack
from thinfilm_core import CoaterErrors, Settings, assess, make_robust, monte_carlo, solve, sweep
from thinfilm_core.analysis.sweeps import Point, fewest_layers


def test_the_yield_and_the_weakest_row_follow_the_normal_distribution():
    def reflectance(nm):
        return assess(stack(1.5, (2.3, nm)), specification("R 550 aim 0")).merit

    wanted = specification(
        f"R 550 aim 0; R 550 >= {reflectance(28):.9%}; R 550 <= {reflectance(31):.9%}"
    )
    runs = monte_carlo(
        stack(1.5, (2.3, 30)),
        wanted.light(),
        CoaterErrors(random_nm=1),
        trials=4000,
        specification=wanted,
    )
    assert runs.failure_rates == pytest.approx([0, norm.cdf(-2), norm.cdf(-1)], abs=0.015)
    assert runs.yield_to_spec == pytest.approx(norm.cdf(1) - norm.cdf(-2), abs=0.02)
    assert runs.weakest == wanted.targets[2]


def test_a_robust_design_meets_its_specification_more_often():
    problem = specified(
        "Mo", "R visible aim 100%; R visible >= 80%", 6, "TiO2-rutile@20:140", "MgF2@50:280"
    )
    result, errors = (
        solve(problem, Settings(iterations=5)),
        CoaterErrors(random_nm=0.5, index_percent=0.2),
    )
    robust = make_robust(result, errors)
    before, after = (
        monte_carlo(
            r.stack, problem.light, errors, trials=300, specification=problem.wanted
        ).yield_to_spec
        for r in (result, robust)
    )
    assert before < 0.5 < 0.9 < after
    assert robust.meets_spec and robust.mean_reflectance > result.mean_reflectance - 0.02


def test_a_sweep_proves_the_fewest_layers_that_meet_it():
    problem = specified("Mo", "R visible aim 100%; R visible >= 80%", 2)
    points = [Point.of(r) for r in sweep([replace(problem, layers=n) for n in (2, 4, 6)])]
    assert fewest_layers(points, (2, 4, 6), None) == (6, True)
    assert fewest_layers(points[:2], (2, 4), None) == (None, True)
