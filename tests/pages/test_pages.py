"""Each page under Streamlit's AppTest, with real background solves."""

from dataclasses import replace

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from pages.state.layer_edits import apply_edits
from pages.widgets.views import VIEWS
from tests.helpers import ROOT, stack, wait_until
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
from thinfilm_core import InputError, load_material
from thinfilm_core.coater import TYPICAL_ERRORS
from thinfilm_core.examples import EXAMPLES
from thinfilm_core.formats.project import project_json
from thinfilm_core.formats.store import RunStore

PAGES = sorted(path.stem for path in (ROOT / "pages").glob("[a-z]*.py"))


@pytest.mark.parametrize("page", PAGES)
def test_every_page_opens_before_and_after_a_solve(page):
    for app in (opened(page), go(solved(), page)):
        assert app.title
        assert not app.error


def test_the_first_screen_shows_the_bare_substrate_and_a_solve_rises_above_it():
    assert legend(opened())[0] == "Uncoated: mean 57.03%"
    app = fill(solved(), baselines=["2", "quarter-wave"])
    assert [name.split(":")[0] for name in legend(app)] == [
        "Coated, 6 layers",
        "Uncoated",
        "KŞ-9x2, 18 layers",
        "Quarter-wave, 6 layers",
    ]
    assert (app.metric[0].value, texts(app.success)) == (
        "94.07%",
        "Proven best for these thicknesses.",
    )
    assert "Worst point" in app.get("plotly_chart")[0].proto.spec
    assert app.dataframe[-1].value["Thickness (nm)"].tolist() == [40, 100, 80, 90, 40, 90]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"layers": 0}, "layers is 0"),
        ({"thicknesses_1": ""}, "MgF2: the list is empty"),
        ({"spectrum": "range", "from_nm": 900.0}, "shorter wavelength first"),
        ({"spectrum": "range", "to_nm": 5000.0}, "no data for 3000-5000 nm"),
        (
            {"thicknesses_0": "20,40", "kind": "antireflection", "method": "miqcp"},
            "Use the Automatic, Search or Exact method",
        ),
        ({"source": "file"}, "No spectrum"),
        ({"stop_percent": 150.0}, "is 150. Give a number from 0 to 100 per cent"),
    ],
)
def test_impossible_input_gets_a_message_and_the_result_stays(values, words):
    app = press(fill(solved(), **values), "Solve")
    assert words in texts(app.error)
    assert (app.metric[0].value, session(app).jobs) == ("94.07%", {})


def test_a_result_keeps_its_own_inputs_and_the_form_survives_other_pages():
    app = go(go(fill(solved(), substrate="W", spectrum="broad", layers=8), "methods"), "design")
    assert "Solved for 6 layers on Mo; high reflectance at 380-770 nm" in texts(app.markdown)
    assert "The form has changed" in texts(app.caption)
    assert [app.get_by_key(key).value for key in ("substrate", "layers", "thicknesses_0")] == [
        "W",
        8,
        "20:300:20",
    ]


def test_the_relaxations_bound_is_shown_apart_from_the_true_reflectance():
    app = solved(spectrum="single", layers=2, method="misocp", presolve=False)
    figures = {metric.label: metric.value for metric in app.metric}
    assert figures["Relaxation's bound"] > figures["Mean reflectance"]
    assert "Model as LP" in [button.label for button in app.download_button]


def test_miqcp_closes_from_the_page_with_its_course_and_its_log():
    app = solved(spectrum="single", method="miqcp", solver="scip")
    assert texts(app.success) == "Proven best for these thicknesses."
    assert "our own bound removed" in texts(app.markdown)
    assert legend(app, 1) == ["Best design", "Upper bound"]
    assert "SCIP Status" in app.code[0].value


def test_a_longer_ks_stack_that_scores_more_is_put_in_proportion():
    app = solved()
    assert "it needs 18 layers. With your 6, quarter waves give 8" in texts(app.caption)
    assert "it needs" not in texts(fill(app, baselines=[]).caption)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_preset_fills_the_form_with_its_problem(name):
    app = fill(opened(), example=name)
    assert not app.error
    assert app.session_state["previewed"] == replace(EXAMPLES[name](), coater=TYPICAL_ERRORS)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("Antireflection coating on glass", 0.997),
        ("Dichroic: reflect blue at 45°", 0.98),
        ("Selective solar absorber", 0.93),
    ],
)
def test_the_presets_with_other_goals_solve(name, least):
    app = solved(example=name)
    assert current(app).objective > least
    assert "reflectance" in texts(app.markdown) + app.metric[0].label


def test_an_uploaded_material_is_previewed_then_used():
    app = fill(opened("materials"), material_way="File")
    app.file_uploader[0].set_value(("*my* film.csv", b"1.5,2.2,-0.1\n3.5,2.4,0", "text/csv"))
    assert "µm or eV" in texts(ran(app).error)
    next(box for box in app.selectbox if box.label.startswith("Unit")).select("eV")
    assert "sign was flipped" in texts(ran(app).caption)
    press(fill(app, material_use="film_0"), "Add this material")
    app = finish(press(go(app, "design"), "Solve"))
    assert current(app).stack.layers[0].material.name == "*my* film.csv"


def test_the_catalogue_is_searched_within_the_band():
    app = fill(opened("materials"), catalogue_words="tungsten")
    options = next(box for box in app.selectbox if "380-770 nm" in box.label).options
    assert any("Weaver" in option for option in options)
    assert not any("Ordal" in option for option in options)


def test_formula_views_undo_and_improve():
    app = press(fill(go(solved(), "inspect"), formula="(HL)^4"), "Use this formula")
    edited = app.metric[0].value
    assert legend(app)[0].startswith("This design, 8 layers")
    for view in VIEWS:
        assert not fill(app, view=view).error
    assert "limit is 2,000" in texts(
        press(fill(app, formula="((HL)^999)^999"), "Use this formula").error
    )
    assert press(app, "Undo").metric[0].value == "94.07%"
    press(fill(app, formula="(HL)^4"), "Use this formula")
    result = current(finish(press(app, "Improve this design")))
    assert len(result.settings.start.layers) == len(result.stack.layers) == 8
    assert f"{result.objective:.2%}" > edited


def test_a_design_and_a_measurement_can_be_uploaded(tmp_path):
    app = opened("inspect")
    app.file_uploader(key="design_file").set_value(
        ("d.csv", b"layer,material,thickness_nm\nsubstrate,3,", "text/csv")
    )
    app.file_uploader(key="measured_file").set_value(("<b>m.csv", b"400,25\n700,26", "text/csv"))
    assert current(ran(app)).stack == stack(3)
    assert "Measured R: &lt;b&gt;m.csv" in legend(app)
    (tmp_path / "nk.csv").write_text("300,2\n900,2")
    app.file_uploader(key="design_file").set_value(
        ("d.csv", f"layer,material,thickness_nm\nsubstrate,{tmp_path}/nk.csv,".encode(), "text/csv")
    )
    assert "Unknown material" in texts(ran(app).error)
    assert not go(app, "tolerances").error


def test_table_edits_add_remove_reorder_and_retype():
    before = stack("Mo", (2, 10), (3, 20), (4, 30))

    def edited(**edits):
        return apply_edits(
            before, {"edited_rows": {}, "added_rows": [], "deleted_rows": []} | edits, load_material
        )[0]

    assert edited(edited_rows={2: {"Layer": 1}}) == stack("Mo", (4, 30), (2, 10), (3, 20))
    assert edited(
        edited_rows={0: {"Material": "MgF2", "Thickness (nm)": 5}}, deleted_rows=[1]
    ) == stack("Mo", ("MgF2", 5), (4, 30))
    assert (
        edited(added_rows=[{"Material": "3", "Thickness (nm)": 7}]).layers[3]
        == stack(1, (3, 7)).layers[0]
    )
    for typed in ("95.5", "95,5", " 95.5 nm", "9.55e1"):
        assert edited(edited_rows={1: {"Thickness (nm)": typed}}).layers[1].thickness_nm == 95.5
    for typed, words in {
        "-1": "-1",
        "1,250": "Row 2: the comma in '1,250'",
        "9o": "Row 2: '9o'",
        "nan": "Row 2: 'nan'",
        "": "needs a material and a thickness",
    }.items():
        with pytest.raises(InputError, match=words):
            edited(edited_rows={1: {"Thickness (nm)": typed}})


def test_tolerances_show_the_yield_before_and_after():
    app = finish(press(fill(go(solved(), "tolerances"), random_nm=4.0), "Make it robust"))
    table = app.table[0].value
    assert table.Expected["Robust"] > table.Expected["This design"]
    assert press(app, "Use the robust design").metric[0].value == table.iloc[1, 0]


def test_a_sweep_answers_and_its_points_open():
    app = finish(
        press(fill(opened("layer_count"), sweep_counts="2:6:2", sweep_target=90.0), "Run the sweep")
    )
    assert "4 layers reach 90%. Proven" in texts(app.success)
    assert legend(app) == ["Mo", "KŞ on Mo"]
    assert current(press(app, "Open as a design")).problem.layers == 2


def test_runs_are_saved_renamed_overlaid_reopened_and_deleted():
    run_id = session(solved(substrate="W")).run_id
    st.cache_resource.clear()  # as after a restart
    assert opened(run=run_id).metric[0].value == "92.84%"
    app = fill(opened("runs"), **{f"name_{run_id}": "<b>Mine", f"compare_{run_id}": True})
    assert legend(app) == [
        f"&lt;b&gt;Mine ({RunStore.of().describe(run_id).design_id}), 6 layers: mean 92.84%"
    ]
    assert session(press(app, "Open")).held.name == "<b>Mine"
    press(go(app, "runs"), "Delete for good")
    assert (RunStore.of().ids(), "Not saved yet" in banner(app)) == ([], True)


def test_a_project_file_opens_and_a_damaged_one_is_explained(six_layers):
    app, data = opened("runs"), project_json(six_layers, "Mine")
    app.file_uploader[0].set_value(("p.json", data[:99], "application/json"))
    assert "damaged" in texts(ran(app).error)
    app.file_uploader[0].set_value(("p.json", data, "application/json"))
    assert current(ran(app)) == six_layers


def test_an_unwritable_disk_loses_no_result(data_dir):
    data_dir.write_text("a file where the folder should be")
    app = solved()
    assert "not saved" in texts(app.warning)
    assert app.metric[0].value == "94.07%"
    assert not go(app, "runs").error


def test_on_a_shared_server_visitors_see_nothing_of_each_other(monkeypatch):
    monkeypatch.setenv("THINFILM_SHARED", "1")
    mine = solved()
    theirs = opened(**session(mine).address)
    assert (session(theirs).held, session(theirs).jobs, session(theirs).store.ids()) == (
        None,
        {},
        [],
    )
    assert len(session(mine).store.ids()) == 1
    assert "shared server allows" in texts(press(fill(mine, time_limit_s=9999.0), "Solve").error)


def test_opening_a_run_leaves_a_solve_running_and_is_not_displaced_by_it():
    run_id = session(app := solved(layers=2)).run_id
    job = session(press(fill(app, layers=14, method="search"), "Solve")).jobs["run"]
    press(go(app, "runs"), "Open")
    assert (session(app).run_id, app.title[0].value) == (run_id, "Inspect and edit")
    assert not job.stop.is_set()
    wait_until(lambda: job.outcome)
    job.stop.set()
    assert (session(finish(app)).run_id, "A solve has ended" in texts(app.caption)) == (
        run_id,
        True,
    )
    assert len(current(press(app, "Open it")).stack.layers) == 14


def test_edits_are_saved_when_a_new_result_replaces_them():
    app = press(fill(go(solved(), "inspect"), formula="(HL)^4"), "Use this formula")
    assert "then edited. Not saved yet" in banner(app)
    store = session(finish(press(go(app, "design"), "Solve"))).store
    assert "8 layers on Mo, 380-770 nm" in [store.open(i).name for i in store.ids()]


def test_a_measurement_outlasts_other_views_and_pages():
    app = opened("inspect")
    app.file_uploader(key="measured_file").set_value(("m.csv", b"400,25\n700,26", "text/csv"))
    go(go(fill(ran(app), view="Field"), "methods"), "inspect")
    assert "Measured R: m.csv" in legend(fill(app, view="Spectrum"))
    assert "Measured R: m.csv" not in legend(press(app, "Remove the measurement"))


def test_listed_wavelengths_are_shown_beside_their_whole_range():
    figures = {
        m.label: m.value for m in solved(example="Paper: visible every 40 nm, 6 layers").metric
    }
    assert figures["Over all of 370-770 nm"] < figures["Mean at 11 wavelengths"]


def test_the_pass_mark_holds_while_a_design_is_edited():
    app = go(solved(), "tolerances")
    before = app.metric[0].label
    press(fill(go(app, "inspect"), formula="HL"), "Use this formula")
    assert (go(app, "tolerances").metric[0].label, app.metric[0].value) == (before, "0.0%")


def test_h_is_the_higher_index_and_a_new_result_is_seen_in_its_own_light():
    app = fill(go(solved(layers=2), "inspect"), view_angles="30")
    finish(press(fill(go(app, "design"), example="Antireflection coating on glass"), "Solve"))
    assert not go(app, "inspect").get_by_key("view_angles").value
    assert [app.get_by_key(f"letter_{letter}").value for letter in "HL"] == ["Ta2O5", "MgF2"]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"film_0": "TiO2-film", "kind": "antireflection"}, "put MgF2 first"),
        ({"layers": 5}, "even number"),
        ({"method": "miqcp", "presolve": False}, "too many for a MIP solver"),
    ],
)
def test_a_doubtful_form_gets_advice_before_the_solve(values, words):
    assert words in texts(fill(opened(), **values).info)


def test_the_sweep_follows_the_design_page_until_changed_and_spares_its_time_limit():
    app = go(fill(go(opened("layer_count"), "design"), substrate="W"), "layer_count")
    assert app.get_by_key("sweep_substrates").value == ["W"]
    fill(app, sweep_substrates=["Ta"], sweep_counts="2", sweep_target=80.0)
    go(fill(go(app, "design"), substrate="Nb"), "layer_count")
    sweep = session(finish(press(app, "Run the sweep"))).jobs["sweep"]
    assert opened("layer_count", sweep=sweep.id, target="80").get_by_key("sweep_target").value == 80
    press(app, "Open as a design")
    assert [app.session_state[key] for key in ("substrate", "time_limit_s")] == ["Ta", 60]


def test_a_run_without_data_for_the_light_leaves_the_others_drawn():
    mirror_id = session(app := solved(layers=2)).run_id
    absorber_id = session(
        finish(press(fill(app, example="Selective solar absorber"), "Solve"))
    ).run_id
    fill(go(app, "runs"), **{f"compare_{mirror_id}": True, f"compare_{absorber_id}": True})
    assert len(legend(app)) == 1
    assert "2 layers on Mo" in texts(app.warning)


def test_a_reload_keeps_the_form_the_materials_and_the_edits():
    app = fill(
        go(solved(), "materials"), material_way="Constant", constant_n=1.87, material_use="film_0"
    )
    app = fill(go(press(app, "Add this material"), "design"), layers=9)
    app = press(go(app, "inspect"), "Use this formula")
    again = opened("inspect", **session(app).address)
    assert again.metric[0].value == app.metric[0].value != "94.07%"
    assert press(again, "Undo").metric[0].value == "94.07%"
    assert current(app).method == "edited"
    go(again, "design")
    assert again.get_by_key("layers").value == 9
    assert again.get_by_key("film_0").value == app.session_state["film_0"]
    assert not again.error


def test_an_older_address_of_a_tab_opens_its_own_run():
    address = session(app := solved()).address
    finish(press(fill(app, layers=2), "Solve"))
    assert opened(**address).metric[0].value == "94.07%"


def test_a_click_on_the_menu_while_a_reload_is_drawn_loses_nothing(monkeypatch):
    address = session(solved()).address
    app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
    app.query_params.update(address)
    with monkeypatch.context() as patch:
        patch.setattr("streamlit.title", lambda *_, **__: st.stop())  # the click ends this run
        ran(app)
    app.query_params.clear()  # and empties the address
    assert session(go(app, "inspect")).run_id == address["run"]
