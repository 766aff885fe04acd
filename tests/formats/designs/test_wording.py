"""Sentences and headings that must not turn a design round, or vanish."""

import pytest

from tests.formats.designs.samples import meaning, read
from thinfilm_core import InputError

ROWS = "1,1.38,100\n2,2.3,60\n"
TABLE = f"Layer,Material,d (nm)\n{ROWS}Substrate,1.52"
AS_LISTED, REVERSED = "air | 1.38 100, 2.3 60 | 1.52", "air | 2.3 60, 1.38 100 | 1.52"


def doubts(text):
    return " ".join(doubt.text for doubt in read(text)[1].doubts)


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("Layer 1 is the top layer, away from the substrate", AS_LISTED),
        ("Layer 1 is farthest from the substrate", AS_LISTED),
        ("Layer 1 is furthest from the air", REVERSED),
        ("Layers are counted from the substrate", REVERSED),
        ("Light enters from the substrate side", AS_LISTED),
    ],
)
def test_a_sentence_gives_the_direction_only_as_it_is_meant(line, right):
    assert meaning(f"# {line}\n{TABLE}") == right
    assert (line in doubts(f"# {line}\n{TABLE}")) == line.startswith("Light")


@pytest.mark.parametrize(
    "line",
    [
        "AOI 45 deg; Polarization: s",
        "AOI: 45°, s-pol",
        "Layer 1 faces the air. AOI: 45, Polarization: s",
    ],
)
def test_a_line_may_state_several_things(line):
    design = read(f"# {line}\n{TABLE}")[0]
    assert (design.angle_deg, design.polarization) == (45, "s")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"Designed for 45 deg. Polarization: s\n{TABLE}", "Designed for 45 deg"),
        (f"Layer 1 is at the air, and the part is cemented\n{TABLE}", "cemented"),
        (f"Coated on both sides\n{TABLE}", "both sides"),
        ("Layer,Material,d (nm),Notes\n1,1.38,100,on substrate\nSubstrate,1.52", "on substrate"),
    ],
)
def test_the_rest_of_a_line_is_named(text, named):
    assert named in doubts(text)


@pytest.mark.parametrize("header", ["n,k (x10^-3),d (nm)", "n,k (×10⁻³),d (nm)", "n,k,d (x10 nm)"])
def test_a_scaled_column_is_refused(header):
    with pytest.raises(InputError, match="is scaled"):
        read(f"{header}\n2.3,2,60\n1.52,0,")


@pytest.mark.parametrize("last", ["Air,1.0,", "Air,,", "Air,1.0,0", "Medium,air,"])
def test_a_table_may_run_from_the_substrate_to_the_air(last):
    found = meaning(f"layer,material,thickness_nm\nSubstrate,1.52,\n{ROWS}{last}")
    assert found.split(" | ")[1:] == REVERSED.split(" | ")[1:]


def test_real_and_imaginary_parts_head_n_and_k():
    assert meaning("Re(n),Im(n),d (nm)\n3.1,3.3,8\n1.52,0,") == "air | 3.1+3.3j 8 | 1.52"


def test_a_zemax_row_may_spell_out_that_it_has_no_loop_or_taper():
    text = "MATE LO\n0.4 1.38 0\n0.8 1.38 0\nCOAT AR\nLO 0.1 1 0 0\n"
    assert read(text, substrate="1.52")[0].stack.thicknesses_nm.tolist() == [100]
