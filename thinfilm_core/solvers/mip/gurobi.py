"""The Gurobi adapter."""

from typing import Any

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.solvers.mip.model import Feed, Model

_SIZE_LIMIT_EXCEEDED = 10010
# On a good mirror the objective moves by 4 / d² per unit of d, far below the default tolerances.
_TOLERANCES = {"FeasibilityTol": 1e-8, "IntFeasTol": 1e-8, "OptimalityTol": 1e-9}


class GurobiRefusedError(Exception):
    """Gurobi will not take the model. The message completes "Gurobi ..."."""


class Gurobi:
    name = "gurobi"

    def __init__(self, model: Model) -> None:
        try:
            import gurobipy
        except ImportError:
            raise GurobiRefusedError("is not installed") from None
        try:
            self._solver = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
        except gurobipy.GurobiError as error:
            raise GurobiRefusedError(f"has no valid licence ({error})") from None
        solver = self._solver
        kinds = np.where(model.binary, "B", "C")
        x = solver.addMVar(
            len(kinds), lb=model.lower, ub=model.upper, vtype=kinds, name=model.names
        )
        solver.addMConstr(model.matrix(), x, np.array(model.senses), np.array(model.rights))
        self._x = x = x.tolist()
        for name, products, linear, right in model.quadratics:
            left = gurobipy.quicksum(c * x[a] * x[b] for c, a, b in products)
            solver.addQConstr(
                left + gurobipy.quicksum(c * x[a] for c, a in linear) >= right, name=name
            )
        objective = gurobipy.quicksum(c * x[a] for a, c in model.objective.items())
        solver.setObjective(objective + model.constant, gurobipy.GRB.MAXIMIZE)
        try:
            # The licence is only checked by a solve, so start one with no time.
            solver.Params.TimeLimit = 0
            solver.optimize()
        except gurobipy.GurobiError as error:
            if error.errno == _SIZE_LIMIT_EXCEEDED:
                raise GurobiRefusedError("has a licence only for smaller models") from None
            raise GurobiRefusedError(f"would not start ({error})") from None
        solver.reset()

    def start_from(self, values: Floats) -> None:
        self._solver.setAttr("Start", self._x, values.tolist())

    def run(self, feed: Feed, seconds: float, gap: float, seed: int, threads: int) -> None:
        from gurobipy import GRB

        solver, binaries = self._solver, [self._x[i] for i in feed.binaries]
        options = {"TimeLimit": seconds, "MIPGap": gap, "Seed": seed, "Threads": threads}
        for option, value in (options | _TOLERANCES).items():
            solver.setParam(option, value)

        def listen(_: Any, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                feed.solutions.append(solver.cbGetSolution(binaries))
            elif where == GRB.Callback.MIP:
                feed.bound = solver.cbGet(GRB.Callback.MIP_OBJBND)

        solver.optimize(listen)
        for number in range(solver.SolCount):
            solver.Params.SolutionNumber = number
            feed.solutions.append(solver.getAttr("PoolNX", binaries))
        feed.solved = solver.Status == GRB.OPTIMAL
        feed.bound = getattr(solver, "ObjBound", feed.bound)

    def interrupt(self) -> None:
        self._solver.terminate()
