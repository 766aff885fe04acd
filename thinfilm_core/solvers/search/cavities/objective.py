"""The search's objective for a narrow filter: points where it is sharp, and hops among cavities."""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.solvers.candidates import Candidate, Scorer
from thinfilm_core.solvers.search.cavities.annealing import good_filter
from thinfilm_core.solvers.search.cavities.assembly import USABLE_SHARE, Assembler
from thinfilm_core.solvers.search.cavities.materials import HIGH, LOW, Pair
from thinfilm_core.solvers.search.cavities.passband import Passband
from thinfilm_core.solvers.search.cavities.synthesis import Filter
from thinfilm_core.solvers.search.cavities.zones import Zones
from thinfilm_core.solvers.search.chains import Chains
from thinfilm_core.solvers.search.choices import Layers
from thinfilm_core.solvers.search.merit.loss import true_loss
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays
from thinfilm_core.solvers.search.newton import Stop
from thinfilm_core.solvers.search.objectives import ranked
from thinfilm_core.solvers.search.refinement import NewtonDescent, sharpen
from thinfilm_core.solvers.search.specification_loss import SpecificationLoss
from thinfilm_core.specification.goals import Points

_COMPETITIVE = 3.0  # times the best loss of all; cavity hops that come this near go on every round
_LEAST_SHARE_FOR_CAVITIES = 0.25  # of the layers, if blockers need some too
_LONGEST_BESIDE_BLOCKERS = 2  # quarter waves in a layer
_POINTS_PER_LAYER = 2
_POWERS, _AT_EACH_POWER = (4.0, 16.0, 64.0, 128.0), Stop(40, 2e-3)  # of the norms, in a release
# A symmetric filter in quarter waves is a stationary point, which no descent leaves. So the outer
# layers, which are to become its antireflection coating, start off it by about this share.
_OUTER_LAYERS, _OUTER_DETUNING = 2, 0.1


class _Record(NamedTuple):
    """A chain's best filter, and the loss that it led to."""

    cavities: Filter
    loss: float


class NarrowFilterLoss(SpecificationLoss):
    """Every other chain begins a round with a *cavity hop*, and takes its design if that is better.

    Such a hop finds a good filter in whole quarter waves. If thicknesses are free, it is then
    *released*: it gets its blockers, and descends as any design does. The usual hops follow.
    """

    starts_afresh = False  # cavity hops do that better

    def __init__(self, scorer: Scorer, passband: Passband, pair: Pair) -> None:
        self._passband, self._pair, self._zones = passband, pair, Zones(scorer, passband)
        super().__init__(scorer)
        self._assembler = Assembler(self.problem, passband, pair)
        has_ranges = all(self.problem.palette[c].continuous for c in pair.coatings)
        self._has_blockers = has_ranges and len(self._assembler.blocker_frequencies) > 0
        if self._has_blockers:  # a longer spacer has further passbands, which would leak
            thickest = tuple(min(own, _LONGEST_BESIDE_BLOCKERS) for own in pair.thickest)
            self._pair = pair._replace(thickest=(thickest[HIGH], thickest[LOW]))
        fewest = _POINTS_PER_LAYER * self.problem.layers
        points = self.sampled(0.0, (fewest, fewest), 0.5)
        if self._has_blockers:  # what they are to block must not count until they are there
            distance = np.abs(passband.detuning(points.wavelength_nm))
            points = points.take(
                distance <= max(USABLE_SHARE * pair.mirror_edge, passband.stop_edge)
            )
        self._for_cavities = self.arrays_at(points)
        self._records: dict[tuple[int, int, bool], _Record] = {}  # by chain, budget and `by_merit`

    def sampled(self, per_wavenumber: float, totals: tuple[int, int], offset: float) -> Points:
        return self._zones.thinned(per_wavenumber, totals, offset)

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        judging = self.judging
        super().begin_round(number, offset, chains)
        if self.judging is not judging:  # the records' losses no longer hold
            self._records.clear()
        self.make_room(self._for_cavities)
        least = min((record.loss for record in self._records.values()), default=math.inf)
        is_power_of_two = not number & (number - 1)  # so they are never given up, but cost little
        self._cavities_due = is_power_of_two or least < _COMPETITIVE * chains.best.loss.min()

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        if self._cavities_due and chain % 2:
            self._cavity_hop(thread, chains, chain, by_merit)
        return super().advance(thread, chains, chain, by_merit)

    def _cavity_hop(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> None:
        random = np.random.default_rng(chains.random_states[chain : chain + 1].view(np.uint64))
        budget, arrays = int(chains.budgets[chain]), ranked(self._for_cavities, by_merit)
        share = random.uniform(_LEAST_SHARE_FOR_CAVITIES, 1) if self._has_blockers else 1
        for_cavities = int(share * (budget - self.problem.fixed_layers))
        record = self._records.get((chain, budget, by_merit))

        def loss_of(cavities: Filter) -> float:
            if len(cavities.quarter_waves) > for_cavities or self.halt[0]:
                return math.inf
            design = self._assembler.design(cavities, budget)
            return self._loss(thread, arrays, design) if design else math.inf

        best = record.cavities if record else None
        cavities = good_filter(self._passband, self._pair, for_cavities, best, loss_of, random)
        design = self._assembler.design(cavities, budget, blocks=self._has_blockers)
        if design is None:
            return
        descent = self.descent(thread, chain, by_merit)
        if self.problem.continuous:
            design = self._released(descent, design, random)
        loss = self._loss(thread, descent.judging, design) * self.hidden_factor(design, by_merit)
        if record is None or loss < record.loss:
            self._records[chain, budget, by_merit] = _Record(cavities, loss)
        for designs in (chains.current, chains.best):
            if loss < designs.loss[chain]:
                designs.place(chain, design, loss)

    def _loss(self, thread: int, arrays: LossArrays, design: Candidate) -> float:
        films, thickness = self.choices.film[list(design.coatings)], design.thicknesses_nm
        return true_loss(arrays, self.workspace(thread), films, np.array(thickness))

    def _released(
        self, descent: NewtonDescent, design: Candidate, random: np.random.Generator
    ) -> Candidate:
        """After a descent of the layers that have a range."""
        layers = Layers(np.array(design.coatings), np.array(design.thicknesses_nm))
        for i in np.flatnonzero(self.choices.allowed_size[layers.coatings] == 0)[:_OUTER_LAYERS]:
            detuned_nm = layers.thickness[i] * (1 + _OUTER_DETUNING * random.choice([-1, 1]))
            layers.thickness[i] = self.problem.palette[layers.coatings[i]].nearest(detuned_nm)
        for power in _POWERS:
            arrays = descent.judging if power == _POWERS[-1] else descent.working
            sharpen(arrays, self.choices, descent.work, layers, power, _AT_EACH_POWER)
        return Candidate(design.coatings, tuple(layers.thickness.tolist()))
