"""Each row's spread, the yield's interval and the costliest error, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from tests.helpers import specification, specified, stack
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Layer,
    Material,
    Result,
    Stack,
    assess,
    error_budget,
    simulate,
)
from thinfilm_core.analysis import tolerances
from thinfilm_core.analysis.run_summary import describe_budget, row_spreads
from thinfilm_core.analysis.tolerances import Yield


def reflectance(nm):
    return assess(stack(1.5, (2.3, nm)), specification("R 550 aim 0")).merit


def judged(design, rows, **more):
    return Result.unsolved(design, specified(1.5, rows, 1, "2.3@10:55", **more), "edited")


def passing_up_to(nm):
    """A layer of 30 nm, which passes while it is no thicker than this."""
    return judged(stack(1.5, (2.3, 30)), f"R 550 <= {reflectance(nm):.9%}")


@pytest.mark.parametrize(("passed", "runs"), [(0, 50), (1, 2000), (790, 1000), (300, 300)])
def test_the_interval_is_wilsons(passed, runs):
    known = binomtest(passed, runs).proportion_ci(0.95, "wilson")
    assert Yield.of(passed, runs) == pytest.approx((passed / runs, *known, runs), abs=1e-6)


def test_each_rows_spread_is_in_its_own_units():
    rows = (
        "R 550 <= 50%; T 550 >= 50%; OD 550 >= 0.01; T 550 mean>= 1%; "
        f"R 550 = {reflectance(30):.9%} 9%; R 550 aim 0%"
    )
    runs = simulate(judged(stack(1.5, (2.3, 30)), rows), CoaterErrors(random_nm=1), trials=6000)
    high, low = (reflectance(30 + side * norm.ppf(0.95)) for side in (1, -1))
    apart = (reflectance(31.96) - reflectance(28.04)) / 2
    known = [high, 1 - high, -np.log10(1 - low), 1 - high, apart, high]
    assert runs.spread.reached == pytest.approx(known, abs=6e-4)
    assert [
        " ".join(row.reached.split()[:-1]).rstrip("0123456789. ") for row in row_spreads(runs)
    ] == [
        "R at most",
        "T at least",
        "OD at least",
        "Mean T at least",
        f"R within {100 * runs.spread.reached[4]:.2f} points of",
        "R at most",
    ]


@pytest.mark.parametrize(
    ("pairs", "rows"),
    [
        (9, "OD 540:560 >= 1"),
        (9, "T 551.2:560 <= 10%"),
        (2, "T 500:600 <= 96.2%; R 450:700 <= 88%"),
    ],
)
def test_each_run_gets_the_verdict_that_its_stack_would(pairs, rows):
    """With nine pairs the cavity's line is a hundredth of a nanometre wide."""
    high, low = (2.35, 550.4 / 4 / 2.35), (1.46, 550.4 / 4 / 1.46)
    half = [high, low] * pairs + [high]
    design = judged(stack(1.5, *half, (1.46, 2 * low[1]), *half), rows)
    errors = CoaterErrors(random_nm=1, index_percent=0.5)
    runs, uses = simulate(design, errors, trials=60), []
    for made_nm, n_errors, *_ in zip(*runs.process.runs(60, 0), strict=True):
        factor = dict(zip(design.stack.films, 1 + n_errors, strict=False))
        made = zip(design.stack.layers, made_nm, strict=True)
        layers = [
            Layer(Material.constant(x.material.n[0] * factor[x.material]), d) for x, d in made
        ]
        uses.append(assess(Stack(design.stack.substrate, layers), design.problem.wanted).worst_use)
    assert max(uses) > 1
    assert list(runs.scores >= 0) == [use <= 1 for use in uses]
    assert 1 - runs.scores == pytest.approx(uses, rel=0.02)


def test_runs_beyond_those_kept_still_count_for_the_yield(monkeypatch):
    design, errors = passing_up_to(31), CoaterErrors(random_nm=1)
    whole, first = (simulate(design, errors, trials=count) for count in (300, 100))
    monkeypatch.setattr(tolerances, "_MOST_KEPT_TRIALS", 100)
    lean = simulate(design, errors, trials=300)
    assert (lean.measured_yield(), lean.failure_rates) == (
        whole.measured_yield(),
        whole.failure_rates,
    )
    assert (lean.spread.reached, lean.low) == (first.spread.reached, first.low)


def test_the_costliest_error_and_the_size_that_it_must_fall_to():
    errors = CoaterErrors(random_nm=1, systematic_percent=10)  # 1 nm and 3 nm
    budget = error_budget(passing_up_to(32), errors, trials=3000)
    assert budget.yield_without == pytest.approx(
        {"random_nm": norm.cdf(2 / 3), "systematic_percent": norm.cdf(2)}, abs=0.02
    )
    needed_nm = np.sqrt((2 / norm.ppf(0.9)) ** 2 - 1)
    assert (budget.costliest, budget.factor_needed) == ("systematic_percent", None)
    assert budget.size_needed == pytest.approx(100 * needed_nm / 30, rel=0.12)
    better = replace(errors, systematic_percent=budget.size_needed)
    assert simulate(passing_up_to(32), better, seed=1).yield_to_spec == pytest.approx(0.9, abs=0.02)
    assert f"must fall to {budget.size_needed:g}%" in describe_budget(budget)


def test_if_one_error_cannot_do_it_all_must_shrink():
    budget = error_budget(passing_up_to(32), CoaterErrors(random_nm=3, systematic_nm=4))
    assert (budget.costliest, budget.size_needed) == ("systematic_nm", None)
    assert budget.factor_needed == pytest.approx(2 / norm.ppf(0.9) / 5, rel=0.1)


@pytest.mark.parametrize(
    ("limit_nm", "errors", "words"),
    [
        (29, CoaterErrors(random_nm=1), "fails even when it is made exactly"),
        (50, CoaterErrors(random_nm=1), "none of the first 200 runs fails"),
        (32, CoaterErrors(random_nm=1), "already give 90% yield"),
        (32, CoaterErrors(), "no errors"),
    ],
)
def test_no_size_is_given_where_none_would_help_or_is_needed(limit_nm, errors, words):
    budget = error_budget(passing_up_to(limit_nm), errors, trials=200)
    assert (budget.size_needed, budget.factor_needed) == (None, None)
    assert words in describe_budget(budget)


def test_aims_alone_need_a_pass_mark():
    design = judged(stack(1.5, (2.3, 30)), "R 550 aim 0%", coater=CoaterErrors(random_nm=1))
    with pytest.raises(InputError, match="Give a pass mark"):
        error_budget(design)
    with pytest.raises(InputError, match="Give a pass mark"):
        simulate(design, trials=5).measured_yield()
    budget = error_budget(design, pass_mark=1 - reflectance(31), trials=1000)
    assert budget.size_needed == pytest.approx(1 / norm.ppf(0.9), rel=0.12)
