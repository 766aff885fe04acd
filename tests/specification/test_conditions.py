"""Every curve, file and label follows the angles and polarisations of the rows."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.helpers import light, specified, stack, tmm_result
from thinfilm_core import CoaterErrors, Problem, Result, load_material, monte_carlo, save
from thinfilm_core.charts.specification import goals_chart, view_chart
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.cli.main import main
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.formats.store import RunStore
from thinfilm_core.specification.conditions import curve_lights, main_light
from thinfilm_core.view import view_of

DESIGN = stack(1.52, (2.3, 70), (1.45, 110), (2.3, 70))
SHARED = "R 550 >= 10% _ 45 s; T 600 <= 90% _ 45 s"
MIXED = "R 550 >= 10% _ 45 s; T 600 <= 99% _ 45 p; R 600 <= 90%"


def result_for(rows, **more):
    return Result.unsolved(DESIGN, specified(1.52, rows, 3, "2.3@10:200", **more), "edited")


def true_r(wavelength, angle, plane):
    return tmm_result(DESIGN, wavelength, angle, plane)["R"]


@pytest.mark.parametrize(
    ("rows", "angle", "main", "curves"),
    [
        (SHARED, 0, ((45,), "s"), ["45 s"]),
        ("R 550 >= 10% _ 45 s; R 550 <= 90% _ 45 p", 0, ((45,), "unpolarized"), ["45 s", "45 p"]),
        (MIXED, 0, ((0,), "unpolarized"), ["0 unpolarized", "45 s", "45 p"]),
        ("R 550 >= 10% _ 60 p; R 550 <= 90% _ 30 p", 0, ((60,), "p"), ["30 p", "60 p"]),
        ("R 550 >= 10% _ _ p", 30, ((30,), "p"), ["30 p"]),
        ("R 550 >= 10% _ 0 s; R 550 <= 90% _ 0 p", 30, ((0,), "unpolarized"), ["0 unpolarized"]),
        ("R 550 >= 10% _ 0,45 p", 0, ((0, 45), "p"), ["0 unpolarized", "45 p"]),
    ],
)
def test_there_is_one_curve_for_each_angle_and_polarisation(rows, angle, main, curves):
    result = result_for(rows, angle=angle)
    assert (result.spectra.light.angles_deg, result.spectra.light.polarization) == main
    lights = [curve.light for curve in result.curves]
    assert [f"{own.angles_deg[0]:g} {own.polarization}" for own in lights] == curves
    assert result.problem.light.angles_deg == (angle,)


def test_shared_conditions_reach_the_result_its_table_its_trials_and_its_listing(tmp_path):
    result, expected = result_for(SHARED), [true_r(550, 45, "s"), true_r(600, 45, "s")]
    assert result.spectra.reflectance == pytest.approx(expected)
    assert result.mean_reflectance == pytest.approx(np.mean(expected))

    table = pd.read_csv(io.BytesIO(spectra_csv(result, {"same": DESIGN})))
    table = table[table.weight > 0]
    assert [*table.reflectance, *table.reflectance_same] == pytest.approx(2 * expected)
    assert {*table.angle_deg, *table.polarization} == {45, "s"}

    problem = result.problem
    runs = monte_carlo(
        DESIGN, problem.light, CoaterErrors(), trials=2, specification=problem.wanted
    )
    assert [*runs.nominal.reflectance, *runs.low] == pytest.approx(2 * expected)

    store = RunStore(tmp_path)
    assert store.describe(store.save(result, "run")).summary.endswith("s-polarised at 45°")


def test_mixed_conditions_get_columns_of_their_own():
    table = pd.read_csv(io.BytesIO(spectra_csv(result_for(MIXED))))[::20]
    for suffix, angle, plane in (("45deg_s", 45, "s"), ("45deg_p", 45, "p"), ("", 0, "s")):
        expected = [true_r(nm, angle, plane) for nm in table.wavelength_nm]
        assert list(table[f"reflectance_{suffix}".rstrip("_")]) == pytest.approx(expected)
    assert set(table.angle_deg) == {0}


@pytest.mark.parametrize(("rows", "angle", "count"), [(SHARED, 45, 1), (MIXED, 0, 3)])
def test_evaluate_labels_its_curves(rows, angle, count, tmp_path, capsys):
    save(result_for(rows), tmp_path / "run.json")
    assert main(["evaluate", str(tmp_path / "run.json"), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["angles_deg"], len(answer["curves"])) == ([angle], count)
    for curve in (answer | {"angle_deg": angle}, *answer["curves"]):
        plane = "p" if curve["polarization"] == "p" else "s"
        expected = [true_r(nm, curve["angle_deg"], plane) for nm in curve["wavelength_nm"]]
        assert curve["reflectance"] == pytest.approx(expected)
    assert "s-polarised at 45°" in [curve["label"] for curve in answer["curves"]]


def drawn(figure, name):
    line = next(trace for trace in figure.data if trace.name.startswith(name))
    return np.interp(550, line.x, line.y) / 100


def test_charts_draw_the_rows_conditions_and_name_them():
    figure = goals_chart([Curve("Coated", DESIGN)], result_for(SHARED).problem)
    assert "s-polarised at 45°" in figure.layout.xaxis.title.text
    assert drawn(figure, "R") == pytest.approx(true_r(550, 45, "s"), abs=1e-4)
    mixed = result_for(MIXED)
    view = view_of(mixed.problem, [DESIGN]).with_choices(quantities="RTA")
    several = view_chart(mixed, view, [Curve("Coated", DESIGN)])
    assert drawn(several, "R, p-polarised at 45°") == pytest.approx(true_r(550, 45, "p"), abs=1e-4)

    bands = Problem(load_material(1.52), light("500:600", (0, 60), "p"), 3)
    figure = goals_chart([Curve("Coated", DESIGN)], bands)
    at_60 = drawn(figure, "Coated, 3 layers, p-polarised at 60°")
    assert at_60 == pytest.approx(true_r(550, 60, "p"), abs=1e-4)


def test_the_trials_of_several_angles_and_bands_keep_their_wavelengths():
    lit = light("500:503", (0, 60), "p")
    lit = replace(lit, bands=(*lit.bands, *light("700,800").bands))
    runs = monte_carlo(DESIGN, lit, CoaterErrors(), trials=2)
    assert runs.low == pytest.approx(runs.nominal.reflectance, abs=1e-6)


def test_too_many_angles_are_thinned_from_the_first_to_the_last():
    rows = "; ".join(f"R 550 aim 50% _ {tenths / 10}" for tenths in range(1, 801))
    problem = result_for(rows).problem
    angles = [own.angles_deg[0] for own in curve_lights(problem.wanted.targets, problem.light)]
    assert (len(angles), angles[0], angles[-1]) == (270, 0.1, 80)
    assert main_light(problem.wanted, problem.light).angles_deg == (0.1,)


def test_a_wide_light_keeps_to_the_rows_angles_even_if_it_cannot_hold_them_all():
    wanted = result_for("R 550 >= 10% _ 10:49").problem.wanted
    angles = main_light(wanted, light("broad")).angles_deg
    assert (len(angles), angles[0], angles[-1]) == (20, 10, 49)
