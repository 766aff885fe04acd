"""Proofs for any thickness: known answers, what they say, and what is beyond them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.helpers import coatings, light, mirror, specified
from thinfilm_core import Coating, Material, Plate, Problem, Settings, Specification, solve
from thinfilm_core.solvers import is_in_reach_for_any_thickness
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.exact import counts, proof, provers
from thinfilm_core.solvers.exact.boxes.branching import (
    CELL_STEP,
    CELLS_LEFT,
    NEXT_CELL,
)
from thinfilm_core.solvers.exact.boxes.prover import BoxProver
from thinfilm_core.solvers.exact.parts import Part
from thinfilm_core.solvers.exact.passes import Pass
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import Goals, Losses

EXACT = Settings(method="exact", time_limit_s=600)
COLD = replace(EXACT, warm_start=False)
PAIR = "1.38@10:200", "2.1@10:200"


def antireflection(layers, *films, substrate=1.52, **more):
    glass, lit = Material.constant(substrate), light("420:680", goal="suppress")
    return Problem(glass, lit, layers, coatings(*(films or PAIR)), **more)


def test_one_layer_is_a_quarter_wave():
    result = solve(specified(1.52, "R 550 aim 0%", 1, "1.38@10:200"), COLD)
    least = ((1.52 - 1.38**2) / (1.52 + 1.38**2)) ** 2
    assert result.verdict == "Proven best for any thicknesses in these ranges."
    assert least - 1e-6 <= 1 - result.bound <= least
    assert 1 - result.objective == pytest.approx(least, abs=1e-6)
    assert result.stack.thicknesses_nm == pytest.approx([550 / 4 / 1.38], abs=0.4)


@pytest.mark.parametrize(
    "problem",
    [
        antireflection(4),
        antireflection(3, "SiO2@10:200", "Nb2O5@10:200"),
        mirror("Mo", "visible", 3, "TiO2-film@20:140", "MgF2@50:280"),
        specified("Cu", "A 400:700:10 aim 100%", 3, "Al2O3@20:150", "W@2:20", merit="rms"),
    ],
)
def test_no_start_of_a_dense_grid_descends_below_a_proof(problem):
    """By SciPy and the evaluator alone."""
    result = solve(problem, COLD)
    films = [problem.palette[problem.allowed(i)[0]] for i in range(problem.layers)]
    ends = [film.thicknesses_nm for film in films]
    judge = BoxProver(problem, True).scorer.judge
    rows = np.arange(problem.layers) % 2

    def loss(thickness_nm):
        return 1 - judge.losses(rows, np.asarray(thickness_nm)).score

    starts = sorted(itertools.product(*(np.linspace(*own, 7) for own in ends)), key=loss)[:12]
    least = min(minimize(loss, start, bounds=ends, tol=1e-12).fun for start in starts)
    assert result.status == "optimal"
    assert 1 - result.bound <= least <= 1 - result.objective + 1e-6


@pytest.mark.parametrize("settings", [EXACT, Settings(time_limit_s=600)])
def test_five_layers_are_needed_and_four_cannot(settings):
    problem = specified(1.52, "R 420:680 <= 0.2%", 7, *PAIR, up_to=True, fewest=True)
    result = solve(problem, settings)
    assert result.verdict == (
        "Proven: 5 layers are needed, and 4 cannot meet the specification with any thicknesses in "
        "these ranges. This is the best of its size."
    )
    four = solve(replace(problem, layers=4, fewest=False), settings)
    assert four.verdict.startswith(
        "Proven: the specification cannot be met with up to 4 layers of these materials and any "
        "thicknesses in these ranges."
    )


def test_a_worst_point_is_proven_between_the_samples():
    """On the 1 nm grid alone, a design could score more than any truly does."""
    films = "2.3@2000:2080", "1.4@3000:3120"
    problem = specified(1.5, "R 500:530 aim 0%", 2, *films, merit="worst")
    result = solve(problem, COLD)
    on_grid = solve(specified(1.5, "R 500:530:1 aim 0%", 2, *films, merit="worst"), COLD)
    assert (result.status, on_grid.status) == ("optimal", "optimal")
    assert on_grid.objective > result.bound + 1e-5 >= problem.score(on_grid.stack) + 1e-5


def test_ranges_and_sets_mix():
    problem = antireflection(3, "1.38@10:200", "2.1@15,60,124,180")
    result = solve(problem, COLD)
    each = [solve(antireflection(3, PAIR[0], f"2.1@{d}"), COLD) for d in (15, 60, 124, 180)]
    assert result.objective == pytest.approx(max(own.objective for own in each), abs=1e-6)
    assert all(map(problem.coatings[1].allows, result.stack.layers[1:2]))
    assert result.verdict == "Proven best for any thicknesses in these ranges and sets."


def test_the_best_design_may_lie_on_the_limit_of_the_total():
    free, limited = (solve(antireflection(3, max_thickness_nm=most), COLD) for most in (None, 130))
    assert limited.status == "optimal"
    assert (
        129.9 < limited.stack.thicknesses_nm.sum() <= 130.000001 < free.stack.thicknesses_nm.sum()
    )


def test_an_evanescent_gap_is_proven_too():
    glass = Material.constant(1.52)
    wanted = specified(1.52, "T 550 aim 50%", 1, "1.2@10:900").specification
    lit = wanted.light(medium=glass, angles_deg=(60,), polarization="s")
    result = solve(Problem(glass, lit, 1, coatings("1.2@10:900"), specification=wanted), COLD)
    q, decay = 1.52 * np.cos(np.pi / 3), np.sqrt((1.52 * np.sin(np.pi / 3)) ** 2 - 1.2**2)
    gap_nm = np.arcsinh(2 * q * decay / (q**2 + decay**2)) * 550 / (2 * np.pi * decay)
    assert (result.status, result.stack.thicknesses_nm[0]) == (
        "optimal",
        pytest.approx(gap_nm, abs=0.01),
    )


def test_close_thicknesses_go_to_the_boxes_with_the_grids_answer(monkeypatch):
    problem = antireflection(5, "1.38@10:200:2", "2.1@10:200:2")
    by_worst = replace(problem, specification=Specification.of(problem.light, "worst"))
    coarse = mirror("Mo", "visible", 10)
    assert [*map(provers.suits_boxes, (problem, by_worst, coarse))] == [True, False, False]
    in_boxes = solve(problem, COLD)
    monkeypatch.setattr(provers, "_FINE_STEP", 0)
    on_grid = solve(problem, EXACT)
    assert (in_boxes.status, in_boxes.stack) == ("optimal", on_grid.stack)


@pytest.mark.parametrize("parts", [1, 2, 7, 500])
def test_the_parts_hold_every_cell_once(parts):
    prover = BoxProver(antireflection(3, "1.38@10:200", "2.1@10:200:40", free_order=True), True)
    cells, numbers = prover._cells, []
    for own in (prover._frontier(part).counts for part in prover.parts(parts)):
        numbers += [*(own[NEXT_CELL] + own[CELL_STEP] * np.arange(own[CELLS_LEFT])) % cells.total]
    assert sorted(numbers) == [*range(len(cells.film) ** 3)]
    low, high = cells.ends[cells.film == 0].T
    assert (low[0], high[-1], [*low[1:]]) == (10, 200, [*high[:-1]])
    listed = cells.ends[cells.film == 1]
    assert all(((listed[:, 0] <= d) & (d <= listed[:, 1])).sum() == 1 for d in range(10, 200, 40))


def test_an_idle_worker_takes_over_half_of_the_open_boxes():
    boxes = tuple((float(i), i + 1.0) for i in range(5))
    busy = Part(0, 0, 2, True, path=(1,), boxes=boxes, peaks=((0, 0.0, 500.5),))
    this = Pass(None, True, [busy, Part(0, 1, 2, True, row=3, finished=True)], None, None)
    this._share_out(queue := [0], free_workers=1)
    assert (queue, this.parts[0]) == ([0], busy)
    this._share_out(queue, free_workers=2)
    kept, taken = this.parts
    assert (queue, sorted(kept.boxes + taken.boxes), len(kept.boxes)) == ([0, 1], [*boxes], 2)
    assert (taken.finished, taken.row, taken.path, taken.peaks) == (False, 3, (1,), busy.peaks)


@pytest.mark.parametrize(
    ("problem", "why"),
    [
        (antireflection(13), "at most 12 layers may vary, and here 13 do"),
        (antireflection(2, "1.38@10:200", "Mo@10:50000"), "too opaque"),
        (mirror("Mo", "broad", 12, "2.3@10:200", "1.4@10:200"), "too much memory"),
        (antireflection(2, plate=Plate(1.0)), "covers one face, not a whole plate"),
        (specified(1.5, "GDD 700 aim 500", 2, *PAIR), "has no bound for GDD"),
    ],
)
def test_where_there_is_no_proof_the_result_says_why(problem, why):
    result = solve(problem, Settings(iterations=1))
    assert result.status == "feasible"
    assert result.notes[-1].startswith("There is no proof: ")
    assert why in result.notes[-1]


def test_counts_are_proven_up_to_the_first_that_is_beyond_the_boxes(monkeypatch):
    monkeypatch.setattr("thinfilm_core.solvers.exact.boxes.cells.MOST_VARYING", 2)
    result = solve(antireflection(4, up_to=True), COLD)
    assert (result.status, result.proven_counts, result.proof_seconds_left) == ("feasible", 2, None)
    assert result.notes[-1].startswith("There is no proof for 3 layers: ")


def test_a_tie_that_no_box_can_settle_ends_the_proof_with_a_note():
    """If the evaluator never confirms what the bound allows, as may happen in a cone."""
    prover = BoxProver(antireflection(2), True)
    prover._judged = lambda *_: (np.inf, [])
    (part,) = prover.parts(1)
    for _ in range(20):
        part = part if part.stuck else prover(part, 0.02, 600)[0]
    assert (part.stuck, part.finished) == (True, False)


def test_a_box_whose_ends_are_neighbouring_doubles_is_not_halved_for_ever():
    prover = BoxProver(specified(1.5, "R 1 aim 100%", 1, "90@9000000:9000001"), True)
    prover._judged = lambda *_: (np.inf, [])
    part, _ = prover(prover.parts(1)[0], 2.0, 60)
    low, high = min(part.boxes, key=lambda ends: ends[1] - ends[0])
    assert (part.dead_ends, high) == (1, np.nextafter(low, np.inf))


def test_listed_thicknesses_may_be_as_close_as_doubles():
    close = Coating(Material.constant(2.1), (0.3, 0.1 + 0.2, 0.31))
    problem = replace(antireflection(2), coatings=(close, close))
    prover = BoxProver(problem, True)
    part, found = prover(prover.parts(1)[0], 1.0, 60)
    assert (len(close.thicknesses_nm), part.finished, len(found)) == (3, True, 1)


def test_a_design_that_cannot_be_scored_is_not_ruled_out(monkeypatch):
    prover = BoxProver(antireflection(1, "1.38@90,100"), True)
    monkeypatch.setattr(Goals, "errors", lambda _, values: values * np.nan)
    part, found = prover(prover.parts(1)[0], 1.0, 600)
    assert (part.stuck, part.finished, found) == (True, False, [])


def test_a_provers_design_is_kept_though_the_fixed_rays_misjudge_it(monkeypatch):
    """In a cone those can understate a score, and the prover has already relied on the true one."""
    tracker = Tracker(specified(1.52, "R 540:560 <= 2%", 1, PAIR[0]), replace(EXACT, pool_size=1))
    tracker.offer(Candidate((0,), (40.0,)), "search")
    monkeypatch.setattr(Judge, "on_grid", lambda *_: Losses(None, 9.0))
    tracker.offer(better := Candidate((0,), (100.0,)), "exact")
    assert tracker.pool[0].design == better


@pytest.mark.parametrize(("estimates_s", "stretches"), [((1, 1, 1, 500), 3), ((1, 200), 1)])
def test_an_optional_proof_is_dropped_once_it_is_out_of_reach(estimates_s, stretches, monkeypatch):
    runs = []
    monkeypatch.setattr(Pass, "run", lambda *_: runs.append(1))
    monkeypatch.setattr(Pass, "seconds_to_go", property(lambda _: estimates_s[len(runs)]))
    full = Pass(None, True, [Part(0, 0, 1, True)], lambda: 0.5, None)
    proof._run_while_in_reach(Tracker(antireflection(2), EXACT), None, full, None)
    assert len(runs) == stretches


def test_a_slow_first_count_does_not_end_an_optional_proof_of_few_layers():
    def allowed_s(layers, needed_s):
        tracker = Tracker(antireflection(layers, up_to=True), EXACT)
        tracker.offer(Candidate((0,), (100.0,)), "search")
        return counts._optional_seconds(tracker, 2, needed_s, growth=20, in_boxes=True)

    assert [allowed_s(4, 20), allowed_s(4, 100)] == pytest.approx([600 / 4] * 2, rel=0.5)
    assert [allowed_s(4, 2000), allowed_s(20, 20), allowed_s(20, 1)] == [0, 0, 2]


def test_what_is_in_reach_for_any_thickness():
    in_reach = [is_in_reach_for_any_thickness(mirror("Mo", "visible", n)) for n in (2, 6, 8, 20)]
    assert in_reach == [True, True, False, False]
    assert not is_in_reach_for_any_thickness(mirror("Mo", "550", 2, "2.3@50", "1.4@90"))
    assert not is_in_reach_for_any_thickness(mirror("BK7", "550", 2, plate=Plate(1.0)))
