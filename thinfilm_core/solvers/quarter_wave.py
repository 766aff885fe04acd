"""Stacks built by rule of thumb: the KŞ heuristic, and a baseline of the user's own size.

See docs/methods.md, "Quarter-wave stacks".
"""

import math

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.specification.conditions import main_light

# Keçebaş and Şendur (2018), as Tuncer and Kocuk use it; in order from the air.
KS_WAVELENGTHS_NM = (2200, 2000, 1500, 1200, 1000, 900, 750, 500, 450)
KS_LAYERS_PER_BLOCK = range(2, 8)

_THINNING_FACTORS = np.linspace(1, 0, 21)  # steps of 5%; at 0 every layer is at its thinnest


def ks_stack(problem: Problem, layers_per_block: int) -> Stack:
    """KŞ-9xK from the problem's first two coatings: nine blocks of unrounded quarter waves."""
    pair = [coating.material for coating in problem.coatings[:2]]
    layers = []
    for wavelength in KS_WAVELENGTHS_NM:
        period = [Layer(material, quarter_wave_nm(material, wavelength)) for material in pair]
        layers += (period * layers_per_block)[:layers_per_block]
    return problem.stack(layers)


def spread_stack(problem: Problem) -> Stack:
    """The problem's layers as quarter waves, each period of its coatings for another wavelength."""
    order, period = _coating_order(problem), len(problem.coatings)
    centres_nm = _spread_wavelengths_nm(problem, math.ceil(len(order) / period))
    rays = main_light(problem.wanted, problem.light).at(centres_nm).samples
    turns_per_nm = Evaluator(problem.materials, rays).waves.turns_per_nm.real  # [coating, sample]
    layers = []
    for i, coating in enumerate(order):
        centre_nm = centres_nm[i // period]
        own = turns_per_nm[coating, rays.wavelength_nm == centre_nm].mean()
        # A metal or an evanescent layer has no quarter wave; cap it at a whole wavelength.
        layers.append(Layer(problem.materials[coating], 1 / (4 * max(own, 1 / centre_nm / 4))))
    return problem.stack(layers)


def rounded_baseline(problem: Problem) -> Candidate:
    """`spread_stack` on the allowed thicknesses, and thinned if the total is limited."""
    order, ideal_nm = _coating_order(problem), spread_stack(problem).thicknesses_nm
    for factor in _THINNING_FACTORS:
        pairs = zip(order, (factor * ideal_nm).tolist(), strict=True)
        thicknesses_nm = tuple(problem.palette[c].nearest(d) for c, d in pairs)
        if problem.allows_total(sum(thicknesses_nm)):
            break
    return Candidate(order, thicknesses_nm)


def _spread_wavelengths_nm(problem: Problem, count: int) -> Floats:
    """[count], longest first: the middles of equal steps in log λ over the bands to reflect."""
    rows = problem.wanted.targets
    to_reflect = [row for row in rows if row.leaning == "reflect"] or rows
    ends_nm = np.array([row.band.range_nm for row in to_reflect])
    return ends_nm.max() * (ends_nm.min() / ends_nm.max()) ** ((np.arange(count) + 0.5) / count)


def _coating_order(problem: Problem) -> tuple[int, ...]:
    """Positions in the palette: the coatings in turn, between the fixed outer and inner layers."""
    coatings = range(len(problem.coatings))
    fixed = list(range(len(coatings), len(problem.palette)))
    outer, inner = fixed[: len(problem.outer)], fixed[len(problem.outer) :]
    thinnest_nm = [coating.thicknesses_nm[0] for coating in problem.palette]
    between: list[int] = []

    def fits() -> bool:
        return problem.allows_total(sum(thinnest_nm[c] for c in outer + between + inner))

    for coating in list(coatings) * problem.layers:
        has_room = len(between) + len(fixed) < problem.layers
        if has_room and _may_touch(problem, outer + between, [coating]):
            between.append(coating)
    while problem.up_to and between and not (fits() and _may_touch(problem, between, inner)):
        between.pop()
    if not fits() or not (fixed or between):  # the thinnest coating is then known to fit
        between = [min(coatings, key=lambda c: thinnest_nm[c])] * max(len(between), 1)
    return (*outer, *between, *inner)


def _may_touch(problem: Problem, above: list[int], below: list[int]) -> bool:
    """Whether one run of layers may lie on another. With `up_to`, neighbours must differ."""
    if not (problem.up_to and above and below):
        return True
    return problem.materials[above[-1]] != problem.materials[below[0]]
