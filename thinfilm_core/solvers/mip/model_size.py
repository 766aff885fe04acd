"""Which samples a model works on, and whether it is small enough to build.

The *sampled* problem is the user's, on the model's wavelengths alone.
"""

from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.exact.options import log_designs, options_per_layer
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import Band

# These sizes are rules of thumb.
_SLOW_VARIABLES = 3_000  # SCIP seldom closes the gap of a larger model
_VARIABLE_BUDGET = 10_000  # what a model may grow to when we choose its wavelengths
_FEWEST_WAVELENGTHS, _MOST_WAVELENGTHS = 11, 41  # at first; 41 is every 10 nm of the visible
_QUICK_LOG_DESIGNS = 12  # with under 10¹² designs, a presolve is expected to finish

_STATE_ENTRIES = 4  # of a matrix; intensities have 3


def sampled_problem(problem: Problem, settings: Settings) -> Problem:
    """Listed wavelengths are all used, and continuous bands thinned, unless `samples` is set."""
    most = settings.samples
    if most is None and problem.goals.rows.continuous.any():
        per_wavelength = _variable_count(problem) // _wavelength_count(problem)
        most = min(max(_VARIABLE_BUDGET // per_wavelength, _FEWEST_WAVELENGTHS), _MOST_WAVELENGTHS)
    sampled = problem if most is None else _thinned(problem, most)
    if (variables := _variable_count(sampled)) > limits.MODEL_VARIABLES:
        raise InputError(
            f"The {settings.method} model would have about {variables:,} variables; above "
            f"{limits.MODEL_VARIABLES:,} it only fills the memory. Use fewer samples, layers or "
            "thicknesses, or the auto method."
        )
    return sampled


def finer_problem(problem: Problem, sampled: Problem, stack: Stack, options: int) -> Problem | None:
    """More wavelengths, after `sampled` has overrated `stack`. None if there is no room for more.

    They are those at which that design is worst, or else twice as many. `options` counts the
    options of all layers that the model has.
    """
    finer = sampled
    if not is_mean_of_bands(problem.wanted):
        finer = _with_worst_points(problem, sampled, stack)
    if finer == sampled:
        finer = _thinned(problem, 2 * _wavelength_count(sampled) - 1)
    grew = _wavelength_count(finer) > _wavelength_count(sampled)
    return finer if grew and _variable_count(finer, options) <= _VARIABLE_BUDGET else None


def size_advice(problem: Problem, settings: Settings) -> list[str]:
    """Before a solve: a warning if the solver will get the whole of a large model."""
    if settings.method not in MIP_METHODS:
        return []
    if settings.presolve and settings.warm_start and log_designs(problem) < _QUICK_LOG_DESIGNS:
        return []
    return size_warning(_variable_count(sampled_problem(problem, settings)))


def size_warning(variables: int) -> list[str]:
    warning = (
        f"The model has about {variables:,} variables, too many for a MIP solver to finish soon. "
        "The exact method covers the same designs far faster."
    )
    return [warning] if variables > _SLOW_VARIABLES else []


def _variable_count(problem: Problem, options: int | None = None) -> int:
    """Roughly: each sample has a copy of the state for each option, and a state for each layer."""
    options = options or sum(options_per_layer(problem))
    return len(problem.goals.rays) * _STATE_ENTRIES * (options + problem.layers)


def _wavelength_count(problem: Problem) -> int:
    return len(np.unique(problem.goals.rays.wavelength_nm))


def _with_worst_points(problem: Problem, sampled: Problem, stack: Stack) -> Problem:
    """`sampled`, plus the stack's worst wavelength in each row that is judged there and not met."""
    targets = []
    for target, found in zip(sampled.wanted.targets, problem.assess(stack).findings, strict=True):
        worst_counts = not target.is_aim or problem.wanted.merit == "worst"
        if found.at_nm and worst_counts and found.met is not True:
            target = replace(target, band=Band((*target.band.wavelengths_nm, found.at_nm)))
        targets.append(target)
    return replace(sampled, specification=replace(sampled.wanted, targets=tuple(targets)))


def _thinned(problem: Problem, most: int) -> Problem:
    """On at most so many wavelengths, shared equally among its bands; each keeps at least one."""
    if most >= _wavelength_count(problem):
        return problem
    wanted, targets = problem.wanted, []
    count = max(1, most // len({target.band for target in wanted.targets}))
    for target in wanted.targets:
        grid = target.band.grid_nm
        if target.is_mean or (target.is_aim and wanted.merit != "worst"):
            # A mean takes the midpoint rule, over the part of the band where the source shines.
            lit = grid[problem.light.shares(target.band, target.source) > 0]
            chosen = lit[((np.arange(count) + 0.5) * len(lit) / count).astype(int)]
        else:  # a worst point can lie at an end of the band, so both ends are taken
            chosen = grid[np.linspace(0, len(grid) - 1, count).round().astype(int)]
        targets.append(replace(target, band=Band(tuple(chosen))))
    return replace(problem, specification=replace(wanted, targets=tuple(targets)))
