"""Simulated coating runs in words, for pages, reports and the terminal."""

from collections import Counter
from typing import NamedTuple

from thinfilm_core.analysis.error_budget import GOOD_YIELD, ErrorBudget
from thinfilm_core.analysis.layer_record import LayerRecord
from thinfilm_core.analysis.tolerances import Tolerances, Yield
from thinfilm_core.coater import SOURCES
from thinfilm_core.monitor import MONITOR_SOURCES, Plan
from thinfilm_core.monitoring.runs import ALL_SOURCES, Process
from thinfilm_core.result import Result
from thinfilm_core.specification.quantities import QUANTITIES
from thinfilm_core.specification.targets import Target
from thinfilm_core.summary import (
    Figure,
    distance_text,
    has_several_points,
    representative_rows,
    row_label,
    short,
)
from thinfilm_core.wording import amount

_MOST_LOSSES_NAMED = 3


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


def describe_errors(process: Process) -> str:
    """As in `random 1 nm, index 0.5%; noise 0.05 points`. Only those that act on some layer."""
    sizes = process.sizes
    parts = (
        ", ".join(
            f"{own.kind} {own.amount(sizes[name])}" for name, own in kind.items() if name in sizes
        )
        for kind in (SOURCES, MONITOR_SOURCES)
    )
    return "; ".join(filter(None, parts)) or "none"


def describe_plan(plan: Plan | None) -> str:
    """As in `24 swing and 6 quartz cuts, on 2 chips, with 3 changes of wavelength`."""
    if plan is None or not plan.is_optical:
        return "every layer cut by quartz"
    counts = Counter(step.cut for step in plan.steps).most_common()
    *others, last = (f"{count} {cut}" for cut, count in counts)
    cuts = f"{', '.join(others)} and {last}" if others else last
    said = f"{cuts} cut{'s' * (counts[-1][1] > 1)}, on {plan.chips} chip{'s' * (plan.chips > 1)}"
    if changes := plan.wavelength_changes:
        return f"{said}, with {changes} change{'s' * (changes > 1)} of wavelength"
    wavelengths = [step.wavelength_nm for step in plan.steps if step.wavelength_nm]
    return f"{said}, at {wavelengths[0]:g} nm" if wavelengths else said


def describe_losses(record: LayerRecord) -> str:
    """Where the monitor loses runs; empty if it loses none."""
    losses = record.losses()
    if not losses:
        return ""
    named = [
        f"{_share(own.share)} at step {own.step} (layer {own.layer}), where "
        + ("a turning point is miscounted" if own.mostly_miscounted else "the cut never triggers")
        for own in losses[:_MOST_LOSSES_NAMED]
    ]
    if others := losses[_MOST_LOSSES_NAMED:]:
        named.append(f"{_share(sum(own.share for own in others))} at other steps")
    lost = _share(record.aborted)
    return f"The monitor loses {lost} of the runs, which count as failed: {'; '.join(named)}."


def _share(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def short_with_yield(result: Result, measured: Yield | None) -> str:
    """For lists."""
    return short(result) + (f"; yield {measured.share:.0%}" if measured else "")


def row_spreads(runs: Tolerances) -> list[RowSpread]:
    if runs.spread is None:
        return []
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
    is_mean = target.is_mean or (target.is_aim and not by_worst and has_several_points(target))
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


def most_runs(runs: Tolerances) -> str:
    """What `RowSpread.reached` holds for."""
    return "in 19 of 20 finished runs" if runs.aborted else "in 19 of 20 runs"


def describe_budget(budget: ErrorBudget) -> str:
    """The costliest error, and what it would take to reach a good yield."""
    if not budget.yield_without:
        return "The coater has no errors."
    if budget.costliest is None:
        return f"No error stands out, since none of the first {budget.runs:,} runs fails."
    source, without = ALL_SOURCES[budget.costliest], budget.yield_without[budget.costliest]
    size, good = source.amount(budget.sizes[budget.costliest]), f"{GOOD_YIELD:.0%} yield"
    said = f"The {source.noun} of {size} costs most: without it, the yield would be {without:.0%}."
    if budget.size_needed is not None:
        return f"{said} For {good} it must fall to {source.amount(budget.size_needed)}."
    if budget.factor_needed is not None:
        share = f"{100 * budget.factor_needed:.2g}%"
        return f"{said} For {good}, all the errors must fall to {share} of their size."
    if budget.yield_with_all < GOOD_YIELD and budget.passes_as_designed:
        return "This plan does not make the design even without any error. Choose other cuts."
    if budget.yield_with_all < GOOD_YIELD:
        return f"The design fails even when it is made exactly, so no coater would give {good}."
    return f"{said} The first {budget.runs:,} runs already give {good}."
