"""Every remedy that a refusal or a doubt spells out works, when followed to the letter."""

import itertools
import re

import pytest

from tests.formats.tables.test_readers import workbook
from thinfilm_core import InputError, load_material, load_measurement, load_spectrum
from thinfilm_core.arrays import parse_list
from thinfilm_core.formats.paths import load_targets
from thinfilm_core.specification.cells import target_of

CHOICE = re.compile(r"(::(\w+)=[^\s)]+)")
NOTES_OF = {
    "measurement": lambda path: load_measurement(path).notes,
    "source": lambda path: load_spectrum(path).notes,
    "curve": lambda path: load_targets(path)[1],
    "material": lambda path: load_material(path).notes,
}


def followed(kind, data, folder):
    """Take each choice that is advised, until none is. None may be advised a second time."""
    (folder / "f").write_bytes(data if isinstance(data, bytes) else data.encode())
    path, made = str(folder / "f"), []
    while True:
        try:
            advice = CHOICE.search(" ".join(NOTES_OF[kind](path)))
        except InputError as refusal:
            advice = CHOICE.search(str(refusal))
            assert advice, f"after {made}: {refusal}"
        if not advice:
            return made
        assert advice[2] not in made
        path, made = path + advice[1], [*made, advice[2]]


AXES = [("nm", 400, 50), ("", 4000, 500), ("", 1.5, 0.25), ("", 500, 500), ("x (arb)", 0.4, 0.05)]
COLUMNS = [
    {"%R": 40},
    {"lamp (1)": 30000, "film (1)": 40},
    {"Intensity": 0.4, "Signal": 0.5},
    {"Rs": 0.4, "Rp": 0.2},
    {"R (fraction)": 40},
]


@pytest.mark.parametrize("kind", ["measurement", "curve", "source"])
def test_a_spectrum_with_any_faults_together(kind, tmp_path):
    made = set()
    for (unit, start, step), columns, title, spike, copies in itertools.product(
        AXES, COLUMNS, ["", "AOI 0-30°\n"], [1, -9], [1, 2]
    ):
        header = ",".join([unit or "position", *columns])
        rows = [
            [start + i * step, *(own * (spike if i == 5 else 1) for own in columns.values())]
            for i in range(9)
        ]
        table = "\n".join([title + header, *(",".join(map(str, row)) for row in rows), ""])
        made.update(followed(kind, table * copies, tmp_path))
    assert made >= {"unit", "column", "range", "table", "quantity"}
    assert kind == "source" or made >= {"scale", "angle"}


@pytest.mark.parametrize(
    ("kind", "data", "choices"),
    [
        ("measurement", workbook("Our order", *["nm,R\n500,0.1\n600,0.2"] * 2), "sheet"),
        ("measurement", "nm,AOI,Pol,R\n500,8,s,0\n500,45,s,1\n500,8,p,1", "angle polarization"),
        ("measurement", "AOI 45\nPolarizer 90\nnm,R\n500,0.1\n600,0.2", "polarization"),
        ("measurement", "nm,Abs\n500,40\n600,50", "quantity"),
        ("measurement", "500 0.4\n600 1.3\n700 1.4", "scale"),
        ("measurement", "".join(f"{nm},{nm / 4}\n" for nm in range(300, 700, 7)), "range"),
        ("measurement", "cm-1,%T\n3000,5\n3100,6\n3300,7\n3400,900\n3500,8\n3600,9", "range"),
        ("material", "2 1.5 0\n3 1.6 0", "unit"),
        ("material", "nm,n_o,n_e\n400,3,2\n700,3,2", "column k"),
        ("material", "nm,n,dn/dT\n400,3,-2\n700,3,2", "k"),
        ("material", "nm,film (1),film (2)\n400,3,2\n700,3,2", "column k"),
        ("material", "NM A 2\nCD 1 0\nLD 0.3 2\nNM B 2\nCD 1.25 0\nLD 0.3 2", "table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)  # fmt: skip
def test_other_choices(kind, data, choices, tmp_path):
    assert followed(kind, data, tmp_path) == choices.split()


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("material", "nm,k\n400,3\n700,2"),
        ("measurement", "nm,Counts\n400,3000\n700,2000"),
        ("measurement", "nm,R\n400,-3\n500,0.5\n700,-2"),
    ],
)
def test_no_choice_is_advised_where_none_helps(kind, text, tmp_path):
    with pytest.raises(AssertionError, match=r"after \[\]"):
        followed(kind, text, tmp_path)


def spellings(refusal):
    """What a message says to write, as in `Write 0.5% or 50%.`"""
    return re.search(r"(?:[Ww]rite|Leave the unit out:) (.*)\.$", str(refusal.value))[1].split(
        " or "
    )


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("value", {"value": "0.5"}),
        ("value", {"value": "1"}),
        ("value", {"value": "0,5"}),
        ("tolerance", {"goal": "=", "tolerance": "0.2"}),
        ("angles_deg", {"angles_deg": "22,5"}),
        ("angles_deg", {"angles_deg": "0-22,5°"}),
        ("wavelengths_nm", {"wavelengths_nm": "400-700, 1064"}),
        ("quantity", {"quantity": "Rs", "polarization": "p"}),
        ("quantity", {"quantity": "Ravg", "goal": "aim"}),
        ("quantity", {"quantity": "Tpeak"}),
        ("polarization", {"polarization": "s & p"}),
        ("weight", {"weight": "2%"}),
    ],
)
def test_a_specifications_cell(column, cells):
    row = {"quantity": "R", "wavelengths_nm": "550", "goal": ">=", "value": "5%"} | cells
    with pytest.raises(InputError) as refusal:
        target_of(row)
    for text in spellings(refusal):
        target_of(row | {column: text})


@pytest.mark.parametrize(("text", "most"), [("2-10", 200), ("1:200", 200), ("1 to 9e5", 50_000)])
def test_a_range_in_a_list(text, most):
    with pytest.raises(InputError) as refusal:
        parse_list("Counts", text, most)
    assert len(parse_list("Counts", *spellings(refusal), most)) > 2


@pytest.mark.parametrize("row", ["lamp change", "7o0 0.3", "650 x", "600 0.9", "-650 0.2"])
def test_removing_the_row_that_is_named(row, tmp_path):
    lines = ["500 0.1", "600 0.2", row, "700 0.3", "800 0.3"]
    (tmp_path / "f").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"[Rr]emove the") as refusal:
        load_measurement(tmp_path / "f")
    del lines[int(re.search(r"Row(?:s \d and)? (\d)", str(refusal.value))[1]) - 1]
    (tmp_path / "f").write_text("\n".join(lines))
    assert load_measurement(tmp_path / "f").values.tolist() == [0.1, 0.2, 0.3, 0.3]
