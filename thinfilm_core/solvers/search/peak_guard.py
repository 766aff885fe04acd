"""Keeping the chains from designs that hide a resonance between the judging points.

Two stretches of mirror in a deep stack make a cavity, whose leak can be a thousandth of a
nanometre wide. A descent does not close such a leak: it moves it to where no point sees it. The
tracker finds it and refuses the design, but the chain would stay there for good.
"""

from copy import deepcopy
from functools import cached_property

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.chains import Population
from thinfilm_core.specification.assessment import Judge
from thinfilm_core.specification.goals import Bools, Points

_HIDING = 1.5  # the true loss, over that on the judging points
_NO_LOSS = 1e-6  # under this, a ratio of losses is only rounding


class PeakGuard:
    def __init__(self, judge: Judge, judging_points: Points) -> None:
        self._judge, self._judging_points = judge, judging_points

    @cached_property
    def _on_points(self) -> Judge:
        """Made only when needed: most problems have no row that could hide a peak."""
        return self._judge.at(self._judging_points)

    def hidden_factor(self, design: Candidate, by_merit: bool) -> float:
        """How many times worse it is than it seems; 1 unless that is `_HIDING` or more."""
        layers = np.array(design.coatings), np.array(design.thicknesses_nm)
        seen, true = self._on_points.on_grid(*layers), self._judge.losses(*layers)
        factors = [1.0]
        if true.worst_use is not None and seen.worst_use is not None:
            factors.append(true.worst_use / max(seen.worst_use, 1.0 if by_merit else _NO_LOSS))
        if by_merit and true.merit is not None and seen.merit is not None:
            factors.append(true.merit / max(seen.merit, _NO_LOSS))
        return max(factors) if max(factors) > _HIDING else 1.0

    def review(self, designs: Population, chain: int, before: Population, by_merit: bool) -> None:
        """If the chain has moved to a design that hides a peak, count that, and maybe go back.

        `before` is the chain's `snapshot`.
        """
        if designs.loss[chain] != before.loss[0]:
            factor = self.hidden_factor(designs.design(chain), by_merit)
            designs.loss[chain] *= factor
            if factor > 1 and designs.loss[chain] > before.loss[0]:
                designs.place(chain, before.design(0), before.loss[0])


def snapshot(designs: Population, chain: int) -> Population:
    return deepcopy(designs.of(range(chain, chain + 1)))


def within_bands(points: Points, rows: Bools, wavelength_nm: Floats) -> Points:
    """Weightless points at these wavelengths, wherever they lie in a band of these `rows` [row]."""
    joined = points.continues()
    first, last = points.take(np.append(True, ~joined)), points.take(np.append(~joined, True))
    first, last = first.take(rows[first.row]), last.take(rows[last.row])  # [curve]
    within = (wavelength_nm > first.wavelength_nm[:, None]) & (
        wavelength_nm < last.wavelength_nm[:, None]
    )
    curve, position = np.nonzero(within)
    like = first.take(curve)
    return like._replace(wavelength_nm=wavelength_nm[position], weight=0 * like.weight)


def dense_points(points: Points, rows: Bools, about: int) -> Points:
    """About so many points `within_bands`, evenly in wavenumber."""
    ends = 1 / points.wavelength_nm[rows[points.row]]

    def spread(count: int) -> Points:
        return within_bands(points, rows, 1 / np.linspace(ends.max(), ends.min(), count))

    # Gaps between the bands lose points, and several angles multiply them.
    return spread(about**2 // max(len(spread(about).row), about // 10))
