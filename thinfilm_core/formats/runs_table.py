"""Simulated coating runs as a table, with a row for each."""

import math
from collections.abc import Iterator

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.tolerances import Tolerances
from thinfilm_core.errors import InputError
from thinfilm_core.formats.csv_files import csv_bytes
from thinfilm_core.monitoring.runs import FINISHED
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows

_LEADING, _TRAILING = ("run", "aborted", "meets_spec"), "aborted_at"


def most_listed_runs(stack: Stack) -> int:
    return limits.RUN_TABLE_CELLS // (len(_LEADING) + 1 + 2 * len(stack.layers))


def check_listable(stack: Stack, runs: int) -> None:
    if runs > (most := most_listed_runs(stack)):
        raise InputError(f"A file of {runs:,} runs would be too large. Use at most {most:,}.")


def runs_csv(runs: Tolerances) -> bytes:
    check_listable(runs.stack, len(runs.scores))
    return csv_bytes(_rows(runs))


def _rows(runs: Tolerances) -> Iterator[list[object]]:
    stack = runs.stack
    numbers, (_, films) = range(1, len(stack.layers) + 1), stack_rows(stack)
    by_layer = [f"layer_{n}_{what}" for n in numbers for what in ("nm", "index_factor")]
    yield [*_LEADING, *by_layer, _TRAILING]
    each_run = (run for batch in runs.batches() for run in zip(*batch, strict=True))
    for number, (run, score) in enumerate(zip(each_run, runs.scores, strict=True), 1):
        made_nm, n_errors, lost_at, _ = run
        aborted = lost_at != FINISHED
        meets = None if runs.failure_rates is None else int(score >= 0)
        layers = np.column_stack([made_nm, 1 + n_errors[films]]).ravel().tolist()
        cells = [None if math.isnan(value) else value for value in layers]  # never deposited
        yield [number, int(aborted), meets, *cells, lost_at + 1 if aborted else None]
