"""Every column and row of a table of layers is used, or named as ignored."""

import numpy as np
import pytest
import tmm

from tests.formats.designs.samples import PLAIN, PLATE, PLATES, TABLES, meaning, read
from tests.helpers import light
from thinfilm_core import InputError, evaluate
from thinfilm_core.formats.tables.choices import ChoiceError

ROWS = "1,1.38,100\n2,2.3,60\n"
TABLE = f"Layer,Material,d (nm)\n{ROWS}Substrate,1.52"


@pytest.mark.parametrize("layout", TABLES)
def test_every_layout_gives_the_same_design(layout):
    assert meaning(TABLES[layout]) == PLAIN


@pytest.mark.parametrize("layout", PLATES)
def test_every_way_to_write_a_plate_gives_the_same_part(layout):
    assert meaning(PLATES[layout]) == PLATE


def test_a_plate_reflects_as_an_incoherent_layer_does():
    indices, thicknesses = [1, 1.38, 1.52, 2.3, 1.46, 1], [np.inf, 100, 2e6, 60, 90, np.inf]
    truth = tmm.inc_tmm("s", indices, thicknesses, list("icicci"), 0, 610)["R"]
    stack = read(PLATES["an incoherent layer"])[0].stack
    assert evaluate(stack, light("610")).reflectance[0] == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "layer,n,k,d_nm\n1,0.3,2.9,15\nsubstrate,4,0.05,",
        "Material,Extinction coefficient,d (nm)\n0.3,-2.9,15\n4,0.05,",
        "name,n_real,n_imag,thickness_nm\nfilm,0.3,2.9,15\nwafer,4,0.05,inf",
        "Material,n @ 600 nm,k @ 600 nm,d (nm)\nOur gold,0.3,2.9,15\nSubstrate,4,0.05,",
        "layer,index,d_nm\n1,0.3+2.9i,15\nsubstrate,4+0.05i,",
    ],
)
def test_absorption_counts_in_layers_and_in_the_substrate(text):
    assert meaning(text) == "air | 0.3+2.9j 15 | 4+0.05j"


@pytest.mark.parametrize(
    "text",
    [
        f"layer,material,thickness_nm\nmedium,1.7,\n{ROWS}substrate,1.52,",
        f"Layer,Material,d (nm)\n0,1.7,0\n{ROWS}3,1.52,0",
        f"Layer,Material,d (nm)\nIncident,1.7,inf\n{ROWS}Exit,1.52,inf",
        f"Layer,Material,d (nm)\nMedium,1.7\n{ROWS}Medium,1.52",
        "n\td_nm\n1.7\t0\n1.38\t100\n2.3\t60\n1.52\t0",
        "Material,d (nm)\nSubstrate,1.52\n2.3,60\n1.38,100\n1.7,inf",
        f"# Incident medium: 1.7\n{TABLE}",
        f"Ambient,1.7\n{TABLE}",
        f"{TABLE}\nMedium: oil (n = 1.7)",
    ],
)
def test_the_incident_medium_is_found_wherever_it_stands(text):
    assert meaning(text) == PLAIN.replace("air", "1.7")


def test_our_own_layers_of_no_thickness_stay_layers():
    text = "layer,material,thickness_nm\n1,air,0\n2,2.3,60\n3,1.46,0\nsubstrate,1.52,"
    assert meaning(text) == "air | air 0, 2.3 60, 1.46 0 | 1.52"


@pytest.mark.parametrize(
    ("words", "side"),
    [
        ("Layer (1 = substrate side)", "substrate"),
        ("Layer (1 is next to the glass)", "substrate"),
        ("layer_from_substrate", "substrate"),
        ("No. (substrate → air)", "substrate"),
        ("Layer (bottom to top)", "substrate"),
        ("Deposition order", "substrate"),
        ("Layer (from air to substrate)", "air"),
        ("Layer [1 = outermost]", "air"),
        ("The last layer touches the substrate\nLayer", "air"),
        ("The last layer faces the air\nLayer", "substrate"),
        ("Coating layers, listed from the substrate\nLayer", "substrate"),
        ("Substrate side first\nLayer", "substrate"),
    ],
)
def test_a_stated_direction_is_followed(words, side):
    design, reading = read(TABLE.replace("Layer", words))
    assert design.stack.thicknesses_nm[0] == (100 if side == "air" else 60)
    assert f"Layer 1 is at the {side}, as the file states." in reading.notes


def test_layers_on_glass_state_no_direction():
    assert meaning(f"Two layers on the substrate\n{TABLE}") == PLAIN


def test_the_light_and_the_plate_may_be_stated_in_words():
    design, reading = read(
        f"AOI (deg),45\nPolarisation: TM; Substrate: 1.52, 3 mm\nLayer,Material,d (nm)\n{ROWS}"
    )
    assert (design.angle_deg, design.polarization, design.stack.plate.thickness_mm) == (45, "p", 3)
    assert "ignored" not in " ".join(reading.notes)


@pytest.mark.parametrize(
    "text",
    [
        "design,material,d_nm\nA,1.6,70\nB,1.38,100\nB,2.3,60\n,1.52,",
        "Coating,Layer,n,d_nm\nA,1,1.6,70\n,Substrate,4,\nB,1,1.38,100\n,2,2.3,60\n,Substrate,1.52,",
        f"Design A\nLayer,Material,d (nm)\n1,1.6,70\nSubstrate,4\n\nDesign B\n{TABLE}",
        f"Medium: 1.3\nLayer,Material,d (nm)\n1,1.6,70\nSubstrate,4\n\nMedium: air\n{TABLE}",
        f"Layer,Material,d (nm)\nDesign A\n1,1.6,70\nDesign B\n{ROWS}Substrate,1.52",
        "id,material,d_nm\nA,1.6,70\nB,1.38,100\nB,2.3,60\n,1.52,",
        "lot,layer,material,d_nm\nx,1,1.6,70\ny,1,1.38,100\ny,2,2.3,60\n,substrate,1.52,",
        "Material,d (nm),,Material,d (nm)\n1.6,70,,1.38,100\n4,,,2.3,60\n,,,1.52,",
        "Material,d (nm)\n1.6,70\n4,\nMaterial,d (nm)\n1.38,100\n2.3,60\n1.52,",
    ],
)
def test_of_several_designs_the_user_chooses_one(text):
    with pytest.raises(ChoiceError, match=r"[sS]everal") as refusal:
        read(text)
    assert refusal.value.choice == "table"
    assert meaning(text, table="2") == PLAIN
    assert meaning(text, table="1", substrate="4").endswith("| 1.6 70 | 4")


def test_what_looks_like_several_designs_may_be_the_parts_of_one():
    assert meaning("stack,n,d_nm\ntop,1.38,100\nbase,2.3,60\n,1.52,", table="all") == PLAIN


@pytest.mark.parametrize(
    ("text", "named", "is_doubt"),
    [
        ("Material,d (nm),Note\n2,90,fresh\n1.5,", "'Note'", False),
        ("Material,QWOT,d (nm)\n2,1,90\n1.5,", "'QWOT'", False),
        (f"Order 4711\n{TABLE}", "'Order 4711'", False),
        (f"{TABLE}\nTotal,,160", "'Total 160'", False),
        ("Material,n,d (nm)\nMgF2,1.38,90\n1.5,", "'n'", False),
        ("Material,n,k,d (nm)\nAg,1.2,1,90\n1.5,", "1.2+1j", True),
        ("Material,k,d (nm)\nSiO2,0.1,90\n1.5,", "'k'", True),
        ("Material,d (nm),Roughness\n2,90,3\n1.5,", "'Roughness'", True),
        ("Material,,d (nm)\n2,7,90\n1.5,", "'column 2'", True),
        (f"{TABLE}\n# 3,1.46,20", "# 3 1.46 20", True),
        (f"0,1.46,20\n{TABLE}", "'0 1.46 20'", True),
        (f"Substrate: BK7\n{TABLE}", "BK7", True),
        (TABLE.replace("1,1.38", "Prism,BK7,\n1,1.38"), "'Prism BK7'", True),
        (f"Angle: 0-30\n{TABLE}", "0-30", True),
        (f"Cemented between prisms\n{TABLE}", "Cemented", True),
        (f"{TABLE},1", "thickness, '1'", True),
        (TABLE.replace("Layer", "Layer (as in the log)"), "order", True),
    ],
)
def test_what_is_not_used_is_named(text, named, is_doubt):
    reading = read(text)[1]
    notes = [doubt.text for doubt in reading.doubts] if is_doubt else reading.sure_notes
    assert any(named in note and "ignored" in note.lower() for note in notes), reading.notes


def test_a_name_with_a_colon_is_still_a_layer():
    text = "Material,d (nm)\nZnO:Al,100\n2.3,60\nSubstrate,1.52"
    assert meaning(text, ZnO_Al="1.38") == PLAIN


@pytest.mark.parametrize(
    ("text", "words", "old", "new"),
    [
        ("n,d_nm,pairs\n2,90,4\n1.5,", "'pairs' repeats layers", ",pairs\n2,90,4", "\n2,90"),
        ("n,d_nm,coherent\n2,90,maybe\n1.5,", "'maybe'.*yes or no", "maybe", "yes"),
        ("1.38 100\n1.52 0", "No header", "1.38 ", "material thickness_nm\n1.38 "),
        ("Layer,Stuff,d_nm\n1,2,90\n2,1.5,inf", "no column of materials", "Stuff", "material"),
        (TABLE.replace("2,2.3", "4,2.3"), "Row 3.*out of sequence", "4,2.3", "2,2.3"),
        (TABLE.replace("1.38,100", "1.38,"), "Row 2: column 3 is empty", "1.38,", "1.38,9"),
        ("Material,d (nm)\nMgF2,TBD\n1.5,", "Row 2: 'TBD'", "TBD", "90"),
        (f"{TABLE}\nSubstrate,4", "2 substrate rows", "\nSubstrate,4", ""),
    ],
)
def test_an_edit_that_a_refusal_advises_mends_the_table(text, words, old, new):
    with pytest.raises(InputError, match=words):
        read(text)
    assert read(text.replace(old, new))[0].stack.layers
