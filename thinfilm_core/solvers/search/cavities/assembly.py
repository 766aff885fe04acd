"""From a filter in quarter waves to a design that the problem allows."""

import math
from functools import cache

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.cavities.materials import HIGH, LOW, Pair
from thinfilm_core.solvers.search.cavities.passband import Passband
from thinfilm_core.solvers.search.cavities.synthesis import HALF_WAVE, Filter

USABLE_SHARE = 0.85  # of a mirror's stop band; nearer to its edges, it leaks


class Assembler:
    def __init__(self, problem: Problem, passband: Passband, pair: Pair) -> None:
        self._problem, self._pair = problem, pair
        self._takes_turns = not (problem.up_to or problem.free_order)
        self.blocker_frequencies = _blocker_frequencies(passband, pair)
        self._allowed_nm = cache(self._nearest_allowed_nm)
        # Fixed layers are as near to a half wave as they may be, at which they do nothing.
        fixed = [
            (c, own.nearest(HALF_WAVE * quarter_wave_nm(own.material, passband.centre_nm)))
            for c, own in enumerate(problem.palette)
        ][len(problem.coatings) :]
        self._outer, self._inner = fixed[: len(problem.outer)], fixed[len(problem.outer) :]

    def design(self, cavities: Filter, most_layers: int, blocks: bool = False) -> Candidate | None:
        """None if it breaks a rule of the problem. `most_layers` counts the fixed ones too.

        If it `blocks`, the layers that are left over reflect what the cavities' mirrors do not.
        """
        problem, pair = self._problem, self._pair
        first, quarter_waves = cavities.first, cavities.quarter_waves.tolist()
        if self._takes_turns and pair.coatings[first] != 0:
            first, quarter_waves = {HIGH: LOW, LOW: HIGH}[first], [HALF_WAVE, *quarter_waves]
        left_over = most_layers - problem.fixed_layers - len(quarter_waves)
        if left_over < 0:
            return None
        if blocks and len(self.blocker_frequencies):
            # Each blocker has an equal share; the nearest to the passband lies on the cavities.
            shares = np.arange(left_over) * len(self.blocker_frequencies) // max(left_over, 1)
            quarter_waves += (1 / self.blocker_frequencies[shares]).tolist()
        elif not problem.up_to:
            quarter_waves += [HALF_WAVE] * left_over
        free = [
            (pair.coatings[i % 2], self._allowed_nm(i % 2, own))
            for i, own in enumerate(quarter_waves, first)
        ]
        design = Candidate(*zip(*self._outer, *free, *self._inner, strict=True))
        return design if design.fits(problem) else None

    def _nearest_allowed_nm(self, material: int, quarter_waves: float) -> float:
        coating = self._problem.palette[self._pair.coatings[material]]
        return coating.nearest(quarter_waves * self._pair.quarter_wave_nm[material])


def _blocker_frequencies(passband: Passband, pair: Pair) -> Floats:
    """[blocker], over the centre's frequency: mirrors whose stop bands adjoin the filter's own.

    Only those with something to block are listed, the nearest first.
    """
    edge = USABLE_SHARE * pair.mirror_edge
    factor = (1 + edge) / (1 - edge)  # from one mirror to the next
    steps = np.unique(np.rint(np.log1p(passband.blocked) / math.log(factor)))
    return np.asarray(factor ** np.array(sorted(steps[steps != 0], key=abs)))
