"""Problems and results in words, the same on pages, in reports and on the command line."""

from thinfilm_core.materials.material import AIR
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.spectra import Spectra

METHOD_NAMES = {
    "auto": "Automatic",
    "search": "Search",
    "exact": "Exact",
    "miqcp": "MIQCP",
    "misocp": "MISOCP (relaxation)",
    "misocp-exact": "MISOCP (exact)",
    "quarter-wave": "Quarter-wave rule",
}
SOLVER_NAMES = {"scip": "SCIP", "gurobi": "Gurobi"}
_SOURCES = SOLVER_NAMES | {
    "search": "the search",
    "exact": "the exact engine",
    "quarter-wave": "the quarter-wave rule",
    "start": "the starting design",
    "presolve": "the presolve",
    "robust": "descent on the expected score",
}


def percent(fraction: float) -> str:
    """Two decimals, or more where that would round to all or nothing."""
    edge = min(fraction, 1 - fraction)
    if 1e-12 < edge < 1e-6:
        return "over 99.9999%" if fraction > 0.5 else "under 0.0001%"
    return f"{fraction:.4%}" if 1e-12 < edge < 1e-3 else f"{fraction:.2%}"


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds:.2f} s"


def layer_count(count: int) -> str:
    return f"{count} layer{'' if count == 1 else 's'}"


def score_name(light: Light) -> str:
    return mean_name(light) if light.reflects_only else "Score"


def mean_name(light: Light) -> str:
    if light.spectrum or len({band.weight for band in light.bands}) > 1:
        return "Weighted mean reflectance"
    count = len(light.wavelength_nm)
    listed = count > 1 and not any(band.continuous for band in light.bands)
    return f"Mean at {count:,} wavelengths" if listed else "Mean reflectance"


def run_name(result: Result) -> str:
    bands = " and ".join(band.label for band in result.problem.light.bands[:2])
    return f"{layer_count(len(result.stack.layers))} on {result.stack.substrate.name[:60]}, {bands}"


def describe_light(light: Light) -> str:
    plain = light.reflects_only and len(light.bands) == 1
    weighted = len({band.weight for band in light.bands}) > 1
    parts = [
        (band.label if plain else f"{band.goal} {band.label}")
        + (f" (weight {band.weight:g})" if weighted else "")
        for band in light.bands
    ]
    return ", ".join([*parts, describe_rays(light)])


def describe_rays(light: Light) -> str:
    """All of the light but its bands."""
    parts = []
    if light.angles_deg == (0.0,):
        parts.append("head-on")
    else:
        plane = (
            "unpolarised"
            if light.polarization == "unpolarized"
            else f"{light.polarization}-polarised"
        )
        parts.append(f"{plane} at {', '.join(f'{angle:g}°' for angle in light.angles_deg)}")
    if light.medium != AIR:
        parts.append(f"from {light.medium.name}")
    if light.spectrum:
        parts.append(f"weighted by {light.spectrum.name}")
    return ", ".join(parts)


def describe_coatings(problem: Problem) -> str:
    coatings = [
        f"{c.material.name} (any thickness from {c.thicknesses_nm[0]:g} to {c.thicknesses_nm[1]:g} "
        "nm)"
        if c.continuous
        else f"{c.material.name} ({c.text} nm)"
        for c in problem.coatings
    ]
    order = (
        "" if len(coatings) == 1 else ", in any order" if problem.free_order else ", alternating"
    )
    return " and ".join(coatings) + order


def describe_method(result: Result) -> str:
    if result.solver == "none":
        return "No solver was run."
    name = METHOD_NAMES.get(result.method, result.method.capitalize())
    on = f" on {_SOURCES[result.solver]}" if result.solver in SOLVER_NAMES else ""
    source = _SOURCES.get(result.found_by, result.found_by)
    return f"{name}{on}, {duration(result.seconds)}; the design came from {source}."


def band_remarks(spectra: Spectra) -> list[str]:
    """Each band's own mean, unless the score already is that."""
    if spectra.light.reflects_only and len(spectra.light.bands) == 1:
        return []
    pairs = zip(spectra.light.bands, spectra.band_means, strict=True)
    return [
        f"{band.label} (to {band.goal}): mean reflectance {percent(mean)}" for band, mean in pairs
    ]


def hints(problem: Problem) -> list[str]:
    """Advice on a problem that can be solved, but perhaps is not what was meant."""
    light = problem.light
    if problem.free_order or len(problem.coatings) != 2:
        return []
    middle = light.wavelength_nm[len(light.wavelength_nm) // 2]
    first, second, substrate = (complex(m.index(middle)) for m in problem.materials)
    if first.real <= second.real:
        return []
    if light.suppresses_only and substrate.imag < 1 and first.real > substrate.real**0.5 * 1.3:
        return [
            f"{problem.materials[0].name} faces the light, and its high index reflects. To "
            f"suppress that, put {problem.materials[1].name} first and allow thin layers, or "
            "allow any order."
        ]
    if light.reflects_only and problem.layers % 2 and substrate.imag > 1:
        return [
            f"With an odd number of layers, {problem.materials[0].name} touches the metal, which "
            "makes a poor mirror. An even number usually reflects more."
        ]
    return []
