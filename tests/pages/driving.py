"""Driving the pages under Streamlit's AppTest."""

import json

from streamlit.testing.v1 import AppTest

from tests.helpers import ROOT, wait_until


def ran(app):
    app.run()
    assert not app.exception
    return app


def opened(page="design", **query):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
    app.query_params.update(query)
    return go(ran(app), page)


def go(app, page):
    return ran(app.switch_page(f"pages/{page}.py"))


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return ran(app)


def fill(app, **values):
    for key, value in values.items():
        app.get_by_key(key).set_value(value)
        ran(app)
    return app


def session(app):
    return app.session_state["session"]


def current(app):
    return session(app).held.result


def banner(app):
    return texts(own for own in app.markdown if "· ID " in own.value)


def finish(app):
    wait_until(lambda: all(job.finished.is_set() for job in session(app).jobs.values()))
    return ran(app)


def solved(**values):
    return finish(press(fill(opened(), **values), "Solve"))


def texts(elements):
    return " ".join(element.value for element in elements).replace("\\", "").replace("\u2060", "")


def legend(app, chart=0):
    charts = [own for own in app.get("plotly_chart") if "_preview" not in own.proto.id]
    names = (trace.get("name") for trace in json.loads(charts[chart].proto.spec)["data"])
    return [name for name in names if name != "Worst point"]
