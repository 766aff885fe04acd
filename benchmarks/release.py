"""This checkout beside an earlier commit, in turns: `python -m benchmarks.release COMMIT`.

It prints its table, to show whether a change costs time or quality. Each side runs this file in a
process of its own, so the cases may use only what both sides have.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import thinfilm_core as tf
from thinfilm_core.examples import EXAMPLES

_ROOT = Path(__file__).resolve().parent.parent
TYPICAL_ERRORS = tf.CoaterErrors(random_nm=1.0, systematic_percent=1.0, index_percent=0.5)
_SEARCHED = (
    "Paper: whole broad band, 20 layers",
    "Dichroic: reflect blue at 45°",
    "Flat metal mirror",
    "Edge filter, long-pass",
    "Bandpass with OD 4 blocking",
    "Chirped mirror",
)


def _measurements(seed: int) -> Iterator[tuple[str, float, float]]:
    """Each case's name, its seconds, and its loss, of which less is better."""

    def timed(name: str, work: Callable[[], tf.Result]) -> tuple[str, float, float]:
        result = work()
        return name, result.seconds, 1 - result.objective

    mirror = tf.Problem(tf.load_material("Mo"), tf.Light((tf.Band.parse("visible"),)), 8)
    by_worst = replace(mirror, specification=tf.Specification.of(mirror.light, "worst"))
    for name, problem in (
        ("6 layers", replace(mirror, layers=6)),
        ("8 layers", mirror),
        ("8 layers, lowest point", by_worst),
        (
            "6 antireflection layers",
            replace(EXAMPLES["Antireflection coating on glass"](), layers=6),
        ),
    ):
        exact = tf.Settings(method="exact", seed=seed)
        yield timed(f"Proof: {name}", partial(tf.solve, problem, exact))
    miqcp = tf.Settings(method="miqcp", solver="scip", seed=seed)
    yield timed(
        "MIQCP: 6 layers",
        partial(tf.solve, EXAMPLES["Paper: visible every 20 nm, 6 layers"](), miqcp),
    )
    search = tf.Settings(method="search", seed=seed, iterations=15)
    for name in _SEARCHED:
        yield timed(f"Search: {name}", partial(tf.solve, EXAMPLES[name](), search))
    edge_filter = replace(EXAMPLES["Edge filter, long-pass"](), layers=30)
    for name, problem in (("8-layer mirror", mirror), ("30-layer edge filter", edge_filter)):
        design = tf.solve(problem, replace(search, iterations=5))
        robust = tf.make_robust(design, TYPICAL_ERRORS, continuous=True, seed=seed)
        started = time.perf_counter()
        runs = tf.monte_carlo(
            robust.stack, problem.light, TYPICAL_ERRORS, specification=problem.specification
        )
        loss = 1 - (runs.scores.mean() if runs.yield_to_spec is None else runs.yield_to_spec)
        yield f"Monte Carlo: {name}", time.perf_counter() - started, float(loss)
        yield f"Make robust: {name}", robust.seconds, float(loss)


def checkout(commit: str) -> Path:
    """It stays in the temporary folder, with its compiled code, for the next run."""
    folder = Path(tempfile.gettempdir()) / f"thinfilm-{commit}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def answer_of(folder: Path, script: str, *arguments: str) -> Any:
    """The JSON that a script prints last, when it runs on the code in this checkout."""
    command = [sys.executable, "-P", script, *arguments]
    answer = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(folder)})
    return json.loads(answer.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release", description=__doc__)
    parser.add_argument("commit", nargs="?", default="HEAD")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--measure", type=int, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.measure is not None:
        print(json.dumps({name: figures for name, *figures in _measurements(flags.measure)}))
        return
    commit = subprocess.check_output(
        ["git", "rev-parse", "--short", flags.commit], cwd=_ROOT, text=True
    )
    sides = _ROOT, checkout(commit.strip())
    runs = [
        [answer_of(side, __file__, f"--measure={seed}") for side in sides]
        for seed in range(flags.seeds)
    ]
    print(f"{'':45}{'seconds':>8}  time over the commit's   loss   the commit's")
    for name in runs[0][0]:
        seconds, loss = np.array([[side[name] for side in run] for run in runs]).T  # [side, seed]
        ratios = seconds[0] / seconds[1]
        print(
            f"{name:45}{np.median(seconds[0]):8.3g}  {np.median(ratios):.2f}",
            f"({ratios.min():.2f}-{ratios.max():.2f}) ",
            *(f"{mean:10.5g}" for mean in loss.mean(axis=1)),
        )


if __name__ == "__main__":
    main()
