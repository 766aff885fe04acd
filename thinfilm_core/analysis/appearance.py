"""How a stack looks: its reflectance over angle, the field inside it, and its colour."""

from dataclasses import replace

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, check_kind
from thinfilm_core.optics.cone_mean import ChiefRays, settled_rays
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.field import Field, field_intensity
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.colour import VISIBLE, Colour
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.source import daylight
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.specification.suitability import check_visible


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
    if light.side == "back":
        raise InputError(
            "The field is worked out only for light from the front. Give such a light."
        )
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
    check_kind("The design", stack, Stack)
    check_visible([*stack.materials, light.medium])
    return Colour.of(evaluate(stack, light.at(VISIBLE.grid_nm)).reflectance, daylight())
