"""Stacks built by rule of thumb: the KŞ heuristic, and a baseline of the user's own size."""

import numpy as np

from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.specification.conditions import (
    main_light,
)

# Keçebaş and Şendur (2018), as Tuncer and Kocuk use it; in order from the air.
KS_WAVELENGTHS_NM = (2200, 2000, 1500, 1200, 1000, 900, 750, 500, 450)
KS_LAYERS_PER_BLOCK = range(2, 8)


def ks_stack(problem: Problem, layers_per_block: int) -> Stack:
    """KŞ-9xK from the problem's first two coatings: nine blocks of unrounded quarter waves."""
    pair = [coating.material for coating in problem.coatings[:2]]
    layers = []
    for wavelength in KS_WAVELENGTHS_NM:
        period = [Layer(material, quarter_wave_nm(material, wavelength)) for material in pair]
        layers += (period * layers_per_block)[:layers_per_block]
    return problem.stack(layers)


def spread_stack(problem: Problem) -> Stack:
    """The problem's layers as quarter waves, group by group from its longest wavelength down.

    The groups' wavelengths are evenly spaced on a logarithmic scale over the bands to reflect.
    """
    order, period = _coating_order(problem), len(problem.coatings)
    rows = problem.wanted.targets
    to_reflect = [row for row in rows if row.leaning == "reflect"] or rows
    wanted = np.array([row.band.range_nm for row in to_reflect])
    groups = -(-len(order) // period)
    steps = (np.arange(groups) + 0.5) / groups
    centres = wanted.max() * (wanted.min() / wanted.max()) ** steps
    rays = main_light(problem.wanted, problem.light).at(centres).samples
    turns = Evaluator(problem.materials, rays).waves.turns_per_nm.real
    layers = []
    for i, coating in enumerate(order):
        centre = centres[i // period]
        # A metal or an evanescent layer has no quarter wave; cap it at a whole wavelength.
        rate = max(turns[coating, rays.wavelength_nm == centre].mean(), 1 / centre / 4)
        layers.append(Layer(problem.palette[coating].material, 1 / (4 * rate)))
    return problem.stack(layers)


def rounded_baseline(problem: Problem) -> Candidate:
    """`spread_stack` on the allowed thicknesses, and thinned if the total is limited."""
    order, ideal = _coating_order(problem), spread_stack(problem).thicknesses_nm
    for share in np.linspace(1, 0, 21):
        pairs = zip(order, (share * ideal).tolist(), strict=True)
        thickness = tuple(problem.palette[c].nearest(d) for c, d in pairs)
        if problem.allows_total(sum(thickness)):
            break
    return Candidate(order, thickness)


def _coating_order(problem: Problem) -> tuple[int, ...]:
    """The coatings in turn, for as many layers as there is room for."""
    palette, free = problem.palette, len(problem.coatings)
    outer = [*range(free, free + len(problem.outer))]
    inner = [*range(free + len(outer), len(palette))]
    between: list[int] = []
    for turn in range(free * problem.layers):
        above = (outer + between)[-1:]
        repeats = (
            problem.up_to and above and palette[above[0]].material == palette[turn % free].material
        )
        if len(between) < problem.layers - problem.fixed_layers and not repeats:
            between.append(turn % free)

    def fits() -> bool:
        thinnest = sum(palette[c].thicknesses_nm[0] for c in outer + between + inner)
        return problem.allows_total(thinnest)

    def touches_its_like() -> bool:
        return bool(inner) and palette[between[-1]].material == palette[inner[0]].material

    while problem.up_to and between and (not fits() or touches_its_like()):
        between.pop()
    if not fits() or not outer + between + inner:  # the thinnest coating is then known to fit
        thinnest = min(range(free), key=lambda c: palette[c].thicknesses_nm[0])
        between = [thinnest] * max(len(between), 1)
    return (*outer, *between, *inner)
