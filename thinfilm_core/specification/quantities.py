"""What a row of a specification can ask about. Each quantity is defined here, and only here.

With R and T the powers of one wavelength and angle, and φ the phase of the reflected amplitude:

    a power     y = constant + by_r R + by_t T
    a density   y = -log10 of such a sum
    a delay     y = the first or second derivative of φ by the angular frequency

The judge takes its values from that form, the search its derivatives, and a proof its bounds.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from thinfilm_core.arrays import Floats

_DARKEST = 1e-300  # keeps the density of no light finite


@dataclass(frozen=True)
class Quantity:
    noun: str  # as in a sentence
    spellings: str  # a regular expression for its names in a table, in lower case without spaces
    _: KW_ONLY
    constant: float = 0.0
    by_r: float = 0.0
    by_t: float = 0.0
    logarithmic: bool = False
    phase_order: int = 0  # 1 or 2 for a delay
    unit: str = ""  # a power is a fraction, and is shown in per cent
    value_range: tuple[float, float] = (0.0, 1.0)  # of what a row may ask

    @property
    def is_delay(self) -> bool:
        return self.phase_order > 0

    @property
    def is_fraction(self) -> bool:
        return not (self.logarithmic or self.is_delay)

    @property
    def provable(self) -> bool:
        """The exact method's bounds are on powers, and say nothing of the phase."""
        return not self.is_delay

    @property
    def rises_with_r(self) -> bool:
        """Whether it grows when light that was transmitted is reflected instead."""
        return self.by_r < self.by_t if self.logarithmic else self.by_r > self.by_t


QUANTITIES = {
    "R": Quantity("reflectance", "reflect(?:ance|ion|ivity)|refl|r", by_r=1),
    "T": Quantity("transmittance", "transmi(?:ttance|ssion|ssivity)|trans|t", by_t=1),
    "A": Quantity("absorptance", "absorpt(?:ance|ion)|a", constant=1, by_r=-1, by_t=-1),
    "OD": Quantity(
        "optical density", "od|opticaldensity", by_t=1, logarithmic=True, value_range=(0, 20)
    ),
    "GD": Quantity(
        "group delay", "gd|groupdelay", phase_order=1, unit="fs", value_range=(-1e9, 1e9)
    ),
    "GDD": Quantity(
        "GDD", "gdd|groupdelaydispersion", phase_order=2, unit="fs²", value_range=(-1e12, 1e12)
    ),
}


def density(power: Floats) -> Floats:
    return np.asarray(0.0 - np.log10(np.maximum(power, _DARKEST)))
