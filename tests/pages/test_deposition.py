"""The Deposition page: from the monitor to the yield and the run sheet."""

from dataclasses import replace

import pytest

from pages.state.plan_edits import CUT, FRESH_CHIP, WAVELENGTH, edited_plan
from tests.monitoring.designs import antireflection
from tests.pages.driving import current, fill, go, opened, press, ran, texts
from thinfilm_core import InputError, Monitor, Plan, Step, load_result
from thinfilm_core.analysis.planning import process_of
from thinfilm_core.coater import TYPICAL_ERRORS
from thinfilm_core.formats.remembered_coater import remember_coater
from thinfilm_core.formats.store import RunStore


def showing(design):
    return opened("tolerances", run=RunStore.of().save(design, "Order 7"))


def shown_yield(app):
    return float(next(own.value for own in app.metric if own.label == "Yield").rstrip("%"))


def test_choosing_a_monitor_gives_a_plan_a_yield_and_a_sheet_that_are_saved():
    app = showing(antireflection())
    by_quartz = shown_yield(app)
    assert "every layer cut by quartz" in texts(app.caption)
    app.session_state["run_tab"] = "Run sheet"
    fill(app, monitor="auto")
    assert shown_yield(app) > by_quartz + 10
    steps = app.dataframe[0].value
    assert steps["Layer"].tolist() == ["4", "3", "2", "1"]
    assert steps["Cut"].tolist() == [step.cut for step in antireflection("auto").plan.steps]
    assert shown_yield(go(app, "design")) == shown_yield(go(app, "tolerances"))

    press(fill(app, noise_percent=0.2), "Choose the plan anew")
    assert "Before this change" in [own.label for own in app.metric]
    store = RunStore.of()
    earlier = set(store.ids())
    press(app, "Save")
    (new,) = set(store.ids()) - earlier
    saved = load_result(store.folder / f"{new}.json")
    assert (saved.plan, saved.problem.monitor.noise_percent) == (current(app).plan, 0.2)
    assert opened().session_state["monitor"] == "auto"  # it is remembered


def test_a_saved_design_brings_its_monitor_and_its_plan_and_bad_input_gets_a_message():
    app = ran(showing(antireflection("broadband")))
    assert app.session_state["monitor"] == "broadband"
    assert "4 broadband cuts" in texts(app.caption)
    assert "no data for 100-" in texts(fill(app, monitor_nm="100-900").error)


def test_a_plan_made_by_hand_opens_whatever_monitor_is_remembered():
    remember_coater(TYPICAL_ERRORS, Monitor("single", noise_percent=1))
    plan = Plan([Step("broadband"), Step(), Step(), Step()])
    app = ran(showing(replace(antireflection(), plan=plan)))
    assert app.session_state["noise_percent"] == 0.05
    assert "3 quartz and 1 broadband" in texts(fill(app, chip="fused-silica").caption)


def test_a_plan_that_loses_every_run_is_shown_as_such():
    app = fill(showing(antireflection("turning")), noise_percent=10.0)
    assert "loses 100.0% of the runs" in texts(app.warning) and shown_yield(app) == 0


def test_edits_of_the_table_become_a_plan():
    design = antireflection()
    plan = Plan([Step("level", 500), Step(), Step(), Step("broadband")])
    programme = process_of(replace(design, plan=plan)).programme
    edits = {1: {CUT: "swing"}, 2: {FRESH_CHIP: True}, 0: {WAVELENGTH: 520}}
    assert edited_plan(programme, edits).steps == (
        Step("level", 520),
        Step("swing", 500),
        Step(chip=2),
        Step("broadband", chip=2),
    )
    with pytest.raises(InputError, match=r"Step 2 \(layer 3\): A quartz cut has no wavelength"):
        edited_plan(programme, {1: {WAVELENGTH: 600}})
    with pytest.raises(InputError, match=r"Step 1 .*no data for 20 nm"):
        edited_plan(programme, {0: {WAVELENGTH: 20}})


def test_saved_runs_of_the_same_layers_are_told_apart_by_their_plans():
    for method in (None, "broadband"):
        RunStore.of().save(antireflection(method), "Order 7")
    labels = [box.label for box in opened("runs").checkbox]
    assert sorted("4 broadband cuts" in label for label in labels) == [False, True]
