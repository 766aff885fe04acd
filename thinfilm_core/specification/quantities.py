"""What a row of a specification can ask about. Each quantity is defined here, and only here.

With R and T the powers of one wavelength and angle, and φ the phase of r or of t, its *form* is:

    POWER         y = constant + by_r R + by_t T; or for a density, -log10 of that
    DELAY         y = the first or second derivative of φ by the angular frequency
    PHASE         y = φ in degrees, within half a turn of the row's value
    RETARDANCE    y = the size of p's φ minus s's, from 0 to 180°

A colour takes two sums of such a power over the visible, U and V. Each is a mix of X, Y and Z.

    LUMINOUS      y = U
    CHROMATICITY  y = U / V
    LAB           y = scale · (f(U) - f(V)), with X, Y and Z in units of the white's

The judge takes its values from that form, the search its derivatives, and a proof its bounds.
"""

from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np

from thinfilm_core.arrays import Floats

POWER, DELAY, PHASE, RETARDANCE, LUMINOUS, CHROMATICITY, LAB = range(7)
_DARKEST = 1e-300  # keeps the density of no light finite
_CHROMATICITY_ALLOWANCE = 0.05  # a plain change of colour

Mix = tuple[float, float, float]  # of X, Y and Z
_NONE, _X, _Y, _Z, _ALL = (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)


@dataclass(frozen=True)
class Quantity:
    noun: str  # as in a sentence
    spellings: str  # a regular expression for its names in a table, as `terms` simplifies them
    _: KW_ONLY
    form: int = POWER
    constant: float = 0.0
    by_r: float = 0.0
    by_t: float = 0.0
    logarithmic: bool = False
    phase_of_t: bool = False  # and not of r
    phase_order: int = 0  # 1 or 2 for a delay
    mixes: tuple[Mix, Mix] = (_NONE, _NONE)  # a colour's U and V
    scale: float = 1.0
    unit: str = ""  # a fraction is shown in per cent
    value_range: tuple[float, float] = (0.0, 1.0)  # of what a row may ask

    @property
    def is_delay(self) -> bool:
        return self.form == DELAY

    @property
    def is_of_phase(self) -> bool:
        return self.form in (DELAY, PHASE, RETARDANCE)

    @property
    def is_colour(self) -> bool:
        return self.form >= LUMINOUS

    @property
    def is_fraction(self) -> bool:
        return self.form in (POWER, LUMINOUS) and not self.logarithmic

    @property
    def provable(self) -> bool:
        """The exact method's bounds are on weighted sums of R and T."""
        return self.form in (POWER, LUMINOUS)

    @property
    def rises_with_r(self) -> bool:
        """Whether it grows when light that was transmitted is reflected instead."""
        return self.by_r < self.by_t if self.logarithmic else self.by_r > self.by_t

    def allowance(self, limit: float) -> float | None:
        """How far inside a limit its use is 0. None if an end of `value_range` is perfection."""
        if self.form == CHROMATICITY:
            return _CHROMATICITY_ALLOWANCE
        return max(abs(limit), 1.0) if self.value_range[0] < 0 else None


_REFLECTION = "reflect(?:ance|ion|ivity)|refl|r"
_TRANSMISSION = "transmi(?:ttance|ssion|ssivity)|trans|t"
_GD, _GDD = "gd|groupdelay", "gdd|groupdelaydispersion"
_delay = partial(Quantity, form=DELAY, phase_order=1, unit="fs", value_range=(-1e9, 1e9))
_dispersion = partial(Quantity, form=DELAY, phase_order=2, unit="fs²", value_range=(-1e12, 1e12))


def _colours_and_phases(symbol: str, names: str, power: str, way: str) -> dict[str, Quantity]:
    """Those of R or of T. `names` are its spellings, and `power` and `way` its nouns."""
    of_t, first = symbol == "T", f"(?:{names})"
    colour = partial(Quantity, by_r=float(not of_t), by_t=float(of_t))
    xy, lab = partial(colour, form=CHROMATICITY), partial(colour, form=LAB, value_range=(-500, 500))
    angle = partial(Quantity, phase_of_t=of_t, unit="°")
    luminous = f"{first}(?:lum(?:inous)?|vis|v|photopic)|(?:luminous|photopic){first}"
    own = {
        "luminous": colour(f"luminous {power}", luminous, form=LUMINOUS, mixes=(_Y, _NONE)),
        "x": xy(f"x in {way}", f"{first}ciex", mixes=(_X, _ALL)),
        "y": xy(f"y in {way}", f"{first}ciey", mixes=(_Y, _ALL)),
        "L*": lab(
            f"L* in {way}", f"{first}lstar", mixes=(_Y, _NONE), scale=116, value_range=(0, 100)
        ),
        "a*": lab(f"a* in {way}", f"{first}astar", mixes=(_X, _Y), scale=500),
        "b*": lab(f"b* in {way}", f"{first}bstar", mixes=(_Y, _Z), scale=200),
        "phase": angle(f"phase in {way}", f"{first}phase", form=PHASE, value_range=(-360, 360)),
        "retardance": angle(
            f"retardance in {way}",
            f"{first}retard(?:ance|ation)",
            form=RETARDANCE,
            value_range=(0, 180),
        ),
    }
    return {f"{symbol}.{name}": quantity for name, quantity in own.items()}


QUANTITIES = {
    "R": Quantity("reflectance", _REFLECTION, by_r=1),
    "T": Quantity("transmittance", _TRANSMISSION, by_t=1),
    "A": Quantity("absorptance", "absorpt(?:ance|ion)|a", constant=1, by_r=-1, by_t=-1),
    "OD": Quantity(
        "optical density", "od|opticaldensity", by_t=1, logarithmic=True, value_range=(0, 20)
    ),
    "GD": _delay("group delay", f"(?:{_REFLECTION})?(?:{_GD})"),
    "GDD": _dispersion("GDD", f"(?:{_REFLECTION})?(?:{_GDD})"),
    "T.GD": _delay("group delay in transmission", f"(?:{_TRANSMISSION})(?:{_GD})", phase_of_t=True),
    "T.GDD": _dispersion("GDD in transmission", f"(?:{_TRANSMISSION})(?:{_GDD})", phase_of_t=True),
    **_colours_and_phases("R", _REFLECTION, "reflectance", "reflection"),
    **_colours_and_phases("T", _TRANSMISSION, "transmittance", "transmission"),
}


def symbol_for(name: str) -> str:
    """As `QUANTITIES` has it, whatever its letter case. Any other name stays as it is."""
    if name in QUANTITIES:
        return name
    wanted = {"r.gd": "gd", "r.gdd": "gdd"}.get(name.lower(), name.lower())
    return next((symbol for symbol in QUANTITIES if symbol.lower() == wanted), name)


def curve_symbols() -> tuple[str, ...]:
    """The quantities that have a value at each wavelength."""
    return tuple(symbol for symbol, quantity in QUANTITIES.items() if not quantity.is_colour)


def curve_symbol(symbol: str) -> str:
    """What is drawn over wavelength for a quantity: itself, or for a colour its R or T."""
    quantity = QUANTITIES[symbol]
    return symbol if not quantity.is_colour else "T" if quantity.by_t else "R"


def density(power: Floats) -> Floats:
    return np.asarray(0.0 - np.log10(np.maximum(power, _DARKEST)))


def wrapped(degrees: Floats) -> Floats:
    """Into -180° to 180°."""
    return np.asarray(degrees - 360 * np.rint(degrees / 360))
