"""The electric field's intensity through a stack."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.optics.light import Light
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import indices, waves

_POINTS = 1500


class Field(NamedTuple):
    depth_nm: Floats  # 0 at the outer face, negative in the incident medium
    intensity: Floats  # |E|², where the incident wave has 1


def electric_field(stack: Stack, light: Light, wavelength_nm: float) -> Field:
    """|E|² at one wavelength, averaged over the light's angles and polarisations.

    It covers half a wavelength of the incident medium and a fifth of one of the substrate. Each
    interface appears twice, since p light's field jumps there.
    """
    light = light.at(np.array([wavelength_nm]))
    index = indices(
        [light.medium, *(layer.material for layer in stack.layers), stack.substrate], light
    )
    index[0] = index[0].real
    admittance, turns = waves(index, light)  # [medium, ray]
    spans = np.array([wavelength_nm / 2, *stack.thicknesses_nm, wavelength_nm / 5])
    fresnel = (admittance[:-1] - admittance[1:]) / (admittance[:-1] + admittance[1:])
    crossing = np.exp(2j * np.pi * turns * spans[:, None])

    # Backward over forward amplitude at each medium's inner face. Only decaying factors appear.
    rho = np.zeros_like(admittance)
    for i in range(len(spans) - 2, -1, -1):
        beneath = rho[i + 1] * crossing[i + 1] ** 2
        rho[i] = (fresnel[i] + beneath) / (1 + fresnel[i] * beneath)

    angles, planes, shares = (np.array(column) for column in zip(*light.rays, strict=True))
    incident, radians = index[0, 0].real, np.radians(angles)
    forward = np.ones(len(angles), np.complex128)
    depths, intensities = [], []
    for i, start in enumerate(np.cumsum(spans) - spans - spans[0]):
        if i:
            forward = forward * crossing[i - 1] * (1 + fresnel[i - 1])
            forward /= 1 + fresnel[i - 1] * rho[i] * crossing[i] ** 2
        z = np.linspace(0, spans[i], 8 + int(_POINTS * spans[i] / spans.sum()))[:, None]
        down = forward * np.exp(2j * np.pi * turns[i] * z)
        up = forward * rho[i] * np.exp(2j * np.pi * turns[i] * (2 * spans[i] - z))
        # For p light these are amplitudes of H, from which both components of E follow.
        along = np.abs(admittance[i] * np.cos(radians) * (down - up)) ** 2
        across = np.abs(incident**2 * np.sin(radians) / index[i, 0] ** 2 * (down + up)) ** 2
        intensities.append(np.where(planes == "s", np.abs(down + up) ** 2, along + across) @ shares)
        depths.append(start + z[:, 0])
    return Field(np.concatenate(depths), np.concatenate(intensities))
