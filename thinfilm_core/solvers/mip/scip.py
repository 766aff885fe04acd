"""The SCIP adapter."""

import contextlib
import ctypes
import operator
import re
import tempfile
from pathlib import Path
from typing import Any

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, quicksum

from thinfilm_core.arrays import Floats
from thinfilm_core.settings import POOL_SIZE
from thinfilm_core.solvers.mip.model import Model
from thinfilm_core.solvers.mip.running import (
    RunOptions,
    SolverFailedError,
    SolverOutput,
)

_STOP_CHECK_EVERY = 500  # variables or rows, since PySCIPOpt adds a large model's slowly
_SOLUTIONS_READ = 3 * POOL_SIZE  # with some to spare, as several can be the same design
_RELATIONS = {"<": operator.le, "=": operator.eq, ">": operator.ge}
_FINISHED, _STOPPED = ("optimal", "gaplimit"), ("timelimit", "userinterrupt")
# Fixing the binaries fixes everything else, and until then the LP is weak. So the time goes into
# branching and propagation, and not into cuts, heuristics or probing. The figures are tuning.
_PARAMETERS = {
    "limits/memory": 4000,  # MB
    "misc/catchctrlc": False,
    "nlp/disable": True,
    "conflict/enable": False,
    "presolving/maxrestarts": 0,
    "presolving/donotaggr": True,  # with d replaced by a binary, SCIP can cut the optimum off
    "separating/maxrounds": 1,
    "separating/maxroundsroot": 5,
    "branching/pscost/priority": 10**6,
    "numerics/boundstreps": 1e-3,
    "constraints/linear/tightenboundsfreq": 1,
    "propagating/pseudoobj/force": True,
    # These two ask for tolerances that the LP solver cannot give, and says so on the terminal.
    "propagating/obbt/freq": -1,
    "constraints/nonlinear/tightenlpfeastol": False,
}


class Scip:
    name = "scip"

    def __init__(self, model: Model) -> None:
        self._solver = solver = pyscipopt.Model("thinfilm")
        solver.hideOutput()
        self._x = x = self._add_variables(model)
        self._add_linear_rows(model)
        for name, products, linear, right in model.quadratics:
            left = quicksum(c * x[a] * x[b] for c, a, b in products)
            solver.addCons(left + quicksum(c * x[a] for c, a in linear) >= right, name)
        objective = quicksum(c * x[a] for a, c in model.objective.items())
        solver.setObjective(objective + model.constant, "maximize")

    def _add_variables(self, model: Model) -> list[Any]:
        x = []
        for i, name in enumerate(model.names):
            if i % _STOP_CHECK_EVERY == 0:
                model.raise_if_stopped()
            kind = "B" if model.binary[i] else "C"
            x.append(self._solver.addVar(name, kind, model.lower[i], model.upper[i]))
        return x

    def _add_linear_rows(self, model: Model) -> None:
        for i, (name, terms, sense, right) in enumerate(model.linear_rows()):
            if i % _STOP_CHECK_EVERY == 0:
                model.raise_if_stopped()
            left = quicksum(c * self._x[a] for c, a in terms)
            self._solver.addCons(_RELATIONS[sense](left, right), name)

    def start_from(self, values: Floats) -> None:
        solution = self._solver.createSol()
        for variable, value in zip(self._x, values.tolist(), strict=True):
            self._solver.setSolVal(solution, variable, value)
        self._solver.addSol(solution)

    def run(self, output: SolverOutput, options: RunOptions) -> None:
        """SCIP searches on one thread, whatever `options` allows."""
        solver, binaries = self._solver, [self._x[i] for i in output.priorities]
        self._configure(options, output.priorities)

        def record(solution: Any) -> None:
            output.solutions.append([solver.getSolVal(solution, x) for x in binaries])

        def listen(_: Any, event: Any) -> None:
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                record(solver.getBestSol())
            else:
                output.bound = solver.getDualbound()

        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
        solver.attachEventHandlerCallback(listen, events)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            log = Path(folder) / "scip.log"
            solver.setLogfile(str(log))
            try:
                solver.optimizeNogil()
            finally:
                solver.setLogfile(None)
                output.log.append(log.read_text(errors="replace"))
        for solution in solver.getSols()[:_SOLUTIONS_READ]:
            record(solution)
        if (status := solver.getStatus()) not in (*_FINISHED, *_STOPPED):
            raise SolverFailedError("out of memory" if status == "memlimit" else f"status {status}")
        output.solved = status in _FINISHED
        output.bound = solver.getDualbound()

    def _configure(self, options: RunOptions, priorities: dict[int, int]) -> None:
        solver = self._solver
        solver.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        solver.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
        no_cuts = {n: -1 for n in solver.getParams() if re.fullmatch(r"separating/\w+/freq", n)}
        limits = {"limits/time": options.seconds, "limits/gap": options.gap}
        solver.setParams(no_cuts | _PARAMETERS | limits)
        solver.setParam("randomization/randomseedshift", options.seed)
        for variable, priority in priorities.items():
            solver.chgVarBranchPriority(self._x[variable], priority)

    def interrupt(self) -> None:
        """Ask SCIP to stop, from another thread. It may not hear, so ask until it has stopped."""
        # SCIP refuses while it sets up its search, with a plain Exception and a line on the
        # terminal. Its own thread can enter that stage between the check and the call.
        if self._solver.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            with contextlib.suppress(Exception):
                self._solver.interruptSolve()
        # That waits for the LP in hand, which can take minutes. PySCIPOpt does not wrap the call
        # that ends it, and not every system lets us reach it.
        with contextlib.suppress(OSError, AttributeError):
            signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
            pointer_in = signature(("PyCapsule_GetPointer", ctypes.pythonapi))
            address = pointer_in(self._solver.to_ptr(give_ownership=False), b"scip")
            if self._solver.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
                ctypes.PyDLL(pyscipopt.scip.__file__).SCIPinterruptLP(ctypes.c_void_p(address), 1)
