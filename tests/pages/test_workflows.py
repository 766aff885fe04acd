"""The pages' longer paths: a specification, a free choice of layers, imports and fits."""

from dataclasses import replace

import numpy as np
import pytest

from pages.state import jobs
from pages.state.session import Held
from tests.helpers import light, stack
from tests.pages.driving import (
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
from thinfilm_core import Layer, evaluate

FLOOR = ("R", "380:770", ">=", "80%", "", "", "", "")


def specified(*rows, **values):
    app = opened()
    app.session_state["kind"] = "specification"  # not by its widget, so the mirror's materials stay
    app.session_state["spec_rows"] = rows
    return fill(ran(app), **values)


def upload(app, key, text, name="file.csv"):
    app.file_uploader(key=key).set_value((name, text.encode(), "text/csv"))
    return finish(ran(app))


def choose(app, label, option):
    next(box for box in app.selectbox if box.label == label).select(option)
    return ran(app)


def spectrum_of(design):
    nm = np.arange(400, 771, 5)
    values = evaluate(design, light(",".join(map(str, nm)))).reflectance
    return "nm,%R\n" + "\n".join(f"{x},{100 * y:.4f}" for x, y in zip(nm, values, strict=True))


def test_one_click_raises_a_deep_dip_and_draws_both_designs():
    app = solved()
    assert "36.5" in app.metric[1].value
    finish(press(app, "Raise the lowest point"))
    assert app.metric[0].value.startswith("83.")
    assert any(name.startswith("Best mean") for name in legend(app))
    assert "Raise the lowest point" not in [button.label for button in app.button]


def test_each_row_of_a_specification_gets_its_verdict_in_words():
    app = finish(press(specified(FLOOR, ("R", "550", "aim", "100%", "", "", "", "")), "Solve"))
    assert ["Pass" in word for word in app.table[0].value["Result"]] == [True, False]
    assert "Proven" in texts(app.success)


def test_a_specification_that_cannot_be_met_is_proven_so():
    app = finish(press(specified(FLOOR, layers=2), "Solve"))
    assert current(app).impossible
    assert "2 layers" in texts(app.warning)
    assert "Fail" in app.table[0].value["Result"][0]


def test_a_wrong_row_has_its_error_under_the_table():
    app = specified(FLOOR, ("R", "380:770", ">=", "120%", "", "", "", ""))
    assert "Row 2" in texts(app.error)
    assert len(app.dataframe[-1].value.columns) == len(FLOOR)
    assert not session(press(app, "Solve")).jobs


def test_an_uploaded_specification_fills_the_table():
    app = upload(specified(FLOOR), "spec_file", "nm,%R\n450,20\n550,40\n650,60")
    assert [row[1:4] for row in app.session_state["spec_rows"]][1] == ("550", "aim", "40%")


def test_the_yield_against_a_specification_names_the_row_that_fails_most():
    app = go(finish(press(specified(FLOOR), "Solve")), "tolerances")
    assert 0 < float(fill(app, random_nm=4.0).metric[0].value.rstrip("%")) < 100
    assert "380-770 nm" in texts(app.markdown) + texts(app.caption)


def test_a_smaller_design_of_the_same_run_opens():
    app = solved(layers=4, up_to=True)
    assert [len(own.stack.layers) for own in current(app).by_size] == [1, 2, 4]
    assert len(current(press(app, "Open as a design")).stack.layers) < 4


def test_thicknesses_follow_the_wavelengths_until_they_are_typed():
    app = fill(opened(), film_0="ZnS", film_1="Al2O3", spectrum="single", wavelength_nm=10_000.0)
    assert float(app.get_by_key("thicknesses_0").value.split(":")[1]) > 600
    fill(app, thicknesses_0="10:20", wavelength_nm=5000.0)
    assert app.get_by_key("thicknesses_0").value == "10:20"


def test_locked_layers_outlast_improving():
    app = press(fill(go(solved(), "inspect"), formula="(HL)^3"), "Use this formula")
    before = current(app).stack
    session(app).history = (replace(session(app).held, locked=frozenset({2})),)
    after = current(finish(press(app, "Improve this design"))).stack
    assert (after.layers[2], after == before) == (before.layers[2], False)


def test_a_proof_past_its_time_limit_is_finished_with_one_click():
    app = solved(layers=2, method="search", time_limit_s=0.5)
    session(app).history = (Held(replace(current(app), proof_seconds_left=100.0)),)
    label = next(own.label for own in ran(app).button if own.label.startswith("Finish the proof"))
    assert current(finish(press(app, label))).status == "optimal"


def test_a_proof_on_a_grid_is_extended_to_any_thickness_with_one_click():
    app = solved(layers=2)
    on_grid = current(app)
    result = current(finish(press(app, "Prove it for any thickness")))
    assert texts(app.success) == "Proven best for any thicknesses in these ranges."
    assert [c.text for c in result.problem.coatings] == ["20:140", "50:280"]
    assert result.score > on_grid.bound
    assert app.get_by_key("thicknesses_0").value == "20:140"
    assert "Prove it for any thickness" not in [own.label for own in app.button]


def test_a_proof_for_any_thickness_is_offered_only_in_reach():
    app = solved(layers=2)
    proven = current(app)
    for layers, status, offered in (
        (6, "optimal", True),
        (8, "optimal", False),
        (6, "feasible", False),
    ):
        result = replace(proven, problem=replace(proven.problem, layers=layers), status=status)
        session(app).history = (Held(result),)
        assert ("Prove it for any thickness" in [own.label for own in ran(app).button]) == offered


def test_a_solve_outlives_its_tab(monkeypatch):
    monkeypatch.setattr(jobs, "_UNATTENDED_S", 0.0)
    job = session(press(fill(opened(), layers=14, method="search"), "Solve")).jobs["run"]
    later = opened()
    assert (session(later).jobs["run"], later.get_by_key("layers").value) == (job, 14)
    job.stop.set()
    finish(later)


def test_a_refused_file_is_mended_by_a_choice_in_the_preview():
    app = upload(opened("inspect"), "measured_file", "nm,one,two\n400,10,30\n700,20,40")
    assert "several values" in texts(app.error)
    box = next(box for box in app.selectbox if box.label == "Column of values")
    choose(app, box.label, box.options[1])
    assert session(app).measured.values.tolist() == [0.3, 0.4]


def test_the_user_says_which_material_an_unknown_name_is():
    app = upload(opened("inspect"), "design_file", "Layer,Material,nm\n1,Hi,55\nSubstrate,BK7,")
    assert current(choose(app, "Hi is", "Ta2O5")).stack == stack("BK7", ("Ta2O5", 55))


def test_own_materials_last_and_can_be_renamed_and_deleted():
    app = fill(opened("materials"), material_way="Formula")
    press(fill(app, name_model="Ours"), "Add this material")
    fill(opened("materials"), shown_material="Ours", rename_Ours="Run 7")
    app = opened("materials")
    assert [*session(app).materials] == ["Run 7"]
    press(fill(app, shown_material="Run 7"), "Delete for good")
    assert not session(opened("materials")).materials


def test_a_fit_finds_a_rate_and_its_stack_opens():
    design = current(app := solved(layers=4)).stack
    high = design.layers[0].material
    made = [Layer(m, nm * (1.03 if m == high else 1)) for m, nm in map(_parts, design.layers)]
    made = replace(design, layers=tuple(made))
    upload(go(app, "fit"), "fit_file_0", spectrum_of(made))
    assert (app.metric[1].value, "TiO2-rutile" in texts(app.markdown)) == ("0.00 points", True)
    press(app, "Use 2.1% as the coater's error")  # the rms of 3% and none
    assert opened("tolerances").get_by_key("systematic_percent").value == 2.1
    opened_stack = current(press(app, "Open the fitted stack")).stack
    assert opened_stack.thicknesses_nm == pytest.approx(made.thicknesses_nm, abs=0.1)


def test_an_uploaded_design_is_fitted_whatever_the_form_says():
    app = go(fill(opened(), spectrum="broad"), "fit")
    upload(app, "design_file", "layer,material,thickness_nm\n1,Ta2O5,300\nsubstrate,BK7,")
    upload(app, "fit_file_0", spectrum_of(stack("BK7", ("Ta2O5", 306))))
    assert app.dataframe[-1].value["Fitted (nm)"].tolist() == pytest.approx([306], abs=0.05)


def test_the_fit_page_takes_a_files_angle_until_the_user_gives_another():
    def light():
        (measured,) = session(app).measurements.values()
        assert app.get_by_key(f"angle_deg_{file_id}").value == measured.angle_deg
        return measured.angle_deg, measured.polarization

    app = upload(opened("fit"), "fit_file_0", "nm,%Rs 20°,%T 45°\n500,10,80\n600,12,81\n700,9,82")
    (file_id,) = session(app).measurements
    assert light() == (20, "s")
    fill(app, **{f"angle_deg_{file_id}": 22.0, f"fit_file_0_{file_id}_range": "500-600"})
    assert light() == (22, "s")
    fill(app, **{f"fit_file_0_{file_id}_column": "3: %T 45°"})
    assert light() == (45, "unpolarized")


def test_a_stopped_run_is_fitted_locked_and_redesigned():
    design = current(app := solved(layers=4)).stack
    down = tuple(Layer(m, nm * 1.04) for m, nm in map(_parts, design.layers[2:]))
    fill(go(app, "fit"), fit_deposited=2)
    upload(app, "fit_file_0", spectrum_of(replace(design, layers=down)))
    found = current(finish(press(app, "Redesign the rest"))).stack
    assert found.thicknesses_nm[2:] == pytest.approx([x.thickness_nm for x in down], abs=0.1)
    assert "Layers 3 to 4 are already deposited. Go on with layer 2." in texts(app.caption)
    go(app, "inspect")
    assert app.dataframe[0].value["Lock"].tolist() == [False, False, True, True]
    assert "Layers 3 to 4 are already deposited" in texts(app.info)


def test_a_fitted_film_becomes_an_own_material():
    app = fill(opened("fit"), fit_kind="film", fit_rough_nm=500.0)
    upload(app, "fit_file_0", spectrum_of(stack("fused-silica", (2.1, 620))))
    assert app.metric[0].value.startswith("620.0")
    press(app, "Save as my material")
    assert session(opened()).material("My film").index(550).real == pytest.approx(2.1, abs=0.005)


@pytest.mark.parametrize(
    ("page", "values"),
    [
        (
            "inspect",
            {"view": "Field", "field_nm": 600.0, "reference_nm": 500.0, "letter_L": "SiO2"},
        ),
        ("tolerances", {"random_nm": 2.5, "trials": 200}),
        ("fit", {"fit_kind": "film", "fit_rough_nm": 900.0, "fit_mm": 2.0}),
        ("layer_count", {"sweep_counts": "3,5", "sweep_seconds": 2.0}),
        ("materials", {"material_way": "Constant", "constant_n": 1.9, "shown_material": "W"}),
    ],
)
def test_every_pages_inputs_survive_a_reload(page, values):
    first = fill(opened(page), **values)  # kept, since a session lasts only while its page does
    again = opened(page, **session(first).address)
    assert {key: again.get_by_key(key).value for key in values} == values
    assert not again.warning


def _parts(layer):
    return layer.material, layer.thickness_nm


def test_a_narrow_filter_is_offered_in_whole_quarter_waves():
    app = fill(opened(), example="Narrow bandpass at 1064 nm", time_limit_s=1.0)
    app = finish(press(finish(press(app, "Solve")), "Keep it in whole quarter waves"))
    for layer in current(app).stack.layers:
        quarter_waves = 4 * layer.thickness_nm * layer.material.index(1064.0).real / 1064
        assert quarter_waves == pytest.approx(round(quarter_waves), abs=1e-4)
    assert "Keep it in whole quarter waves" not in [button.label for button in app.button]
