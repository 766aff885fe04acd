"""The MIP methods on the paper's six-layer instances, with and without the presolve."""

import statistics

from benchmarks.common import METALS, in_processes, mirror, seconds, table
from thinfilm_core import Settings, solve
from thinfilm_core.settings import MIP_METHODS, Method
from thinfilm_core.solvers.workers import available_cores

Case = tuple[str, str]  # a metal, and its wavelengths

# The instances, the time allowed, and what Tuncer and Kocuk report for their MIQCP and MISOCP.
_GROUPS: tuple[tuple[str, list[Case], float, dict[str, str]], ...] = (
    (
        "One wavelength",
        [(metal, str(nm)) for metal in METALS for nm in range(370, 771, 40)],
        5,
        {"miqcp": "73 s on average", "misocp": "8.9 s on average"},
    ),
    (
        "Visible samples",
        [(metal, f"370:770:{step}") for metal in METALS for step in (10, 20, 40)],
        45,
        {"miqcp": "none in 5 h", "misocp": "3 of 12 in 30 min"},
    ),
    ("The default problem", [("Mo", "visible")], 20, {}),
)
_TRIED_WHOLE = 2  # of each group, since nearly all of these runs last to their limit


def presolve(seeds: int) -> str:
    """One seed, and one core for each run."""
    rows = []
    for name, cases, limit_s, paper in _GROUPS:
        few = cases[:: max(len(cases) // _TRIED_WHOLE, 1)]
        for method in MIP_METHODS:
            calls = [(cases[::2], True), (cases[1::2], True), (few[:1], False), (few[1:], False)]
            times = in_processes(
                _times, [(*call, method, limit_s) for call in calls], available_cores()
            )
            reduced, whole = times[0] + times[1], times[2] + times[3]
            rows.append(
                (
                    name,
                    f"`{method}`",
                    seconds(limit_s),
                    _finished(reduced, limit_s),
                    seconds(statistics.median(reduced)),
                    seconds(max(reduced)),
                    _finished(whole, limit_s),
                    paper.get(method, ""),
                )
            )
    timed = ("Time allowed", "Finished", "Median", "Slowest")
    return table(("Instances", "Method", *timed, "Finished without presolve", "The paper"), rows)


def _finished(times: list[float], limit_s: float) -> str:
    return f"{sum(time <= limit_s for time in times)} of {len(times)}"


def _times(cases: list[Case], presolved: bool, method: Method, limit_s: float) -> list[float]:
    settings = Settings(
        method=method, solver="scip", presolve=presolved, time_limit_s=limit_s, threads=1
    )
    times = []
    for case in cases:
        result = solve(mirror(*case, 6), settings)
        relaxed = any("solved the relaxation" in note for note in result.notes)
        times.append(result.seconds if result.status == "optimal" or relaxed else float("inf"))
    return times
