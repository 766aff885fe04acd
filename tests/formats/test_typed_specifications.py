"""Specifications as people type them."""

import datetime
import io

import openpyxl
import pytest

from tests.helpers import stack
from thinfilm_core import Band, Coating, InputError, Specification, Target, assess, load_material
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.specification.cells import target_of
from thinfilm_core.wording import describe_target

ROW = {"quantity": "R", "wavelengths_nm": "550", "goal": "<=", "value": "5%"}


def typed(**cells):
    return target_of(ROW | cells)


@pytest.mark.parametrize(
    "text",
    [
        "450-520", "450 - 520", "450\u2013520", "450\u2014520 nm", "450 to 520 nm", "450nm-520nm",
        "450..520", "450~520", "0.45-0.52 µm", "0,45 - 0,52 um", "450 nm to 0.52 microns",
        "485±35", "485 nm +/- 35 nm", "450 TO 520 NM",
    ],
)  # fmt: skip
def test_a_band(text):
    assert typed(wavelengths_nm=text).band == Band.parse(text) == Band.between(450, 520)


@pytest.mark.parametrize(
    "text", ["532, 1064 nm", "532/1064", "532 nm and 1,064 nm", "532; 1064", "0.532 & 1.064 µm"]
)
def test_laser_lines(text):
    assert typed(wavelengths_nm=text).band == Band((532, 1064))


def test_an_exponent_is_no_range_and_thicknesses_take_a_dash():
    assert Band.parse("5500e-1") == Band((550,))
    glass = load_material(1.5)
    assert Coating.parse(glass, "20-140") == Coating.parse(glass, "20:140")


@pytest.mark.parametrize(
    ("quantity", "goal", "meant"),
    [
        ("Ravg", "<", ("R", "mean<=", None)),
        ("T_ave", "≥", ("T", "mean>=", None)),
        ("Average reflectance", "at most", ("R", "mean<=", None)),
        ("<R>", "mean<=", ("R", "mean<=", None)),
        ("R", "avg <", ("R", "mean<=", None)),
        ("Tp", ">", ("T", ">=", "p")),
        ("R (s-pol)", "max", ("R", "<=", "s")),
        ("Rs,avg", "<=", ("R", "mean<=", "s")),
        ("Tavg p", "min", ("T", "mean>=", "p")),
        ("Tabs", ">=", ("T", ">=", None)),
        ("Rabs", "<=", ("R", "<=", None)),
        ("Rmax", "<=", ("R", "<=", None)),
        ("Tmin", ">=", ("T", ">=", None)),
        ("Transmission", "target", ("T", "aim", None)),
    ],
)
def test_a_quantity_with_its_qualifiers(quantity, goal, meant):
    target = typed(quantity=quantity, goal=goal)
    assert (target.quantity, target.goal, target.polarization) == meant


@pytest.mark.parametrize("quantity", ["Abs", "Rx", "Rsp", "avg R max"])
def test_an_unknown_quantity_is_not_guessed_at(quantity):
    with pytest.raises(InputError, match=f"'{quantity}'"):
        typed(quantity=quantity)


def test_a_value_with_its_goal_or_tolerance():
    assert typed(goal="", value="< 5 %") == typed()
    assert typed(goal="", value="50 ± 2%") == Target.parse("R", "550", "=", 0.5, tolerance=0.02)
    assert typed(quantity="ODavg", goal=">", value="OD4") == Target.parse("OD", "550", "mean>=", 4)


@pytest.mark.parametrize(
    ("text", "angles"),
    [
        *((text, range(31)) for text in ("0:30", "0-30", "0° to 30°", "0\u201330 deg", "±30")),
        ("≤2°", range(3)),
        ("30 deg", [30]),
        ("45±2", range(43, 48)),
        ("0-2.5, 45", [0, 1, 2, 2.5, 45]),
        ("0:30:15", [0, 15, 30]),
        ("normal and 45°", [0, 45]),
        ("0:89.9", [*range(0, 89, 2), 89.9]),
    ],
)  # fmt: skip
def test_angles(text, angles):
    target = typed(angles_deg=text)
    assert target.angles_deg == tuple(angles)
    assert read_targets(specification_csv(Specification([target])), "f") == (target,)


def test_a_range_of_angles_fails_between_its_ends_and_says_what_was_sampled():
    # This film is 63 half waves thick at 0° and 61 at 30°, but not between.
    design = stack(1.0, (2.0, 63 * 550 / 4))
    ends, between = (typed(quantity="Rs", angles_deg=text) for text in ("0,30", "0-30"))
    assert assess(design, Specification([ends])).meets_spec
    assert not assess(design, Specification([between])).meets_spec
    assert "31 angles from 0° to 30° (1° apart)" in describe_target(between)


def test_a_drawings_headings_with_their_units():
    text = "No.;Parameter;Wavelength range (µm);Limit (%);AOI (°);Pol.\n1;Ravg;1,5-1,6;<0,5;0-2;TE"
    meant = Target.parse("R", "1500:1600", "mean<=", 0.005, angles_deg=(0, 1, 2), polarization="s")
    assert read_targets(text.encode(), "f") == (meant,)


def test_ranges_that_a_spreadsheet_took_for_times_or_dates():
    def saved(angles):
        book, out = openpyxl.Workbook(), io.BytesIO()
        book.active.append([*ROW, "angles"])
        book.active.append([*ROW.values(), angles])
        book.save(out)
        return read_targets(out.getvalue(), "f")[0].angles_deg

    assert saved(datetime.time(0, 30)) == tuple(range(31))
    assert saved(datetime.timedelta(hours=30, minutes=45)) == tuple(range(30, 46))
    with pytest.raises(InputError, match="5 to 30"):
        saved(datetime.date(2024, 5, 30))


def test_an_angle_above_the_table_is_not_dropped_in_silence():
    reading = Reading()
    read_targets(b"AOI 45\nquantity,band,goal,value\nR,550,<,1%", "f", reading)
    assert "'AOI 45'" in reading.doubts[0].text


def test_a_band_may_be_a_share_of_its_centre():
    assert typed(wavelengths_nm="1000 nm ± 1%").band == Band.between(990, 1010)


def test_light_that_only_a_note_states_is_a_doubt():
    table, reading = b"quantity,wavelengths_nm,goal,value,note\nR,550,<=,2%,at 45 deg\n", Reading()
    read_targets(table, "f", reading)
    assert ["at 45 deg" in doubt.text for doubt in reading.doubts] == [True]


@pytest.mark.parametrize(
    "text", ["Quantity,Wavelength,Min,Max\nT,450-650,98%,\n", "Ravg < 0.5% @ 450-650 nm\n"]
)
def test_other_layouts_are_shown_one_that_works(text):
    with pytest.raises(InputError) as refusal:
        read_targets(text.encode(), "f")
    row, header = str(refusal.value).partition("such as ")[2].split(", under the header ")
    assert read_targets(f"{header}\n{row}".encode(), "f")[0].value == 0.005


@pytest.mark.parametrize(
    ("goal", "value", "tolerance", "meant"),
    [
        (">=", "98", "", (0.98, None)),
        (">=", "99,5", "", (0.995, None)),
        (">=", "9.8E+01", "", (0.98, None)),
        ("", ">98", "", (0.98, None)),
        ("=", "50", "0.5", (0.5, 0.005)),
        ("", "50±1", "", (0.5, 0.01)),
        ("=", "50%", "2", (0.5, 0.02)),
        ("<=", "0.5", "", None),
        ("<=", "1", "", None),
        ("=", "50%", "0.5", None),
    ],
)
def test_a_number_needs_its_percent_sign_only_if_it_could_be_a_fraction(
    goal, value, tolerance, meant
):
    if meant:
        row = typed(goal=goal, value=value, tolerance=tolerance)
        assert (row.value, row.tolerance) == meant
    else:
        with pytest.raises(InputError, match="has no % sign"):
            typed(goal=goal, value=value, tolerance=tolerance)


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        ("r.A*", "R.a*"), ("R.a", "R.a*"), ("T L*", "T.L*"), ("t.X", "T.x"), ("R.GDD", "GDD"),
        ("r.gd", "GD"), ("T.gdd", "T.GDD"), ("Rs.phase", "R.phase"),
        ("T retardance", "T.retardance"),
    ],
)  # fmt: skip
def test_colours_and_phases_in_any_letter_case(text, symbol):
    assert (
        typed(quantity=text, wavelengths_nm="visible", goal="aim", value="0.3").quantity == symbol
    )


def test_the_source_and_the_side_are_written_only_where_used():
    plain = Specification([typed()])
    lit = Specification(
        [
            typed(source="5800 k", side="Rear"),
            typed(quantity="Tvis", wavelengths_nm="", source="Illuminant A"),
            typed(quantity="R.phase", goal="aim", value="-90°", polarization="s"),
        ]
    )
    assert b"source" not in specification_csv(plain)
    assert [(row.source and row.source.text, row.side) for row in lit.targets] == [
        ("5800K", "back"),
        ("A", "front"),
        (None, "front"),
    ]
    assert read_targets(specification_csv(lit), "f") == lit.targets
