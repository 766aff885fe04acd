"""Files as people really save them: the clean file's result, or a message that names the cause."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

from tests.helpers import design_in, light, stack
from thinfilm_core import InputError, Stack, evaluate, load_material
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.spectra.readers import read_measurement, read_spectrum
from thinfilm_core.formats.tables.choices import Reading

NK = "wavelength (µm),n,k\n0.4,3.25,2.5\n0.55,3.5,2.8\n0.7,3.75,3\n"
SPECTRUM = "wavelength (µm),intensity\n0.4,0.5\n0.41,1.25\n0.7,2\n"
DESIGN = "layer,material,thickness_nm\n1,2.4,57.3\n2,MgF2,99.6\nsubstrate,Mo,\n"


def workbook(*texts):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for text in texts:
        sheet = book.create_sheet()
        for line in text.splitlines():
            sheet.append([float(c) if c.replace(".", "").isdigit() else c for c in line.split(",")])
    book.save(out)
    return out.getvalue()


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


SAVED_AS = {
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 without a mark": lambda t: t.replace(",", "\t").encode("utf-16-be"),
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "legacy code page": lambda t: t.encode("cp1252"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "tabs and decimal commas": lambda t: t.replace(",", "\t").replace(".", ",").encode(),
    "spaces": lambda t: t.replace(",", "   ").encode(),
    "title": lambda t: f"Run 7, 100 nm film\n2026-03-01\n\n{t}".encode(),
    "empty rows": lambda t: t.replace("\n", "\n\n,,\n").encode(),
    "upper case": lambda t: t.upper().encode(),
    "old Mac line ends": lambda t: t.replace("\n", "\r").encode(),
    "quoted": lambda t: "\r\n".join(
        '"' + line.replace(",", '","') + '"' for line in t.splitlines()
    ).encode(),
    "comments": lambda t: t.replace("\n", "\n# checked\n").encode(),
    "reversed": lambda t: reversed_rows(t).encode(),
    "xlsx": lambda t: workbook("notes only", t),
}
READERS = {
    "n,k": (NK, read_material),
    "spectrum": (SPECTRUM, read_spectrum),
    "design": (DESIGN, lambda data, name: design_in(data)),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("kind", READERS)
def test_the_way_a_file_is_saved_changes_nothing(kind, way):
    text, read = READERS[kind]
    assert read(SAVED_AS[way](text), "f") == read(text.encode(), "f")


E550 = 1239.841984332 / 550
PERMITTIVITY = (3.5 + 2.8j) ** 2
LAYOUTS = {
    "no header": "400 3 2\n550 3.5 2.8\n700 4 3",
    "title only": "Sputtered tungsten film\n400 3 2\n550 3.5 2.8",
    "title with a thickness": "100 nm film\n0.4 3 2\n0.55 3.5 2.8",
    "no header, µm": "0.4,3,2\n0.55,3.5,2.8\n0.7,4,3",
    "ångström": "Wavelength [Å];n;k\n4000;3;2\n5500;3.5;2.8",
    "eV": f"Energy (eV),n,k\n{E550},3.5,2.8\n1,4,3",
    "k first": "k,n,wavelength_nm\n2,3,400\n2.8,3.5,550",
    "units row": "lambda,n,k\num,-,-\n0.55,3.5,2.8\n2,4,3",
    "row numbers": ",wl,n,k\n0,0.55,3.5,2.8\n1,0.7,4,3",
    "commented header": "# wavelength (nm), n, k\n550 3.5 2.8\n5000 4 3",
    "shuffled and repeated": "700,4,3\n550,3.5,2.8\n400,3,2\n550,3.5,2.8",
    "negative k": "400,3,0\n550,3.5,-2.8",
    "two tables": "wl,n\n0.4,3\n0.7,4\n\nwl,k\n0.5,2.7\n0.6,2.9",
    "two tables, k first, no gap": "wl,k\n0.5,2.7\n0.6,2.9\nwl,n\n0.4,3\n0.7,4",
    "thousands": 'nm,n,k\n550,3.5,2.8\n"1,200",4,3',
    "Filmetrics": "Wavelength(nm)\tn\tk\n400\t3\t2\n550\t3.5\t2.8",
    "Woollam": "100 nm film\nAngstroms\nnk\n4000 3 2\n5500 3.5 2.8",
    "Woollam e1e2": f"film\neV\ne1e2\n1 4 3\n{E550} {PERMITTIVITY.real} {PERMITTIVITY.imag}",
    "Woollam with a count": "film\nnm\n2\n400 3 2\n550 3.5 2.8",
    "SOPRA nm": "4 400 700 2\n3 2\n3.5 2.8\n4 3",
    "SOPRA eV": f"1 {E550 - 1} {E550 + 2} 3\n9 9\n3.5 2.8\n4 3\n1 1",
    "SOPRA µm": "2 0.55 0.7 1\n3.5 2.8\n4 3",
    "SOPRA 1/cm": f"3 10000 {1e7 / 550} 1\n4 3\n3.5 2.8",
    "OpenFilters": "Description: x\nKind: regular\nModel: table\nProperties:\n"
    "\t400\t3-2j\n\t550\t3.5-2.8j\nEnd",
    "YAML": "DATA:\n  - type: tabulated nk\n    data: |\n      0.7 4 3\n      0.55 3.5 2.8",
    "YAML formula": "DATA:\n- {type: formula 5, wavelength_range: 0.3 1, coefficients: 3.5}\n"
    "- type: tabulated k\n  data: |\n    0.5 2.7\n    0.6 2.9",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_metal(layout):
    material = read_material(LAYOUTS[layout].encode(), "f")
    assert material.index(550) == pytest.approx(3.5 + 2.8j)
    assert evaluate(Stack(material), light("550")).reflectance[0] == pytest.approx(
        0.501602, abs=1e-6
    )


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (LAYOUTS["negative k"], "sign was flipped"),
        (LAYOUTS["no header, µm"], "µm was inferred"),
        (LAYOUTS["two tables"], "500-600 nm, where both do"),
        ("400,1.5\n700,1.5", "k = 0"),
        ("400,1.5,-0.0001\n700,1.5,0.1", "set to 0"),
        ("nm,n,k,T\n400,1.5,0,20\n700,1.5,0,20", "not used: 'T'"),
    ],
)
def test_assumptions_are_stated(text, note):
    assert note in " ".join(read_material(text.encode(), "f").notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1.5,3,2\n3.0,3,2", "µm or eV"),
        ("4000,3,2\n7000,3,2", "nm or Å"),
        ("wavelength (furlong),n\n400,1.5\n700,1.5", "not clear"),
        ("400,3,2\n550,x,2\n700,3,2", "Row 2: 'x'"),
        ("nm,n,k\n4o0,3,2\n700,3,2", "Row 2: '4o0'"),
        ("nm,n,k\n400,3,2\n550,nan,nan\n700,3,2", "Row 3: 'nan'"),
        ("nm,n,k\n400,3,2\n#N/A,3,2\n700,3,2", "Row 3: '#N/A'"),
        ("nm,n,k\n400,3,2\n550,3\n700,3,2", "Row 3: column 3 is empty"),
        ("nm,n\n400,\n550,3\n700,3", "Row 2 holds only '400'"),
        ("nm,n,k\n400,3,5,2,8", "Row 2 has 5 cells"),
        ("nm;n\n400;1,5\n700;1.5", "Row 3 has a decimal point and row 2"),
        ("nm;n\n900;2\n1,000;2", "decimals or thousands"),
        ("400,3,2\n400,4,2\n700,3,2", "Rows 1 and 2 give different values"),
        ("400,3,2\n700,3,-2", "one sign"),
        ("400,-3,2\n700,3,2", "Row 1: n is -3"),
        ("-400,3,2\n700,3,2", "Row 1: the wavelength"),
        ("nm,n,alpha\n400,3,2e5\n700,3,2e5", "'alpha' is not recognised"),
        ("nm,n_o,n_e\n400,3,2\n700,3,2", "Both"),
        ("nm,R\n400,0.5\n700,0.5", "holds 'R', and not n and k"),
        ("nm,x (1)\n400,0.5\n700,0.5", "no column is named n"),
        ("4 400 700 5\n3 2\n3 2", "announces 6 rows"),
        ("film\nnm\n9\n400 3 2\n550 3 2", "not the number of rows"),
        ("Kind: mixture\nModel: cauchy\nProperties:\nEnd", "'mixture'"),
        ("", "empty"),
    ],
)
def test_ambiguous_or_damaged_tables_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        read_material(text.encode(), "f")


def test_the_user_can_give_the_unit(tmp_path):
    (tmp_path / "f.txt").write_text("1.5,3,2\n3.0,3,2")
    assert load_material(f"{tmp_path}/f.txt::um").range_nm == (1500, 3000)
    assert load_material(f"{tmp_path}/f.txt::eV").range_nm == pytest.approx(
        (413.28, 826.56), abs=0.01
    )


def test_a_stray_byte_of_another_code_page_is_not_a_unit():
    material = read_material(b"\xb3\xc5\xb0,n\n400,1.5\n700,1.5", "f")
    assert material.range_nm == (400, 700)


def test_workbooks_that_are_ambiguous_or_huge_are_refused():
    with pytest.raises(InputError, match="several sheets"):
        read_material(workbook(NK, NK), "f")
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    with pytest.raises(InputError, match="unpacks to over"):
        read_material(out.getvalue(), "f")
    with pytest.raises(InputError, match="larger than 20 MB"):
        read_material(bytes(20_000_001), "f")


@pytest.mark.parametrize(
    "text",
    [
        "nm,R (%)\n400,1\n700,0.5",
        "400,0.01\n700,0.005",
        "400;1%\n700;0,5 %",
        "nm,T,R%\n400,9,1\n700,9,0.5",
    ],
)
def test_measurements_come_as_fractions_or_per_cent(text):
    assert read_measurement(text.encode(), "f").values == pytest.approx([0.01, 0.005])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("eV,I\n1,1\n2,1", "per eV or per nm"),
        ("400,1\n700,-1", "Row 2"),
        ("nm,a,b\n400,1,2\n700,1,2", "not clear which"),
    ],
)
def test_doubtful_spectra_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_spectrum(text.encode(), "f")


@pytest.mark.parametrize("mark", ",;\t")
def test_a_bare_substrate_is_a_design(mark):
    text = "layer,material,thickness_nm\nsubstrate,Mo,".replace(",", mark)
    assert design_in(text.encode()) == stack("Mo")


def test_a_design_may_have_more_columns_and_other_units():
    text = "Note,Thickness (µm),Material,Layer\nx,0.0573,2.4,1\n,0.0996,mgf2,2\n,,Mo,Substrate"
    read = design_in(text.encode())
    assert read == stack("Mo", (2.4, 57.3), ("MgF2", 99.6))
    assert np.array_equal(read.thicknesses_nm, [57.3, 99.6])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2,MgF2", "1,MgF2", "Row 3: The layer number '1'"),
        ("2,MgF2", "3,MgF2", "out of sequence"),
        ("99.6", "-5", "Row 3: A thickness is -5"),
        ("99.6", "99,6", "Row 3 has more cells"),
        ("99.6", "inf", "Row 3: 'inf'"),
        ("MgF2", "cheese", "Row 3: Unknown material 'cheese'"),
        ("substrate,Mo,", "", "names no substrate"),
        ("thickness_nm", "thickness (QWOT)", "no wavelength is given"),
    ],
)
def test_bad_designs_name_the_row(old, new, words):
    with pytest.raises(InputError, match=words):
        design_in(DESIGN.replace(old, new).encode())


@pytest.mark.parametrize(
    "text",
    [
        "wl,n,wl,k\n400,2.5,300,0.15\n500,2.4,500,0.05\n600,2.3,600,0.02\n",
        "nm,n,nm,k\n400,2.5,300,0.15\n500,2.4,500,0.05\n600,2.3,550,0.03\n,,600,0.02\n",
        "Wavelength (nm),n,,Wavelength (um),k\n400,2.5,,0.4,0.1\n500,2.4,,0.6,0\n600,2.3,,,\n",
        "Energy (eV),Wavelength (nm),n(λ),k(λ)\n3.1,400,2.5,0.1\n2.07,600,2.3,0\n",
    ],
)
def test_tables_side_by_side_keep_their_own_wavelengths(text):
    assert read_material(text.encode(), "f").index(500) == pytest.approx(2.4 + 0.05j, abs=0.006)


def test_a_measurement_beside_another_table_keeps_its_own_wavelengths():
    text = b"Wavelength (nm),%T,Wavelength (nm),%R\n400,90,500,8\n450,91,600,7\n500,92,,\n"
    assert read_measurement(text, "m").wavelength_nm.tolist() == [500, 600]


@pytest.mark.parametrize(
    "heading", ["k (x10^-3)", "k × 10⁻³", "k*1000", "k (1e-3)", "log k", "extinction (1/cm)"]
)
def test_a_scaled_column_is_not_guessed_at(heading):
    with pytest.raises(InputError, match="is scaled"):
        read_material(f"wl (nm),n,{heading}\n400,2.5,100\n500,2.4,50\n".encode(), "f")


def test_a_spectrum_may_have_any_scale_but_not_a_logarithmic_one():
    table = "Wavelength (nm),{}\n400,1\n500,2\n"
    assert read_spectrum(table.format("Irradiance (1e-3 W m-2 nm-1)").encode(), "s").intensity
    with pytest.raises(InputError, match=r"dBm.* is scaled"):
        read_spectrum(table.format("Power (dBm)").encode(), "s")


def test_the_user_can_say_that_small_values_are_per_cent():
    measured = read_measurement(b"nm,R\n400,0.5\n500,0.1\n", "m", Reading({"scale": "percent"}))
    assert measured.values.tolist() == [0.005, 0.001]


def test_a_thickness_that_could_be_in_thousands_is_refused():
    table = "layer;material;physical thickness (nm)\n1;2;{}\nsubstrate;3;\n"
    assert design_in(table.format("57,300").encode()) == stack(3, (2, 57.3))
    with pytest.raises(InputError, match=r"Row 2.*decimals or thousands"):
        design_in(table.format("1,250").encode())


def test_values_left_of_several_wavelength_columns_are_refused():
    with pytest.raises(InputError, match="'k' is to the left"):
        read_material(b"k,wl,n,wl\n0.1,300,2.5,400\n0.2,500,2.4,600\n", "f")
