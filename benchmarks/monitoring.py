"""Optical monitoring: the yields of each kind, and the speed of its runs and its plans."""

import statistics
import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import median_seconds, seconds, table
from benchmarks.time_stepped import Errors, Machine
from benchmarks.yields import problems_with_limits
from thinfilm_core import Monitor, Problem, Result, Settings, plan_monitoring, simulate, solve
from thinfilm_core.analysis.planning import process_of
from thinfilm_core.analysis.run_summary import describe_plan
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.monitor import Monitoring

_KINDS: dict[Monitoring, str] = {
    "quartz": "Quartz",
    "single": "Single wavelength",
    "broadband": "Broadband",
    "auto": "`auto`",
}
_RUNS, _TIMED_RUNS = 4000, 1000
_NOMINAL_S = 10.0
_PLANNED_LAYERS = 12, 24, 36, 48


def _nominal(problem: Problem, seed: int = 0) -> Result:
    return solve(problem, Settings(seed=seed, time_limit_s=_NOMINAL_S))


def _share(design: Result) -> float:
    return simulate(design, trials=_RUNS).measured_yield().share


def monitors(seeds: int) -> str:
    rows = []
    for name, problem in (
        problems_with_limits() | {"Flat mirror": EXAMPLES["Flat metal mirror"]()}
    ).items():
        nominal, cells = [_nominal(problem, seed) for seed in range(seeds)], []
        for method in _KINDS:
            for_yield = replace(problem, for_yield=True, monitor=Monitor(method))
            designs = [solve(for_yield, Settings(seed=seed)) for seed in range(seeds)]
            planned = [plan_monitoring(own, Monitor(method)) for own in nominal]
            before, after = (statistics.median(map(_share, own)) for own in (planned, designs))
            cells.append(f"{before:.1%} / **{after:.1%}**")
            print(name, method, cells[-1], f"{designs[0].seconds:.0f} s", flush=True)
        rows.append([f"{name}, {problem.layers}", *cells, describe_plan(designs[0].plan)])
    return table(("Problem, most layers", *_KINDS.values(), "Its plan"), rows)


def monitored_aims(seeds: int) -> str:
    rows = []
    for name, make in EXAMPLES.items():
        if name.startswith("Paper") or make().wanted.has_requirements:
            continue
        nominal = _nominal(make())
        runs = [
            simulate(plan_monitoring(nominal, Monitor(own)), trials=_TIMED_RUNS) for own in _KINDS
        ]
        cells = [
            f"{own.finished_scores.mean():.2%}" + f" ({own.aborted:.1%} lost)" * bool(own.aborted)
            for own in runs
        ]
        rows.append([name, f"{nominal.score:.2%}", *cells])
    return table(("Example", "As designed", *_KINDS.values()), rows)


def _time_stepped_s(design: Result) -> float:
    """For one run with typical errors. A run that is lost ends early, so it does not count."""
    setup, random = process_of(design).programme.setup, np.random.default_rng(0)
    assert design.plan is not None
    machine = Machine(setup.layers, design.plan.steps, setup.monitor, setup.chip)
    count = len(setup.layers)
    while True:
        noise, cut_nm = random.normal(0, 5e-4, (count, 3)), random.normal(0, 0.2, count)
        by_quartz_nm = setup.aimed_nm + random.normal(0, 1, count)
        errors = Errors({}, 1.002, 0.1, noise.tolist(), cut_nm.tolist(), by_quartz_nm.tolist())
        started = time.perf_counter()
        if len(machine.run(errors)) == count:
            return time.perf_counter() - started


def monitored_runs(seeds: int) -> str:
    nominal, rows = _nominal(problems_with_limits()["Bandpass"]), []
    for method in ("single", "auto", "broadband"):
        design = plan_monitoring(nominal, Monitor(method))
        layers_s = median_seconds(partial(process_of(design).runs, _TIMED_RUNS, 0), 3)
        whole_s = median_seconds(partial(simulate, design, trials=_TIMED_RUNS), 3)
        stepped_s = _TIMED_RUNS * _time_stepped_s(design)
        ratios = (f"{float(f'{stepped_s / own:.2g}'):,.0f}" for own in (layers_s, whole_s))
        rows.append(
            [_KINDS[method], *map(seconds, (layers_s, whole_s, stepped_s)), " / ".join(ratios)]
        )
    header = "Plan", "Layers alone", "With the verdicts", "Time-stepped", "Ratio to each"
    return table(header, rows)


def plans(seeds: int) -> str:
    rows = []
    for count in _PLANNED_LAYERS:
        design = _nominal(replace(problems_with_limits()["Bandpass"], layers=count, up_to=False))
        times = []
        for method in ("single", "broadband", "auto"):
            started = time.perf_counter()
            plan_monitoring(design, Monitor(method))
            times.append(seconds(time.perf_counter() - started))
        rows.append([count, *times])
    return table(("Layers", *[*_KINDS.values()][1:]), rows)
