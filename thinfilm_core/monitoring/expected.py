"""The signal that a design is expected to give on one chip, in every channel at once."""

from functools import cached_property

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.monitoring.chip import Optics, chip_for
from thinfilm_core.monitoring.landmarks import (
    BEFORE_LAST,
    FIRST,
    LAST,
    NEXT,
    PLACES,
    START,
    STOP,
    find_places,
    read_places,
)
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.specification.goals import Bools

# What an operator trusts.
LEAST_SWING = 0.04
SMALL_SWING = f"swing under {100 * LEAST_SWING:g} points"
_LEAST_SHARE_OF_LEG = 0.1  # between the stop and either end of its leg
_LEAST_FIRST_LEG = 0.005  # a lower one may be gone in a run, and its turning point with it
MOST_OFF_TURNING_NM = 1.0  # between a turning cut and the design's thickness
_OPAQUE = 1e-4  # the light that is left after the chip's layers have absorbed theirs


class Expected:
    """For the `steps` that share a chip. Unless stated, arrays are [step of those, channel].

    place_nm, level, slope [step, channel, place]: see `landmarks` for the places.
    turning_points, direction: as in a `Sheet`, for a level or a swing cut.
    """

    def __init__(self, setup: Setup, optics: Optics, steps: range) -> None:
        self.optics, self._chip = optics, chip_for(optics)
        self.films = setup.films[steps.start : steps.stop]
        self.aimed_nm = setup.aimed_nm[steps.start : steps.stop]
        self._no_errors = np.zeros(len(optics.n_ik))
        shape = len(steps), len(optics.leaving)
        self.place_nm = np.empty((*shape, len(PLACES)))
        self.turning_points, self.direction = np.empty(shape, np.int64), np.empty(shape)
        find_places(
            optics,
            self._chip,
            self.films,
            self.aimed_nm,
            self._no_errors,
            setup.hysteresis,
            self.place_nm,
            self.turning_points,
            self.direction,
        )
        self.turns_again = ~np.isnan(self.place_nm[..., NEXT])
        twice_the_layer = 2 * self.place_nm[..., STOP]
        self.place_nm[..., NEXT][~self.turns_again] = twice_the_layer[~self.turns_again]
        self.level, self.slope = self.read(self.place_nm)

    def read(
        self,
        place_nm: Floats,
        made_nm: Floats | None = None,
        n_errors: Floats | None = None,
        wavelength_error_nm: float = 0.0,
    ) -> tuple[Floats, Floats]:
        """Level and slope at `place_nm` [step, channel, any], which may lack the first steps.

        Without the other arguments, there are no errors.
        """
        level, slope = np.empty(place_nm.shape), np.empty(place_nm.shape)
        read_places(
            self.optics,
            self._chip,
            self.films,
            self.aimed_nm if made_nm is None else made_nm,
            self._no_errors if n_errors is None else n_errors,
            wavelength_error_nm,
            np.ascontiguousarray(place_nm),
            level,
            slope,
        )
        return level, slope

    @cached_property
    def swing(self) -> Floats:
        """From the lowest level in the layer to the highest."""
        return np.asarray(np.ptp(self.level[..., : STOP + 1], axis=-1))

    @cached_property
    def fraction(self) -> Floats:
        """As in a `Sheet`."""
        last, stop = self.level[..., LAST], self.level[..., STOP]
        span = np.where(self.turning_points > 0, self.level[..., BEFORE_LAST], 0.0) - last
        return np.asarray((stop - last) / np.where(span == 0, np.inf, span))

    @cached_property
    def turns_after_stop(self) -> Bools:
        """Whether the turning point that is nearest to the design's thickness lies beyond it."""
        last, stop, following = (self.place_nm[..., place] for place in (LAST, STOP, NEXT))
        is_nearer = (self.turning_points == 0) | (following - stop < stop - last)
        return np.asarray(self.turns_again & is_nearer)

    @cached_property
    def turning_nm(self) -> Floats:
        """Where a turning cut stops; NaN if the signal never turns."""
        last = np.where(self.turning_points > 0, self.place_nm[..., LAST], np.nan)
        return np.where(self.turns_after_stop, self.place_nm[..., NEXT], last)

    @cached_property
    def is_opaque(self) -> Bools:
        """Whether the chip's layers absorb all the light by the end of the step."""
        optics = self.optics
        k_per_nm = (optics.n_ik.imag / optics.wavelength_nm).min(axis=-1)[self.films]
        kept = np.exp(-4 * np.pi * np.cumsum(k_per_nm * self.aimed_nm[:, None], axis=0))
        return np.asarray((kept < _OPAQUE) & (not optics.reflects))

    def doubts(self, is_turning_cut: bool) -> dict[str, Bools]:
        """Where an operator would not trust a cut at one wavelength, under each reason."""
        start, first, last, stop, following = (
            self.level[..., place] for place in (START, FIRST, LAST, STOP, NEXT)
        )
        has_turned = self.turning_points > 0
        doubts = {
            SMALL_SWING: self.swing < LEAST_SWING,
            "turning point just after the start": has_turned
            & (np.abs(first - start) < _LEAST_FIRST_LEG),
        }
        if is_turning_cut:
            is_near = np.abs(self.turning_nm - self.aimed_nm[:, None]) <= MOST_OFF_TURNING_NM
            return doubts | {"turning point away from the design's thickness": ~is_near}
        least = _LEAST_SHARE_OF_LEG * np.abs(following - last)
        just_after = has_turned & (np.abs(stop - last) < least)
        just_before = self.turns_again & (np.abs(following - stop) < least)
        return doubts | {"stop near a turning point": just_after | just_before}
