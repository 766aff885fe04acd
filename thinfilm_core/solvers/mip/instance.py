"""Which samples a model works on, and whether it is small enough to build."""

from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError
from thinfilm_core.optics.light import Band, Light
from thinfilm_core.problem import Problem
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.exact.tables import options_per_layer

_LARGE_MODEL = 3_000  # variables; SCIP seldom closes the gap of a larger one
_COMFORTABLE_VARIABLES = 10_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 11, 41


def model_light(problem: Problem, settings: Settings) -> Light:
    """Listed wavelengths are all used, and continuous bands thinned, unless `samples` is set."""
    light = problem.light
    per_wavelength = _variables_per_wavelength(problem)
    most = settings.samples
    if most is None and any(band.continuous for band in light.bands):
        most = min(max(_COMFORTABLE_VARIABLES // per_wavelength, _FEWEST_SAMPLES), _MOST_SAMPLES)
    if most is not None and most < len(light.wavelength_nm):
        share = max(1, most // len(light.bands))
        parts = zip(light.bands, light.band_slices, strict=True)
        bands = [_thinned(band, light.weights[part], share) for band, part in parts]
        light = replace(light, bands=tuple(bands))
    variables = per_wavelength * len(light.wavelength_nm)
    if variables > limits.MODEL_VARIABLES:
        raise InputError(
            f"The {settings.method} model would have about {variables:,} variables; above "
            f"{limits.MODEL_VARIABLES:,} it only fills the memory. Use fewer samples, layers or "
            "thicknesses, or the auto method."
        )
    return light


def size_warnings(problem: Problem, settings: Settings) -> list[str]:
    if settings.method not in MIP_METHODS:
        return []
    size = _variables_per_wavelength(problem) * len(model_light(problem, settings).wavelength_nm)
    warning = (
        f"The model has about {size:,} variables, too many for a MIP solver to finish soon. "
        "The exact method covers the same designs far faster."
    )
    return [warning] if size > _LARGE_MODEL else []


def _variables_per_wavelength(problem: Problem) -> int:
    return len(problem.light.rays) * 4 * (sum(options_per_layer(problem)) + problem.layers)


def _thinned(band: Band, weights: np.ndarray, count: int) -> Band:
    """Evenly spaced samples, each in the middle of its share of the band that is lit."""
    lit = band.grid_nm[weights > 0]
    chosen = lit[((np.arange(count) + 0.5) * len(lit) / count).astype(int)]
    return replace(band, wavelengths_nm=tuple(chosen), continuous=False)
