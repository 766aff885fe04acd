"""Specifications, judged against the tmm package and against closed forms."""

import numpy as np
import pytest

from tests.helpers import light, specification, stack, tmm_result
from thinfilm_core import (
    Band,
    InputError,
    Layer,
    Material,
    Specification,
    Stack,
    Target,
    assess,
    evaluate,
    load_material,
    stack_from_formula,
)

LOSSY = stack("BK7", ("TiO2-film", 80), ("Ag", 12), ("MgF2", 130))
HIGH, LOW = load_material(2.3), load_material(1.45)


def achieved(design, row, **more):
    wanted = specification(row)
    return assess(design, wanted, wanted.light(**more)).findings[0]


@pytest.mark.parametrize("plane", ["s", "p", "unpolarized"])
def test_each_power_agrees_with_tmm(plane):
    results = [tmm_result(LOSSY, 500, 50, own) for own in (plane if len(plane) == 1 else "sp")]
    r, t = (np.mean([result[key] for result in results]) for key in "RT")
    for quantity, expected in (("R", r), ("T", t), ("A", 1 - r - t), ("OD", -np.log10(t))):
        found = achieved(LOSSY, f"{quantity} 500 aim 0 _ 50 {plane}")
        assert found.achieved == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("plane", "sp")
def test_delays_agree_with_tmm_on_the_formula_behind_a_rounded_table(plane):
    def cauchy(nm):
        return 2.2 + 3e4 / nm**2

    nm = np.arange(500.0, 1200.0)
    film = Material("film", nm, cauchy(nm).round(5), 0 * nm)
    thicknesses = np.random.default_rng(1).uniform(70, 150, 16)

    def build(high):
        return Stack(LOW, [Layer((high, LOW)[i % 2], d) for i, d in enumerate(thicknesses)])

    step, centre = 2e-4, 2 * np.pi * 299.792458 / 800
    lengths = 2 * np.pi * 299.792458 / (centre + step * np.array([-1, 0, 1]))
    amplitudes = [tmm_result(build(load_material(cauchy(w))), w, 30, plane)["r"] for w in lengths]
    below, here, above = np.unwrap(np.angle(amplitudes))
    for quantity, expected in (
        ("GD", (above - below) / 2 / step),
        ("GDD", (above - 2 * here + below) / step**2),
    ):
        found = achieved(build(film), f"{quantity} 800 aim 0 _ 30 {plane}")
        assert found.achieved == pytest.approx(expected, rel=2e-3)


def test_a_delay_is_positive():
    spaced = stack("2+1000j", (1.0, 2997.92458))
    assert achieved(spaced, "GD 800 aim 0").achieved == pytest.approx(20, abs=1e-3)


@pytest.mark.parametrize(
    ("row", "use"),
    [
        ("R 500 >= 2%", 0.96 / 0.98),
        ("R 500 <= 2%", 2),
        ("T 500 >= 90%", 0.4),
        ("OD 500 >= 1", 9.6),
        ("R 500 = 5% 2%", 0.5),
        ("T 400:600 mean>= 98%", 2),
    ],
)
def test_a_use_is_the_share_of_the_allowance(row, use):
    found = achieved(stack(1.5), row)
    assert (found.use, found.met) == (pytest.approx(use), use <= 1)


@pytest.mark.parametrize(
    ("merit", "expected"), [("mean", 0.53), ("rms", 1.0012**0.5), ("worst", 2)]
)
def test_merits_weigh_rows_whatever_their_width(merit, expected):
    wanted = specification("R 400:900 aim 0% _ _ _ 3; T 500 aim 100% 2%", merit)
    judged = assess(stack(1.5), wanted)
    assert (judged.merit, judged.meets_spec) == (pytest.approx(expected), None)


def test_bands_are_aims_whose_score_is_one_less_the_merit(six_layers):
    judged = assess(six_layers.stack, Specification.of(light()))
    assert judged.score == pytest.approx(evaluate(six_layers.stack, light()).score, abs=1e-14)
    (found,) = judged.findings
    assert (round(found.achieved, 3), round(found.at_nm)) == (0.365, 498)


@pytest.mark.parametrize("formula", ["(HL)^9 2H (LH)^9", "(HL)^6 400H (LH)^6"])
def test_a_resonance_between_the_samples_is_found(formula):
    cavity = stack_from_formula(formula, {"H": HIGH, "L": LOW}, 550.4, load_material(1.0))
    assert evaluate(cavity, light("549:552")).transmittance.max() < 0.01
    found = achieved(cavity, "T 549:552 <= 1%")
    assert (found.achieved, found.met) == (pytest.approx(1, abs=1e-4), False)


@pytest.mark.parametrize("seed", range(10))
def test_the_worst_point_matches_a_very_fine_grid(seed):
    thicknesses = np.random.default_rng(seed).uniform(50, 900, 30)
    design = Stack(LOW, [Layer((HIGH, LOW)[i % 2], d) for i, d in enumerate(thicknesses)])
    fine = evaluate(design, light("420:460:0.001")).reflectance
    assert fine.min() - 1e-4 <= achieved(design, "R 420:460 >= 1%").achieved <= fine.min() + 1e-6
    assert fine.max() - 1e-6 <= achieved(design, "R 420:460 <= 1%").achieved <= fine.max() + 1e-4


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("R 500 >= 0.5", "0.5% or 50%"),
        ("R 500 >= 100%", "no allowance"),
        ("R 500 = 50%", "needs a tolerance"),
        ("R 500 >= 50% 1%", "no meaning"),
        ("R 500 >= 150%", "0% to 100%"),
        ("X 500 aim 1", "quantity is 'X'"),
        ("R 500 about 50%", "goal is 'about'"),
        ("R 400-700,800 aim 0", "400:700:10"),
        ("R 500 aim 0 _ 22,5", "Write 22.5 or 22;5"),
        ("R 500 aim", "value is missing"),
    ],
)
def test_a_bad_row_is_explained(row, words):
    with pytest.raises(InputError, match=words):
        specification(row)


def test_a_percentage_is_not_taken_for_a_fraction():
    with pytest.raises(InputError, match="as a fraction"):
        Target("R", Band([500]), ">=", 80)
