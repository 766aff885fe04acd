"""What every method returns, and what it reports while it runs."""

import decimal
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, Literal, Self, TypeVar

from thinfilm_core.monitor import Plan
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.settings import Settings
from thinfilm_core.specification.assessment import Assessment
from thinfilm_core.specification.conditions import (
    curve_lights,
    main_light,
)
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.spectra import Spectra, evaluate

Status = Literal["optimal", "feasible", "cancelled"]
TracePoint = tuple[float, float, float | None]  # seconds, and the objective and bound by then
Outcome = TypeVar("Outcome")
TOLERANCE = 1e-6  # "optimal" from our own engine: no allowed design is better by more than this


def says_something(objective: float, bound: float | None, share: float = 0.01) -> bool:
    """Whether a bound rules out at least this share of the way from the design to perfection."""
    return bound is not None and 1 - bound > share * (1 - objective)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A design, with the inputs that it was solved for.

    `objective` is the score: 1 - merit, or 1 - worst use if a requirement fails or there are no
    aims. For bands that is the light's own score. `objective`, `bound` and `status` refer to
    `samples_nm` if a MIP method worked on fewer wavelengths than the light has. With `fewest`, once
    the requirements are met, `bound` covers only the designs of this size.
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
    # With `up_to`: the best design found of each smaller size that beats all smaller still, and the
    # size up to which those are proven best.
    smaller: tuple[Stack, ...] = field(default=(), repr=False)
    proven_counts: int = field(default=0, repr=False)
    proof_seconds_left: float | None = field(default=None, repr=False)  # an estimate, if unfinished
    # The steps that led to it, oldest first, unless it comes straight from a solve.
    provenance: tuple[str, ...] = field(default=(), repr=False)
    # False for a design that came with no target. Its problem then gives only a light to show it
    # in, and its score means nothing.
    has_target: bool = field(default=True, repr=False)
    # How these layers are cut, if that is chosen.
    plan: Plan | None = field(default=None, repr=False)

    @classmethod
    def unsolved(cls, stack: Stack, problem: Problem, method: str) -> Self:
        """A design that no solver produced: built by rule, edited, or read from a file."""
        stack = replace(stack, plate=problem.plate)
        return cls(
            problem=problem,
            settings=Settings(),
            stack=stack,
            status="feasible",
            objective=problem.score(stack),
            bound=None,
            method=method,
            solver="none",
            found_by=method,
            seconds=0.0,
        )

    @cached_property
    def spectra(self) -> Spectra:
        """At the angles and in the polarisation that the rows share; its `light` says which."""
        return evaluate(self.stack, main_light(self.problem.wanted, self.problem.light))

    @cached_property
    def curves(self) -> tuple[Spectra, ...]:
        """One for each distinct angle and polarisation in the rows; its `light` says which."""
        lights = curve_lights(self.problem.wanted.targets, self.problem.light)
        if lights == [self.spectra.light]:
            return (self.spectra,)
        return tuple(evaluate(self.stack, light) for light in lights)

    @cached_property
    def assessment(self) -> Assessment:
        """The merit, the verdict, and a finding for each row of the specification or each band."""
        return self.problem.assess(self.stack)

    @cached_property
    def score(self) -> float:
        """`objective`, over all of the light."""
        return self.problem.score(self.stack)

    @property
    def meets_spec(self) -> bool | None:
        """None without requirements."""
        return self.assessment.meets_spec if self.problem.wanted.has_requirements else None

    @cached_property
    def by_size(self) -> tuple["Result", ...]:
        """The `smaller` designs as results of their own, and then this one."""
        results = []
        for stack in (*self.smaller, self.stack):
            count = len(stack.layers)
            problem = replace(self.problem, layers=count, fewest=False)
            score = problem.score(stack)
            proven = count <= self.proven_counts and not self.problem.fewest
            own = replace(
                self,
                problem=problem,
                stack=stack,
                plan=self.plan if stack is self.stack else None,
                status="optimal" if proven else "feasible",
                objective=score,
                bound=min(score + TOLERANCE * max(1, 1 - score), 1.0) if proven else None,
                found_by=self.found_by if stack is self.stack else "run",
                proven_counts=min(self.proven_counts, count) * proven,
            )
            results.append(replace(own, smaller=(), runners_up=(), notes=(), history=(), trace=()))
        return tuple(results)

    @property
    def impossible(self) -> bool:
        """Whether it is proven that no allowed design meets the requirements."""
        return self.meets_spec is False and self.bound is not None and self.bound < 0

    @property
    def mean_reflectance(self) -> float:
        return self.spectra.mean_reflectance

    @property
    def has_bound(self) -> bool:
        """Whether the bound says more than that no design is perfect."""
        least = 0.01 if is_mean_of_bands(self.problem.wanted) or self.impossible else 0.1
        return self.status == "optimal" or says_something(self.objective, self.bound, least)

    @property
    def verdict(self) -> str:
        """The status in plain words, with what it covers."""
        if self.method == "quarter-wave":
            return "Built by a rule of thumb, not optimised."
        if not self.has_target:
            return "It came with no target, so it is not judged."
        if self.solver == "none" or self.method == "robust":
            unmet = "It does not meet the specification. " * (self.meets_spec is False)
            return f"{unmet}No proof applies to this design."
        if self.problem.for_yield:
            return self._verdict_for_yield()
        if self.meets_spec is False:
            return self._verdict_if_unmet()
        problem, scope = self.problem, self._scope
        if self.status == "optimal":
            loose = self.solver in ("gurobi", "scip") and self.settings.gap > TOLERANCE
            within = f", to within {self.settings.gap * 100:.3g}%" if loose else ""
            if problem.fewest and problem.continuous and (count := len(self.stack.layers)) > 1:
                return (
                    f"Proven: {count} layers are needed, and {count - 1} cannot meet the "
                    f"specification with {scope}. This is the best of its size."
                )
            if problem.fewest:
                return (
                    f"Proven: no fewer layers of {scope} meet the specification, and this is the "
                    "best of its size."
                )
            among = ", among the designs that meet the specification" * bool(self.meets_spec)
            size = f"up to {problem.layers} layers of " * problem.up_to
            return f"Proven best for {size}{scope}{among}{within}."
        lead = "Stopped; this is the best so far" if self.status == "cancelled" else "Best found"
        if problem.fewest:
            known = self.proven_counts >= len(self.stack.layers) - 1
            fewer = f"of {scope} cannot" if known else "might also"
            return f"{lead}. Fewer layers {fewer} meet the specification."
        if self.bound is None or not self.has_bound:
            return f"{lead}, with no proof or bound. A better design may exist."
        if not is_mean_of_bands(problem.wanted):
            share = (self.bound - self.objective) / (1 - self.objective)
            what = "aims' error" if problem.wanted.has_aims else "tightest row's error"
            return (
                f"{lead}. With {scope}, the {what} can fall by at most {math.ceil(100 * share)}%."
            )
        two_digits_up = decimal.Context(prec=2, rounding=decimal.ROUND_CEILING)
        left = two_digits_up.create_decimal((self.bound - self.objective) * 100)
        return f"{lead}. At most {left:f} percentage points are left to gain with {scope}."

    @property
    def _scope(self) -> str:
        sampled = (
            self.samples_nm
            and f", on the {len(self.samples_nm)} wavelengths that the model sampled"
        )
        rays = ", with the cone taken as fixed rays" * self.problem.light.converges
        return f"{self._thicknesses}{sampled or ''}{rays}"

    @property
    def _thicknesses(self) -> str:
        if not self.problem.continuous:
            return "these thicknesses"
        has_sets = any(not c.continuous and len(c.thicknesses_nm) > 1 for c in self.problem.palette)
        return f"any thicknesses in these ranges{' and sets' * has_sets}"

    def _verdict_for_yield(self) -> str:
        lead = "Stopped; this is the best so far" if self.status == "cancelled" else "Best found"
        goal = "yield" if self.problem.wanted.has_requirements else "its mean over coating runs"
        if self.meets_spec is False:
            return (
                f"{lead} for yield. It comes closest over the coating runs, but misses the "
                "specification even when it is made exactly."
            )
        if self.problem.fewest:
            return f"{lead} for yield, with no proof. Fewer layers might also yield enough."
        return f"{lead} for {goal}, with no proof. A better design may exist."

    def _verdict_if_unmet(self) -> str:
        problem = self.problem
        size = f"{'up to ' * problem.up_to}{problem.layers} layer{'s' * (problem.layers > 1)}"
        if self.impossible:
            closest = "comes closest" if self.status == "optimal" else "is the closest found"
            return (
                f"Proven: the specification cannot be met with {size} of these materials and "
                f"{self._scope.removeprefix('these ')}. This design {closest}."
            )
        lead = (
            "Stopped before any design met"
            if self.status == "cancelled"
            else "No design found meets"
        )
        return (
            f"{lead} the specification; this is the closest. It is not proven that {size} cannot."
        )


def without_proof(result: Result, *notes: str) -> Result:
    """The same designs, with no claim that any is best. `notes` say why."""
    return replace(
        result,
        status="feasible" if result.status == "optimal" else result.status,
        bound=None,
        proven_counts=0,
        proof_seconds_left=None,
        trace=tuple((seconds, objective, None) for seconds, objective, _ in result.trace),
        notes=(*result.notes, *notes),
    )


@dataclass(frozen=True)
class Progress(Generic[Outcome]):
    phase: str
    seconds: float
    fraction: float  # of the time limit, or of the proof if that is further on
    best: Outcome | None  # what a stop would leave
