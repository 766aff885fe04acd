"""The electric field's intensity through a stack."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import indices, waves

_POINTS = 1500


class Field(NamedTuple):
    depth_nm: Floats  # 0 at the outer face, negative in the incident medium
    intensity: Floats  # |E|², where the incident wave has 1


def field_intensity(stack: Stack, rays: Rays, shares: Floats) -> Field:
    """|E|², averaged with these shares over rays of one wavelength."""
    wavelength_nm = rays.wavelength_nm[0]
    index = indices(
        [rays.medium, *(layer.material for layer in stack.layers), stack.substrate], rays
    )
    index[0] = index[0].real
    admittance, turns = waves(index, index[0].real, rays)  # [medium, ray]
    spans = np.array([wavelength_nm / 2, *stack.thicknesses_nm, wavelength_nm / 5])
    fresnel = (admittance[:-1] - admittance[1:]) / (admittance[:-1] + admittance[1:])
    crossing = np.exp(2j * np.pi * turns * spans[:, None])

    # Backward over forward amplitude at each medium's inner face. Only decaying factors appear.
    rho = np.zeros_like(admittance)
    for i in range(len(spans) - 2, -1, -1):
        beneath = rho[i + 1] * crossing[i + 1] ** 2
        rho[i] = (fresnel[i] + beneath) / (1 + fresnel[i] * beneath)

    incident, radians = index[0, 0].real, np.radians(rays.angle_deg)
    forward = np.ones(len(rays), np.complex128)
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
        intensities.append(np.where(rays.is_p, along + across, np.abs(down + up) ** 2) @ shares)
        depths.append(start + z[:, 0])
    return Field(np.concatenate(depths), np.concatenate(intensities))
