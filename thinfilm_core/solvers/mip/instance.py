"""Which samples a model works on, and whether it is small enough to build."""

from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.problem import Problem
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.exact.tables import log_designs, options_per_layer
from thinfilm_core.specification.light import Band, Light

_LARGE_MODEL = 3_000  # variables; SCIP seldom closes the gap of a larger one
_COMFORTABLE_VARIABLES = 10_000
_PRESOLVED_SOON = 12  # log10 of the number of designs
_FEWEST_SAMPLES, _MOST_SAMPLES = 11, 41


def model_light(problem: Problem, settings: Settings) -> Light:
    """Listed wavelengths are all used, and continuous bands thinned, unless `samples` is set."""
    light = problem.light
    per_wavelength = _variables_per_wavelength(problem)
    most = settings.samples
    if most is None and any(band.continuous for band in light.bands):
        most = min(max(_COMFORTABLE_VARIABLES // per_wavelength, _FEWEST_SAMPLES), _MOST_SAMPLES)
    light = _thinned_light(light, most or len(light.wavelength_nm))
    variables = per_wavelength * len(light.wavelength_nm)
    if variables > limits.MODEL_VARIABLES:
        raise InputError(
            f"The {settings.method} model would have about {variables:,} variables; above "
            f"{limits.MODEL_VARIABLES:,} it only fills the memory. Use fewer samples, layers or "
            "thicknesses, or the auto method."
        )
    return light


def finer_light(problem: Problem, light: Light, options: int) -> Light | None:
    """About twice the samples, if there are more and a model of so many options can take them."""
    finer = _thinned_light(problem.light, 2 * len(light.wavelength_nm) - 1)
    size = _variables_per_wavelength(problem, options) * len(finer.wavelength_nm)
    grew = len(finer.wavelength_nm) > len(light.wavelength_nm)
    return finer if grew and size <= _COMFORTABLE_VARIABLES else None


def size_advice(problem: Problem, settings: Settings) -> list[str]:
    """Before a solve: a warning if the solver will get the whole of a large model."""
    presolves = settings.presolve and settings.warm_start
    if settings.method not in MIP_METHODS or (presolves and log_designs(problem) < _PRESOLVED_SOON):
        return []
    light = model_light(problem, settings)
    return size_warning(_variables_per_wavelength(problem) * len(light.wavelength_nm))


def size_warning(variables: int) -> list[str]:
    warning = (
        f"The model has about {variables:,} variables, too many for a MIP solver to finish soon. "
        "The exact method covers the same designs far faster."
    )
    return [warning] if variables > _LARGE_MODEL else []


def _variables_per_wavelength(problem: Problem, options: int | None = None) -> int:
    options = options or sum(options_per_layer(problem))
    return len(problem.light.rays) * 4 * (options + problem.layers)


def _thinned_light(light: Light, most: int) -> Light:
    if most >= len(light.wavelength_nm):
        return light
    share = max(1, most // len(light.bands))
    parts = zip(light.bands, light.band_slices, strict=True)
    return replace(light, bands=tuple(_thinned(b, light.weights[part], share) for b, part in parts))


def _thinned(band: Band, weights: np.ndarray, count: int) -> Band:
    """Evenly spaced samples, each in the middle of its share of the band that is lit."""
    lit = band.grid_nm[weights > 0]
    chosen = lit[((np.arange(count) + 0.5) * len(lit) / count).astype(int)]
    return replace(band, wavelengths_nm=tuple(chosen), continuous=False)
