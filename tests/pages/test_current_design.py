"""Every page shows one current design, and the form steers clear of its traps."""

import json

import pytest

from tests.pages.driving import (
    banner,
    current,
    fill,
    finish,
    go,
    legend,
    opened,
    press,
    ran,
    session,
    solved,
    texts,
)
from tests.pages.test_pages import PAGES
from tests.pages.test_workflows import FLOOR, specified
from thinfilm_core import Plate
from thinfilm_core.provenance import design_id


def labels(app):
    return [button.label for button in app.button]


def test_the_robust_design_is_on_every_page_until_it_is_undone():
    app = solved()
    nominal = current(app).stack
    finish(press(fill(go(app, "tolerances"), random_nm=4.0), "Make it robust"))
    robust = current(press(app, "Use the robust design")).stack
    assert robust != nominal
    for page in PAGES:
        assert f"ID {design_id(robust)}" in banner(go(app, page))
        assert "then made robust." in banner(app)
    shown = go(app, "design").dataframe[-1].value["Thickness (nm)"]
    assert list(shown) == list(robust.thicknesses_nm)
    assert opened(run=session(app).run_id).metric[0].value == app.metric[0].value
    shown = press(app, "Undo").dataframe[-1].value["Thickness (nm)"]
    assert (list(shown), texts(app.success)[:6]) == (list(nominal.thicknesses_nm), "Proven")


def test_a_solve_can_be_undone_too():
    app = finish(press(fill(solved(), layers=2), "Solve"))
    assert press(app, "Undo").metric[0].value == "94.07%"
    assert not banner(press(app, "Undo"))
    assert len(current(press(press(app, "Redo"), "Redo")).stack.layers) == 2


def test_a_deleted_design_is_not_saved_again_unasked():
    app = press(press(go(solved(), "inspect"), "Use this formula"), "Save")
    press(go(app, "runs"), "Delete for good")
    assert len(session(press(app, "Open")).store.ids()) == 1


def test_a_robust_search_that_had_no_time_claims_nothing():
    app = fill(go(solved(), "tolerances"), tolerances_s=0.001)
    finish(press(app, "Make it robust"))
    assert "cut short" in texts(app.warning)
    assert "allowed only" in texts(app.warning)
    assert "No nearby design" not in texts(app.info)


def test_a_part_name_reaches_the_saved_run_and_outlasts_an_edit():
    app = solved(layers=2)
    next(box for box in app.text_input if box.label == "Part name").set_value("M-12")
    assert session(ran(app)).store.open(session(app).run_id).name == "M-12"
    assert "**M-12**" in banner(press(go(app, "inspect"), "Use this formula"))
    assert "Raise the lowest point" not in labels(go(app, "design"))
    finish(press(fill(go(app, "inspect"), formula="HL"), "Use this formula"))
    finish(press(app, "Improve this design"))
    assert "**M-12**" in banner(app) and "then edited, then solved in" in banner(app)
    name, saved = session(app).store.open(session(app).run_id)
    assert (name, saved.provenance) == ("M-12", current(app).provenance)


def test_inspect_has_its_own_light_and_leaves_the_verdict_alone():
    app = go(solved(), "inspect")
    fill(app, view_from_nm=900.0, view_to_nm=1200.0, view_angles="45", view_planes=["s", "p"])
    assert legend(app) == ["R, s-polarised at 45°", "R, p-polarised at 45°"]
    layout = json.loads(fill(app, log_view=True).get("plotly_chart")[0].proto.spec)["layout"]
    assert (layout["xaxis"]["range"], layout["yaxis"]["type"]) == ([900, 1200], "log")
    assert app.metric[0].value == "94.07%"
    assert "has no data for" in texts(fill(app, view_to_nm=1e6).error)
    assert [own.label for own in app.download_button if own.disabled] == ["Spectra CSV"]


def test_inspect_overlays_a_saved_design():
    first = session(app := solved(layers=2)).held
    finish(press(fill(app, layers=4), "Solve"))
    app.session_state["overlays"] = [first.run_id, "deleted"]
    assert f"({design_id(first.result.stack)})" in legend(go(app, "inspect"))[-1]


def test_a_formula_is_merged_and_its_quarter_waves_name_their_wavelength():
    app = fill(opened("inspect"), formula="(0.5L H 0.5L)^10", reference_nm=600.0)
    table = press(app, "Use this formula").dataframe[-1]
    assert list(table.value["Quarter waves"]) == [0.5, *19 * [1], 0.5]
    assert "λ/4 at 600 nm" in json.loads(table.proto.columns)["Quarter waves"]["label"]
    assert (
        len(current(press(fill(app, formula_merge=False), "Use this formula")).stack.layers) == 30
    )


def test_one_click_counts_the_back_face_that_turns_a_verdict():
    row = ("T", "550", ">=", "98", "", "", "", "")
    app = specified(row, substrate="BK7", film_0="MgF2", layers=1)
    finish(press(app, "Solve"))
    assert (app.metric[0].value, "fails, at 94." in texts(app.warning)) == ("Met", True)
    press(app, "Count the back face")
    assert (app.metric[0].value, current(app).problem.plate) == ("Not met", Plate(1))
    assert "Count the back face" not in labels(app)
    assert session(press(app, "Solve")).jobs["run"].args[0].plate == Plate(1)
    assert current(finish(app)).meets_spec is False


def test_each_kind_of_coating_works_with_its_defaults():
    assert current(solved(kind="antireflection")).mean_reflectance < 0.007
    app = solved(kind="specification", stop_percent=50.0)
    assert (app.metric[0].value, app.warning) == ("Met", [])
    assert fill(app, kind="mirror").get_by_key("thicknesses_0").value == "20:140:10"


@pytest.mark.parametrize("example", ["Edge filter, long-pass", "Flat metal mirror"])
def test_an_example_does_not_stand_in_the_way_of_a_kinds_defaults(example):
    assert current(solved(example=example, kind="antireflection")).mean_reflectance < 0.007


def test_a_row_that_was_only_added_is_no_error():
    assert not specified(FLOOR, ("R", "", ">=", "", "", "", "", "")).error


def test_a_change_of_kind_keeps_what_was_chosen():
    app = fill(opened(), substrate="fused-silica", thicknesses_0="10:99", kind="antireflection")
    kept = [app.get_by_key(key).value for key in ("substrate", "film_0", "thicknesses_0", "layers")]
    assert kept == ["fused-silica", "TiO2-rutile", "10:99", 4]


@pytest.mark.parametrize(
    ("values", "remedy", "key", "mended"),
    [
        ({"film_0": "Nb2O5", "kind": "antireflection"}, "Put MgF2 first", "film_1", "Nb2O5"),
        ({"film_0": "Nb2O5", "kind": "antireflection"}, "Let the solver choose", "up_to", True),
        ({"layers": 5}, "Use 6 layers", "layers", 6),
        ({"method": "miqcp", "presolve": False}, "Use the Exact method", "method", "exact"),
        ({"method": "miqcp", "up_to": True}, "Use the Automatic method", "method", "auto"),
    ],
)
def test_a_hint_has_a_button_that_mends_it(values, remedy, key, mended):
    app = press(fill(opened(), **values), remedy)
    assert (app.get_by_key(key).value, app.info, app.error) == (mended, [], [])


def test_the_form_says_what_faces_the_light_only_if_it_will():
    app = opened()
    assert "faces the light" in app.get_by_key("film_0").label
    assert "faces the light" not in fill(app, up_to=True).get_by_key("film_0").label


def test_a_new_material_replaces_nothing_unless_asked():
    app = press(fill(opened("materials"), material_way="Constant"), "Add this material")
    press(fill(app, constant_n=1.7, material_use="film_2"), "Add this material")
    press(fill(app, constant_n=1.8), "Add this material")
    go(app, "design")
    assert [app.get_by_key(f"film_{i}").value for i in range(3)] == ["TiO2-rutile", "MgF2", "1.7"]


def test_ks_is_explained_on_the_first_screen():
    assert "Keçebaş and Şendur" in texts(opened().caption)
