"""Stacks built by rule of thumb: the KŞ heuristic, and a baseline of the user's own size."""

import numpy as np

from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.tracker import Design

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
    return Stack(problem.substrate, tuple(layers))


def spread_stack(problem: Problem) -> Stack:
    """The problem's layers as quarter waves, group by group from its longest wavelength down.

    The groups' wavelengths are evenly spaced on a logarithmic scale over the bands to reflect.
    """
    light, count = problem.light, len(problem.coatings)
    wanted = light.wavelength_nm[light.signs == light.signs.max()]
    groups = -(-problem.layers // count)
    steps = (np.arange(groups) + 0.5) / groups
    centres = wanted.max() * (wanted.min() / wanted.max()) ** steps
    layers = []
    for i in range(problem.layers):
        material, centre = (
            problem.coatings[i % count].material,
            centres[i // count : i // count + 1],
        )
        turns = Evaluator([material], light.at(centre).samples).waves.turns_per_nm.real.mean()
        # A metal or an evanescent layer has no quarter wave; cap it at a whole wavelength.
        layers.append(Layer(material, 1 / (4 * max(turns, 1 / centre[0] / 4))))
    return Stack(problem.substrate, tuple(layers))


def rounded_baseline(problem: Problem) -> Design:
    """`spread_stack` on the allowed thicknesses."""
    used = tuple(i % len(problem.coatings) for i in range(problem.layers))
    ideal = spread_stack(problem).thicknesses_nm.tolist()
    return Design(
        used, tuple(problem.coatings[c].nearest(d) for c, d in zip(used, ideal, strict=True))
    )
