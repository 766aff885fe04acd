import itertools

import numpy as np
import pytest
import refractiveindex

from tests.helpers import light, stack
from thinfilm_core import InputError, evaluate, load_material
from thinfilm_core.formats.materials.catalogue import search_catalogue
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.materials.library import FILMS, SUBSTRATES


@pytest.mark.parametrize(
    ("name", "at_550", "at_3000"),
    [
        ("Mo", 3.793 + 3.506j, 1.569 + 16.687j),
        ("nb", 2.260 + 3.160j, 3.650 + 17.300j),
        ("TA", 2.478 + 1.835j, 1.753 + 17.174j),
        ("W", 3.522 + 2.741j, 1.826 + 12.922j),
        ("tio2-RUTILE", 2.954, 2.650),
        ("MgF2", 1.379, 1.360),
        ("TiO2-film", 2.436, 2.229),
    ],
)
def test_built_in_indices(name, at_550, at_3000):
    assert load_material(name).index([550, 3000]) == pytest.approx([at_550, at_3000], abs=7e-4)


def test_bare_molybdenum_matches_the_paper():
    means = [evaluate(stack("Mo"), light(band)).mean_reflectance for band in ("visible", "broad")]
    assert means == pytest.approx([0.570, 0.826], abs=5e-4)


def test_held_values_are_declared():
    assert "below 400 nm" in " ".join(load_material("Nb").notes)
    assert "above 2400 nm" in " ".join(load_material("TiO2-rutile").notes)


@pytest.mark.parametrize("name", SUBSTRATES + FILMS)
def test_listed_materials_cite_a_source_and_cover_the_common_band(name):
    material = load_material(name)
    assert "refractiveindex.info" in material.source
    assert material.covers(300, 2500)


@pytest.mark.parametrize(("name", "n_d"), [("BK7", 1.5168), ("fused silica", 1.4585)])
def test_glasses_have_their_data_sheet_index(name, n_d):
    assert load_material(name).index(587.56).real == pytest.approx(n_d, abs=5e-5)


def test_every_dispersion_formula_agrees_with_the_catalogue_package():
    from thinfilm_core.formats.materials.catalogue import _files

    checked = dict.fromkeys(range(1, 10), 0)
    for page, path in dict(_files().values()).items():
        text = path.read_text(encoding="utf-8") if path.is_file() else ""
        number = next((n for n in checked if f"formula {n}" in text and checked[n] < 3), None)
        if number and page.startswith(("main/", "organic/")) and page != "main/AgGaSe2/Boyd-o":
            ours = load_material(page)
            wavelengths = np.linspace(*ours.range_nm, 9)[1:-1]
            theirs = refractiveindex.RefractiveIndexMaterial(*page.split("/")).get_refractive_index(
                wavelengths
            )
            assert ours.index(wavelengths).real == pytest.approx(theirs, abs=3e-7), page
            checked[number] += 1
    assert all(checked.values())


@pytest.mark.parametrize(
    ("name", "band", "words"),
    [
        ("main/W/Ordal", "visible", "main/W/Ordal has no data for 380-667 nm"),
        ("BK7", "broad", "BK7 has no data for 2500-3000 nm"),
        ("Nb", "200:20000", "200-300 nm and 10000-20000 nm"),
        ("W", "5000", "W has no data for 5000 nm"),
    ],
)
def test_nothing_is_extrapolated(name, band, words):
    with pytest.raises(InputError, match=words):
        evaluate(stack(name), light(band))


def test_the_catalogue_search_keeps_only_pages_that_cover_the_band():
    def pages(*band):
        return {m.name for m, _ in itertools.islice(search_catalogue("tungsten", *band), 50)}

    assert "main/W/Weaver" in pages(380, 770)
    assert "main/W/Ordal" in pages(800, 900) - pages(380, 770)


@pytest.mark.parametrize(
    ("text", "index"), [("1.46", 1.46), ("3.5+2.8j", 3.5 + 2.8j), ("3.5 + 2.8i", 3.5 + 2.8j)]
)
def test_constants(text, index):
    material = load_material(text)
    assert material.index(550) == index
    assert load_material(material.name) == material


@pytest.mark.parametrize(
    "text", ["", "0", "-1.5", "nan", "inf", "1e999", "3.5-2.8j", "1+nanj", "main/W/No", "x" * 9999]
)
def test_bad_names_are_refused(text):
    with pytest.raises(InputError):
        load_material(text)


def test_a_name_from_a_browser_is_never_opened_as_a_path(tmp_path):
    path = tmp_path / "film.csv"
    path.write_text("400,1.5\n700,1.5\n")
    assert load_material(path).index(550) == 1.5
    with pytest.raises(InputError, match="Unknown material"):
        named_material(str(path))
