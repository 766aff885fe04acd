"""A quick look for a peak between the points, so that `peaks` is called only where it matters."""

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, kernel

# A peak whose second difference is a small share of its height is taken for a parabola.
SMOOTH_SAG = 0.2
_SAFETY = 3  # times the fall of 1 / error that a parabola foretells
_LEAST_ERROR = 1e-14  # below this it is the evaluator's rounding


@inline
def _least_inverse(wavelength_nm: Floats, errors: Floats, top: int, middle: int) -> float:
    """A cautious guess at the least 1 / error beside the point `top`.

    Near a resonance, however narrow, 1 / error is a parabola. It is taken through the three points
    around `middle`, which is `top` itself unless that is a band's end.
    """
    x0, x1, x2 = wavelength_nm[middle - 1], wavelength_nm[middle], wavelength_nm[middle + 1]
    y0 = 1 / max(errors[middle - 1], _LEAST_ERROR)
    y1 = 1 / max(errors[middle], _LEAST_ERROR)
    y2 = 1 / max(errors[middle + 1], _LEAST_ERROR)
    left_slope, right_slope = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    bend, at_top = (right_slope - left_slope) / (x2 - x0), 1 / max(errors[top], _LEAST_ERROR)
    vertex_nm = (x0 + x1) / 2 - left_slope / (2 * bend)
    if bend <= 0 or not x0 < vertex_nm < x2:
        return float(at_top)
    return float(at_top - _SAFETY * bend * (wavelength_nm[top] - vertex_nm) ** 2)


@kernel
def may_rise_above(curves: Ints, wavelength_nm: Floats, errors: Floats, ceiling: Floats) -> bool:
    """Whether any curve's error may pass its `ceiling` [curve] between its points.

    `curves` [curve, 2] are the first and the last point of a row at one angle.
    """
    for curve in range(len(curves)):
        first, last = curves[curve, 0], curves[curve, 1]
        if last - first < 2:
            return True  # too few points to tell
        for top in range(first, last + 1):
            height, before, after = (
                errors[top],
                errors[max(top - 1, first)],
                errors[min(top + 1, last)],
            )
            if height < max(before, after) or height <= _LEAST_ERROR:
                continue
            if first < top < last and 2 * height - before - after > SMOOTH_SAG * height:
                return True  # perhaps a resonance's foot on a background, which is no parabola
            middle = min(max(top, first + 1), last - 1)
            if _least_inverse(wavelength_nm, errors, top, middle) * ceiling[curve] < 1:
                return True
    return False
