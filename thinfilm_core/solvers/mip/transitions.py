"""Each layer's linear maps, for the two kinds of state, and the boxes that hold those states.

Admittances are tilted and divided by the incident medium's, so every angle has the same form. The
films' absorption is left out; the substrate's is kept.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats
from thinfilm_core.errors import InputError
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Option
from thinfilm_core.solvers.exact.reach import nearness, reach_above
from thinfilm_core.solvers.mip.boxes import Box, next_box, padded

# Solvers take 1e20 as infinite, and the matrix entries are squared.
_LARGEST_ENTRY, _LARGEST_INTENSITY = 1e9, 1e14
# The real part of an admittance. For p light on a good metal it is only n / k².
_LEAST_IN_FILM, _LEAST_IN_SUBSTRATE = 1e-2, 1e-6

Options = list[Option]


class Step(NamedTuple):
    layer: int
    options: Options
    maps: Floats  # [sample, option, out, in]
    box: Box  # of the state after it
    # For intensities, [sample, option]: the admittance n, and the most that n p1 + p2 / n can be.
    invariant: tuple[Floats, Floats] | None = None


class Transitions(NamedTuple):
    substrate: Complexes  # [sample]: its admittance
    start: Floats  # [sample, entry]
    steps: list[Step]
    fixed: tuple[tuple[int, Option], ...] = ()  # layers with no step, and what they are
    ends: Floats | None = None  # [sample, design, entry]: the last states that matter, if known

    @property
    def largest_entry(self) -> float:
        return max(float(np.abs(step.box).max()) for step in self.steps)


def transitions(problem: Problem, method: str) -> Transitions:
    """Raises InputError for a problem that the method's model cannot describe."""
    clear = [*(m.without_absorption() for m in problem.materials[:-1]), problem.substrate]
    waves = Evaluator(clear, problem.goals.rays).waves
    least = [*[_LEAST_IN_FILM] * len(problem.palette), _LEAST_IN_SUBSTRATE]
    for material, admittance, needed in zip(clear, waves.admittance, least, strict=True):
        if admittance.real.min() < needed:
            raise InputError(
                f"The {method} method needs light to travel in {material.name}, and here it does "
                "not (a metal film, or total reflection). Use the auto, search or exact method."
            )
    exact = method == "misocp-exact"
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        found = _intensities(problem, waves) if exact else _matrices(problem, waves)
    if not found.largest_entry <= (_LARGEST_INTENSITY if exact else _LARGEST_ENTRY):
        raise InputError(
            f"With {problem.layers} layers, the {method} model's variables grow past what a MIP "
            "solver can represent. Use fewer layers, or the auto method."
        )
    return found


def _options(problem: Problem, waves: Waves, layer: int) -> tuple[Options, Floats, Floats, Floats]:
    """A layer's options, and their admittance, cosine and sine as [sample, option]."""
    options = [(c, d) for c in problem.allowed(layer) for d in problem.palette[c].thicknesses_nm]
    rows, thickness = map(list, zip(*options, strict=True))
    phase = 2 * np.pi * waves.turns_per_nm[rows].real.T * thickness
    return options, waves.admittance[rows].real.T, np.cos(phase), np.sin(phase)


def _matrices(problem: Problem, waves: Waves) -> Transitions:
    """u[n] = u[n-1] T from the air inward, in the paper's real form (w11, w12, w21, w22)."""
    start = np.tile([1.0, 0.0, 0.0, 1.0], (waves.admittance.shape[1], 1))
    steps, box = [], Box(start, start)
    for layer in range(problem.layers):
        options, n, c, s = _options(problem, waves, layer)
        o = np.zeros_like(c)
        rows = [[c, -n * s, o, o], [s / n, c, o, o], [o, o, c, n * s], [o, o, -s / n, c]]
        maps = np.array(rows).transpose(2, 3, 0, 1)
        box = next_box(box, maps)
        steps.append(Step(layer, options, maps, box))
    return Transitions(waves.admittance[-1], start, steps)


def _intensities(problem: Problem, waves: Waves) -> Transitions:
    """p = (|B|², |C|², Im(B C*)) / Re(a) from the substrate outward; p1 p2 - p3² = 1.

    A layer of admittance n keeps n p1 + p2 / n, which is 2 cosh of a distance that `reach_above`
    bounds. That gives tighter boxes than Algorithm 1 alone.
    """
    admittance, last = waves.admittance, problem.layers - 1
    substrate = admittance[-1]
    known = {c: nearness(admittance[c], substrate) for c in problem.allowed(last)}
    reach = reach_above(problem, admittance, last, known) * (1 - 1e-9)
    start = np.column_stack([np.ones(len(substrate)), np.abs(substrate) ** 2, substrate.imag])
    start /= substrate.real[:, None]
    steps, box = [], Box(start, start)
    for layer in range(last, -1, -1):
        options, n, c, s = _options(problem, waves, layer)
        cc, ss, cs = c * c, s * s, c * s
        rows = [
            [cc, ss / n**2, 2 * cs / n],
            [n**2 * ss, cc, -2 * n * cs],
            [-n * cs, cs / n, cc - ss],
        ]
        maps = np.array(rows).transpose(2, 3, 0, 1)
        x = reach[layer, [coating for coating, _ in options]].T
        sinh = (1 / x - x) / 2
        low, high = np.array([x / n, x * n, -sinh]), np.array([1 / (x * n), n / x, sinh])
        mapped, reached = next_box(box, maps), padded(Box(low.min(axis=2).T, high.max(axis=2).T))
        box = Box(np.maximum(mapped.low, reached.low), np.minimum(mapped.high, reached.high))
        steps.append(Step(layer, options, maps, box, (n, x + 1 / x)))
    return Transitions(substrate, start, steps)
