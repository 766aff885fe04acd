"""Colours, phases, sources and sides in the search and in proofs, against brute force."""

from dataclasses import replace

import pytest

from tests.helpers import all_stacks, specified
from thinfilm_core import (
    CoaterErrors,
    Coating,
    InputError,
    Plate,
    Settings,
    simulate,
    solve,
)
from thinfilm_core.solvers.search.fast_path.objective import has_fast_path

CLEAR = "1.38@20:140:30", "2.3@20:140:30"
LOSSY = "1.38@20:140:30", "2.3+0.2j@20:140:30"
BACK = "_ _ _ back"  # the cells after the angles


def best_score(problem):
    """Among the designs that pass, if any does."""
    judged = (problem.assess(replace(own, plate=problem.plate)) for own in all_stacks(problem))
    return max((own.meets_spec is not False, own.score) for own in judged)[1]


PROVABLE = [
    ("R.luminous _ aim 0% _ 0,30", CLEAR),
    ("T.luminous _ >= 50%; R 800:1400:50 aim 100% _ _ _ _ sunlight", LOSSY),
    ("R.luminous _ = 20% 1% _ _ _ A", CLEAR),
    (f"R 500:600:20 aim 100% _ 35 {BACK}; R 700 <= 30%", CLEAR),
    (f"T 500:600:20 aim 60% _ 35 {BACK}", LOSSY),
]


@pytest.mark.parametrize(("rows", "films"), PROVABLE)
def test_weighted_sums_are_proven_on_sets_and_on_ranges(rows, films):
    problem = specified(1.52, rows, 3, *films)
    proof = solve(problem, Settings(method="exact", warm_start=False))
    assert proof.status == "optimal"
    assert proof.score == pytest.approx(best_score(problem), abs=1e-9)

    ranges = [Coating(own.material, (20, 140), continuous=True) for own in problem.coatings]
    ranged = replace(problem, layers=2, coatings=ranges)
    proof = solve(ranged, Settings(method="exact", warm_start=False))
    found = solve(ranged, Settings(method="search", iterations=10))
    assert (proof.status, proof.meets_spec) == ("optimal", found.meets_spec)
    assert proof.score == pytest.approx(found.score, abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "films", "plate", "why"),
    [
        ("R.a* _ aim -10; R.x _ <= 0.3", CLEAR, None, "no bound for R.a* or R.x"),
        ("T.phase 500,600 aim 170; T.GD 550 aim 2", CLEAR, None, "no bound for T.phase or T.GD"),
        (f"R 500:600:20 aim 100% _ 0 {BACK}", LOSSY, None, "where the films absorb"),
        (f"R 500:600:20 aim 100% _ 50 {BACK}", LOSSY, None, "past its critical angle"),
        (f"R.b* _ aim 5 _ 30 {BACK}; T 550 >= 40%", LOSSY, Plate(3), "not a whole plate"),
    ],
)
def test_the_rest_is_searched_and_says_why_it_has_no_proof(rows, films, plate, why):
    problem = specified(1.52, rows, 3, *films, plate=plate)
    result = solve(problem, Settings(iterations=20))
    assert not has_fast_path(problem)
    assert result.score == pytest.approx(best_score(problem), abs=1e-9)
    assert result.status != "optimal" and why in " ".join(result.notes)
    assert result.bound is None or result.bound >= result.score
    with pytest.raises(InputError, match="The exact method"):
        solve(problem, Settings(method="exact"))


@pytest.mark.parametrize(
    ("row", "why"),
    [(f"R 550 aim 100% _ 0 {BACK}", "from the front"), ("R.luminous _ aim 100%", "only R")],
)
def test_the_mip_methods_refuse_them(row, why):
    with pytest.raises(InputError, match=why):
        solve(specified("BK7", row, 2, *CLEAR), Settings(method="miqcp"))


def test_the_fast_path_follows_a_rows_source():
    problem = specified(1.52, "R 400:2000:40 aim 100% _ _ _ _ 2000K", 3, *CLEAR)
    assert has_fast_path(problem) and not problem.wanted.is_bands
    found = solve(problem, Settings(method="search", iterations=20))
    assert found.score == pytest.approx(best_score(problem), abs=1e-9)


def test_a_colour_is_designed_for_yield():
    rows = f"R.a* _ = -4 1.5 0 {BACK}; R.b* _ = 0 3 0 {BACK}"
    errors = CoaterErrors(random_nm=2, systematic_percent=1)
    problem = specified(1.52, rows, 3, "1.38@10:200", "2.1@10:200", coater=errors)
    settings = Settings(method="search", iterations=4, threads=1)
    nominal, robust = (solve(replace(problem, for_yield=on), settings) for on in (False, True))
    before, after = (simulate(own, trials=300).yield_to_spec for own in (nominal, robust))
    assert nominal.meets_spec and after > max(before, 0.7)
