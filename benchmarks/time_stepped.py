"""An optical monitor, simulated the plain way: a reading after every small step of thickness.

It is the reference for the product's cuts, in the tests and in the benchmark, so it shares no code
with them. Each reading multiplies all the chip's characteristic matrices anew, and the monitor
finds its own run sheet by watching a run without errors. Indices are n - ik here, as in Macleod.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from thinfilm_core import Layer, Material, Monitor, Step

_SLIT = np.linspace(-1, 1, 21)[1:-1]  # in bandwidths
_BAND_SLIT = np.array([-1, 1]) / 6**0.5  # the triangle's own spread, for a broadband reading
_CHIP_NM = 1e6


class Errors(NamedTuple):
    """Of one run. The sequences are [step]."""

    n_errors: dict[Material, float]  # shares of n
    gain: float
    wavelength_nm: float
    noise: Sequence[Sequence[float]]  # on the stop, and on the last two landmarks
    cut_nm: Sequence[float]
    by_quartz_nm: Sequence[float]


class Told(NamedTuple):
    """One line of the run sheet."""

    rising: bool
    turning_points: int
    stop: np.ndarray  # the level, or the spectrum
    fraction: float


class Machine:
    """`layers` and `steps` are in the order of deposition."""

    def __init__(
        self,
        layers: Sequence[Layer],
        steps: Sequence[Step],
        monitor: Monitor,
        chip: Material,
        step_nm: float = 0.25,
    ) -> None:
        self.layers, self.steps, self.monitor, self.chip = layers, steps, monitor, chip
        self.step_nm, self.hysteresis = step_nm, 0.03 * monitor.noise_percent
        start_nm, end_nm = monitor.range_nm or (400, 900)
        self.band_nm = np.linspace(start_nm, end_nm, 126)
        self.exact = Errors({}, 1.0, 0.0, [], [], [layer.thickness_nm for layer in layers])
        self.sheet = [self._told(now) for now in range(len(layers))]

    def run(self, errors: Errors) -> list[float]:
        """The thicknesses. If the run is lost, they end before that step."""
        made: list[float] = []
        for now, step in enumerate(self.steps):
            if step.cut == "quartz":
                made.append(errors.by_quartz_nm[now])
                continue
            cut = self._broadband if step.cut == "broadband" else self._one_wavelength
            thickness = cut(now, made, errors)
            off_nm = np.inf if thickness is None else abs(thickness - self.layers[now].thickness_nm)
            if thickness is None or off_nm > self._quarter_wave(now):
                break
            made.append(max(thickness + errors.cut_nm[now], 0))
        return made

    def reading(self, now: int, made: Sequence[float], errors: Errors) -> np.ndarray:
        """[wavelength], without noise. `made` ends with the layer that is growing."""
        step = self.steps[now]
        centres = self.band_nm if step.cut == "broadband" else np.array([step.wavelength_nm])
        slit = _BAND_SLIT if step.cut == "broadband" else _SLIT
        nm = centres[:, None] + self.monitor.bandwidth_nm * slit + errors.wavelength_nm
        matrix = np.broadcast_to(np.eye(2, dtype=complex), (*nm.shape, 2, 2))
        for layer, own, thickness in zip(self.layers, self.steps, made, strict=False):
            if own.chip == step.chip:
                n = layer.material.index(nm).conj()
                n = n + n.real * errors.n_errors.get(layer.material, 0)
                cos, sin = (f(2 * np.pi * n * thickness / nm) for f in (np.cos, np.sin))
                film = np.stack([cos, 1j * sin / n, 1j * sin * n, cos], -1)
                matrix = film.reshape(matrix.shape) @ matrix
        glass = self.chip.index(nm).conj()
        (m11, m12), (m21, m22) = np.moveaxis(matrix, (-2, -1), (0, 1))
        b, c = m11 + m12 * glass, m21 + m22 * glass
        if (glass.imag < -1).all():
            signal = abs((b - c) / (b + c)) ** 2
        else:
            inside = abs((glass * (m22 + m12) - (m21 + m11)) / (b + c)) ** 2
            back = abs((glass - 1) / (glass + 1)) ** 2
            kept = np.exp(4 * np.pi * glass.imag * _CHIP_NM / nm)
            signal = 4 * glass.real / abs(b + c) ** 2 * kept * (1 - back)
            signal /= 1 - inside * back * kept**2
        return np.asarray(errors.gain * np.average(signal, axis=1, weights=1 - abs(slit)))

    def _quarter_wave(self, now: int) -> float:
        nm = self.steps[now].wavelength_nm or self.band_nm[0]
        return float(nm / 4 / abs(self.layers[now].material.index(nm)))

    def _readings(
        self, now: int, made: Sequence[float], errors: Errors
    ) -> Iterator[tuple[float, np.ndarray]]:
        """As the layer grows, until a quarter wave past its aim."""
        end_nm = self.layers[now].thickness_nm + self._quarter_wave(now)
        for thickness in np.arange(0, end_nm, self.step_nm).tolist():
            yield thickness, self.reading(now, [*made, thickness], errors)

    def _told(self, now: int) -> Told:
        step, aimed = self.steps[now], self.exact.by_quartz_nm[: now + 1]
        if step.cut == "quartz":
            return Told(True, 0, np.empty(0), 0.0)
        stop = self.reading(now, aimed, self.exact)
        if step.cut == "broadband":
            return Told(True, 0, stop, 0.0)
        nm, signal = map(np.array, zip(*self._readings(now, aimed[:-1], self.exact), strict=True))
        signal, rises = signal[:, 0], np.diff(signal[:, 0]) > 0
        turns = (np.flatnonzero(rises[1:] != rises[:-1]) + 1).tolist()
        rising = bool(rises[0])
        if turns and abs(signal[turns[0]] - signal[0]) < max(
            self.hysteresis, 1e-3 * np.ptp(signal)
        ):
            rising, turns = not rising, turns[1:]
        if step.cut == "turning":
            return Told(rising, int(np.argmin(abs(nm[turns] - aimed[-1]))) + 1, stop, 0.0)
        landmarks = [0.0, signal[0], *(signal[i] for i in turns if nm[i] < aimed[-1])]
        fraction = (stop[0] - landmarks[-1]) / (landmarks[-2] - landmarks[-1])
        return Told(rising, len(landmarks) - 2, stop, float(fraction))

    def _one_wavelength(self, now: int, made: Sequence[float], errors: Errors) -> float | None:
        """Signs are turned so that each leg rises."""
        cut, told, noise = self.steps[now].cut, self.sheet[now], errors.noise[now]
        readings = ((nm, float(own[0])) for nm, own in self._readings(now, made, errors))
        _, before = next(readings)
        sign, landmarks = 1 if told.rising else -1, [0.0, before]
        foot = top = sign * before  # of the leg so far
        for nm, level in readings:
            to_see = told.turning_points + 2 - len(landmarks)
            if to_see:
                if top - foot < self.hysteresis and sign * level < foot:
                    foot = top = sign * level
                top = max(top, sign * level)
                comeback = abs(noise[0]) if cut == "turning" and to_see == 1 else self.hysteresis
                if top - foot >= self.hysteresis and top - sign * level > comeback:
                    if cut == "turning" and to_see == 1:
                        return nm - self.step_nm / 2
                    landmarks.append(sign * top)
                    sign, foot, top, to_see = -sign, -top, -sign * level, to_see - 1
            if not to_see:
                stop = told.stop[0]
                if cut == "swing":
                    last = landmarks[-1] + noise[1]
                    before_last = landmarks[-2] + noise[2] * (len(landmarks) > 2)
                    stop = last + told.fraction * (before_last - last)
                stop -= noise[0]
                foot = min(foot, sign * level)
                if foot <= sign * stop <= sign * level:
                    return nm - self.step_nm * min((level - stop) / (level - before), 1)
            before = level
        return None

    def _broadband(self, now: int, made: Sequence[float], errors: Errors) -> float | None:
        """At the lowest misfit near the aim. Each channel has noise of its own."""
        random = np.random.default_rng(abs(hash(errors.noise[now][0])))
        noise = random.normal(0, self.monitor.noise_percent / 100, len(self.band_nm))
        misfits = []
        for nm, spectrum in self._readings(now, made, errors):
            misfits.append(float(((spectrum + noise - self.sheet[now].stop) ** 2).sum()))
            is_near = nm > self.layers[now].thickness_nm - self._quarter_wave(now) / 2
            if is_near and len(misfits) > 2 and misfits[-3] > misfits[-2] <= misfits[-1]:
                first, least, last = misfits[-3:]
                return nm - self.step_nm * (1 + (last - first) / (2 * (first - 2 * least + last)))
        return None
