"""The project file: JSON that holds a result whole, with its problem and its n,k data.

A change to what is written needs a new VERSION and a sample of it in tests/samples, and the older
ones must still open. Version 2 only adds entries, and those take their defaults where missing.
Version 3 has the same entries, and one claim more can be trusted: see `_without_false_closest`.
Version 4 adds the result's `provenance` and `has_target`. Version 5 adds the problem's `coater`,
`for_yield` and `enough_yield`; an earlier file names no coater, and was not designed for one.
Version 6 adds the problem's `monitor` and `deposited`, and the result's `plan`.
Version 7 adds quantities, each row's `side`, and its `source`, a position in the specification's
`sources`. An earlier file's rows are lit from the front, by the light's source.
"""

import json
from dataclasses import fields, replace
from typing import Any, NamedTuple, get_args

from thinfilm_core import limits
from thinfilm_core.coater import SOURCES, CoaterErrors
from thinfilm_core.disk import checked_written
from thinfilm_core.errors import (
    InputError,
    checked_choice,
    checked_count,
    checked_number,
    checked_switch,
)
from thinfilm_core.formats.tables.decoding import decode
from thinfilm_core.formats.tables.reader import in_file
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import Monitor, Plan, Step
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.optics.stack import Layer, Plate, Stack
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import changed
from thinfilm_core.result import TOLERANCE, Result, Status, without_proof
from thinfilm_core.settings import POOL_SIZE, Settings
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.specification.targets import Specification, Target

_NOT_A_PROJECT = "This is damaged, or not a thinfilm project file. Choose a .json that it saved."
FORMAT, VERSION = "thinfilm-project", 7
_COATINGS = ("coatings", "outer", "inner")
_LOWEST_SCORE = -1e300
_JUST_UNMET = -1e-9  # a bound on the score that says only that the requirements fail
Json = dict[str, Any]


class Project(NamedTuple):
    name: str
    result: Result


def is_project(data: bytes) -> bool:
    return data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def project_json(result: Result, name: str) -> bytes:
    materials: dict[Material, int] = {}

    def number(material: Material) -> int:
        return materials.setdefault(material, len(materials))

    def layers(values: tuple[Layer, ...]) -> list[Json]:
        return [{"material": number(x.material), "thickness_nm": x.thickness_nm} for x in values]

    def stack(value: Stack) -> Json:
        return {"substrate": number(value.substrate), "layers": layers(value.layers)}

    problem, light, settings = result.problem, result.problem.light, result.settings
    wanted, monitor = problem.specification, problem.monitor
    document = {
        "format": FORMAT,
        "version": VERSION,
        "name": name,
        "problem": _plain(problem)
        | {
            "substrate": number(problem.substrate),
            **{
                name: [_plain(c) | {"material": number(c.material)} for c in getattr(problem, name)]
                for name in _COATINGS
            },
            "plate": problem.plate and _plain(problem.plate) | {"back": layers(problem.plate.back)},
            "coater": problem.coater and _plain(problem.coater),
            "monitor": monitor
            and _plain(monitor) | {"chip": monitor.chip and number(monitor.chip)},
            "specification": wanted and _specification_entry(wanted),
            "light": _plain(light)
            | {
                "bands": [_plain(band) for band in light.bands],
                "medium": number(light.medium),
                "spectrum": light.spectrum and _plain(light.spectrum),
            },
        },
        # A cluster's address and a folder are no part of the design, and must not travel with it.
        "settings": _plain(settings, "scheduler", "checkpoints")
        | {"start": settings.start and stack(settings.start)},
        "design": stack(result.stack),
        "result": _plain(result, "problem", "settings", "stack")
        | {name: [stack(s) for s in getattr(result, name)] for name in ("runners_up", "smaller")}
        | {"score": result.score, "plan": result.plan and [*map(_plain, result.plan.steps)]},
        "materials": [_plain(material) for material in materials],
    }
    data = json.dumps(document, default=lambda array: array.tolist(), allow_nan=False).encode()
    return checked_written(data, "The project", "Thin out its n,k tables.", limits.PROJECT_BYTES)


def _specification_entry(wanted: Specification) -> Json:
    sources: dict[Spectrum, int] = {}  # each is a long table, which many rows may share
    rows = [
        _plain(row)
        | {
            "band": _plain(row.band, "goal", "weight"),
            "source": row.source and sources.setdefault(row.source, len(sources)),
        }
        for row in wanted.targets
    ]
    return {"targets": rows, "merit": wanted.merit, "sources": [*map(_plain, sources)]}


def _specification(entry: Json) -> Specification:
    sources = [Spectrum(**_known(Spectrum, own)) for own in entry.get("sources", ())]

    def target(row: Json) -> Target:
        stated = _known(Target, row | {"source": ""})
        stated |= {"band": Band(**_known(Band, row["band"])), "source": None}
        if (number := row.get("source")) is not None:
            stated["source"] = sources[
                checked_count("A source's number", number, 0, len(sources) - 1)
            ]
        return Target(**stated)

    return Specification(tuple(map(target, entry["targets"])), entry["merit"])


def read_project(data: bytes, file_name: str) -> Project:
    with in_file(file_name):
        try:
            document = json.loads(decode(data, limits.PROJECT_BYTES)[0])
        except (ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            if not is_project(data):
                raise InputError(_NOT_A_PROJECT) from None
            where = f" at row {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise InputError(
                f"The project file is damaged{where}. Use another copy of it."
            ) from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(_NOT_A_PROJECT)
        version = checked_count("The format version", document.get("version"), 1, 10**9)
        if version > VERSION:
            raise InputError(
                f"The file has format version {version}, and this thinfilm reads up to {VERSION}. "
                "Upgrade thinfilm to open it."
            )
        try:
            return Project(_text(document["name"]), _result(document))
        except InputError:
            raise
        except (ArithmeticError, LookupError, TypeError, ValueError, AttributeError) as error:
            what = (
                f"lacks {error}" if isinstance(error, KeyError) else "has a value of the wrong kind"
            )
            raise InputError(
                f"The project file is damaged: it {what}. Use another copy of it."
            ) from None


def _plain(value: Any, *without: str) -> Json:
    return {f.name: getattr(value, f.name) for f in fields(value) if f.name not in without}


def _known(kind: Any, entry: Json) -> Json:
    """The entries that `kind` takes, with its text checked."""
    taken = {f.name: entry[f.name] for f in fields(kind) if f.name in entry}
    for key, value in taken.items():
        if key in ("name", "source", "method", "solver", "found_by", "solver_log"):
            _text(value)
        elif key in ("notes", "provenance"):
            taken[key] = tuple(map(_text, value))
        elif key == "has_target":
            taken[key] = checked_switch(key, value)
    return taken


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError
    value.encode()  # JSON can spell half a character, which no page could show
    return value


def _result(document: Json) -> Result:
    materials = [Material(**_known(Material, entry)) for entry in document["materials"]]

    def material(number: object) -> Material:
        return materials[checked_count("A material's number", number, 0, len(materials) - 1)]

    def layers(entries: list[Json]) -> tuple[Layer, ...]:
        return tuple(Layer(material(x["material"]), x["thickness_nm"]) for x in entries)

    def stack(entry: Json) -> Stack:
        return Stack(material(entry["substrate"]), layers(entry["layers"]), plate)

    given, lit, stored = document["problem"], document["problem"]["light"], document["result"]
    plate = given.get("plate")
    if plate is not None:
        plate = Plate(plate["thickness_mm"], layers(plate["back"]), plate["both_faces"])
    light = Light(
        tuple(Band(**_known(Band, entry)) for entry in lit["bands"]),
        lit["angles_deg"],
        lit["polarization"],
        material(lit["medium"]),
        None if lit["spectrum"] is None else Spectrum(**_known(Spectrum, lit["spectrum"])),
        lit.get("cone_deg", 0.0),
    )
    parts: Json = {"substrate": material(given["substrate"]), "light": light, "plate": plate}
    if (coater := given.get("coater")) is not None:
        parts["coater"] = CoaterErrors(**{name: coater[name] for name in SOURCES})
    if (monitor := given.get("monitor")) is not None:
        chip = None if monitor["chip"] is None else material(monitor["chip"])
        stated = {own.name: monitor[own.name] for own in fields(Monitor) if own.name != "chip"}
        parts["monitor"] = Monitor(**stated, chip=chip)
    for name in _COATINGS:
        entries = (c | {"material": material(c["material"])} for c in given.get(name, ()))
        parts[name] = [Coating(**_known(Coating, entry)) for entry in entries]
    if (wanted := given.get("specification")) is not None:
        parts["specification"] = _specification(wanted)
    start = document["settings"]["start"]
    chosen: Json = {
        "start": None if start is None else stack(start),
        "scheduler": None,
        "checkpoints": None,
    }
    checked_choice("The status", stored["status"], get_args(Status))
    bound, samples, left = stored["bound"], stored["samples_nm"], stored.get("proof_seconds_left")
    checked: Json = {
        "problem": Problem(**_known(Problem, given) | parts),
        "settings": Settings(**_known(Settings, document["settings"]) | chosen),
        "stack": stack(document["design"]),
        "plan": _plan(stored.get("plan")),
        "objective": checked_number("The objective", stored["objective"], _LOWEST_SCORE, 1.001),
        "bound": None
        if bound is None
        else checked_number("The bound", bound, _LOWEST_SCORE, 1.001),
        "seconds": checked_number("The solve time", stored["seconds"], 0, 1e9),
        "samples_nm": None if samples is None else Band(samples).wavelengths_nm,
        "runners_up": tuple(map(stack, stored["runners_up"][:POOL_SIZE])),
        "smaller": tuple(map(stack, stored.get("smaller", ())[: limits.DESIGN_LAYERS])),
        "proven_counts": checked_count(
            "The proven count", stored.get("proven_counts", 0), 0, limits.DESIGN_LAYERS
        ),
        "proof_seconds_left": left and checked_number("The proof's time", left, 0, 1e300),
        "history": tuple((float(seconds), float(score)) for seconds, score in stored["history"]),
        "trace": tuple(
            (float(seconds), float(objective), None if bound is None else float(bound))
            for seconds, objective, bound in stored.get("trace", ())
        ),
    }
    result = Result(**_known(Result, stored) | checked)
    if result.plan:
        Setup(result.stack, Monitor(), result.problem.deposited).check_count(result.plan)
    for other in (*result.runners_up, *result.smaller):
        evaluate(other, result.problem.light)
    if document["version"] < 3:
        result = _without_false_closest(result)
    return _rescored(result, checked_number("The score", stored["score"], _LOWEST_SCORE, 1.001))


def _plan(steps: list[Json] | None) -> Plan | None:
    if steps is None:
        return None
    return Plan(tuple(Step(own["cut"], own["wavelength_nm"], own["chip"]) for own in steps))


def _without_false_closest(result: Result) -> Result:
    """Before version 3, a proof for the fewest layers showed only that each smaller count fails.

    So it holds that no design meets the specification, but not that this one comes closest.
    """
    if not result.problem.fewest or not result.impossible:
        return result
    note = "The release that saved this did not prove that it comes closest. Solve again for that."
    kept = without_proof(result, note)
    return replace(kept, bound=_JUST_UNMET, proven_counts=result.proven_counts)


def _rescored(result: Result, saved_score: float) -> Result:
    """A proof is kept only if the design still scores what the file says."""
    score, problem = result.score, result.problem
    claimed = [saved_score, result.objective] if result.samples_nm is None else [saved_score]
    rounding = TOLERANCE if problem.light.converges else 1e-9
    allowed = rounding if is_mean_of_bands(problem.wanted) else 1e-5 * (1 + abs(score))
    if max(abs(score - claim) for claim in claimed) <= allowed:
        return result
    if problem.light.converges:  # some files hold the score of a few fixed rays
        note = (
            f"Over its whole cone the design scores {score:.6f}, and the file says "
            f"{saved_score:.6f}. So no proof or bound in the file applies."
        )
        return without_proof(replace(result, objective=score, samples_nm=None), note)
    note = "The file was changed after it was saved, so its proof and bound no longer apply."
    return replace(changed(result, result.stack, "changed in its file"), notes=(note,))
