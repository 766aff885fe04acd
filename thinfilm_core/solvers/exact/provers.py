"""Which prover takes a problem. It is built once, and shared by all the tasks of a process."""

import threading
from weakref import WeakValueDictionary

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.boxes.cells import fastest_kappa, obstacle_to_boxes
from thinfilm_core.solvers.exact.boxes.prover import BoxProver
from thinfilm_core.solvers.exact.grid_prover import GridProver
from thinfilm_core.solvers.exact.options import log_designs
from thinfilm_core.solvers.exact.parts import Outcome, Part
from thinfilm_core.solvers.exact.verifying import WORST, combination_of_groups

Prover = GridProver | BoxProver

# All tuned.
_MANY_DESIGNS = 9.5  # log10 of their number; the grid takes under a second for fewer
_FINE_STEP = 0.06  # the phase δ from one listed thickness to the next

_provers: WeakValueDictionary[tuple[Problem, bool, bool], Prover] = WeakValueDictionary()
_building = threading.Lock()
_kept: list[Prover] = []


def suits_boxes(problem: Problem) -> bool:
    """Ranges need them. They also beat the grid on a mean over many close thicknesses."""
    if problem.continuous:
        return True
    if log_designs(problem) < _MANY_DESIGNS or obstacle_to_boxes(problem):
        return False
    goals = problem.goals
    if (combination_of_groups(goals)[goals.group] == WORST).any():  # the grid's limits do better
        return False
    pairs = zip(problem.palette, fastest_kappa(problem), strict=True)
    steps = [kappa * np.diff(c.thicknesses_nm).mean() for c, kappa in pairs if c.thicknesses_nm[1:]]
    return bool(np.mean(steps) < _FINE_STEP)


def obstacle_to_prover(problem: Problem) -> str | None:
    """Why neither takes a problem with a fixed count, to follow "There is no proof: "."""
    return obstacle_to_boxes(problem) if problem.continuous else None


def prover_for(problem: Problem, by_merit: bool, in_boxes: bool | None = None) -> Prover:
    """The one that suits it, unless `in_boxes` says which. It is freed with its last user."""
    in_boxes = suits_boxes(problem) if in_boxes is None else in_boxes
    with _building:
        key, kind = (problem, by_merit, in_boxes), BoxProver if in_boxes else GridProver
        return _provers.get(key) or _provers.setdefault(key, kind(problem, by_merit))


def advance(
    problem: Problem, by_merit: bool, part: Part, threshold: float, seconds: float, remote: bool
) -> Outcome:
    """One task. On a `remote` worker nothing else holds the tables between tasks, so this does."""
    prover = prover_for(problem, by_merit, part.in_boxes)
    if remote:
        _kept[:] = [prover]
    return prover(part, threshold, seconds)
