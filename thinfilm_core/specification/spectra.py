"""A design's spectra in a light, and their means."""

from dataclasses import dataclass, field

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.errors import check_kind
from thinfilm_core.optics.cone_mean import ChiefRays, cone_mean
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.light import Light


@dataclass(frozen=True, eq=False)
class Spectra:
    """Fractions of the incident power at each wavelength, averaged over angles and polarisations.

    Transmittance is what enters the substrate, whether or not the substrate then absorbs it;
    with a plate, it is what leaves the back.
    """

    light: Light
    reflectance: Floats = field(repr=False)
    transmittance: Floats = field(repr=False)

    @property
    def wavelength_nm(self) -> Floats:
        return self.light.wavelength_nm

    @property
    def absorptance(self) -> Floats:
        """What the layers absorb, and a plate if there is one."""
        return np.maximum(1 - self.reflectance - self.transmittance, 0.0)

    @property
    def mean_reflectance(self) -> float:
        return float((self.light.weights * self.reflectance).sum())

    @property
    def score(self) -> float:
        """What solvers maximise. It is the mean reflectance unless a band is to be suppressed."""
        return self.light.score(self.reflectance)

    @property
    def band_means(self) -> tuple[float, ...]:
        """Each band's own mean reflectance."""
        return tuple(
            float(np.average(self.reflectance[part], weights=self.light.weights[part]))
            for part in self.light.band_slices
        )


def evaluate(stack: Stack, light: Light) -> Spectra:
    """Reflectance, transmittance and absorptance of a stack."""
    check_kind("The light", light, Light)
    materials, rows = stack_rows(stack)
    return spectra_of(
        Evaluator(materials, light.samples, stack.plate), rows, stack.thicknesses_nm, light
    )


def spectra_of(evaluator: Evaluator, rows: Ints, thickness_nm: Floats, light: Light) -> Spectra:
    """`evaluate` for callers that try many thicknesses on the same materials."""
    if not light.converges:
        return spectra_on_rays(evaluator, rows, thickness_nm, light)
    wavelength_nm, angle_deg = np.meshgrid(light.wavelength_nm, light.angles_deg)
    chief = ChiefRays(
        wavelength_nm.ravel(), angle_deg.ravel(), np.full(angle_deg.size, light.polarization)
    )
    powers = cone_mean(
        lambda rays: evaluator.at(rays).quantities(rows, thickness_nm),
        chief,
        light.cone_deg,
        light.medium,
    )
    return Spectra(light, *powers.reshape(2, *angle_deg.shape).mean(axis=1))


def spectra_on_rays(
    evaluator: Evaluator, rows: Ints, thickness_nm: Floats, light: Light
) -> Spectra:
    """Like `spectra_of`, but a cone is only its fixed rays: quick, and perhaps wrong."""
    shares = np.array([[share] for _, _, share in light.rays])
    reflectance, transmittance = (
        (shares * power.reshape(len(shares), -1)).sum(axis=0)
        for power in evaluator.powers(rows, thickness_nm)
    )
    return Spectra(light, reflectance, transmittance)
