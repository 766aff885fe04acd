"""What every method returns, and what it reports while it runs."""

import decimal
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, Self, TypeVar

from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.settings import Settings
from thinfilm_core.specification.spectra import Spectra, evaluate

Status = Literal["optimal", "feasible", "cancelled"]
TracePoint = tuple[float, float, float | None]  # seconds, and the objective and bound by then
Outcome = TypeVar("Outcome")
TOLERANCE = 1e-6  # "optimal" from our own engine: no allowed design is better by more than this


def says_something(objective: float, bound: float | None) -> bool:
    """Whether a bound rules out at least a hundredth of the way from the design to perfection."""
    return bound is not None and 1 - bound > 0.01 * (1 - objective)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A design, with the inputs that it was solved for.

    `objective`, `bound` and `status` refer to `samples_nm` if a MIP method worked on fewer
    wavelengths than the light has, and to the whole light otherwise.
    """

    problem: Problem = field(repr=False)
    settings: Settings = field(repr=False)
    stack: Stack = field(repr=False)
    status: Status
    objective: float
    bound: float | None  # no allowed design has a higher objective
    method: str
    solver: str
    found_by: str  # the step that first produced this design, such as a warm start's search
    seconds: float
    samples_nm: tuple[float, ...] | None = field(default=None, repr=False)
    runners_up: tuple[Stack, ...] = field(default=(), repr=False)
    history: tuple[tuple[float, float], ...] = field(default=(), repr=False)  # (seconds, score)
    notes: tuple[str, ...] = field(default=(), repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    solver_log: str = field(default="", repr=False)  # what SCIP or Gurobi printed

    @classmethod
    def unsolved(cls, stack: Stack, problem: Problem, method: str) -> Self:
        """A design that no solver produced: built by rule, edited, or read from a file."""
        return cls(
            problem=problem,
            settings=Settings(),
            stack=stack,
            status="feasible",
            objective=evaluate(stack, problem.light).score,
            bound=None,
            method=method,
            solver="none",
            found_by=method,
            seconds=0.0,
        )

    @cached_property
    def spectra(self) -> Spectra:
        return evaluate(self.stack, self.problem.light)

    @property
    def mean_reflectance(self) -> float:
        return self.spectra.mean_reflectance

    @property
    def has_bound(self) -> bool:
        """Whether the bound says more than that no design is perfect."""
        return self.status == "optimal" or says_something(self.objective, self.bound)

    @property
    def verdict(self) -> str:
        """The status in plain words, with what it covers."""
        scope = "these thicknesses"
        if self.samples_nm is not None:
            scope += f", on the {len(self.samples_nm)} wavelengths that the model sampled"
        if self.status == "optimal":
            loose = self.solver in ("gurobi", "scip") and self.settings.gap > TOLERANCE
            within = f", to within {self.settings.gap * 100:.3g}%" if loose else ""
            return f"Proven best for {scope}{within}."
        if self.method == "quarter-wave":
            return "Built by a rule of thumb, not optimised."
        if self.solver == "none":
            return "Changed or entered outside a solve, so nothing is proven about it."
        lead = "Stopped; this is the best so far" if self.status == "cancelled" else "Best found"
        if self.bound is None or not self.has_bound:
            return f"{lead}, with no proof or bound. A better design may exist."
        two_digits_up = decimal.Context(prec=2, rounding=decimal.ROUND_CEILING)
        left = two_digits_up.create_decimal((self.bound - self.objective) * 100)
        return f"{lead}. At most {left:f} percentage points are left to gain with {scope}."


@dataclass(frozen=True)
class Progress(Generic[Outcome]):
    phase: str
    seconds: float
    fraction: float  # of the time limit, or of the proof if that is further on
    best: Outcome | None  # what a stop would leave
