"""The Gurobi adapter, for versions 11 and later."""

import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import wait
from contextlib import ExitStack
from typing import Any

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.solvers.mip.model import Model
from thinfilm_core.solvers.mip.running import (
    RunOptions,
    SolverFailedError,
    SolverOutput,
    start_thread,
)

_SIZE_LIMIT_EXCEEDED = 10010  # Gurobi's error code
_POLL_S = 0.02  # while waiting for a licence: short, so that Ctrl-C is soon ours again
# On a good mirror, designs that matter differ by less than the default tolerances.
_TOLERANCES = {"FeasibilityTol": 1e-8, "IntFeasTol": 1e-8, "OptimalityTol": 1e-9}


class GurobiRefusedError(Exception):
    """Gurobi will not take the model. The message completes "Gurobi ..."."""


class Gurobi:
    """It holds a licence token from when it is made until `run` ends."""

    name = "gurobi"

    def __init__(self, model: Model, licence_wait_s: float) -> None:
        try:
            import gurobipy
        except ImportError:
            raise GurobiRefusedError("is not installed") from None
        self._lock = threading.Lock()
        with ExitStack() as owned:
            environment = _start_environment(model, licence_wait_s)
            owned.callback(environment.dispose)
            try:
                self._solver = gurobipy.Model(env=environment)
                owned.callback(self._solver.dispose)
                self._build(model)
            except gurobipy.GurobiError as error:
                if error.errno == _SIZE_LIMIT_EXCEEDED:
                    raise GurobiRefusedError("has a licence only for smaller models") from None
                raise GurobiRefusedError(f"would not start ({error})") from None
            self._owned: ExitStack | None = owned.pop_all()

    def _build(self, model: Model) -> None:
        import gurobipy

        solver, kinds = self._solver, np.where(model.binary, "B", "C")
        x = solver.addMVar(len(kinds), model.lower, model.upper, vtype=kinds, name=model.names)
        solver.addMConstr(model.matrix(), x, np.array(model.senses), np.array(model.right_sides))
        self._x = x = x.tolist()
        for name, products, linear, right in model.quadratics:
            left = gurobipy.quicksum(c * x[a] * x[b] for c, a, b in products)
            left += gurobipy.quicksum(c * x[a] for c, a in linear)
            solver.addQConstr(left >= right, name=name)
        objective = gurobipy.quicksum(c * x[a] for a, c in model.objective.items())
        solver.setObjective(objective + model.constant, gurobipy.GRB.MAXIMIZE)
        # The licence is only checked by a solve, so start one with no time.
        solver.Params.TimeLimit = 0
        solver.optimize()
        solver.reset()

    def start_from(self, values: Floats) -> None:
        self._solver.setAttr("Start", self._x, values.tolist())

    def run(self, output: SolverOutput, options: RunOptions) -> None:
        try:
            self._optimise(output, options)
        finally:
            with self._lock:
                owned, self._owned = self._owned, None
                if owned:
                    owned.close()

    def _optimise(self, output: SolverOutput, options: RunOptions) -> None:
        from gurobipy import GRB

        solver, binaries = self._solver, [self._x[i] for i in output.priorities]
        limits = {"TimeLimit": options.seconds, "MIPGap": options.gap, "Threads": options.threads}
        others = {"Seed": options.seed, "LogToConsole": 0, "OutputFlag": 1}  # `listen` gets the log
        for name, value in (limits | _TOLERANCES | others).items():
            solver.setParam(name, value)

        def listen(_: Any, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                output.solutions.append(solver.cbGetSolution(binaries))
            elif where == GRB.Callback.MIP:
                output.bound = solver.cbGet(GRB.Callback.MIP_OBJBND)
            elif where == GRB.Callback.MESSAGE:
                output.log.append(solver.cbGet(GRB.Callback.MSG_STRING))

        solver.optimize(listen)
        in_pool = "PoolNX" if GRB.VERSION_MAJOR >= 13 else "Xn"
        for number in range(solver.SolCount):
            solver.Params.SolutionNumber = number
            output.solutions.append(solver.getAttr(in_pool, binaries))
        if solver.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
            raise SolverFailedError(f"status {solver.Status}")
        output.solved = solver.Status == GRB.OPTIMAL
        output.bound = getattr(solver, "ObjBound", output.bound)

    def interrupt(self) -> None:
        with self._lock:
            if self._owned:
                self._solver.terminate()


def _start_environment(model: Model, wait_s: float) -> Any:
    """Started on a thread of its own, since a silent licence server blocks it for good."""
    import gurobipy

    def start() -> Any:
        if gurobipy.GRB.VERSION_MAJOR < 14:
            _try_licence_in_subprocess(wait_s + 1)  # a second longer, so that we give up first
        return gurobipy.Env(params={"OutputFlag": 0})

    _, started = start_thread("gurobi-licence", start)
    deadline = time.monotonic() + wait_s
    try:
        while not wait([started], timeout=_POLL_S).done:
            _restore_ctrl_c()
            model.raise_if_stopped()
            if time.monotonic() > deadline:
                raise GurobiRefusedError(f"had no answer from its licence server in {wait_s:.2g} s")
    except BaseException:  # a token that still arrives, and not an error, is handed back
        started.add_done_callback(lambda late: late.exception() or late.result().dispose())
        raise
    try:
        return started.result()
    except gurobipy.GurobiError as error:
        if licensed := re.search(r"license is for version (\d+)", str(error)):
            raise GurobiRefusedError(
                f"is installed in version {gurobipy.GRB.VERSION_MAJOR}, and your licence is for "
                f'{licensed[1]}. To use it, run pip install "gurobipy=={licensed[1]}.*"'
            ) from None
        raise GurobiRefusedError(f"has no valid licence ({error})") from None


def _try_licence_in_subprocess(wait_s: float) -> None:
    """An older version can hold the GIL while it waits, so another process does the waiting.

    That process ends itself a second after `wait_s`, in case ours is gone by then.
    """
    code = (
        f"import faulthandler, gurobipy; faulthandler.dump_traceback_later({wait_s + 1}, exit=True)"
        "; gurobipy.Env(params={'OutputFlag': 0}).dispose()"
    )
    subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, timeout=wait_s)


def _restore_ctrl_c() -> None:
    """While it waits for a licence, Gurobi installs a handler that only prints a line."""
    ours = signal.getsignal(signal.SIGINT)
    if ours is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, ours)
