"""The command's flags, and the values that they stand for."""

import argparse
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn, cast, get_args

from thinfilm_core import limits
from thinfilm_core.arrays import parse_list, parse_number
from thinfilm_core.cli.console import say
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.files.paths import load_spectrum, load_stack
from thinfilm_core.materials.library import file_named, load_material
from thinfilm_core.problem import Coating, Problem
from thinfilm_core.settings import METHODS, SOLVERS, Settings
from thinfilm_core.specification.light import Band, Goal, Light, Polarization
from thinfilm_core.specification.spectrum import Spectrum

_MATERIAL = (
    "a built-in name, a constant (3.5+2.8j), a catalogue page (main/W/Weaver) or an n,k file"
)
_DEFAULTS = Settings()


class _LastCounts(argparse.Action):
    """The usual rule for a repeated flag, but not silently: several others add up."""

    def __call__(
        self, _: Any, flags: argparse.Namespace, value: Any, name: str | None = None
    ) -> None:
        given = vars(flags).setdefault("given", set())
        if self.dest in given:
            say(f"{name} is given more than once; only the last counts.")
        given.add(self.dest)
        setattr(flags, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _LastCounts)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="thinfilm",
        description="Design optical coatings. Units: nm and degrees.",
        allow_abbrev=False,
    )
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    app = command(
        "app", "Start the dashboard. Other options go to Streamlit, as in --server.port 8600."
    )
    app.add_argument(
        "--shared", action="store_true", help="keep each visitor's jobs and runs private"
    )

    design = command("design", "Design a coating.")
    design.add_argument("--substrate", required=True, metavar="MATERIAL", help=_MATERIAL)
    size = design.add_mutually_exclusive_group(required=True)
    size.add_argument("--layers", type=int, metavar="N")
    size.add_argument(
        "--layers-per-block", type=int, metavar="K", help="quarter-wave only: the KŞ-9xK stack"
    )
    _add_light(design)
    _add_solving(design, _DEFAULTS.time_limit_s)
    design.add_argument("--start", metavar="FILE", help="a design to begin from")
    design.add_argument(
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a .csv design, .json project, .dat Zemax coating or .html report; may be repeated",
    )
    design.add_argument(
        "--write-model", type=Path, metavar="FILE", help="write the whole MIP model: .lp or .mps"
    )
    design.add_argument(
        "--solver-log", type=Path, metavar="FILE", help="write SCIP's or Gurobi's log: .log or .txt"
    )

    sweep = command("sweep", "Find the best design for each layer count. Run it again to resume.")
    sweep.add_argument(
        "--substrate", required=True, action="append", metavar="MATERIAL", help="may be repeated"
    )
    sweep.add_argument("--layers", required=True, metavar="LIST", help="as in 2:20:2")
    _add_light(sweep)
    _add_solving(sweep, 10.0)
    sweep.add_argument(
        "--target",
        type=float,
        default=0.99,
        help="report the fewest layers that reach this (default 0.99)",
    )
    sweep.add_argument("--output", type=Path, required=True, metavar="FILE", help="the .csv table")

    evaluate = command(
        "evaluate", "Compute a design's spectra. A project file brings its own light."
    )
    evaluate.add_argument("design", metavar="DESIGN_FILE", help="a design table or a project file")
    _add_light(evaluate)

    material = command("material", "Show a material's n and k.")
    material.add_argument("material", metavar="MATERIAL", help=_MATERIAL)
    material.add_argument("--wavelengths", required=True, metavar="LIST")

    catalogue = command("catalogue", "Search refractiveindex.info, offline.")
    catalogue.add_argument("words", nargs="+")
    catalogue.add_argument(
        "--spectrum", default="visible", help="pages must cover this band (default visible)"
    )

    for each in (design, sweep, evaluate, material, catalogue):
        each.add_argument(
            "--json", action="store_true", help="print one JSON object and nothing else"
        )
    return top


def _add_light(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("light")
    bands = group.add_mutually_exclusive_group()
    bands.add_argument("--spectrum", metavar="BAND", help="visible, broad or FROM:TO")
    bands.add_argument("--wavelengths", metavar="LIST", help="as in 550 or 370:770:10")
    bands.add_argument(
        "--band", action="append", metavar="BAND[@GOAL[@WEIGHT]]", help="may be repeated"
    )
    group.add_argument(
        "--goal", choices=get_args(Goal), help="for bands that state none (default reflect)"
    )
    group.add_argument(
        "--angle", action="append", metavar="DEG", help="one angle, or a list such as 0,30,45"
    )
    group.add_argument(
        "--polarization",
        type=lambda text: text.lower().replace("ised", "ized"),
        choices=get_args(Polarization),
    )
    group.add_argument("--medium", metavar="MATERIAL", help="the incident medium (default air)")
    group.add_argument(
        "--weights", metavar="SOURCE", help="flat, sunlight, a temperature (5800K) or a file"
    )


def _add_solving(command: argparse.ArgumentParser, time_limit_s: float) -> None:
    add = command.add_argument_group("coatings and solving").add_argument
    add(
        "--coating",
        action="append",
        default=[],
        metavar="MATERIAL@THICKNESSES",
        help="a set (20:140:10) or a range (20:140); repeat it, air side first",
    )
    add("--free-order", action="store_true", help="any coating in any layer")
    add("--method", choices=METHODS)
    add("--solver", choices=SOLVERS, default=_DEFAULTS.solver, help="for the MIP methods")
    add("--no-warm-start", action="store_true", help="do not begin with a search")
    add("--no-presolve", action="store_true", help="MIP methods: give the solver the whole model")
    add(
        "--time-limit",
        type=float,
        default=time_limit_s,
        metavar="SECONDS",
        help=f"for each solve (default {time_limit_s:g})",
    )
    add("--seed", type=int, default=_DEFAULTS.seed, metavar="S")
    add("--threads", type=int, metavar="T", help="default: all cores")
    add("--iterations", type=int, metavar="N", help="end the search after N rounds, repeatably")
    add("--objective-stop", type=float, metavar="SCORE", help="stop at a design this good")
    add("--gap", type=float, default=_DEFAULTS.gap, help="MIP methods: relative gap to stop at")
    add("--samples", type=int, metavar="N", help="MIP methods: most wavelengths in the model")
    add("--scheduler", metavar="ADDRESS", help="run proofs and sweeps on this Dask cluster")


def light_from(flags: argparse.Namespace, saved: Light | None = None) -> Light:
    """The light that the flags describe; what they leave out comes from `saved`."""
    goal: Goal = flags.goal or "reflect"
    if flags.spectrum is not None:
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
            "The light is missing. Give --spectrum (visible, broad or FROM:TO) or --wavelengths."
        )
    base = saved or Light((Band((550.0,)),))
    return Light(
        tuple(bands),
        base.angles_deg
        if flags.angle is None
        else parse_list("--angle", ",".join(flags.angle), limits.ANGLES),
        flags.polarization or base.polarization,
        base.medium if flags.medium is None else load_material(flags.medium),
        base.spectrum if flags.weights is None else _spectrum(flags.weights),
    )


def problem_from(flags: argparse.Namespace, substrate: str, layers: int) -> Problem:
    coatings = []
    for text in flags.coating:
        material, at, thicknesses = text.rpartition("@")
        if not at:
            raise InputError(
                f"--coating {quoted(text)} has no thicknesses. Write it as MgF2@50:280:10."
            )
        coatings.append(Coating.parse(load_material(material), thicknesses))
    return Problem(
        load_material(substrate), light_from(flags), layers, tuple(coatings), flags.free_order
    )


def settings_from(flags: argparse.Namespace) -> Settings:
    per_block, start = getattr(flags, "layers_per_block", None), getattr(flags, "start", None)
    return Settings(
        method=flags.method or ("auto" if per_block is None else "quarter-wave"),
        time_limit_s=flags.time_limit,
        seed=flags.seed,
        threads=flags.threads,
        start=None if start is None else load_stack(start),
        warm_start=not flags.no_warm_start,
        iterations=flags.iterations,
        objective_stop=flags.objective_stop,
        solver=flags.solver,
        presolve=not flags.no_presolve,
        gap=flags.gap,
        samples=flags.samples,
        layers_per_block=per_block,
        scheduler=flags.scheduler,
    )


def refuse_to_overwrite_input(flags: argparse.Namespace, output: Path) -> None:
    substrates = [flags.substrate] if isinstance(flags.substrate, str) else flags.substrate
    films = [text.rpartition("@")[0] for text in flags.coating]
    for name in filter(None, (*substrates, *films, flags.medium, flags.weights)):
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
