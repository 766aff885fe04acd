"""A design as a file gives it: the stack, and what the file states about the light."""

from dataclasses import dataclass, field, replace

from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.light import Light, Polarization

ONLY_THE_PART = "Of the project, the wavelengths, angles and specification are ignored."
_AIR_TOLERANCE = 5e-4  # programs give air an index of 1, or of 1.0003
_RED_NM = 700.0  # where gold and copper are mirrors too


@dataclass(frozen=True)
class Design:
    """None stands for what the file does not state. `notes` say how it was read.

    Only a project file has a `problem`, and its angles and polarisation are in that.
    """

    stack: Stack  # with its plate
    medium: Material | None = None
    angle_deg: float | None = None
    polarization: Polarization | None = None
    one_face: bool = False  # the file says that no back face counts, and does not just omit it
    problem: Problem | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    # A project file's whole content, for its coater and its plan, which it has even with no target.
    project: Result | None = field(default=None, repr=False, compare=False)

    def lit(self, light: Light) -> Light:
        """`light`, changed wherever the file states something."""
        return replace(
            light,
            medium=self.medium or light.medium,
            angles_deg=light.angles_deg if self.angle_deg is None else (self.angle_deg,),
            polarization=self.polarization or light.polarization,
        )


def is_air(material: Material) -> bool:
    """Under any name."""
    return bool(abs(material.n - 1).max() < _AIR_TOLERANCE and not material.k.any())


def is_metal(material: Material) -> bool:
    """At the wavelength of its table that is nearest the red, the permittivity is negative."""
    index = material.index(min(max(_RED_NM, material.range_nm[0]), material.range_nm[1]))
    return bool(index.imag > index.real)
