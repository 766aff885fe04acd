"""Proofs for specifications and free layer counts, each bound on its own, and checkpoints."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import (
    all_stacks,
    brute_force,
    coatings,
    light,
    mirror,
    random_specified,
    ranked,
    specified,
)
from tests.solvers.test_resuming import resumed, stopped_part_of_the_way
from thinfilm_core import (
    Coating,
    InputError,
    Layer,
    Material,
    Problem,
    Settings,
    Specification,
    solve,
)
from thinfilm_core.solvers.candidates import Scorer, nearest_candidate
from thinfilm_core.solvers.exact import checkpoint, grid_prover
from thinfilm_core.solvers.exact.grid_prover import GridProver

EXACT = Settings(method="exact", time_limit_s=600)
COLD = replace(EXACT, warm_start=False)
FEW = ("TiO2-rutile@30:90:20", "MgF2@60:180:40")


def check(result, best):
    meets, score, _ = best
    assert (result.status, result.meets_spec is not False, result.impossible) == (
        "optimal",
        meets,
        not meets,
    )
    margin = 1e-6 * max(1, 1 - score)
    assert score - margin <= result.objective <= score + margin / 100 <= result.bound + margin / 50


@pytest.mark.parametrize("seed", range(120))
def test_any_specification_matches_brute_force_from_the_worst_design(seed):
    problem = random_specified(seed)
    worst, best = ranked(problem, all_stacks(problem))
    check(solve(problem, replace(COLD, start=worst)), best)


def fine_problem(seed):
    """Enough wavelengths for bins, films from clear to absorbing, and every kind of bound."""
    random = np.random.default_rng(seed)
    k = random.choice([0, 0, 1e-4, 1e-3, 0.05])
    films = [
        Material("high", [300, 900], [2.7, 2.3], [k, k / 3]),
        Material.constant(1.4 + k * 0.1j),
    ]
    sets = [Coating(film, random.uniform(15, 220, 4).round()) for film in random.permutation(films)]
    lit = light("400:700", random.choice([0, 50]), goal=["reflect", "suppress"][seed % 2])
    substrate = Material.constant(random.choice([1.5, 3 + 3j]))
    wanted = Specification.of(lit, "worst") if seed % 3 == 0 else None
    return Problem(substrate, lit, 5, sets, specification=wanted)


@pytest.mark.parametrize("seed", range(36))
def test_no_bound_ever_exceeds_a_designs_true_loss(seed):
    """Just above any design's loss, a pass must let every design up to that one through."""
    problem = fine_problem(seed)
    scorer, prover = Scorer(problem), GridProver(problem, by_merit=True)
    designs = [nearest_candidate(problem, stack) for stack in all_stacks(problem)]
    losses = np.array([1 - scorer.entry(design, on_grid=True).score for design in designs])
    prover.scorer.score = lambda design, _: 1 - losses[designs.index(design)]
    for rank in (0, 1, 5, 40, 300):
        threshold = np.sort(losses)[rank] + 1e-9
        (part,) = prover.parts(1)
        found = prover(replace(part, keep=400, batch_size=4096), threshold, 600)[1]
        assert set(found) == {
            d for d, loss in zip(designs, losses, strict=True) if loss < threshold
        }


@pytest.mark.parametrize("seed", range(36, 48))
def test_fine_bands_match_brute_force_from_the_worst_design(seed):
    problem = fine_problem(seed)
    worst, best = ranked(problem, all_stacks(problem))
    check(solve(problem, replace(COLD, start=worst)), best)


@pytest.mark.parametrize(("metal", "lowest"), [("Mo", 0.833713), ("W", 0.811268)])
def test_the_best_lowest_point_of_six_layers(metal, lowest):
    result = solve(specified(metal, "R 380:770:1 aim 100%", 6, merit="worst"), EXACT)
    assert (result.status, result.objective) == ("optimal", pytest.approx(lowest, abs=1e-6))


def test_an_impossible_specification_is_proven_so_with_its_scope():
    result = solve(specified("Mo", "R visible aim 100%; R visible >= 85%", 6))
    assert (result.status, result.meets_spec) == ("optimal", False)
    assert "cannot be met with 6 layers of these materials and thicknesses" in result.verdict


def test_too_few_layers_are_ruled_out_for_any_thicknesses():
    result = solve(
        specified(1.5, "R 550 >= 99%", 3, "2.3@10:200", "1.4@10:200"), Settings(iterations=2)
    )
    assert result.impossible


def test_designs_that_fail_between_the_samples_hide_no_other(monkeypatch):
    monkeypatch.setattr(grid_prover, "_SPARE_DESIGNS", 0)
    problem = specified(
        1.5, "R 500:503 aim 100%", 3, "2.4@9000:9900:100", "1.4@9000:9900:100", merit="worst"
    )
    worst, best = ranked(problem, all_stacks(problem))
    check(solve(problem, replace(COLD, start=worst)), best)


def free_stacks(problem, count):
    options = [
        [
            Layer(problem.palette[c].material, d)
            for c in problem.allowed(i, count)
            for d in problem.palette[c].thicknesses_nm
        ]
        for i in range(count)
    ]
    for layers in itertools.product(*options):
        unlike = all(a.material != b.material for a, b in itertools.pairwise(layers))
        if unlike and sum(x.thickness_nm for x in layers) <= (problem.max_thickness_nm or np.inf):
            yield problem.stack(layers)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"max_thickness_nm": 170},
        {"outer": coatings("1.38@90,100")},
        {"inner": coatings("2.3@20")},
    ],
)
def test_each_layer_count_is_proven(more):
    films = "2.3@15,40,110", "1.38@30,95", "1.7@20,80"
    problem = specified(1.52, "R 450:650:50 aim 0%", 4, *films, up_to=True, **more)
    result = solve(problem, COLD)
    best = [
        max((problem.score(s) for s in free_stacks(problem, n)), default=0) for n in range(1, 5)
    ]
    assert (result.status, result.objective) == ("optimal", pytest.approx(max(best), abs=1e-6))
    for smaller in result.by_size:
        assert (smaller.status, smaller.score) == (
            "optimal",
            pytest.approx(best[smaller.problem.layers - 1]),
        )


@pytest.mark.parametrize("settings", [COLD, Settings()])
def test_the_fewest_layers_are_proven(settings):
    problem = specified(
        "Mo", "R 500:600:20 aim 100%; R 500:600:20 >= 90%", 12, *FEW, up_to=True, fewest=True
    )
    result = solve(problem, settings)
    count = len(result.stack.layers)
    assert not any(
        problem.assess(s).meets_spec for n in range(1, count) for s in free_stacks(problem, n)
    )
    check(result, ranked(problem, free_stacks(problem, count))[1])
    assert "no fewer layers" in result.verdict


def test_a_limit_on_the_total_is_kept_with_a_fixed_count():
    problem = mirror("Mo", "500:600:20", 4, *FEW, max_thickness_nm=250)
    fitting = [s for s in all_stacks(problem) if s.thicknesses_nm.sum() <= 250]
    assert brute_force(problem)[1][1] not in fitting
    check(solve(problem, COLD), ranked(problem, fitting)[1])


@pytest.mark.parametrize("up_to", [False, True])
@pytest.mark.parametrize("settings", [COLD, Settings()])
def test_a_total_exactly_at_the_limit_is_allowed_despite_rounding(settings, up_to):
    assert 10.1 + 16.1 > 26.2
    films = "2.3@10.1,40", "2@16.1,40"
    result = solve(mirror("1.5", "550", 2, *films, max_thickness_nm=26.2, up_to=up_to), settings)
    assert (result.status, sorted(result.stack.thicknesses_nm)) == ("optimal", [10.1, 16.1])


def test_delays_are_sent_to_the_search():
    with pytest.raises(InputError, match=r"no bound for GDD.*search"):
        solve(specified(1.5, "GDD 700 aim 0", 2), EXACT)


LONG = mirror("W", "370:770:10", 8)


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """The settings of a proof that was stopped part of the way."""
    settings = replace(EXACT, threads=1, checkpoints=tmp_path)
    assert stopped_part_of_the_way(LONG, settings, monkeypatch)[0].status == "cancelled"
    return settings


def test_a_stopped_proof_resumes_on_any_number_of_threads(stopped, tmp_path):
    result = solve(LONG, replace(stopped, threads=2, warm_start=False))
    assert resumed(result)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.960132, abs=1.5e-6))
    assert not list(tmp_path.glob("*.proof"))


@pytest.mark.parametrize("stop_at", [(0, 1, 0), (1, 0, 1), (1, 0, 1, 0)])
def test_a_proof_over_layer_counts_resumes(stop_at, tmp_path, monkeypatch):
    problem = replace(mirror("Mo", "450:650:50", 4, *FEW), up_to=True)
    monkeypatch.setattr(checkpoint, "_WORTH_KEEPING_S", 0)
    settings, save = replace(COLD, checkpoints=tmp_path), checkpoint.Checkpoint.save

    def kill(self, full, order, **_):
        save(self, full, order, last=True)
        if order == stop_at:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.Checkpoint, "save", kill)
        with pytest.raises(KeyboardInterrupt):
            solve(problem, settings)
    result = solve(problem, settings)
    assert (resumed(result), result.status, list(tmp_path.iterdir())) == (True, "optimal", [])
    assert [r.stack for r in result.by_size] == [r.stack for r in solve(problem, COLD).by_size]


@pytest.mark.parametrize("change", ["problem", "engine", "content"])
def test_no_other_checkpoint_is_trusted(change, stopped, tmp_path, monkeypatch):
    (file,), problem = tmp_path.glob("*.proof"), LONG
    if change == "problem":
        problem = replace(LONG, layers=6)
        name = checkpoint.hashlib.sha256(
            f"{checkpoint.engine_stamp()} {problem.fingerprint}".encode()
        )
        file.rename(tmp_path / f"{name.hexdigest()[:32]}.proof")
    elif change == "engine":
        monkeypatch.setattr(checkpoint, "engine_stamp", lambda: "another")
    else:
        file.write_text(file.read_text().replace('"finished": false', '"finished": true'))
    assert not resumed(solve(problem, stopped))
