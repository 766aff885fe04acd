"""What `thinfilm fit --reoptimise` does around its fit."""

import argparse
from dataclasses import replace

from thinfilm_core.analysis.fitting import Fit
from thinfilm_core.analysis.rescue import as_rescued, check_rescuable, rescue_problem
from thinfilm_core.analysis.run_sheet import run_sheet
from thinfilm_core.cli.arguments import RESCUE_S
from thinfilm_core.cli.coater import monitor_from
from thinfilm_core.cli.commands import Answer, solve_aloud
from thinfilm_core.cli.outcome import outcome_data, outcome_lines
from thinfilm_core.cli.run_sheet import sheet_data, sheet_lines
from thinfilm_core.cli.values import check_output, targets_from
from thinfilm_core.errors import InputError
from thinfilm_core.formats.designs.imported import imported
from thinfilm_core.formats.paths import SHEET_SUFFIXES, design_at, save
from thinfilm_core.monitor import MONITOR_SOURCES
from thinfilm_core.result import Result
from thinfilm_core.settings import Settings
from thinfilm_core.specification.targets import Specification

_OWN_FLAGS = (
    *("spec", "more_layers", "time_limit", "seed", "iterations", "runsheet"),
    *("monitor", "monitor_nm", "layers_per_chip", "chip", "monitor_bandwidth_nm", "tooling"),
    *MONITOR_SOURCES,
)


def design_to_rescue(flags: argparse.Namespace) -> Result | None:
    """With its target and its coater; None without --reoptimise. It refuses bad flags early.

    It is judged as its file states: the flags' plate and medium are those of the measurement.
    """
    if not flags.reoptimise:
        if given := [name for name in _OWN_FLAGS if getattr(flags, name) not in (None, [])]:
            flag = given[0].replace("_", "-")
            raise InputError(f"--{flag} has no meaning without --reoptimise. Give both.")
        return None
    if flags.film or flags.save_as is not None:
        raise InputError(
            "--reoptimise redesigns a stack, not one film. Leave out --film and --save-as."
        )
    if flags.deposited is None:
        raise InputError("--reoptimise is for a run that was stopped. Give --deposited.")
    design = design_at(flags.design, lambda *_: None)  # the fit has told of its reading
    result = imported(design, flags.design)
    problem = replace(result.problem, monitor=monitor_from(flags, design, design.stack.films))
    if flags.spec is not None:
        merit = problem.wanted.merit
        problem = replace(problem, specification=Specification(targets_from(flags.spec), merit))
    result = replace(
        result, problem=problem, has_target=result.has_target or flags.spec is not None
    )
    if not result.has_target:
        raise InputError("The design has no target to redesign the rest for. Give --spec.")
    check_rescuable(result, flags.deposited, flags.more_layers or 0)
    _settings(flags)
    for path in flags.runsheet:
        check_output(flags, path, SHEET_SUFFIXES)
    return result


def _settings(flags: argparse.Namespace) -> Settings:
    time_limit_s = RESCUE_S if flags.time_limit is None else flags.time_limit
    return Settings(time_limit_s=time_limit_s, seed=flags.seed or 0, iterations=flags.iterations)


def rescued(flags: argparse.Namespace, designed: Result, fit: Fit) -> Result:
    problem = rescue_problem(designed, fit, flags.more_layers or 0)
    settings = replace(_settings(flags), start=problem.stack(fit.stack.layers))
    return as_rescued(solve_aloud(problem, settings)[0], designed, fit)


def with_rescue(flags: argparse.Namespace, fitted: Answer, result: Result) -> Answer:
    """The fit's answer, with the new layers in place of the old ones, and their run sheet."""
    sheet, down = run_sheet(result), result.problem.deposited
    for path in flags.runsheet:
        save(sheet, path)
    old = fitted.data["layers"]
    is_alike = [x["material"] for x in old] == [x.material.name for x in result.stack.layers]
    new = [
        {
            "material": layer.material.name,
            "thickness_nm": layer.thickness_nm,
            "sigma_nm": 0.0,
            "designed_nm": old[i]["designed_nm"] if is_alike else None,
        }
        for i, layer in enumerate(result.stack.layers[:-down])
    ]
    data = fitted.data | outcome_data(result) | sheet_data(sheet)
    data |= {"layers": new + old[-down:], "notes": (*fitted.data["notes"], *result.notes)}
    lines = [
        "",
        "The rest, redesigned, with no correction of the rates:",
        *outcome_lines(result),
        *result.notes,
        "",
    ]
    return Answer(data, [*fitted.lines, *lines, *sheet_lines(sheet)])
