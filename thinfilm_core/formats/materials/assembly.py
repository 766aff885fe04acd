"""Making one Material from separate series of n and k, as every file layout needs."""

from collections.abc import Sequence

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError
from thinfilm_core.formats.tables.series import Series, tidy
from thinfilm_core.materials.material import Material

_NOISE = 1e-3  # fits to transparent films scatter this far around k = 0


def assemble(name: str, n: Series, k: Series | None, source: str, notes: list[str]) -> Material:
    """Keep the range that both cover, on the union of their grids."""
    if k is None:
        notes = [*notes, "The data give no k, so the material is taken as transparent (k = 0)."]
        if n.values.min() < 0.5:
            notes.append(
                f"But n = {n.values.min():g} with k = 0 is no real material. The file may "
                "hold k alone, or lack it."
            )
        k = Series(n.wavelength_nm, np.zeros_like(n.values))
    absorption = non_negative_absorption(k, "k", notes)
    low = max(n.wavelength_nm[0], k.wavelength_nm[0])
    high = min(n.wavelength_nm[-1], k.wavelength_nm[-1])
    union = np.union1d(n.wavelength_nm, k.wavelength_nm)
    grid = union[(union >= low) & (union <= high)]
    if not len(grid):
        raise InputError("n and k share no wavelength. Give both over the same range.")
    if len(grid) < len(union):
        notes.append(
            f"n and k cover different ranges; {low:g}-{high:g} nm, where both do, is kept."
        )
    return Material(
        name,
        grid,
        np.interp(grid, n.wavelength_nm, n.values),
        np.interp(grid, k.wavelength_nm, absorption),
        source,
        tuple(dict.fromkeys(notes)),
    )


def from_points(
    name: str, points: Sequence[tuple[int, float, float, float]], source: str, notes: list[str]
) -> Material:
    """Each point is its row's number in the file, the wavelength in nm, n and k."""
    if not points:
        raise InputError("The table has no rows. Export it again.")
    _, nm, n, k = np.transpose(points)
    rows = [point[0] for point in points]
    return assemble(name, tidy(nm, n, rows, notes), tidy(nm, k, rows, notes), source, notes)


def non_negative_absorption(series: Series, symbol: str, notes: list[str]) -> Floats:
    values = series.values
    if values.min() >= 0:
        return np.abs(values)
    if values.max() <= 0:
        notes.append(f"{symbol} is written as negative; its sign was flipped, so that it absorbs.")
        return np.abs(values)
    if values.min() < -_NOISE:
        raise InputError(
            f"{symbol} is {values.min():g} at {series.wavelength_nm[values.argmin()]:g} nm but "
            f"{values.max():g} at {series.wavelength_nm[values.argmax()]:g} nm. "
            "Give it one sign throughout."
        )
    notes.append(f"Slightly negative values of {symbol} (down to {values.min():g}) were set to 0.")
    return np.maximum(values, 0.0)
