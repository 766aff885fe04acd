"""Where the monitor ends one layer.

It knows the run sheet and its own readings, and nothing else of the run: not the thicknesses that
were made, nor the indices. No cut takes time steps. The signal is known in closed form, so its
turning points and its crossings of a level are roots.
"""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.monitoring.chip import Chip, quarter_wave_nm, signal

QUARTZ, LEVEL, TURNING, SWING, BROADBAND = range(5)  # as in `monitor.CUTS`
# What a cut returns in place of a thickness, if the run is lost. A cut that comes a whole leg too
# soon is miscounted too; one that would come that much too late never triggers.
NEVER_TRIGGERS, MISCOUNTED = -1.0, -2.0
NOISE_OF_STOP, NOISE_OF_LAST, NOISE_BEFORE_LAST = range(3)  # the last axis of a run's noise

JUST_STARTED_NM = 1e-3  # on a bare chip the slope at 0 is 0, so the direction is taken here
_LOOKS_PER_QUARTER_WAVE = 3  # one finds every turning point of a clear film; an absorber needs more
_ROOT_TOLERANCE_NM, _MOST_ROOT_STEPS = 1e-5, 60
_LEVEL_ROUNDING = 1e-12
_OF_LEVEL, _OF_SLOPE = range(2)  # as `signal` returns them
_SHORTEST_CHANNEL = 0
_MATCH_TOLERANCE_NM, _MOST_MATCH_STEPS = 0.02, 20  # what is left after such a step is far smaller


class Sheet(NamedTuple):
    """What the monitor is told of each step. The arrays are [step], unless stated."""

    cut: Ints
    film: Ints
    aimed_nm: Floats
    first_on_chip: Ints  # the step at which its chip was fresh
    # For a cut at one wavelength:
    channel: Ints
    direction: Floats  # +1 if the signal rises at first, and -1 if it falls
    turning_points: Ints  # before the stop; a turning cut stops at the last of them
    stop_level: Floats
    fraction: Floats  # of a swing cut: stop = last + fraction (before last - last), of landmarks
    hysteresis: float  # a turning point is recognised once the signal has come back by this much
    # For a broadband cut:
    stop_spectrum: Floats  # [step, channel]


@step
def read(chip: Chip, channel: int, film: int, thickness_nm: float) -> tuple[float, float]:
    """`signal`, compiled only once for all its callers."""
    return signal(chip, channel, film, thickness_nm)


@step
def _root(
    chip: Chip, channel: int, film: int, of: np.int64, value: float, low_nm: float, high_nm: float
) -> float:
    """The thickness between these two at which the level, or the slope, has this `value`.

    By false position, with the Illinois rule: an end that stays has its offset halved.
    """
    old_nm, old_offset = low_nm, read(chip, channel, film, low_nm)[of] - value
    new_nm, new_offset = high_nm, read(chip, channel, film, high_nm)[of] - value
    if old_offset * new_offset >= 0:  # the root is at an end, to rounding
        return low_nm if abs(old_offset) < abs(new_offset) else high_nm
    for _ in range(_MOST_ROOT_STEPS):
        change_nm = new_offset * (old_nm - new_nm) / (new_offset - old_offset)
        offset = read(chip, channel, film, new_nm + change_nm)[of] - value
        if offset * new_offset < 0:
            old_nm, old_offset = new_nm, new_offset
        else:
            old_offset /= 2
        new_nm, new_offset = new_nm + change_nm, offset
        if abs(change_nm) < _ROOT_TOLERANCE_NM or not new_offset:
            break
    return float(new_nm)


@step
def leg_end(
    chip: Chip, channel: int, film: int, from_nm: float, direction: float, thickest_nm: float
) -> tuple[float, float]:
    """The thickness and the level at which the signal stops going in this `direction`.

    The thickness is `thickest_nm` if that comes first.
    """
    stride_nm = quarter_wave_nm(chip, channel, film) / _LOOKS_PER_QUARTER_WAVE
    end_nm = from_nm + JUST_STARTED_NM
    while end_nm < thickest_nm:
        before_nm, end_nm = end_nm, min(end_nm + stride_nm, thickest_nm)
        if direction * read(chip, channel, film, end_nm)[_OF_SLOPE] < 0:
            end_nm = _root(chip, channel, film, np.int64(_OF_SLOPE), 0.0, before_nm, end_nm)
            break
    return end_nm, read(chip, channel, film, end_nm)[_OF_LEVEL]


@step
def cut_at_one_wavelength(chip: Chip, sheet: Sheet, now: int, gain: float, noise: Floats) -> float:
    """The thickness at which the step at position `now` is cut, or why the run is lost.

    A reading is `gain` times the true level, plus `noise` [3]. Levels in here are true ones.
    """
    cut, channel, film = sheet.cut[now], sheet.channel[now], sheet.film[now]
    direction, hysteresis = sheet.direction[now], sheet.hysteresis / gain
    # A cut that is further off than this belongs to another leg than the sheet means.
    window_nm = quarter_wave_nm(chip, channel, film)
    thickest_nm = sheet.aimed_nm[now] + window_nm

    # A swing cut's *landmarks* are the levels at the last two turning points. Where the layer has
    # fewer, its start stands in for one, and the level 0 for another.
    before_last_level, last_level = 0.0, read(chip, channel, film, 0.0)[_OF_LEVEL]
    leg_start_nm, leg_start_level = 0.0, last_level
    if direction * read(chip, channel, film, JUST_STARTED_NM)[_OF_SLOPE] < 0:
        # Earlier errors have put a turning point ahead of the sheet's first leg. It is not of the
        # kind that the monitor waits for, so it does not count.
        leg_start_nm, leg_start_level = leg_end(chip, channel, film, 0.0, -direction, thickest_nm)
    for _ in range(sheet.turning_points[now]):
        turn_nm, turn_level = leg_end(chip, channel, film, leg_start_nm, direction, thickest_nm)
        if turn_nm >= thickest_nm or abs(turn_level - leg_start_level) < hysteresis:
            return MISCOUNTED
        before_last_level, last_level = last_level, turn_level
        leg_start_nm, leg_start_level, direction = turn_nm, turn_level, -direction

    if cut == TURNING:  # it is seen to have turned only once it has come back by the noise
        stop_level = leg_start_level + direction * abs(noise[NOISE_OF_STOP]) / gain
    elif cut == LEVEL:
        stop_level = (sheet.stop_level[now] - noise[NOISE_OF_STOP]) / gain
    else:
        last_level += noise[NOISE_OF_LAST] / gain
        before_last_level += noise[NOISE_BEFORE_LAST] / gain if sheet.turning_points[now] else 0.0
        swing = before_last_level - last_level
        stop_level = last_level + sheet.fraction[now] * swing - noise[NOISE_OF_STOP] / gain
    to_go = direction * (stop_level - leg_start_level)
    if to_go < -_LEVEL_ROUNDING:
        return NEVER_TRIGGERS  # the leg begins beyond the level
    if cut != TURNING and sheet.turning_points[now] and to_go < hysteresis:
        # No sooner than the turning point is recognised.
        stop_level = leg_start_level + direction * hysteresis

    end_nm, end_level = leg_end(chip, channel, film, leg_start_nm, direction, thickest_nm)
    if direction * (stop_level - end_level) > _LEVEL_ROUNDING:
        return NEVER_TRIGGERS  # the signal turns back short of the level
    cut_nm = _root(chip, channel, film, np.int64(_OF_LEVEL), stop_level, leg_start_nm, end_nm)
    return cut_nm if cut_nm > sheet.aimed_nm[now] - window_nm else MISCOUNTED


@inline
def cut_by_spectrum(chip: Chip, sheet: Sheet, now: int, gain: float, noise: float) -> float:
    """The thickness at which the readings best match the sheet's spectrum, or `NEVER_TRIGGERS`.

    Newton's method, from the aimed thickness, finds where the misfit is least:

        gradient = Σ (gain · level - expected + the channel's noise) · slope = 0.

    The channels' noises are independent, so their part of that sum is one normal number, `noise`,
    times the root of Σ slope². The cut must lie within a quarter wave of its aim.
    """
    film, aimed_nm = sheet.film[now], sheet.aimed_nm[now]
    window_nm = quarter_wave_nm(chip, _SHORTEST_CHANNEL, film)
    cut_nm, earlier_nm, earlier_gradient = aimed_nm, aimed_nm, 0.0
    for attempt in range(_MOST_MATCH_STEPS):
        gradient = squared_slopes = 0.0
        for channel in range(len(chip.first_step)):
            level, slope = signal(chip, channel, film, cut_nm)
            gradient += (gain * level - sheet.stop_spectrum[now, channel]) * slope
            squared_slopes += slope**2
        gradient += noise * math.sqrt(squared_slopes)
        # The gradient's own slope is gain · Σ slope² if the match is good. From the second attempt
        # on it is known from the last two, which also holds for a poor match.
        secant = (gradient - earlier_gradient) / (cut_nm - earlier_nm) if attempt else 0.0
        change_nm = -gradient / (secant if secant > 0 else gain * squared_slopes)
        earlier_nm, earlier_gradient = cut_nm, gradient
        cut_nm += min(max(change_nm, -window_nm / 4), window_nm / 4)
        if not abs(cut_nm - aimed_nm) < window_nm:
            break
        if abs(change_nm) < _MATCH_TOLERANCE_NM:
            return max(float(cut_nm), 0.0)
    return NEVER_TRIGGERS
