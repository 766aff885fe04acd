"""How a stack looks: its reflectance over angle, the field inside it, and its colour."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.bundled import read_bundled
from thinfilm_core.optics.cone_mean import ChiefRays, settled_rays
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.field import Field, field_intensity
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.spectra import evaluate

# IEC 61966-2-1
_XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)


class Colour(NamedTuple):
    xyz: tuple[float, float, float]  # Y is the luminous reflectance, from 0 to 1
    lab: tuple[float, float, float]
    srgb: str  # "#rrggbb", clipped to what a screen can show


def angle_map(stack: Stack, light: Light, angles_deg: Floats) -> Floats:
    """Reflectance [angle, wavelength], in the light's polarisation and medium."""
    return np.array(
        [evaluate(stack, replace(light, angles_deg=(a,))).reflectance for a in angles_deg]
    )


def electric_field(stack: Stack, light: Light, wavelength_nm: float) -> Field:
    """|E|² at one wavelength, averaged over the light's angles and polarisations.

    It covers half a wavelength of the incident medium and a fifth of one of the substrate. Each
    interface appears twice, since p light's field jumps there.
    """
    light = light.at(np.array([wavelength_nm]))
    if not light.converges:
        return field_intensity(stack, light.samples, light.sample_weights)
    fields = [_field_in_a_cone(stack, light, angle) for angle in light.angles_deg]
    return Field(fields[0].depth_nm, np.mean([own.intensity for own in fields], axis=0))


def _field_in_a_cone(stack: Stack, light: Light, angle_deg: float) -> Field:
    """The field resonates where R and T do, so it takes the rays on which those settle."""
    materials, rows = stack_rows(stack)
    rays, shares = settled_rays(
        lambda rays: Evaluator(materials, rays).quantities(rows, stack.thicknesses_nm),
        ChiefRays(light.wavelength_nm, np.array([angle_deg]), np.array([light.polarization])),
        light.cone_deg,
        light.medium,
    )
    return field_intensity(stack, rays, shares)


def reflected_colour(stack: Stack, light: Light) -> Colour:
    """Under D65, for the CIE 1931 2° observer, at the light's angles and polarisation."""
    wavelength, *columns = read_bundled("colour").columns
    # Interference fringes can be narrower than the tables' 5 nm.
    grid = np.arange(wavelength[0], wavelength[-1] + 1)
    d65, *observer = (np.interp(grid, wavelength, column) for column in columns)
    response = np.array(observer) * d65
    response /= response[1].sum()
    xyz = response @ evaluate(stack, light.at(grid)).reflectance

    ratio = xyz / response.sum(axis=1)
    fx, fy, fz = np.where(
        ratio > (6 / 29) ** 3, np.cbrt(ratio), ratio * 29**2 / 108 + 4 / 29
    ).tolist()
    linear = np.clip(_XYZ_TO_SRGB @ xyz, 0, 1)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return Colour(
        (float(xyz[0]), float(xyz[1]), float(xyz[2])),
        (116 * fy - 16, 500 * (fx - fy), 200 * (fy - fz)),
        "#" + "".join(f"{round(channel * 255):02x}" for channel in encoded),
    )
