"""Working points for a narrow filter.

Its ripples and edges are far finer than the fringes of its optical thickness, by which `thinned`
goes. So the passband and the skirts on either side are thinned by themselves.
"""

from functools import reduce

import numpy as np

from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.search.cavities.passband import Passband
from thinfilm_core.solvers.search.merit.thinning import thinned
from thinfilm_core.solvers.search.peak_guard import within_bands
from thinfilm_core.specification.goals import Goals, Points

_SKIRT_WIDTH = 6.0  # times the stop edge; further out, the cavities no longer resonate
_FINE_POINTS = 200  # in the passband and on each skirt, where the 1 nm grid is all that a band has
_SHARE_OF_EACH_ZONE = 1 / 4  # of the fewest points in all, for each curve that the zone has
_LEAST_POINTS, _MOST_CURVES = 16, 4


class Zones:
    def __init__(self, scorer: Scorer, passband: Passband) -> None:
        goals, self._passband = scorer.problem.goals, passband
        skirt = passband.stop_edge * np.geomspace(1, _SKIRT_WIDTH, _FINE_POINTS)
        inside = passband.pass_edge * np.cos(np.linspace(0, np.pi, _FINE_POINTS))
        fine_nm = passband.wavelength_nm(np.concatenate([-skirt, inside, skirt]))
        points = goals.points.plus(within_bands(goals.points, scorer.judge.peaked, fine_nm))
        distance = np.abs(passband.detuning(points.wavelength_nm))
        between = (passband.pass_edge + passband.stop_edge) / 2
        zone = np.digitize(distance, [between, _SKIRT_WIDTH * passband.stop_edge])
        inner, skirts, far = (points.take(zone == own) for own in range(3))
        self._near = [goals.at(own) for own in (inner, skirts) if len(own.row)]
        self._far = goals.at(far) if len(far.row) else None

    def thinned(self, per_wavenumber: float, totals: tuple[int, int], offset: float) -> Points:
        """As `thinned` is for all the points."""
        fewest, most = totals
        each = max(int(_SHARE_OF_EACH_ZONE * fewest), _LEAST_POINTS)
        parts = [thinned(own, 0.0, (each * _curves(own),) * 2, offset) for own in self._near]
        if self._far:
            parts.append(thinned(self._far, per_wavenumber, (each, max(most, each)), offset))
        return reduce(Points.plus, parts)


def _curves(goals: Goals) -> int:
    beams = zip(goals.points.angle_deg, goals.rows.beam_kind[goals.points.row], strict=True)
    return min(len(set(beams)), _MOST_CURVES)
