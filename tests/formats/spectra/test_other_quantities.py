"""What is not absolute R or T, or not n and k, is never read as if it were."""

import numpy as np
import pytest

from thinfilm_core import InputError
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.spectra.readers import read_measurement
from thinfilm_core.formats.tables.choices import ChoiceError, Reading

NM = np.arange(400, 900, 10)
ROWS = "500,0.1\n600,0.2\n700,0.3\n"


def rows(*columns):
    return "".join(
        ",".join(f"{x:.6g}" for x in row) + "\n" for row in zip(NM, *columns, strict=True)
    )


def read(text, **chosen):
    reading = Reading(chosen)
    return read_measurement(text.encode(), "f", reading), reading


@pytest.mark.parametrize("form", ["nm,{}\n", "Transmission cell 4\nY units: {}\n"])
@pytest.mark.parametrize(
    "label",
    [
        "Intensity (a.u.)", "Absorption coefficient (1/cm)", "Reflected power (mW)", "F(R)",
        "Reflection phase (deg)", "Kubelka-Munk", "log(1/R)", "Molar absorptivity", "Fluorescence",
        "Transmitted counts", "T (K)", "ARBITRARY UNITS", "k",
    ],
)  # fmt: skip
def test_another_quantity_is_refused_in_its_own_words(form, label):
    with pytest.raises(InputError, match="not R, T or absorbance") as refusal:
        read(form.format(label) + ROWS)
    assert f"'{label}'" in str(refusal.value)


def test_an_unknown_unit_is_refused_but_a_samples_name_is_not():
    with pytest.raises(ChoiceError, match="'furlongs'"):
        read(f"YUNITS,furlongs\n{ROWS}")
    for heading in ("furlongs", "Sample A", "Reflected intensity", "Signal (%)"):
        assert read(f"nm,{heading}\n{ROWS}")[0].quantity == "R"


def test_a_choice_against_the_file_is_a_doubt():
    measured, reading = read(f"nm,%T\n{ROWS}", quantity="R")
    assert measured.quantity == "R" and "'%T'" in reading.doubts[0].text


@pytest.mark.parametrize(
    "text",
    [
        rows(np.linspace(70, 190, 50)),
        "nm,T (%)\n" + rows(np.linspace(230, 90, 50)),
        "nm,%R\n" + rows(100 + 80 * np.sin(NM / 60)),
        "nm,%R\n" + rows(np.linspace(70, 190, 50) + np.random.default_rng(0).normal(0, 2, 50)),
        "nm,R (fraction)\n" + rows(np.linspace(0.7, 1.9, 50)),
    ],
    ids=range(5),
)
def test_a_smooth_curve_past_150_percent_is_relative(text):
    with pytest.raises(InputError, match="relative to a reference"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "nm,%R\n" + rows(np.linspace(70, 130, 50)),
        "nm,%R\n" + rows(np.linspace(20, 155, 50)),
        rows(np.linspace(0.7, 1.9, 50)),
        "nm,Abs\n" + rows(np.linspace(-0.1, 0.1, 50)),
        f"nm,Relative reflectance\n{ROWS}",
    ],
    ids=range(5),
)
def test_one_that_may_be_relative_is_a_doubt(text):
    assert "relative" in read(text)[1].doubts[-1].text.lower()


def test_noise_is_still_trimmed_without_a_doubt():
    values = np.where(NM < 500, np.resize([400, -90, 220], 50), 99 + np.cos(NM) * 2)
    measured, reading = read("nm,%T\n" + rows(values))
    assert measured.wavelength_nm[0] == 500 and not reading.doubts


@pytest.mark.parametrize("heading", ["", "nm,Counts\n", "nm,%R\n"])
@pytest.mark.parametrize("width_nm", [300, 40])
def test_raw_counts_get_no_choice_that_cannot_help(heading, width_nm):
    with pytest.raises(InputError, match=r"raw counts.*reference") as refusal:
        read(heading + rows(30 + 4e4 * np.exp(-(((NM - 600) / width_nm) ** 2))))
    assert not isinstance(refusal.value, ChoiceError)


@pytest.mark.parametrize(("result", "quantity"), [(0.8, "R"), (-np.log10(0.008), "T")])
def test_an_ocean_file_gives_its_processed_column(result, quantity):
    counts = [np.full(50, value) for value in (1000, 11000, 1080, result)]
    measured, _ = read("Jaz Data File\nW\tD\tR\tS\tP\n" + rows(*counts).replace(",", "\t"))
    assert measured.quantity == quantity and measured.values == pytest.approx(0.008, rel=1e-4)


ANGLES = rows(np.linspace(10, 40, 50), np.linspace(170, 80, 50))


@pytest.mark.parametrize("reader", [read_material, read_measurement])
@pytest.mark.parametrize(
    "text",
    [
        f"nm,Psi,Delta\n{ANGLES}",
        f"Wavelength (nm),Ψ (°),Δ (°)\n{ANGLES}",
        f"nm,tan(psi),cos(delta)\n{rows(np.full(50, 0.4), np.full(50, 0.2))}",
        f"; WAVELENGTH 65.00 65.00\n{ANGLES.replace(',', ' ')}",
        f"film\nVASEmethod[x]\nnm\n{ANGLES}",
    ],
    ids=range(5),
)
def test_ellipsometry_is_named(reader, text):
    with pytest.raises(InputError, match="ellipsometry"):
        reader(text.encode(), "f")


def test_an_index_that_no_material_has_is_a_doubt():
    assert "no material" in str(read_material(ANGLES.encode(), "f").notes)
    assert "no material" not in str(read_material(b"um,n,k\n0.8,2.8,8.4\n10,25,90", "f").notes)


@pytest.mark.parametrize("label", ["nm,T (%)", "nm,Rs,Rp", "YUNITS,ABSORBANCE", "nm,alpha (1/cm)"])
def test_a_spectrum_is_no_material(label):
    columns = [np.full(50, 0.9)] * label.count(",")
    with pytest.raises(InputError, match="not n and k"):
        read_material(f"{label}\n{rows(*columns)}".encode(), "f")
