"""The tables in data/: `# source:` and `# note:` lines, a header, then numbers."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.locations import DATA


class BundledTable(NamedTuple):
    columns: Floats
    source: str
    notes: tuple[str, ...]


def read_bundled(name: str) -> BundledTable:
    lines = (DATA / f"{name}.csv").read_text(encoding="utf-8").splitlines()

    def remarks(tag: str) -> tuple[str, ...]:
        return tuple(line.removeprefix(tag) for line in lines if line.startswith(tag))

    rows = [line for line in lines if not line.startswith("#")][1:]
    columns = np.loadtxt(rows, delimiter=",").T
    return BundledTable(columns, " ".join(remarks("# source: ")), remarks("# note: "))
