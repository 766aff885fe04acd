"""The values that the command's flags stand for."""

import argparse
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import cast

from thinfilm_core import limits
from thinfilm_core.arrays import parse_list, parse_number
from thinfilm_core.cli.console import say, say_reading
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.files.paths import (
    design_at,
    load_spectrum,
    load_targets,
)
from thinfilm_core.files.store import RunStore
from thinfilm_core.materials.library import file_named, load_material
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Plate, Stack
from thinfilm_core.problem import Coating, Problem
from thinfilm_core.settings import Settings
from thinfilm_core.specification.light import Band, Goal, Light, parse_cone
from thinfilm_core.specification.notation import parse_angles
from thinfilm_core.specification.spectrum import Spectrum
from thinfilm_core.specification.targets import Specification, Target


def wanted_from(
    flags: argparse.Namespace, saved: Problem | None = None
) -> tuple[Light, Specification | None]:
    """What the flags ask for, and in which light; what they leave out comes from `saved`."""
    own_bands = (flags.spectrum, flags.wavelengths, flags.band, flags.goal) != 4 * (None,)
    earlier = saved.specification if saved and not own_bands else None
    merit = flags.merit or (earlier.merit if earlier else "mean")
    if flags.spec is not None and flags.goal:
        raise InputError(
            "--goal has no meaning with --spec, whose rows have their own. Leave it out."
        )
    wanted = earlier and replace(earlier, merit=merit)
    if flags.spec is not None:
        wanted = Specification(_targets(flags.spec), merit)
    light = _light(flags, saved.light if saved else None, wanted)
    return light, wanted or (None if merit == "mean" else Specification.of(light, merit))


def _targets(path: str) -> tuple[Target, ...]:
    targets, notes = load_targets(path)
    for note in notes:
        say(f"{path}: {note}")
    return targets


def stack_from(path: str, substrate: Material | None = None) -> Stack:
    design = design_at(path, say_reading, substrate)
    return design.stack


def _light(flags: argparse.Namespace, saved: Light | None, wanted: Specification | None) -> Light:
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
    return Light(
        tuple(bands),
        base.angles_deg if flags.angle is None else parse_angles("--angle", ",".join(flags.angle)),
        flags.polarization or base.polarization,
        base.medium if flags.medium is None else load_material(flags.medium),
        base.spectrum if flags.weights is None else _spectrum(flags.weights),
        base.cone_deg if flags.cone is None else parse_cone(flags.cone),
    )


def plate_from(flags: argparse.Namespace, saved: Plate | None = None) -> Plate | None:
    coated = flags.back_coating is not None or flags.both_faces
    if flags.substrate_mm is None and saved is None:
        if coated:
            raise InputError(
                "A coating on the back needs the plate's thickness. Give --substrate-mm."
            )
        return None
    plate = saved or Plate(flags.substrate_mm)
    if coated:
        back = () if flags.both_faces else stack_from(flags.back_coating, AIR).layers
        plate = Plate(plate.thickness_mm, back, flags.both_faces)
    return plate if flags.substrate_mm is None else replace(plate, thickness_mm=flags.substrate_mm)


def problem_from(flags: argparse.Namespace, substrate: str, layers: int) -> Problem:
    coatings, outer, inner = (
        tuple(_coating(f"--{flag}", text) for text in getattr(flags, flag))
        for flag in ("coating", "outer", "inner")
    )
    light, wanted = wanted_from(flags)
    up_to, fewest = getattr(flags, "max_layers", None) is not None, getattr(flags, "fewest", False)
    if fewest and not (up_to and wanted and wanted.has_requirements):
        raise InputError("--fewest needs --max-layers, and a --spec with a requirement. Give both.")
    return Problem(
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
        plate=plate_from(flags),
    )


def _coating(flag: str, text: str) -> Coating:
    material, at, thicknesses = text.rpartition("@")
    if not at:
        raise InputError(f"{flag} {quoted(text)} has no thicknesses. Write it as MgF2@50:280:10.")
    return Coating.parse(load_material(material), thicknesses)


def settings_from(flags: argparse.Namespace) -> Settings:
    per_block, start = getattr(flags, "layers_per_block", None), getattr(flags, "start", None)
    return Settings(
        method=flags.method or ("auto" if per_block is None else "quarter-wave"),
        time_limit_s=flags.time_limit,
        seed=flags.seed,
        threads=flags.threads,
        start=None if start is None else stack_from(start, load_material(flags.substrate)),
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


def refuse_to_overwrite_input(flags: argparse.Namespace, output: Path) -> None:
    substrates = [flags.substrate] if isinstance(flags.substrate, str) else flags.substrate
    films = [text.rpartition("@")[0] for text in (*flags.coating, *flags.outer, *flags.inner)]
    for name in filter(
        None, (*substrates, *films, flags.medium, flags.weights, flags.spec, flags.back_coating)
    ):
        if (file := file_named(name)) and os.path.exists(output) and file.samefile(output):
            raise InputError(
                f"{quoted(output, 200)} is one of this command's inputs. Write to another file."
            )


def _band(text: str, goal: Goal) -> Band:
    wavelengths, *rest = text.split("@", 2)
    weight = parse_number("--band weight", rest[1]) if len(rest) == 2 else 1.0
    return Band.parse(wavelengths, cast(Goal, rest[0].lower()) if rest else goal, weight)


def _spectrum(text: str) -> Spectrum | None:
    if text.lower() == "flat":
        return None
    if text.lower() == "sunlight":
        return Spectrum.sunlight()
    if temperature := re.fullmatch(r"([-+0-9.e]+|nan|inf) ?k", text.lower()):
        return Spectrum.black_body(parse_number("--weights", temperature[1]))
    if not Path(text.partition("::")[0]).suffix and "/" not in text and not os.path.exists(text):
        raise InputError(
            f"Unknown --weights {quoted(text)}. "
            "Give flat, sunlight, a temperature (5800K) or a file."
        )
    return load_spectrum(text)
