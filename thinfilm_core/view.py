"""Which curves of a design are shown: over what range, in which light, and of what quantities.

A chart draws a `View`, and the spectra's table holds the same one.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.conditions import Incidence, curve_lights, lights_at, main_light
from thinfilm_core.specification.light import Band, Light, Polarization, Side
from thinfilm_core.specification.quantities import curve_symbol

# A chart reaches this factor past the bands, and farther past a line, to show its flanks.
_MARGIN, _MARGIN_OF_A_LINE = 1.04, 1.25
_LINE_RATIO = 1.1  # bands whose ends are closer than this factor count as a line
_MARGIN_OF_A_FILTER = 0.1  # of their span, if they pass and block, and so hold their own flanks
_PROBES = 60  # wavelengths at which the incident medium is tested
_MOST_DRAWN = 12  # lights, on one chart
# A table has two rows for each nm, within these counts.
_ROWS_PER_NM, _FEWEST_ROWS, _MOST_ROWS = 2, 600, 3000


@dataclass(frozen=True)
class View:
    """Of its lights only the angles, polarisation, side, cone and medium count."""

    range_nm: tuple[float, float]
    quantities: tuple[str, ...]
    lights: tuple[Light, ...]  # one for each curve of a quantity
    main: Light  # for what has room for one curve alone

    def with_choices(
        self,
        from_nm: float | None = None,
        to_nm: float | None = None,
        angles_deg: tuple[float, ...] = (),
        polarizations: Sequence[Polarization] = (),
        quantities: Sequence[str] = (),
    ) -> "View":
        """What is not given stays as it is."""
        range_nm = self._range(from_nm, to_nm)
        view = replace(self, range_nm=range_nm, quantities=tuple(quantities) or self.quantities)
        if not (angles_deg or polarizations):
            return view
        angles = angles_deg or tuple({own.angles_deg[0] for own in self.lights})
        planes = polarizations or self.polarizations
        main = replace(
            self.main.at(np.array(range_nm)),
            angles_deg=angles,
            polarization=planes[0] if len(planes) == 1 else "unpolarized",
        )
        stated = [
            Incidence(main.angles_deg, plane, side) for plane in planes for side in self.sides
        ]
        return replace(view, lights=tuple(lights_at(stated, main)), main=main)

    def _range(self, from_nm: float | None, to_nm: float | None) -> tuple[float, float]:
        """If one end is moved past the other, that moves along."""
        if from_nm is None and to_nm is None:
            return self.range_nm
        start, end = self.range_nm
        width = max(end / start, _MARGIN_OF_A_LINE)  # as a ratio
        given = tuple(nm for nm in (from_nm, to_nm) if nm is not None)
        Band(given)  # refuses what is no wavelength
        if from_nm is not None:
            start, end = from_nm, end if end > from_nm else round(from_nm * width)
        if to_nm is not None:
            start, end = start if start < to_nm or from_nm else round(to_nm / width), to_nm
        if end <= start:
            raise InputError(
                f"The range {start:g}-{end:g} nm does not end above its start. "
                "Raise its end, or lower its start."
            )
        return start, end

    @property
    def drawn_lights(self) -> list[Light]:
        """As many of `lights` as an eye can follow, from the first angle to the last."""
        planes = self.polarizations
        angles = tuple(sorted({light.angles_deg[0] for light in self.lights}))
        if len(self.lights) <= _MOST_DRAWN:
            return list(self.lights)
        stated = [Incidence(angles, plane, side) for plane in planes for side in self.sides]
        return lights_at(stated, self.main, _MOST_DRAWN // len(stated))

    @property
    def sides(self) -> list[Side]:
        return list(dict.fromkeys(light.side for light in self.lights))

    @property
    def polarizations(self) -> list[Polarization]:
        """Those of the oblique curves, since at normal incidence all are alike."""
        oblique = (own.polarization for own in self.lights if any(own.angles_deg))
        return list(dict.fromkeys(oblique)) or ["unpolarized"]

    @property
    def table_wavelengths_nm(self) -> Floats:
        """Across the range, in steps of 1, 2 or 5 times a power of ten."""
        start, end = self.range_nm
        if start == end:
            return np.array([start])
        least = (end - start) / np.clip(_ROWS_PER_NM * (end - start), _FEWEST_ROWS, _MOST_ROWS)
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(digit * decade for digit in (1, 2, 5, 10) if digit * decade > 0.999 * least)
        multiples = np.arange(math.floor(start / step), math.ceil(end / step) + 1)
        wavelengths = np.round(multiples * step, 9)
        return np.asarray(wavelengths[(wavelengths >= start) & (wavelengths <= end)])


def view_of(problem: Problem, stacks: Iterable[Stack]) -> View:
    """The quantities and the conditions that the problem's rows name, around their wavelengths."""
    wanted, light = problem.wanted, problem.light
    return View(
        range_around(light, stacks),
        tuple(dict.fromkeys(map(curve_symbol, wanted.quantities))),
        tuple(curve_lights(wanted.targets, light)),
        main_light(wanted, light),
    )


def view_in_documents(result: Result, chosen: View | None) -> View:
    """A verdict needs its own curves beside it, so `chosen` counts only if there is no target."""
    return chosen if chosen and not result.has_target else view_of(result.problem, [result.stack])


def range_around(light: Light, stacks: Iterable[Stack]) -> tuple[float, float]:
    """The bands and a margin around them, as far as every material has data."""
    start, end = light.range_nm
    margin = _MARGIN_OF_A_LINE if end < _LINE_RATIO * start else _MARGIN
    if start < end < _LINE_RATIO * start and len({band.goal for band in light.bands}) > 1:
        margin = (end / start) ** _MARGIN_OF_A_FILTER
    materials = {light.medium, *(m for stack in stacks for m in stack.materials)}
    low = min(start, max(math.floor(start / margin), *(m.range_nm[0] for m in materials)))
    high = max(end, min(math.ceil(end * margin), *(m.range_nm[1] for m in materials)))
    try:
        light.at(np.geomspace(low, high, _PROBES))
    except InputError:  # the incident medium absorbs outside the bands
        return start, end
    return float(low), float(high)
