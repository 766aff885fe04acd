"""Every way to cut each layer, with its thickness error to first order.

That error has three parts: multiples of the errors of the earlier layers on its chip, multiples of
the *shared* draws, which hold for a whole run, and an error of its own. A *draw* is an independent
normal number. A *cause* is either an earlier layer's error or a shared draw.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError
from thinfilm_core.monitor import CUTS, ONE_WAVELENGTH_CUTS, Cut
from thinfilm_core.monitoring.expected import LEAST_SWING, Expected
from thinfilm_core.monitoring.landmarks import BEFORE_LAST, FIRST, LAST, NEXT, STOP
from thinfilm_core.monitoring.programme import BAND_NODES, opaque_chip
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.specification.goals import Bools

NO_CHANNEL = -1
_NUDGE_NM, _NUDGE_OF_N = 1e-3, 1e-6  # for derivatives
_FLATTEST = 1e-9  # of a slope per nm, or a curvature; so that no error is infinite
# A turning cut is late by sqrt(2 |noise| / curvature). These are the mean and the deviation of the
# square root of a normal number's size.
_MEAN_LATENESS, _LATENESS_SPREAD = 0.822, 0.349
_MOST_ROOM_NM = 15.0  # a third of the shortest quarter wave: so far, an optical cut is about linear
_MOST_QUARTER_WAVE_CHANNELS = 4
_CHIPS_KEPT = 64


class Shared(NamedTuple):
    """Where each kind lies among a run's shared draws, which all have a deviation of 1."""

    n: slice  # these three are [film]
    systematic_percent: slice
    systematic_nm: slice
    gain: int
    wavelength: int
    bias: int  # always 1, for what is the same in every run; it is counted like a draw
    size: int

    @classmethod
    def of(cls, films: int) -> "Shared":
        by_film = (slice(kind * films, (kind + 1) * films) for kind in range(3))
        return cls(*by_film, *range(3 * films, 3 * films + 4))  # type: ignore[arg-type]


class Options(NamedTuple):
    """For one step on a given chip. The arrays are [option], unless stated."""

    cut: Ints  # its position in `CUTS`
    channel: Ints  # in `Menu.channels_nm`, or `NO_CHANNEL`
    by_earlier: Floats  # [option, earlier step on the chip]: nm per nm of that one's error
    by_shared: Floats  # [option, shared draw]: nm
    sigma_nm: Floats  # the standard deviation of its own error
    room_nm: Floats  # an error of this size may lose the run
    is_doubtful: Bools


class _Nudged(NamedTuple):
    """How the signal follows each cause: the chip's steps, and then the shared draws.

    Each is [step, channel, cause].
    """

    before_last: Floats  # the level at these three places
    last: Floats
    stop: Floats
    turning_slope: Floats  # and the slope at the turning point that is nearest the stop


class _Cuts(NamedTuple):
    """One kind of cut, for all of a chip's steps. The arrays are [step, channel], unless stated."""

    by_cause: Floats  # [step, channel, cause]: nm
    sigma_nm: Floats
    room_nm: Floats
    is_possible: Bools
    is_doubtful: Bools


class Menu:
    """The options of one design, for any chip."""

    def __init__(self, setup: Setup, errors: CoaterErrors) -> None:
        self.setup, self.errors, self.monitor = setup, errors, setup.monitor
        self.shared = Shared.of(len(setup.stack.films))
        band_nm = setup.band_nm
        self._watched = len(band_nm)  # a broadband cut has the first so many channels
        rounded_nm = np.clip(band_nm.round(1), band_nm[0], band_nm[-1])  # for the operator to set
        self.quarter_wave_nm = _quarter_wave_nm(setup)
        self.channels_nm = np.append(rounded_nm, self.quarter_wave_nm)
        self._optics = setup.optics(self.channels_nm, BAND_NODES)
        self.on_chip = lru_cache(_CHIPS_KEPT)(self._on_chip)

    def _on_chip(self, steps: range) -> list[Options]:
        """For each of these steps, if they share a chip.

        Where quartz may be chosen, doubtful cuts are left out. Raises InputError if a step has no
        option at all.
        """
        expected = Expected(self.setup, self._optics, steps)
        nudged = self._nudged(expected)
        kinds = dict(self._kinds(expected, nudged))
        for_no_layer: dict[Cut, _Cuts] = {"quartz": self._quartz(expected)}
        return [
            self._options(kinds if self.setup.aimed_nm[step] else for_no_layer, row, step)
            for row, step in enumerate(steps)
        ]

    def _kinds(self, expected: Expected, nudged: _Nudged) -> Iterator[tuple[Cut, _Cuts]]:
        for cut in self.monitor.cuts:
            if cut == "quartz":
                yield cut, self._quartz(expected)
            elif cut == "turning":
                yield cut, self._turning(expected, nudged)
            elif cut != "broadband":
                yield cut, self._to_a_level(expected, nudged, is_swing=cut == "swing")
            elif self._watched > 1:
                yield cut, self._broadband(expected, nudged)

    def _options(self, kinds: dict[Cut, _Cuts], row: int, step: int) -> Options:
        parts = []
        for cut, own in kinds.items():
            is_offered = own.is_possible[row] & ~(own.is_doubtful[row] & ("quartz" in kinds))
            channels = np.flatnonzero(is_offered)
            by_cause = own.by_cause[row, channels]
            parts.append(
                Options(
                    np.full(len(channels), CUTS.index(cut)),
                    channels if cut in ONE_WAVELENGTH_CUTS else np.full(len(channels), NO_CHANNEL),
                    by_cause[:, :row],
                    by_cause[:, -self.shared.size :],
                    own.sigma_nm[row, channels],
                    own.room_nm[row, channels],
                    own.is_doubtful[row, channels],
                )
            )
        options = Options._make(map(np.concatenate, zip(*parts, strict=True)))
        if not len(options.cut):
            reason = opaque_chip("at the monitor's wavelengths")
            if self.monitor.method == "turning" and not self._absorbs_all(step):
                reason = "Its signal has no turning point. Cut this layer another way."
            raise InputError(f"{self.setup.name_of(step)}: {reason}")
        return options

    def _absorbs_all(self, step: int) -> bool:
        return bool(Expected(self.setup, self._optics, range(step, step + 1)).is_opaque.all())

    def _nudged(self, expected: Expected) -> _Nudged:
        """By finite differences. A turning point's level does not follow its own shift."""
        steps, shared, monitor = len(expected.films), self.shared, self.monitor
        turning_nm = np.nan_to_num(expected.turning_nm)[..., None]
        place_nm = np.dstack([expected.place_nm[..., [BEFORE_LAST, LAST, STOP]], turning_nm])

        def read(first: int = 0, **errors: Floats | float) -> Floats:
            """[4, step from `first` on, channel]: in the order of `_Nudged`."""
            level, slope = expected.read(place_nm[first:], **errors)  # type: ignore[arg-type]
            return np.array([level[..., 0], level[..., 1], level[..., 2], slope[..., 3]])

        exact = read()
        by_cause = np.zeros((*exact.shape, steps + shared.size))
        for earlier in range(steps - 1):
            made_nm = expected.aimed_nm + _NUDGE_NM * (np.arange(steps) == earlier)
            change = read(earlier + 1, made_nm=made_nm) - exact[:, earlier + 1 :]
            by_cause[:, earlier + 1 :, :, earlier] = change / _NUDGE_NM
        by_shared = by_cause[..., steps:]
        for film in np.unique(expected.films).tolist():
            n_errors = _NUDGE_OF_N * (np.arange(len(self._optics.n_ik)) == film)
            per_share = (read(n_errors=n_errors) - exact) / _NUDGE_OF_N
            by_shared[..., shared.n.start + film] = per_share * self.errors.index_percent / 100
        per_nm = (read(wavelength_error_nm=_NUDGE_NM) - exact) / _NUDGE_NM
        by_shared[..., shared.wavelength] = per_nm * monitor.wavelength_error_nm
        by_shared[..., shared.gain] = exact * monitor.gain_percent / 100
        return _Nudged(*by_cause)

    def _quartz(self, expected: Expected) -> _Cuts:
        errors, shared, aimed_nm = self.errors, self.shared, expected.aimed_nm
        steps = len(aimed_nm)
        by_cause = np.zeros((steps, 1, steps + shared.size))
        by_shared, every = by_cause[:, 0, steps:], np.arange(steps)
        by_shared[every, shared.systematic_percent.start + expected.films] = (
            errors.systematic_percent / 100 * aimed_nm
        )
        by_shared[every, shared.systematic_nm.start + expected.films] = errors.systematic_nm
        sigma_nm = np.hypot(errors.random_nm, errors.random_percent / 100 * aimed_nm)[:, None]
        always = np.ones((steps, 1), bool)
        return _Cuts(by_cause, sigma_nm, np.full((steps, 1), np.inf), always, ~always)

    def _to_a_level(self, expected: Expected, nudged: _Nudged, is_swing: bool) -> _Cuts:
        """The cut moves until the signal's slope makes up for its distance from the level."""
        level, has_turned = expected.level, expected.turning_points > 0
        slope = _not_flat(expected.slope[..., STOP])
        distance, noises = nudged.stop, np.ones(slope.shape)
        if is_swing:  # the level is a weighted mean of two readings, so it moves with them
            of_last, of_before_last = 1 - expected.fraction, expected.fraction * has_turned
            distance = distance - of_last[..., None] * nudged.last
            distance -= of_before_last[..., None] * nudged.before_last
            noises = np.sqrt(1 + of_last**2 + of_before_last**2)
        to_next = np.where(expected.turns_again, level[..., NEXT] - level[..., STOP], np.inf)
        to_either_end = np.minimum(np.abs(to_next), np.abs(level[..., STOP] - level[..., LAST]))
        return _Cuts(
            by_cause=-distance / slope[..., None],
            sigma_nm=np.hypot(self.monitor.cut_nm, self._noise * noises / slope),
            room_nm=np.minimum(to_either_end / np.abs(slope), _room_at_the_start_nm(expected)),
            is_possible=~expected.is_opaque,
            is_doubtful=np.any([*expected.doubts(is_turning_cut=False).values()], axis=0),
        )

    def _turning(self, expected: Expected, nudged: _Nudged) -> _Cuts:
        """The cut moves until the signal's curvature makes up for its slope."""
        at_nm = np.nan_to_num(expected.turning_nm)
        slopes = expected.read(at_nm[..., None] + [0, _NUDGE_NM])[1]
        curvature = _not_flat((slopes[..., 1] - slopes[..., 0]) / _NUDGE_NM)
        late_nm = np.sqrt(2 * self._noise / np.abs(curvature))
        by_cause = -nudged.turning_slope / curvature[..., None]
        bias_nm = at_nm - expected.aimed_nm[:, None] + _MEAN_LATENESS * late_nm
        by_cause[..., len(at_nm) + self.shared.bias] = bias_nm
        return _Cuts(
            by_cause,
            sigma_nm=np.hypot(self.monitor.cut_nm, _LATENESS_SPREAD * late_nm),
            room_nm=np.minimum(at_nm, _room_at_the_start_nm(expected)),
            is_possible=~expected.is_opaque & ~np.isnan(expected.turning_nm),
            is_doubtful=np.any([*expected.doubts(is_turning_cut=True).values()], axis=0),
        )

    def _broadband(self, expected: Expected, nudged: _Nudged) -> _Cuts:
        """The least-squares thickness, which has one channel here."""
        slope = expected.slope[:, : self._watched, STOP]  # [step, channel]
        length = _not_flat(np.linalg.norm(slope, axis=1, keepdims=True))  # [step, 1]
        along = (slope / length)[:, None] @ nudged.stop[:, : self._watched]  # [step, 1, cause]
        return _Cuts(
            by_cause=-along / length[..., None],
            sigma_nm=np.hypot(self.monitor.cut_nm, self._noise / length),
            room_nm=np.full(length.shape, _MOST_ROOM_NM),
            is_possible=np.asarray(~expected.is_opaque.all(axis=1, keepdims=True)),
            is_doubtful=expected.swing.max(axis=1, keepdims=True) < LEAST_SWING,
        )

    @property
    def _noise(self) -> float:
        return self.monitor.noise_percent / 100


def _not_flat(rate: Floats) -> Floats:
    return np.asarray(np.copysign(np.maximum(np.abs(rate), _FLATTEST), rate))


def _room_at_the_start_nm(expected: Expected) -> Floats:
    """An error that uses up the way to the first turning point makes the monitor miscount."""
    first_nm = np.where(expected.turning_points > 0, expected.place_nm[..., FIRST], np.inf)
    return np.asarray(np.minimum(first_nm, _MOST_ROOM_NM))


def _quarter_wave_nm(setup: Setup) -> Floats:
    """The few wavelengths in range at which most layers are whole quarter waves, the best first.

    A turning cut is exact only there, and no even grid would hit them.
    """
    band_nm, found = setup.band_nm, []
    for layer in setup.layers if "turning" in setup.monitor.cuts and len(band_nm) > 1 else ():
        quarter_waves = 4 * layer.thickness_nm * layer.material.index(band_nm).real / band_nm
        whole = np.arange(max(np.ceil(quarter_waves.min()), 1), quarter_waves.max())
        order = np.argsort(quarter_waves)
        found += np.interp(whole, quarter_waves[order], band_nm[order]).round(1).tolist()
    wavelength_nm, layers = np.unique(found, return_counts=True)
    best = np.argsort(-layers, kind="stable")[:_MOST_QUARTER_WAVE_CHANNELS]
    is_common = layers[best] >= len(setup.layers) / _MOST_QUARTER_WAVE_CHANNELS
    return np.asarray(np.clip(wavelength_nm[best][is_common], band_nm[0], band_nm[-1]))
