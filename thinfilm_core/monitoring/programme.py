"""A plan, worked out for a design: all that the monitor is told, and all that it should show."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, check_kind, prefixed
from thinfilm_core.monitor import CUTS, USUAL_RANGE_NM, Plan, Step
from thinfilm_core.monitoring.chip import Optics
from thinfilm_core.monitoring.cuts import Sheet
from thinfilm_core.monitoring.expected import (
    LEAST_SWING,
    SMALL_SWING,
    Expected,
)
from thinfilm_core.monitoring.landmarks import LAST, NEXT, START, STOP
from thinfilm_core.monitoring.setup import Setup

# The slit gets the first of these counts of nodes that gives the stop levels as the last does.
_LINE_NODES, _LEVEL_TOLERANCE = (2, 4, 8, 16, 32), 5e-5
# A broadband match compares spectra that share the slit, so its exact shape matters little.
BAND_NODES = 2
_POINTS_PER_LEG, _MOST_POINTS = 12, 240  # of one step's drawn signal


class Shown(NamedTuple):
    """What the monitor should show in one step. A broadband cut has only its greatest `swing`."""

    start_level: float | None = None
    stop_level: float | None = None
    rises_at_first: bool | None = None
    turning_points: int | None = None
    swing: float | None = None
    fraction: float | None = None  # of a swing cut
    doubts: tuple[str, ...] = ()
    stop_nm: float | None = None  # of a turning cut, which may miss the design's thickness


class Programme:
    """`sheet`, `lines` and `band` are for `make_optical_cuts`. `shown` is [step].

    Raises InputError if the monitor could not follow the plan.
    """

    def __init__(self, setup: Setup, plan: Plan) -> None:
        check_kind("The plan", plan, Plan)
        self.setup, self.plan = setup, plan
        self._check_plan()
        self._line_nm = sorted({step.wavelength_nm for step in plan.steps if step.wavelength_nm})
        is_watched = any(step.cut == "broadband" for step in plan.steps)
        self.band = setup.optics(setup.watched_nm if is_watched else np.empty(0), BAND_NODES)
        self.lines = self._converged_lines()
        count = len(plan.steps)
        self.sheet = Sheet(
            cut=np.array([CUTS.index(step.cut) for step in plan.steps], np.int64),
            film=setup.films,
            aimed_nm=setup.aimed_nm,
            first_on_chip=np.array([own.start for own in self.chips() for _ in own], np.int64),
            channel=np.array([self._channel(step) for step in plan.steps], np.int64),
            direction=np.zeros(count),
            turning_points=np.zeros(count, np.int64),
            stop_level=np.zeros(count),
            fraction=np.zeros(count),
            stop_spectrum=np.zeros((count, len(self.band.leaving))),
            hysteresis=setup.hysteresis,
        )
        self.shown = [Shown()] * count
        for steps in self.chips() if plan.is_optical else ():
            lines, band = Expected(setup, self.lines, steps), Expected(setup, self.band, steps)
            for row, step in enumerate(steps):
                with prefixed(setup.name_of(step)):
                    if plan.steps[step].cut == "broadband":
                        self._enter_broadband(band, row, step)
                    elif plan.steps[step].wavelength_nm:
                        self._enter_one_wavelength(lines, row, step)

    def chips(self) -> Iterator[range]:
        """The steps of each."""
        for _, own in groupby(range(len(self.plan.steps)), lambda i: self.plan.steps[i].chip):
            steps = list(own)
            yield range(steps[0], steps[-1] + 1)

    def signals(self) -> list[tuple[Floats, Floats] | None]:
        """[step]: thicknesses in nm and the levels there, for drawing; None for a quartz cut."""
        signals: list[tuple[Floats, Floats] | None] = [None] * len(self.shown)
        for steps in self.chips() if self.plan.is_optical else ():
            for optics, is_band in ((self.lines, False), (self.band, True)):
                expected = Expected(self.setup, optics, steps)
                most_legs = expected.turning_points.max(initial=0) + 1
                shares = np.linspace(0, 1, min(_POINTS_PER_LEG * most_legs, _MOST_POINTS))
                stop_nm = [self.shown[i].stop_nm or self.setup.aimed_nm[i] for i in steps]
                by_step = np.outer(stop_nm, shares)[:, None]
                place_nm = np.repeat(by_step, len(optics.leaving), axis=1)  # [step, channel, point]
                levels = expected.read(place_nm)[0]
                for row, step in enumerate(steps):
                    own = self.plan.steps[step]
                    if is_band and own.cut == "broadband":
                        signals[step] = place_nm[row, 0], levels[row].mean(axis=0)
                    elif not is_band and own.wavelength_nm:
                        signals[step] = place_nm[row, 0], levels[row, self._channel(own)]
        return signals

    def _check_plan(self) -> None:
        setup, steps = self.setup, self.plan.steps
        setup.check_count(self.plan)
        if self.plan.is_optical:
            setup.check_size()
        for number, step in enumerate(steps):
            with prefixed(setup.name_of(number)):
                if step.cut != "quartz" and not setup.aimed_nm[number]:
                    raise InputError("The layer has no thickness. Remove it, or cut it by quartz.")
                if step.wavelength_nm:
                    setup.check_wavelength(step.wavelength_nm)

    def _channel(self, step: Step) -> int:
        return self._line_nm.index(step.wavelength_nm) if step.wavelength_nm else 0

    def _converged_lines(self) -> Optics:
        *coarser, finest = (self.setup.optics(np.array(self._line_nm), n) for n in _LINE_NODES)
        used = [
            (number, self._channel(step))
            for number, step in enumerate(self.plan.steps)
            if step.wavelength_nm
        ]
        if not used:
            return coarser[0]

        def stop_levels(optics: Optics) -> Floats:
            chips = [Expected(self.setup, optics, steps).level[..., STOP] for steps in self.chips()]
            return np.asarray(np.concatenate(chips)[tuple(np.transpose(used))])

        true = stop_levels(finest)
        will_do = (
            own
            for own in coarser
            if np.ptp([stop_levels(own), true], axis=0).max() < _LEVEL_TOLERANCE
        )
        return next(will_do, finest)

    def _enter_broadband(self, expected: Expected, row: int, step: int) -> None:
        if expected.is_opaque[row].all():
            raise InputError(opaque_chip("at all the monitor's wavelengths"))
        self.sheet.stop_spectrum[step] = expected.level[row, :, STOP]
        swing = float(expected.swing[row].max())
        self.shown[step] = Shown(swing=swing, doubts=(SMALL_SWING,) * (swing < LEAST_SWING))

    def _enter_one_wavelength(self, expected: Expected, row: int, step: int) -> None:
        own, sheet = self.plan.steps[step], self.sheet
        at, is_turning_cut = (row, sheet.channel[step]), own.cut == "turning"
        if expected.is_opaque[at]:
            raise InputError(opaque_chip(f"at {own.wavelength_nm:g} nm"))
        stop, turning_points = STOP, expected.turning_points[at]
        if is_turning_cut:
            if np.isnan(expected.turning_nm[at]):
                raise InputError(
                    f"The signal never turns at {own.wavelength_nm:g} nm. Choose another cut."
                )
            stop = NEXT if expected.turns_after_stop[at] else LAST
            turning_points += stop == NEXT
        sheet.direction[step], sheet.turning_points[step] = expected.direction[at], turning_points
        sheet.stop_level[step], sheet.fraction[step] = (
            expected.level[at][stop],
            expected.fraction[at],
        )
        doubts = [why for why, where in expected.doubts(is_turning_cut).items() if where[at]]
        shortest_nm, longest_nm = self.setup.monitor.range_nm or USUAL_RANGE_NM
        if not shortest_nm <= (own.wavelength_nm or 0) <= longest_nm:
            doubts.append("wavelength outside the monitor's range")
        self.shown[step] = Shown(
            start_level=float(expected.level[at][START]),
            stop_level=float(sheet.stop_level[step]),
            rises_at_first=bool(sheet.direction[step] > 0),
            turning_points=int(turning_points),
            swing=float(expected.swing[at]),
            fraction=float(sheet.fraction[step]) if own.cut == "swing" else None,
            doubts=tuple(doubts),
            stop_nm=float(expected.turning_nm[at]) if is_turning_cut else None,
        )


def opaque_chip(where: str) -> str:
    return (
        f"The witness chip's layers make it opaque {where}. Cut this layer by quartz, or change "
        "the chip before it."
    )
