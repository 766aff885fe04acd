"""The values that the command's flags stand for."""

import argparse
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

from thinfilm_core import limits
from thinfilm_core.arrays import parse_list, parse_number
from thinfilm_core.cli.console import say, say_reading
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.formats.designs.builder import IGNORED_ON_THE_BACK
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.materials.lookup import file_named, load_material
from thinfilm_core.formats.paths import check_destination, design_at, load_targets, source_at
from thinfilm_core.formats.store import RunStore
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Layer, Plate
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import in_quarter_waves
from thinfilm_core.specification.light import Band, Goal, Light, parse_cone
from thinfilm_core.specification.notation import parse_angles
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Specification, Target

_REPEATED_FLAGS = {
    "measured": ("measurements", limits.MEASUREMENTS),
    "band": ("bands", limits.BANDS),
    "coating": ("coatings", limits.COATINGS),
    "outer": ("outer layers", limits.DESIGN_LAYERS),
    "inner": ("inner layers", limits.DESIGN_LAYERS),
    "substrate": ("substrates", limits.SWEEP_POINTS),
}


def check_counts(flags: argparse.Namespace) -> None:
    """Before any of the values is parsed, or its file is read."""
    for flag, (what, most) in _REPEATED_FLAGS.items():
        if isinstance(values := getattr(flags, flag, None), list) and values:
            checked_count(f"The number of {what}", len(values), 1, most)


def wanted_from(
    flags: argparse.Namespace, design: Design | None = None
) -> tuple[Light, Specification | None]:
    """What the flags ask for, and in which light; what they leave out comes from the `design`."""
    saved = design.problem if design else None
    own_bands = (flags.spectrum, flags.wavelengths, flags.band, flags.goal) != 4 * (None,)
    earlier = saved.specification if saved and not own_bands else None
    merit = flags.merit or (earlier.merit if earlier else "mean")
    if flags.spec is not None and flags.goal:
        raise InputError(
            "--goal has no meaning with --spec, whose rows have their own. Leave it out."
        )
    wanted = earlier and replace(earlier, merit=merit)
    if flags.spec is not None:
        wanted = Specification(targets_from(flags.spec), merit)
    light = _light(flags, design, wanted)
    return light, wanted or (None if merit == "mean" else Specification.of(light, merit))


def targets_from(path: str) -> tuple[Target, ...]:
    targets, notes = load_targets(path)
    for note in notes:
        say(f"{path}: {note}")
    return targets


def design_from(
    flags: argparse.Namespace,
    path: str,
    substrate: Material | None = None,
    ignored: Mapping[str, str] | None = None,
) -> Design:
    """Without what the flags overrule. `substrate` and `ignored` are as for a `Builder`."""
    ignored = dict(ignored or {})
    for name in ("medium", "angle", "polarization"):
        if getattr(flags, name, None) is not None:
            ignored[name] = f"--{name} overrides it."
    # As a choice, so that a back coating counts even if its file gives the plate no thickness.
    plate = "" if flags.substrate_mm is None else f"::plate={flags.substrate_mm:.12g}"
    return design_at(path + plate, say_reading, substrate, ignored)


def _light(flags: argparse.Namespace, design: Design | None, wanted: Specification | None) -> Light:
    saved = design.problem.light if design and design.problem else None
    goal: Goal = flags.goal or "reflect"
    if wanted is not None:
        bands = list(wanted.bands)
    elif flags.spectrum is not None:
        bands = [Band.parse(flags.spectrum, goal)]
        if not bands[0].continuous:
            raise InputError(
                f"--spectrum {quoted(flags.spectrum)} is not a band. "
                "Give FROM:TO, or use --wavelengths."
            )
    elif flags.wavelengths is not None:
        bands = [
            Band(parse_list("--wavelengths", flags.wavelengths, limits.WAVELENGTHS), goal=goal)
        ]
    elif flags.band:
        bands = [_band(text, goal) for text in flags.band]
    elif saved is not None:
        bands = [replace(band, goal=flags.goal or band.goal) for band in saved.bands]
    else:
        raise InputError(
            "The light is missing. Give --spectrum (visible, broad or FROM:TO), --wavelengths "
            "or --spec."
        )
    base = saved or Light((Band((550.0,)),))
    stated_angles = design and design.angle_deg is not None and (design.angle_deg,)
    return Light(
        tuple(bands),
        (stated_angles or base.angles_deg)
        if flags.angle is None
        else parse_angles("--angle", ",".join(flags.angle)),
        flags.polarization or (design and design.polarization) or base.polarization,
        medium_from(flags, design),
        base.spectrum if flags.weights is None else _spectrum(flags.weights),
        base.cone_deg if flags.cone is None else parse_cone(flags.cone),
    )


def medium_from(flags: argparse.Namespace, design: Design | None) -> Material:
    if flags.medium is not None:
        return load_material(flags.medium)
    return (design and design.medium) or AIR


def plate_from(flags: argparse.Namespace, saved: Plate | None = None) -> Plate | None:
    coated = flags.back_coating is not None or flags.both_faces
    if flags.substrate_mm == 0 or (flags.substrate_mm is None and saved is None):
        if coated:
            raise InputError(
                "A coating on the back needs the plate's thickness. Give --substrate-mm."
            )
        return None
    plate = saved or Plate(flags.substrate_mm)
    if coated:
        back = () if flags.both_faces else _back_layers(flags.back_coating)
        plate = Plate(plate.thickness_mm, back, flags.both_faces)
    return plate if flags.substrate_mm is None else replace(plate, thickness_mm=flags.substrate_mm)


def _back_layers(path: str) -> tuple[Layer, ...]:
    return design_at(path, say_reading, AIR, IGNORED_ON_THE_BACK).stack.layers


def problem_from(
    flags: argparse.Namespace, substrate: str, layers: int, start: Design | None = None
) -> Problem:
    """The `start` gives its medium, its plate and any angle that it states, unless flags do."""
    coatings, outer, inner = (
        tuple(_coating(f"--{flag}", text) for text in getattr(flags, flag))
        for flag in ("coating", "outer", "inner")
    )
    light, wanted = wanted_from(flags, start and replace(start, problem=None))
    up_to, fewest = getattr(flags, "max_layers", None) is not None, getattr(flags, "fewest", False)
    if fewest and not (up_to and wanted and wanted.has_requirements):
        raise InputError("--fewest needs --max-layers, and a --spec with a requirement. Give both.")
    problem = Problem(
        load_material(substrate),
        light,
        layers,
        coatings,
        flags.free_order,
        specification=wanted,
        up_to=up_to,
        fewest=fewest,
        outer=outer,
        inner=inner,
        max_thickness_nm=flags.max_thickness,
        plate=plate_from(flags, start.stack.plate if start else None),
    )
    return in_quarter_waves(problem, flags.quarter_waves) if "quarter_waves" in flags else problem


def states_a_target(flags: argparse.Namespace) -> bool:
    return (flags.spectrum, flags.wavelengths, flags.band, flags.spec) != 4 * (None,)


def judged_from(flags: argparse.Namespace, design: Design) -> Result:
    """A file's design, with the target and the light that it and the flags give."""
    stack, (light, wanted) = design.stack, wanted_from(flags, design)
    bare = (Coating(stack.substrate, (0.0,)),)  # nothing is solved, so any coating will do
    problem = Problem(
        stack.substrate, light, 1, bare, specification=wanted, plate=plate_from(flags, stack.plate)
    )
    say_assumptions([*stack.films, stack.substrate], light)
    return Result.unsolved(stack, problem, "evaluated")


def say_assumptions(materials: Iterable[Material], light: Light) -> None:
    for item in (*dict.fromkeys([*materials, light.medium]), light.spectrum):
        if item is not None:
            for note in item.notes:
                say(f"{item.name}: {note}")


def _coating(flag: str, text: str) -> Coating:
    material, at, thicknesses = text.rpartition("@")
    if not at:
        raise InputError(f"{flag} {quoted(text)} has no thicknesses. Write it as MgF2@50:280:10.")
    return Coating.parse(load_material(material), thicknesses)


def settings_from(flags: argparse.Namespace, start: Design | None = None) -> Settings:
    per_block = getattr(flags, "layers_per_block", None)
    return Settings(
        method=flags.method or ("auto" if per_block is None else "quarter-wave"),
        time_limit_s=flags.time_limit,
        seed=flags.seed,
        threads=flags.threads,
        start=start.stack if start else None,
        warm_start=not flags.no_warm_start,
        iterations=flags.iterations,
        objective_stop=flags.objective_stop,
        solver=flags.solver,
        presolve=not flags.no_presolve,
        gap=flags.gap,
        samples=flags.samples,
        layers_per_block=per_block,
        scheduler=flags.scheduler,
        checkpoints=RunStore.of().checkpoints,
    )


def check_output(flags: argparse.Namespace, output: Path, suffixes: tuple[str, ...]) -> None:
    """Call it once all inputs are read. Only a `--start` may be replaced, by its improvement."""
    check_destination(output, suffixes)
    if not os.path.exists(output):
        return
    start = file_named(flags.start) if getattr(flags, "start", None) else None
    uses = sum(file.samefile(output) for file in flags.files_read)
    if uses > (start is not None and start.samefile(output)):
        raise InputError(
            f"{quoted(output, 200)} is one of this command's inputs. Write to another file."
        )


def _band(text: str, goal: Goal) -> Band:
    wavelengths, *rest = text.split("@", 2)
    weight = parse_number("--band weight", rest[1]) if len(rest) == 2 else 1.0
    return Band.parse(wavelengths, cast(Goal, rest[0].lower()) if rest else goal, weight)


def _spectrum(text: str) -> Spectrum | None:
    with prefixed("--weights"):
        return None if text.lower() == "flat" else source_at(text)
