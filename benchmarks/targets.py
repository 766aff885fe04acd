"""The time to a proof or to a given score, on all cores."""

import statistics
from dataclasses import replace

from benchmarks.common import (
    METALS,
    chirped_mirror,
    in_processes,
    mirror,
    peak_bytes,
    seconds,
    table,
)
from thinfilm_core import Problem, Settings, load_material, solve

Case = tuple[Problem, float | None]  # with the score to reach, or None for a proof


def targets(seeds: int) -> str:
    def proofs(band: str, layers: int) -> list[Case]:
        return [(mirror(metal, band, layers), None) for metal in METALS]

    def scores(band: str, layers: int, *wanted: float) -> list[Case]:
        return [(mirror(metal, band, layers), x) for metal, x in zip(METALS, wanted, strict=True)]

    film = mirror("Mo", "visible", 6)
    absorbing = (replace(film.coatings[0], material=load_material("TiO2-film")), film.coatings[1])
    rows: list[tuple[str, str, float, list[Case]]] = [
        ("6 layers, 570 nm", "proof", 0.01, proofs("570", 6)),
        ("6 layers, 370:770:10", "proof", 0.05, proofs("370:770:10", 6)),
        ("6 layers, visible", "proof", 0.5, proofs("visible", 6)),
        (
            "6 layers, visible, `TiO2-film` with its k",
            "proof",
            5,
            [(replace(p, coatings=absorbing), None) for p, _ in proofs("visible", 6)],
        ),
        ("8 layers, 370:770:10", "proof", 1, proofs("370:770:10", 8)),
        ("14 layers, visible", "0.994", 2, scores("visible", 14, *[0.994] * 4)),
        (
            "20 layers, broad",
            "0.984, 0.984, 0.985, 0.980",
            20,
            scores("broad", 20, 0.984, 0.984, 0.985, 0.980),
        ),
        ("36 layers, broad", "0.995", 30, scores("broad", 36, *[0.995] * 4)),
        ("Nevergrad's 30-layer mirror", "0.733", 20, [(chirped_mirror(), 0.733)]),
    ]
    measured = in_processes(_measure, [(cases, seeds, limit) for *_, limit, cases in rows], 1)
    return table(
        ("Problem", "Goal", "Target", "Median", "Slowest", "Runs on target", "Peak memory"),
        (
            (
                name,
                goal,
                seconds(limit),
                seconds(statistics.median(times)),
                seconds(max(times)),
                f"{sum(t <= limit for t in times)} of {len(times)}",
                f"{peak / 1e6:.0f} MB",
            )
            for (name, goal, limit, _), (times, peak) in zip(rows, measured, strict=True)
        ),
    )


def _measure(cases: list[Case], seeds: int, limit: float) -> tuple[list[float], int]:
    times = []
    solve(mirror("Mo", "550", 2))
    for problem, score in cases:
        for seed in range(seeds):
            settings = Settings(
                method="search" if score else "exact",
                objective_stop=score,
                seed=seed,
                time_limit_s=max(60, 5 * limit),
            )
            result = solve(problem, settings)
            reached = result.objective >= score if score else result.status == "optimal"
            times.append(result.seconds if reached else float("inf"))
    return times, peak_bytes()
