"""Problems and results in words, the same on pages, in reports and on the command line."""

import math
import re
from itertools import pairwise

from thinfilm_core.arrays import Floats
from thinfilm_core.materials.material import AIR
from thinfilm_core.optics.stack import Plate, Stack, ends_in_substrate
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.conditions import (
    NORMAL,
    Incidence,
    incidence_of,
    incidences,
)
from thinfilm_core.specification.kinds import is_antireflection
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.quantities import CHROMATICITY, QUANTITIES, RETARDANCE
from thinfilm_core.specification.targets import Target

METHOD_NAMES = {
    "auto": "Automatic",
    "search": "Search",
    "exact": "Exact",
    "miqcp": "MIQCP",
    "misocp": "MISOCP (relaxation)",
    "misocp-exact": "MISOCP (exact)",
    "quarter-wave": "Quarter-wave rule",
}
PLANE_NAMES = {"unpolarized": "Unpolarised", "s": "s", "p": "p"}
_WITHOUT_A_SOLVE = {"robust": "Made robust", "rejudged": "Judged anew"}  # the rest name themselves
SOLVER_NAMES = {"scip": "SCIP", "gurobi": "Gurobi"}
_ON_AN_OPAQUE_SUBSTRATE = {"T": "absorption in the substrate", "A": "absorption in the layers"}
FROM_THE_BACK = "from the back"
_MOST_ANGLES_LISTED = 7
_MOST_INCIDENCES_LISTED = 3
_SOURCES = SOLVER_NAMES | {
    "search": "the search",
    "exact": "the exact engine",
    "quarter-wave": "the quarter-wave rule",
    "start": "the starting design",
    "presolve": "the presolve",
    "run": "a run that allowed more layers",
}


def percent(fraction: float) -> str:
    """Two decimals, or more where that would round to all or nothing."""
    edge = min(fraction, 1 - fraction)
    if 1e-12 < edge < 1e-6:
        return "over 99.9999%" if fraction > 0.5 else "under 0.0001%"
    return f"{fraction:.4%}" if 1e-12 < edge < 1e-3 else f"{fraction:.2%}"


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2f} s"


def rough_duration(seconds: float) -> str:
    if seconds > 3e9:
        return "centuries"
    for unit, size in (("years", 3.15e7), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds > 2 * size:
            return f"roughly {float(f'{seconds / size:.1g}'):,.0f} {unit}"
    return f"roughly {math.ceil(seconds)} s"


def layer_count(count: int) -> str:
    return f"{count} layer{'' if count == 1 else 's'}"


def amount(quantity: str, value: float) -> str:
    kind = QUANTITIES[quantity]
    if kind.is_fraction:
        return percent(value)
    if kind.is_colour:
        return f"{value:z.4f}" if kind.form == CHROMATICITY else f"{value:z.2f}"
    digits = "z.2f" if kind.unit == "°" else ".4g" if kind.unit else ".3g"
    return with_unit(f"{value:{digits}}", kind.unit)


def with_unit(number: str, unit: str) -> str:
    return f"{number}{unit}" if unit in ("", "°") else f"{number} {unit}"


def describe_angles(angles_deg: tuple[float, ...]) -> str:
    """A long list is told by its ends and its step, since nothing between its angles is checked."""
    if len(angles_deg) <= _MOST_ANGLES_LISTED:
        return ", ".join(f"{angle:g}°" for angle in angles_deg)
    steps = {round(b - a, 6) for a, b in pairwise(angles_deg)}
    apart = f"{'up to ' * (len(steps) > 1)}{max(steps):g}° apart"
    return f"{len(angles_deg)} angles from {angles_deg[0]:g}° to {angles_deg[-1]:g}° ({apart})"


def noun_for(quantity: str, stack: Stack, wavelength_nm: Floats) -> str:
    """What enters an opaque substrate is T to the solvers, but to a reader it is absorbed."""
    if quantity in _ON_AN_OPAQUE_SUBSTRATE and ends_in_substrate(stack, wavelength_nm):
        return _ON_AN_OPAQUE_SUBSTRATE[quantity]
    return QUANTITIES[quantity].noun


def describe_limit(target: Target) -> str:
    """A row without its wavelengths and its light."""
    quantity = QUANTITIES[target.quantity]

    def exactly(value: float) -> str:
        return f"{100 * value:.8g}%" if quantity.is_fraction else f"{value:.8g}"

    goal = (
        target.goal.removeprefix("mean").replace(">=", "≥").replace("<=", "≤").replace("aim", "→")
    )
    text = f"{'Mean ' * target.is_mean}{target.quantity} {goal} {exactly(target.value)}"
    text += f" ± {exactly(target.tolerance)}" if target.tolerance else ""
    return with_unit(text, quantity.unit)


def describe_target(target: Target) -> str:
    angles = describe_angles(target.angles_deg or ())
    plane = target.polarization and target.polarization.replace("ized", "ised")
    asked = f"{describe_limit(target)}, {target.band.label}"
    if target.kind.is_colour:
        asked = f"{describe_limit(target)} under {target.illuminant.name}"
    elif target.source:
        asked += f", weighted by {target.source.name}"
    side = FROM_THE_BACK * (target.side == "back")
    return ", ".join(filter(None, (asked, angles, plane, side)))


def describe_goals(problem: Problem) -> str:
    """What is wanted, and in which light."""
    wanted, light = problem.wanted, problem.light
    merit = {"mean": "", "rms": ", by the rms error", "worst": ", by the worst point"}[wanted.merit]
    part = f", {describe_plate(problem.plate)}" if problem.plate else ""
    conditions = describe_conditions(problem)
    if wanted.is_bands:
        return f"{_describe_bands(light)}, {conditions}{merit}{part}"
    rows = f"{len(wanted.targets):,} row{'s' * (len(wanted.targets) > 1)}"
    return f"a specification of {rows}{merit * wanted.has_aims}, {conditions}{part}"


def describe_plate(plate: Plate) -> str:
    back = f"{layer_count(len(plate.back))} behind" if plate.back else "bare behind"
    return (
        f"the whole {plate.thickness_mm:g} mm plate, "
        f"{'coated on both faces' if plate.both_faces else back}"
    )


def describe_faces(stack: Stack, wavelength_nm: Floats) -> str:
    """Which faces the figures are for. On an opaque substrate there is nothing to say."""
    if stack.plate and stack.plate.back:  # with no count of its layers, since customers read this
        return f"the whole {stack.plate.thickness_mm:g} mm plate, with another coating behind"
    if stack.plate:
        return describe_plate(stack.plate)
    if ends_in_substrate(stack, wavelength_nm):
        return ""
    return "one face, without the substrate's back"


def describe_deposited_layers(stack: Stack, deposited: int) -> str:
    """Which they are, by the numbers in the table of layers."""
    last = len(stack.layers)
    if min(deposited, last) == 1:
        return f"Layer {last} is already deposited."
    return f"Layers {max(last - deposited + 1, 1)} to {last} are already deposited."


def describe_deposition(stack: Stack, problem: Problem) -> str:
    """What a reader of the table of layers must know."""
    plate, deposited = stack.plate, problem.deposited
    next_layer = len(stack.layers) - deposited
    first = f"Layer 1 {'is outermost' if problem.wanted.has_back_rows else 'faces the light'}"
    order = f"{first}; deposit from the last layer up."
    if deposited:
        order = f"{first}. {describe_deposited_layers(stack, deposited)}"
        order += f" Go on with layer {next_layer}." * (next_layer > 0)
    if plate and plate.both_faces:
        return f"{order} Deposit the same layers on both faces."
    if plate and plate.back:
        return f"{order} The back has its own coating of {layer_count(len(plate.back))}."
    return order


def mean_name(light: Light) -> str:
    if light.spectrum or len({band.weight for band in light.bands}) > 1:
        return "Weighted mean reflectance"
    count = len(light.wavelength_nm)
    listed = count > 1 and not any(band.continuous for band in light.bands)
    return f"Mean at {count:,} wavelengths" if listed else "Mean reflectance"


def run_name(result: Result) -> str:
    """The name of a design that its user has not named."""
    stack = result.stack
    faces = "both faces of " * bool(stack.plate and stack.plate.both_faces)
    part = f"{layer_count(len(stack.layers))} on {faces}{stack.substrate.name[:60]}"
    return f"{part}, {_wavelengths(result.problem)}" if result.has_target else part


def is_automatic(name: str, result: Result) -> bool:
    """Whether a name was made by `run_name`, in this release or an earlier one."""
    earlier = r"(Edited: |Runner-up \d+: )?\d+ layers? on .+, .+ nm(, best (rms|worst point))?"
    return name == run_name(result) or bool(re.fullmatch(earlier, name))


def _wavelengths(problem: Problem) -> str:
    wanted = problem.wanted
    if not wanted.is_bands:
        return "specified over {:g}-{:g} nm".format(*problem.light.range_nm)
    merit = {"mean": "", "rms": ", best rms", "worst": ", best worst point"}[wanted.merit]
    kind = "antireflection at " * is_antireflection(wanted)
    return kind + " and ".join(band.label for band in problem.light.bands[:2]) + merit


def _describe_bands(light: Light) -> str:
    if len(light.bands) == 1:
        (band,) = light.bands
        return f"{'high' if band.goal == 'reflect' else 'low'} reflectance at {band.label}"
    weighted = len({band.weight for band in light.bands}) > 1
    return ", ".join(
        f"{band.goal} {band.label}" + (f" (weight {band.weight:g})" if weighted else "")
        for band in light.bands
    )


def describe_incidence(incidence: Light | Incidence, compares_planes: bool = False) -> str:
    """The label of a curve. A retardance `compares_planes`, and so is not of unpolarised light."""
    side = f" {FROM_THE_BACK}" * (incidence.side == "back")
    if incidence.angles_deg == NORMAL:
        return f"normal incidence{side}"
    plane = incidence.polarization
    both = "s and p" if compares_planes else "unpolarised"
    name = both if plane == "unpolarized" else f"{plane}-polarised"
    return f"{name} at {describe_angles(incidence.angles_deg)}{side}"


def describe_conditions(problem: Problem) -> str:
    """The rows' angles and polarisations, and the cone, the medium and the source."""
    light, has_back = problem.light, problem.wanted.has_back_rows
    stated = incidences(problem.wanted.targets, light)
    if len(stated) <= _MOST_INCIDENCES_LISTED:
        mixed = {
            incidence_of(t, light) for t in problem.wanted.targets if t.kind.form != RETARDANCE
        }
        *others, last = (describe_incidence(own, own not in mixed) for own in stated)
        parts = [f"{', '.join(others)} and {last}" if others else last]
    else:
        angles = sorted({angle for own in stated for angle in own.angles_deg})
        parts = [f"at {describe_angles(tuple(angles))}"]
        parts += [f"some {FROM_THE_BACK}"] * has_back
    if light.cone_deg:
        parts.append(f"in a cone of ±{light.cone_deg:.3g}°")
    if light.medium != AIR:
        parts.append(
            f"{'with' if has_back else 'from'} {light.medium.name}{' in front' * has_back}"
        )
    if light.spectrum:
        parts.append(f"weighted by {light.spectrum.name}")
    return ", ".join(parts)


def describe_coatings(problem: Problem) -> str:
    def listed(coatings: tuple[Coating, ...]) -> str:
        if len(coatings) > 4 and coatings is not problem.coatings:
            return layer_count(len(coatings))
        return " and ".join(
            f"{c.material.name} (any thickness from {c.thicknesses_nm[0]:g} to "
            f"{c.thicknesses_nm[1]:g} nm)"
            if c.continuous
            else f"{c.material.name} ({c.text} nm)"
            for c in coatings
        )

    free = problem.free_order or problem.up_to
    parts = [listed(problem.coatings)]
    parts += ["in any order" if free else "alternating"] * (len(problem.coatings) > 1)
    parts += [f"under {listed(problem.outer)}"] * bool(problem.outer)
    parts += [f"over {listed(problem.inner)}"] * bool(problem.inner)
    parts += [f"at most {problem.max_thickness_nm:g} nm in all"] if problem.max_thickness_nm else []
    return ", ".join(parts)


def is_solved(result: Result) -> bool:
    """Whether it comes straight from a solve, and so has a time, a course and perhaps a bound."""
    return result.method in METHOD_NAMES and result.solver != "none"


def method_name(result: Result) -> str:
    name = (METHOD_NAMES | _WITHOUT_A_SOLVE).get(result.method, result.method.capitalize())
    if result.problem.for_yield and is_solved(result):
        return f"{name} for yield"
    return f"{name} on {SOLVER_NAMES[result.solver]}" if result.solver in SOLVER_NAMES else name


def describe_method(result: Result) -> str:
    """For the result of a solve."""
    source = _SOURCES.get(result.found_by, result.found_by)
    return f"{method_name(result)}, {duration(result.seconds)}; the design came from {source}."


def band_remarks(result: Result) -> list[str]:
    """Each band's own mean, where there are several."""
    spectra = result.spectra
    if len(spectra.light.bands) == 1 or not result.problem.wanted.is_bands:
        return []
    pairs = zip(spectra.light.bands, spectra.band_means, strict=True)
    return [
        f"{band.label} (to {band.goal}): mean reflectance {percent(mean)}" for band, mean in pairs
    ]
