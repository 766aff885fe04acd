"""A design as the solvers hold it, and its score by the evaluator."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.problem import Problem
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import Losses

Option = tuple[int, float]  # what one layer is: a position in the palette, and a thickness


class Candidate(NamedTuple):
    """Per layer, air side first: a position in the problem's palette, and a thickness."""

    coatings: tuple[int, ...]
    thicknesses_nm: tuple[float, ...]

    @property
    def options(self) -> list[Option]:
        return list(zip(self.coatings, self.thicknesses_nm, strict=True))

    def stack(self, problem: Problem) -> Stack:
        return problem.stack([Layer(problem.palette[c].material, d) for c, d in self.options])

    def rounded(self, problem: Problem, decimals: int) -> "Candidate":
        """To as many decimals as anyone could use, and downwards if the total is limited."""
        palette, unit = problem.palette, 10**decimals
        whole = math.floor if problem.max_thickness_nm else round
        rounded = (
            palette[c].nearest(whole(d * unit) / unit) if palette[c].continuous else d
            for c, d in self.options
        )
        return Candidate(self.coatings, tuple(rounded))

    def fits(self, problem: Problem) -> bool:
        """Whether it keeps the rules that span layers: the total, and unlike neighbours."""
        if not problem.allows_total(sum(self.thicknesses_nm)):
            return False
        palette, free = problem.palette, len(problem.coatings)
        return not problem.up_to or all(
            palette[a].material != palette[b].material or min(a, b) >= free
            for a, b in itertools.pairwise(self.coatings)
        )


class Entry(NamedTuple):
    score: float
    design: Candidate
    found_by: str
    losses: Losses

    @property
    def layers(self) -> int:
        return len(self.design.coatings)


def nearest_candidate(problem: Problem, stack: Stack) -> Candidate:
    """The allowed design with the stack's materials and the nearest thicknesses."""
    count, fewest = len(stack.layers), max(problem.fixed_layers, 1)
    if not (fewest if problem.up_to else problem.layers) <= count <= problem.layers:
        allowed = f"{fewest} to {problem.layers}" if problem.up_to else problem.layers
        raise InputError(
            f"The starting design has {count} layers, but the problem has {allowed}. "
            "Make them equal."
        )
    choices = []
    for i, layer in enumerate(stack.layers):
        fits = {
            (c, problem.palette[c].nearest(layer.thickness_nm))
            for c in problem.allowed(i, count)
            if problem.palette[c].material == layer.material
        }
        if not fits:
            raise InputError(
                f"Layer {i + 1} of the starting design is {layer.material.name}, which the problem "
                "does not allow there. Add it as a coating, or allow any order."
            )
        choices.append(min((abs(d - layer.thickness_nm), c, d) for c, d in fits)[1:])
    return Candidate(*zip(*choices, strict=True))


class Scorer:
    """The evaluator's word on a problem's designs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.problem.goals, self.problem.materials, self.problem.plate)

    @property
    def refines(self) -> bool:
        """Whether a score needs more than the fixed samples: at worst points, or in a cone."""
        return self.problem.light.converges or bool(self.judge.peaked.any())

    def entry(self, design: Candidate, found_by: str = "", *, on_grid: bool = False) -> Entry:
        """`on_grid` is quicker, and may misjudge the design if the scorer `refines`."""
        layers = np.array(design.coatings), np.array(design.thicknesses_nm)
        losses = (self.judge.on_grid if on_grid else self.judge.losses)(*layers)
        return Entry(losses.score, design, found_by, losses)

    def score(self, design: Candidate, by_merit: bool) -> float:
        return score_of(self.entry(design).losses, by_merit)


def score_of(losses: Losses, by_merit: bool) -> float:
    """By the merit or by the worst use; minus infinity if it may not be ranked by its merit."""
    if by_merit:
        return losses.score if losses.acceptable else -math.inf
    return losses.score_by(False)
