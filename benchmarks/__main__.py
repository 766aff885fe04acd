"""Run the benchmarks, and write their tables into docs/benchmarks.md."""

import argparse
import os
import re
from pathlib import Path

# Read when the libraries load: peers get the one thread that our own code is given beside them.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import (
    any_thickness,
    costs,
    dashboard,
    mip,
    monitoring,
    paper,
    peers,
    proofs,
    records,
    search,
    synthesis,
    yields,
)

_PAGE = Path(__file__).resolve().parent.parent / "docs" / "benchmarks.md"
_SECTIONS = {
    section.__name__: section
    for section in (
        proofs.proofs,
        any_thickness.any_thickness,
        any_thickness.beside_scip,
        search.large,
        search.fast_path,
        synthesis.synthesis,
        records.records,
        records.three_lines,
        search.free_count,
        yields.yields,
        yields.runs,
        monitoring.monitors,
        monitoring.monitored_aims,
        monitoring.monitored_runs,
        monitoring.plans,
        mip.presolve,
        peers.miqcp,
        peers.optimisers,
        paper.paper_single,
        paper.paper_visible,
        paper.paper_broad,
        costs.evaluator,
        costs.everyday,
        dashboard.dashboard,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(_SECTIONS)}")
    parser.add_argument("--seeds", type=int, default=3)
    flags = parser.parse_args()
    if unknown := set(flags.sections) - set(_SECTIONS):
        parser.error(f"unknown section {', '.join(unknown)}")
    for name in flags.sections or _SECTIONS:
        table = _SECTIONS[name](flags.seeds)
        print(f"{name}\n{table}\n", flush=True)
        before, _, after = re.split(
            rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)",
            _PAGE.read_text("utf-8"),
            maxsplit=1,
        )
        _PAGE.write_text(f"{before}{table}\n\n{after}", "utf-8")


if __name__ == "__main__":
    main()
