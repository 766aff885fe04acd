"""A design's medium, angle and plate reach the calculation, in Python and in the command."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
import tmm

from tests.helpers import light, mirror, stack, tmm_result
from thinfilm_core import Plate, Result, evaluate, load_design, load_result, load_stack, save
from thinfilm_core.cli.main import main

FRONT = stack(1.52, (2.3, 70), (1.46, 105))
BACK = stack(1.52, (1.38, 95), (2.1, 30)).layers
TABLE = "layer,material,thickness_nm\nmedium,1.33,\n1,2.3,70\n2,1.46,105\nsubstrate,1.52,\n"
PLATES = {"none": None, "bare": Plate(0.7), "both": Plate(2, (), True), "own": Plate(1.1, BACK)}


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Gives the command's answer, and what it said."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text(TABLE)

    def run(line):
        assert main([*shlex.split(line), "--json"]) == 0
        out, err = capfd.readouterr()
        return json.loads(out), err

    return run


def saved(path, plate, medium="air"):
    problem = replace(mirror(1.52, "600", 2), light=light("600", medium=medium), plate=plate)
    result = Result.unsolved(FRONT, problem, "edited")
    save(result, path)
    return result


def reflectance(run, line):
    return pytest.approx(run(f"evaluate {line} --wavelengths 600")[0]["reflectance"][0], abs=1e-9)


@pytest.mark.parametrize("plate", PLATES)
@pytest.mark.parametrize("suffix", ["csv", "json", "dat"])
def test_what_we_write_comes_back_with_its_medium_and_plate(suffix, plate, tmp_path):
    result = saved(path := tmp_path / f"d.{suffix}", PLATES[plate], "BK7")
    if (suffix, plate) == ("dat", "own"):
        with pytest.warns(UserWarning, match="holds only the front"):
            assert load_design(path).stack.plate == Plate(1.1)
        return
    design = load_design(path)
    assert (design.stack.plate, design.medium.name) == (PLATES[plate], "BK7")
    spectra = evaluate(design.stack, design.lit(light("600")))
    assert spectra.reflectance == pytest.approx(result.spectra.reflectance, abs=1e-9)


def test_a_stack_alone_warns_of_the_medium_that_it_cannot_hold(tmp_path):
    (tmp_path / "d.csv").write_text(TABLE.replace("1.33", "Oil"))
    with pytest.warns(UserWarning, match="light from Oil, which is ignored.*load_design"):
        assert load_stack(tmp_path / "d.csv") == FRONT


def test_evaluate_takes_the_files_light_unless_a_flag_overrides_it(run, tmp_path):
    (tmp_path / "d.csv").write_text(f"Angle: 30\nPolarization: p\n{TABLE}")
    assert reflectance(run, "d.csv") == tmm_result(FRONT, 600, 30, "p", 1.33)["R"]
    flags = "--medium air --angle 10 --polarization s"
    assert reflectance(run, f"d.csv {flags}") == tmm_result(FRONT, 600, 10, "s")["R"]
    assert "--medium overrides" in run(f"evaluate d.csv --wavelengths 600 {flags}")[1]


@pytest.mark.parametrize("name", ["p.csv", "p.json"])
def test_evaluate_takes_the_files_plate_unless_a_flag_overrides_it(name, run, tmp_path):
    saved(tmp_path / name, PLATES["own"])
    indices, sizes = [1, 2.3, 1.46, 1.52, 2.1, 1.38, 1], [np.inf, 70, 105, 1e6, 30, 95, np.inf]
    whole = tmm.inc_tmm("s", indices, sizes, list("iccicci"), 0, 600)["R"]
    assert reflectance(run, name) == whole
    assert reflectance(run, f"{name} --substrate-mm 5") == whole
    assert reflectance(run, f"{name} --substrate-mm 0") == tmm_result(FRONT, 600)["R"]


def test_a_start_brings_its_medium_and_plate(run, tmp_path):
    saved(tmp_path / "p.csv", PLATES["bare"], 1.33)
    line = (
        "design --substrate 1.52 --layers 2 --wavelengths 600 --coating 2.3@70 --coating 1.46@105"
    )
    line += " --method quarter-wave --start p.csv --output out.json"
    run(line)
    problem = load_result("out.json").problem
    assert (problem.light.medium.name, problem.plate) == ("1.33", PLATES["bare"])
    run(f"{line} --medium air --substrate-mm 0")
    problem = load_result("out.json").problem
    assert (problem.light.medium.name, problem.plate) == ("air", None)


def test_a_back_coating_gives_only_its_layers_and_says_so(run):
    said = run("evaluate d.csv --wavelengths 600 --substrate-mm 1 --back-coating d.csv")[1]
    assert "light from 1.33, which is ignored. Only its layers" in said


def test_a_fit_is_made_from_the_designs_medium(run, tmp_path):
    made = FRONT.with_thicknesses([71.4, 107.1])
    rows = (f"{nm},{tmm_result(made, nm, medium=1.33)['R']:.7f}" for nm in range(400, 800, 10))
    (tmp_path / "m.csv").write_text("\n".join(["nm,R", *rows]))
    fit = run("fit d.csv --measured m.csv --output made.csv")[0]
    assert [x["thickness_nm"] for x in fit["layers"]] == pytest.approx([71.4, 107.1], abs=0.02)
    assert load_design("made.csv").medium.name == "1.33"
    assert not run("fit d.csv --measured m.csv --medium air")[0]["fits"]
