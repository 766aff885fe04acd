"""A maximisation model for any solver, built a block of variables or rows at a time."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from thinfilm_core.arrays import Floats, Ints

Sense = Literal["<", "=", ">"]  # the first and the last allow equality too
Term = tuple[ArrayLike, Ints]  # coefficients, and the positions of their variables


class InterruptedBuildError(Exception):
    """The solve was stopped, or ran out of time, while its model was being built."""


class Quadratic(NamedTuple):
    """Σ c·x[a]·x[b] over `products` (c, a, b), plus Σ c·x[a] over `linear`, is >= `right`."""

    name: str
    products: list[tuple[float, int, int]]
    linear: list[tuple[float, int]]
    right: float


@dataclass
class Model:
    """Maximise objective · x + constant, subject to matrix() @ x (senses) right_sides.

    Each x lies between `lower` and `upper`, and the `quadratics` hold too. A variable is known by
    its position in `names`.
    """

    should_stop: Callable[[], bool]
    names: list[str] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    binary: list[bool] = field(default_factory=list)
    row_names: list[str] = field(default_factory=list)
    senses: list[Sense] = field(default_factory=list)
    right_sides: list[float] = field(default_factory=list)
    quadratics: list[Quadratic] = field(default_factory=list)
    objective: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0
    entries: list[tuple[Floats, Ints, Ints]] = field(default_factory=list)  # value, row, column

    def raise_if_stopped(self) -> None:
        if self.should_stop():
            raise InterruptedBuildError

    def add_variables(
        self, name: str, lower: ArrayLike, upper: ArrayLike, *, binary: bool = False
    ) -> Ints:
        """New variables in the shape of their bounds; returns their positions."""
        low, high = np.broadcast_arrays(lower, upper)
        first = len(self.names)
        self.names += _numbered(name, low.shape)
        self.lower += low.ravel().tolist()
        self.upper += high.ravel().tolist()
        self.binary += [binary] * low.size
        return np.arange(first, len(self.names)).reshape(low.shape)

    def add_rows(self, name: str, terms: list[Term], sense: Sense, right: ArrayLike) -> None:
        """Add the rows Σ terms (sense) right.

        A term's arrays are [..., summand], and it is summed over that last axis. The other axes are
        broadcast over all terms, and there is one row for each index into them.
        """
        self.raise_if_stopped()
        pairs = [np.broadcast_arrays(np.asarray(c, np.float64), v) for c, v in terms]
        shape = np.broadcast_shapes(*(c.shape[:-1] for c, _ in pairs))
        numbers = len(self.row_names) + np.arange(math.prod(shape)).reshape(*shape, 1)
        for coefficients, variables in pairs:
            values, rows, columns = np.broadcast_arrays(coefficients, numbers, variables)
            kept = values != 0
            self.entries.append((values[kept], rows[kept], columns[kept]))
        self.row_names += _numbered(name, shape)
        self.senses += [sense] * numbers.size
        self.right_sides += np.broadcast_to(right, shape).ravel().tolist()

    def matrix(self) -> sparse.csr_array:
        values, rows, columns = map(np.concatenate, zip(*self.entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), (len(self.row_names), len(self.names)))

    def linear_rows(self) -> Iterator[tuple[str, list[tuple[float, int]], Sense, float]]:
        """Each row's name, its pairs of coefficient and variable, its sense and its right side."""
        matrix = self.matrix()
        for row, name in enumerate(self.row_names):
            part = slice(matrix.indptr[row], matrix.indptr[row + 1])
            pairs = zip(matrix.data[part].tolist(), matrix.indices[part].tolist(), strict=True)
            yield name, list(pairs), self.senses[row], self.right_sides[row]


def _numbered(name: str, shape: tuple[int, ...]) -> list[str]:
    """name_0_0, name_0_1 and so on, in the order of `ravel`."""
    axes = [[str(i) for i in range(length)] for length in shape]
    return ["_".join(parts) for parts in itertools.product([name], *axes)]
