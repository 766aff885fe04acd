"""A material: its complex index n + ik over wavelength, with k >= 0 absorbing."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, Floats, checked_array
from thinfilm_core.errors import InputError, quoted

_KNOT_RATIO = 1.05


@dataclass(frozen=True, eq=False)
class Material:
    """A table of n and k, interpolated linearly in wavelength and never extrapolated."""

    name: str
    wavelength_nm: Floats = field(repr=False)
    n: Floats = field(repr=False)
    k: Floats = field(repr=False)
    source: str = field(default="", repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not 0 < len(self.name.strip()) <= limits.NAME_LENGTH:
            raise InputError(f"A material needs a name of 1 to {limits.NAME_LENGTH} characters.")
        object.__setattr__(self, "name", self.name.strip())
        of = f"of {quoted(self.name)}"
        wavelength = checked_array(f"A wavelength {of}", self.wavelength_nm, 1e-6, 1e12, "nm")
        n = checked_array(f"The index n {of}", self.n, 0, limits.INDEX)
        k = checked_array(f"The absorption k {of}", self.k, 0, limits.INDEX)
        if not 0 < len(wavelength) == len(n) == len(k):
            raise InputError(f"The table {of} needs one n and one k for each wavelength.")
        if (np.diff(wavelength) <= 0).any():
            raise InputError(f"The wavelengths {of} must rise from row to row. Sort them.")
        if (n + k < 1e-6).any():
            raise InputError(f"The index {of} is 0. Give n above zero.")
        for name, value in (("wavelength_nm", wavelength), ("n", n), ("k", k)):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "notes", tuple(self.notes))

    @classmethod
    def constant(cls, index: complex, name: str | None = None) -> Self:
        """The same index at every wavelength."""
        n, k = float(index.real), float(index.imag)
        return cls(
            name or (f"{n:.12g}{k:+.12g}j" if k else f"{n:.12g}"),
            np.array([limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM]),
            np.array([n, n]),
            np.array([k, k]),
            source="A constant index, as entered.",
        )

    @property
    def range_nm(self) -> tuple[float, float]:
        return float(self.wavelength_nm[0]), float(self.wavelength_nm[-1])

    def covers(self, from_nm: float, to_nm: float) -> bool:
        return not missing_range(self.range_nm, from_nm, to_nm)

    def index(self, wavelength_nm: ArrayLike) -> Complexes:
        """n + ik at each wavelength. Raises InputError outside the table."""
        wanted = np.asarray(wavelength_nm, dtype=np.float64)
        if missing := missing_range(self.range_nm, wanted.min(), wanted.max()):
            low, high = self.range_nm
            raise InputError(
                f"{self.name} has no data for {missing}: it covers {low:g}-{high:g} nm. "
                "Keep the wavelengths inside that range, or choose other data."
            )
        return np.asarray(np.interp(wanted, self.wavelength_nm, self._index_table))

    def index_change(self, from_nm: Floats, to_nm: Floats) -> Complexes:
        """How n + ik changes between nearby wavelengths, on a smooth curve through the table.

        Straight lines between rows have no second derivative, which group delay dispersion needs.
        Only n is smoothed: a spline would make a small k negative.
        """
        change = self._smooth_n(to_nm) - self._smooth_n(from_nm)
        return np.asarray(change, np.complex128)

    @cached_property
    def _smooth_n(self) -> Callable[[Floats], Floats]:
        """A least-squares spline, whose knots are far enough apart to average out rounding."""
        from scipy.interpolate import make_lsq_spline  # slow to import

        x, degree = self.wavelength_nm, min(len(self.n) - 1, 3)
        if not degree:
            return np.zeros_like
        knots = [x[0]]
        for wavelength in x[2:-2]:
            if _KNOT_RATIO * knots[-1] <= wavelength <= x[-1] / _KNOT_RATIO:
                knots.append(wavelength)
        ends = [*degree * [x[0]], *knots, *(degree + 1) * [x[-1]]]
        spline: Callable[[Floats], Floats] = make_lsq_spline(x, self.n, ends, degree)
        return spline

    def without_absorption(self) -> Self:
        return replace(self, n=np.maximum(self.n, 1e-3), k=np.zeros_like(self.k))

    @cached_property
    def _index_table(self) -> Complexes:
        return self.n + 1j * self.k

    @cached_property
    def _identity(self) -> tuple[str, bytes]:
        table = np.concatenate([self.wavelength_nm, self.n, self.k])
        return self.name, hashlib.sha256(table.tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Material) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


def missing_range(covered_nm: tuple[float, float], from_nm: float, to_nm: float) -> str:
    """Describe the part of a band that a table lacks; empty if it lacks none."""
    low, high = covered_nm
    slack = 1e-9  # tables converted from µm or eV end a rounding error short
    gaps = []
    if not from_nm >= low * (1 - slack):
        gaps.append((from_nm, min(low, to_nm)))
    if not to_nm <= high * (1 + slack):
        gaps.append((max(high, from_nm), to_nm))
    return " and ".join(f"{a:g} nm" if a == b else f"{a:g}-{b:g} nm" for a, b in gaps)


AIR = Material.constant(1.0, "air")
