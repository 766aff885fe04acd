"""How to solve, as opposed to what to solve."""

import os
from dataclasses import dataclass
from typing import Literal, get_args

from thinfilm_core import limits
from thinfilm_core.errors import (
    InputError,
    check_kind,
    checked_choice,
    checked_count,
    checked_number,
    checked_switch,
    quoted,
)
from thinfilm_core.optics.stack import Stack

Method = Literal["auto", "search", "exact", "miqcp", "misocp", "misocp-exact", "quarter-wave"]
Solver = Literal["auto", "gurobi", "scip"]
METHODS: tuple[Method, ...] = get_args(Method)
MIP_METHODS: tuple[Method, ...] = ("miqcp", "misocp", "misocp-exact")
SOLVERS: tuple[Solver, ...] = get_args(Solver)
POOL_SIZE = 10


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Every method reads the fields that concern it, and ignores the rest."""

    method: Method = "auto"
    time_limit_s: float = 60.0
    seed: int = 0
    threads: int | None = None  # None: all cores
    start: Stack | None = None  # a design to begin from, rounded to the allowed thicknesses
    warm_start: bool = True  # exact and MIP methods: begin from a search's design
    iterations: int | None = None  # search: stop after this many rounds, for repeatable runs
    objective_stop: float | None = None  # stop once a design scores this much
    pool_size: int = POOL_SIZE  # designs kept: the best and its runners-up
    solver: Solver = "auto"  # MIP methods
    presolve: bool = True  # MIP methods, with the warm start: first remove what bounds rule out
    gap: float = 1e-6  # MIP methods: relative gap at which to stop
    samples: int | None = None  # MIP methods: most wavelengths in the model
    layers_per_block: int | None = None  # quarter-wave: the KŞ-9xK stack
    scheduler: str | None = None  # address of a Dask scheduler, for proofs and sweeps
    checkpoints: str | os.PathLike[str] | None = None  # a folder, where proofs keep their place

    def __post_init__(self) -> None:
        checked_choice("The method", self.method, METHODS)
        checked_choice("The solver", self.solver, SOLVERS)
        checked_number(
            "The time limit",
            self.time_limit_s,
            limits.SHORTEST_TIME_S,
            limits.TIME_LIMIT_S,
            "seconds",
        )
        if self.start is not None:
            check_kind("The start", self.start, Stack)
        if not isinstance(self.checkpoints, str | os.PathLike | None):
            raise InputError(
                f"checkpoints is {quoted(self.checkpoints)}. Give the path of a folder."
            )
        for name in ("warm_start", "presolve"):
            object.__setattr__(self, name, checked_switch(name, getattr(self, name)))
        checked_number("The gap", self.gap, 0, 1)
        if self.objective_stop is not None:
            checked_number("The score to stop at", self.objective_stop, -1e9, 1)
        for name, what, low, high in (
            ("seed", "The seed", 0, 2**32 - 1),
            ("pool_size", "The number of designs to keep", 1, POOL_SIZE),
            ("threads", "The number of threads", 1, limits.THREADS),
            ("iterations", "The number of iterations", 1, 10**9),
            ("samples", "The number of samples", 1, limits.WAVELENGTHS),
            ("layers_per_block", "The number of layers per block", 2, 7),
        ):
            if (value := getattr(self, name)) is not None or name in ("seed", "pool_size"):
                object.__setattr__(self, name, checked_count(what, value, low, high))
