"""The nine dispersion formulas of refractiveindex.info, in µm. Other programs' are cases of them.

They are numbered as in that database's sheet "Dispersion formulas".
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from thinfilm_core.arrays import Floats

Formula = Callable[[Floats], Floats]

SELLMEIER = 2  # n² = 1 + c0 + Σ B λ² / (λ² - C), for c0, B, C, B, C, …
POLYNOMIAL = 3  # n² = c0 + Σ a λ^p, for c0, a, p, a, p, …
TWO_POLES = 4  # n² = c0 + two terms a λ^p / (λ² - b^q), for a, p, b, q; then Σ a λ^p
CAUCHY = 5  # n = c0 + Σ a λ^p
HERZBERGER = 7


def dispersion(number: int, coefficients: list[float]) -> tuple[Formula, list[float]]:
    """n as a function of the wavelength, and the wavelengths of its poles."""
    return partial(_index, number, coefficients), _poles(number, coefficients)


def _index(number: int, coefficients: list[float], um: Floats) -> Floats:
    """Absent coefficients are zero."""
    c = np.array(coefficients + [0.0] * 17)
    square = um**2
    zero = np.zeros_like(um)

    def pairs(first: int) -> list[tuple[float, float]]:
        return [(c[i], c[i + 1]) for i in range(first, len(coefficients), 2) if c[i]]

    def powers(first: int) -> Floats:
        return sum((a * um**b for a, b in pairs(first)), zero)

    with np.errstate(all="ignore"):
        match number:
            case 1 | 2:
                terms = (a * square / (square - (b * b if number == 1 else b)) for a, b in pairs(1))
                n = np.sqrt(1 + c[0] + sum(terms, zero))
            case 3:
                n = np.sqrt(c[0] + powers(1))
            case 4:
                poles = [c[i : i + 4] for i in (1, 5) if c[i]]
                terms = (a * um**b / (square - d**e) for a, b, d, e in poles)
                n = np.sqrt(c[0] + sum(terms, zero) + powers(9))
            case 5:
                n = c[0] + powers(1)
            case 6:
                n = 1 + c[0] + sum((a / (b - 1 / square) for a, b in pairs(1)), zero)
            case 7:
                pole = 1 / (square - 0.028)
                n = c[0] + c[1] * pole + c[2] * pole**2 + square * np.polyval(c[5:2:-1], square)
            case 8:
                polarisability = c[0] + c[1] * square / (square - c[2]) + c[3] * square
                n = np.sqrt((1 + 2 * polarisability) / (1 - polarisability))
            case _:
                shifted = um - c[4]
                n = np.sqrt(c[0] + c[1] / (square - c[2]) + c[3] * shifted / (shifted**2 + c[5]))
    return np.asarray(n, dtype=np.float64)


def _poles(number: int, coefficients: list[float]) -> list[float]:
    c = np.array(coefficients + [0.0] * 9)
    pairs = np.array([b for a, b in zip(c[1::2], c[2::2], strict=False) if a])
    with np.errstate(all="ignore"):
        squares = {
            1: pairs**2,
            2: pairs,
            4: [c[i + 2] ** c[i + 3] for i in (1, 5) if c[i]],
            6: 1 / pairs,
        }
    return [float(square) ** 0.5 for square in squares.get(number, ()) if square > 0]
