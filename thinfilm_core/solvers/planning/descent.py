"""The best cuts for given chips, on the linear model: one step at a time, until none improves.

A run's draws are each step's own error, and then the shared ones. A *quantity* is a step's
thickness error, or the design's error at one of the `Risk`'s points, which are wavelengths of its
specification. Each is held as a row of multiples of the draws, so its variance is the row's squared
length. Another cut for one step changes that step's row, and every other quantity in proportion to
its *response* to that step. So all of a step's options are priced at once, with what the later cuts
make of them.

A step's *room* is the error at which its cut may lose the run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.monitor import CUTS, Plan, Step
from thinfilm_core.solvers.planning.options import NO_CHANNEL, Menu, Options
from thinfilm_core.solvers.planning.risk import LEAST_RISK, Risk, tail

# What an operator's trouble costs, as a rise in the logarithm of the risk.
OPTICAL_CUT, WAVELENGTH_CHANGE, CHIP_CHANGE, DOUBTFUL_CUT = 0.002, 0.03, 0.06, 0.5
_QUARTZ = CUTS.index("quartz")


class Choice(NamedTuple):
    cut: int  # as in `Options`
    channel: int

    @classmethod
    def of(cls, step: Step, menu: Menu) -> Self:
        if step.wavelength_nm is None:
            return cls(CUTS.index(step.cut), NO_CHANNEL)
        return cls(
            CUTS.index(step.cut), int(np.abs(menu.channels_nm - step.wavelength_nm).argmin())
        )


@dataclass(frozen=True, order=True)
class Proposal:
    """A plan. They are ordered by their `cost`: the logarithm of the risk, plus the `trouble`."""

    cost: float
    trouble: float = field(compare=False)
    chips: tuple[range, ...] = field(compare=False)  # the steps of each
    choices: tuple[Choice, ...] = field(compare=False)  # [step]

    def plan(self, menu: Menu) -> Plan:
        """A change to a chip that is never looked at is left out, unless it is asked for."""
        steps: list[Step] = []
        number, keeps_every_chip = 0, menu.monitor.layers_per_chip is not None
        for chip in self.chips:
            choices = self.choices[chip.start : chip.stop]
            is_looked_at = any(choice.cut != _QUARTZ for choice in choices)
            if chip.start == 0 or is_looked_at or keeps_every_chip:
                number += 1
            for cut, channel in choices:
                nm = None if channel == NO_CHANNEL else float(menu.channels_nm[channel])
                steps.append(Step(CUTS[cut], nm, number))
        return Plan(tuple(steps))


class Descent:
    """Each step starts from its `wanted` choice if it has that option, or else from its safest."""

    def __init__(
        self, menu: Menu, risk: Risk, chips: Sequence[range], wanted: Sequence[Choice | None]
    ) -> None:
        self._chips, self._risk, self._shared = tuple(chips), risk, menu.shared
        self._options = [own for chip in chips for own in menu.on_chip(chip)]  # [step]
        self._chosen = [*map(_starting_option, self._options, wanted)]  # [step]

    def improve(self, steps: range, most_sweeps: int, thrift: float = 1.0) -> Proposal:
        """Only these `steps` may change. `thrift` multiplies the price of a new wavelength."""
        for _ in range(most_sweeps):
            before = list(self._chosen)
            self._sweep(steps, thrift)
            if self._chosen == before:
                break
        quantities = self._propagate()[1]
        risk = self._total_risk((quantities**2).sum(axis=1), self._rooms_nm())
        trouble = self._trouble_of_plan()
        choices = tuple(map(self._choice, range(len(self._chosen))))
        return Proposal(float(np.log(risk)) + trouble, trouble, self._chips, choices)

    def _propagate(self) -> tuple[Floats, Floats]:
        """Each quantity's response [quantity, step], and its row [quantity, draw].

        The quantities are each step's thickness error, and then the points of the `Risk`.
        """
        count = len(self._chosen)
        by_earlier, direct = np.zeros((count, count)), np.zeros((count, count + self._shared.size))
        for step, (options, chosen) in enumerate(zip(self._options, self._chosen, strict=True)):
            by_earlier[step, step - options.by_earlier.shape[1] : step] = options.by_earlier[chosen]
            direct[step, step] = options.sigma_nm[chosen]
            direct[step, count:] = options.by_shared[chosen]
        response = np.eye(count)
        for step in range(count):
            response[step] += by_earlier[step, :step] @ response[:step]
        response = np.vstack([response, self._risk.by_step @ response])
        quantities = response @ direct
        of_points = quantities[count:]
        by_shared_draw = of_points[:, count:]
        by_shared_draw[:, self._shared.n] += self._risk.by_n  # n also acts on the part directly
        return response, quantities

    def _sweep(self, steps: range, thrift: float) -> None:
        """In the order of deposition, so that `response` holds for the steps still to come.

        The response to a step depends only on the cuts after it, which have not changed yet.
        """
        response, quantities = self._propagate()
        count, rooms_nm = len(self._chosen), self._rooms_nm()
        for step in steps:
            options, its_response = self._options[step], response[:, step]
            rows = options.by_earlier @ quantities[step - options.by_earlier.shape[1] : step]
            rows[:, step] += options.sigma_nm
            rows[:, count:] += options.by_shared
            changes = rows - quantities[step]  # [option, draw]
            variances = (  # [option, quantity]: of quantities + its_response x change
                (quantities**2).sum(axis=1)
                + 2 * its_response * (changes @ quantities.T)
                + its_response**2 * (changes**2).sum(axis=1)[:, None]
            )
            rooms_by_option_nm = np.tile(rooms_nm, (len(rows), 1))
            rooms_by_option_nm[:, step] = options.room_nm
            risks = self._total_risk(np.abs(variances), rooms_by_option_nm)
            costs = np.log(risks) + self._trouble_of_options(step, thrift)
            best = self._chosen[step] = int(costs.argmin())
            quantities += np.outer(its_response, changes[best])
            rooms_nm[step] = options.room_nm[best]

    def _total_risk(self, variances: Floats, rooms_nm: Floats) -> Floats:
        """From [..., quantity] and [..., step] to [...]: that a run fails, or is lost."""
        count = len(self._chosen)
        lost = tail(rooms_nm, variances[..., :count]).sum(axis=-1)
        return np.asarray(self._risk.linear(variances[..., count:]) + lost + LEAST_RISK)

    def _rooms_nm(self) -> Floats:
        return np.array(
            [own.room_nm[i] for own, i in zip(self._options, self._chosen, strict=True)]
        )

    def _choice(self, step: int) -> Choice:
        options, chosen = self._options[step], self._chosen[step]
        return Choice(int(options.cut[chosen]), int(options.channel[chosen]))

    def _trouble_of_options(self, step: int, thrift: float) -> Floats:
        """[option]: as far as it depends on this step."""
        options = self._options[step]
        before = self._nearest_channel(range(step)[::-1])
        after = self._nearest_channel(range(step + 1, len(self._chosen)))
        changes = np.where(
            options.channel == NO_CHANNEL,
            _is_change(before, after),
            1 * _is_change(before, options.channel) + _is_change(options.channel, after),
        )
        own = OPTICAL_CUT * (options.cut != _QUARTZ) + DOUBTFUL_CUT * options.is_doubtful
        return np.asarray(own + thrift * WAVELENGTH_CHANGE * changes)

    def _nearest_channel(self, steps: range) -> int:
        channels = (self._options[step].channel[self._chosen[step]] for step in steps)
        return int(next((channel for channel in channels if channel != NO_CHANNEL), NO_CHANNEL))

    def _trouble_of_plan(self) -> float:
        choices = [self._choice(step) for step in range(len(self._chosen))]
        channels = [own.channel for own in choices if own.channel != NO_CHANNEL]
        doubtful = (own.is_doubtful[i] for own, i in zip(self._options, self._chosen, strict=True))
        return float(
            OPTICAL_CUT * sum(own.cut != _QUARTZ for own in choices)
            + WAVELENGTH_CHANGE * np.count_nonzero(np.diff(channels))
            + CHIP_CHANGE * (len(self._chips) - 1)
            + DOUBTFUL_CUT * sum(doubtful)
        )


def _is_change(one: int | np.ndarray, other: int | np.ndarray) -> np.ndarray:
    return np.asarray((one != other) & (one != NO_CHANNEL) & (other != NO_CHANNEL))


def _starting_option(options: Options, wanted: Choice | None) -> int:
    if wanted is not None:
        is_wanted = (options.cut == wanted.cut) & (options.channel == wanted.channel)
        if is_wanted.any():
            return int(is_wanted.argmax())
    # The safest has the least variance, if each earlier layer is off by 1 nm; doubtful ones last.
    squares = (options.by_earlier**2).sum(axis=1) + (options.by_shared**2).sum(axis=1)
    return int(np.lexsort((squares + options.sigma_nm**2, options.is_doubtful))[0])
