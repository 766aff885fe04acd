"""Each layer's linear maps, for the two kinds of state, and the boxes that hold those states.

An admittance η is tilted and divided by the incident medium's, so every angle has the same form.
The films' absorption is left out; the substrate's is kept. See docs/methods.md, "The MIP models".
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats
from thinfilm_core.errors import InputError
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Option
from thinfilm_core.solvers.exact.interface_bound import least_nearness, nearness
from thinfilm_core.solvers.mip.boxes import ROUNDING_MARGIN, Box, next_box

# Solvers take 1e20 as infinite. A matrix's entries are squared in the model; intensities are not.
_LARGEST_MATRIX_ENTRY, _LARGEST_INTENSITY = 1e9, 1e14
# The least Re η, which the models divide by. For p light on a good metal it is only n / k².
_LEAST_FILM_ADMITTANCE, _LEAST_SUBSTRATE_ADMITTANCE = 1e-2, 1e-6


class Step(NamedTuple):
    """What one layer does to the state, for each of its options."""

    layer: int
    options: list[Option]
    maps: Floats  # [sample, option, out, in]
    box: Box  # of the state after it
    cuts: Floats | None = None  # [sample, option, 3]: (a, b, c) of a·p1 + b·p2 <= c, on intensities

    def restricted_to(self, allowed: set[Option]) -> "Step":
        kept = [i for i, option in enumerate(self.options) if option in allowed]
        cuts = None if self.cuts is None else self.cuts[:, kept]
        return Step(self.layer, [self.options[i] for i in kept], self.maps[:, kept], self.box, cuts)


class Transitions(NamedTuple):
    """A first state, and the steps that lead from it. Only a presolve sets the last two fields."""

    substrate: Complexes  # [sample]: its admittance
    start: Floats  # [sample, entry]
    steps: list[Step]
    fixed: tuple[tuple[int, Option], ...] = ()  # each layer that has no step, and its one option
    last_states: Floats | None = None  # [sample, design, entry], of the best designs

    @property
    def largest_entry(self) -> float:
        return max(float(np.abs(step.box).max()) for step in self.steps)


def transitions(problem: Problem, method: str) -> Transitions:
    """Raises InputError for a problem that the method's model cannot describe."""
    materials = [*(m.without_absorption() for m in problem.materials[:-1]), problem.substrate]
    waves = Evaluator(materials, problem.goals.rays).waves
    least = [_LEAST_FILM_ADMITTANCE] * len(problem.palette) + [_LEAST_SUBSTRATE_ADMITTANCE]
    for material, admittance, needed in zip(materials, waves.admittance, least, strict=True):
        if admittance.real.min() < needed:
            raise InputError(
                f"The {method} method needs light to travel in {material.name}, and here it does "
                "not (a metal film, or total reflection). Use the auto, search or exact method."
            )
    exact = method == "misocp-exact"
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        found = _of_intensities(problem, waves) if exact else _of_matrices(problem, waves)
    if not found.largest_entry <= (_LARGEST_INTENSITY if exact else _LARGEST_MATRIX_ENTRY):
        raise InputError(
            f"With {problem.layers} layers, the {method} model's variables grow past what a MIP "
            "solver can represent. Use fewer layers, or the auto method."
        )
    return found


def _options(
    problem: Problem, waves: Waves, layer: int
) -> tuple[list[Option], Floats, Floats, Floats]:
    """A layer's options, and their η, cos δ and sin δ as [sample, option]."""
    options = [(c, d) for c in problem.allowed(layer) for d in problem.palette[c].thicknesses_nm]
    coatings, thickness_nm = map(list, zip(*options, strict=True))
    phase = 2 * np.pi * waves.turns_per_nm[coatings].real.T * thickness_nm
    return options, waves.admittance[coatings].real.T, np.cos(phase), np.sin(phase)


def _of_matrices(problem: Problem, waves: Waves) -> Transitions:
    """The state is the product w of the layers' matrices, from the air inward.

    Its diagonal is real and the rest imaginary, so it is four real numbers (w11, w12, w21, w22).
    """
    identity = np.tile([1.0, 0.0, 0.0, 1.0], (waves.admittance.shape[1], 1))
    steps, box = [], Box(identity, identity)
    for layer in range(problem.layers):
        options, eta, c, s = _options(problem, waves, layer)
        o = np.zeros_like(c)
        rows = [[c, -eta * s, o, o], [s / eta, c, o, o], [o, o, c, eta * s], [o, o, -s / eta, c]]
        maps = np.array(rows).transpose(2, 3, 0, 1)
        box = next_box(box, maps)
        steps.append(Step(layer, options, maps, box))
    return Transitions(waves.admittance[-1], identity, steps)


def _of_intensities(problem: Problem, waves: Waves) -> Transitions:
    """The state is p = (|B|², |C|², Im B*C) / Re ηₛ, from the substrate outward.

    A layer keeps η p1 + p2 / η = 2 cosh r, where r is the hyperbolic distance from η to the
    admittance beneath it. A limit on r thus gives a cut, and a tighter box than Algorithm 1 alone.
    """
    admittance, last = waves.admittance, problem.layers - 1
    substrate = admittance[-1]
    to_substrate = {c: nearness(admittance[c], substrate) for c in problem.allowed(last)}
    # [layer, coating, sample]: exp(-r) at the greatest r
    reach = least_nearness(problem, admittance, last, to_substrate) * (1 - ROUNDING_MARGIN)
    start = np.column_stack([np.ones(len(substrate)), np.abs(substrate) ** 2, substrate.imag])
    start /= substrate.real[:, None]
    steps, box = [], Box(start, start)
    for layer in reversed(range(problem.layers)):
        options, eta, c, s = _options(problem, waves, layer)
        maps, x = _intensity_maps(eta, c, s), reach[layer, [coating for coating, _ in options]].T
        box = next_box(box, maps).intersection(_box_within_distance(eta, x))
        steps.append(Step(layer, options, maps, box, np.stack([eta, 1 / eta, x + 1 / x], axis=-1)))
    return Transitions(substrate, start, steps)


def _intensity_maps(eta: Floats, c: Floats, s: Floats) -> Floats:
    """[sample, option, out, in]: what a layer does to p, given η, cos δ and sin δ."""
    cc, ss, cs = c * c, s * s, c * s
    p1, p2 = [cc, ss / eta**2, 2 * cs / eta], [eta**2 * ss, cc, -2 * eta * cs]
    return np.array([p1, p2, [-eta * cs, cs / eta, cc - ss]]).transpose(2, 3, 0, 1)


def _box_within_distance(eta: Floats, x: Floats) -> Box:
    """Around every p within r of some option's η, given η and x = exp(-r) as [sample, option].

    As p1 p2 - p3² = 1, both η p1 and p2 / η lie between x and 1 / x, and |p3| <= sinh r.
    """
    sinh = (1 / x - x) / 2
    low, high = np.array([x / eta, x * eta, -sinh]), np.array([1 / (x * eta), eta / x, sinh])
    return Box(low.min(axis=2).T, high.max(axis=2).T).padded()
