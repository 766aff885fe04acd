"""A problem's prover, shared by all the tasks of one process."""

import threading
from weakref import WeakValueDictionary

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.grid_prover import GridProver
from thinfilm_core.solvers.exact.parts import Outcome, Part

Prover = GridProver

_provers: WeakValueDictionary[tuple[Problem, bool], Prover] = WeakValueDictionary()
_building = threading.Lock()
_kept: list[Prover] = []


def prover_for(problem: Problem, by_merit: bool) -> Prover:
    """Built once per process, and freed when its last user lets go."""
    with _building:
        key = problem, by_merit
        return _provers.get(key) or _provers.setdefault(key, Prover(*key))


def advance(
    problem: Problem, by_merit: bool, part: Part, threshold: float, seconds: float, remote: bool
) -> Outcome:
    """One task. On a `remote` worker nothing else holds the tables between tasks, so this does."""
    prover = prover_for(problem, by_merit)
    if remote:
        _kept[:] = [prover]
    return prover(part, threshold, seconds)
