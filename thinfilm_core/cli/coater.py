"""The coater that the flags and a design's project describe: its errors, its monitor, its plan."""

import argparse
from dataclasses import replace
from typing import Any

from thinfilm_core.analysis.planning import needs_a_plan, plan_monitoring
from thinfilm_core.arrays import parse_number
from thinfilm_core.cli.console import explaining_a_slow_start, say, say_reading, stop_on_interrupt
from thinfilm_core.coater import SOURCES, TYPICAL_ERRORS, CoaterErrors
from thinfilm_core.errors import InputError, checked_count, checked_number, quoted
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.materials.lookup import load_material
from thinfilm_core.formats.paths import plan_at
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import MONITOR_SOURCES, Monitor, parse_monitor_range, plan_choices
from thinfilm_core.monitoring.setup import check_monitor
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.solvers import compile_monitor


def errors_from(flags: argparse.Namespace, usual: CoaterErrors) -> CoaterErrors:
    """The `usual` ones, with each that a flag gives."""
    given = {name: getattr(flags, name) for name in SOURCES}
    return replace(usual, **{name: size for name, size in given.items() if size is not None})


def coater_from(flags: argparse.Namespace, design: Design | None) -> CoaterErrors | None:
    """What the flags leave out comes from the design's project; None if neither names a size."""
    saved = design.project.problem.coater if design and design.project else None
    is_named = saved or any(getattr(flags, name) is not None for name in SOURCES)
    return errors_from(flags, saved or TYPICAL_ERRORS) if is_named else None


def monitor_from(
    flags: argparse.Namespace, design: Design | None, films: tuple[Material, ...]
) -> Monitor | None:
    """Likewise. `films` are the materials that a tooling factor may be for."""
    saved = design.project.problem.monitor if design and design.project else None
    given: dict[str, Any] = {
        "method": flags.monitor,
        "range_nm": flags.monitor_nm and parse_monitor_range("--monitor-nm", flags.monitor_nm),
        "layers_per_chip": flags.layers_per_chip,
        "chip": flags.chip and load_material(flags.chip),
        "bandwidth_nm": flags.monitor_bandwidth_nm,
        **{name: getattr(flags, name) for name in MONITOR_SOURCES},
    }
    given = {name: value for name, value in given.items() if value not in (None, "")}
    needs_optics = given.keys() - {"method"} and not getattr(flags, "plan", None)
    if flags.tooling:
        factors = dict(_tooling(text, films) for text in flags.tooling)
        given["tooling"] = dict(saved.tooling if saved else ()) | factors
    monitor = replace(saved or Monitor(), **given) if given else saved
    has_a_plan = design and design.project and design.project.plan
    if needs_optics and monitor and not (monitor.is_optical or flags.monitor or has_a_plan):
        say("Quartz cuts every layer, so the optical monitor's flags do nothing. Add --monitor.")
    return monitor


def _tooling(text: str, films: tuple[Material, ...]) -> tuple[str, float]:
    name, at, factor = text.rpartition("@")
    if not at:
        raise InputError(f"--tooling {quoted(text)} has no factor. Write it as SiO2@1.15.")
    names = [*dict.fromkeys(film.name for film in films)]
    matches = [name] if name in names else [own for own in names if own.lower() == name.lower()]
    if not matches:
        raise InputError(
            f"--tooling names {quoted(name)}, which is no layer's material. "
            f"Choose one of: {', '.join(names)}."
        )
    return matches[0], parse_number("--tooling", factor)


def for_coater(flags: argparse.Namespace, problem: Problem, start: Design | None) -> Problem:
    """The problem with its coater, and designed for yield if the flags ask for that."""
    problem = replace(
        problem,
        coater=coater_from(flags, start),
        monitor=monitor_from(flags, start, problem.materials[:-1]),
        for_yield=flags.for_yield,
    )
    check_monitor(problem)
    if flags.enough_yield is None:
        return problem
    if not flags.for_yield:
        raise InputError("--enough-yield has no meaning without --for-yield. Give both.")
    percent = checked_number("--enough-yield", flags.enough_yield, 1, 100, "per cent")
    return replace(problem, enough_yield=percent / 100)


def on_coater(flags: argparse.Namespace, result: Result, design: Design) -> Result:
    """A file's design with its coater, and with the plan of --plan or of its project, if any.

    The project's plan is kept unless the flags ask for another kind.
    """
    saved, count = design.project, len(result.stack.layers)
    deposited = saved.problem.deposited if saved else 0
    keeps_plan = flags.deposited in (None, deposited)
    if not keeps_plan:
        deposited = checked_count("--deposited", flags.deposited, 0, max(count - 1, 0))
    monitor = monitor_from(flags, design, result.stack.films)
    problem = replace(
        result.problem, coater=coater_from(flags, design), monitor=monitor, deposited=deposited
    )
    result = replace(result, problem=problem)
    if flags.plan is not None:
        if flags.monitor or flags.layers_per_chip:
            say(
                "The plan of --plan is used as it is, whatever --monitor and --layers-per-chip say."
            )
        return replace(result, plan=plan_at(flags.plan, result, say_reading))
    if not (saved and keeps_plan and flags.monitor != "quartz"):
        return result
    is_alike = plan_choices(monitor) == plan_choices(saved.problem.monitor)
    return replace(result, plan=saved.plan if is_alike else None)


def with_a_plan(result: Result) -> Result:
    """For an optical monitor, if it has none yet. Ctrl-C takes the best so far."""
    if not needs_a_plan(result):
        return result
    say("Choosing the monitoring plan.")
    with explaining_a_slow_start():
        compile_monitor()
    with stop_on_interrupt() as stop:
        return plan_monitoring(result, cancel=stop)
