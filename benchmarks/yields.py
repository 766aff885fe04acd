"""Design for yield, beside the best design on paper and an earlier release's `make_robust`."""

import json
import statistics
import tempfile
import time
from dataclasses import asdict, replace
from pathlib import Path

from benchmarks import earlier_robust, release
from benchmarks.common import in_processes, peak_bytes, table
from thinfilm_core import (
    Coating,
    Problem,
    Result,
    Settings,
    Specification,
    Target,
    load_material,
    make_robust,
    simulate,
    solve,
)
from thinfilm_core.coater import TYPICAL_ERRORS
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.formats.project import project_json

_EARLIER, _ITS_PROJECT_VERSION = "a634b1f", 2
_RUNS = 10_000  # gives a yield to one point or better
_NOMINAL_S = 10.0


def problems_with_limits() -> dict[str, Problem]:
    wanted = Specification((Target.parse("T", "420:680", ">=", 0.994),))
    films = (("Ta2O5", "10:300"), ("SiO2", "10:400"))
    coatings = tuple(Coating.parse(load_material(name), text) for name, text in films)
    clear = Problem(
        load_material("BK7"), wanted.light(), 12, coatings, specification=wanted, up_to=True
    )
    return {
        "Edge filter": replace(EXAMPLES["Edge filter, long-pass"](), layers=30),
        "Polarising cube": replace(EXAMPLES["Polarising cube"](), layers=31),
        "Antireflection": clear,
        "Bandpass": EXAMPLES["Bandpass with OD 4 blocking"](),
        "Splitter": replace(EXAMPLES["50:50 splitter at 45°"](), layers=14),
        "Chirped mirror": EXAMPLES["Chirped mirror"](),
    }


def _made_robust_earlier(nominal: Result) -> Result:
    """Later versions of the project file only add entries, which that release passes over."""
    document = json.loads(project_json(nominal, "Nominal")) | {"version": _ITS_PROJECT_VERSION}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "nominal.json").write_text(json.dumps(document))
        errors = json.dumps(asdict(TYPICAL_ERRORS))
        thicknesses = release.answer_of(
            release.checkout(_EARLIER), earlier_robust.__file__, str(path), errors
        )
    return Result.unsolved(nominal.stack.with_thicknesses(thicknesses), nominal.problem, "robust")


def _four_ways(name: str, seed: int) -> tuple[list[float], int, float]:
    """The yields; the layers of the design for yield; and the most memory taken, in MB."""
    problem = problems_with_limits()[name]
    nominal = solve(problem, Settings(seed=seed, time_limit_s=_NOMINAL_S))
    designs = [
        nominal,
        _made_robust_earlier(nominal),
        make_robust(nominal, TYPICAL_ERRORS, seed=seed),
        solve(replace(problem, for_yield=True), Settings(seed=seed)),
    ]
    shares = [simulate(own, trials=_RUNS, seed=seed).measured_yield().share for own in designs]
    print(name, seed, shares, flush=True)
    return shares, len(designs[-1].stack.layers), peak_bytes() / 1e6


def yields(seeds: int) -> str:
    rows = []
    for name, problem in problems_with_limits().items():
        shares, layers, megabytes = zip(
            *in_processes(_four_ways, [(name, seed) for seed in range(seeds)], 1), strict=True
        )
        *others, ours = zip(*shares, strict=True)
        rows.append(
            [
                f"{name}, {problem.layers}",
                *(f"{statistics.median(own):.1%}" for own in others),
                f"**{statistics.median(ours):.1%}**",
                statistics.median_low(layers),
                f"{max(megabytes):.0f} MB",
            ]
        )
    header = (
        "Problem, most layers",
        "Nominal",
        f"`make_robust` at {_EARLIER}",
        "`make_robust`",
        "For yield",
        "Its layers",
        "Memory",
    )
    return table(header, rows)


def _simulated(runs: int) -> tuple[float, float]:
    """Seconds, and the most memory taken in MB."""
    design = solve(problems_with_limits()["Edge filter"], Settings(iterations=5))
    simulate(design, trials=10)
    started = time.perf_counter()
    simulate(design, trials=runs)
    return time.perf_counter() - started, peak_bytes() / 1e6


def runs(seeds: int) -> str:
    counts = 1000, 10_000, 100_000
    measured = in_processes(_simulated, [(count,) for count in counts], 1)
    first = measured[0][0] / counts[0]
    rows = [
        [f"{count:,}", f"{seconds:.2g} s", f"{seconds / count / first:.2f}", f"{megabytes:.0f} MB"]
        for count, (seconds, megabytes) in zip(counts, measured, strict=True)
    ]
    return table(("Runs", "Time", "For each run, over the first row's", "Memory"), rows)
