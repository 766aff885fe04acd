"""A measured spectrum."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, get_args

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats, checked_array
from thinfilm_core.errors import InputError, checked_choice, checked_number
from thinfilm_core.specification.light import Polarization


@dataclass(frozen=True, eq=False)
class Measurement:
    """Reflectance or transmittance as fractions, at rising wavelengths, measured from air."""

    wavelength_nm: Floats = field(repr=False)
    values: Floats = field(repr=False)
    quantity: Literal["R", "T"] = "R"
    angle_deg: float = 0.0
    polarization: Polarization = "unpolarized"
    _: KW_ONLY
    name: str = ""
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        shortest, longest = limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
        wavelength = checked_array("A wavelength", self.wavelength_nm, shortest, longest, "nm")
        values = checked_array("A measured value, as a fraction,", self.values, -0.5, 2)
        if not 0 < len(wavelength) == len(values) or (np.diff(wavelength) <= 0).any():
            raise InputError("A measurement needs one value for each wavelength, in rising order.")
        checked_choice("The measured quantity", self.quantity, ("R", "T"))
        checked_choice("The polarisation", self.polarization, get_args(Polarization))
        angle = checked_number("The angle", self.angle_deg, 0, limits.STEEPEST_ANGLE_DEG, "degrees")
        for name, value in (
            ("wavelength_nm", wavelength),
            ("values", values),
            ("angle_deg", angle),
        ):
            object.__setattr__(self, name, value)
