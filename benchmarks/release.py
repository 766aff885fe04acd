"""This checkout beside the last release, both through the command, in turns."""

import io
import json
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.common import METALS, seconds, table

RELEASE = "caef2b6"
_ROOT = Path(__file__).resolve().parent.parent
_UNITS_S = {"s": 1, "minutes": 60, "hours": 3600, "days": 86400}
_ESTIMATE_S = 8.0
_ANTIREFLECTION = (
    "--spectrum=420:680 --goal=suppress --coating=MgF2@10:150:2 --coating=Ta2O5@10:150:2"
)


@cache
def _release() -> Path:
    """It stays in the temporary folder, with its compiled code, for the next run."""
    folder = Path(tempfile.gettempdir()) / f"thinfilm-{RELEASE}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def _design(checkout: Path, flags: str) -> Any:
    """With a data folder of its own, so that no proof resumes an earlier one."""
    with tempfile.TemporaryDirectory() as data:
        done = subprocess.run(
            [sys.executable, "-m", "thinfilm_core", "design", "--json", *flags.split()],
            cwd=checkout,
            env=os.environ | {"PYTHONPATH": str(checkout), "THINFILM_DATA_DIR": data},
            capture_output=True,
            check=True,
        )
    return json.loads(done.stdout)


def _proof_seconds(checkout: Path, flags: str, *, finish: bool) -> float:
    """The time to the proof, or what the engine expects it to be after a few seconds."""
    limit = 3600 if finish else _ESTIMATE_S
    result = _design(checkout, f"{flags} --method=exact --time-limit={limit}")
    if result["status"] == "optimal":
        return float(result["seconds"])
    ((count, unit),) = re.findall(r"roughly ([\d,]+) (\w+) more", " ".join(result["notes"]))
    return float(result["seconds"]) + float(count.replace(",", "")) * _UNITS_S[unit]


def proofs(seeds: int) -> str:
    """These are slow, and hardly depend on the seed, so each substrate is run once."""
    visible, coarse = "--spectrum=visible", "--wavelengths=370:770:10"
    film = "--coating=TiO2-film@20:140:10 --coating=MgF2@50:280:10"
    # Last come whether ours and the release's are run to the end; None if it cannot take them.
    cases = [
        ("8 layers, visible", 0.7, METALS, f"--layers=8 {visible}", True, True),
        (
            "8 layers, visible, `TiO2-film`",
            None,
            ["Mo"],
            f"--layers=8 {visible} {film}",
            True,
            False,
        ),
        ("10 layers, visible", 30, METALS, f"--layers=10 {visible}", True, False),
        ("10 layers, 370:770:10", 10, METALS, f"--layers=10 {coarse}", True, True),
        ("12 layers, 370:770:10", 480, ["Mo"], f"--layers=12 {coarse}", False, False),
        ("14 layers, 370:770:10", None, ["Mo"], f"--layers=14 {coarse}", False, False),
        *(
            (
                f"{n} layers, visible, lowest point",
                limit,
                METALS,
                f"--layers={n} {visible} --merit=worst",
                True,
                None,
            )
            for n, limit in ((6, 1), (8, 3), (10, 60))
        ),
        ("6 antireflection layers", 20, ["BK7"], f"--layers=6 {_ANTIREFLECTION}", True, False),
    ]
    rows = []
    for name, target, substrates, flags, finish, finish_release in cases:
        ours, theirs = [], []
        for own in (f"--substrate={substrate} {flags}" for substrate in substrates):
            ours.append(_proof_seconds(_ROOT, own, finish=finish))
            if finish_release is not None:
                theirs.append(_proof_seconds(_release(), own, finish=finish_release))
        ratio = statistics.median(b / a for a, b in zip(ours, theirs, strict=True)) if theirs else 0
        rows.append(
            (
                name if len(substrates) > 1 else f"{name} ({substrates[0]})",
                seconds(target) if target else "",
                _span(ours, finish),
                _span(theirs, finish_release) if theirs else "cannot state it",
                f"{'' if finish_release else 'about '}{float(f'{ratio:.2g}'):g}"
                if theirs and finish
                else "",
            )
        )
        print(*rows[-1], sep=" | ", flush=True)
    return table(("Problem", "Target", "Time", "The release", "Times faster"), rows)


def _span(times: list[float], measured: bool | None) -> str:
    ends = dict.fromkeys(map(seconds, (min(times), max(times))))
    return " to ".join(ends) + ("" if measured else ", estimated")


def plain_search(seeds: int) -> str:
    """The same seeds and rounds on both sides."""
    rows = []
    for name, flags in (
        ("14 layers, visible", "--layers=14 --spectrum=visible --iterations=20"),
        ("20 layers, broad", "--layers=20 --spectrum=broad --iterations=20"),
        ("6 antireflection layers", f"--layers=6 {_ANTIREFLECTION} --iterations=10"),
    ):
        common = f"--substrate={'BK7' if 'anti' in name else 'Mo'} --method=search {flags}"
        runs = [
            [_design(checkout, f"{common} --seed={seed}") for checkout in (_ROOT, _release())]
            for seed in range(seeds)
        ]
        scores = (statistics.median(r["score"] for r in side) for side in zip(*runs, strict=True))
        ratio = statistics.median(ours["seconds"] / theirs["seconds"] for ours, theirs in runs)
        rows.append((name, *(f"{score:.5f}" for score in scores), f"{ratio:.2f}"))
    return table(("Problem", "Score", "The release's", "Time over the release's"), rows)
