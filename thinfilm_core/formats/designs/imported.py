"""A design from a file, as a result. Only a project file brings a target with it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from thinfilm_core.formats.designs.design import Design
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Stack, ends_in_substrate
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import rejudged
from thinfilm_core.result import Result
from thinfilm_core.specification.conditions import NORMAL
from thinfilm_core.specification.light import LOSSLESS_MEDIUM_K, NAMED_BANDS_NM, Band
from thinfilm_core.specification.targets import Specification, Target

_GREEN_NM = 550.0
# Layers average about a quarter wave of the light that they are for. The range reaches this factor
# to either side of that wavelength, which holds the whole stop band and most of its flanks.
_REACH = 1.8
_PROBES = 1001  # wavelengths at which a medium is tested


def imported(design: Design, file_name: str) -> Result:
    stack = design.stack
    problem = design.problem or _problem_to_show(stack, design.medium or AIR)
    problem = replace(
        problem, substrate=stack.substrate, light=design.lit(problem.light), plate=stack.plate
    )
    if design.project:
        problem = problem.on_coater_of(design.project.problem)
    return replace(
        Result.unsolved(stack, problem, "imported"),
        provenance=(f"imported from {file_name}",),
        has_target=design.problem is not None,
        plan=design.project.plan if design.project else None,
    )


def with_target(result: Result, problem: Problem) -> Result:
    """`result`, judged by `problem`.

    One that had no target keeps whatever its file stated that is out of the ordinary: a medium
    other than air, an oblique angle, s or p, a plate.
    """
    if result.has_target:
        return rejudged(result, problem)
    own = result.problem.light
    stated = Design(
        result.stack,
        None if own.medium == AIR else own.medium,
        None if own.angles_deg == NORMAL else own.angles_deg[0],
        None if own.polarization == "unpolarized" else own.polarization,
    )
    plate = result.stack.plate or problem.plate
    problem = replace(problem, light=stated.lit(problem.light), plate=plate)
    return rejudged(result, problem, "given a target")


def _problem_to_show(stack: Stack, medium: Material) -> Problem:
    """Its rows only say which curves are drawn, and between which wavelengths."""
    ends = Band(_where_clear(medium, *_likely_range_nm(stack, medium)))
    quantities = "R" if ends_in_substrate(stack, ends.grid_nm) else "RT"
    rows = Specification(tuple(Target(quantity, ends, "aim", 0) for quantity in quantities))
    any_coating = Coating(stack.substrate, (0.0,))
    return Problem(stack.substrate, rows.light(), 1, (any_coating,), specification=rows)


def _likely_range_nm(stack: Stack, medium: Material) -> tuple[float, float]:
    """Around the wavelength that the layers seem to be for, as far as the materials have data."""
    low = max(material.range_nm[0] for material in (*stack.materials, medium))
    high = min(material.range_nm[1] for material in (*stack.materials, medium))
    optical_nm = [
        layer.thickness_nm * layer.material.index(np.clip(_GREEN_NM, *layer.material.range_nm)).real
        for layer in stack.layers
    ]
    centre = 4 * float(np.mean(optical_nm)) if optical_nm else _GREEN_NM
    visible = NAMED_BANDS_NM["visible"]
    if centre < visible[0]:  # thin layers are likelier to be matching layers than for the UV
        centre = _GREEN_NM
    centre = min(max(centre, low), high)
    start, end = (float(f"{centre * factor:.2g}") for factor in (1 / _REACH, _REACH))
    return max(start, low), min(end, high)


def _where_clear(medium: Material, start_nm: float, end_nm: float) -> tuple[float, float]:
    """The widest part of a range in which light can arrive through the medium."""
    wavelength_nm = np.linspace(start_nm, end_nm, _PROBES)
    absorbs = np.flatnonzero(medium.index(wavelength_nm).imag > LOSSLESS_MEDIUM_K)
    before, after = max(pairwise([-1, *absorbs, _PROBES]), key=lambda gap: gap[1] - gap[0])
    clear_nm = wavelength_nm[before + 1 : after]
    return (float(clear_nm[0]), float(clear_nm[-1])) if len(clear_nm) else (start_nm, end_nm)
