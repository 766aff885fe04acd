"""The search on large problems, and what its fast path gains."""

import statistics
from dataclasses import replace

from benchmarks.common import chirped_mirror, in_processes, mirror, peak_bytes, seconds, table
from thinfilm_core import Problem, Settings, solve
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.solvers import compile_for
from thinfilm_core.solvers.search.engine import Search
from thinfilm_core.solvers.search.specification_loss import SpecificationLoss
from thinfilm_core.solvers.tracker import Tracker

_SEARCH_S, _LARGE_SEARCH_S = 3.0, 6.0
_NEVERGRAD_BEST = 0.7241


def large(seeds: int) -> str:
    broad = mirror("Mo", "broad", 36)
    ks = solve(broad, Settings(method="quarter-wave", layers_per_block=7)).objective
    bandpass = replace(EXAMPLES["Bandpass with OD 4 blocking"](), layers=100)
    cases = [
        ("36 layers on Mo, broad", f"KŞ with 63 layers, {ks:.4f}", broad, ks),
        (
            "Nevergrad's 30-layer mirror",
            f"Its leaderboard's best, {_NEVERGRAD_BEST}",
            chirped_mirror(),
            _NEVERGRAD_BEST,
        ),
        ("The OD 4 bandpass, up to 100 layers", "Its specification", bandpass, 0.0),
    ]
    measured = in_processes(_beat, [(problem, score, seeds) for *_, problem, score in cases], 1)
    header = (
        "Problem",
        "To beat",
        "Time to that",
        f"Score after {_LARGE_SEARCH_S:.0f} s",
        "Peak memory",
    )
    return table(header, ((*case[:2], *own) for case, own in zip(cases, measured, strict=True)))


def _beat(problem: Problem, score: float, seeds: int) -> tuple[str, str, str]:
    settings = [
        Settings(method="search", seed=s, time_limit_s=_LARGE_SEARCH_S) for s in range(seeds)
    ]
    results = [solve(problem, own) for own in settings]
    times = (next((t for t, own in r.history if own > score), float("inf")) for r in results)
    return (
        seconds(statistics.median(times)),
        f"{statistics.median(result.objective for result in results):.4f}",
        f"{peak_bytes() / 1e6:.0f} MB",
    )


def free_count(seeds: int) -> str:
    """A free choice of layers, beside the fixed counts that it includes, for the same time."""
    edge_filter = EXAMPLES["Edge filter, long-pass"]()
    rows = []
    for name, problem, most in (
        ("20 layers on Mo, visible", mirror("Mo", "visible", 20), 20),
        ("The same, with up to 21", mirror("Mo", "visible", 20), 21),
        ("20 layers on Mo, broad", mirror("Mo", "broad", 20), 20),
        ("The same, any thickness", mirror("Mo", "broad", 20, continuous=True), 20),
        ("20-layer edge filter", replace(edge_filter, up_to=False), 20),
    ):
        settings = [
            Settings(method="search", seed=s, time_limit_s=_LARGE_SEARCH_S) for s in range(seeds)
        ]
        scores = (
            statistics.median(solve(own, each).objective for each in settings)
            for own in (problem, replace(problem, layers=most, up_to=True))
        )
        rows.append((name, *(f"{score:.5f}" for score in scores)))
    return table(("Problem", "`--layers`", "`--max-layers`"), rows)


def fast_path(seeds: int) -> str:
    """Both objectives on the same problems, for the same time."""
    compile_for(Settings(method="search"), EXAMPLES["Flat metal mirror"]())
    rows = []
    for name, problem in (
        ("14 layers, visible", mirror("Mo", "visible", 14)),
        ("20 layers, broad", mirror("Mo", "broad", 20)),
        ("20 layers, broad, any thickness", mirror("Mo", "broad", 20, continuous=True)),
        ("36 layers, broad", mirror("Mo", "broad", 36)),
    ):
        general, fast, ratios = [], [], []
        for seed in range(seeds):
            settings = Settings(method="search", seed=seed, time_limit_s=_SEARCH_S)
            tracker = Tracker(problem, settings)
            Search(tracker, SpecificationLoss(tracker.scorer)).run(lambda: False)
            reached_at, score = tracker.result().history[-1]
            result = solve(problem, settings)
            matched_at = next((t for t, own in result.history if own >= score), float("inf"))
            general.append(score)
            fast.append(result.objective)
            ratios.append(reached_at / matched_at)
        scores = (f"{statistics.median(own):.5f}" for own in (general, fast))
        ratio = float(f"{statistics.median(ratios):.2g}")
        rows.append((name, *scores, f"{ratio:g}" if ratio else "did not reach it"))
    return table(("Problem (Mo)", "General descent", "Fast path", "Times sooner"), rows)
