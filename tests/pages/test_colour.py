"""Colours and the table's two further columns, on the pages."""

import json

from tests.pages.driving import current, fill, finish, go, opened, press, ran, texts


def drawn(app):
    charts = app.get("plotly_chart")
    return [trace for chart in charts for trace in json.loads(chart.proto.spec)["data"]]


def traces(app):
    return {trace.get("name") for trace in drawn(app)}


def columns(app):
    return {name for table in app.dataframe for name in table.value}


def test_the_source_and_the_side_appear_when_asked_for_or_used():
    app = fill(opened(), kind="specification")
    assert "Source" not in columns(app)
    assert "Source" in columns(fill(app, rare_columns=True))
    app.session_state["spec_rows"] = (("T", "550", ">=", "90%", "", "", "", "", "lamp.csv", ""),)
    assert "source 'lamp.csv' is unknown" in texts(ran(app).error)


def test_a_colour_has_its_swatch_its_limits_and_its_spread():
    app = fill(opened(), example="Spectacle lens with a green reflection", time_limit_s=1.0)
    app = finish(press(app, "Solve"))
    a_star = current(app).assessment.findings[1].achieved
    assert f"a* {a_star:.1f}" in texts(app.caption)
    assert {"Reflection, D65", "Allowed at 0°", "Allowed at 15°, 30°"} <= traces(app)
    app.session_state["trials"] = 40
    assert "Simulated runs" in traces(go(app, "tolerances"))
    assert "Transmission, D65" in traces(fill(go(app, "inspect"), view="Colour"))


def test_a_window_is_inspected_from_both_sides():
    app = fill(opened(), example="Solar-control window", time_limit_s=1.0)
    app = fill(go(finish(press(app, "Solve")), "inspect"), view="Colour")
    hue = {own.get("name"): own.get("line", {}).get("color") for own in drawn(app)}
    assert hue["Reflection, D65"] != hue["Reflection from the back, D65"]
