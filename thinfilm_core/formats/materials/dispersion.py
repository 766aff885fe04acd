"""Materials given by a formula, tabulated where the formula holds. Formulas take µm."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from thinfilm_core.arrays import Floats, parse_number
from thinfilm_core.errors import InputError
from thinfilm_core.formats.materials.formulas import SELLMEIER, Formula, dispersion
from thinfilm_core.formats.tables.series import Series
from thinfilm_core.materials.material import Material

MODEL_RANGE_NM = 250.0, 5000.0  # for a model that states none
_TABULATION_ERROR = 1e-7
_POLE_MARGIN = 1.03
_USUAL_NM = 300.0, 20_000.0  # of the parts between poles, the one that covers most of this is kept
_TYPED = re.compile(r"(cauchy|sellmeier) ?\(([^()]*)\)", re.IGNORECASE)


def tabulate(
    formula: Formula, range_nm: tuple[float, float], poles_um: Iterable[float], notes: list[str]
) -> Series:
    """Sample n finely enough that linear interpolation is within 1e-7, short of any pole."""

    def index(nm: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(formula(nm / 1e3), np.float64)

    low, high = _valid_part(index, range_nm, [1e3 * pole for pole in poles_um])
    if (low, high) != tuple(range_nm):
        notes.append(
            f"The formula has a pole or no real index within {range_nm[0]:g}-{range_nm[1]:g} nm, "
            f"so only {low:g}-{high:g} nm is kept."
        )
    grid = np.geomspace(low, high, 65)
    for _ in range(8):
        middle, values = (grid[1:] + grid[:-1]) / 2, index(grid)
        with np.errstate(invalid="ignore"):
            error = np.abs(index(middle) - (values[1:] + values[:-1]) / 2)
        grid = np.union1d(grid, np.round(middle[error > _TABULATION_ERROR], 6))
    return Series(grid, index(grid))


def _valid_part(
    index: Formula, range_nm: tuple[float, float], poles_nm: list[float]
) -> tuple[float, float]:
    within = [pole for pole in poles_nm if range_nm[0] <= pole <= range_nm[1]]
    grid = np.geomspace(*range_nm, 2000)
    values = index(grid)
    real = np.isfinite(values) & (values > 0)
    if real.all() and not within:
        return range_nm
    for pole in within:
        real &= (grid < pole / _POLE_MARGIN) | (grid > pole * _POLE_MARGIN)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], real & (values > 0.5), [0]])))
    parts = [(grid[a], grid[b - 1]) for a, b in edges.reshape(-1, 2) if b - a > 1]
    if not parts:
        raise InputError(
            f"The formula gives no real index at {grid[~real][0]:g} nm. Check its "
            "coefficients and its range."
        )
    low, high = max(parts, key=lambda part: min(part[1], _USUAL_NM[1]) / max(part[0], _USUAL_NM[0]))
    return float(low), float(high)


def model_material(
    name: str,
    model: str,
    numbers: Sequence[float],
    source: str,
    notes: list[str],
    range_nm: tuple[float, float] | None = None,
) -> Material:
    """Cauchy's A, B, C or Sellmeier's three B, C; then perhaps an Urbach tail, as OpenFilters and
    Woollam write it: k = amplitude · exp(exponent · (E - E_edge)), in eV, with the edge in Å.
    """
    count = 3 if model == "cauchy" else 6
    if not (0 < len(numbers) <= count or len(numbers) == count + 3) or (
        count == 6 and len(numbers) in (1, 3, 5)
    ):
        names = "A, B, C" if model == "cauchy" else "B1, C1, B2, C2, B3, C3"
        raise InputError(
            f"The {model.title()} model has {len(numbers)} numbers. Give {names} for wavelengths "
            "in µm, and for absorption an amplitude, an exponent and a band edge in Å."
        )
    terms, (amplitude, exponent, edge) = numbers[:count], numbers[count:] or (0.0, 0.0, 1.0)
    formula, poles = dispersion(SELLMEIER, [0.0, *terms])
    if model == "cauchy":
        formula, poles = (lambda um: np.polyval(terms[::-1], um**-2.0).astype(float)), []
    if range_nm is None:
        notes.append(
            "A model states no range. It is tabulated widely, but holds only where it was fitted."
        )
    n = tabulate(formula, range_nm or MODEL_RANGE_NM, poles, notes)
    grid = n.wavelength_nm
    if not amplitude:
        return Material(name, grid, n.values, 0 * grid, source, tuple(notes))
    if not edge > 0:
        raise InputError(f"The band edge is {edge:g} Å. Give one above zero.")
    grid = np.union1d(grid, np.geomspace(grid[0], grid[-1], 1500))
    with np.errstate(over="ignore", invalid="ignore"):
        k = abs(amplitude) * np.exp(12400 * exponent * (0.1 / grid - 1 / edge))
    grid, k = grid[k < 10], k[k < 10]
    return Material(name, grid, formula(grid / 1e3), k, source, tuple(notes))


def typed_model(name: str) -> Material | None:
    """A name such as `cauchy(2.0, 0.03)`."""
    if not (found := _TYPED.fullmatch(name)):
        return None
    model = found[1].lower()
    numbers = [parse_number(model.title(), word) for word in re.split(r"[,;\s]+", found[2].strip())]
    return model_material(name, model, numbers, f"A {model.title()} model, as entered.", [])
