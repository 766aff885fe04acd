"""Colours against colour-science, and each row's own source."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import light, specification, specified, stack, tmm_result
from thinfilm_core import InputError, Material, Plate, Spectrum, Target, assess, evaluate
from thinfilm_core.specification.source import named_source

with warnings.catch_warnings():  # it lists the optional packages that it lacks
    warnings.simplefilter("ignore")
    import colour

NAMES = ("x", "y", "luminous", "L*", "a*", "b*")
GRID = np.arange(380.0, 781.0)
WINDOW = stack("BK7", ("Nb2O5", 35), ("Ag", 12), ("Nb2O5", 240))
ANTIREFLECTION = stack(1.52, (1.38, 92), (2.1, 118), (1.38, 36), (2.1, 13))  # dark: f is straight


def reference(spectrum, source):
    """As `NAMES`."""
    shape = colour.SpectralShape(380, 780, 1)
    if source == "A":
        lamp = colour.sd_CIE_standard_illuminant_A(shape)
    elif source == "3000K":
        lamp = colour.sd_blackbody(3000, shape, c2=1.438776877e-2)
    else:
        table = colour.SDS_ILLUMINANTS[source]
        lamp = colour.SpectralDistribution(np.interp(GRID, table.wavelengths, table.values), GRID)
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"].copy().trim(shape)
    xyz, white = (
        colour.sd_to_XYZ(
            colour.SpectralDistribution(own, GRID), observer, lamp, method="Integration"
        )
        / 100
        for own in (spectrum, np.ones(len(GRID)))
    )
    return [*colour.XYZ_to_xyY(xyz), *colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(white))]


def reached(design, rows, lit=None):
    return [found.achieved for found in assess(design, specification(rows), lit).findings]


@pytest.mark.parametrize("design", [WINDOW, ANTIREFLECTION])
def test_colours_agree_with_colour_science_on_the_spectra_of_tmm(design):
    spectra = [tmm_result(design, nm, 30, "p") for nm in GRID]
    for power, source in (("R", "D65"), ("T", "D65"), ("R", "A"), ("T", "D50"), ("R", "3000K")):
        rows = ";".join(f"{power}.{name} _ aim 0 _ 30 p _ {source}" for name in NAMES)
        expected = reference([own[power] for own in spectra], source)
        assert reached(design, rows) == pytest.approx(expected, abs=1e-11)


def test_a_colour_is_under_d65_whatever_the_lights_source_and_counts_the_cone_and_the_plate():
    design = replace(WINDOW, plate=Plate(4))
    lit = light("380:780", 20, cone_deg=10, spectrum=Spectrum.sunlight())
    expected = reference(evaluate(design, lit).transmittance, "D65")
    rows = ";".join(f"T.{name} _ aim 0" for name in NAMES)
    assert reached(design, rows, lit) == pytest.approx(expected, abs=1e-5)


def test_the_illuminants_have_the_published_white_points():
    whites = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]
    for name in ("D65", "D50", "D55", "D75", "C", "A", "E"):
        rows = f"T.x _ aim 0 _ _ _ _ {name}; T.y _ aim 0 _ _ _ _ {name}"
        assert reached(stack(1.5), rows) == pytest.approx(whites[name], abs=2e-4)


def test_a_source_weights_its_own_row_alone():
    rows = "T 400:2000 mean<= 50% _ _ _ _ sunlight; T 400:2000 mean<= 50%"
    lamp = Spectrum.black_body(2000)
    expected = [
        evaluate(WINDOW, lit).transmittance @ lit.weights
        for lit in (light("400:2000", spectrum=own) for own in (Spectrum.sunlight(), lamp))
    ]
    assert reached(WINDOW, rows, light("400:2000", spectrum=lamp)) == pytest.approx(expected)
    assert expected[0] > 1.5 * expected[1]


def test_the_worst_angle_of_a_colour_decides():
    (found,) = assess(WINDOW, specification("R.a* _ = 0 1 0:45:15")).findings
    each = reached(WINDOW, ";".join(f"R.a* _ aim 0 _ {angle}" for angle in (0, 15, 30, 45)))
    worst = int(np.abs(each).argmax())
    assert (found.achieved, found.at_deg, found.at_nm) == (each[worst], 15 * worst, None)


def test_a_colour_needs_materials_that_cover_the_visible():
    infrared = Material("IR glass", [700, 2000], [2.4, 2.4], [0, 0])
    message = "colour needs n and k over 380-780 nm, and IR glass covers only 700-2000 nm"
    with pytest.raises(InputError, match=message):
        assess(replace(WINDOW, substrate=infrared), specification("R.x _ aim 0.3"))
    problem = specified(1.5, "R.x _ aim 0.3", 2, "2.1@10:200")
    with pytest.raises(InputError, match=message):
        replace(problem, substrate=infrared)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("R.a* 500:600 aim 0", "always taken over 380-780 nm"),
        ("R.y _ <= 0.5%", "write R.luminous"),
        ("R.luminous _ <= 0%", "no allowance"),
        ("R.a* _ aim 0 _ _ _ _ moon", "source 'moon' is unknown"),
        ("T 400:900 aim 0% _ _ _ _ D65", "no data for 780-900 nm"),
        ("T 500 aim 0% _ _ _ _ _ top", "side"),
    ],
)
def test_a_row_with_no_meaning_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        specification(row)


def test_a_black_body_is_named_by_its_temperature():
    for text in ("3000K", "Black body at 3000 K", "blackbody(3000)", "Planck 3e3"):
        assert named_source(text) == Spectrum.black_body(3000)
    assert named_source("3000") is named_source("black body") is None


def test_a_source_must_light_the_whole_visible_for_a_colour():
    with pytest.raises(InputError, match=r"colour is taken over 380-780 nm.*no data"):
        Target.parse("R.x", "", "aim", 0.3, source=Spectrum("laser", (530, 534), (1, 1)))
    assert Target.parse("r.A*", "", "aim", 1, source="d65").source == named_source("D65")
