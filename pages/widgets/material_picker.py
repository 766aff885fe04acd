"""Finding, typing or uploading a material, with a preview before it is used."""

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np
import streamlit as st

from pages.state import filling, form_state
from pages.state.form_state import field, value
from pages.widgets import imports
from pages.widgets.text import chart, errors_shown, plain
from thinfilm_core import limits
from thinfilm_core.charts.spectra import bare_chart, index_chart
from thinfilm_core.errors import InputError
from thinfilm_core.formats.materials.catalogue import catalogue_page, search_catalogue
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.materials.material import Material
from thinfilm_core.specification.light import NAMED_BANDS_NM

_MOST_MATCHES = 60
_MODELS = {
    "Cauchy": ("n = A + B/λ² + C/λ⁴", "A, B, C"),
    "Sellmeier": ("n² = 1 + Σ Bλ²/(λ² − C)", "B1, C1, B2, C2, B3, C3"),
}


def preview(material: Material, key: str, *, whole: bool = False, notes: bool = True) -> None:
    """n, k and bare reflectance, with the source and everything that was assumed."""
    low, high = material.range_nm
    band = _band()
    near = max(low, min(250, band[0])), min(high, max(3000, band[1]))
    is_constant = high == limits.LONGEST_WAVELENGTH_NM
    if near[0] >= near[1] or (whole and not is_constant):
        near = np.clip(
            [low, high], limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
        ).tolist()
    wavelengths = np.unique(np.geomspace(*near, 800))
    left, right = st.columns(2)
    with left:
        chart(index_chart(material, wavelengths), f"{key}_index")
    with right:
        chart(bare_chart(material, wavelengths), f"{key}_bare")
    facts = [f"**Source:** {plain(material.source)}", *map(plain, material.notes * notes)]
    if not is_constant:
        facts.insert(0, f"**Range:** {low:,.6g} to {high:,.6g} nm")
    st.markdown("\n".join(f"- {fact}" for fact in facts))
    if not material.covers(*band):
        st.warning(
            f"It does not cover your band, {band[0]:g}-{band[1]:g} nm.", icon=":material/warning:"
        )


@st.dialog("Add a material", width="large")
def dialog() -> None:
    picker()


def picker() -> None:
    way = st.segmented_control(
        "Where from",
        _WAYS,
        required=True,
        label_visibility="collapsed",
        **field("material_way"),
    )
    with errors_shown():
        material = _WAYS[way or "Catalogue"]()
        if material is None:
            return
        preview(material, "new", whole=way == "File", notes=way != "File")
        uses = _uses()
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.selectbox(
                "Use it as", uses, format_func=uses.__getitem__, key="material_use", width=340
            )
            if st.button("Add this material", type="primary", on_click=_add, args=(material,)):
                st.rerun()


def _uses() -> dict[str, str]:
    """By the form's value that each one sets. The first changes nothing, and is the default."""
    count = value("coating_count")
    uses = {"": "Only add it to the lists"}
    if count < limits.COATINGS:
        uses[f"film_{count}"] = "One more coating material"
    for i in range(count):
        uses[f"film_{i}"] = f"Coating {i + 1}, in place of {value(f'film_{i}')[:20]}"
    for key, role in (("substrate", "The substrate"), ("medium", "The incident medium")):
        uses[key] = f"{role}, in place of {value(key)[:20]}"
    return uses


def _add(material: Material) -> None:
    """The choice is then forgotten, so that the next material does not follow it unasked."""
    name = filling.keep(material)
    use, count = st.session_state["material_use"], value("coating_count")
    st.session_state["material_use"] = ""
    if use:
        st.session_state[use] = name
    if use == f"film_{count}":
        st.session_state["coating_count"] = count + 1


def _band() -> tuple[float, float]:
    with suppress(InputError):
        return form_state.light().range_nm
    return NAMED_BANDS_NM["visible"]


@st.cache_data(max_entries=100, show_spinner="Searching…")
def _matches(words: str, band: tuple[float, float]) -> dict[str, str]:
    found = itertools.islice(search_catalogue(words, *band), _MOST_MATCHES)
    return {material.name: title for material, title in found}


def _from_catalogue() -> Material | None:
    band = _band()
    words = st.text_input(
        "Search refractiveindex.info",
        placeholder="A formula, a name or an author, such as ZrO2",
        max_chars=100,
        **field("catalogue_words"),
    )
    if not words.strip():
        return None
    titles = _matches(words, band)
    if not titles:
        raise InputError(
            f"No page with those words covers {band[0]:g}-{band[1]:g} nm. Try fewer words."
        )
    count = f"The first {len(titles)}" if len(titles) == _MOST_MATCHES else "The"
    page = st.selectbox(
        f"{count} pages that cover {band[0]:g}-{band[1]:g} nm",
        titles,
        format_func=titles.__getitem__,
    )
    return catalogue_page(page)


def _constant() -> Material:
    left, right = st.columns(2)
    n = left.number_input("Index n", step=0.05, format="%g", **field("constant_n"))
    k = right.number_input(
        "Absorption k",
        step=0.01,
        format="%g",
        help="0 is transparent.",
        **field("constant_k"),
    )
    return Material.constant(complex(n, k))


def _from_formula() -> Material:
    model = st.radio("Model", _MODELS, horizontal=True, **field("model_kind"))
    formula, names = _MODELS[model]
    st.caption(f"{formula}, with λ in µm.")
    numbers = st.text_input(names, max_chars=300, **field(f"model_{model}"))
    return _named(named_material(f"{model.lower()}({numbers})"), f"My {model} film", "model")


def _from_file() -> Material | None:
    found = imports.imported(
        "A table of wavelength, n and k, or a material's file",
        "material_file",
        read_material,
        help="CSV, text or xlsx, or a file from refractiveindex.info, Filmetrics, Woollam, "
        "Sentech, SOPRA, TFCalc, OpenFilters or Zemax.",
    )
    return found and _named(found[0], found[0].name, found[0].name)


def _named(material: Material, suggestion: str, key: str) -> Material:
    return replace(
        material, name=st.text_input("Name", suggestion, max_chars=200, key=f"name_{key}")
    )


_WAYS = {
    "Catalogue": _from_catalogue,
    "Constant": _constant,
    "Formula": _from_formula,
    "File": _from_file,
}
