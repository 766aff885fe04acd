"""The specification's table as the form holds it: rows of text."""

from collections.abc import Iterable
from functools import lru_cache, partial

from pages.state.session import current
from thinfilm_core import limits
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.specification.cells import COLUMNS, cells_of, columns_for, target_of
from thinfilm_core.specification.source import SOURCE_NAMES, Spectrum, named_source
from thinfilm_core.specification.targets import Target, check_samples

# A new row of the specification comes with a quantity and a goal, and is empty all the same.
_FILLED_BY_HAND = [column for column in COLUMNS if column not in ("quantity", "goal")]
Rows = tuple[tuple[str, ...], ...]  # of a table of text


def source_for(text: str) -> Spectrum:
    """By its name, or that of a file which this visitor has uploaded. No path is ever opened."""
    return _source_among(tuple(current().row_sources.values()), text)


def _source_among(own: tuple[Spectrum, ...], text: str) -> Spectrum:
    if found := next((source for source in own if source.text == text), None) or named_source(text):
        return found
    raise InputError(
        f"The source {quoted(text)} is unknown. Give {SOURCE_NAMES} or the name of a spectrum "
        "that you have added under Upload."
    )


def read_rows(rows: Rows) -> tuple[Target | str | None, ...]:
    """For each row: its target, what is wrong, or None if it is empty."""
    return _read(rows, tuple(current().row_sources.values()))


@lru_cache(maxsize=8)
def _read(rows: Rows, own_sources: tuple[Spectrum, ...]) -> tuple[Target | str | None, ...]:
    read: list[Target | str | None] = []
    samples, find_source = 0, partial(_source_among, own_sources)
    for number, row in enumerate(rows, 1):
        if samples > limits.SAMPLES:  # an earlier row says so, and the rest can wait
            read.append(None)
            continue
        cells = dict(zip(COLUMNS, row, strict=False))
        try:
            target = target_of(cells, find_source) if any(map(cells.get, _FILLED_BY_HAND)) else None
            samples += target.least_samples if target else 0
            check_samples(samples, number)
            read.append(target)
        except InputError as error:
            read.append(str(error))
    return tuple(read)


def rows_of(targets: Iterable[Target]) -> Rows:
    """A band is written with a dash, as the pages print it."""
    columns = columns_for(targets := tuple(targets))

    def cells(target: Target) -> tuple[str, ...]:
        own = cells_of(target)
        if target.band.continuous:
            own["wavelengths_nm"] = own["wavelengths_nm"].replace(":", "-")
        return tuple(own[column] for column in columns)

    return tuple(map(cells, targets))
