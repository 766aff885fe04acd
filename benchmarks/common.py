"""Problems, tables and process handling that the benchmarks share."""

import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import psutil

from thinfilm_core import Band, Coating, Light, Problem, Settings, load_material, solve

METALS = ("Mo", "Nb", "Ta", "W")
PEER_S = 60.0
_TIE = 1e-3  # losses that differ by this share are the same optimum


class Record:
    """A peer's best design so far, and when each was found. The clock starts now."""

    def __init__(self) -> None:
        self.best: Any = None
        self.least, self._started = np.inf, time.perf_counter()
        self.course: list[tuple[float, float]] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def check_time(self) -> None:
        if self.seconds > PEER_S:
            raise TimeoutError

    def note(self, design: Any, loss: float) -> None:
        if loss < self.least:
            self.best, self.least = design, loss
            self.course.append((self.seconds, loss))


def race(problem: Problem, peer: Record, seed: int) -> tuple[float, float]:
    """When the peer first came close to its final loss, and when our search does, on one core."""
    goal = peer.least * (1 + _TIE)
    settings = Settings(
        method="search", seed=seed, threads=1, objective_stop=1 - goal, time_limit_s=PEER_S
    )
    ours = solve(problem, settings)
    theirs = next(when for when, loss in peer.course if loss <= goal)
    return theirs, ours.seconds if ours.objective >= 1 - goal else np.inf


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
    if value == np.inf:
        return "not reached"
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if value >= 2 * size:
            return f"{value / size:.0f} {unit}"
    return f"{value:.2g} s" if value < 10 else f"{value:.0f} s"


def peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
