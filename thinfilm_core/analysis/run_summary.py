"""Simulated coating runs in words, for pages, reports and the terminal."""

from typing import NamedTuple

from thinfilm_core.analysis.error_budget import GOOD_YIELD, ErrorBudget
from thinfilm_core.analysis.tolerances import Tolerances, Yield
from thinfilm_core.coater import SOURCES
from thinfilm_core.result import Result
from thinfilm_core.specification.quantities import QUANTITIES
from thinfilm_core.specification.targets import Target
from thinfilm_core.summary import Figure, distance_text, representative_rows, row_label, short
from thinfilm_core.wording import amount

MOST_RUNS = "in 19 of 20 runs"


class RowSpread(NamedTuple):
    """One row of a specification, or the worst of a curve's many."""

    asked: str
    reached: str  # in 19 of 20 runs
    fails: str  # the share of runs; empty for an aim


def describe_interval(measured: Yield) -> str:
    return f"{100 * measured.low:.1f}-{measured.high:.1%}"


def describe_yield(measured: Yield) -> str:
    return (
        f"Yield: {measured.share:.1%} (95% interval {describe_interval(measured)}, "
        f"from {measured.runs:,} simulated runs)"
    )


def yield_figure(measured: Yield) -> Figure:
    return Figure(
        "Yield",
        f"{measured.share:.1%}",
        describe_interval(measured),
        f"The share of {measured.runs:,} simulated coating runs that pass, with the coater's "
        "errors. Beneath it is the 95% interval. No search has worked on these runs.",
    )


def short_with_yield(result: Result, measured: Yield | None) -> str:
    """For lists."""
    return short(result) + (f"; yield {measured.share:.0%}" if measured else "")


def row_spreads(runs: Tolerances) -> list[RowSpread]:
    wanted, rates = runs.spread.goals.specification, runs.failure_rates
    reached, by_worst = runs.spread.reached.tolist(), wanted.merit == "worst"
    return [
        RowSpread(
            row_label(target := wanted.targets[row], count),
            _describe_reached(target, reached[row], by_worst),
            "" if rates is None or target.is_aim else f"{rates[row]:.1%}",
        )
        for row, count in representative_rows(wanted.targets, runs.spread.row_errors.tolist())
    ]


def _describe_reached(target: Target, reached: float, by_worst: bool) -> str:
    """`reached` is as in `Spread`."""
    is_mean = target.is_mean or (target.is_aim and not by_worst and target.least_samples > 1)
    name, goal, value = target.quantity, target.goal, target.value
    if (
        target.is_aim and QUANTITIES[name].is_fraction and value in (0, 1)
    ):  # it can err one way only
        goal, reached = (">=", 1 - reached) if value else ("<=", reached)
    if goal in ("aim", "="):
        within = f"{name} within {distance_text(name, reached)} of {amount(name, value)}"
        return within + " on average" * is_mean
    side = "least" if goal.endswith(">=") else "most"
    return f"{'Mean ' * is_mean}{name} at {side} {amount(name, reached)}"


def describe_budget(budget: ErrorBudget) -> str:
    """The costliest error, and what it would take to reach a good yield."""
    if not budget.yield_without:
        return "The coater has no errors."
    if budget.costliest is None:
        return f"No error stands out, since none of the first {budget.runs:,} runs fails."
    source, without = SOURCES[budget.costliest], budget.yield_without[budget.costliest]
    size, good = source.amount(getattr(budget.errors, budget.costliest)), f"{GOOD_YIELD:.0%} yield"
    said = f"The {source.noun} of {size} costs most: without it, the yield would be {without:.0%}."
    if budget.size_needed is not None:
        return f"{said} For {good} it must fall to {source.amount(budget.size_needed)}."
    if budget.factor_needed is not None:
        share = f"{100 * budget.factor_needed:.2g}%"
        return f"{said} For {good}, all the errors must fall to {share} of their size."
    if budget.yield_with_all < GOOD_YIELD:
        return f"The design fails even when it is made exactly, so no coater would give {good}."
    return f"{said} The first {budget.runs:,} runs already give {good}."
