"""The one import preview, which every upload goes through."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from pages.state import filling
from pages.state.form_state import material_names
from pages.widgets.text import chart, plain, show_error
from thinfilm_core import limits
from thinfilm_core.charts.layers import stack_chart
from thinfilm_core.charts.spectra import index_chart, plot_grid, values_chart
from thinfilm_core.errors import InputError
from thinfilm_core.formats.designs.builder import Builder
from thinfilm_core.formats.designs.design import ONLY_THE_PART, Design
from thinfilm_core.formats.designs.formats import read_design
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.tables.choices import CHOICES, ChoiceError, Reading
from thinfilm_core.materials.material import Material
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.source import Spectrum

Content = TypeVar("Content")

_ROWS_SHOWN = 200
_LABELS = {
    "sheet": "Sheet",
    "table": "Table or sample",
    "axis": "Column of wavelengths",
    "column": "Column of values",
    "k": "Column of k",
    "unit": "Unit",
    "quantity": "Quantity",
    "scale": "Per cent or fractions",
    "range": "Range (nm), as FROM:TO",
    "angle": "Angle of incidence (°)",
    "polarization": "Polarisation",
    "first": "Layer 1 is at the",
    "reference": "Reference wavelength (nm)",
    "substrate": "Substrate",
    "medium": "Medium of the design",
    "plate": "Plate (mm), or none",
    "index": "n and k come from the",
    "coherent": "Coherent layers",
}


def imported(
    label: str, key: str, read: Callable[[bytes, str, Reading], Content], **options: Any
) -> tuple[Content, bool] | None:
    """An upload, with its preview. Returns what was read, and whether that is new in this run."""
    megabytes = limits.FILE_BYTES // 10**6
    upload = st.file_uploader(label, key=key, max_upload_size=megabytes, **options)
    if upload is None:
        st.session_state.pop(f"{key}_read", None)
        return None
    prefix = f"{key}_{upload.file_id}_"
    chosen = {
        name.removeprefix(prefix): value
        for name, value in st.session_state.items()
        if isinstance(name, str) and name.startswith(prefix) and value
    }
    # Only the last reading is remembered, so that reruns are quick and memory stays flat.
    new = st.session_state.get(f"{key}_read", (None,))[0] != (prefix, chosen)
    if new:
        reading, content, error = Reading(chosen), None, None
        try:
            content = read(upload.getvalue(), upload.name[:200], reading)
        except InputError as refusal:
            error = refusal.with_traceback(None)
        reading.rows = reading.rows[:_ROWS_SHOWN]
        st.session_state[f"{key}_read"] = (prefix, chosen), reading, content, error
    _, reading, content, error = st.session_state[f"{key}_read"]
    if error:
        show_error(str(error))
    if isinstance(error, ChoiceError) and error.choice not in CHOICES:
        _missing_material(error.choice, key, prefix)
    for doubt in reading.doubts:
        st.warning(plain(doubt.text), icon=":material/warning:")
    st.caption(plain(" ".join(reading.sure_notes)))
    with st.expander("How it was read", expanded=bool(error or chosen)):
        _choices(reading, prefix)
        _draw(content, key)
        if reading.rows:
            numbers, rows = zip(*reading.rows, strict=True)
            columns = enumerate(itertools.zip_longest(*rows, fillvalue=""), 1)
            st.dataframe(pd.DataFrame({str(c): own for c, own in columns}, numbers), height=180)
    return None if content is None else (content, new)


def _missing_material(name: str, key: str, prefix: str) -> None:
    """A design names a material that we lack. Its file joins the user's own materials."""

    def use(material: Material) -> None:
        st.session_state[prefix + name] = filling.keep(replace(material, name=name[:200]))

    with st.container(border=True):
        label = plain(f"Upload the n and k of {name[:40]}, or choose a material below")
        if found := imported(label, f"nk_for_{key}_{name}", read_material):
            material = found[0]
            chart(index_chart(material, plot_grid(material.range_nm, 1)), f"nk_for_{key}_preview")
            st.button(
                plain(f"Use it as {name[:40]}"), type="primary", on_click=use, args=(material,)
            )


def _choices(reading: Reading, prefix: str) -> None:
    """A choice that was made stays on offer, even if the reading now ends before it."""
    kept: dict[str, list[str]] = st.session_state.setdefault(f"offers_{prefix}", {})
    kept.update(reading.offers)
    with st.container(horizontal=True):
        for choice, offers in kept.items():
            if choice not in reading.offers and choice not in reading.chosen:
                continue
            label = _LABELS.get(choice) or plain(f"{choice[:40]} is")
            is_material = choice in ("substrate", "medium") or choice not in CHOICES
            offers = material_names() if is_material else offers
            if offers:
                st.selectbox(
                    label,
                    offers,
                    None,
                    placeholder="Automatic",
                    key=prefix + choice,
                    width=200,
                    accept_new_options=is_material,  # such as the index 1.33
                )
            else:
                st.text_input(label, placeholder="Automatic", key=prefix + choice, width=200)


def _draw(content: object, key: str) -> None:
    """A material's curves are drawn by its picker."""
    figure = None
    if isinstance(content, Design):
        figure = stack_chart(content.stack)
    elif isinstance(content, Measurement):
        figure = values_chart(
            content.wavelength_nm, 100 * content.values, f"{content.quantity} (%)"
        )
    elif isinstance(content, Spectrum):
        figure = values_chart(content.wavelength_nm, content.intensity, "Intensity")
    elif (
        isinstance(content, tuple)
        and len(content) > 1
        and all(len(t.band.grid_nm) == 1 for t in content)
    ):
        figure = values_chart(
            [t.band.grid_nm[0] for t in content], [t.value for t in content], content[0].quantity
        )
    if figure is not None:
        chart(figure, f"{key}_preview")


def design(
    label: str,
    key: str,
    material_named: Callable[[str], Material],
    substrate: Material | None,
    ignored: Mapping[str, str] | None = None,
    *,
    keeps_target: bool = False,
) -> Design | None:
    """The uploaded design, in the run in which it is first read or read anew.

    `ignored` says why each thing that the file may state will not be used, as for a `Builder`.
    `keeps_target` says whether the caller will use a project file's.
    """

    def read(data: bytes, name: str, reading: Reading) -> Design:
        builder = Builder(reading, material_named, substrate=substrate, ignored=ignored or {})
        found = read_design(data, name, builder)
        if found.problem and not keeps_target:
            reading.note(ONLY_THE_PART)
        return found

    hint = (
        "A table of layers, a project file, or a design from Essential Macleod, TFCalc, OptiLayer, "
        "CODE V, Zemax or OpenFilters."
    )
    found = imported(label, key, read, help=hint)
    return found[0] if found and found[1] else None
