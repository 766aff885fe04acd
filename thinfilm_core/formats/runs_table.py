"""Simulated coating runs as a table, with a row for each."""

from collections.abc import Iterator

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.tolerances import Tolerances
from thinfilm_core.errors import InputError
from thinfilm_core.formats.csv_files import csv_bytes
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows

_LEADING = ("run", "aborted", "meets_spec")


def most_listed_runs(stack: Stack) -> int:
    return limits.RUN_TABLE_CELLS // (len(_LEADING) + 2 * len(stack.layers))


def check_listable(stack: Stack, runs: int) -> None:
    if runs > (most := most_listed_runs(stack)):
        raise InputError(f"A file of {runs:,} runs would be too large. Use at most {most:,}.")


def runs_csv(runs: Tolerances) -> bytes:
    check_listable(runs.stack, len(runs.scores))
    return csv_bytes(_rows(runs))


def _rows(runs: Tolerances) -> Iterator[list[object]]:
    stack, aimed_nm = runs.stack, runs.stack.thicknesses_nm
    numbers, (_, films) = range(1, len(stack.layers) + 1), stack_rows(stack)
    yield [*_LEADING, *(f"layer_{n}_{what}" for n in numbers for what in ("nm", "index_factor"))]
    aborted = 0  # a run that is cut by quartz always reaches its end
    for number, (trial, score) in enumerate(zip(runs.trials(), runs.scores, strict=True), 1):
        factor = np.ones(len(films)) if trial.n_errors is None else 1 + trial.n_errors[films]
        meets = None if runs.failure_rates is None else int(score >= 0)
        layers = np.column_stack([trial.made(aimed_nm), factor]).ravel()
        yield [number, aborted, meets, *layers.tolist()]
