"""An uploaded design's medium and plate reach the pages' calculations."""

import pytest

from tests.helpers import stack, tmm_result
from tests.pages.driving import fill, go, opened, press, session, texts
from tests.pages.test_workflows import choose, upload
from thinfilm_core import Plate

IN_WATER = "layer,material,thickness_nm\nmedium,1.33,\n1,2.3,70\nsubstrate,1.52,"
FILM = stack(1.52, (2.3, 70))


def test_inspect_follows_the_upload_until_it_is_overruled_or_undone():
    app = go(fill(opened(), spectrum="single", wavelength_nm=600.0), "inspect")
    upload(app, "design_file", IN_WATER)
    assert session(app).unsaved.score == pytest.approx(tmm_result(FILM, 600, medium=1.33)["R"])
    fill(app, use_form_light=True)
    assert session(app).unsaved.score == pytest.approx(tmm_result(FILM, 600)["R"])
    fill(app, use_form_light=False)
    upload(app, "design_file", f"{IN_WATER}2000000\nexit,air,")
    assert session(app).unsaved.problem.plate == Plate(2)
    assert (
        session(choose(app, "Medium of the design", "BK7")).unsaved.problem.light.medium.name
        == "BK7"
    )
    press(press(app, "Undo"), "Undo")
    problem = session(app).unsaved.problem
    assert (problem.plate, problem.light.medium.name) == (None, "1.33")


def test_the_fit_is_made_from_the_uploads_medium():
    made = FILM.with_thicknesses([71.5])
    rows = (f"{nm},{tmm_result(made, nm, medium=1.33)['R']:.7f}" for nm in range(400, 800, 10))
    app = upload(opened("fit"), "fit_design", IN_WATER)
    upload(app, "fit_file_0", "\n".join(["nm,R", *rows]))
    assert app.dataframe[-1].value["Fitted (nm)"].tolist() == pytest.approx([71.5], abs=0.02)
    assert "does not fit" in texts(fill(app, fit_in_air=True).warning)
    press(fill(app, fit_in_air=False), "Open the fitted stack")
    assert "from 1.33" in texts(app.caption)


def test_the_fit_page_finds_an_unknown_of_the_instrument():
    rows = (f"{nm},{1.02 * tmm_result(FILM, nm)['R']:.7f}" for nm in range(400, 800, 10))
    app = upload(opened("fit"), "fit_design", IN_WATER.replace("1.33", "air"))
    upload(fill(app, fit_unknown_intensity=True), "fit_file_0", "\n".join(["nm,R", *rows]))
    assert "shows 1.0200" in texts(app.markdown).replace("\\", "")
    assert "half-angle" in texts(fill(app, fit_cone="wide").error).replace("\\", "")
