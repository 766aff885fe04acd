"""A sweep's CSV file, which is also its checkpoint."""

from collections.abc import Iterable
from pathlib import Path

from thinfilm_core import limits
from thinfilm_core.analysis.sweeps import Point
from thinfilm_core.disk import checked_written, write_atomically
from thinfilm_core.errors import InputError
from thinfilm_core.formats.csv_files import csv_bytes, unguarded
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.formats.tables.reader import Numbers, Row, in_file, read_table
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.wording import describe_goals

_COLUMNS = (
    "substrate", "layers", "status", "score", "bound", "mean_reflectance", "method", "solver",
    "seconds", "materials", "thicknesses_nm", "light", "problem", "meets_spec", "worst_use",
)  # fmt: skip
_NUMERIC = (1, 3, 4, 5, 8, 14)
_METHOD, _PROBLEM, _MEETS, _USE = 6, 12, 13, 14  # tables of the first release end at the problem


def sweep_csv(results: Iterable[Result]) -> bytes:
    return csv_bytes([_COLUMNS, *map(_row, results)])


def _row(result: Result) -> list[str | float | None]:
    point, layers = Point.of(result), result.stack.layers
    return [
        result.stack.substrate.name,
        point.layers,
        result.status,
        point.score,
        point.bound,
        result.mean_reflectance,
        result.method,
        result.solver,
        round(result.seconds, 3),
        " | ".join(layer.material.name for layer in layers),
        " ".join(f"{layer.thickness_nm:.12g}" for layer in layers),
        describe_goals(result.problem),
        result.problem.fingerprint,
        None if point.meets_spec is None else str(point.meets_spec).lower(),
        point.worst_use,
    ]


class SweepTable:
    """One row for each problem and method. Those of other sweeps are kept."""

    def __init__(self, path: Path, method: str) -> None:
        self._path, self._method = path, method
        self._rows: dict[tuple[str, str], list[str | float | None]] = {}
        self._points: dict[tuple[str, str], Point] = {}
        if not path.exists() or not (data := read_bytes(path)):
            return
        with in_file(str(path)):
            header, *rows = read_table(data, heading=_COLUMNS[0]).rows
            if tuple(cell.lower() for cell in header.cells) not in (_COLUMNS, _COLUMNS[:_MEETS]):
                raise InputError(
                    "This is not a sweep's table, so it is left as it is. Choose another file."
                )
            number = Numbers(rows, list(_NUMERIC))
            for row in rows:
                self._resume(row, number)

    def point(self, problem: Problem) -> Point | None:
        return self._points.get((problem.fingerprint, self._method))

    def add(self, result: Result) -> None:
        key = result.problem.fingerprint, result.method
        self._points[key], self._rows[key] = Point.of(result), _row(result)
        ordered = sorted(
            self._rows, key=lambda key: (str(self._rows[key][0]), self._points[key].layers)
        )
        data = csv_bytes([_COLUMNS, *map(self._rows.__getitem__, ordered)])
        remedy = "Go on in another file."
        write_atomically(self._path, checked_written(data, "The table", remedy, limits.FILE_BYTES))

    def _resume(self, row: Row, number: Numbers) -> None:
        if len(row.cells) not in (_MEETS, len(_COLUMNS)):
            raise InputError(
                f"Row {row.number} is incomplete. Remove it, and that point is solved again."
            )
        bound = number(row, 4) if row.cell(4) else None
        meets, use = (
            (row.cell(_MEETS).lower() == "true", number(row, _USE))
            if row.cell(_USE)
            else (None, None)
        )
        key = row.cells[_PROBLEM], row.cells[_METHOD]
        self._points[key] = Point(int(number(row, 1)), number(row, 3), bound, meets, use)
        self._rows[key] = [
            number(row, c) if c in _NUMERIC and row.cell(c) else unguarded(row.cell(c))
            for c in range(len(_COLUMNS))
        ]
