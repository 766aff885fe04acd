"""A sweep's CSV file, which is also its checkpoint."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from thinfilm_core import limits
from thinfilm_core.analysis.sweeps import Point
from thinfilm_core.errors import InputError
from thinfilm_core.files.csv_files import csv_bytes, unguarded
from thinfilm_core.files.disk import checked_written, write_atomically
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.tables.decoding import read_bytes
from thinfilm_core.tables.reader import Numbers, Row, read_table, reading
from thinfilm_core.wording import describe_light

_COLUMNS = (
    "substrate", "layers", "status", "score", "bound", "mean_reflectance", "method", "solver",
    "seconds", "materials", "thicknesses_nm", "light", "problem",
)  # fmt: skip
_NUMERIC = (1, 3, 4, 5, 8)


def fingerprint(problem: Problem) -> str:
    """The same for two problems only if their designs and scores are comparable."""
    light = problem.light
    sets = [(coating.thicknesses_nm, coating.continuous) for coating in problem.coatings]
    source = light.spectrum and (
        light.spectrum.temperature_k,
        light.spectrum.wavelength_nm,
        light.spectrum.intensity,
    )
    digest = hashlib.sha256(
        repr((problem.layers, problem.free_order, sets, light.bands, light.rays, source)).encode()
    )
    for material in (*problem.materials, light.medium):
        digest.update(
            material.wavelength_nm.tobytes() + material.n.tobytes() + material.k.tobytes()
        )
    return "p" + digest.hexdigest()[:16]  # the letter keeps a spreadsheet from reading a number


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
        describe_light(result.problem.light),
        fingerprint(result.problem),
    ]


class SweepTable:
    """One row for each problem and method. Those of other sweeps are kept."""

    def __init__(self, path: Path, method: str) -> None:
        self._path, self._method = path, method
        self._rows: dict[tuple[str, str], list[str | float | None]] = {}
        self._points: dict[tuple[str, str], Point] = {}
        if not path.exists() or not (data := read_bytes(path)):
            return
        with reading(str(path)):
            header, *rows = read_table(data).rows
            if tuple(cell.lower() for cell in header.cells) != _COLUMNS:
                raise InputError(
                    "This is not a sweep's table, so it is left as it is. Choose another file."
                )
            number = Numbers(rows, list(_NUMERIC))
            for row in rows:
                self._resume(row, number)

    def point(self, problem: Problem) -> Point | None:
        return self._points.get((fingerprint(problem), self._method))

    def add(self, result: Result) -> None:
        key = fingerprint(result.problem), result.method
        self._points[key], self._rows[key] = Point.of(result), _row(result)
        ordered = sorted(
            self._rows, key=lambda key: (str(self._rows[key][0]), self._points[key].layers)
        )
        data = csv_bytes([_COLUMNS, *map(self._rows.__getitem__, ordered)])
        remedy = "Go on in another file."
        write_atomically(self._path, checked_written(data, "The table", remedy, limits.FILE_BYTES))

    def _resume(self, row: Row, number: Numbers) -> None:
        if len(row.cells) != len(_COLUMNS):
            raise InputError(
                f"Row {row.number} is incomplete. Remove it, and that point is solved again."
            )
        bound = number(row, 4) if row.cell(4) else None
        key = row.cells[-1], row.cells[_COLUMNS.index("method")]
        self._points[key] = Point(int(number(row, 1)), number(row, 3), bound)
        self._rows[key] = [
            number(row, c) if c in _NUMERIC and cell else unguarded(cell)
            for c, cell in enumerate(row.cells)
        ]
