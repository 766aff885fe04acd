"""The forms of specification/quantities.py that are not plain sums: phases and colours."""

import numpy as np

from thinfilm_core.compiled import inline
from thinfilm_core.solvers.lanes import (
    Lanes,
    if_positive,
    imag,
    join,
    maximum,
    norm,
    real,
    sqrt,
)

# The kinds of y: those forms, with a power and its density apart.
LINEAR, DENSITY, DELAY, PHASE, RETARDANCE, LUMINOUS, CHROMATICITY, LAB = range(8)
DEGREES_PER_RADIAN = 180 / np.pi
_LAB_KNEE = 6 / 29  # as in specification/colour.py; a kernel cannot take it from there
_NO_LIGHT = 1e-12  # keeps the chromaticity of black finite


@inline
def is_power(kind: int) -> bool:
    return kind <= DENSITY


@inline
def is_of_phase(kind: int) -> bool:
    return DELAY <= kind <= RETARDANCE


@inline
def is_colour(kind: int) -> bool:
    return kind >= LUMINOUS


@inline
def small_phase(z: Lanes) -> Lanes:
    """In radians, well short of ±π. By halving the angle three times, then the series of arctan."""
    t = imag(z) / (sqrt(norm(z)) + real(z) + 1e-12)
    for _ in range(2):
        t = t / (1.0 + sqrt(1.0 + t * t))
    u = t * t
    return 8.0 * t * (1.0 + u * (-1 / 3 + u * (1 / 5 + u * (-1 / 7 + u * (1 / 9)))))


@inline
def size_and_sign_of_phase(z: Lanes) -> tuple[Lanes, Lanes]:
    """The size is in degrees, from 0 to 180. It is measured from 90°, so both ends are precise."""
    turned = join(maximum(imag(z), 0.0 - imag(z)), 0.0 - real(z))
    sign = if_positive(imag(z), real(2.0)) - 1.0
    return 90.0 + DEGREES_PER_RADIAN * small_phase(turned), sign


@inline
def _lab_root(ratio: float) -> tuple[float, float]:
    """The function f of L*a*b*, and its slope."""
    root = max(ratio, _LAB_KNEE**3) ** (1 / 3)
    slope = 1 / (3 * root * root)
    return root + slope * min(ratio - _LAB_KNEE**3, 0.0), slope


@inline
def colour_value(kind: int, scale: float, u: float, v: float) -> tuple[float, float, float]:
    """y, and its derivatives by the colour's two sums."""
    if kind == LUMINOUS:
        return u, 1.0, 0.0
    if kind == CHROMATICITY:
        whole = max(v, _NO_LIGHT)
        return u / whole, 1 / whole, -u / whole**2
    (f_u, slope_u), (f_v, slope_v) = _lab_root(u), _lab_root(v)
    return scale * (f_u - f_v), scale * slope_u, -scale * slope_v
