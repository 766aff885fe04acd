"""The time to a proof, on all cores."""

from dataclasses import replace
from functools import cache

from benchmarks.common import METALS, in_processes, mirror, peak_bytes, seconds, table
from thinfilm_core import Problem, Result, Settings, Specification, load_material, solve
from thinfilm_core.examples import EXAMPLES

_ESTIMATE_S = 60.0
_NO_PROOF = "no proof in 5 h"


@cache
def proven(*problems: Problem) -> tuple[list[Result], int]:
    """The results, and the peak memory of a process that solved only these."""
    return in_processes(_prove, [(problems,)], 1)[0]


def _prove(problems: tuple[Problem, ...]) -> tuple[list[Result], int]:
    solve(mirror("Mo", "550", 2))
    results = [solve(own, Settings(method="exact", time_limit_s=3600)) for own in problems]
    assert all(result.status == "optimal" for result in results)
    return results, peak_bytes()


def mirrors(band: str, layers: int) -> list[Problem]:
    return [mirror(metal, band, layers) for metal in METALS]


def _by_lowest_point(problem: Problem) -> Problem:
    return replace(problem, specification=Specification.of(problem.light, "worst"))


def _with_absorption(problem: Problem) -> Problem:
    high, low = problem.coatings
    return replace(problem, coatings=(replace(high, material=load_material("TiO2-film")), low))


def proofs(seeds: int) -> str:
    """One seed, since a proof hardly depends on it."""
    coarse, antireflection = "370:770:10", EXAMPLES["Antireflection coating on glass"]()
    cases = [
        ("6 layers, 41 wavelengths", mirrors(coarse, 6), _NO_PROOF),
        ("10 layers, 41 wavelengths", mirrors(coarse, 10), _NO_PROOF),
        *((f"{n} layers, visible", mirrors("visible", n), "") for n in (6, 8, 10)),
        *(
            (
                f"{n} layers, visible, lowest point",
                [*map(_by_lowest_point, mirrors("visible", n))],
                "",
            )
            for n in (6, 8, 10)
        ),
        (
            "8 layers, visible, absorbing `TiO2-film`",
            [*map(_with_absorption, mirrors("visible", 8))],
            "",
        ),
        ("6 antireflection layers on BK7, 2 nm steps", [replace(antireflection, layers=6)], ""),
    ]
    rows = []
    for name, problems, paper in cases:
        results, peak = proven(*problems)
        times = sorted(result.seconds for result in results)
        span = " to ".join(dict.fromkeys(map(seconds, (times[0], times[-1]))))
        rows.append((name, span, f"{peak / 1e6:.0f} MB", paper))
    begun = solve(mirror("Mo", coarse, 12), Settings(method="exact", time_limit_s=_ESTIMATE_S))
    whole = seconds(begun.seconds + (begun.proof_seconds_left or 0))
    rows.append(("12 layers, 41 wavelengths, on Mo", f"{whole}, estimated", "", ""))
    return table(("Problem", "Time to the proof", "Peak memory", "The paper's MIQCP"), rows)
