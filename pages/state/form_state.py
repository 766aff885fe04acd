"""The Design form's values, to and from a Problem and its Settings. No widgets here."""

from dataclasses import replace
from typing import Any

import streamlit as st

from pages.state.session import current
from thinfilm_core import limits
from thinfilm_core.arrays import format_list, parse_list
from thinfilm_core.errors import InputError, checked_number
from thinfilm_core.materials.library import FILMS, SUBSTRATES, named_material
from thinfilm_core.materials.material import Material
from thinfilm_core.problem import BROAD_COATINGS, VISIBLE_COATINGS, Coating, Problem
from thinfilm_core.settings import Settings
from thinfilm_core.specification.light import NAMED_BANDS_NM, Band, Light, checked_angles
from thinfilm_core.specification.spectrum import Spectrum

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
_COATINGS = (VISIBLE_COATINGS + 2 * _FURTHER_COATINGS)[: limits.COATINGS]
_DEFAULTS: dict[str, Any] = {
    "substrate": "Mo",
    "layers": 6,
    "spectrum": "visible",
    "from_nm": 400.0,
    "to_nm": 700.0,
    "wavelength_nm": 550.0,
    "wavelength_list": "370:770:10",
    "goal": "reflect",
    "band_count": 2,
    **{f"band_{i}": f"{400 + 200 * i}:{550 + 200 * i}" for i in range(limits.BANDS)},
    **{f"goal_{i}": "suppress" if i % 2 else "reflect" for i in range(limits.BANDS)},
    **{f"weight_{i}": 1.0 for i in range(limits.BANDS)},
    "angles": "0",
    "polarization": "unpolarized",
    "medium": "air",
    "source": "flat",
    "temperature_k": 5800.0,
    "coating_count": 2,
    **{f"film_{i}": name for i, (name, _) in enumerate(_COATINGS)},
    **{f"thicknesses_{i}": text for i, (_, text) in enumerate(_COATINGS)},
    "free_order": False,
    **{name: getattr(Settings(), name) for name in SETTINGS},
    "gap_percent": Settings().gap * 100,
    "stop_percent": None,
    "use_form_light": False,  # on the Inspect page
}


def value(key: str) -> Any:
    return st.session_state.get(key, _DEFAULTS[key])


def field(key: str) -> dict[str, Any]:
    """A widget's arguments for one of the form's values."""
    st.session_state.setdefault(key, _DEFAULTS[key])
    return {"key": key, "persist_state": "session"}


def snapshot() -> dict[str, Any]:
    return {key: st.session_state[key] for key in _DEFAULTS if key in st.session_state}


def follow_spectrum() -> None:
    """Thickness sets that the user has not touched change with the spectrum."""
    pairs = zip(VISIBLE_COATINGS, BROAD_COATINGS, strict=True)
    for i, ((_, visible), (_, broad)) in enumerate(pairs):
        if value(f"thicknesses_{i}") in (visible, broad):
            st.session_state[f"thicknesses_{i}"] = (
                broad if value("spectrum") == "broad" else visible
            )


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
        _bands(), angles(), value("polarization"), current().material(value("medium")), spectrum
    )


def angles() -> tuple[float, ...]:
    return checked_angles(parse_list("Angles", value("angles"), limits.ANGLES))


def coating(i: int) -> Coating:
    return Coating.parse(current().material(value(f"film_{i}")), value(f"thicknesses_{i}"))


def _bands() -> tuple[Band, ...]:
    kind, goal = value("spectrum"), value("goal")
    if kind == "bands":
        rows = [
            [value(f"{key}_{i}") for key in ("band", "goal", "weight")]
            for i in range(value("band_count"))
        ]
        return tuple(Band.parse(*row) for row in rows)
    if kind == "range":
        return (Band.between(value("from_nm"), value("to_nm"), goal),)
    if kind == "single":
        return (Band((value("wavelength_nm"),), goal=goal),)
    return (Band.parse(value("wavelength_list") if kind == "list" else kind, goal),)


def problem() -> Problem:
    substrate = current().material(value("substrate"))
    coatings = tuple(map(coating, range(value("coating_count"))))
    return Problem(substrate, light(), value("layers"), coatings, value("free_order"))


def settings() -> Settings:
    if (stop := value("stop_percent")) is not None:
        checked_number("The score to stop at", stop, 0, 100, "per cent")
    checked_number("The gap", value("gap_percent"), 0, 100, "per cent")
    return Settings(
        **{name: value(name) for name in SETTINGS},
        gap=round(value("gap_percent") / 100, 12),
        objective_stop=None if stop is None else stop / 100,
    )


def load(problem: Problem, settings: Settings | None) -> None:
    """Fill the form. Call it before the form is drawn, or from a callback."""
    lit = problem.light
    values = (_setting_values(settings) if settings else {}) | {
        "substrate": adopt(problem.substrate),
        "layers": problem.layers,
        "coating_count": len(problem.coatings),
        "free_order": problem.free_order,
        "angles": format_list(lit.angles_deg),
        "polarization": lit.polarization,
        "medium": adopt(lit.medium),
    }
    for i, coating in enumerate(problem.coatings):
        values |= {f"film_{i}": adopt(coating.material), f"thicknesses_{i}": coating.text}
    st.session_state.update(values | _band_values(lit.bands) | _source_values(lit.spectrum))


def _setting_values(settings: Settings) -> dict[str, Any]:
    stop = settings.objective_stop
    return {name: getattr(settings, name) for name in SETTINGS} | {
        "time_limit_s": float(settings.time_limit_s),
        "gap_percent": settings.gap * 100.0,
        "stop_percent": None if stop is None else stop * 100.0,
    }


def _band_values(bands: tuple[Band, ...]) -> dict[str, Any]:
    if len(bands) > 1:
        values: dict[str, Any] = {"spectrum": "bands", "band_count": len(bands)}
        for i, band in enumerate(bands):
            values |= {f"band_{i}": band.text, f"goal_{i}": band.goal, f"weight_{i}": band.weight}
        return values
    (band,) = bands
    start, end = band.range_nm
    if band.continuous:
        name = next(
            (name for name, ends in NAMED_BANDS_NM.items() if ends == (start, end)), "range"
        )
        return {"goal": band.goal, "spectrum": name, "from_nm": start, "to_nm": end}
    if start == end:
        return {"goal": band.goal, "spectrum": "single", "wavelength_nm": start}
    return {"goal": band.goal, "spectrum": "list", "wavelength_list": band.text}


def _source_values(spectrum: Spectrum | None) -> dict[str, Any]:
    if spectrum is None or spectrum == Spectrum.sunlight():
        return {"source": "sunlight" if spectrum else "flat"}
    if spectrum.temperature_k is not None:
        return {"source": "black body", "temperature_k": float(spectrum.temperature_k)}
    current().spectrum = spectrum
    return {"source": "file"}


def adopt(material: Material) -> str:
    """Make a material available by name, renaming it if that name already means other data."""
    own = current().materials
    name, copy = material.name, 1
    while True:
        try:
            if named_material(name, own.values()) == replace(material, name=name):
                break
        except InputError:
            break
        copy += 1
        name = f"{material.name[:200]} ({copy})"
    if name not in (*SUBSTRATES, *FILMS, "air"):
        own[name] = replace(material, name=name)
    return name


def material_names(*first: str) -> list[str]:
    """Every material on offer: the user's own, then `first`, then the rest."""
    return list(dict.fromkeys([*current().materials, *first, *FILMS, *SUBSTRATES, "air"]))
