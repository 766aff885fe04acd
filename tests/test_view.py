"""A view's chart and its table show the same curves, in any range and light."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.helpers import light, specified, stack, tmm_result
from thinfilm_core import Design, InputError, Plate, Problem, Result, load_material
from thinfilm_core.charts.specification import view_chart
from thinfilm_core.charts.spectra import Curve, faint
from thinfilm_core.charts.style import GREEN
from thinfilm_core.formats.designs.imported import imported
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.view import view_of

DESIGN = stack(1.52, (2.3, 70), (1.45, 110), (2.3, 70))
OTHER = DESIGN.with_thicknesses([75, 110, 70])
DICHROIC = "R 420:480 >= 50% _ 45; T 560:700 >= 40% _ 45"


def result_for(rows, **more):
    return Result.unsolved(DESIGN, specified(1.52, rows, 3, "2.3@10:200", **more), "edited")


def own_view(result, **changes):
    return view_of(result.problem, [result.stack]).with_choices(**changes)


def table_of(result, view=None):
    return pd.read_csv(io.BytesIO(spectra_csv(result, view=view)))


def lines(figure):
    return [trace for trace in figure.data if trace.meta]


@pytest.mark.parametrize("rows", [DICHROIC, "R 632.8 <= 1%", "OD 500:520 >= 1; GDD 600 = 0 50"])
def test_the_table_holds_every_line_of_the_chart_over_its_whole_range(rows):
    result = result_for(rows)
    table, figure = table_of(result), view_chart(result, own_view(result), [Curve("", DESIGN)])
    headings = {"R": "reflectance", "T": "transmittance", "OD": "od", "GDD": "gdd_fs2"}
    assert set(result.problem.light.wavelength_nm) <= set(table.wavelength_nm)
    assert np.diff(table.wavelength_nm).max() <= 0.5
    for line in lines(figure):
        tabled = np.interp(line.x, table.wavelength_nm, table[headings[line.meta]])
        assert tabled * (100 if line.meta in "RT" else 1) == pytest.approx(line.y, abs=0.02)


def test_another_range_and_angle_with_s_and_p_together():
    result = result_for(DICHROIC)
    view = own_view(result, from_nm=900, to_nm=1100, angles_deg=(30,), polarizations="sp")
    table, figure = table_of(result, view), view_chart(result, view, [Curve("", DESIGN)])
    assert (table.wavelength_nm.min(), table.wavelength_nm.max()) == (900, 1100)
    assert "weight" not in table
    for plane in "sp":
        expected = tmm_result(DESIGN, 900, 30, plane)["T"]
        line = next(own for own in figure.data if own.name == f"T, {plane}-polarised at 30°")
        assert [line.y[0] / 100, table[f"transmittance_30deg_{plane}"][0]] == pytest.approx(
            2 * [expected], abs=1e-6
        )


@pytest.mark.parametrize(
    ("changes", "has_limits"),
    [({"to_nm": 900}, True), ({"quantities": "T"}, True), ({"angles_deg": (0,)}, False)],
)
def test_a_limit_is_drawn_only_in_the_light_that_it_holds_for(changes, has_limits):
    result = result_for(DICHROIC)
    figure = view_chart(result, own_view(result, **changes), [Curve("", DESIGN)])
    assert ("Limit" in [trace.name for trace in figure.data]) == has_limits


@pytest.mark.parametrize("other", [faint("Before", OTHER), Curve("Saved", OTHER, GREEN)])
def test_no_two_lines_of_a_panel_look_alike_and_the_design_lies_on_top(other):
    result = result_for(DICHROIC)
    view = own_view(result, polarizations=("s", "p", "unpolarized"))
    drawn = lines(view_chart(result, view, [Curve("Now", DESIGN), other]))
    looks = {(own.yaxis, own.line.color, own.line.dash, own.line.width) for own in drawn}
    assert len(looks) == len(drawn) == 12
    assert all(own.zorder == own.name.startswith("Now") for own in drawn)


def test_a_metal_absorbs_what_enters_it(six_layers):
    table = table_of(six_layers)
    assert "transmittance" not in table
    assert list(table.absorbed_in_substrate) == pytest.approx(list(1 - table.reflectance))
    figure = view_chart(
        six_layers, own_view(six_layers, quantities="RT"), [Curve("", six_layers.stack)]
    )
    assert [own.name for own in lines(figure)] == ["R", "Absorption in the substrate"]


def test_the_table_states_its_conditions():
    lit = replace(light("550", 20, "p", "1.33"), cone_deg=3)
    problem = Problem(DESIGN.substrate, lit, 3, plate=Plate(2, both_faces=True))
    row = table_of(Result.unsolved(DESIGN, problem, "edited")).iloc[0]
    assert list(row[-5:]) == [20, "p", 3, 1.33, "the whole 2 mm plate, coated on both faces"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"from_nm": 800, "to_nm": 700}, "800-700 nm does not end above"),
        ({"from_nm": -5}, "is -5"),
        ({"angles_deg": (95,)}, "is 95"),
    ],
)
def test_an_impossible_view_is_named(changes, words):
    result = result_for(DICHROIC)
    with pytest.raises(InputError, match=words):
        view_chart(result, own_view(result, **changes), [Curve("", DESIGN)])


def test_one_end_of_the_range_pushes_the_other_along():
    result = result_for(DICHROIC)
    assert own_view(result, from_nm=806).range_nm == (806, 1456)
    assert own_view(result, to_nm=364).range_nm == (202, 364)


def test_of_too_many_lights_the_chart_draws_some_and_the_table_holds_all():
    result = result_for(DICHROIC)
    view = own_view(result, angles_deg=tuple(range(1, 31)), polarizations="sp", quantities="R")
    names = [line.name for line in lines(view_chart(result, view, [Curve("", DESIGN)]))]
    assert (len(names), names[-1]) == (12, "R, p-polarised at 30°")
    table = pd.read_csv(io.BytesIO(spectra_csv(result, {"other": OTHER}, view)))
    expected = tmm_result(OTHER, table.wavelength_nm[0], 17, "p")["R"]
    assert table.reflectance_17deg_p_other[0] == pytest.approx(expected)


def test_a_medium_that_absorbs_beside_the_band_spoils_no_view():
    silica = load_material("SiO2")
    problem = Problem(DESIGN.substrate, replace(light("355"), medium=silica), 3)
    for result in (
        Result.unsolved(DESIGN, problem, "edited"),
        imported(Design(DESIGN, silica), "theirs.csv"),
    ):
        assert len(table_of(result, own_view(result)))
        assert lines(view_chart(result, own_view(result, quantities="T"), [Curve("", DESIGN)]))


def test_a_narrow_filter_fills_its_chart_and_a_line_shows_its_flanks():
    narrow = specified(1.52, "T 1530:1548 <= 1%; T 1550 >= 90%; T 1552:1570 <= 1%", 4)
    assert view_of(narrow, []).range_nm == (1526, 1575)
    assert view_of(specified(1.52, "T 1550 >= 90%", 4), []).range_nm == (1240, 1938)
