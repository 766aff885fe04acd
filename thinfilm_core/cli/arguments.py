"""The command's flags."""

import argparse
from pathlib import Path
from typing import Any, NoReturn, get_args

from thinfilm_core.analysis.fitting import USUAL_ERRORS
from thinfilm_core.analysis.instrument import UNKNOWNS
from thinfilm_core.analysis.tolerances import USUAL_TRIALS
from thinfilm_core.cli.coater_flags import add_coater, add_monitor
from thinfilm_core.cli.console import say
from thinfilm_core.coater import TYPICAL_ERRORS
from thinfilm_core.errors import InputError
from thinfilm_core.problem import ENOUGH_YIELD
from thinfilm_core.settings import METHODS, SOLVERS, Settings
from thinfilm_core.specification.light import Goal, Polarization
from thinfilm_core.specification.targets import MERITS

_MATERIAL = (
    "a built-in name, a constant (3.5+2.8j), a catalogue page (main/W/Weaver) or an n,k file"
)
_CHOICES = "Any path may end in choices, as in scan.csv::column=3::percent."
_COATER = "the coater's errors, as standard deviations; a project file brings its own"
_SHEET = "a .csv or .xlsx table, or an .html page to print"
_DEFAULTS = Settings()
RESCUE_S = 30.0  # the machine is waiting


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
    size.add_argument("--max-layers", type=int, metavar="N", help="let the solver choose up to N")
    size.add_argument(
        "--layers-per-block", type=int, metavar="K", help="quarter-wave only: the KŞ-9xK stack"
    )
    design.add_argument(
        "--fewest", action="store_true", help="with --max-layers: the fewest that meet --spec"
    )
    design.add_argument(
        "--for-yield", action="store_true", help="the design that most often comes out right"
    )
    design.add_argument(
        "--enough-yield",
        type=float,
        metavar="PERCENT",
        help=f"from this yield on, the aims or --fewest decide (default {100 * ENOUGH_YIELD:g})",
    )
    add_coater(design, _COATER, TYPICAL_ERRORS)
    add_monitor(design)
    _add_light(design)
    _add_solving(design, _DEFAULTS.time_limit_s)
    design.add_argument(
        "--start", metavar="FILE", help="a design to begin from, with its medium and plate"
    )
    _add_files(
        design, "--output", "a .csv design, .json project, .dat Zemax coating or .html report"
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
        help="report the fewest layers that reach this score (default 0.99, or meeting --spec)",
    )
    sweep.add_argument("--output", type=Path, required=True, metavar="FILE", help="the .csv table")

    evaluate = command(
        "evaluate", "Compute a design's spectra. Flags override what its file states."
    )
    tolerances = command(
        "tolerances", "Simulate coating runs of a design. Flags override what its file states."
    )
    runsheet = command("runsheet", "Plan the monitoring, and list the steps of a coating run.")
    for each in (evaluate, tolerances, runsheet):
        each.add_argument(
            "design",
            metavar="DESIGN_FILE",
            help="a table of layers, a project, or another program's design",
        )
        _add_light(each)
    for each in (tolerances, runsheet):
        add_coater(each, _COATER, TYPICAL_ERRORS)
        add_monitor(each)
        each.add_argument("--plan", metavar="SHEET", help="follow this run sheet, .csv or .xlsx")
        each.add_argument(
            "--deposited", type=int, metavar="N", help="the first N layers exist, as after a rescue"
        )
    _add_files(runsheet, "--output", f"{_SHEET}, or a .json project with the plan")
    tolerances.add_argument(
        "--trials", type=int, metavar="N", help=f"how many runs (default {USUAL_TRIALS})"
    )
    tolerances.add_argument("--seed", type=int, default=0, metavar="S")
    tolerances.add_argument(
        "--output", type=Path, metavar="FILE", help="a .csv table, with a row for each run"
    )

    material = command("material", "Show a material's n and k.")
    material.add_argument("material", metavar="MATERIAL", help=_MATERIAL)
    material.add_argument("--wavelengths", required=True, metavar="LIST")

    measurement = command("measurement", f"Show what is read from an instrument's file. {_CHOICES}")
    measurement.add_argument("file", metavar="FILE", help="R, T or absorbance over wavelength")

    fit = command("fit", "Find what was deposited, from measured spectra.")
    _add_fitting(fit)
    _add_plate(fit)

    catalogue = command("catalogue", "Search refractiveindex.info, offline.")
    catalogue.add_argument("words", nargs="+")
    catalogue.add_argument(
        "--spectrum", default="visible", help="pages must cover this band (default visible)"
    )

    for each in commands.choices.values():
        if each is app:
            continue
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
    bands.add_argument("--spec", metavar="FILE", help="a table of requirements and aims")
    group.add_argument(
        "--merit", choices=MERITS, help="how the aims' errors combine (default mean)"
    )
    group.add_argument(
        "--goal", choices=get_args(Goal), help="for bands that state none (default reflect)"
    )
    group.add_argument(
        "--angle", action="append", metavar="DEG", help="as in 45, 0,30,45, or 0:30 at each degree"
    )
    group.add_argument(
        "--polarization",
        type=lambda text: text.lower().replace("ised", "ized"),
        choices=get_args(Polarization),
    )
    group.add_argument("--cone", metavar="DEG", help="a converging beam's half-angle, or f/N")
    _add_plate(command)
    group.add_argument("--medium", metavar="MATERIAL", help="the incident medium (default air)")
    group.add_argument(
        "--weights",
        metavar="SOURCE",
        help="flat, sunlight, D65, A, a black body (5800K) or a file",
    )


def _add_fitting(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("design", metavar="DESIGN_FILE", help="what was to be deposited")
    add(
        "--measured",
        required=True,
        action="append",
        metavar="FILE[@QUANTITY[@ANGLE[@POLARIZATION]]]",
        help="as in scan.csv@R@8; a part that is given overrules the file. May be repeated",
    )
    add("--medium", metavar="MATERIAL", help="what it was measured from (default: as designed)")
    add("--deposited", type=int, metavar="N", help="the run was stopped after N layers")
    add("--film", action="store_true", help="one layer: fit its n and k too")
    add("--save-as", metavar="NAME", help="fit the film, and keep it as your own material")
    _add_files(
        command, "--output", "the fitted design, or the rescued one; .html for the fit's report"
    )
    add = command.add_argument_group("the instrument").add_argument
    add("--cone", default="", metavar="DEG", help="its beam's half-angle, or f/N")
    add("--bandwidth-nm", type=float, default=0.0, metavar="NM", help="full width at half height")
    add(
        "--unknown",
        action="extend",
        type=lambda text: [name.strip().lower() for name in text.split(",")],
        default=[],
        metavar="NAMES",
        help=f"fit these too: any of {','.join(UNKNOWNS)}",
    )
    add_coater(command, "the coater's expected errors, as standard deviations", USUAL_ERRORS)
    group = command.add_argument_group("rescuing a run that was stopped")
    add = group.add_argument
    add(
        "--reoptimise",
        "--reoptimize",
        action="store_true",
        help="with --deposited: keep those layers as fitted, and redesign the rest for yield",
    )
    add("--spec", metavar="FILE", help="what the part must meet (default: its project's target)")
    add("--more-layers", type=int, metavar="N", help="the redesign may add up to N")
    add("--time-limit", type=float, metavar="SECONDS", help=f"for it (default {RESCUE_S:g})")
    add("--seed", type=int, metavar="S")
    add("--iterations", type=int, metavar="N", help="end the redesign after N rounds, repeatably")
    _add_files(group, "--runsheet", f"the new run sheet: {_SHEET}")
    add_monitor(command, "--monitor-bandwidth-nm")  # --bandwidth-nm is the instrument's here


def _add_files(command: argparse._ActionsContainer, flag: str, what: str) -> None:
    command.add_argument(
        flag,
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"{what}; may be repeated",
    )


def _add_plate(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the whole part")
    group.add_argument(
        "--substrate-mm",
        type=float,
        metavar="MM",
        help="count the back face of a plate this thick; 0 leaves out a design's own",
    )
    back = group.add_mutually_exclusive_group()
    back.add_argument(
        "--back-coating", metavar="DESIGN_FILE", help="its layer 1 faces the air behind"
    )
    back.add_argument("--both-faces", action="store_true", help="the same coating on the back")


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
    for flag, place in (("--outer", "at the air side"), ("--inner", "at the substrate")):
        add(
            flag,
            action="append",
            default=[],
            metavar="MATERIAL@THICKNESSES",
            help=f"a fixed layer {place}; repeat it, air side first",
        )
    add("--max-thickness", type=float, metavar="NM", help="of the whole coating")
    add(
        "--quarter-waves",
        nargs="?",
        type=float,
        default=argparse.SUPPRESS,  # since None stands for the flag without a wavelength
        metavar="NM",
        help="only whole quarter waves, at this wavelength or at a narrow filter's centre",
    )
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
