"""Filling the Design form from a problem, and keeping its materials' names true."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from pages.state.form_state import DEFAULTS, SETTINGS, SIDES, suggestions, value
from pages.state.monitor_form import monitor_values
from pages.state.session import current
from pages.state.specification_rows import rows_of
from thinfilm_core import limits
from thinfilm_core.arrays import format_list
from thinfilm_core.errors import InputError
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.materials.library import FILMS, SUBSTRATES
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import Monitor
from thinfilm_core.problem import Problem
from thinfilm_core.settings import Settings
from thinfilm_core.specification.light import (
    NAMED_BANDS_NM,
)
from thinfilm_core.specification.source import Spectrum, named_source


def load(problem: Problem, settings: Settings | None) -> None:
    """Fill the form. Call it before the form is drawn, or from a callback."""
    lit = problem.light
    values = (_setting_values(settings) if settings else {}) | {
        "substrate": adopt(problem.substrate),
        "layers": problem.layers,
        "coating_count": len(problem.coatings),
        **{
            name: getattr(problem, name)
            for name in ("free_order", "up_to", "fewest", "max_thickness_nm", "for_yield")
        },
        "fixed_rows": tuple(
            (label, adopt(coating.material), coating.text)
            for side, label in SIDES.items()
            for coating in getattr(problem, side)
        ),
        "merit": problem.wanted.merit,
        "angles": format_list(lit.angles_deg),
        "polarization": lit.polarization,
        "medium": adopt(lit.medium),
        "cone": repr(lit.cone_deg).removesuffix(".0") if lit.cone_deg else "",
        "back": "ignored",
    }
    if problem.for_yield:  # else the coater is no part of what was asked
        values |= asdict(problem.coater_errors) | {
            "enough_percent": round(100 * problem.enough_yield, 10)
        }
        values |= monitor_values_of(problem.monitor or Monitor())
    current().row_sources |= {
        source.text: source
        for source in problem.wanted.sources
        if source != named_source(source.text)
    }
    values["deposited"] = values["fixed_rows"], problem.deposited
    if part := problem.plate:
        kind = "same" if part.both_faces else "own" if part.back else "bare"
        values |= {"back": kind, "substrate_mm": part.thickness_mm}
        current().back_coating = part.back or current().back_coating
    for i, coating in enumerate(problem.coatings):
        values |= {f"film_{i}": adopt(coating.material), f"thicknesses_{i}": coating.text}
    st.session_state.update(values | _band_values(problem) | _source_values(lit.spectrum))
    with suppress(InputError):
        st.session_state.update({f"suggested_{i}": text for i, text in enumerate(suggestions())})


def monitor_values_of(monitor: Monitor) -> dict[str, Any]:
    return monitor_values(monitor, None if monitor.chip is None else adopt(monitor.chip))


def _setting_values(settings: Settings) -> dict[str, Any]:
    stop = settings.objective_stop
    return {name: getattr(settings, name) for name in SETTINGS} | {
        "time_limit_s": float(settings.time_limit_s),
        "gap_percent": settings.gap * 100.0,
        "stop_percent": None if stop is None else stop * 100.0,
    }


def _band_values(problem: Problem) -> dict[str, Any]:
    band, *others = problem.light.bands
    if others or band.weight != 1 or not problem.wanted.is_bands:
        return {"kind": "specification", "spec_rows": rows_of(problem.wanted.targets)}
    kind = {"kind": "mirror" if band.goal == "reflect" else "antireflection"}
    start, end = band.range_nm
    if band.continuous:
        name = next(
            (name for name, ends in NAMED_BANDS_NM.items() if ends == (start, end)), "range"
        )
        return kind | {"spectrum": name, "from_nm": start, "to_nm": end}
    if start == end:
        return kind | {"spectrum": "single", "wavelength_nm": start}
    return kind | {"spectrum": "list", "wavelength_list": band.text}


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


def keep(material: Material) -> str:
    """Add a material for good, and return its name. If the disk fails, it lasts for this visit."""
    session, name = current(), adopt(material)
    st.session_state["toast"] = f"Added {name}."
    try:
        if name in session.materials:
            session.own_materials.save(session.materials[name])
    except InputError as error:
        st.session_state["toast"] = f"Added {name}, but only until this tab closes. {error}"
    return name


def rename_material(old: str, new: str | None) -> None:
    """Wherever the form uses it. Without a new name, each place goes back to its default."""
    for key in (
        "substrate",
        "medium",
        "fit_substrate",
        "chip",
        *(f"film_{i}" for i in range(limits.COATINGS)),
    ):
        if value(key) == old:
            st.session_state[key] = new or DEFAULTS[key]
    st.session_state["sweep_substrates"] = st.session_state["sweep_follows"] = []
    rows = ((side, new if name == old else name, text) for side, name, text in value("fixed_rows"))
    st.session_state["fixed_rows"] = tuple(row for row in rows if row[1] is not None)
