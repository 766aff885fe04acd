"""The yield on the Design page, and the one coater of all pages."""

from dataclasses import replace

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
    texts,
)
from thinfilm_core import CoaterErrors
from thinfilm_core.formats.project import project_json
from thinfilm_core.formats.store import RunStore


def metrics(app):
    return {metric.label: metric.value for metric in app.metric}


def splitter():
    app = fill(opened(), example="50:50 splitter at 45°", time_limit_s=2.0)
    return finish(press(app, "Solve"))


def test_a_solve_shows_its_yield_and_leads_to_a_design_for_yield():
    app = splitter()
    assert [metric.label for metric in app.metric[:2]] == ["Specification", "Yield"]
    assert metrics(app)["Yield"] == metrics(go(app, "tolerances"))["Yield"]
    assert "R within" in app.table[0].value["In 19 of 20 runs"][0]
    assert "costs most" in texts(app.info)
    assert legend(go(app, "design"), -1) == ["As designed", "Yield"]

    nominal = current(app)
    found = current(finish(press(app, "Design for yield")))
    assert (found.problem.for_yield, found.settings.start) == (True, nominal.stack)
    assert "The form has changed" not in texts(app.caption)
    labels = [button.label for button in app.button]
    assert "Solve for yield" in labels and "Design for yield" not in labels
    fill(app, random_nm=0.3)  # it was not made for this coater
    assert "Design for yield" in [button.label for button in app.button]
    assert metrics(app)["Yield"] == metrics(go(app, "tolerances"))["Yield"]


def test_the_coater_is_entered_once_remembered_and_saved_with_a_run():
    first = fill(opened("tolerances"), random_nm=2.5)
    assert go(first, "design").get_by_key("random_nm").value == 2.5
    later = finish(press(opened(), "Solve"))
    assert RunStore.of().open(session(later).run_id).result.problem.coater.random_nm == 2.5


def test_an_impossible_size_is_explained_and_not_remembered():
    app = fill(opened(), index_percent=-1.0)
    assert "index error is -1" in texts(app.error)
    assert opened().get_by_key("index_percent").value == 0.5


def test_a_damaged_memory_of_the_coater_is_passed_over(data_dir):
    fill(opened(), random_nm=2.5)
    (data_dir / "coater" / "errors.json").write_text('{"format": "thinfilm-coater", "version": 1}')
    assert opened().get_by_key("random_nm").value == 1


def test_a_project_brings_its_coater_and_one_without_leaves_the_users(six_layers):
    def uploaded(result):
        app = fill(opened("tolerances"), random_nm=2.5)
        go(app, "runs").file_uploader[0].set_value(
            ("p.json", project_json(result, "x"), "application/json")
        )
        return go(ran(app), "tolerances").get_by_key("random_nm").value

    assert uploaded(six_layers) == 2.5
    own = replace(six_layers.problem, coater=CoaterErrors(random_nm=7))
    assert uploaded(replace(six_layers, problem=own)) == 7
    assert opened().get_by_key("random_nm").value == 2.5
