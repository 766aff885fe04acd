"""Problems, tables and process handling that the benchmarks share."""

import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from thinfilm_core import Band, Coating, Light, Problem, load_material

METALS = ("Mo", "Nb", "Ta", "W")


def mirror(metal: str, band: str, layers: int, *, continuous: bool = False) -> Problem:
    problem = Problem(load_material(metal), Light((Band.parse(band),)), layers)
    if not continuous:
        return problem
    ranges = [
        Coating(c.material, (c.thicknesses_nm[0], c.thicknesses_nm[-1]), True)
        for c in problem.coatings
    ]
    return replace(problem, coatings=tuple(ranges))


def chirped_mirror() -> Problem:
    """Nevergrad's photonics benchmark of that name."""
    films = tuple(Coating(load_material(square**0.5), (30, 180), True) for square in (3, 2))
    return Problem(films[0].material, Light((Band(tuple(np.linspace(500, 800, 50))),)), 30, films)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def in_processes(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], at_once: int
) -> list[Any]:
    """Each call in a fresh process, so that its memory and its libraries' threads are its own."""
    with ProcessPoolExecutor(
        at_once, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        return list(pool.map(function, *zip(*calls, strict=True)))


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def seconds(value: float) -> str:
    return f"{value:.2g} s" if value < 10 else f"{value:.0f} s"
