"""The project file: JSON that holds a result whole, with its problem and its n,k data.

A change to what is written needs a new VERSION, a step in `read_project` that upgrades the older
ones, and a sample of it in tests/samples.
"""

import json
from dataclasses import fields, replace
from typing import Any, NamedTuple, get_args

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_choice, checked_count, checked_number
from thinfilm_core.files.disk import checked_written
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.problem import Coating, Problem
from thinfilm_core.result import Result, Status
from thinfilm_core.settings import POOL_SIZE, Settings
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.spectra import evaluate
from thinfilm_core.specification.spectrum import Spectrum
from thinfilm_core.tables.decoding import decode
from thinfilm_core.tables.reader import reading

_NOT_A_PROJECT = "This is damaged, or not a thinfilm project file. Choose a .json that it saved."
FORMAT, VERSION = "thinfilm-project", 1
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

    def stack(value: Stack) -> Json:
        layers = [
            {"material": number(x.material), "thickness_nm": x.thickness_nm} for x in value.layers
        ]
        return {"substrate": number(value.substrate), "layers": layers}

    problem, light, settings = result.problem, result.problem.light, result.settings
    document = {
        "format": FORMAT,
        "version": VERSION,
        "name": name,
        "problem": {
            "substrate": number(problem.substrate),
            "layers": problem.layers,
            "coatings": [_plain(c) | {"material": number(c.material)} for c in problem.coatings],
            "free_order": problem.free_order,
            "light": _plain(light)
            | {
                "bands": [_plain(band) for band in light.bands],
                "medium": number(light.medium),
                "spectrum": light.spectrum and _plain(light.spectrum),
            },
        },
        # A cluster's address is no part of the design, and must not travel with it.
        "settings": _plain(settings, "scheduler")
        | {"start": settings.start and stack(settings.start)},
        "design": stack(result.stack),
        "result": _plain(result, "problem", "settings", "stack")
        | {"runners_up": [stack(s) for s in result.runners_up], "score": result.spectra.score},
        "materials": [_plain(material) for material in materials],
    }
    data = json.dumps(document, default=lambda array: array.tolist(), allow_nan=False).encode()
    return checked_written(data, "The project", "Thin out its n,k tables.", limits.PROJECT_BYTES)


def read_project(data: bytes, file_name: str) -> Project:
    with reading(file_name):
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
        elif key == "notes":
            taken[key] = tuple(map(_text, value))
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

    def stack(entry: Json) -> Stack:
        layers = (Layer(material(x["material"]), x["thickness_nm"]) for x in entry["layers"])
        return Stack(material(entry["substrate"]), tuple(layers))

    given, lit, stored = document["problem"], document["problem"]["light"], document["result"]
    light = Light(
        tuple(Band(**_known(Band, entry)) for entry in lit["bands"]),
        lit["angles_deg"],
        lit["polarization"],
        material(lit["medium"]),
        None if lit["spectrum"] is None else Spectrum(**_known(Spectrum, lit["spectrum"])),
    )
    coatings = [
        Coating(**_known(Coating, c | {"material": material(c["material"])}))
        for c in given["coatings"]
    ]
    parts: Json = {"substrate": material(given["substrate"]), "light": light, "coatings": coatings}
    start = document["settings"]["start"]
    chosen: Json = {"start": None if start is None else stack(start), "scheduler": None}
    checked_choice("The status", stored["status"], get_args(Status))
    bound, samples = stored["bound"], stored["samples_nm"]
    checked: Json = {
        "problem": Problem(**_known(Problem, given) | parts),
        "settings": Settings(**_known(Settings, document["settings"]) | chosen),
        "stack": stack(document["design"]),
        "objective": checked_number("The objective", stored["objective"], 0, 1.001),
        "bound": None if bound is None else checked_number("The bound", bound, 0, 1.001),
        "seconds": checked_number("The solve time", stored["seconds"], 0, 1e9),
        "samples_nm": None if samples is None else Band(samples).wavelengths_nm,
        "runners_up": tuple(map(stack, stored["runners_up"][:POOL_SIZE])),
        "history": tuple((float(seconds), float(score)) for seconds, score in stored["history"]),
        "trace": tuple(
            (float(seconds), float(objective), None if bound is None else float(bound))
            for seconds, objective, bound in stored.get("trace", ())
        ),
    }
    result = Result(**_known(Result, stored) | checked)
    for other in result.runners_up:
        evaluate(other, light)
    score = result.spectra.score
    claimed = [checked_number("The score", stored["score"], 0, 1.001)]
    claimed += [result.objective] if samples is None else []
    if max(abs(score - claim) for claim in claimed) > 1e-9:
        note = "The file was changed after it was saved, so its proof and bound no longer apply."
        return replace(Result.unsolved(result.stack, result.problem, "edited"), notes=(note,))
    return result
