"""How a coater ends its layers: its monitor, and the plan that says how each layer is cut."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Literal, get_args

from thinfilm_core import limits
from thinfilm_core.arrays import checked_array, parse_interval, parse_number
from thinfilm_core.coater import Source
from thinfilm_core.errors import (
    InputError,
    checked_choice,
    checked_count,
    checked_items,
    checked_number,
    quoted,
)
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import check_material
from thinfilm_core.specification.light import is_interval

Cut = Literal["quartz", "level", "turning", "swing", "broadband"]
Monitoring = Literal["quartz", "level", "turning", "swing", "broadband", "single", "auto"]
CUTS: tuple[Cut, ...] = get_args(Cut)
MONITORINGS: tuple[Monitoring, ...] = get_args(Monitoring)
ONE_WAVELENGTH_CUTS: tuple[Cut, ...] = ("level", "turning", "swing")
USUAL_RANGE_NM = 400.0, 900.0
TOOLING_FACTORS = 0.1, 10.0  # beyond these, a factor was most likely given in per cent

MONITOR_SOURCES = {  # by their names in `Monitor`
    "noise_percent": Source("noise", "noise", "points", 10),
    "gain_percent": Source("gain", "gain error", "%", 15),
    "wavelength_error_nm": Source("wavelength", "wavelength error", "nm", 20),
    "cut_nm": Source("cut", "cut error", "nm", 100),
}


@dataclass(frozen=True)
class Monitor:
    """What ends the layers. The sizes of its errors are standard deviations.

    method: the cut of every layer; or `single`, a choice among quartz and the cuts at one
        wavelength; or `auto`, a choice among all.
    range_nm: one wavelength, or the two ends of a range to choose from or to watch. Without it,
        as much of 400-900 nm as the materials' data cover and the chip lets through.
    layers_per_chip: a fresh witness chip comes after so many; without it, the plan chooses.
    chip: its material, if that is not the substrate's. The signal is T, but on a metal it is R.
    noise_percent: of one reading, in points of the signal.
    gain_percent, wavelength_error_nm: its calibration, drawn once for a run.
    bandwidth_nm: its slit's full width at half height.
    cut_nm: the shutter's and the rate's error, which is added to every optical cut.
    tooling: by a material's name, its thickness on the part over that on the quartz crystal.
    """

    method: Monitoring = "quartz"
    range_nm: tuple[float, float] | None = None
    _: KW_ONLY
    layers_per_chip: int | None = None
    chip: Material | None = None
    noise_percent: float = 0.05
    gain_percent: float = 0.5
    wavelength_error_nm: float = 0.2
    bandwidth_nm: float = 2.0
    cut_nm: float = 0.2
    tooling: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        checked_choice("The monitor", self.method, MONITORINGS)
        if self.range_nm is not None:
            keep("range_nm", _checked_range(self.range_nm))
        if (count := self.layers_per_chip) is not None:
            what = "The number of layers per chip"
            keep("layers_per_chip", checked_count(what, count, 1, limits.STACK_LAYERS))
        if self.chip is not None:
            check_material("The witness chip", self.chip)
        for name, source in MONITOR_SOURCES.items():
            keep(name, source.checked(getattr(self, name)))
        keep(
            "bandwidth_nm",
            checked_number("The monitor's bandwidth", self.bandwidth_nm, 0, 100, "nm"),
        )
        keep("tooling", _checked_tooling(self.tooling))

    @property
    def is_optical(self) -> bool:
        return self.method != "quartz"

    @property
    def cuts(self) -> tuple[Cut, ...]:
        """Those that a plan may be chosen from."""
        if self.method == "auto":
            return CUTS
        return ("quartz", *ONE_WAVELENGTH_CUTS) if self.method == "single" else (self.method,)


def plan_choices(monitor: Monitor | None) -> tuple[object, ...]:
    """A plan is kept for as long as these stay the same, whatever the errors.

    Quartz leaves nothing to choose, so a plan that was edited from there is always kept.
    """
    if monitor is None or not monitor.is_optical:
        return ()
    return monitor.method, monitor.range_nm, monitor.layers_per_chip, monitor.chip


def _checked_range(range_nm: tuple[float, float]) -> tuple[float, float]:
    ends = checked_array(
        "A monitoring wavelength",
        range_nm,
        limits.SHORTEST_WAVELENGTH_NM,
        limits.LONGEST_WAVELENGTH_NM,
        "nm",
    ).tolist()
    if len(ends) not in (1, 2) or ends[-1] < ends[0]:
        shown = ":".join(f"{end:g}" for end in ends[:3])
        raise InputError(
            f"The monitor's wavelengths are {quoted(shown)}. "
            "Give one, or FROM:TO with the smaller first."
        )
    return ends[0], ends[-1]


def _checked_tooling(tooling: object) -> tuple[tuple[str, float], ...]:
    pairs = tooling.items() if isinstance(tooling, Mapping) else tooling
    try:
        factors = {str(name): factor for name, factor in pairs}  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        raise InputError(
            f"The tooling is {quoted(tooling)}. Give a factor for each name, as in {{'SiO2': 1.1}}."
        ) from None
    return tuple(
        (name, checked_number(f"The tooling factor of {quoted(name)}", factor, *TOOLING_FACTORS))
        for name, factor in sorted(factors.items())
    )


def parse_monitor_range(what: str, text: str) -> tuple[float, float] | None:
    """Read `550` or `400:900`. Empty text stands for the usual range."""
    if not text.strip():
        return None
    return parse_interval(what, text) if is_interval(text) else (parse_number(what, text),) * 2


@dataclass(frozen=True)
class Step:
    """How one layer is cut. The `wavelength_nm` is for a level, a turning or a swing cut."""

    cut: Cut = "quartz"
    wavelength_nm: float | None = None
    chip: int = 1  # the witness chip that is in the beam

    def __post_init__(self) -> None:
        checked_choice("The cut", self.cut, CUTS)
        object.__setattr__(self, "chip", checked_count("The chip", self.chip, 1, 10**6))
        wavelength = None
        if self.cut in ONE_WAVELENGTH_CUTS:
            if self.wavelength_nm is None:
                raise InputError(f"A {self.cut} cut needs a wavelength. Give one, in nm.")
            wavelength = _checked_range((self.wavelength_nm,) * 2)[0]
        object.__setattr__(self, "wavelength_nm", wavelength)


@dataclass(frozen=True)
class Plan:
    """A step for each layer that is still to be made, in the order of deposition.

    It holds only the choices. Levels and turning points follow from those and from the design.
    """

    steps: tuple[Step, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", checked_items("The steps", self.steps, Step))
        for before, after in pairwise(self.steps):
            if after.chip < before.chip:
                raise InputError(
                    f"The plan goes back from chip {before.chip} to chip {after.chip}. "
                    "A chip is used only once, so number them in rising order."
                )

    @property
    def is_optical(self) -> bool:
        return any(step.cut != "quartz" for step in self.steps)

    @property
    def wavelength_changes(self) -> int:
        in_order = [step.wavelength_nm for step in self.steps if step.wavelength_nm]
        return sum(before != after for before, after in pairwise(in_order))

    @property
    def chips(self) -> int:
        """How many the monitor looks at."""
        return len({step.chip for step in self.steps if step.cut != "quartz"})


def starts_a_chip(plan: Plan) -> list[bool]:
    """[step]. The first does not count as a change."""
    chips = [step.chip for step in plan.steps]
    return [chip != before for chip, before in zip(chips, chips[:1] + chips, strict=False)]
