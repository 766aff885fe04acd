"""Which samples a model works on, and whether it is small enough to build."""

from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.exact.tables import log_designs, options_per_layer
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import Band

_LARGE_MODEL = 3_000  # variables; SCIP seldom closes the gap of a larger one
_COMFORTABLE_VARIABLES = 10_000
_PRESOLVED_SOON = 12  # log10 of the number of designs
_FEWEST_SAMPLES, _MOST_SAMPLES = 11, 41


def sampled_problem(problem: Problem, settings: Settings) -> Problem:
    """Listed wavelengths are all used, and continuous bands thinned, unless `samples` is set."""
    per_wavelength, most = _variables_per_wavelength(problem), settings.samples
    if most is None and problem.goals.rows.continuous.any():
        most = min(max(_COMFORTABLE_VARIABLES // per_wavelength, _FEWEST_SAMPLES), _MOST_SAMPLES)
    model = problem if most is None else _thinned_problem(problem, most)
    if (variables := _variables(model)) > limits.MODEL_VARIABLES:
        raise InputError(
            f"The {settings.method} model would have about {variables:,} variables; above "
            f"{limits.MODEL_VARIABLES:,} it only fills the memory. Use fewer samples, layers or "
            "thicknesses, or the auto method."
        )
    return model


def finer_problem(problem: Problem, model: Problem, misled: Stack, options: int) -> Problem | None:
    """A model that is less likely to prefer `misled`, if there is one that is not too large.

    It gets the wavelengths at which that design is worst, or for a mean twice the samples.
    """
    finer = model
    if not is_mean_of_bands(problem.wanted):
        pairs = zip(model.wanted.targets, problem.assess(misled).findings, strict=True)
        targets = [
            replace(own, band=Band((*own.band.wavelengths_nm, found.at_nm)))
            if found.at_nm
            and (not own.is_aim or problem.wanted.merit == "worst")
            and found.met is not True
            else own
            for own, found in pairs
        ]
        finer = replace(model, specification=replace(model.wanted, targets=tuple(targets)))
    if finer == model:
        finer = _thinned_problem(problem, 2 * _wavelengths(model) - 1)
    grew = _wavelengths(finer) > _wavelengths(model)
    return finer if grew and _variables(finer, options) <= _COMFORTABLE_VARIABLES else None


def size_advice(problem: Problem, settings: Settings) -> list[str]:
    """Before a solve: a warning if the solver will get the whole of a large model."""
    presolves = settings.presolve and settings.warm_start
    if settings.method not in MIP_METHODS or (presolves and log_designs(problem) < _PRESOLVED_SOON):
        return []
    return size_warning(_variables(sampled_problem(problem, settings)))


def size_warning(variables: int) -> list[str]:
    warning = (
        f"The model has about {variables:,} variables, too many for a MIP solver to finish soon. "
        "The exact method covers the same designs far faster."
    )
    return [warning] if variables > _LARGE_MODEL else []


def _variables(problem: Problem, options: int | None = None) -> int:
    options = options or sum(options_per_layer(problem))
    return len(problem.goals.rays) * 4 * (options + problem.layers)


def _wavelengths(problem: Problem) -> int:
    return len(np.unique(problem.goals.rays.wavelength_nm))


def _variables_per_wavelength(problem: Problem) -> int:
    return _variables(problem) // _wavelengths(problem)


def _thinned_problem(problem: Problem, most: int) -> Problem:
    if most >= _wavelengths(problem):
        return problem
    wanted, light = problem.wanted, problem.light
    count = max(1, most // len({target.band for target in wanted.targets}))
    targets = []
    for target in wanted.targets:
        grid, averaged = (
            target.band.grid_nm,
            target.is_mean or (target.is_aim and wanted.merit != "worst"),
        )
        if averaged:  # each in the middle of its share of the band that is lit
            lit = grid[light.shares(target.band) > 0]
            chosen = lit[((np.arange(count) + 0.5) * len(lit) / count).astype(int)]
        else:
            chosen = grid[np.linspace(0, len(grid) - 1, count).round().astype(int)]
        targets.append(replace(target, band=Band(tuple(chosen))))
    return replace(problem, specification=replace(wanted, targets=tuple(targets)))
