"""A monitor, set up for one design: its witness chip, and the wavelengths that it can use."""

from functools import cached_property

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, prefixed
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import USUAL_RANGE_NM, Monitor, Plan
from thinfilm_core.monitoring.chip import Optics
from thinfilm_core.optics.slit import slit_rule
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.problem import Problem

_CHIP_MM = 1.0
_HYSTERESIS_IN_NOISES = 3.0  # so that noise alone is seldom taken for a turning point
_CLEAR = 0.01  # a chip that passes less than this on one crossing is opaque
# A metal absorbs so strongly from the red on; silicon does not.
_METAL_K, _METAL_FROM_NM = 1.0, 700.0
_BAND_CHANNELS, _CLOSEST_CHANNELS_NM = 126, 0.5  # every 4 nm over the usual range
_DISPERSION_SPAN = 1e-3  # of the wavelength, to either side


class Setup:
    """`layers`, `films` and `aimed_nm` are [step], without the layers that are `deposited`."""

    def __init__(self, stack: Stack, monitor: Monitor, deposited: int = 0) -> None:
        self.stack, self.monitor = stack, monitor
        self.deposited = min(deposited, len(stack.layers))
        self.layers: tuple[Layer, ...] = stack.layers[::-1][deposited:]
        self.films = stack_rows(stack)[1][::-1][deposited:].copy()  # positions in `stack.films`
        self.aimed_nm = stack.thicknesses_nm[::-1][deposited:].copy()
        self.chip = monitor.chip or stack.substrate
        self.reflects = _is_metal(self.chip)
        self.hysteresis = _HYSTERESIS_IN_NOISES * monitor.noise_percent / 100  # as in a `Sheet`
        self._materials = (*stack.films, self.chip)

    def step_number(self, step: int) -> int:
        """As the run sheet counts: from 1 on the substrate."""
        return self.deposited + step + 1

    def layer_number(self, step: int) -> int:
        """As the design counts: from 1 at the air."""
        return len(self.layers) - step

    def name_of(self, step: int) -> str:
        return f"Step {self.step_number(step)} (layer {self.layer_number(step)})"

    def check_count(self, plan: Plan) -> None:
        if len(plan.steps) != len(self.layers):
            raise InputError(
                f"The plan has {len(plan.steps)} steps, but the design has {len(self.layers)} "
                "layers to deposit. Use the plan of this design, or choose a new one."
            )

    def check_size(self) -> None:
        """For optical cuts."""
        if len(self.layers) > limits.DESIGN_LAYERS or self.aimed_nm.sum() > limits.MONITORED_NM:
            raise InputError(
                f"The coating has {len(self.layers):,} layers and {self.aimed_nm.sum():,.0f} nm. "
                f"Optical monitoring is simulated up to {limits.DESIGN_LAYERS} layers and "
                f"{limits.MONITORED_NM:,} nm, so cut it by quartz."
            )

    @cached_property
    def band_nm(self) -> Floats:
        """[channel]: evenly over the monitor's range, wherever the chip is clear."""
        start, end = self.monitor.range_nm or self._usual_range_nm()
        count = int(min(_BAND_CHANNELS, 1 + (end - start) / _CLOSEST_CHANNELS_NM))
        channels = np.linspace(start, end, count)
        self._check_data(np.array([start, end]))
        if not (is_clear := self._is_clear(channels)).any():
            raise self._opaque(f"{start:g} nm" if start == end else f"{start:g}-{end:g} nm")
        return channels[is_clear]

    @property
    def watched_nm(self) -> Floats:
        """`band_nm`, for a broadband cut."""
        if len(self.band_nm) < 2:
            raise InputError(
                f"A broadband cut needs a range of wavelengths, and the monitor has only "
                f"{self.band_nm[0]:g} nm. Give FROM:TO, as in 400:900."
            )
        return self.band_nm

    def check_range(self) -> None:
        """Refuse wavelengths that no plan of this monitor could use."""
        _ = self.watched_nm if self.monitor.method == "broadband" else self.band_nm

    def _usual_range_nm(self) -> tuple[float, float]:
        starts, ends = zip(USUAL_RANGE_NM, *(m.range_nm for m in self._materials), strict=True)
        start, end = float(np.ceil(max(starts))), float(np.floor(min(ends)))
        return (start, end) if start <= end else USUAL_RANGE_NM  # which `_check_data` refuses

    def check_wavelength(self, wavelength_nm: float) -> None:
        self._check_data(np.array([wavelength_nm]))
        if not self._is_clear(np.array([wavelength_nm]))[0]:
            raise self._opaque(f"{wavelength_nm:g} nm")

    def _check_data(self, wavelength_nm: Floats) -> None:
        with prefixed("The monitor's wavelengths"):
            for material in self._materials:
                material.index(wavelength_nm)

    def _opaque(self, where: str) -> InputError:
        return InputError(
            f"A witness chip of {self.chip.name} is opaque at {where}. Monitor where it is clear, "
            "or choose a chip of another material, such as BK7."
        )

    def _is_clear(self, wavelength_nm: Floats) -> np.ndarray:
        return np.asarray(self.reflects | (self._crossing(wavelength_nm) >= _CLEAR))

    def _crossing(self, wavelength_nm: Floats) -> Floats:
        """The share of the light that survives one way through the chip."""
        k = self.chip.index(wavelength_nm).imag
        return np.asarray(np.exp(-4e6 * np.pi * _CHIP_MM * k / wavelength_nm))

    def optics(self, wavelength_nm: Floats, nodes: int) -> Optics:
        """For these channels, which may be none. A slit without any width needs only one node."""
        bandwidth_nm = self.monitor.bandwidth_nm
        offsets, weight = slit_rule(nodes if bandwidth_nm else 1)
        at_nm = np.maximum(
            wavelength_nm[:, None] + bandwidth_nm * offsets, wavelength_nm[:, None] / 2
        )
        if not len(wavelength_nm):
            none = np.empty((len(self._materials), *at_nm.shape), np.complex128)
            return Optics(at_nm, weight, none, none, wavelength_nm, wavelength_nm, self.reflects)

        def index(share: float) -> np.ndarray:
            """The slit may reach a little past the end of a table."""
            moved = at_nm * (1 + share)
            return np.array([m.index(np.clip(moved, *m.range_nm)) for m in self._materials])

        dispersion = (index(_DISPERSION_SPAN) - index(-_DISPERSION_SPAN)) / (
            2 * _DISPERSION_SPAN * at_nm
        )
        glass, crossing = self.chip.index(wavelength_nm), self._crossing(wavelength_nm)
        back = np.abs((glass - 1) / (glass + 1)) ** 2
        leaving, returning = crossing * (1 - back), crossing**2 * back
        return Optics(at_nm, weight, index(0), dispersion, leaving, returning, self.reflects)


def check_monitor(problem: Problem) -> None:
    """Before a search: refuse wavelengths that the monitor could use for none of its designs."""
    if problem.monitor and problem.monitor.is_optical:
        layers = [Layer(film, 0) for film in dict.fromkeys(problem.materials[:-1])]
        Setup(problem.stack(layers), problem.monitor).check_range()


def _is_metal(material: Material) -> bool:
    in_the_red = material.wavelength_nm >= min(_METAL_FROM_NM, material.range_nm[1])
    return bool(material.k[in_the_red].min() >= _METAL_K)
