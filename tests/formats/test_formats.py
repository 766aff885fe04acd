"""What instruments and other programs write. All numbers are made up."""

import io

import numpy as np
import openpyxl
import pytest

from tests.formats.tables.test_readers import workbook
from tests.helpers import ROOT, design_in, light, specification, stack
from thinfilm_core import InputError, Stack, evaluate, load_material, load_measurement, load_stack
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.materials.own import MaterialStore
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.formats.spectra.readers import read_measurement, read_spectrum
from thinfilm_core.formats.tables.choices import ChoiceError, Reading
from thinfilm_core.formats.zemax import zemax_coating

LOW = "500\t0.9\n600\t0.5\n700\t0.7\n"
JCAMP = (
    "##TITLE=a\n##XUNITS=NANOMETERS\n##YUNITS=TRANSMITTANCE\n##YFACTOR=0.01\n"
    "##FIRSTX=500\n##LASTX=900\n##NPOINTS=5\n"
)
MEASUREMENTS = {
    "PerkinElmer": (f"PE UV\n12.5 13.5\n#GR\nnm\n%T\n1\n0\n#DATA\n{LOW}", "T", 0.005),
    "JASCO": (f"XUNITS\tNANOMETERS\nYUNITS\tABSORBANCE\nNPOINTS\t3\nXYDATA\n{LOW}", "T", 10**-0.5),
    "mode in the footer": (f"{LOW}\nScan rate 600 nm/min\nY Mode %R\n1 2 3\n", "R", 0.005),
    "Shimadzu": (
        '"s1 - RawData"\n"Wavelength nm.","Abs."\n' + LOW.replace("\t", ","),
        "T",
        10**-0.5,
    ),
    "title": (f"Transmittance of sample 4\n{LOW}", "T", 0.5),
    "numeric header": (f"12 400 900 3\n{LOW}", "R", 0.5),
    "lone numbers above": (f"scan\n850.5\n1\n{LOW}", "R", 0.5),
    "second header row": (
        "Wave;Dark;Transmittance\n[nm];[counts];[%]\n500;1;0,9\n600;1;0,5",
        "T",
        0.005,
    ),
    "notes on both sides": (
        "x,,nm,T\n,,500,0.9\nlot,7b,600,0.5,,checked\n,,700,0.7\n,,800,0.7",
        "T",
        0.5,
    ),
    "units on each row": ("500nm\t9%\n600nm\t0.5%", "R", 0.005),
    "padding": (f"name\0\0\0\0\0\0\0\0\0\0\0\0\0\0\n{LOW}", "R", 0.5),
    "values first": ("%R,Wavelength (nm)\n0.9,500\n0.5,600\n0.7,700", "R", 0.005),
    "a title over units": (f"New data,Sample 1\ncm-1,%T\n{1e7 / 600},0.5\n4000,0.4", "T", 0.005),
    "T beside absorbance": ("No.,nm,Trans(%T),Abs\n1,600,50,0.3\n2,700,10,1", "T", 0.5),
    "Chinese": ("波长(nm),透过率(%)\n600,0.5\n700,0.7", "T", 0.005),
    "noisy ends": (f"200\t-7\n210\t0.2\n220\t40\n{LOW}800\t0.6\n900\tNaN", "R", 0.5),
    "wavenumbers": (f"XUNITS 1/CM\n{1e7 / 600} 0.5\n4000 0.4\n2000 0.4", "R", 0.5),
    "JCAMP": (f"{JCAMP}##XYDATA=(X++(Y..Y))\n500 90 50 70\n800 1 2\n##END=", "T", 0.5),
    "JCAMP differences": (
        f"{JCAMP}##XYDATA=(X++(Y..Y))\n500I0m0K0\n700G0%T\n900G0\n##END=",
        "T",
        0.5,
    ),
}


@pytest.mark.parametrize("layout", MEASUREMENTS)
def test_what_a_file_says_about_itself_beats_any_guess(layout):
    text, quantity, value = MEASUREMENTS[layout]
    measured = read_measurement(text.encode(), "f")
    assert measured.quantity == quantity
    assert np.interp(600, measured.wavelength_nm, measured.values) == pytest.approx(value)


@pytest.mark.parametrize(
    ("data", "choice", "answer", "value"),
    [
        (b"500 0.1 0.2 0.3\n600 0.4 0.5 0.6", "column", "3", 0.5),
        (
            b"a,,b,\nWavelength (nm),%T,Wavelength (nm),%T\n500,1,600,50\n600,2,700,3",
            "column",
            "%T b",
            0.5,
        ),
        (workbook("nm,R\n500,0.1\n600,0.2", "nm,R\n500,0.1\n600,0.5"), "sheet", "Sheet2", 0.5),
        (b"first\nnm,R\n500,0.1\n600,0.2\nsecond\nnm,R\n500,0.1\n600,0.5", "table", "2", 0.5),
        (b"5000 0.1\n6000 0.5", "unit", "angstrom", 0.5),
        (b"nm,counts\n500,0.1\n600,0.5", "quantity", "T", 0.5),
        (b"500 0.1\n600 0.5\n700 -9\n800 0.2\n900 0.2", "range", "400:650", 0.5),
    ],
)
def test_a_refusal_names_the_choice_that_mends_it(data, choice, answer, value, tmp_path):
    with pytest.raises(ChoiceError) as refusal:
        read_measurement(data, "f")
    assert refusal.value.choice == choice
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=f"::{choice}="):
        load_measurement(tmp_path / "f")
    measured = load_measurement(f"{tmp_path}/f::{choice}={answer}")
    assert np.interp(600, measured.wavelength_nm, measured.values) == pytest.approx(value)


def test_a_misspelt_choice_is_not_ignored(tmp_path):
    (tmp_path / "f").write_text(LOW)
    with pytest.raises(InputError, match="'colum' does not apply"):
        load_measurement(f"{tmp_path}/f::colum=2")


@pytest.mark.parametrize(
    ("data", "name", "words"),
    [
        (b"PEPE2D constant\1\2", "a", "PerkinElmer binary.*ASCII"),
        (b"\xd0\xcf\x11\xe0\1", "a.jws", "JASCO"),
        (f"{JCAMP}##XYDATA=(X++(Y..Y))\n500 90 50\n##END=".encode(), "a", "announces 5"),
        (b"500 0.1\n600 0.2\nlamp change\n700 0.3", "a", "interrupts"),
        (b"500 0.1\n600 0.2\n7o0 0.3\n800 0.3", "a", "'7o0'"),
    ],
)
def test_what_cannot_be_read_is_named(data, name, words):
    with pytest.raises(InputError, match=words):
        read_measurement(data, name)


def test_a_cell_shown_as_a_percentage_is_one():
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in (["quantity", "wavelengths_nm", "goal", "value"], ["R", 550, ">=", 0.8]):
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    book.save(out)
    assert read_targets(out.getvalue(), "f")[0].value == 0.8


def test_photons_and_energies_per_ev_become_energy_per_nm():
    counted = read_spectrum(b"nm,photon flux\n400,1\n800,1", "f")
    assert counted.intensity[0] / counted.intensity[1] == pytest.approx(2)
    per_ev = read_spectrum(b"Energy (eV),W/m2/eV\n1,1\n2,1", "f")
    assert per_ev.intensity[0] / per_ev.intensity[1] == pytest.approx(4)


def test_a_doubtful_unit_is_kept_with_its_rival_named():
    assert "1/cm" in " ".join(read_measurement(b"4000 0.1\n400 0.2", "f").notes)
    assert "eV" in " ".join(read_spectrum(b"0.4 1\n3.5 2", "f").notes)


MATERIALS = {
    "Sentech": "Name=x\nUnits=nm,E1E2\nBegin of array\n400 5 0\n500 4 0\nEnd of array",
    "Woollam 1/cm": "x\n1/cm\nNK\n20000 2 0\n4000 3 0",
    "Woollam Cauchy": "x\nCAUCHY\n1.9 0.025 0 0 1.5 4000",
    "OpenFilters Cauchy": "Kind: regular\nModel: Cauchy\nProperties: 1.84 0 0.01",
    "OpenFilters Sellmeier": (
        "Kind: regular\nModel: Sellmeier\nProperties: 2.4 0.05 0 0 0 0 0 1 4000"
    ),
    "OpenFilters constant": "Kind: regular\nModel: constant\nProperties: 2",
    "TFCalc": "VERSION*1*\nFORMAT*1*\nPOINTS*2*\nDATA1*1*400*3*0*\nDATA1*2*500*2*0*\nEOF*",
    "Zemax": "! x\nMATE A\n0.4 3 0\n0.5 2 0\nCOAT B\nA 0.25",
    "Schott formula": "NM G 1 0 2 50\nCD 3 0 0.25 0 0 0\nLD 0.4 1",
    "Conrady formula": "NM G 5 0 2 50\nCD 1.8 0.1 0\nLD 0.4 1",
    "THz": f"Frequency (THz),n\n{299792.458 / 500},2\n100,3",
    "empty k": "nm,n,k\n400,3,\n500,2,",
}


@pytest.mark.parametrize("layout", MATERIALS)
def test_every_materials_format_gives_the_same_index(layout):
    assert read_material(MATERIALS[layout].encode(), "f").index(500) == pytest.approx(2, abs=1e-6)


def test_an_urbach_tail_and_a_glasss_transmittance_give_k():
    tail = read_material(b"x\nCAUCHY\n2 0 0 0.01 1.5 4000", "f")
    assert tail.index(500).imag == pytest.approx(0.01 * np.exp(1.5 * (2.48 - 3.1)), rel=1e-4)
    text = b"NM A 2\nCD 1 0\nLD 0.3 2\nNM B 2\nCD 1.25 0\nLD 0.3 2\nIT 0.5 0.9 10\nIT 0.6 1 10"
    glass = read_material(text, "f", Reading({"table": "b"}))
    assert np.exp(-4 * np.pi * glass.index(500).imag * 1e7 / 500) == pytest.approx(0.9)


def test_a_model_can_be_typed_and_others_are_named():
    assert load_material("cauchy(1.9, 0.025)").index(500) == pytest.approx(2)
    assert load_material("Sellmeier(2.4, 0.05)").index(500) == pytest.approx(2)
    with pytest.raises(InputError, match=r"Woollam model.*as a table"):
        read_material(b"x\nGENOSC\n1 2 3", "f")


@pytest.mark.parametrize(
    ("page", "below_nm"),
    [("main/GaSe/Kato-o", 41_000), ("main/CS2/Chemnitz", 6_600), ("3d/plastics/pvp", 1001)],
)
def test_a_catalogue_page_keeps_its_valid_part_and_says_so(page, below_nm):
    material = load_material(page)
    assert material.covers(900, 990) and material.range_nm[1] < below_nm
    assert any("is kept" in note or "is used" in note for note in material.notes)


DESIGNS = {
    "a quartz monitor's": "Layer;Material;Thickness (kÅ)\n1;1.38;1\n2;2.3;0,6\nSubstrate;1.52",
    "infinite ends": "material,thickness_nm\nair,inf\n1.38,100\n2.3,60\n1.52,inf",
    "Markdown": "|#|Material|d (nm)|\n|--|--|--|\n|1|1.38|100|\n|2|2.3|60|\n|Substrate|1.52||",
    "quarter waves": (
        "Reference wavelength (nm): 552\nLayer\tMaterial\tQWOT\n1\t1.38\t1\n2\t2.3\t1\n"
        "Substrate\t1.52"
    ),
    "full waves": (
        "Layer,Material,FWOT @ 0.552 µm\nMedium,Air\n1,1.38,0.25\n2,2.3,0.25\nSubstrate,1.52"
    ),
    "ångström, no numbers": "Material;Thickness [Å]\n1.38;1000\n2.3;600\nSubstrate;1.52",
    "substrate first": "#,Material,d (nm)\nSubstrate,1.52\n1,2.3,60\n2,1.38,100\nTotal,,160",
    "stated direction": (
        "Layer 1 is next to the substrate\nLayer,Material,Thickness\n1,2.3,60 nm\n"
        "2,1.38,100 nm\nSubstrate,1.52"
    ),
    "unit in a title": (
        "Thickness unit: um\nLayer,Material,Thickness\n1,1.38,0.1\n2,2.3,0.06\nSubstrate,1.52"
    ),
    "OpenFilters": (
        "Version: 1.1\nFilter:\n\tSubstrate: 1.52 1000000\n\tFrontLayer: Mix 60 2.3\n"
        "\tFrontLayer: 1.38 100\nEnd"
    ),
}


@pytest.mark.parametrize("layout", DESIGNS)
def test_every_designs_layout_gives_the_same_stack(layout):
    read = design_in(DESIGNS[layout].encode())
    assert [layer.material.name for layer in read.layers] == ["1.38", "2.3"]
    assert (read.thicknesses_nm, read.substrate.name) == (pytest.approx([100, 60]), "1.52")


def test_subscripts_in_a_name_are_read_as_digits():
    assert design_in("Material,d\nSiO₂,90\nN-BK7,".encode()).layers[0].material.name == "SiO2"


def test_the_user_settles_names_direction_and_substrate(tmp_path):
    (tmp_path / "d.txt").write_text("H 60\nL 100\n")
    with pytest.raises(InputError, match="::H="):
        load_stack(tmp_path / "d.txt")
    read = load_stack(f"{tmp_path}/d.txt::H=2.3::L=MgF2::first=substrate::substrate=Mo")
    assert read == stack("Mo", ("MgF2", 100), (2.3, 60))


@pytest.mark.parametrize(
    ("substrate", "medium"), [("Mo", "air"), ("fused-silica", "air"), ("air", "BK7")]
)
def test_our_zemax_file_comes_back_with_the_same_reflectance(substrate, medium):
    design, lit = (
        stack(substrate, ("TiO2-film", 57.3), ("MgF2", 99.6), ("Ag", 8)),
        light(medium=medium),
    )
    read = design_in(zemax_coating(design, lit, "x"))
    assert evaluate(read, lit).reflectance == pytest.approx(
        evaluate(design, lit).reflectance, abs=1e-5
    )
    assert read.layers[0].material.name == "TiO2-film"


def test_a_zemax_thickness_in_waves_needs_its_wavelength():
    with pytest.raises(ChoiceError, match="reference"):
        design_in(MATERIALS["Zemax"].encode())
    assert design_in(MATERIALS["Zemax"].encode(), reference="500").thicknesses_nm[0] == 62.5


ROWS = (
    "R 380:770 aim 100% _ _ _ 2; T 532,1064 mean>= 95.5% _ 0:30:10 s; R 500 = 50% 2%; GDD "
    "750:900 aim -30 3.5"
)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text,
        lambda text: text.upper(),
        lambda text: f"Order 7\n\n{text}".replace(">=", " ≥"),
        lambda text: text.replace(",", ";").replace("532;", "532,").replace(".", ","),
    ],
)
def test_a_specification_comes_back_however_it_is_saved(resave):
    wanted = specification(ROWS)
    assert read_targets(resave(specification_csv(wanted).decode()).encode(), "f") == wanted.targets


def test_a_curve_is_many_aims_that_weigh_as_one():
    targets = read_targets(b"Wavelength (nm),T (%)\n500,10\n600,30", "f")
    assert [(t.quantity, t.value, t.weight) for t in targets] == [("T", 0.1, 0.5), ("T", 0.3, 0.5)]


def test_a_bad_specification_names_its_row():
    with pytest.raises(InputError, match=r"Row 3.*50%"):
        read_targets(b"quantity,wavelengths_nm,goal,value\nR,500,aim,0\nR,500,>=,0.5", "f")


def test_own_materials_last_and_are_found_by_name(data_dir):
    store, film = MaterialStore.of(), read_material(MATERIALS["TFCalc"].encode(), "our film")
    store.save(film)
    (store.folder / "damaged.json").write_text("{")
    assert load_material("our film") == film
    assert not MaterialStore.of("a visitor").all()
    renamed = store.rename(film, "../other")
    assert store.all() == {"../other": renamed}
    store.delete("../other")
    with pytest.raises(InputError, match="Unknown material"):
        Stack(load_material("../other"))


def test_a_saved_material_of_format_1_still_opens():
    assert MaterialStore(ROOT / "tests/samples/materials-v1").find("our film").index(450) == 2.5


def test_a_damaged_first_row_is_not_taken_for_a_remark():
    with pytest.raises(InputError, match=r"Row 2: 'about 400' is not a number"):
        read_measurement(b"nm,%R\nabout 400,1\n500,2\n600,3\n700,4", "m")
