"""A cheap stand-in for a coater: wider bands, since its shared errors mostly shift a spectrum."""

import math
from dataclasses import replace

import numpy as np

from thinfilm_core.errors import InputError
from thinfilm_core.problem import Problem
from thinfilm_core.specification.light import Band
from thinfilm_core.specification.targets import Target

_MOST_WIDENING = 0.03
_MOST_LINES = 20  # a row of more listed wavelengths covers its shifts by itself


def widened(problem: Problem, deviations: float) -> Problem:
    """With each requirement held a little beyond its wavelengths; or itself, if none can be.

    A deviation is that of one material's optical thickness, by the errors that its layers share.
    """
    errors, light, wanted = problem.coater_errors, problem.light, problem.wanted
    share = deviations * math.hypot(errors.systematic_percent, errors.index_percent) / 100
    share = min(share, _MOST_WIDENING)
    ranges = [m.range_nm for m in (*problem.materials, *problem.stack().materials, light.medium)]
    shortest, longest = max(own[0] for own in ranges), min(own[1] for own in ranges)

    def wider(row: Target) -> Target:
        listed = row.band.wavelengths_nm
        if row.is_aim or row.is_mean or row.kind.is_colour or len(listed) > _MOST_LINES:
            return row
        shifted = np.clip(np.outer([1 - share, 1, 1 + share], listed), shortest, longest)
        if row.band.continuous:
            return replace(row, band=Band.between(shifted.min(), shifted.max()))
        return replace(row, band=Band(tuple(shifted.ravel())))

    try:
        rows = tuple(map(wider, wanted.targets))
        if rows != wanted.targets:
            return replace(problem, specification=replace(wanted, targets=rows))
    except InputError:  # too many samples, or beyond the source's spectrum
        pass
    return problem
