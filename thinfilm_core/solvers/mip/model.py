"""A solver-neutral maximisation model, built a block of variables or rows at a time."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from thinfilm_core.arrays import Floats, Ints

Sense = Literal["<", "=", ">"]


class InterruptedBuildError(Exception):
    """The solve was stopped, or ran out of time, while its model was being built."""


class Quadratic(NamedTuple):
    """Σ c·x·y + Σ c·x >= right"""

    name: str
    products: list[tuple[float, int, int]]
    linear: list[tuple[float, int]]
    right: float


@dataclass
class Model:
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
    entries: list[tuple[Floats, Ints, Ints]] = field(default_factory=list)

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

    def add_rows(
        self, name: str, terms: list[tuple[ArrayLike, Ints]], sense: Sense, right: ArrayLike
    ) -> None:
        """Add Σ terms (sense) right. A term (coefficients, variables) sums over its last axis."""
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


def _numbered(name: str, shape: tuple[int, ...]) -> list[str]:
    return [
        "_".join((name, *index))
        for index in itertools.product(*([*map(str, range(n))] for n in shape))
    ]


@dataclass
class SolverOutput:
    """What a running solver has found so far. Its thread writes; the supervising thread reads."""

    binaries: list[int]
    priorities: list[int]  # of the binaries: the order in which to branch, highest first
    solutions: list[list[float]] = field(default_factory=list)  # values of `binaries`
    bound: float = math.inf
    solved: bool = False
    log: list[str] = field(default_factory=list)


class RunOptions(NamedTuple):
    seconds: float
    gap: float
    seed: int
    threads: int


class SolverFailedError(Exception):
    """The solver ended for a reason of its own, and not at a limit that it was given."""
