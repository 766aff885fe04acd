"""The SCIP adapter."""

import contextlib
import ctypes
from typing import Any

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, quicksum

from thinfilm_core.arrays import Floats
from thinfilm_core.settings import POOL_SIZE
from thinfilm_core.solvers.mip.model import Feed, Model

_MEMORY_MB = 4000
_CHECK_EVERY = 500


class Scip:
    name = "scip"

    def __init__(self, model: Model) -> None:
        self._solver = solver = pyscipopt.Model("thinfilm")
        solver.hideOutput()
        self._x: list[Any] = []
        x = self._x
        for name, low, high, binary in zip(
            model.names, model.lower, model.upper, model.binary, strict=True
        ):
            if len(x) % _CHECK_EVERY == 0:
                model.check_in()
            x.append(solver.addVar(name, "B" if binary else "C", low, high))
        matrix = model.matrix()
        values, columns, ends = (
            matrix.data.tolist(),
            matrix.indices.tolist(),
            matrix.indptr.tolist(),
        )
        for row, (name, sense, right) in enumerate(
            zip(model.row_names, model.senses, model.rights, strict=True)
        ):
            if row % _CHECK_EVERY == 0:
                model.check_in()
            left = quicksum(values[i] * x[columns[i]] for i in range(ends[row], ends[row + 1]))
            solver.addCons(
                left <= right if sense == "<" else left >= right if sense == ">" else left == right,
                name,
            )
        for name, products, linear, right in model.quadratics:
            left = quicksum(c * x[a] * x[b] for c, a, b in products)
            solver.addCons(left + quicksum(c * x[a] for c, a in linear) >= right, name)
        objective = quicksum(c * x[a] for a, c in model.objective.items())
        solver.setObjective(objective + model.constant, "maximize")

    def start_from(self, values: Floats) -> None:
        solution = self._solver.createSol()
        for variable, value in zip(self._x, values.tolist(), strict=True):
            self._solver.setSolVal(solution, variable, value)
        self._solver.addSol(solution)

    def run(self, feed: Feed, seconds: float, gap: float, seed: int, threads: int) -> None:
        """SCIP searches on one thread, whatever `threads` is."""
        solver, binaries = self._solver, [self._x[i] for i in feed.binaries]
        solver.setParams(
            {
                "limits/time": seconds,
                "limits/gap": gap,
                "limits/memory": _MEMORY_MB,
                "randomization/randomseedshift": seed,
                "misc/catchctrlc": False,
                # Fixing the binaries fixes everything, so NLP heuristics have nothing to find.
                "nlp/disable": True,
            }
        )

        def record(solution: Any) -> None:
            feed.solutions.append([solver.getSolVal(solution, x) for x in binaries])

        def listen(_: Any, event: Any) -> None:
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                record(solver.getBestSol())
            else:
                feed.bound = solver.getDualbound()

        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
        solver.attachEventHandlerCallback(listen, events)
        solver.optimizeNogil()
        for solution in solver.getSols()[: 3 * POOL_SIZE]:
            record(solution)
        feed.solved = solver.getStatus() in ("optimal", "gaplimit")
        feed.bound = solver.getDualbound()

    def interrupt(self) -> None:
        self._solver.interruptSolve()
        # That waits for the LP in hand, which can take minutes. PySCIPOpt does not wrap the call
        # that ends it, and not every system lets us reach it.
        with contextlib.suppress(OSError, AttributeError):
            address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
                ("PyCapsule_GetPointer", ctypes.pythonapi)
            )(self._solver.to_ptr(give_ownership=False), b"scip")
            if self._solver.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
                ctypes.PyDLL(pyscipopt.scip.__file__).SCIPinterruptLP(ctypes.c_void_p(address), 1)
