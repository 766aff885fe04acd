"""The search's smooth loss and its derivatives, against the evaluator and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import specified, stack
from thinfilm_core import CoaterErrors, Plate, assess
from thinfilm_core.compiled import kernel
from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.choices import Layers
from thinfilm_core.solvers.search.merit import evaluation
from thinfilm_core.solvers.search.merit.layout import Layout
from thinfilm_core.solvers.search.merit.loss import build_model, loss_at, nominal_gradient
from thinfilm_core.solvers.search.merit.run_derivatives import needle_slopes_over_runs
from thinfilm_core.solvers.search.merit.runs import MERIT, USES, Runs
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.needles import add_needle
from thinfilm_core.solvers.search.objectives import ranked
from thinfilm_core.solvers.search.run_draws import draw_runs, index_errors
from thinfilm_core.solvers.search.specification_loss import SpecificationLoss
from thinfilm_core.solvers.search.workspace import Size, workspace_for
from thinfilm_core.specification import goals
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.quantities import CHROMATICITY, LAB

PAIR = ("MgF2@10:150", "Ta2O5@10:150")
LOSSY = ("2.3+0.02j@10:200", "1.45@10:200")
BACK = "_ _ _ back"  # the cells after the angles
ORDER, THICKNESS = np.arange(6) % 2, np.array([95.0, 60, 110, 75, 80, 130])
ERRORS = CoaterErrors(random_nm=2, systematic_percent=3, index_percent=1)


@kernel
def _smooth_loss_with_models(arrays, work, thickness):
    nominal_gradient(arrays, work, work.films[: len(thickness)], thickness, 2.0)
    loss = loss_at(arrays, work, thickness, 2.0)
    build_model(arrays, work, thickness, 2.0)
    return loss


def smooth_loss_for(problem, arrays):
    """A function from thicknesses to the loss and its gradient per nm; and its workspace."""
    work = workspace_for(
        problem,
        Size.needed_by([arrays.points]),
        len(arrays.runs.index_level),
        np.zeros(1, np.int64),
    )
    work.films[:6], work.plan.nm_per_radian[:] = ORDER, 1

    def smooth(thickness):
        return _smooth_loss_with_models(arrays, work, thickness), work.model.gradient[:6].astype(
            float
        )

    return smooth, work


def differences(smooth):
    pairs = [(smooth(THICKNESS + h), smooth(THICKNESS - h)) for h in 0.3 * np.eye(6)]
    return (np.array([(a[i] - b[i]) / 0.6 for a, b in pairs]) for i in (0, 1))


def design_for(problem):
    layers = ((problem.coatings[c].material.name, d) for c, d in zip(ORDER, THICKNESS, strict=True))
    return replace(stack(1.52, *layers), plate=problem.plate)


def test_the_kernels_number_the_groups_as_the_goals_do():
    for name in ("AIMS", "POINTWISE", "FIRST_MEAN"):
        assert getattr(evaluation, name) == getattr(goals, name)


@pytest.mark.parametrize(
    ("rows", "films", "plate"),
    [
        ("R 500:540 aim 50%; T 600:620 aim 100% _ 45", LOSSY, None),
        ("A 500:540 aim 0%; OD 600:610 aim 2 _ 0,45", LOSSY, None),
        ("OD 500:540 >= 1; T 600:640 mean>= 80%; R 700 = 50% 10%", PAIR, None),
        ("GDD 700:720 aim -30; GD 700:720 aim 50 _ 30", PAIR, None),
        ("R 500:540 aim 50%; T 600:620 aim 100% _ 45", PAIR, Plate(1)),
        ("R 500:540 aim 50%; OD 600:620 aim 2", PAIR, Plate(1, both_faces=True)),
        ("R.phase 700:720 aim 170 _ 30 s; T.phase 600:620 aim -20 _ 40 s", LOSSY, None),
        ("R.retardance 500:540 aim 90 _ 55; T.retardance 600 aim 20 1 60", LOSSY, None),
        (
            "T.GDD 700:720 aim -30; T.GD 700:720 aim 50 _ 30; GD 700 aim 9 _ 20 _ _ _ back",
            PAIR,
            None,
        ),
        ("R.luminous _ aim 0% _ 0,30; T 400:900 aim 50% _ _ _ _ sunlight", LOSSY, None),
        ("R.a* _ aim -2 _ 0,45 _ _ A back; T.b* _ aim 3; R.L* _ aim 20", LOSSY, None),
        ("R.x _ = 0.3 0.01 30; T.y _ >= 0.4; T.luminous _ mean>= 90% _ 0,40", PAIR, None),
        (
            f"R 500:540 aim 50%; A 500:540 aim 0% _ 20,50 {BACK}; T.phase 600 aim 9 _ 0 {BACK}",
            LOSSY,
            None,
        ),
        (f"R.retardance 500:540 aim 90 _ 50 {BACK}; R 600 aim 99% 0.01% 30,50 {BACK}", PAIR, None),
        (f"R 500:540 aim 50% _ 45 {BACK}; T.a* _ aim 1 _ 0 {BACK}", LOSSY, Plate(1)),
        (f"R 500:540 aim 50% _ 45 {BACK}; T 600 aim 50%", PAIR, Plate(1, both_faces=True)),
    ],
)
def test_the_loss_and_both_derivatives_agree_with_the_evaluator(rows, films, plate):
    problem = specified(1.52, rows, 6, *films, merit="rms", plate=plate)
    smooth, work = smooth_loss_for(problem, Layout(problem, problem.goals).arrays)
    _, gradient = smooth(THICKNESS)
    assert work.evaluation.scalars[evaluation.LOSS] == pytest.approx(
        1 - problem.score(design_for(problem)), rel=0.02 if "GD" in rows else 1e-4
    )
    assert work.slopes[:6] == pytest.approx(gradient, abs=1e-3 * np.abs(gradient).max())
    hessian = work.model.hessian[:6, :6] - 2 * np.outer(gradient, gradient)
    first, second = differences(smooth)
    assert gradient == pytest.approx(first, abs=0.02 * np.abs(gradient).max())
    is_curved = any(row.kind.form in (CHROMATICITY, LAB) for row in problem.wanted.targets)
    if plate is None and not is_curved:  # the curvature of their own formulas is left out
        assert hessian == pytest.approx(second, abs=0.02 * np.abs(second).max())


def over_runs(problem, count, width=0.1, odds=1.0):
    """The arrays, and each run's stack as the evaluator takes it."""
    layout, draws = (
        Layout(problem, problem.goals),
        draw_runs(problem, count, np.random.default_rng(0)),
    )
    n_errors, samples = index_errors(problem.coater), layout.arrays.samples
    tables = layout.waves_with(n_errors), samples.turns.copy(), samples.fresnel.copy()
    stacks = []
    for layer, film, level in zip(*draws, strict=True):
        share, nm = (layer[:6] + film[ORDER]).T
        n = np.array([complex(c.material.index(500)) for c in problem.coatings])
        n += n.real * np.interp(level, np.arange(len(n_errors)), n_errors)
        stacks.append(
            stack(1.52, *zip(map(complex, n[ORDER]), THICKNESS * (1 + share) + nm, strict=True))
        )
    return layout.arrays._replace(runs=Runs(*draws, *tables, 64.0, width, odds)), stacks


@pytest.mark.parametrize(
    ("rows", "by_merit"),
    [
        ("R 500:540 aim 50%; T 600:620 aim 100% _ 45", True),
        ("R 500:540:10 >= 20%; A 600 <= 12% _ 30", False),
        ("R 500:540:10 >= 20%; T 600:620 aim 100%", False),
        ("R 500:540 mean>= 20%; T 600:620 aim 100%", True),
        (f"R.b* _ aim 3 25 20 {BACK}; T.phase 600 aim -90 40; R 500 aim 0% _ 0 {BACK}", True),
    ],
)
def test_the_loss_over_runs_follows_the_evaluator_and_has_its_gradient(rows, by_merit):
    problem = specified(1.52, rows, 6, *LOSSY, merit="rms", coater=ERRORS)
    arrays, stacks = over_runs(problem, 32)
    smooth, work = smooth_loss_for(problem, ranked(arrays, by_merit))
    _, gradient = smooth(THICKNESS)
    judged = [assess(own, problem.wanted) for own in stacks]
    if by_merit:
        assert work.tally.loss[MERIT] == pytest.approx([own.merit for own in judged], rel=1e-3)
    if problem.wanted.has_requirements:
        uses = np.array([own.worst_use for own in judged])
        assert work.tally.loss[USES] == pytest.approx(uses, rel=1e-3)
        passes = np.mean((1 + np.logaddexp(0, np.log(uses) / 0.1)) ** -2)
        assert work.tally.overall[USES] == pytest.approx((1 / passes - 1) ** 0.25, rel=1e-3)
    first, _ = differences(smooth)
    assert gradient == pytest.approx(first, abs=0.03 * np.abs(gradient).max())


def test_the_searchs_runs_have_the_coaters_errors():
    errors = CoaterErrors(
        random_nm=1, random_percent=2, systematic_nm=3, systematic_percent=4, index_percent=5
    )
    draws = draw_runs(
        specified(1.52, "R 500 aim 0", 6, *LOSSY, coater=errors), 1024, np.random.default_rng(0)
    )
    each = np.column_stack(
        [
            draws.layer_errors[:, 3],
            draws.film_errors[:, 1],
            np.interp(draws.index_level[:, 1], np.arange(17), index_errors(errors)),
        ]
    )
    assert each.std(axis=0) == pytest.approx([0.02, 1, 0.04, 3, 0.05], rel=0.01)
    assert np.corrcoef(each.T) == pytest.approx(np.eye(5), abs=0.08)


def test_a_few_wavelengths_stand_for_a_colour_in_the_search():
    problem = specified(1.52, "R.a* _ aim 0 _ 0,45; T.x _ aim 0.3; R 900:990 aim 0%", 6, *PAIR)
    few = problem.goals.at(thinned(problem.goals, 7000, (30, 2048), 0.5))
    assert few.points.lines[few.is_colour].tolist() == [32, 32, 32]
    rough, whole = (
        Judge(own, problem.materials).values(ORDER, THICKNESS)[:3] for own in (few, problem.goals)
    )
    assert rough == pytest.approx(whole, rel=0.01)


@kernel
def _needle_slopes(arrays, work, thickness):
    loss_at(arrays, work, thickness, 2.0)
    for i in range(8):
        work.films[i] = i % 2
    needle_slopes_over_runs(arrays, work, ORDER.copy(), thickness, 8)


def test_a_needle_is_rated_by_what_it_does_in_each_run():
    problem = specified(
        1.52, "R 500:540 aim 50%", 8, *LOSSY, merit="rms", up_to=True, coater=ERRORS
    )
    arrays, stacks = over_runs(problem, 8)
    _, work = smooth_loss_for(problem, arrays)
    work.needles.host[:8] = 0, 1, 1, 1, 2, 3, 4, 5  # a needle in the middle of the second layer
    work.needles.share[:8] = 1, 0.5, 0, 0.5, 1, 1, 1, 1
    _needle_slopes(arrays, work, THICKNESS)

    def log_mean_merit(needle_nm):
        merits = []
        for own in stacks:
            first, host, *rest = own.layers
            half, needle = (
                replace(host, thickness_nm=host.thickness_nm / 2),
                replace(first, thickness_nm=needle_nm),
            )
            merits.append(
                assess(
                    replace(own, layers=(first, half, needle, half, *rest)), problem.wanted
                ).merit
            )
        return np.log(np.mean(merits))

    assert work.slopes[2] == pytest.approx(
        (log_mean_merit(0.01) - log_mean_merit(0)) / 0.01, rel=0.01
    )


@kernel
def _add_needle(arrays, choices, work, random, design, by_gain):
    return add_needle(arrays, choices, work, random, design, 6, 8, by_gain)


@pytest.mark.parametrize("by_gain", [False, True])
@pytest.mark.parametrize("row", ["R 450:650 aim 50%", "R 450:650 aim 50% _ 20 p _ _ back"])
def test_a_needle_goes_where_the_evaluator_finds_that_it_helps(row, by_gain):
    problem = specified(1.52, row, 8, *PAIR, merit="rms", up_to=True)
    scorer = Scorer(problem)
    objective = SpecificationLoss(scorer)
    objective.make_room(objective.judging)

    def score(design, count):
        layers = (tuple(column[:count].tolist()) for column in design)
        return scorer.entry(Candidate(*layers)).score

    gains = []
    for seed in range(20):
        thickness = np.random.default_rng(seed).uniform(20, 150, 32)
        design = Layers(np.arange(32) % 2, thickness)
        before, work = score(design, 6), objective.workspace(0)
        random = np.array([seed])
        count = _add_needle(objective.judging, objective.choices, work, random, design, by_gain)
        gains += [score(design, count) - before] if count > 6 else []
    assert len(gains) > 15 and min(gains) > 0
