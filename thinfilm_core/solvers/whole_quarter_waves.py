"""Keeping a design in whole quarter waves, so that every layer ends at a turning point."""

import math
from dataclasses import replace
from statistics import fmean

from thinfilm_core import limits
from thinfilm_core.errors import InputError, check_kind, checked_number
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.palette import Coating, is_opaque
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.search.cavities.materials import narrow_filter
from thinfilm_core.specification.conditions import NORMAL

_DECIMALS = 4  # of a quarter wave in nm; that moves a passband by under a millionth
_ROOM_FOR_SPACERS = 2  # times the thickness of single quarter waves
_ROUNDING = 1e-6  # of a quarter wave, for limits that are whole numbers of them already


def narrow_filter_nm(problem: Problem) -> float | None:
    """The centre of its passband, if it is a narrow filter at normal incidence, as a monitor is."""
    passband, _ = narrow_filter(problem) or (None, None)
    return passband.centre_nm if passband and passband.light.angles_deg == NORMAL else None


def in_quarter_waves(problem: Problem, wavelength_nm: float | None = None) -> Problem:
    """The problem, with each coating limited to the whole quarter waves within its thicknesses.

    They are quarter waves at normal incidence, and at `wavelength_nm`; without that, at the centre
    of a narrow filter's passband. Metals, and the fixed outer and inner layers, stay as they are.
    A deep stack with no limit on its total gets the one up to which monitoring is simulated.
    """
    check_kind("The problem", problem, Problem)
    if wavelength_nm is None and (wavelength_nm := narrow_filter_nm(problem)) is None:
        raise InputError(
            "This is not a narrow bandpass filter at normal incidence, so the quarter waves have "
            "no wavelength of their own. Give one."
        )
    shortest, longest = limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
    at_nm = checked_number("The quarter waves' wavelength", wavelength_nm, shortest, longest, "nm")
    whole = replace(problem, coatings=tuple(_whole(own, at_nm) for own in problem.coatings))
    return replace(whole, max_thickness_nm=problem.max_thickness_nm or _total_to_monitor(whole))


def _total_to_monitor(problem: Problem) -> float | None:
    """None if no design could pass that limit, or if it would leave little room for spacers."""
    thinnest_nm = problem.layers * fmean(own.thicknesses_nm[0] for own in problem.palette)
    thickest_nm = problem.layers * max(problem.thickest_nm)
    binds = _ROOM_FOR_SPACERS * thinnest_nm < limits.MONITORED_NM < thickest_nm
    return float(limits.MONITORED_NM) if binds else None


def _whole(coating: Coating, wavelength_nm: float) -> Coating:
    material = coating.material
    if is_opaque(material.index([wavelength_nm])):
        return coating
    step_nm = round(quarter_wave_nm(material, wavelength_nm), _DECIMALS)
    thinnest_nm, thickest_nm = coating.thicknesses_nm[0], coating.thicknesses_nm[-1]
    first = max(math.ceil(thinnest_nm / step_nm - _ROUNDING), 1)
    last = min(math.floor(thickest_nm / step_nm + _ROUNDING), first + limits.THICKNESS_CHOICES - 1)
    if last < first:
        raise InputError(
            f"A quarter wave of {material.name} at {wavelength_nm:g} nm is {step_nm:.1f} nm, and "
            f"no whole number of those lies from {thinnest_nm:g} to {thickest_nm:g} nm. "
            f"Allow it up to {math.ceil(first * step_nm)} nm or more."
        )
    return Coating.parse(material, f"{first * step_nm:.12g}:{last * step_nm:.12g}:{step_nm:.12g}")
