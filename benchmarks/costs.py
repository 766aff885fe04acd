"""What single operations cost, and how that grows."""

import subprocess
import sys
from dataclasses import replace

import numpy as np

from benchmarks.common import in_processes, median_seconds, mirror, peak_bytes, seconds, table
from thinfilm_core import Band, Light, Settings, evaluate, monte_carlo, solve
from thinfilm_core.analysis.tolerances import TYPICAL_ERRORS
from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import kernel
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.solvers.quarter_wave import spread_stack
from thinfilm_core.solvers.search.fast_path.sweeps import (
    Choices,
    Scratch,
    loss_and_gradient,
    sweep,
    tabulate_grid,
)
from thinfilm_core.solvers.search.merit.layout import lay_out, room_needed, work_for
from thinfilm_core.solvers.search.merit.norms import PointBlocks
from thinfilm_core.solvers.search.newton import Workspace, minimise
from thinfilm_core.solvers.search.reflection import Samples
from thinfilm_core.solvers.search.tables import SampleSource, choices_of, scratch_for

_NEWTON_STEPS = 10


def evaluator(seeds: int) -> str:
    import tmm_faster

    light, nominal = Light((Band.parse("broad"),), (45.0,)), spread_stack(mirror("Mo", "broad", 20))
    materials = [light.medium, *(layer.material for layer in nominal.layers), nominal.substrate]
    index = np.ascontiguousarray(np.transpose([m.index(light.wavelength_nm) for m in materials]))

    def timings(seed: int) -> tuple[float, float]:
        stack = nominal.with_thicknesses(np.random.default_rng(seed).uniform(20, 300, 20))
        arguments = index, [np.inf, *stack.thicknesses_nm, np.inf], [45.0], light.wavelength_nm
        theirs = tmm_faster.calc_coherent(*arguments)["R_avg"].ravel()
        assert np.abs(theirs - evaluate(stack, light).reflectance).max() < 1e-9
        return median_seconds(lambda: evaluate(stack, light), 50), median_seconds(
            lambda: tmm_faster.calc_coherent(*arguments), 20
        )

    ours, theirs = np.median([timings(seed) for seed in range(seeds)], axis=0)
    return table(
        ("`evaluate`", "`tmm_faster`", "Ratio"),
        [(f"{ours * 1e3:.2f} ms", f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.0f}")],
    )


@kernel
def _steps(
    samples: Samples, choices: Choices, scratch: Scratch, rows: np.ndarray, starts: Floats
) -> None:
    gradient = np.empty(len(rows))
    for start in starts:
        thickness = start.copy()
        sweep(samples, choices, scratch, rows, thickness)
        loss_and_gradient(samples, scratch, rows, thickness, gradient)


def growth(seeds: int) -> str:
    def step_seconds(layers: int, size: int) -> float:
        problem = mirror("Mo", "broad", layers)
        source = SampleSource(problem, Evaluator(problem.materials, problem.goals.rays).waves)
        tables = (
            source.draw(size, 0.5),
            choices_of(problem, source.nm_per_radian),
            scratch_for(problem, size, size),
        )
        tabulate_grid(*tables)
        starts = np.random.default_rng(0).uniform(50, 300, (200, layers))
        return median_seconds(lambda: _steps(*tables, np.arange(layers) % 2, starts), seeds) / len(
            starts
        )

    sizes = ((20, 256), (20, 2560), (200, 256))
    times = [step_seconds(*size) for size in sizes]
    rows = (
        (*size, f"{time * 1e6:.0f} µs", f"{time / times[0]:.1f}")
        for size, time in zip(sizes, times, strict=True)
    )
    return table(("Layers", "Samples", "One step", "Ratio"), rows)


def deep(seeds: int) -> str:
    """The bandpass example, with more layers allowed. One seed, since each row takes its time."""
    sizes = (25, 50, 100)
    rows = in_processes(_deep_filter, [(size,) for size in sizes], 1)
    header = "Layers", "One Newton step", "First design", "Worst use after 5 s", "Peak memory"
    return table(header, ((size, *row) for size, row in zip(sizes, rows, strict=True)))


def _deep_filter(layers: int) -> tuple[str, ...]:
    problem = replace(EXAMPLES["Bandpass with OD 4 blocking"](), layers=layers)
    solve(replace(problem, layers=2), Settings(method="search", iterations=1))
    result = solve(problem, Settings(method="search", time_limit_s=5))
    arrays = lay_out(problem, problem.goals).arrays
    work, rows = work_for(problem, room_needed(arrays)), np.arange(layers) % 2
    work.rows[:layers], work.low[:], work.high[:], work.scale[:] = rows, 10, 400, 25
    start = np.random.default_rng(0).uniform(50, 150, layers)
    step = median_seconds(lambda: _newton_steps(arrays, work, start.copy()), 20) / _NEWTON_STEPS
    return (
        f"{step * 1e6:.0f} µs",
        seconds(next(when for when, *_ in result.trace[1:])),
        f"{result.assessment.worst_use:.2g}",
        f"{peak_bytes() / 1e6:.0f} MB",
    )


@kernel
def _newton_steps(arrays: PointBlocks, work: Workspace, thickness: Floats) -> None:
    minimise(arrays, work, thickness, np.inf, 8.0, (float(_NEWTON_STEPS), 0.0), np.inf)


def everyday(seeds: int) -> str:
    problem = mirror("Mo", "broad", 20)
    stack = spread_stack(problem)
    command = [
        sys.executable,
        "-m",
        "thinfilm_core",
        "design",
        "--substrate=Mo",
        "--layers=6",
        "--spectrum=visible",
    ]
    work = {
        "`thinfilm design`, 6 visible layers, start to exit": lambda: subprocess.run(
            command, check=True, capture_output=True
        ),
        "1,000 Monte Carlo trials, 20 broad layers": lambda: monte_carlo(
            stack, problem.light, TYPICAL_ERRORS
        ),
    }
    return table(
        ("Task", "Median"),
        ((name, seconds(median_seconds(task, seeds))) for name, task in work.items()),
    )
