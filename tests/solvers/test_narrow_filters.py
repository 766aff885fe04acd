"""Filters of coupled cavities: their prototype, their synthesis and moves, and the search."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.records import band_splitter, narrow_bandpass
from tests.helpers import coatings, light, mirror, specified, stack, tmm_result
from thinfilm_core import InputError, Settings, assess, evaluate, in_quarter_waves, solve
from thinfilm_core.hints import hints
from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.cavities.assembly import Assembler
from thinfilm_core.solvers.search.cavities.materials import narrow_filter
from thinfilm_core.solvers.search.cavities.moves import changed
from thinfilm_core.solvers.search.cavities.synthesis import chebyshev_prototype, synthesise
from thinfilm_core.solvers.search.chains import Population
from thinfilm_core.solvers.search.peak_guard import PeakGuard, snapshot

SEARCH = Settings(method="search", time_limit_s=600, iterations=12)
ROWS = "T 620:645 <= 0.5%; T 649:651 >= 85%; T 655:680 <= 0.5%"
FILMS = ("2.2@10:900", "1.46@10:1200")


def red_line(rows=ROWS, layers=60, films=FILMS, **more):
    return specified(1.52, rows, layers, *films, **{"up_to": True} | more)


def ripple_of(decibels):
    return (10 ** (decibels / 10) - 1) ** 0.5


@pytest.mark.parametrize(
    ("decibels", "tabled"),
    [  # Matthaei, Young and Jones, Microwave Filters, table 4.05-2
        (0.5, [1.5963, 1.0967, 1.5963, 1.0]),
        (0.1, [1.1088, 1.3061, 1.7703, 0.8180, 1.3554]),
    ],
)
def test_the_prototype_is_the_tabled_one(decibels, tabled):
    found = chebyshev_prototype(len(tabled) - 1, ripple_of(decibels))
    assert found == pytest.approx(tabled, abs=2e-4)


@pytest.mark.parametrize("cavities", [2, 3, 6])
def test_a_synthesis_has_about_the_width_that_was_asked_for(cavities):
    problem = red_line(layers=200)
    passband, pair = narrow_filter(problem)
    assembler, random = Assembler(problem, passband, pair), np.random.default_rng(0)
    widths_nm = []
    for _ in range(9):
        design = assembler.design(synthesise(passband, pair, cavities, 200, random), 200)
        passed = evaluate(design.stack(problem), light("640:660:0.02")).transmittance
        widths_nm.append(0.02 * (passed > 0.5).sum())
    assert 2 < np.median(widths_nm) < 6


def test_moves_keep_every_cavity_in_tune():
    problem = red_line(layers=200)
    passband, pair = narrow_filter(problem)
    assembler, random = Assembler(problem, passband, pair), np.random.default_rng(0)
    start = synthesise(passband, pair, 3, 200, random)

    def at_the_centre(cavities):
        design = assembler.design(cavities, 200).stack(problem)
        return tmm_result(design, passband.centre_nm)["T"]

    moved = [new for _ in range(60) if (new := changed(start, pair, random))]
    assert len({len(new.quarter_waves) for new in moved}) > 2
    assert [at_the_centre(new) for new in moved] == pytest.approx(
        [at_the_centre(start)] * len(moved)
    )


@pytest.mark.parametrize(
    "rows",
    [
        "T 450:500 <= 1%; T 520:640 >= 90%; T 660:700 <= 1%",  # too wide
        "T 649:651 >= 85%",  # nothing is blocked
        "T 600:602 >= 85%; T 620:645 <= 0.5%; T 649:651 >= 85%",  # two passbands
        "R 620:645 <= 0.5%; R 649:651 >= 85%; R 655:680 <= 0.5%",  # a notch
    ],
)
def test_other_filters_are_left_to_the_usual_search(rows):
    assert narrow_filter(red_line(rows)) is None


@pytest.mark.parametrize(("make", "to_beat"), [(narrow_bandpass, 0.61), (band_splitter, 1)])
def test_telecom_filters_are_met_from_no_start(make, to_beat):
    result = solve(make(), replace(SEARCH, objective_stop=1 - to_beat))
    assert result.assessment.merit < to_beat


@pytest.mark.parametrize(
    "problem",
    [
        red_line("OD 620:645 >= 2.3; R 649:651 <= 15%; R 655:680 >= 99.5%"),
        red_line(layers=61, up_to=False),
        red_line(outer=coatings("1.38@50:300"), max_thickness_nm=9000),
        red_line(films=("1.7@10:900", *FILMS, "0.1+4j@3:50")),
        red_line("T 620:645 <= 0.5%; T 649:651 >= 85%; T 655:680 <= 0.5%", angle=10),
    ],
)
def test_a_narrow_filter_is_met_however_it_is_stated(problem):
    result = solve(problem, replace(SEARCH, objective_stop=0))
    assert result.meets_spec
    assert result.stack.thicknesses_nm.sum() <= (problem.max_thickness_nm or np.inf)


def test_wide_blocking_is_met_with_no_leak_between_the_samples():
    rows = "OD 700:777 >= 5; T 783.5:786.5 >= 90%; OD 793:900 >= 5"
    problem = specified("BK7", rows, 120, "Ta2O5@10:900", "SiO2@10:1200", up_to=True)
    result = solve(problem, replace(SEARCH, objective_stop=0))
    leak = evaluate(result.stack, light("793:900:0.0025")).transmittance.max()
    assert result.meets_spec and leak < 1e-5


def test_a_chain_does_not_keep_a_design_that_hides_a_leak():
    problem = red_line("T 640:660 <= 1%")
    mirror_nm = [650 / 4 / 2.2, 650 / 4 / 1.46] * 12
    plain = Candidate((0, 1) * 12, tuple(mirror_nm))
    leaky = Candidate((0, 1) * 24, (*mirror_nm[:-1], 2 * mirror_nm[-1] + 1, *mirror_nm))
    guard = PeakGuard(Scorer(problem).judge, problem.goals.points)
    assert guard.hidden_factor(plain, False) == 1 and guard.hidden_factor(leaky, False) > 5

    chain = Population(np.zeros((1, 48), int), np.zeros((1, 48)), np.ones(1, int), np.ones(1))
    chain.place(0, plain, 0.02)
    before = snapshot(chain, 0)
    chain.place(0, leaky, 0.01)
    guard.review(chain, 0, before, False)
    assert (chain.design(0), chain.loss[0]) == (plain, 0.02)


def test_it_is_the_same_on_any_number_of_threads():
    one, two = (solve(red_line(), replace(SEARCH, threads=n, iterations=2)) for n in (1, 3))
    assert one.stack == two.stack


def test_in_quarter_waves_every_layer_is_a_whole_number_of_them():
    result = solve(in_quarter_waves(red_line()), replace(SEARCH, objective_stop=0))
    centre_nm = 2 / (1 / 649 + 1 / 651)
    counts = [
        4 * layer.thickness_nm * layer.material.index(centre_nm).real / centre_nm
        for layer in result.stack.layers
    ]
    assert result.meets_spec
    assert counts == pytest.approx(np.rint(counts), abs=1e-4)


def test_quarter_waves_stay_thin_enough_to_be_monitored():
    deep = band_splitter()
    problems = deep, replace(deep, max_thickness_nm=3e5), red_line()
    assert [in_quarter_waves(own).max_thickness_nm for own in problems] == [2e5, 3e5, None]


def test_quarter_waves_that_cannot_be_had_are_explained():
    with pytest.raises(InputError, match=r"no wavelength of their own\. Give one"):
        in_quarter_waves(mirror("Mo", "visible", 4))
    with pytest.raises(InputError, match=r"is 125\.0 nm.*Allow it up to 125 nm"):
        in_quarter_waves(mirror("Mo", "visible", 4, "2@20:100", "1.4@20:300"), 1000)


def test_a_dip_between_two_samples_of_a_narrow_band_is_found():
    """Two weakly coupled cavities: T is high at both ends of the band, and low in its middle."""
    high, low = (2.2, 650 / 4 / 2.2), (1.46, 650 / 4 / 1.46)
    reflector, spacer = [high, low] * 6 + [high], (1.46, 650 / 2 / 1.46)
    design = stack(1.0, *reflector, spacer, *[high, low] * 11, high, spacer, *reflector)
    wavelength_nm = np.linspace(649, 651, 401)
    passed = np.array([tmm_result(design, nm)["T"] for nm in wavelength_nm])
    first, last = wavelength_nm[passed > 0.95][[0, -1]]
    (finding,) = assess(design, red_line(f"T {first:g}:{last:g} >= 90%").wanted).findings
    assert passed[200] < 0.8
    assert finding.achieved == pytest.approx(passed[200], abs=1e-4)


def test_a_mean_of_a_few_samples_is_pointed_out():
    (hint,) = hints(red_line("T 649:651 aim 100%; T 655:680 aim 0%"))
    assert "only 3 wavelengths" in hint.text and "649:651:0.05" in hint.text
    assert hints(red_line()) == []
