"""Whether a specification asks for a bandpass filter, and with which edges and allowances."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.problem import Problem
from thinfilm_core.specification.conditions import NORMAL, Incidence, incidence_of, lights_at
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.targets import Target

_LEAST_PASSED, _MOST_LEAKED = 0.5, 0.25  # a row that asks for a T between these does neither
_NARROWEST_SHARE = 0.1  # of the way to the blocking; a passband of one wavelength gets this width


class Passband(NamedTuple):
    """Places in the spectrum are *detunings*: frequency over the centre's frequency, less 1."""

    centre_nm: float
    pass_edge: float  # the passband reaches so far on each side
    stop_edge: float  # and the blocking begins here, on the nearer side
    allowed_dip: float  # of T under 1, in the passband
    allowed_leak: float  # of T over 0, at the stop edge
    blocked: Floats  # [point]: the detuning of all that is to be blocked
    light: Light  # at the passband's middle angle, in its polarisation

    def detuning(self, wavelength_nm: Floats) -> Floats:
        return self.centre_nm / wavelength_nm - 1

    def wavelength_nm(self, detuning: Floats) -> Floats:
        return self.centre_nm / (1 + detuning)


def passband_of(problem: Problem) -> Passband | None:
    """None unless the rows pass one stretch of the spectrum, and block something beside it."""
    targets, points = problem.wanted.targets, problem.goals.points
    if problem.wanted.colour_rows:  # a colour's points cannot be thinned zone by zone
        return None
    level = np.array([_wanted_transmittance(target) for target in targets])  # [row]
    level[[_is_tilted_behind(target, problem.light) for target in targets]] = np.nan
    reflects = np.array([target.leaning == "reflect" for target in targets])
    passed = points.take(((level >= _LEAST_PASSED) & ~reflects)[points.row])
    blocked = points.take(((level <= _MOST_LEAKED) & reflects)[points.row])
    if not (len(passed.row) and len(blocked.row)):
        return None
    shortest_nm, longest_nm = passed.wavelength_nm.min(), passed.wavelength_nm.max()
    if ((blocked.wavelength_nm >= shortest_nm) & (blocked.wavelength_nm <= longest_nm)).any():
        return None

    centre_nm = float(2 / (1 / shortest_nm + 1 / longest_nm))
    detuning = centre_nm / blocked.wavelength_nm - 1
    nearest = np.abs(detuning).argmin()
    stop_edge = float(abs(detuning[nearest]))
    tightest = min((targets[row] for row in np.unique(passed.row)), key=_allowance)
    angles_deg, polarization, _ = incidence_of(tightest, problem.light)
    middle = Incidence((angles_deg[len(angles_deg) // 2],), polarization)
    return Passband(
        centre_nm=centre_nm,
        pass_edge=max(float(centre_nm / shortest_nm - 1), _NARROWEST_SHARE * stop_edge),
        stop_edge=stop_edge,
        allowed_dip=_allowance(tightest),
        allowed_leak=_allowance(targets[blocked.row[nearest]]),
        blocked=detuning,
        light=lights_at([middle], problem.light)[0],
    )


def _is_tilted_behind(target: Target, light: Light) -> bool:
    """Only then does the side matter to T."""
    return target.side == "back" and incidence_of(target, light).angles_deg != NORMAL


def _wanted_transmittance(target: Target) -> float:
    """If nothing is absorbed. NaN for a row that is about something else."""
    if target.quantity == "OD":
        return float(10**-target.value)
    return {"T": target.value, "R": 1 - target.value}.get(target.quantity, np.nan)


def _allowance(target: Target) -> float:
    """How far T may be from 1 or from 0, whichever is nearer. An aim's tolerance counts as that."""
    level = _wanted_transmittance(target)
    has_tolerance = target.goal in ("aim", "=") and target.quantity != "OD"
    allowance = min(level, 1 - level) + ((target.tolerance or 1.0) if has_tolerance else 0.0)
    return allowance or 1.0  # an aim at a density of 0
