"""A floor on R and the worst point, in the MIP models."""

from dataclasses import replace

import pytest

from tests.helpers import all_stacks, ranked, specified
from thinfilm_core import InputError, Settings, solve

FEW = ("TiO2-rutile@30:90:30", "MgF2@60:180:60")
SCIP = Settings(solver="scip", time_limit_s=120)


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("method", ["miqcp", "misocp-exact"])
@pytest.mark.parametrize(
    ("rows", "merit"),
    [
        ("R 420,550,700 aim 100%", "worst"),
        ("R 550 aim 100%; R 420,700 >= 60%", "mean"),
        ("R 550 aim 100%; R 420,700 mean>= 70% _ 30", "mean"),
        ("R 550 aim 100%; R 420,700 >= 99%", "mean"),
        ("R 420,550 >= 50%", "mean"),
    ],
)
def test_floors_and_worst_points_match_brute_force(rows, merit, method, warm_start):
    problem = specified("Mo", rows, 3, *FEW, merit=merit)
    meets, score, _ = ranked(problem, all_stacks(problem))[1]
    result = solve(problem, replace(SCIP, method=method, warm_start=warm_start))
    assert (result.status, result.meets_spec is not False, result.solver) == (
        "optimal",
        meets,
        "scip",
    )
    assert result.objective == pytest.approx(score, rel=1e-6)


def test_a_floor_on_a_continuous_band_is_sampled_until_it_holds():
    problem = specified("Mo", "R visible aim 100%; R visible >= 55%", 4, *FEW)
    result = solve(problem, replace(SCIP, method="misocp-exact"))
    assert (result.status, result.stack) == ("optimal", ranked(problem, all_stacks(problem))[1][2])


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (specified("Mo", "T 550 <= 1%", 2), "only R, not T.*exact"),
        (specified("Mo", "R 550 = 50% 1%", 2), "only raise.*exact"),
        (specified("Mo", "R 550 aim 100%", 2, merit="rms"), "not the rms"),
        (specified("Mo", "GDD 550 aim 0", 2), "auto or search"),
        (specified("Mo", "R 550 aim 100%", 2, up_to=True), "fixed number"),
    ],
)
def test_what_a_model_cannot_take_names_a_method_that_can(problem, words):
    with pytest.raises(InputError, match=words):
        solve(problem, Settings(method="miqcp"))
