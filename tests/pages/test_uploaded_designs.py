"""An uploaded design: it keeps what its file states, and has no target until it is given one."""

import pytest

from tests.helpers import stack, tmm_result
from tests.pages.driving import (
    banner,
    current,
    fill,
    finish,
    go,
    legend,
    opened,
    press,
    solved,
    texts,
)
from tests.pages.test_workflows import choose, upload
from thinfilm_core import Plate
from thinfilm_core.formats.project import project_json

IN_WATER = "layer,material,thickness_nm\nmedium,1.33,\n1,2.3,70\nsubstrate,1.52,"
FILM = stack(1.52, (2.3, 70))
JUDGE = "Judge it against the Design form"


def test_it_is_not_judged_by_the_last_jobs_target_on_any_page():
    app = upload(go(solved(), "inspect"), "design_file", IN_WATER, "theirs.csv")
    assert (legend(app), "run" in app.query_params) == (["R", "T"], False)
    assert not go(fill(app, view_angles="steep"), "design").error
    for page in ("inspect", "design", "tolerances"):
        assert not go(app, page).metric
        assert "no target" in texts(app.caption)
        assert "**theirs**" in banner(app)
    press(go(press(app, "Save"), "runs"), "Open")
    assert (app.metric, app.get_by_key("substrate").value) == ([], "Mo")


def test_its_medium_outlasts_a_first_target_until_it_is_overruled_or_undone():
    app = go(fill(opened(), spectrum="single", wavelength_nm=600.0), "inspect")
    press(upload(app, "design_file", IN_WATER), JUDGE)
    assert current(app).score == pytest.approx(tmm_result(FILM, 600, medium=1.33)["R"])
    assert current(press(app, JUDGE)).score == pytest.approx(tmm_result(FILM, 600)["R"])
    press(app, "Undo")
    upload(app, "design_file", f"{IN_WATER}2000000\nexit,air,")
    assert current(app).problem.plate == Plate(2)
    assert current(choose(app, "Medium of the design", "BK7")).problem.light.medium.name == "BK7"
    problem = current(press(press(app, "Undo"), "Undo")).problem
    assert (problem.plate, problem.light.medium.name) == (None, "1.33")


def test_a_project_file_brings_its_own_target(six_layers):
    app = go(fill(opened(), kind="antireflection"), "inspect")
    upload(app, "design_file", project_json(six_layers, "x").decode(), "mirror.json")
    assert app.metric[0].value == "94.07%"


def test_an_infrared_design_is_shown_where_it_works_even_if_the_form_is_broken():
    app = go(fill(opened(), layers=0), "inspect")
    upload(app, "design_file", "layer,material,thickness_nm\n1,2.2,1200\nsubstrate,4,")
    start, end = current(app).problem.light.range_nm
    assert (start < 4 * 2.2 * 1200 < end, app.error) == (True, [])


def test_a_material_that_we_lack_is_uploaded_on_the_spot():
    app = upload(opened("inspect"), "design_file", "Layer,Material,nm\n1,Hi,55\nSubstrate,BK7,")
    upload(app, "nk_for_design_file_Hi", "wavelength_nm,n,k\n300,2.2,0\n900,2.0,0")
    (layer,) = current(press(app, "Use it as Hi")).stack.layers
    assert (layer.material.name, layer.material.index(600).real) == ("Hi", pytest.approx(2.1))
    assert opened().session_state["session"].material("Hi") == layer.material
    assert go(app, "design").get_by_key("film_0").value == "TiO2-rutile"


def test_the_fit_is_made_from_the_uploads_medium():
    made = FILM.with_thicknesses([71.5])
    rows = (f"{nm},{tmm_result(made, nm, medium=1.33)['R']:.7f}" for nm in range(400, 800, 10))
    app = upload(opened("fit"), "design_file", IN_WATER)
    upload(app, "fit_file_0", "\n".join(["nm,R", *rows]))
    assert app.dataframe[-1].value["Fitted (nm)"].tolist() == pytest.approx([71.5], abs=0.02)
    assert "does not fit" in texts(finish(fill(app, fit_in_air=True)).warning)
    press(finish(fill(app, fit_in_air=False)), "Open the fitted stack")
    assert current(app).problem.light.medium.name == "1.33"
    assert "then fitted to a measurement" in banner(app)
    assert "itself a fit" in texts(finish(go(app, "fit")).warning)


def test_the_fit_page_finds_an_unknown_of_the_instrument():
    rows = (f"{nm},{1.02 * tmm_result(FILM, nm)['R']:.7f}" for nm in range(400, 800, 10))
    app = upload(opened("fit"), "design_file", IN_WATER.replace("1.33", "air"))
    upload(fill(app, fit_unknown_intensity=True), "fit_file_0", "\n".join(["nm,R", *rows]))
    assert "shows 1.0200" in texts(app.markdown)
    assert "cut short" in texts(finish(fill(app, fit_s=0.001)).warning)
    assert "half-angle" in texts(fill(app, fit_cone="wide").error)
