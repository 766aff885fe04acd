"""Other programs' designs."""

import math

import pytest

from tests.formats.designs.samples import (
    CODE_V,
    MACLEOD,
    OPEN_FILTERS,
    OPTILAYER,
    PLAIN,
    PROGRAMS,
    TFCALC,
    ZEMAX_MIRROR,
    meaning,
    read,
)
from thinfilm_core import InputError


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_program_gives_the_same_design(program):
    assert meaning(PROGRAMS[program]) == PLAIN
    reading = read(PROGRAMS[program])[1]
    assert program in reading.notes[0]
    assert not reading.doubts


@pytest.mark.parametrize(
    ("text", "angle"),
    [
        (MACLEOD.replace("Air", "1.7").replace("Angle> 0", "Angle> 30"), 30),
        (TFCALC.replace("0*AIR", "30*1.7"), 30),
        (CODE_V.replace("SUB", "INC 1.7; ANG 30; SUB"), 30),
        (OPEN_FILTERS.replace("FrontMedium: void", "FrontMedium: 1.7"), None),
    ],
)
def test_the_medium_and_the_angle_are_kept(text, angle):
    assert (meaning(text), read(text)[0].angle_deg) == (PLAIN.replace("air", "1.7"), angle)


def test_physical_thicknesses():
    macleod = MACLEOD.replace(">O<", ">P<").replace(".000001", "1E-9").replace(" .25", "70")
    code_v = CODE_V.replace("MDA", "MDA; PHT Y").replace(".25", "70")
    assert meaning(macleod) == meaning(code_v) == "air | 1.38 70, 2.3 70 | 1.52"


def test_code_v_repeats_a_group_and_reads_a_table_of_k():
    text = (
        "MDA\nPHT Y\nMIC\nMWL 400 600\n'm' 1 2\nEXT 'm' 3 5\nEND\n"
        "GRO 'a'\nCOA 10 0 'm'\nCOA 90 0 1.46\nEND\nCOA 'a'\nSUB 1.5"
    )
    assert meaning(text) == "air | M 10, 1.46 90, M 10, 1.46 90 | 1.5"
    assert read(text)[0].stack.films[0].index(500) == 1.5 + 4j


def test_optilayer_counts_its_quarter_waves_at_the_match_angle():
    assert meaning(OPTILAYER, substrate="1.52") == PLAIN
    tilted = OPTILAYER.replace('"matchAngle": 0', '"matchAngle": 30')
    inside = math.asin(0.5 / 1.38)
    outer = read(tilted, substrate="1.52")[0].stack.layers[0]
    assert outer.thickness_nm == pytest.approx(100 / math.cos(inside))


def test_a_zemax_coating_that_ends_in_a_metal_may_be_a_mirror():
    assert meaning(ZEMAX_MIRROR) == "air | L 100 | M"
    assert meaning(ZEMAX_MIRROR, substrate="BK7") == "air | L 100, M 0.2 | BK7"
    thick = ZEMAX_MIRROR.replace("0.0002", "0.02")
    assert meaning(thick) == "air | L 100, M 20 | BK7"
    assert meaning(thick, substrate="M") == "air | L 100 | M"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (MACLEOD, "'Notes'"),
        (MACLEOD.replace("<Lock>No</Lock>", "<Taper>2</Taper>"), "'Taper'"),
        (TFCALC, "'TARGETS'"),
        (TFCALC.replace("WHITE", "D65"), "'D65'"),
        (CODE_V.replace("SUB", "XYZ 3; SUB"), "'XYZ'"),
        (OPEN_FILTERS, "'RefineThickness'"),
        (OPEN_FILTERS.replace("End", "\tBackLayer: 2 50\nEnd"), "back layers"),
        (OPEN_FILTERS.replace("End", "\tNovelty: 1\nEnd"), "'Novelty'"),
    ],
)
def test_what_is_not_used_is_named(text, named):
    assert any(named in note and "ignored" in note for note in read(text)[1].notes)


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (MACLEOD[:400], "a.dds", "Essential Macleod design is damaged.*copy"),
        (MACLEOD.replace("Density> 1", "Density> .9"), "a.dds", "packing density.*copy"),
        (MACLEOD.replace('Number="2"', 'Number="3"'), "a.dds", "number 3 stands where 2"),
        (MACLEOD.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "a.dds", "DOCTYPE"),
        ("<EssentialMacleodMaterial/>", "a.tfx", "not a design"),
        (TFCALC.replace("LAYERS*2", "LAYERS*3"), "a.tfd", "announces '3' layers.*print"),
        ("VERSION*1*\nFORMAT*1*", "a.mat", "TFCalc file is not a design"),
        ("1 2 3\n4 5 6 7", "a.mul", r"CODE V.*sequence file \(.seq\)"),
        ("\1\2\3\4", "a.dsg", "OptiLayer.*Copy its table"),
        ("[Design]\nlayers 4 x", "a.dsg", "OptiLayer.*Copy its table"),
        ("[Design]\nlayers 4 x", "a.dds", "Essential Macleod.*Copy its table"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_program(text, name, words):
    with pytest.raises(InputError, match=words):
        read(text, name)


def test_a_table_is_read_whatever_its_files_ending():
    assert read("Material,d (nm)\n2,90\n1.5,", "copied.mul")[0].stack.thicknesses_nm == [90]
