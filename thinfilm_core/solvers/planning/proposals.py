"""Good plans on the linear model: descents from a few plain starts, then from random changes."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from thinfilm_core.errors import InputError
from thinfilm_core.monitor import CUTS, Plan, starts_a_chip
from thinfilm_core.solvers.planning.descent import Choice, Descent, Proposal
from thinfilm_core.solvers.planning.options import NO_CHANNEL, Menu
from thinfilm_core.solvers.planning.risk import Risk

_FEWEST_LAYERS_PER_CHIP = 2
_MOST_CHANGES = 140
_KICKED_STEPS = 3, 12  # the fewest and the most
_THRIFTS = 3.0, 10.0, 30.0  # times the price of a change of wavelength

Chips = tuple[range, ...]  # the steps of each
# Is told the share of the work that is done. If it returns False, the best plan so far is taken.
GoOn = Callable[[float], bool]


class Effort(NamedTuple):
    """It is counted and not timed, so that the same inputs give the same plan."""

    chip_counts: tuple[int, ...]  # each is tried with the layers shared out evenly
    sweeps: int  # of a descent
    changes_per_step: float  # random ones, of the best plan so far
    finalists: int  # proposals that are simulated; with none, the linear model decides


class Proposals:
    """Keeps the best plan for each way of changing chips that it has tried."""

    def __init__(self, menu: Menu, risk: Risk, effort: Effort) -> None:
        self._menu, self._risk, self._effort = menu, risk, effort
        self._steps = range(len(menu.setup.layers))
        self._chooses_chips = menu.monitor.layers_per_chip is None
        self._best: dict[Chips, Proposal] = {}
        self._refusal: InputError | None = None

    def search(self, start: Plan | None, go_on: GoOn) -> list[Proposal]:
        """The best first. Raises InputError if some layer cannot be cut at all."""
        starts = [*self._starts(start)]
        changes = min(round(self._effort.changes_per_step * len(self._steps)), _MOST_CHANGES)
        total = len(starts) + changes
        for done, (chips, wanted) in enumerate(starts):
            if self._best and not go_on(done / total):
                break
            self._try(chips, wanted, self._steps)
        if not self._best and self._chooses_chips:  # a chip for each layer is the clearest
            self._try(self._chips_from(self._steps), [None] * len(self._steps), self._steps)
        if self._refusal and not self._best:
            raise self._refusal
        random = np.random.default_rng(0)
        for done in range(len(starts), total):
            if not go_on(done / total):
                break
            if done % 2 or not self._move_a_chip_change(random):
                self._kick(random)
        if changes:
            self._try(self._leader.chips, self._leader.choices, self._steps)
        return sorted(self._best.values())

    def plainer(self, proposal: Proposal) -> Iterator[Proposal]:
        """With ever fewer changes of wavelength. The linear model tends to overrate their gain."""
        descent = Descent(self._menu, self._risk, proposal.chips, proposal.choices)
        for thrift in _THRIFTS:
            yield descent.improve(self._steps, self._effort.sweeps, thrift)

    def as_it_is(self, plan: Plan) -> Proposal:
        return Descent(self._menu, self._risk, *self._as_choices(plan)).improve(self._steps, 0)

    @property
    def _leader(self) -> Proposal:
        return min(self._best.values())

    def _try(self, chips: Chips, wanted: Sequence[Choice | None], steps: range) -> None:
        try:
            descent = Descent(self._menu, self._risk, chips, wanted)
        except InputError as refusal:  # other chips may stay clear
            self._refusal = refusal
        else:
            found = descent.improve(steps, self._effort.sweeps)
            self._best[chips] = min(found, self._best.get(chips, found))

    def _starts(self, plan: Plan | None) -> Iterator[tuple[Chips, Sequence[Choice | None]]]:
        """The given plan; then each step's safest cut, or one cut for all, on even chips."""
        monitor, count = self._menu.monitor, len(self._steps)
        if monitor.layers_per_chip is not None:
            all_firsts = [[*range(0, count, monitor.layers_per_chip)]]
        else:
            counts = self._effort.chip_counts
            counts = tuple(n for n in counts if n == 1 or n * _FEWEST_LAYERS_PER_CHIP <= count)
            all_firsts = [[count * chip // n for chip in range(n)] for n in counts]
        if plan:
            yield self._as_choices(plan)
        alike: list[Choice | None] = [None] * (monitor.method != "broadband")
        alike += [
            Choice(CUTS.index(cut), NO_CHANNEL)
            for cut in monitor.cuts
            if cut in ("quartz", "broadband")
        ]
        for firsts in all_firsts if self._effort.chip_counts else ():
            for choice in alike:
                yield self._chips_from(firsts), [choice] * count

    def _as_choices(self, plan: Plan) -> tuple[Chips, list[Choice]]:
        steps, per_chip = plan.steps, self._menu.monitor.layers_per_chip
        changes = [i for i, is_fresh in enumerate(starts_a_chip(plan)) if is_fresh]
        chips = self._chips_from(changes if per_chip is None else self._steps[::per_chip])
        return chips, [Choice.of(step, self._menu) for step in steps]

    def _kick(self, random: np.random.Generator) -> None:
        """Give a few neighbouring steps the cut and the wavelength that one step has."""
        leader, count = self._leader, len(self._steps)
        first = int(random.integers(count))
        kicked = self._steps[first : first + int(random.integers(*_KICKED_STEPS))]
        options = [own for chip in leader.chips for own in self._menu.on_chip(chip)][first]
        option = random.integers(len(options.cut))
        choice = Choice(int(options.cut[option]), int(options.channel[option]))
        if random.random() < 0.5:
            choice = leader.choices[random.choice(kicked)]
        wanted = [choice if i in kicked else own for i, own in enumerate(leader.choices)]
        self._try(leader.chips, wanted, range(max(first - 1, 0), min(kicked.stop + 1, count)))

    def _move_a_chip_change(self, random: np.random.Generator) -> bool:
        """False if there is no such move left to try."""
        leader = self._leader
        moves = [chips for chips in self._moved(leader.chips) if chips not in self._best]
        if not (moves and self._chooses_chips):
            return False
        chips = moves[random.integers(len(moves))]
        changed = [chip for chip in chips if chip not in leader.chips]
        self._try(chips, leader.choices, range(changed[0].start, changed[-1].stop))
        return True

    def _moved(self, chips: Chips) -> Iterator[Chips]:
        """With one change of chip dropped, moved by a layer or two, or added."""
        firsts = {chip.start for chip in chips}
        for first in sorted(firsts - {0}):
            for moved in (0, first - 2, first - 1, first + 1, first + 2):
                if moved in self._steps:
                    yield self._chips_from([*firsts - {first}, moved])
        for chip in chips:
            middle = chip.start + len(chip) // 2
            for added in (middle, middle + 1):
                yield self._chips_from([*firsts, added])

    def _chips_from(self, firsts: Sequence[int]) -> Chips:
        ends = sorted({0, *firsts, len(self._steps)})
        return tuple(range(first, end) for first, end in pairwise(ends))
