"""The signal of given layers on one chip: where its turning points lie, and its value anywhere."""

import math

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import kernel, step
from thinfilm_core.monitoring.chip import Chip, Optics, begin_run, bring_up_to, quarter_wave_nm
from thinfilm_core.monitoring.cuts import JUST_STARTED_NM, leg_end, read

# Places in a layer. The turning points are the first, the last two before the stop, and the next
# one after it. `START` stands in for any that the layer lacks.
START, FIRST, BEFORE_LAST, LAST, STOP, NEXT = PLACES = range(6)
# After a quarter wave, a layer starts at a turning point, give or take rounding. One that is
# reached within this share of the next leg's height is therefore not counted.
_NEGLIGIBLE_LEG = 1e-3
_LOOK_AHEAD = 2.0  # quarter waves past the stop, for `NEXT`


@step
def _carry(optics: Optics, chip: Chip, channel: int, films: Ints, made: Floats, now: int) -> None:
    bring_up_to(optics, chip, channel, films, made, 0, now)


@kernel
def find_places(
    optics: Optics,
    chip: Chip,
    films: Ints,
    aimed_nm: Floats,
    no_errors: Floats,
    hysteresis: float,
    place_nm: Floats,
    turning_points: Ints,
    direction: Floats,
) -> None:
    """Fill the last three, for layers [step] that are made exactly, on a chip that starts fresh.

    place_nm [step, channel, place]; `NEXT` is NaN if the signal does not turn again.
    turning_points, direction [step, channel]: as in a `Sheet`.
    """
    begin_run(optics, chip, no_errors, 0.0)
    for channel in range(len(optics.leaving)):
        for now in range(len(films)):
            _carry(optics, chip, channel, films, aimed_nm, now)
            film, stop_nm, place = films[now], aimed_nm[now], place_nm[now, channel]
            limit_nm = stop_nm + _LOOK_AHEAD * quarter_wave_nm(chip, channel, film)
            start, slope = read(chip, channel, film, JUST_STARTED_NM)
            heading = math.copysign(1.0, slope)
            turn_nm, turn = leg_end(chip, channel, film, 0.0, heading, limit_nm)
            if turn_nm < stop_nm:
                next_nm, following = leg_end(chip, channel, film, turn_nm, -heading, limit_nm)
                if abs(turn - start) < max(hysteresis, _NEGLIGIBLE_LEG * abs(following - turn)):
                    turn_nm, heading = next_nm, -heading
            direction[now, channel], count = heading, 0
            place[START] = place[BEFORE_LAST] = place[LAST] = 0.0
            place[FIRST] = turn_nm if turn_nm < stop_nm else 0.0
            while turn_nm < stop_nm:
                place[BEFORE_LAST], place[LAST] = place[LAST], turn_nm
                count, heading = count + 1, -heading
                turn_nm = leg_end(chip, channel, film, turn_nm, heading, limit_nm)[0]
            place[STOP], place[NEXT] = stop_nm, turn_nm if turn_nm < limit_nm else np.nan
            turning_points[now, channel] = count


@kernel
def read_places(
    optics: Optics,
    chip: Chip,
    films: Ints,
    made_nm: Floats,
    n_errors: Floats,
    wavelength_error_nm: float,
    place_nm: Floats,
    level: Floats,
    slope: Floats,
) -> None:
    """Fill the last two: the signal at any `place_nm` in the last of these layers [step].

    All three are [step, channel, place], for as many of the last steps as they have room for.
    """
    begin_run(optics, chip, n_errors, wavelength_error_nm)
    steps, channels, places = place_nm.shape
    for channel in range(channels):
        for row in range(steps):
            now = len(films) - steps + row
            _carry(optics, chip, channel, films, made_nm, now)
            for place in range(places):
                at = row, channel, place
                level[at], slope[at] = read(chip, channel, films[now], place_nm[at])
