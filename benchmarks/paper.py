"""The tables of Tuncer and Kocuk (arXiv:2601.14828) beside ours."""

import statistics
from dataclasses import replace

from benchmarks.common import METALS, mirror, seconds, table
from benchmarks.proofs import mirrors, proven
from thinfilm_core import Problem, Settings, evaluate, solve
from thinfilm_core.solvers.methods import compile_for

# Their MIQCP's reflectance in thousandths: six layers at each of 370:770:40, and its mean time.
_SINGLE = {
    "Mo": ((995, 996, 996, 995, 995, 994, 993, 993, 993, 992, 992), 54.9),
    "Nb": ((996, 996, 995, 995, 994, 994, 994, 993, 993, 993, 994), 66.7),
    "Ta": ((995, 996, 993, 992, 991, 989, 989, 991, 993, 994, 995), 86.2),
    "W": ((996, 996, 995, 994, 993, 993, 992, 992, 992, 991, 990), 82.8),
}
# Its visible mean for 6, 10 and 14 layers, when solved on steps of 10, 20 and 40 nm.
_VISIBLE = {
    "Mo": ((939, 940, 928), (972, 970, 960), (993, 992, 984)),
    "Nb": ((942, 941, 937), (979, 971, 948), (994, 991, 985)),
    "Ta": ((931, 927, 916), (976, 977, 961), (991, 991, 979)),
    "W": ((924, 924, 905), (966, 954, 954), (993, 982, 984)),
}
_BROAD = {"Mo": 964, "Nb": 958, "Ta": 967, "W": 957}


def _beside(ours: float, thousandths: int) -> str:
    mark = "**" if round(ours * 1000) < thousandths else ""
    return f"{mark}{ours:.4f}{mark} / {thousandths / 1000:.3f}"


def _searched(problem: Problem, seeds: int, limit: float, judged_on: Problem) -> float:
    settings = Settings(method="search", time_limit_s=limit)
    stacks = (solve(problem, replace(settings, seed=seed)).stack for seed in range(seeds))
    return statistics.median(evaluate(stack, judged_on.light).score for stack in stacks)


def paper_single(seeds: int) -> str:
    compile_for(Settings())
    rows = []
    for metal, (theirs, their_seconds) in _SINGLE.items():
        runs = [
            [
                solve(mirror(metal, str(nm), 6), Settings(method="exact", seed=s))
                for s in range(seeds)
            ]
            for nm in range(370, 771, 40)
        ]
        assert all(result.status == "optimal" for results in runs for result in results)
        ours = [results[0].objective for results in runs]
        lower = sum(
            round(score * 1000) < figure for score, figure in zip(ours, theirs, strict=True)
        )
        time = statistics.mean(result.seconds for results in runs for result in results)
        rows.append(
            (
                metal,
                f"{statistics.mean(ours):.4f} / {statistics.mean(theirs) / 1000:.4f}",
                f"{lower} of 11",
                f"{seconds(time)} / {seconds(their_seconds)}",
            )
        )
    return table(("Substrate", "Mean over 11 wavelengths", "Ours lower at", "Mean time"), rows)


def paper_visible(seeds: int) -> str:
    rows = []
    for metal in METALS:
        for layers, theirs in zip((6, 10, 14), _VISIBLE[metal], strict=True):
            whole, cells = mirror(metal, "visible", layers), []
            for step, figure in zip((10, 20, 40), theirs, strict=True):
                problem = mirror(metal, f"370:770:{step}", layers)
                if layers == 14:
                    cells.append(_beside(_searched(problem, seeds, 0.5, whole), figure))
                    continue
                result = proven(*mirrors(f"370:770:{step}", layers))[0][METALS.index(metal)]
                cells.append(_beside(evaluate(result.stack, whole.light).score, figure))
            rows.append(
                (
                    metal,
                    layers,
                    *cells,
                    _beside(_searched(whole, seeds, 0.5, whole), max(theirs)),
                )
            )
    steps = (f"Solved on {step} nm steps" for step in (10, 20, 40))
    return table(("Substrate", "Layers", *steps, "Solved on the whole band"), rows)


def paper_broad(seeds: int) -> str:
    rows = []
    for metal in METALS:
        problem = mirror(metal, "broad", 20)
        ks = solve(problem, Settings(method="quarter-wave", layers_per_block=7)).objective
        rows.append(
            (metal, _beside(_searched(problem, seeds, 5, problem), _BROAD[metal]), f"{ks:.4f}")
        )
    return table(("Substrate", "20 layers", "KŞ with 63 layers"), rows)
