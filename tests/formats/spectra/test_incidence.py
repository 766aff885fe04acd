"""A measurement's angle and polarisation, wherever its file states them."""

import io

import openpyxl
import pytest

from thinfilm_core import InputError
from thinfilm_core.formats.specification_files import read_targets
from thinfilm_core.formats.spectra.readers import read_measurement
from thinfilm_core.formats.tables.choices import Reading

ROWS = "500,10\n600,20\n700,30\n"
TABLE = f"Wavelength (nm),R (%)\n{ROWS}"
U = "unpolarized"


def read(text, **chosen):
    reading = Reading(chosen)
    return read_measurement(text.encode(), "f", reading), reading


def incidence(text, **chosen):
    measured, reading = read(text, **chosen)
    assert not reading.doubts
    return measured.angle_deg, measured.polarization


@pytest.mark.parametrize("place", ["{line}\n{table}", "# {line}\n{table}", "{table}\n{line}"])
@pytest.mark.parametrize(
    ("line", "angle", "plane"),
    [
        ("Angle of incidence: 35 deg", 35, U),
        ("AOI=35", 35, U),
        ("AOI,35", 35, U),
        ("Angle,35,deg", 35, U),
        ("Incident angle (°): 7.5", 7.5, U),
        ("angle_of_incidence_deg = 35", 35, U),
        ("IncidentAngle 35.00", 35, U),
        ("Einfallswinkel: 35 Grad", 35, U),
        ("入射角：35°", 35, U),
        ("theta = 0.5 rad", 28.648, U),
        ("AOI 35° ± 2°", 35, U),
        ("AOI: 35, 10 scans", 35, U),
        ("AOI 35° 400-700 nm", 35, U),
        ("Sample angle -35, Detector angle 70", 35, U),
        ("35º AOI, S-Polarized", 35, "s"),
        ("Reflectance at 35 degrees (p-pol)", 35, "p"),
        ("Run 12 at 35°, p", 35, "p"),
        ("Rs at 35°", 35, "s"),
        ("Angle: 35\nPolarization: TM", 35, "p"),
        ("Pol.,s\nAOI,35", 35, "s"),
        ("Pol: p Angle: 35", 35, "p"),
        ("AOI 35; unpolarised", 35, U),
        ("AOI 35\nPolarizer: none", 35, U),
        ("AOI 35\nAverage of s and p polarization", 35, U),
        ("Angle 35 s", 35, "s"),
        ("run7 35deg P", 35, "p"),
        ("AOI 35\nPolarisation: perpendicular", 35, "s"),
        ("8 degree specular", 8, U),
        ("Geometry: 8°/d", 8, U),
        ("Normal incidence, s-pol", 0, "s"),
        ("Measured at 25 °C", 0, U),
        ("Annealed at 80 degrees", 0, U),
        ("Temperature: 23°", 0, U),
        ("Illuminant D65, 10° observer", 0, U),
        ("Detector angle: 60°", 0, U),
        ("Cone half-angle: 4 deg", 0, U),
        ("Operator: P. Polk, p-type Si, polished", 0, U),
    ],
)
def test_a_line_of_the_file(place, line, angle, plane):
    lines = line.replace("\n", "\n# ") if place.startswith("#") else line
    assert incidence(place.format(line=lines, table=TABLE)) == (angle, plane)


@pytest.mark.parametrize(
    ("heading", "angle", "plane"),
    [
        ("R 35° (%)", 35, U),
        ("Rs@35deg", 35, "s"),
        ("%R_p_35deg", 35, "p"),
        ("Reflectance (AOI=35) TE", 35, "s"),
        ("Tp (7.5°)", 7.5, "p"),
        ("35deg s-pol", 35, "s"),
        ("R of sample 35", 0, U),
        ("R p-Si", 0, U),
    ],
)
def test_a_heading(heading, angle, plane):
    assert incidence(f"nm,{heading}\n{ROWS}") == (angle, plane)


WIDE = "500,1,2,3,4\n600,1,2,3,4\n700,1,2,3,4"
LONG = "".join(
    f"{nm},{angle},{plane},{value}\n"
    for value, (angle, plane) in enumerate([(8, "s"), (8, "p"), (45, "s"), (45, "p")], 1)
    for nm in (500, 600, 700)
)
FOUR_SPECTRA = {
    "headings": f"nm,%Rs 8°,%Rp 8°,%Rs 45°,%Rp 45°\n{WIDE}",
    "rows above": f"AOI,8,8,45,45\nPol,s,p,s,p\nnm,%R,%R,%R,%R\n{WIDE}",
    "merged cells": f",8°,,45°,\nnm,%Rs,%Rp,%Rs,%Rp\n{WIDE}",
    "side by side": "a 8° s,,a 8° p,,a 45° s,,a 45° p,\n"
    + "Wavelength (nm),%R," * 4
    + "".join(f"\n{nm},1,{nm},2,{nm},3,{nm},4" for nm in (500, 600, 700)),
    "columns": f"Wavelength (nm),AOI (deg),Polarization,R (%)\n{LONG}",
}


@pytest.mark.parametrize("layout", FOUR_SPECTRA)
def test_the_chosen_light_picks_its_spectrum(layout):
    with pytest.raises(InputError, match="several"):
        read(FOUR_SPECTRA[layout])
    measured, reading = read(FOUR_SPECTRA[layout], angle="45", polarization="s")
    assert measured.values.tolist() == [0.03] * 3 and "ignored" not in str(reading.notes).lower()


@pytest.mark.parametrize("layout", ["headings", "rows above", "merged cells"])
def test_a_chosen_column_brings_its_own_light(layout):
    assert incidence(FOUR_SPECTRA[layout], column="3") == (8, "p")
    assert incidence(FOUR_SPECTRA[layout], column="4") == (45, "s")


def test_settings_in_a_small_table_above():
    assert incidence(f"Sample,AOI,Pol\nB7,45,s\n{TABLE}") == (45, "s")


def test_the_nearest_statement_holds():
    assert incidence(f"AOI 8\nnm,Rp 45° (%)\n{ROWS}") == (45, "p")
    assert incidence("nm,%Rs 45°,%T\n500,1,2\n600,1,2", column="3") == (0, U)
    assert incidence(f"AOI 8\n{TABLE}AOI 45\n{TABLE}", table="2") == (45, U)
    assert incidence("Angle,nm,%R\n29.9996,500,1\n,600,2\n30.0003,700,3") == (30, U)


def test_instruments_formats():
    jcamp = "##TITLE=a\n##XUNITS=NM\n##YUNITS=REFLECTANCE\n{}\n##XYPOINTS=(XY..XY)\n" + ROWS
    assert incidence(jcamp.format("##$AOI=35\n##$POLARIZATION=P")) == (35, "p")
    assert incidence(jcamp.format("##SAMPLING PROCEDURE=specular, 35 deg incidence")) == (35, U)
    assert incidence(f"PE UV\nmirror, AOI 35\n#GR\nnm\n%R\n#DATA\n{ROWS}") == (35, U)
    woollam = "film\nVASEmethod[x]\nnm\nE\t500\t70\t20\t100\t0.1\t0.1\n" + "".join(
        f"{kind}\t{nm}\t35\t0.25\t0.01\n" for kind in ("sR", "pT") for nm in (500, 600)
    )
    measured, _ = read(woollam, table="pT")
    assert (measured.quantity, measured.values[0]) == ("T", 0.25)
    assert incidence(woollam, table="pT") == (35, "p")


@pytest.mark.parametrize(
    ("line", "choice"),
    [
        ("AOI: 0-30°", "angle"),
        ("Angles: 45, 60", "angle"),
        ("AOI: 7,5 deg", "angle"),  # which the commas of this file split
        ("AOI 8\nAngle of incidence 45", "angle"),
        ("Grazing angle: 10°", "angle"),
        ("Slant angle 10", "angle"),
        ("AOI: 120", "angle"),
        ("Near-normal incidence", "angle"),
        ("s-polarized", "angle"),
        ("AOI 45\nPolarizer: 90°", "polarization"),
        ("AOI 45\nPolarization: s and p", "polarization"),
    ],
)
def test_what_is_not_clear_is_a_doubt(line, choice):
    measured, reading = read(f"{line}\n{TABLE}")
    (doubt,) = reading.doubts
    assert doubt.choice == choice
    assert measured.angle_deg == 0 if choice == "angle" else measured.polarization == U
    incidence(f"{line}\n{TABLE}", **{choice: doubt.example})


def test_the_user_overrules_only_what_they_choose():
    text = f"AOI 35, p-pol\n{TABLE}"
    assert incidence(text, angle="0") == (0, "p")
    assert incidence(text, polarization="unpolarised") == (35, U)
    assert "'AOI 35 p-pol' is ignored" in str(read(text, angle="8°")[0].notes)


def test_all_else_is_named_as_ignored():
    chatter = "".join(f"Setting {letter}: on\n" for letter in "abcdefghijkl")
    text = f"{chatter}Y units: %R\nSlit width: 2 nm\nAOI 35, back side ground\n{TABLE}"
    note = read(text)[0].notes[-1]
    assert note.startswith(
        "Ignored in the file: 'Slit width: 2 nm', 'back side ground', 'Setting a"
    )
    assert note.endswith("and 6 more of its lines.")
    assert "Ignored" not in str(read(f"Y units: %R\nAOI 35\n{TABLE}")[0].notes)


def test_a_curve_to_aim_for_keeps_its_light():
    first, *_ = read_targets(f"AOI 45\nnm,Tp (%)\n{ROWS}".encode(), "f")
    assert (first.quantity, first.angles_deg, first.polarization) == ("T", (45,), "p")
    assert read_targets(TABLE.encode(), "f")[0].angles_deg is None


def test_a_sheets_name_counts_and_a_files_name_is_a_hint():
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "45 deg p-pol"
    for row in (["nm", "%R"], [500, 10], [600, 20]):
        book.active.append(row)
    book.save(out)
    measured = read_measurement(out.getvalue(), "f")
    assert (measured.angle_deg, measured.polarization) == (45, "p")
    measured = read_measurement(TABLE.encode(), "8deg/run7_45deg.csv")
    assert measured.angle_deg == 0 and "::angle=45" in measured.notes[-1]


@pytest.mark.parametrize("line", ["AOI: 45°, S/N 1234", "Mirror at 45°, P/N 12", "AOI 45° (s+p)/2"])
def test_a_serial_number_or_a_mean_is_no_polarisation(line):
    assert incidence(f"{line}\n{TABLE}") == (45, U)


def test_angles_in_other_conventions():
    assert incidence(f"Angle (mrad): 50\n{TABLE}") == (2.865, U)
    assert incidence(f"D65/10°\n{TABLE}") == (0, U)
    assert [doubt.example for doubt in read(f"Grazing angle: 10°\n{TABLE}")[1].doubts] == ["80"]
