"""`thinfilm tolerances`."""

import argparse
from dataclasses import asdict
from typing import Any

from thinfilm_core import summary, wording
from thinfilm_core.analysis.back_face import back_face_warning
from thinfilm_core.analysis.error_budget import BUDGET_TRIALS, ErrorBudget, error_budget
from thinfilm_core.analysis.run_summary import (
    describe_budget,
    describe_errors,
    describe_losses,
    describe_plan,
    describe_yield,
    most_runs,
    row_spreads,
)
from thinfilm_core.analysis.tolerances import USUAL_TRIALS, Tolerances, checked_trials, simulate
from thinfilm_core.cli.coater import on_coater, with_a_plan
from thinfilm_core.cli.commands import Answer, plan_data, yield_data
from thinfilm_core.cli.values import check_output, design_from, judged_from
from thinfilm_core.disk import write_atomically
from thinfilm_core.formats.runs_table import check_listable, runs_csv
from thinfilm_core.monitor import MONITOR_SOURCES
from thinfilm_core.result import Result

_BUDGET_S = 20.0  # a slow design gets fewer runs for it


def run_tolerances(flags: argparse.Namespace) -> Answer:
    design = design_from(flags, flags.design)
    result = on_coater(flags, judged_from(flags, design), design)
    if flags.output:
        check_output(flags, flags.output, (".csv",))
        check_listable(result.stack, flags.trials or USUAL_TRIALS)
    if flags.trials is not None:  # before a plan is chosen, which takes a while
        checked_trials(
            result.stack, result.problem.light, result.problem.wanted, flags.trials, flags.seed
        )
    result = with_a_plan(result)
    runs = simulate(result, trials=flags.trials, seed=flags.seed)
    if flags.output:
        write_atomically(flags.output, runs_csv(runs))
    budget = None
    if result.meets_spec is not None:
        trials = min(len(runs.scores), BUDGET_TRIALS)
        budget = error_budget(result, trials=trials, seed=flags.seed, time_limit_s=_BUDGET_S)
    return Answer(_data(result, runs, budget), _lines(result, runs, budget))


def _data(result: Result, runs: Tolerances, budget: ErrorBudget | None) -> dict[str, Any]:
    targets, rates = result.problem.wanted.targets, runs.failure_rates
    reached = [None] * len(targets) if runs.spread is None else runs.spread.reached.tolist()
    scores, monitor = runs.finished_scores, runs.process.monitor
    rows = [
        {
            "row": i + 1,
            "quantity": target.quantity,
            "wavelengths": target.band.text,
            "goal": target.goal,
            "value": target.value,
            "source": target.source and target.source.name,
            "side": target.side,
            "in_19_of_20": reached[i],
            "failure_rate": None if rates is None or target.is_aim else rates[i],
        }
        for i, target in enumerate(targets)
    ]
    return {
        **yield_data(None if rates is None else runs.measured_yield()),
        "aborted": runs.aborted,
        "aborted_runs": runs.record.lost_runs,
        "aborted_at": [
            {
                "layer": own.layer,
                "step": own.step,
                "share": own.share,
                "why": "miscounted" if own.mostly_miscounted else "never triggered",
            }
            for own in runs.record.losses()
        ],
        "trials": len(runs.scores),
        "seed": runs.seed,
        "errors": asdict(runs.errors),
        "monitor": {
            name: getattr(monitor, name) for name in ("method", *MONITOR_SOURCES, "bandwidth_nm")
        },
        "plan": plan_data(result),
        "meets_spec": result.meets_spec,
        "designed_score": runs.designed_score,
        "mean_score": scores.mean() if len(scores) else None,
        "rows": rows,
        **{
            key: getattr(budget, key, None)
            for key in ("yield_without", "costliest", "size_needed", "factor_needed")
        },
    }


def _lines(result: Result, runs: Tolerances, budget: ErrorBudget | None) -> list[str]:
    lines = [
        f"As designed: {summary.short(result)} ({wording.describe_goals(result.problem)})",
        *[f"Plan: {describe_plan(result.plan)}"] * (result.plan is not None),
        f"Errors: {describe_errors(runs.process)} (one standard deviation)",
        describe_yield(runs.measured_yield())
        if budget
        else f"{len(runs.scores):,} simulated runs. For a yield, give a --spec with a requirement.",
    ]
    lines += filter(None, [describe_losses(runs.record)])
    for row in row_spreads(runs):
        fails = f"; {row.fails} fail it" if row.fails else ""
        lines.append(f"  {row.asked}: {row.reached} {most_runs(runs)}{fails}")
    lines += [describe_budget(budget)] if budget else []
    return [*lines, *filter(None, [back_face_warning(result)]), *result.notes]
