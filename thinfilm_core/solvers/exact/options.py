"""What each layer can be, and how large that makes a problem."""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.optics.waves import Waves, fresnel_table
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.lanes import WIDTH

_RANGE_OPTIONS = 30  # tuned: the thicknesses that a continuous range counts as


class Options(NamedTuple):
    """Every *option*: a coating and a thickness that a layer can have."""

    coating: Ints  # [option]
    thickness_nm: Floats  # [option]
    first: Ints  # [layer]: its options run from here...
    end: Ints  # [layer]: ...up to here
    round_trip: Complexes  # [option, sample]: the factor e = exp(2iδ)
    fresnel: Complexes  # [above, below, sample]; the last row is the air, or the substrate


def options_per_layer(problem: Problem) -> list[int]:
    sizes = [len(coating.thicknesses_nm) for coating in problem.palette]
    return [sum(sizes[c] for c in problem.allowed(i)) for i in range(problem.layers)]


def log_designs(problem: Problem) -> float:
    """log10 of the number of designs."""
    sizes = [_RANGE_OPTIONS] * problem.layers if problem.continuous else options_per_layer(problem)
    return sum(map(math.log10, sizes))


def fits_in_memory(problem: Problem) -> bool:
    """By a rough count of the complex [sample] arrays that a proof holds, at 16 bytes a number.

    They are three for each option, eight for each layer, two for each interface, and 200 spare.
    """
    rows = 3 * sum(len(c.thicknesses_nm) + WIDTH for c in problem.palette) + 8 * problem.layers
    rows += 2 * (len(problem.palette) + 1) ** 2 + 200
    return 16 * rows * len(problem.goals.rays) <= limits.PROOF_TABLE_BYTES


def options_of(problem: Problem, inside: Waves) -> Options:
    sizes = [len(coating.thicknesses_nm) for coating in problem.palette]
    starts = np.cumsum([0, *sizes], dtype=np.int64)
    coating = np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)
    thickness = np.concatenate([c.thicknesses_nm for c in problem.palette])
    round_trip = np.exp(4j * np.pi * inside.turns_per_nm[coating] * thickness[:, None])
    return Options(
        coating,
        thickness,
        first=starts[[problem.allowed(i)[0] for i in range(problem.layers)]],
        end=starts[[problem.allowed(i)[-1] + 1 for i in range(problem.layers)]],
        round_trip=np.ascontiguousarray(round_trip),
        fresnel=np.ascontiguousarray(fresnel_table(inside.admittance)),
    )
