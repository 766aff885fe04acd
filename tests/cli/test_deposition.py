"""From a design to its run sheet, and the rescue of a run."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import light
from tests.monitoring.designs import EDGE_ROWS, antireflection, edge_filter
from thinfilm_core import Plate, evaluate, load_result, load_stack, save

FILMS = "--coating SiO2@10:200 --coating Ta2O5@10:200"
EXACT = "--noise-percent 0 --gain-percent 0 --wavelength-error-nm 0 --cut-nm 0 --index-percent 0"


@pytest.fixture(autouse=True)
def files(run):
    Path("ar.csv").write_text("quantity,wavelengths_nm,goal,value\nR,450:650,<=,0.42%\n")
    save(antireflection(), "design.csv")


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_project_keeps_its_plan_for_the_sheet_and_the_yield(run):
    made = run(
        f"design --substrate BK7 --layers 4 --spec ar.csv {FILMS} --for-yield --iterations 1 "
        "--monitor single --monitor-nm 420:800 --cut-nm 0.3 --output p.json --json"
    )
    sheet = run("runsheet p.json --tooling sio2@1.25 --output s.xlsx --output s.html --json")
    for step, planned, layer in zip(
        sheet["steps"], made["plan"], made["layers"][::-1], strict=True
    ):
        assert planned.items() <= step.items() and layer.items() <= step.items()
    assert sheet["steps"][-1]["quartz_nm"] == pytest.approx(
        made["layers"][0]["thickness_nm"] / 1.25
    )
    assert sheet["yield"] == made["yield"]
    kept = run("tolerances p.json --noise-percent 0.1 --trials 50 --json")
    assert (kept["plan"], kept["monitor"]["cut_nm"]) == (made["plan"], 0.3)
    assert run("tolerances p.json --monitor quartz --trials 50 --json")["plan"] is None
    read = run("tolerances p.json --monitor quartz --plan s.xlsx --trials 50 --json")
    assert read["plan"] == made["plan"]


def test_a_table_of_layers_needs_no_target_for_a_sheet(run):
    lines = run("runsheet design.csv").splitlines()
    assert lines[2].split()[:3] == ["1", "4", "Ta2O5"] and "Yield" not in "".join(lines)
    sheet = run("runsheet design.csv --monitor level --layers-per-chip 2 --output p.json --json")
    assert [(step["cut"], step["chip"]) for step in sheet["steps"]] == [
        ("level", chip) for chip in (1, 1, 2, 2)
    ]
    assert run("runsheet p.json --json") == sheet


@pytest.mark.parametrize("monitor", ["level", "swing", "broadband"])
def test_a_perfect_monitor_makes_the_design(run, monitor):
    flags = f"--spec ar.csv --monitor {monitor} {EXACT} --trials 3 --output runs.csv --json"
    assert run(f"tolerances design.csv {flags}")["yield"] == 1
    made = [float(rows("runs.csv")[0][f"layer_{n}_nm"]) for n in (1, 2, 3, 4)]
    assert made == pytest.approx(antireflection().stack.thicknesses_nm, abs=1e-3)


def test_lost_runs_are_counted_listed_and_named(run):
    Path("q.csv").write_text("layer,material,thickness_nm\n1,2.35,106.38\nsubstrate,1.52,\n")
    Path("any.csv").write_text("quantity,wavelengths_nm,goal,value\nR,1000,>=,1%\n")
    line = "tolerances q.csv --spec any.csv --monitor level --monitor-nm 1000 --trials 200"
    answer, listed = run(f"{line} --output runs.csv --json"), rows("runs.csv")
    lost = [row for row in listed if row["aborted"] == "1"]
    assert answer["aborted_runs"] == len(lost) == round(200 * answer["aborted"]) > 50
    assert answer["yield"] == pytest.approx(1 - answer["aborted"])
    assert {(row["meets_spec"], row["layer_1_nm"], row["aborted_at"]) for row in lost} == {
        ("0", "", "1")
    }
    assert answer["aborted_at"][0]["layer"] == 1
    assert "at step 1 (layer 1), where the cut never triggers" in run(line)


@pytest.mark.parametrize("target", ["--spec ar.csv", "--wavelengths 500"])
def test_a_plan_that_loses_every_run_still_gets_an_answer(run, target):
    line = f"tolerances design.csv {target} --monitor turning --monitor-nm 900 --noise-percent 10"
    assert run(f"{line} --trials 20 --json")["aborted"] == 1
    assert "loses 100.0% of the runs" in run(f"{line} --trials 20")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("runsheet design.csv --monitor level --monitor-nm 200", "no data for 200 nm"),
        ("runsheet design.csv --monitor level --chip Si", "Si is opaque at 400-900 nm"),
        ("runsheet design.csv --monitor broadband --monitor-nm 500", "needs a range"),
        (f"design --substrate Si --layers 2 --spec ar.csv {FILMS} --monitor auto", "Si is opaque"),
        ("runsheet design.csv --monitor-nm red", "'red' is not a finite number"),
        ("runsheet design.csv --tooling MgF2@1.1", "Choose one of: SiO2, Ta2O5"),
        ("runsheet design.csv --tooling SiO2", "Write it as SiO2@1.15"),
        ("runsheet design.csv --output design.csv", "one of this command's inputs"),
        ("runsheet design.csv --output sheet.pdf", ".csv, .xlsx, .html"),
        ("runsheet design.csv --deposited 4", "--deposited is 4"),
        ("tolerances design.csv --spec ar.csv --plan design.csv", "not a run sheet"),
        ("fit design.csv --measured m.csv --reoptimise", "Give --deposited"),
        ("fit design.csv --measured m.csv --reoptimise --deposited 2", "Give --spec"),
        (
            "fit design.csv --measured m.csv --reoptimise --deposited 4 --spec ar.csv",
            "none is left",
        ),
        ("fit design.csv --measured m.csv --spec ar.csv", "no meaning without --reoptimise"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(run, line, words):
    Path("m.csv").write_text("nm,T\n400,0.9\n500,0.8\n600,0.85\n")
    assert words in run(line, 2)


def test_a_run_that_went_wrong_in_its_tenth_layer_is_rescued(run):
    design = edge_filter()
    save(design, "edge.csv")
    Path("order.csv").write_text(EDGE_ROWS)
    spoilt = design.stack.with_thicknesses(design.stack.thicknesses_nm + 12 * (np.arange(20) == 10))
    assert design.meets_spec and not design.problem.assess(spoilt).meets_spec
    so_far = replace(spoilt, layers=spoilt.layers[-10:], plate=Plate(1.0))
    spectra = evaluate(so_far, light("400:900:2"))
    noisy = spectra.transmittance + np.random.default_rng(0).normal(0, 5e-4, 251)
    np.savetxt("m.csv", np.c_[spectra.wavelength_nm, noisy], delimiter=",", header="nm,T")

    answer = run(
        "fit edge.csv --measured m.csv@T --substrate-mm 1 --deposited 10 --reoptimise --json "
        "--spec order.csv --output new.json --output new.csv --runsheet sheet.csv --iterations 2"
    )
    rescued = load_result("new.json")
    assert answer["meets_spec"] and rescued.stack == load_stack("new.csv")
    # What counts is the part: the layers as they truly are, under the new ones.
    part = replace(spoilt, layers=rescued.stack.layers[:-10] + spoilt.layers[-10:])
    assert design.problem.assess(part).meets_spec
    fitted = [layer["thickness_nm"] for layer in answer["layers"][-10:]]
    assert fitted == rescued.stack.thicknesses_nm[-10:].tolist()
    assert [row["step"] for row in rows("sheet.csv")] == [str(step) for step in range(11, 21)]

    run("tolerances new.json --plan sheet.csv --index-percent 0 --trials 5 --output runs.csv")
    assert {float(row["layer_11_nm"]) for row in rows("runs.csv")} == {fitted[0]}
    assert len({row["layer_10_nm"] for row in rows("runs.csv")}) == 5
    assert "begins at step 11" in run("tolerances new.csv --spec order.csv --plan sheet.csv", 2)
