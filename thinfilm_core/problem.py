"""The physical design problem: what may be deposited, on what, for which light."""

import hashlib
import itertools
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from thinfilm_core import limits
from thinfilm_core.coater import TYPICAL_ERRORS, CoaterErrors
from thinfilm_core.errors import (
    InputError,
    check_kind,
    checked_count,
    checked_items,
    checked_number,
    checked_switch,
)
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import Monitor
from thinfilm_core.optics.stack import Layer, Plate, Stack, check_material
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.palette import Coating, default_coatings
from thinfilm_core.specification.assessment import Assessment, Judge, assess
from thinfilm_core.specification.goals import Goals
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.suitability import check_part
from thinfilm_core.specification.targets import Specification

ENOUGH_YIELD = 0.99
SUM_ROUNDING = 1e-12  # in binary, 10.1 + 16.1 is a little more than 26.2


@dataclass(frozen=True)
class Problem:
    """What is wanted is given by the light's bands, or by a `specification`, which replaces them.

    layers: how many there are, or with `up_to` the most; it counts `outer` and `inner` too.
    coatings: they alternate in their order from the air side, unless `free_order` or `up_to` is
        set. Without any, rutile and MgF2 are used with the thickness sets of the paper.
    up_to: the solver chooses the count and the order, and no two neighbours share a material.
    fewest: with `up_to`, the fewest layers that meet the requirements come before the merit.
    outer, inner: fixed layers at the air side and at the substrate, both listed from the air.
    max_thickness_nm: of all layers together.
    plate: the substrate's thickness and back face, if R and T are to be the whole part's.
    coater: the errors of the machine that is to make it; without any, those of a typical one.
    for_yield: the best design is the one that most often meets the requirements on that machine.
        From `enough_yield` on, the aims' expected merit decides, or with `fewest` the count.
    monitor: what ends each layer on that machine; without one, quartz. `for_yield` then chooses
        the design and its monitoring plan together.
    deposited: so many layers at the substrate exist already, and get no errors of thickness.
    """

    substrate: Material
    light: Light
    layers: int
    coatings: tuple[Coating, ...] = ()
    free_order: bool = False
    _: KW_ONLY
    specification: Specification | None = None
    up_to: bool = False
    fewest: bool = False
    outer: tuple[Coating, ...] = ()
    inner: tuple[Coating, ...] = ()
    max_thickness_nm: float | None = None
    plate: Plate | None = None
    coater: CoaterErrors | None = None
    for_yield: bool = False
    enough_yield: float = ENOUGH_YIELD
    monitor: Monitor | None = None
    deposited: int = 0

    def __post_init__(self) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        check_material("The substrate", self.substrate)
        if not isinstance(self.light, Light):
            raise InputError("The light must be a Light, as in Light([Band.parse('visible')]).")
        if self.light.side == "back":
            raise InputError("This light is from the back. State that in a row: side='back'.")
        keep("layers", checked_count("The number of layers", self.layers, 1, limits.DESIGN_LAYERS))
        for name in ("free_order", "up_to", "fewest", "for_yield"):
            keep(name, checked_switch(name, getattr(self, name)))
        if self.for_yield:  # so that its files say which errors it was for
            keep("coater", self.coater_errors)
        if self.coater is not None:
            check_kind("The coater", self.coater, CoaterErrors)
        if self.monitor is not None:
            check_kind("The monitor", self.monitor, Monitor)
        what = "The number of layers deposited"
        keep("deposited", checked_count(what, self.deposited, 0, limits.STACK_LAYERS))
        enough = checked_number(
            "The yield that is enough, as a fraction,", self.enough_yield, 0.01, 1
        )
        keep("enough_yield", enough)
        if self.specification is not None:
            check_kind("The specification", self.specification, Specification)
            if self.light.bands != self.specification.bands:
                keep("light", self.specification.light(self.light))
            self.goals  # noqa: B018 - refuses too many samples
        coatings = checked_items("The coatings", self.coatings, Coating)
        keep("coatings", coatings or default_coatings(self.light))
        checked_count("The number of coatings", len(self.coatings), 1, limits.COATINGS)
        for name in ("outer", "inner"):
            keep(name, checked_items(f"The {name} layers", getattr(self, name), Coating))
        if self.specification is not None:
            check_part(self.specification, self.materials, self.plate)
        for material in (*self.materials, *self.stack().materials):
            material.index(self.light.range_nm)
        self._check_layers()

    def _check_layers(self) -> None:
        if self.fixed_layers > self.layers:
            raise InputError(
                f"There are {self.fixed_layers} fixed layers, but only {self.layers} in all. "
                "The layer count includes them, so raise it."
            )
        if self.fewest and not (self.up_to and self.wanted.has_requirements):
            raise InputError(
                "Finding the fewest layers needs a greatest layer count, and a specification with "
                "a requirement to meet. Give both."
            )
        if self.max_thickness_nm is not None:
            most = checked_number("The total thickness", self.max_thickness_nm, 0.001, 1e9, "nm")
            object.__setattr__(self, "max_thickness_nm", most)
            count = max(self.fixed_layers, 1) if self.up_to else self.layers
            least = sum(
                min(self.palette[c].thicknesses_nm[0] for c in self.allowed(i, count))
                for i in range(count)
            )
            if not self.allows_total(least):
                raise InputError(
                    f"The thinnest allowed design is {least:g} nm, and the total may be {most:g} "
                    "nm. Raise the total, or allow fewer or thinner layers."
                )

    @cached_property
    def wanted(self) -> Specification:
        """The one statement of what is wanted: the specification, or the light's bands as rows."""
        return self.specification or Specification.of(self.light)

    @cached_property
    def goals(self) -> Goals:
        return Goals(self.wanted, self.light)

    @property
    def coater_errors(self) -> CoaterErrors:
        return self.coater or TYPICAL_ERRORS

    @property
    def is_monitored(self) -> bool:
        """Whether any layer may be cut optically."""
        return self.monitor is not None and self.monitor.is_optical

    def on_coater_of(self, other: "Problem") -> Self:
        """With that one's errors and monitor, and its layers that are deposited."""
        return replace(self, coater=other.coater, monitor=other.monitor, deposited=other.deposited)

    @property
    def fingerprint(self) -> str:
        """The same for two problems only if their designs and scores are comparable.

        Saved sweep tables hold it, so what it covers is only ever added to, and only where given.
        """
        light = self.light
        sets = [(coating.thicknesses_nm, coating.continuous) for coating in self.palette]
        source = light.spectrum and _data_of(light.spectrum)
        parts: list[object] = [self.layers, self.free_order, sets, light.bands, light.rays, source]
        if not is_mean_of_bands(self.wanted):
            parts += [self.specification, light.angles_deg, light.polarization]
        parts += [_data_of(row.source) for row in self.wanted.targets if row.source]
        if not self.is_regular:
            parts += [
                self.up_to,
                self.fewest,
                len(self.outer),
                len(self.inner),
                self.max_thickness_nm,
            ]
        if light.converges:  # scores on a cone's fixed rays alone are not comparable
            parts += ["refined cone"]
        if self.for_yield:
            parts += [self.coater_errors, self.enough_yield]
            parts += [self.monitor, self.deposited] if self.is_monitored or self.deposited else []
        back = self.plate.back if self.plate else ()
        if self.plate:
            parts += [
                self.plate.thickness_mm,
                self.plate.both_faces,
                [x.thickness_nm for x in back],
            ]
        digest = hashlib.sha256(repr(tuple(parts)).encode())
        for material in (*self.materials, light.medium, *(layer.material for layer in back)):
            digest.update(
                material.wavelength_nm.tobytes() + material.n.tobytes() + material.k.tobytes()
            )
        return "p" + digest.hexdigest()[:16]  # the letter keeps a spreadsheet from reading a number

    @property
    def is_regular(self) -> bool:
        """Whether there are exactly `layers` of the `coatings`, with no further conditions."""
        return not (self.up_to or self.fixed_layers or self.max_thickness_nm)

    @property
    def fixed_layers(self) -> int:
        return len(self.outer) + len(self.inner)

    @property
    def palette(self) -> tuple[Coating, ...]:
        """All that a layer can be: the coatings, then the outer and the inner layers."""
        return (*self.coatings, *self.outer, *self.inner)

    @property
    def materials(self) -> tuple[Material, ...]:
        """The palette's materials, then the substrate."""
        return (*(coating.material for coating in self.palette), self.substrate)

    @property
    def continuous(self) -> bool:
        unused = len(self.coatings) if self.layers == self.fixed_layers else 0
        return any(coating.continuous for coating in self.palette[unused:])

    @property
    def thickest_nm(self) -> tuple[float, ...]:
        """The greatest allowed thickness of each of the palette."""
        return tuple(coating.thicknesses_nm[-1] for coating in self.palette)

    @property
    def absorbing_films(self) -> tuple[Material, ...]:
        wavelengths = self.light.wavelength_nm
        return tuple(m for m in self.materials[:-1] if m.index(wavelengths).imag.any())

    def allowed(self, layer: int, layers: int | None = None) -> tuple[int, ...]:
        """Positions in `palette` that one of so many layers may use; layer 0 faces the air."""
        count, from_end = len(self.coatings), (layers or self.layers) - layer
        if layer < len(self.outer):
            return (count + layer,)
        if from_end <= len(self.inner):
            return (len(self.palette) - from_end,)
        free = self.free_order or self.up_to
        return tuple(range(count)) if free else ((layer - len(self.outer)) % count,)

    def allows_total(self, total_nm: float) -> bool:
        """Whether a design of this thickness keeps to `max_thickness_nm`."""
        return total_nm <= most_total_nm(self)

    def __getstate__(self) -> dict[str, object]:
        """Every progress report carries a problem, and need not carry its arrays."""
        return {key: value for key, value in vars(self).items() if key != "goals"}

    def assess(self, stack: Stack) -> Assessment:
        return assess(stack, self.wanted, self.light)

    def score(self, stack: Stack) -> float:
        """What solvers maximise: see `Assessment.score`."""
        materials, films = stack_rows(stack)
        return Judge(self.goals, materials, stack.plate).losses(films, stack.thicknesses_nm).score

    def stack(self, layers: Collection[Layer] = ()) -> Stack:
        """These layers on the problem's substrate."""
        return Stack(self.substrate, tuple(layers), self.plate)

    def around(self, stack: Stack, locked: Collection[int] = (), more_layers: int = 0) -> Self:
        """This problem, widened as little as needed for `stack` to be one of its designs.

        The layers at the `locked` positions (0 faces the air) keep their thickness, as do those
        that are deposited. With `more_layers`, the solver may add that many, within the longest
        run that has no lock.
        """
        count = len(stack.layers)
        locks = {checked_count("A locked layer's position", i, 0, count - 1) for i in locked}
        locks |= set(range(count)[::-1][: self.deposited])
        held = self._ends_kept(stack) | {
            i: Coating(stack.layers[i].material, (stack.layers[i].thickness_nm,)) for i in locks
        }
        loose = [layer for i, layer in enumerate(stack.layers) if i not in held]
        widened = {layer.material: self._widened(layer.material, loose) for layer in loose}
        own = [held.get(i) or widened[layer.material] for i, layer in enumerate(stack.layers)]
        edges = [-1, *sorted(held), count]
        start, end = max(itertools.pairwise(edges), key=lambda run: run[1] - run[0])
        free = [layer.material for layer in stack.layers[start + 1 : end]]
        coatings = {material: widened[material] for material in free}
        if more_layers or not free:
            coatings |= {c.material: widened.get(c.material, c) for c in self.coatings}
        alternates = free == [[*coatings][i % len(coatings)] for i in range(len(free))]
        most = self.max_thickness_nm
        return replace(
            self,
            substrate=stack.substrate,
            layers=count + more_layers,
            coatings=tuple(coatings.values()),
            free_order=self.free_order or not alternates,
            up_to=more_layers > 0,
            fewest=False,
            outer=tuple(own[: start + 1]),
            inner=tuple(own[end:]),
            max_thickness_nm=most and max(most, float(stack.thicknesses_nm.sum())),
        )

    def _ends_kept(self, stack: Stack) -> dict[int, Coating]:
        """The outer and inner layers that the stack still has, by position."""
        kept: dict[int, Coating] = {}
        count = len(stack.layers)
        for ends, places in ((self.outer, range(count)), (self.inner[::-1], range(count)[::-1])):
            for coating, i in zip(ends, places, strict=False):
                if i in kept or not coating.allows(stack.layers[i]):
                    break
                kept[i] = coating
        return kept

    def _widened(self, material: Material, layers: list[Layer]) -> Coating:
        used = [layer for layer in layers if layer.material == material]
        own = next((c for c in self.palette if c.material == material), None)
        if own and all(map(own.allows, used)):
            return own
        known = [layer.thickness_nm for layer in used]
        known += own.thicknesses_nm if own else (min(known) / 2, max(known) * 2)
        return Coating(material, (min(known), max(*known, min(known) + 1)), continuous=True)

    # Released attributes, which only callers' programs use.

    @property
    def is_plain(self) -> bool:
        return is_mean_of_bands(self.wanted)

    @property
    def beyond_bands(self) -> Specification | None:
        return None if self.is_plain else self.specification


def _data_of(source: Spectrum) -> tuple[object, ...]:
    return source.temperature_k, source.wavelength_nm, source.intensity


def most_total_nm(problem: Problem) -> float:
    """The greatest sum of thicknesses that keeps to `max_thickness_nm`; infinite without that."""
    return (problem.max_thickness_nm or np.inf) * (1 + SUM_ROUNDING)


def with_ranges(problem: Problem) -> Problem:
    """With any thickness allowed between the ends of each set."""

    def as_range(coating: Coating) -> Coating:
        low, high = coating.thicknesses_nm[0], coating.thicknesses_nm[-1]
        return Coating(coating.material, (low, high), continuous=True) if low < high else coating

    return replace(
        problem,
        coatings=tuple(map(as_range, problem.coatings)),
        outer=tuple(map(as_range, problem.outer)),
        inner=tuple(map(as_range, problem.inner)),
    )
