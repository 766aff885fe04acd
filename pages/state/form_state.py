"""Every page's inputs, which survive a reload, and the Design form's as a Problem and Settings."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import streamlit as st

from pages.state.monitor_form import SAME_AS_SUBSTRATE, SIZES, monitor_values
from pages.state.session import current
from pages.state.specification_rows import read_rows
from thinfilm_core import limits
from thinfilm_core.analysis.fitting import USUAL_ERRORS
from thinfilm_core.analysis.instrument import UNKNOWNS
from thinfilm_core.coater import TYPICAL_ERRORS, CoaterErrors
from thinfilm_core.errors import InputError, checked_number
from thinfilm_core.materials.library import FILMS, SUBSTRATES
from thinfilm_core.monitor import Monitor, parse_monitor_range
from thinfilm_core.optics.stack import Plate
from thinfilm_core.palette import BROAD_COATINGS, VISIBLE_COATINGS, Coating
from thinfilm_core.problem import ENOUGH_YIELD, Problem
from thinfilm_core.settings import Settings
from thinfilm_core.specification.kinds import is_mean_of_bands
from thinfilm_core.specification.light import (
    Band,
    Goal,
    Light,
    checked_angles,
    parse_cone,
)
from thinfilm_core.specification.notation import parse_angles
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Specification, Target

SETTINGS = (
    "method",
    "time_limit_s",
    "seed",
    "solver",
    "warm_start",
    "presolve",
    "samples",
    "pool_size",
)
_FURTHER_COATINGS = (
    ("SiO2", "50:280:10"),
    ("Ta2O5", "20:140:10"),
    ("Al2O3", "20:200:10"),
    ("HfO2", "20:140:10"),
)
_COATINGS = (VISIBLE_COATINGS + 4 * _FURTHER_COATINGS)[: limits.COATINGS]
_MONITOR_RANGE = "The monitor's wavelengths"
SIDES = {"outer": "Air side", "inner": "Substrate"}
DEFAULTS: dict[str, Any] = {
    "kind": "mirror",  # or antireflection, or specification
    "untouched": None,  # the values that a kind or an example last put in; None for these defaults
    "substrate": "Mo",
    "layers": 6,
    "spectrum": "visible",
    "from_nm": 400.0,
    "to_nm": 700.0,
    "wavelength_nm": 550.0,
    "wavelength_list": "370:770:10",
    "merit": "mean",
    "spec_rows": (
        ("T", "450-520", "<=", "0.5%", "", "", "", ""),
        ("T", "560-750", ">=", "90%", "", "", "", ""),
    ),
    "rare_columns": False,  # whether that table shows the source and the side, though none is used
    "up_to": False,
    "fewest": False,
    "for_yield": False,
    "enough_percent": 100 * ENOUGH_YIELD,
    **asdict(TYPICAL_ERRORS),
    **monitor_values(Monitor()),
    "deposited": ((), 0),  # after a rescue: the fixed rows, and how many of them are deposited
    "fixed_rows": (),  # side, material, thicknesses
    "max_thickness_nm": None,
    "angles": "0",
    "polarization": "unpolarized",
    "cone": "",
    "back": "ignored",
    "substrate_mm": 1.0,
    "medium": "air",
    "source": "flat",
    "temperature_k": 5800.0,
    "coating_count": 2,
    **{f"film_{i}": name for i, (name, _) in enumerate(_COATINGS)},
    **{f"thicknesses_{i}": text for i, (_, text) in enumerate(_COATINGS)},
    **{f"suggested_{i}": text for i, (_, text) in enumerate(_COATINGS)},
    "free_order": False,
    **{name: getattr(Settings(), name) for name in SETTINGS},
    "gap_percent": Settings().gap * 100,
    "stop_percent": None,
    # On the other pages:
    "log_view": False,
    "more_layers": 0,
    "view": "Spectrum",
    "view_subject": None,  # what the next five were chosen for
    "view_from_nm": None,
    "view_to_nm": None,
    "view_angles": "",
    "view_planes": [],
    "view_quantities": [],
    "overlays": [],
    "formula": "(HL)^7",
    "formula_merge": True,
    "reference_nm": None,
    "field_nm": None,
    "baselines": ["2"],
    "pass_mark": None,
    "trials": None,
    "trial_seed": 0,
    "robust_between": True,
    "tolerances_s": 60.0,
    "sweep_substrates": [],
    "sweep_follows": [],
    "sweep_counts": "2:16:2",
    "sweep_target": 99.0,
    "sweep_seconds": 5.0,
    "shown_material": "Mo",
    "whole_range": False,
    "material_way": "Catalogue",
    "catalogue_words": "",
    "constant_n": 1.5,
    "constant_k": 0.0,
    "model_kind": "Cauchy",
    "model_Cauchy": "1.5, 0, 0",
    "model_Sellmeier": "1.25, 0",
    "fit_kind": "design",
    "fit_substrate": "fused-silica",
    "fit_rough_nm": 500.0,
    "fit_mm": None,
    "fit_deposited": None,
    "fit_in_air": False,
    "fit_cone": "",
    "fit_bandwidth_nm": None,
    **{f"fit_unknown_{name}": False for name in UNKNOWNS},
    "fit_name": "My film",
    "fit_s": 60.0,
    **{f"fit_{name}": size for name, size in asdict(USUAL_ERRORS).items()},
}


def value(key: str) -> Any:
    return st.session_state.get(key, DEFAULTS[key])


def field(key: str) -> dict[str, Any]:
    """A widget's arguments for one of the form's values."""
    st.session_state.setdefault(key, DEFAULTS[key])
    return {"key": key, "persist_state": "session"}


def snapshot() -> dict[str, Any]:
    """With the inputs whose keys or defaults depend on what is on screen."""
    return {
        key: st.session_state[key]
        for key in map(str, st.session_state)
        if key in DEFAULTS or key.startswith(("compare_", "letter_"))
    }


def is_specified() -> bool:
    """Whether the specification's table says what is wanted, and not the spectrum."""
    return bool(value("kind") == "specification")


def suggest_thicknesses() -> None:
    """Thicknesses that the user has not touched follow the materials and the wavelengths."""
    with suppress(InputError):
        for i, text in enumerate(suggestions()):
            if value(f"thicknesses_{i}") == value(f"suggested_{i}"):
                st.session_state[f"thicknesses_{i}"] = text
            st.session_state[f"suggested_{i}"] = text


def suggestions() -> list[str]:
    """The paper's sets for its own films and bands; for all else, a range that suits."""
    lit, names = light(), [value(f"film_{i}") for i in range(value("coating_count"))]
    start, end = lit.range_nm
    if [name.replace("-film", "-rutile") for name in names] == [
        name for name, _ in VISIBLE_COATINGS
    ]:
        if value("spectrum") == "broad" and not is_specified():
            return [text for _, text in BROAD_COATINGS]
        if start >= 350 and end <= 800:
            return [text for _, text in VISIBLE_COATINGS]
    return [Coating.suited_to(current().material(name), lit).text for name in names]


def written_specification() -> Specification:
    read = read_rows(value("spec_rows"))
    if wrong := [number for number, row in enumerate(read, 1) if isinstance(row, str)]:
        raise InputError(f"Row {wrong[0]} of the specification has a problem; see under the table.")
    targets = tuple(row for row in read if isinstance(row, Target))
    if not targets:
        raise InputError("The specification is empty. Add a row to its table.")
    return Specification(targets, value("merit"))


def wanted() -> Specification:
    return written_specification() if is_specified() else Specification.of(light(), value("merit"))


def light() -> Light:
    source, spectrum = value("source"), None
    if source == "sunlight":
        spectrum = Spectrum.sunlight()
    elif source == "black body":
        spectrum = Spectrum.black_body(value("temperature_k"))
    elif source == "file" and (spectrum := current().spectrum) is None:
        raise InputError(
            "No spectrum has been uploaded. Upload one under Light, or choose another source."
        )
    return Light(
        _bands(),
        angles(),
        value("polarization"),
        current().material(value("medium")),
        spectrum,
        parse_cone(value("cone")),
    )


def plate() -> Plate | None:
    kind, back = value("back"), current().back_coating
    if kind == "own" and not back:
        raise InputError(
            "The back has no coating yet. Upload one under Back face, or leave it bare."
        )
    if kind == "ignored":
        return None
    return Plate(value("substrate_mm"), back if kind == "own" else (), kind == "same")


def angles() -> tuple[float, ...]:
    return checked_angles(parse_angles("Angles", value("angles")))


def coating(i: int) -> Coating:
    return Coating.parse(current().material(value(f"film_{i}")), value(f"thicknesses_{i}"))


def _bands() -> tuple[Band, ...]:
    if is_specified():
        return written_specification().bands
    kind = value("spectrum")
    goal: Goal = "suppress" if value("kind") == "antireflection" else "reflect"
    if kind == "range":
        return (Band.between(value("from_nm"), value("to_nm"), goal),)
    if kind == "single":
        return (Band((value("wavelength_nm"),), goal=goal),)
    return (Band.parse(value("wavelength_list") if kind == "list" else kind, goal),)


def problem() -> Problem:
    substrate = current().material(value("substrate"))
    coatings = tuple(map(coating, range(value("coating_count"))))
    rows, (fixed_rows, deposited) = wanted(), value("deposited")
    return Problem(
        substrate,
        light(),
        value("layers"),
        coatings,
        value("free_order"),
        specification=None if is_mean_of_bands(rows) else rows,  # the light's bands say it all
        up_to=value("up_to"),
        fewest=value("fewest") and value("up_to") and has_requirements(),
        outer=fixed_layers("outer"),
        inner=fixed_layers("inner"),
        max_thickness_nm=value("max_thickness_nm"),
        plate=plate(),
        coater=coater_errors(),
        monitor=monitor(),
        deposited=deposited if fixed_rows == value("fixed_rows") else 0,
        for_yield=value("for_yield"),
        enough_yield=_enough_yield() if value("for_yield") else ENOUGH_YIELD,
    )


def _enough_yield() -> float:
    """Its field is shown only where something else could then decide."""
    if not (has_requirements() and (has_aims() or value("fewest"))):
        return ENOUGH_YIELD
    return round(
        checked_number("Enough yield", value("enough_percent"), 1, 100, "per cent") / 100, 12
    )


def _written_rows() -> list[Target]:
    rows = read_rows(value("spec_rows")) if is_specified() else ()
    return [row for row in rows if isinstance(row, Target)]


def has_requirements() -> bool:
    return any(not row.is_aim for row in _written_rows())


def has_aims() -> bool:
    return any(row.is_aim for row in _written_rows())


def fixed_layers(side: str) -> tuple[Coating, ...]:
    layers = []
    for own, name, text in value("fixed_rows"):
        if own == SIDES[side] and name:
            material = current().material(name)
            layers.append(
                Coating.parse(material, text) if text else Coating.suited_to(material, light())
            )
    return tuple(layers)


def settings() -> Settings:
    if (stop := value("stop_percent")) is not None:
        least = -1e9 if is_specified() else 0  # a merit in tolerances can pass 1
        checked_number("The score to stop at", stop, least, 100, "per cent")
    checked_number("The gap", value("gap_percent"), 0, 100, "per cent")
    return Settings(
        **{name: value(name) for name in SETTINGS},
        gap=round(value("gap_percent") / 100, 12),
        objective_stop=None if stop is None else stop / 100,
    )


def coater_errors() -> CoaterErrors:
    return CoaterErrors(**{name: value(name) for name in asdict(TYPICAL_ERRORS)})


def monitor() -> Monitor | None:
    """None while it is the usual one, which cuts by quartz."""
    chip, is_optical, range_nm = value("chip"), value("monitor") != "quartz", None
    with suppress(*() if is_optical else (InputError,)):  # with quartz, its field is hidden
        range_nm = Monitor(
            "auto", parse_monitor_range(_MONITOR_RANGE, value("monitor_nm"))
        ).range_nm
    entered = Monitor(
        value("monitor"),
        range_nm,
        layers_per_chip=value("layers_per_chip") if is_optical else None,
        chip=None if chip == SAME_AS_SUBSTRATE else current().material(chip),
        tooling=value("tooling"),
        **{name: value(name) for name in SIZES},
    )
    return None if entered == Monitor() else entered


def material_names(*first: str) -> list[str]:
    """Every material on offer: the user's own, then `first`, then the rest."""
    return list(dict.fromkeys([*current().materials, *first, *FILMS, *SUBSTRATES, "air"]))
