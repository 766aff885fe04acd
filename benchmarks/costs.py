"""What single operations cost."""

import subprocess
import sys

import numpy as np

from benchmarks.common import median_seconds, mirror, seconds, table
from thinfilm_core import Band, Light, evaluate, monte_carlo
from thinfilm_core.coater import TYPICAL_ERRORS
from thinfilm_core.solvers.quarter_wave import spread_stack


def evaluator(seeds: int) -> str:
    import tmm_faster

    light, nominal = Light((Band.parse("broad"),), (45.0,)), spread_stack(mirror("Mo", "broad", 20))
    materials = [light.medium, *(layer.material for layer in nominal.layers), nominal.substrate]
    index = np.ascontiguousarray(np.transpose([m.index(light.wavelength_nm) for m in materials]))

    def timings(seed: int) -> tuple[float, float]:
        stack = nominal.with_thicknesses(np.random.default_rng(seed).uniform(20, 300, 20))
        arguments = index, [np.inf, *stack.thicknesses_nm, np.inf], [45.0], light.wavelength_nm
        theirs = tmm_faster.calc_coherent(*arguments)["R_avg"].ravel()
        assert np.abs(theirs - evaluate(stack, light).reflectance).max() < 1e-9
        return median_seconds(lambda: evaluate(stack, light), 50), median_seconds(
            lambda: tmm_faster.calc_coherent(*arguments), 20
        )

    ours, theirs = np.median([timings(seed) for seed in range(seeds)], axis=0)
    return table(
        ("`evaluate`", "`tmm_faster`", "Ratio"),
        [(f"{ours * 1e3:.2f} ms", f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.0f}")],
    )


def everyday(seeds: int) -> str:
    problem = mirror("Mo", "broad", 20)
    stack = spread_stack(problem)
    command = [
        sys.executable,
        "-m",
        "thinfilm_core",
        "design",
        "--substrate=Mo",
        "--layers=6",
        "--spectrum=visible",
    ]
    work = {
        "`thinfilm design`, 6 visible layers, start to exit": lambda: subprocess.run(
            command, check=True, capture_output=True
        ),
        "1,000 Monte Carlo trials, 20 broad layers": lambda: monte_carlo(
            stack, problem.light, TYPICAL_ERRORS
        ),
    }
    return table(
        ("Task", "Median"),
        ((name, seconds(median_seconds(task, seeds))) for name, task in work.items()),
    )
