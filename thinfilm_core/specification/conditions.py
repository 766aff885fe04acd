"""The angles and polarisations that a specification's rows hold for."""

from typing import NamedTuple

from thinfilm_core.specification.light import Light, Polarization
from thinfilm_core.specification.targets import Target


class Incidence(NamedTuple):
    angles_deg: tuple[float, ...]
    polarization: Polarization


def incidence_of(target: Target, light: Light) -> Incidence:
    """What the row does not state, it takes from the light."""
    return Incidence(
        target.angles_deg or light.angles_deg, target.polarization or light.polarization
    )
