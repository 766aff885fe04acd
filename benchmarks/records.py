"""Harder problems, beside their records: a retarder, narrow filters, metals, three lines.

The sources are credited in docs/benchmarks.md.
"""

import math
import statistics
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from benchmarks.common import in_processes, seconds, table
from benchmarks.published import aim
from thinfilm_core import (
    Band,
    Coating,
    Light,
    Material,
    Problem,
    Result,
    Settings,
    Specification,
    Stack,
    Target,
    assess,
    evaluate,
    in_quarter_waves,
    solve,
)
from thinfilm_core.solvers import available_cores
from thinfilm_core.specification.targets import Merit

_THREE_LINES = (  # from nm, to nm, T
    (400, 440, 0),
    (445, 455, 1),
    (460, 500, 0),
    (505, 515, 1),
    (520, 630, 0),
    (635, 645, 1),
    (650, 700, 0),
)
_RECORD_OPTICAL_NM = 14_171
_FINE_STEP_NM = 0.001
_THREE_LINES_S = 15.0, 60.0, 15.0  # the total is set anew before each
_CORRECTIONS, _JUST_UNDER = 4, 0.9995
_MALITSON = (0.6961663, 0.0046791), (0.4079426, 0.0135121), (0.8974794, 97.934)  # for silica


class Goal(NamedTuple):
    to_beat: float
    whose: str
    within_s: float


class Case(NamedTuple):
    problem: Problem
    goals: tuple[Goal, ...]  # by rising time; one solve serves them all


def _problem(
    layers: int,
    indices: list[complex],
    range_nm: tuple[float, float],
    aims: list[Target],
    merit: Merit,
) -> Problem:
    wanted = Specification(tuple(aims), merit)
    coatings = tuple(Coating(Material.constant(index), range_nm, True) for index in indices)
    return Problem(
        Material.constant(1.52), wanted.light(), layers, coatings, specification=wanted, up_to=True
    )


def narrow_bandpass() -> Problem:
    aims = [
        aim("T", (1549.5, 1550.5, 41), 1, tolerance=0.07),
        aim("T", (1530, 1548.4, 369), 0, tolerance=0.003),
        aim("T", (1551.6, 1570, 369), 0, tolerance=0.003),
    ]
    return _problem(130, [2.065, 1.465], (10, 2500), aims, "worst")


def band_splitter() -> Problem:
    aims = [
        aim("T", (1547, 1553, 601), 1, tolerance=0.1087),
        aim("T", (1530, 1546.6, 831), 0, tolerance=0.003162),
        aim("T", (1553.4, 1570, 831), 0, tolerance=0.003162),
    ]
    return _problem(303, [2.065, 1.47], (10, 6000), aims, "worst")


def cissoid() -> Problem:
    """R leaves 50% along a cissoid of Diocles at every 100 nm, so it has three cusps between."""
    wavelength_nm = np.arange(400.0, 701)
    x = np.abs((wavelength_nm + 50) % 100 - 50)
    sign = np.where(np.abs(wavelength_nm - 550) < 50, 1, -1)
    wanted = (0.5 + sign * 0.006 * np.sqrt(x**3 / (100 - x))).round(4)
    aims = [
        aim("R", (nm, nm, 1), r, tolerance=0.01)
        for nm, r in zip(wavelength_nm, wanted, strict=True)
    ]
    indices = [1.38, 1.45, 1.65, 1.8, 2.15, 2.45, 0.12 + 3.45j, 0.306 + 2.88j, 1.8 + 3.33j]
    return _problem(50, indices, (3, 2000), aims, "rms")


def _three_lines(step_nm: float) -> list[Target]:
    """Every wavelength has the same weight."""
    counts = [round((end - start) / step_nm) + 1 for start, end, _ in _THREE_LINES]
    return [
        aim("T", (start, end, count), value, weight=count)
        for (start, end, value), count in zip(_THREE_LINES, counts, strict=True)
    ]


def rhomb() -> Problem:
    """Two films on a face of a silica rhomb, which is to retard by 45° at six spectral lines."""
    nm = np.array([214.0, 248, 289, 334, 405, 546])
    square_um = (nm / 1000) ** 2
    silica = np.sqrt(1 + sum(b * square_um / (square_um - c) for b, c in _MALITSON))
    medium, *films = (
        Material(name, nm, n, 0 * nm)
        for name, n in (
            ("Silica", silica),
            ("NdF3", 1.58776 + 0.0051402 / square_um),
            ("MgF2", 1.37883 + 0.0018397 / square_um),
        )
    )
    wanted = Specification((Target("R.retardance", Band(tuple(nm)), "aim", 45),), "worst")
    light = wanted.light(angles_deg=(54,), medium=medium)
    coatings = tuple(Coating(film, (1, 200), True) for film in films)
    return Problem(Material.constant(1.0), light, 2, coatings, specification=wanted, up_to=True)


def cases() -> dict[str, Case]:
    narrow, splitter = narrow_bandpass(), band_splitter()
    textbook, passes = Goal(0.61, "four textbook cavities", 10), Goal(1, "its specification", 10)
    contest = Goal(0.0238, "deep search", 60), Goal(0.0139, "the contest's winner", 600)
    return {
        "Rhomb retarder": Case(rhomb(), (Goal(1.9078, "as published", 1),)),
        "Narrow bandpass": Case(narrow, (textbook,)),
        "The same in quarter waves": Case(in_quarter_waves(narrow), (textbook,)),
        "WDM band splitter": Case(splitter, (passes,)),
        "That in quarter waves": Case(in_quarter_waves(splitter), (passes,)),
        "Cissoid, with metals": Case(cissoid(), contest),
    }


def records(seeds: int) -> str:
    rows = []
    for name, (problem, goals) in cases().items():
        settings = Settings(method="search", time_limit_s=goals[-1].within_s)
        results = [solve(problem, replace(settings, seed=seed)) for seed in range(seeds)]
        for to_beat, whose, within_s in goals:
            times = sorted(_first_under(result, to_beat) for result in results)
            merits = sorted(_least_within(result, within_s) for result in results)
            rows.append(
                (
                    f"{name} ({problem.layers})",
                    f"{to_beat:g}, {whose}",
                    " / ".join(seconds(own) if own < math.inf else "not" for own in times),
                    " / ".join(f"{own:#.3g}" for own in merits),
                    seconds(within_s),
                )
            )
    return table(("Problem (most layers)", "To beat", "Beaten in", "Our merit", "After"), rows)


def _least_within(result: Result, within_s: float) -> float:
    return min((1 - score for when, score in result.history if when <= within_s), default=math.inf)


def _first_under(result: Result, merit: float) -> float:
    return next((when for when, score in result.history if 1 - score < merit), math.inf)


def three_lines(seeds: int) -> str:
    """Designed for the published points, and then for a grid that hides no ripple."""
    rows: list[tuple[str, ...]] = [
        ("Deep search, 101 layers", "14,168", "1.28e-04", "3.48e-03"),
        ("Classical needles, 104 layers", "14,101", "1.29e-04", "3.20e-04"),
    ]
    on_points = Specification(tuple(_three_lines(1)), "rms")
    problems = {
        name: _problem(101, [2.35, 1.45], (1, 2000), _three_lines(step_nm), "rms")
        for name, step_nm in (("Ours, for the points", 1.0), ("Ours, for every 0.25 nm", 0.25))
    }
    calls = [(problem, seed) for problem in problems.values() for seed in range(seeds)]
    found = iter(in_processes(_within_the_record, calls, available_cores()))
    for name, problem in problems.items():
        middle = sorted(islice(found, seeds), key=problem.score)[seeds // 2]
        merits = f"{assess(middle, on_points).merit:.2e}", f"{_fine_merit(middle):.2e}"
        rows.append(
            (f"{name}, {len(middle.layers)} layers", f"{_optical_nm(middle):,.0f}", *merits)
        )
    return table(("Design", "Optical thickness, nm", "On the 277 points", "On a fine grid"), rows)


def _optical_nm(stack: Stack) -> float:
    return sum(own.thickness_nm * _n(own.material) for own in stack.layers)


def _n(material: Material) -> float:
    return float(material.index(550.0).real)


def _fine_merit(stack: Stack) -> float:
    """The rms error of T at every `_FINE_STEP_NM` in the bands, taken a nanometre at a time."""
    squares = []
    for start, end, value in _THREE_LINES:
        for nm in range(start, end):
            light = Light((Band(tuple(np.arange(nm, nm + 1 - 1e-9, _FINE_STEP_NM))),))
            squares.append(np.mean((evaluate(stack, light).transmittance - value) ** 2))
    return math.sqrt(statistics.fmean(squares))


def _within_the_record(problem: Problem, seed: int) -> Stack:
    """A problem limits the physical total, so that is set from the last design's mean index.

    After the searches, single rounds bring the design to just under the optical limit.
    """
    stack, within = None, []
    mean_index = statistics.mean(_n(coating.material) for coating in problem.coatings)
    settings = Settings(method="search", seed=seed, threads=1)
    searches = [replace(settings, time_limit_s=own) for own in _THREE_LINES_S]
    for own in searches + _CORRECTIONS * [replace(settings, iterations=1)]:
        limited = replace(problem, max_thickness_nm=_JUST_UNDER * _RECORD_OPTICAL_NM / mean_index)
        stack = solve(limited, replace(own, start=stack)).stack
        mean_index = _optical_nm(stack) / stack.thicknesses_nm.sum()
        within += [stack] if _optical_nm(stack) <= _RECORD_OPTICAL_NM else []
    return max(within, key=problem.score)
