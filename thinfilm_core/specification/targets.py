"""A specification: rows of requirements and aims, as frozen values."""

from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, Literal, Self, get_args

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import (
    InputError,
    check_kind,
    checked_choice,
    checked_count,
    checked_items,
    checked_number,
    quoted,
)
from thinfilm_core.specification.colour import VISIBLE, response
from thinfilm_core.specification.light import (
    NAMED_BANDS_NM,
    Band,
    Goal,
    Light,
    Polarization,
    Side,
    checked_angles,
)
from thinfilm_core.specification.quantities import (
    PHASE,
    QUANTITIES,
    RETARDANCE,
    Quantity,
    symbol_for,
)
from thinfilm_core.specification.source import SOURCE_NAMES, Spectrum, daylight, named_source

Relation = Literal["aim", ">=", "<=", "=", "mean>=", "mean<="]
Merit = Literal["mean", "rms", "worst"]
RELATIONS: tuple[Relation, ...] = get_args(Relation)
MERITS: tuple[Merit, ...] = get_args(Merit)


@dataclass(frozen=True)
class Target:
    """One row of a specification: a requirement that passes or fails, or an aim to come close to.

    quantity: R, T, A (absorbed in the layers), OD (-log10 T), or the reflection's GD or GDD;
        T.GD or T.GDD; or R. or T. before luminous, x, y, L*, a*, b*, phase or retardance.
    band: the wavelengths. `Target.parse` takes them as text, which for a colour is empty.
    goal: `aim`; `>=`, `<=` or `=` at every wavelength and angle; or `mean>=` or `mean<=`.
    value: a fraction for R, T, A and luminous; else in degrees, fs or fs², where it has a unit.
    tolerance: in the same unit. `=` needs one. An aim's error is counted in tolerances, 1 if None.
    angles_deg, polarization: the light's own if None.
    weight: an aim's share of a mean or rms merit, whatever its width.
    source: weights this row's mean, in place of the light's. A colour is under D65 if it is None.
        `Target.parse` also takes a name, such as D65, A, sunlight or 5800K.
    side: `back` is from inside the substrate, or from the air behind it if it is a plate.
    """

    quantity: str
    band: Band
    goal: Relation
    value: float
    tolerance: float | None = None
    angles_deg: tuple[float, ...] | None = None
    polarization: Polarization | None = None
    weight: float = 1.0
    _: KW_ONLY
    source: Spectrum | None = None
    side: Side = "front"

    def __post_init__(self) -> None:
        def keep(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if isinstance(self.quantity, str):
            keep("quantity", symbol_for(self.quantity))
        checked_choice("The quantity", self.quantity, tuple(QUANTITIES))
        quantity = self.kind
        checked_choice("The goal", self.goal, RELATIONS)
        if quantity.is_colour:
            keep("band", _band_of_a_colour(self.band))
        check_kind("A target's band", self.band, Band)
        if (self.band.goal, self.band.weight) != ("reflect", 1):
            keep("band", replace(self.band, goal="reflect", weight=1.0))
        what = f"The value of {self.quantity}{', as a fraction,' if quantity.is_fraction else ''}"
        keep("value", checked_number(what, self.value, *quantity.value_range))
        keep("weight", checked_number("The weight", self.weight, 1e-9, 1e9))
        if self.tolerance is not None:
            keep("tolerance", checked_number("The tolerance", self.tolerance, 1e-12, 1e12))
        if self.angles_deg is not None:
            keep("angles_deg", checked_angles(self.angles_deg))
        if self.polarization is not None:
            checked_choice("The polarisation", self.polarization, get_args(Polarization))
        if isinstance(self.source, str):
            keep("source", source_named(self.source))
        if self.source is not None:
            check_kind("A target's source", self.source, Spectrum)
            self._check_source(self.source)
        if isinstance(self.side, str):
            keep("side", self.side.lower())
        checked_choice("The side", self.side, get_args(Side))
        self._check_phase()
        self._check_allowance()

    def __repr__(self) -> str:
        """`Problem.fingerprint` hashes it, so the later fields are shown only where given."""
        given = (f for f in fields(self) if not f.kw_only or getattr(self, f.name) != f.default)
        return f"Target({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in given)})"

    def _check_source(self, source: Spectrum) -> None:
        """It must shine at the row's wavelengths."""
        if self.kind.is_colour:
            response(source)
        else:
            source.shares(self.band.grid_nm, self.band.continuous)

    def _check_phase(self) -> None:
        if self.kind.form == PHASE and self.goal not in ("aim", "="):
            raise InputError(
                f"A phase goes round a circle, so {self.quantity} {self.goal} {self.value:g} has "
                "no meaning. Write = with a tolerance, or make the row an aim."
            )
        if self.kind.form == RETARDANCE and self.polarization in ("s", "p"):
            raise InputError(
                f"{self.quantity} compares p with s, so it is not for {self.polarization} alone. "
                "Leave the polarisation out."
            )

    def _check_allowance(self) -> None:
        if self.goal == "=" and self.tolerance is None:
            raise InputError("'=' needs a tolerance. Give one, or make the row an aim.")
        if self.tolerance is not None and self.goal not in ("aim", "="):
            raise InputError(
                f"A tolerance has no meaning for '{self.goal}'. Leave it out, or move the limit."
            )
        quantity, (least, most) = self.kind, self.kind.value_range
        at_most_nothing = self.goal.endswith("<=") and self.value == least
        at_least_all = self.goal.endswith(">=") and self.value == most and not quantity.logarithmic
        if (at_most_nothing or at_least_all) and quantity.allowance(self.value) is None:
            limit = f"{self.value:.0%}" if quantity.is_fraction else f"{self.value:g}"
            raise InputError(
                f"{self.quantity} {self.goal} {limit} leaves no allowance. "
                "Relax the limit, or make the row an aim."
            )

    @classmethod
    def parse(
        cls, quantity: str, wavelengths: str, goal: Relation, value: float, **more: Any
    ) -> Self:
        """With the wavelengths as `Band.parse` reads them: `380:770`, `visible`, `532,1064`."""
        kind = QUANTITIES.get(symbol_for(str(quantity)))
        needs_none = kind and kind.is_colour and not wavelengths
        return cls(
            quantity, VISIBLE if needs_none else Band.parse(wavelengths), goal, value, **more
        )

    @property
    def kind(self) -> Quantity:
        return QUANTITIES[self.quantity]

    @property
    def illuminant(self) -> Spectrum:
        """What a colour is seen under."""
        return self.source or daylight()

    @property
    def least_samples(self) -> int:
        """In any light: that may add angles, polarisations or a cone."""
        return self.band.size * len(self.angles_deg or (0,))

    @property
    def is_aim(self) -> bool:
        return self.goal == "aim"

    @property
    def is_mean(self) -> bool:
        return self.goal.startswith("mean")

    @property
    def leaning(self) -> Goal:
        """Whether the row is mostly served by reflecting, for first guesses and for charts."""
        high = self.goal.endswith(">=") or (self.goal in ("aim", "=") and self.value >= 0.5)
        return "reflect" if not self.kind.provable or high == self.kind.rises_with_r else "suppress"

    @property
    def is_band(self) -> bool:
        """Whether a `Band` says the same."""
        own_light = self.angles_deg, self.polarization, self.source, self.side
        states_no_light = own_light == (None, None, None, "front")
        is_aim_on_r = (self.quantity, self.goal) == ("R", "aim") and self.tolerance in (None, 1)
        return is_aim_on_r and states_no_light and self.value in (0, 1)


def source_named(name: str) -> Spectrum:
    if source := named_source(name):
        return source
    raise InputError(f"The source {quoted(name)} is unknown. Give {SOURCE_NAMES} or a table.")


def _band_of_a_colour(band: object) -> Band:
    """`VISIBLE`. A band that is stated must not say otherwise."""
    if isinstance(band, Band):
        (start, end), (first, last) = band.range_nm, NAMED_BANDS_NM["visible"]
        if not (start <= first and end >= last and len(band.grid_nm) > 2):
            raise InputError(
                f"A colour is always taken over {VISIBLE.label}, and the row says {band.label}. "
                "Leave its wavelengths empty."
            )
    elif band is not None:
        check_kind("A target's band", band, Band)
    return VISIBLE


def check_samples(count: int, rows: int) -> None:
    """Call it with a running count, so that the rows beyond the limit cost nothing."""
    if count > limits.SAMPLES:
        raise InputError(
            f"By row {rows}, the wavelengths, angles and polarisations make {count:,} samples or "
            f"more; the limit is {limits.SAMPLES:,}. Use fewer angles or wavelengths."
        )


@dataclass(frozen=True)
class Specification:
    """Targets, and the merit that combines the aims' errors: their mean, rms or worst.

    A solve returns the least merit among the designs that meet every requirement. With no aims, or
    if none meets them, it returns the design that uses least of its tightest allowance.
    """

    targets: tuple[Target, ...]
    merit: Merit = "mean"

    def __post_init__(self) -> None:
        object.__setattr__(self, "targets", checked_items("The targets", self.targets, Target))
        checked_count("The number of targets", len(self.targets), 1, limits.TARGETS)
        means = sum(target.is_mean for target in self.targets)
        checked_count("The number of mean requirements", means, 0, limits.MEAN_REQUIREMENTS)
        checked_choice("The merit", self.merit, MERITS)
        for rows, count in enumerate(accumulate(t.least_samples for t in self.targets), 1):
            check_samples(count, rows)

    @classmethod
    def of(cls, light: Light, merit: Merit = "mean") -> Self:
        """A light's bands, as aims at R = 100% or 0%."""
        check_kind("The light", light, Light)
        aims = (
            Target("R", b, "aim", float(b.goal == "reflect"), weight=b.weight, side=light.side)
            for b in light.bands
        )
        return cls(tuple(aims), merit)

    def light(self, like: Light | None = None, **more: Any) -> Light:
        """A light over these wavelengths, with all else taken from `like` or `more`."""
        return replace(like, bands=self.bands, **more) if like else Light(self.bands, **more)

    @cached_property
    def has_aims(self) -> bool:
        return any(target.is_aim for target in self.targets)

    @cached_property
    def has_requirements(self) -> bool:
        return not all(target.is_aim for target in self.targets)

    @cached_property
    def quantities(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(target.quantity for target in self.targets))

    @cached_property
    def has_back_rows(self) -> bool:
        return any(target.side == "back" for target in self.targets)

    @cached_property
    def colour_rows(self) -> tuple[Target, ...]:
        return tuple(target for target in self.targets if target.kind.is_colour)

    @cached_property
    def sources(self) -> tuple[Spectrum, ...]:
        """Those that the rows state or a colour implies, each once."""
        lit = (t.illuminant for t in self.targets if t.source or t.kind.is_colour)
        return tuple(dict.fromkeys({id(source): source for source in lit}.values()))

    @cached_property
    def is_bands(self) -> bool:
        """Whether a light's bands say the same, but for the merit."""
        return len(self.targets) <= limits.BANDS and all(t.is_band for t in self.targets)

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """The wavelengths that the rows name, as a light takes them."""
        if self.is_bands:
            return tuple(replace(t.band, goal=t.leaning, weight=t.weight) for t in self.targets)
        bands: list[Band] = []
        for goal in get_args(Goal):
            bands += _merged([row.band for row in self.targets if row.leaning == goal], goal)
        return tuple(sorted(bands, key=lambda band: band.range_nm))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, since a curve has thousands of rows. Of numbers only, so it survives a pickle."""
        return hash(tuple((t.band.range_nm, t.value) for t in self.targets))


def _merged(bands: list[Band], goal: Goal) -> list[Band]:
    """Ranges that overlap become one, and so do all listed wavelengths."""
    most_ranges = limits.BANDS // 2 - 1  # a light must hold those of both goals, and their lists
    ranges: list[tuple[float, float]] = []
    for start, end in sorted(band.range_nm for band in bands if band.continuous):
        if ranges and (start <= ranges[-1][1] or len(ranges) >= most_ranges):
            ranges[-1] = ranges[-1][0], max(end, ranges[-1][1])
        else:
            ranges.append((start, end))
    merged = [Band.between(*ends, goal) for ends in ranges]
    if listed := [band.wavelengths_nm for band in bands if not band.continuous]:
        merged.append(Band(tuple(np.unique(np.concatenate(listed))), goal=goal))
    return merged
