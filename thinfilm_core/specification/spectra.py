"""A design's spectra in a light, and their means."""

from dataclasses import dataclass, field

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.errors import check_kind
from thinfilm_core.optics.cone_mean import ChiefRays, cone_mean
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Stack, ends_in_substrate
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.light import Light

POWERS = ("reflectance", "transmittance", "absorptance")  # the curves of a `Spectra`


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
        if self.light.reflects_only:  # the same figure, to its last digit
            return self.score
        return float(self.light.weights @ self.reflectance)

    @property
    def score(self) -> float:
        """The weighted mean of R in the light's bands to reflect, and of 1 - R in the others."""
        return self.light.score(self.reflectance)

    @property
    def band_means(self) -> tuple[float, ...]:
        """Each band's own mean reflectance."""
        return tuple(
            float(np.average(self.reflectance[part], weights=self.light.weights[part]))
            for part in self.light.band_slices
        )


def power_names(stack: Stack, wavelength_nm: Floats) -> dict[str, str]:
    """For each of `POWERS`, its heading in a table. A metal transmits nothing to a reader."""
    opaque = ("reflectance", "absorbed_in_substrate", "absorbed_in_layers")
    headings = opaque if ends_in_substrate(stack, wavelength_nm) else POWERS
    return dict(zip(POWERS, headings, strict=True))


def evaluate(stack: Stack, light: Light) -> Spectra:
    """Reflectance, transmittance and absorptance of a stack."""
    check_kind("The light", light, Light)
    materials, films = stack_rows(stack)
    evaluator = Evaluator(materials, light.samples, stack.plate)
    if light.converges:
        return Spectra(light, *_powers_in_a_cone(evaluator, films, stack.thicknesses_nm, light))
    shares = np.array([[share] for _, _, share in light.rays])
    reflectance, transmittance = (
        (shares * power.reshape(len(shares), -1)).sum(axis=0)
        for power in evaluator.powers(films, stack.thicknesses_nm)
    )
    return Spectra(light, reflectance, transmittance)


def _powers_in_a_cone(
    evaluator: Evaluator, films: Ints, thickness_nm: Floats, light: Light
) -> Floats:
    """[R or T, wavelength], averaged over the light's angles."""
    wavelength_nm, angle_deg = np.meshgrid(light.wavelength_nm, light.angles_deg)
    chief = ChiefRays(
        wavelength_nm.ravel(),
        angle_deg.ravel(),
        np.full(angle_deg.size, light.polarization),
        np.ones(angle_deg.size, bool) if light.side == "back" else None,
    )
    powers = cone_mean(
        lambda rays: evaluator.at(rays).quantities(films, thickness_nm),
        chief,
        light.cone_deg,
        light.medium,
    )
    return np.asarray(powers.reshape(2, *angle_deg.shape).mean(axis=1))
