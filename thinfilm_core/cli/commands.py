"""What each command does. Each returns its answer as JSON-ready data and as lines of text."""

import argparse
import itertools
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

from thinfilm_core import limits, wording
from thinfilm_core.analysis.planning import process_of
from thinfilm_core.analysis.run_summary import (
    describe_errors,
    describe_plan,
    describe_yield,
    short_with_yield,
)
from thinfilm_core.analysis.sweeps import Results, fewest_layers, sweep, sweep_problems
from thinfilm_core.analysis.tolerances import Yield, quick_yield, yields_of_sizes
from thinfilm_core.arrays import parse_list
from thinfilm_core.cli.coater import for_coater, with_a_plan
from thinfilm_core.cli.console import (
    explaining_a_slow_start,
    say,
    solver_output_to_stderr,
    stop_on_interrupt,
)
from thinfilm_core.cli.outcome import outcome_data, outcome_lines
from thinfilm_core.cli.values import (
    check_output,
    design_from,
    judged_from,
    problem_from,
    say_assumptions,
    settings_from,
)
from thinfilm_core.disk import write_atomically
from thinfilm_core.errors import (
    OUT_OF_MEMORY,
    InputError,
    NoDesignError,
    checked_choice,
    checked_number,
)
from thinfilm_core.formats.designs.design import ONLY_THE_PART
from thinfilm_core.formats.materials.lookup import load_material
from thinfilm_core.formats.paths import (
    RESULT_SUFFIXES,
    load_measurement,
    save,
)
from thinfilm_core.formats.sweep_table import SweepTable
from thinfilm_core.hints import hints
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers import check_suitable, compile_for, model_file, solve
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.spectra import POWERS, Spectra, power_names

_CATALOGUE_MATCHES = 100


class Answer(NamedTuple):
    data: dict[str, Any]
    lines: list[str]
    exit_code: int = 0


def yield_data(measured: Yield | None) -> dict[str, float | None]:
    keys = "yield", "yield_low", "yield_high", "yield_runs"
    return dict(zip(keys, measured or [None] * len(keys), strict=True))


def plan_data(result: Result) -> list[dict[str, Any]] | None:
    """In the order of deposition."""
    if result.plan is None:
        return None
    steps, count = result.plan.steps, len(result.stack.layers)
    return [
        {"step": number, "layer": count + 1 - number, **asdict(step)}
        for number, step in enumerate(steps, count - len(steps) + 1)
    ]


def run_design(flags: argparse.Namespace) -> Answer:
    start = None
    if flags.start is not None:
        start = design_from(flags, flags.start, load_material(flags.substrate))
        if start.problem:
            say(f"{flags.start}: {ONLY_THE_PART}")
    settings = settings_from(flags, start)
    layers = flags.layers if flags.max_layers is None else flags.max_layers
    layers = layers if settings.layers_per_block is None else 9 * settings.layers_per_block
    problem = for_coater(flags, problem_from(flags, flags.substrate, layers, start), start)
    check_suitable(problem, settings)
    for path in flags.output:
        check_output(flags, path, RESULT_SUFFIXES)
    if flags.solver_log:
        checked_choice("The method for a solver's log", settings.method, MIP_METHODS)
        check_output(flags, flags.solver_log, (".log", ".txt"))
    if flags.write_model:
        check_output(flags, flags.write_model, (".lp", ".mps"))
        write_atomically(
            flags.write_model, model_file(problem, settings, flags.write_model.suffix[1:].lower())
        )
    say_assumptions(problem.materials, problem.light)
    for hint in hints(problem) if settings.method != "quarter-wave" else ():
        say(hint.text)
    result, exit_code = solve_aloud(problem, settings)
    try:
        result = with_a_plan(result)
    except InputError as error:  # the design is still printed and saved, for quartz
        say(f"thinfilm: {error}")
        result, exit_code = replace(result, problem=replace(problem, monitor=None)), 2
    writes = [partial(save, result, path) for path in flags.output]
    if flags.solver_log:
        writes.append(partial(write_atomically, flags.solver_log, result.solver_log.encode()))
    for write in writes:
        try:
            write()
        except InputError as error:  # the design is still printed
            say(f"thinfilm: {error}")
            exit_code = 1
    stack = result.stack
    data = {
        "layers": _layers(stack),
        "substrate": stack.substrate.name,
        "plate": stack.plate
        and {
            "thickness_mm": stack.plate.thickness_mm,
            "both_faces": stack.plate.both_faces,
            "back": _layers(replace(stack, layers=stack.plate.back)),
        },
        **{
            key: getattr(result, key)
            for key in ("status", "objective", "bound", "method", "solver")
        },
        **{key: getattr(result, key) for key in ("found_by", "seconds", "samples_nm", "notes")},
        **outcome_data(result),
        **yield_data(measured := quick_yield(result)),
        "plan": plan_data(result),
    }
    sizes = result.by_size[:-1] if result.smaller else ()
    yields = yields_of_sizes(result)
    if problem.up_to:
        data["smaller"] = [
            {"layers": _layers(r.stack), "status": r.status, **outcome_data(r), **yield_data(own)}
            for r, own in zip(sizes, yields, strict=True)
        ]
    lines = [
        f"{i:>9}  {x.thickness_nm:9.2f} nm  {x.material.name}"
        for i, x in enumerate(stack.layers, 1)
    ]
    lines += [f"substrate  {'':12}  {stack.substrate.name}", "", *outcome_lines(result)]
    if result.plan:
        lines.append(
            f"Plan: {describe_plan(result.plan)}. 'thinfilm runsheet' lists a project's steps."
        )
    if measured:
        lines.append(f"{describe_yield(measured)}. Errors: {describe_errors(process_of(result))}.")
    lines += [
        f"With {wording.layer_count(len(r.stack.layers))}: {short_with_yield(r, own)}"
        for r, own in zip(sizes, yields, strict=True)
    ]
    return Answer(
        data, [*lines, result.verdict, wording.describe_method(result), *result.notes], exit_code
    )


def solve_aloud(problem: Problem, settings: Settings) -> tuple[Result, int]:
    latest: Result | None = None
    next_line_s = 1.0

    def show(progress: Progress[Result]) -> None:
        nonlocal latest, next_line_s
        latest = progress.best or latest
        if progress.seconds >= next_line_s:
            next_line_s = progress.seconds + min(max(1.0, progress.seconds / 5), 60)
            best = f", best {latest.objective:.6f}" if latest and not problem.for_yield else ""
            bound = f", bound {latest.bound:.6f}" if latest and latest.has_bound else ""
            say(f"{progress.seconds:5.0f} s  {progress.phase}{best}{bound}")

    with explaining_a_slow_start():
        compile_for(settings, problem)
    with stop_on_interrupt() as stop, solver_output_to_stderr():
        try:
            return solve(problem, settings, progress=show, cancel=stop), 0
        except MemoryError:
            if latest is None:
                raise NoDesignError(OUT_OF_MEMORY) from None
            say(f"thinfilm: {OUT_OF_MEMORY}")
            return replace(latest, notes=(*latest.notes, OUT_OF_MEMORY)), 1


def run_sweep(flags: argparse.Namespace) -> Answer:
    settings = settings_from(flags)
    counts = parse_list("--layers", flags.layers, limits.DESIGN_LAYERS)
    substrates = list(dict.fromkeys(map(load_material, flags.substrate)))
    base = problem_from(flags, flags.substrate[0], max(int(counts[0]), 1))
    problems = sweep_problems(base, counts, substrates)
    target = None if base.wanted.has_requirements else 0.99
    if flags.target is not None:
        target = checked_number(
            "--target", flags.target, 0 if is_mean_of_bands(base.wanted) else -1e9, 1
        )
    check_output(flags, flags.output, (".csv",))
    say_assumptions([*problems[0].materials, *substrates], problems[0].light)
    table = SweepTable(flags.output, settings.method)
    waiting = [problem for problem in problems if table.point(problem) is None]
    if len(waiting) < len(problems):
        say(
            f"Resuming: {len(problems) - len(waiting)} of {len(problems)} points are in "
            f"{flags.output}."
        )
    written: set[int] = set()

    phase = ""

    def record(progress: Progress[Results]) -> None:
        nonlocal phase
        if progress.phase != phase and not progress.phase.startswith("Solved"):
            say(progress.phase)
        phase = progress.phase
        for result in progress.best or ():
            if id(result) not in written:
                written.add(id(result))
                say(f"{wording.run_name(result)}: {result.score:.6f}, {result.status}")
                table.add(result)

    if waiting:
        if settings.scheduler is None:
            with explaining_a_slow_start():
                compile_for(settings, waiting[0])
        with stop_on_interrupt() as stop, solver_output_to_stderr():
            sweep(waiting, settings, progress=record, cancel=stop)
    answers, lines = [], []
    for substrate in substrates:
        points = [
            p
            for problem in problems
            if problem.substrate == substrate and (p := table.point(problem))
        ]
        fewest = fewest_layers(points, map(int, counts), target)
        answers.append(
            {
                "substrate": substrate.name,
                "fewest_layers": fewest.layers,
                "proven": fewest.proven,
                "points": [p._asdict() for p in points],
            }
        )
        lines.append(f"{substrate.name}: {fewest.sentence(target)}")
    if missing := len(waiting) - len(written):
        say(f"Stopped with {missing} points to go. Run the same command to resume.")
    return Answer(
        {"target": target, "complete": not missing, "substrates": answers},
        lines,
        130 if missing else 0,
    )


def run_evaluate(flags: argparse.Namespace) -> Answer:
    result = judged_from(flags, design_from(flags, flags.design))
    curves, lines = [], []
    for curve in result.curves:
        columns, label = _columns(curve), wording.describe_incidence(curve.light)
        angle, polarization = curve.light.angles_deg[0], curve.light.polarization
        curves.append(
            {
                "label": label,
                "angle_deg": angle,
                "polarization": polarization,
                "side": curve.light.side,
            }
            | columns
        )
        headings = power_names(result.stack, curve.wavelength_nm)
        table = _table({headings.get(key, key): values for key, values in columns.items()})
        lines += [f"Light: {label}", *table, ""]
    data = _columns(result.spectra) | outcome_data(result) | {"curves": curves}
    return Answer(data, [*lines, *outcome_lines(result)])


def _columns(spectra: Spectra) -> dict[str, list[float]]:
    return {key: getattr(spectra, key).tolist() for key in ("wavelength_nm", *POWERS)}


def run_material(flags: argparse.Namespace) -> Answer:
    material = load_material(flags.material)
    wavelengths = Band(parse_list("--wavelengths", flags.wavelengths, limits.WAVELENGTHS)).grid_nm
    index = material.index(wavelengths)
    columns = {
        "wavelength_nm": wavelengths.tolist(),
        "n": index.real.tolist(),
        "k": index.imag.tolist(),
    }
    about = {
        "name": material.name,
        "source": material.source,
        "range_nm": material.range_nm,
        "notes": material.notes,
    }
    for note in material.notes:
        say(f"{material.name}: {note}")
    return Answer(columns | about, [*_table(columns), "", f"Source: {material.source}"])


def run_measurement(flags: argparse.Namespace) -> Answer:
    measured = load_measurement(flags.file)
    wavelengths, values = measured.wavelength_nm.tolist(), measured.values.tolist()
    for note in measured.notes:
        say(f"{measured.name}: {note}")
    data = {
        "wavelength_nm": wavelengths,
        "values": values,
        "quantity": measured.quantity,
        "angle_deg": measured.angle_deg,
        "polarization": measured.polarization,
        "notes": measured.notes,
    }
    return Answer(data, _table({"wavelength_nm": wavelengths, measured.quantity: values}))


def run_catalogue(flags: argparse.Namespace) -> Answer:
    from thinfilm_core.formats.materials.catalogue import search_catalogue

    band = Band.parse(flags.spectrum)
    found = list(
        itertools.islice(
            search_catalogue(" ".join(flags.words), *band.range_nm), _CATALOGUE_MATCHES
        )
    )
    pages = [
        {"page": m.name, "title": title, "range_nm": m.range_nm, "source": m.source}
        for m, title in found
    ]
    lines = [f"{m.name:40} {title}" for m, title in found]
    if len(found) == _CATALOGUE_MATCHES:
        say(
            f"Only the first {_CATALOGUE_MATCHES} pages are listed. "
            "Add a word to narrow the search."
        )
    return Answer({"pages": pages}, lines or [f"No page with those words covers {band.label}."])


def _layers(stack: Stack) -> list[dict[str, Any]]:
    return [{"material": x.material.name, "thickness_nm": x.thickness_nm} for x in stack.layers]


def _table(columns: dict[str, list[float]]) -> list[str]:
    width = max(15, 2 + max(map(len, columns)))
    rows = zip(*columns.values(), strict=True)
    return [
        "".join(f"{name:>{width}}" for name in columns),
        *("".join(f"{value:{width}.7g}" for value in row) for row in rows),
    ]
