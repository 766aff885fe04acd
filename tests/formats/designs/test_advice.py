"""Every choice that a design's reader advises is followed here, and must work."""

import pytest

from tests.formats.designs.samples import (
    MACLEOD,
    OPEN_FILTERS,
    OPTILAYER,
    PLATES,
    TABLES,
    TFCALC,
    ZEMAX_MIRROR,
    follow_the_refusals,
)
from thinfilm_core.formats.paths import design_at

CEMENT = "layer,material,thickness_nm,coherent\n1,2,60,1\n2,1.6,40000,0\n3,2,60,1\nsubstrate,1.5,,"


def opened(path):
    """The design, and the doubts about it."""
    readings = []
    return design_at(path, lambda _, reading: readings.append(reading)), readings[0].doubts


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        (CEMENT, "::coherent=all"),
        ("Material,d (nm)\nH,50", "::H=TiO2-film::substrate=BK7"),
        ("Material,d (nm)\nk,50\nn=2,9\n1.5,", "::material-k=TiO2-film::n_2=TiO2-film"),
        ("Layer,Material,d (nm)\nMedium,Oil\n1,2,50\nSubstrate,Glass", "::Glass=BK7::Oil=BK7"),
        ("Material,Optical thickness\n2,1\n1.5,", "::unit=QWOT::reference=550"),
        ("Material,d,Unit\n2,50,furlong\n1.5,", "::unit=nm"),
        ("Material,d,Unit\n2,0.05,um\n3,70,\n1.5,", "::unit=nm"),
        ("Material,d1 (nm),Thickness A (nm),Thickness B (nm)\n2,1,50,60\n1.5,", "::column=3"),
        ("run,material,d_nm\n7,2,50\n8,2,60", "::table=1::substrate=BK7"),
        (MACLEOD.replace("1.52", "Glass").replace("1.38", "Cryo"), "::Cryo=TiO2-film::Glass=BK7"),
        (MACLEOD.replace('"Wavelength"', '"Angle"'), "::reference=552"),
        (OPTILAYER, "::substrate=BK7"),
        (OPEN_FILTERS * 2, "::table=1"),
        ("COAT A\nMGF2 0.25\nCOAT B\nMGF2 0.5", "::table=1::reference=550"),
    ],
)
def test_a_refusals_choice_mends_it(text, choices, tmp_path):
    (tmp_path / "f").write_text(text)
    assert follow_the_refusals(tmp_path / "f", opened) == choices


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        ("Material,d\n2,0.05\n1.5,", "unit"),
        ("Material,d\n2,5e-8\n1.5,", "unit"),
        (TABLES["air at the bottom"], "first"),
        ("n,d_nm\n1.7,0\n2,50\n3,60\n1.5,0", "first"),
        ("Layer,n,d_nm\nSubstrate,1.5\n1,2,50\n2,3,60", "first"),
        ("Layer,n,d_nm\n1,1.7,0\n2,3,60\nSubstrate,1.5", "medium"),
        ("Material,n,d_nm\nMgF2,1.6,90\n1.5,", "index"),
        ("Material,n,d_nm\nH,2.1,90\n1.5,", "H"),
        ("Layer,n,d_nm\n1,2,50\nSubstrate,1.5,1 mm", "plate"),
        ("Layer,n,d_nm\n1,2,50\nSubstrate,1.5,1", "plate"),
        ("Layer,n,d_nm\n1,2,50\nSubstrate,1.5\nback 1,2,50", "plate"),
        (PLATES["a thick layer"], "coherent"),
        (TFCALC.replace("ENVIRON3*2*1.52", "ENVIRON3*2*WATER"), "plate"),
        (OPEN_FILTERS.replace("\tConsiderBackside: 0\n", ""), "plate"),
        (MACLEOD.replace(">O<", ">P<"), "unit"),
        (ZEMAX_MIRROR, "substrate"),
        (ZEMAX_MIRROR.replace("0.0002", "0.2"), "substrate"),
    ],
)
def test_a_doubts_choice_changes_the_design_and_ends_the_doubt(text, choice, tmp_path):
    (tmp_path / "f").write_text(text)
    before, doubts = opened(tmp_path / "f")
    doubt = next(own for own in doubts if own.choice == choice)
    after, doubts = opened(f"{tmp_path}/f::{choice}={doubt.example}")
    assert after != before
    assert choice not in [own.choice for own in doubts]
