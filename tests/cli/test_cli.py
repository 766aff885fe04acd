import json
import os
import shlex
import signal
import subprocess
import sys

import pandas as pd
import pytest

from tests.helpers import ROOT
from thinfilm_core import load_stack

COMMAND = [sys.executable, "-m", "thinfilm_core"]
ENVIRONMENT = {"PYTHONPATH": str(ROOT)}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or resource limits")


def start(line, **environment):
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [*COMMAND, *shlex.split(line)],
        stdout=pipe,
        stderr=pipe,
        encoding="utf-8",
        env=os.environ | ENVIRONMENT | environment,
    )


def test_design_then_evaluate(run):
    design = run(
        "design --substrate mo --layers 6 --spectrum visible --output d.csv --output d.json --json"
    )
    assert design["layers"][:2] == [
        {"material": "TiO2-rutile", "thickness_nm": 40},
        {"material": "MgF2", "thickness_nm": 100},
    ]
    assert (design["status"], design["method"], round(design["objective"], 4)) == (
        "optimal",
        "auto",
        0.9407,
    )
    assert design["objective"] == design["mean_reflectance"] <= design["bound"]
    for line in ("evaluate d.csv --spectrum 380:770 --json", "evaluate d.json --json"):
        spectra = run(line)
        assert spectra["mean_reflectance"] == design["mean_reflectance"]
        assert (
            len(spectra["wavelength_nm"])
            == len(spectra["reflectance"])
            == len(spectra["transmittance"])
            == 391
        )
    assert (
        run("evaluate d.json --angle 60 --json")["mean_reflectance"] != design["mean_reflectance"]
    )


def test_own_files_bands_and_light(run, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/my@film.txt").write_text("300 2.3 -0.01\n900 2.2 0")
    (tmp_path / "lamp.csv").write_text("300,1\n900,3")
    flags = (
        "--band 450:500@reflect@2 --band 600:700@suppress --angle 0,20 --polarization p --medium "
        "1.2 --weights lamp.csv --json"
    )
    design = run(
        "design --substrate BK7 --layers 4 --coating work/my@film.txt@20:90 --coating SiO2@50,80 "
        f"--free-order --iterations 5 --output d.csv {flags}"
    )
    reflect, suppress = (band["mean_reflectance"] for band in design["bands"])
    assert design["objective"] == pytest.approx((2 * reflect + 1 - suppress) / 3)
    assert run(f"evaluate d.csv {flags}")["score"] == pytest.approx(design["objective"])


def test_material_and_catalogue(run):
    assert run("material 3.5+2.8j --wavelengths 500,600 --json")["k"] == [2.8, 2.8]
    assert run("material main/W/Weaver --wavelengths 550 --json")["n"] == pytest.approx(
        [3.522], abs=1e-3
    )
    assert "main/ZrO2/Wood" in run("catalogue ZrO2")


@pytest.mark.parametrize("method", ["miqcp", "misocp-exact"])
def test_json_is_alone_on_standard_output(method):
    with start(
        f"design --substrate Mo --layers 2 --wavelengths 570 --method {method} --no-warm-start "
        "--json"
    ) as process:
        out, _ = process.communicate()
    assert json.loads(out)["status"] == "optimal"


def test_text_prints_in_any_locale():
    with start("design --help", PYTHONIOENCODING="cp1252", LC_ALL="C", PYTHONUTF8="0") as process:
        assert "KŞ" in process.communicate()[0]


BASE = "design --substrate Mo --layers 2"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("design --substrate Mo --layers 0 --spectrum visible", "layers is 0"),
        ("design --substrate Mo --layers many --spectrum visible", "'many'"),
        ("design --substrate Xx --layers 2 --spectrum visible", "Unknown material 'Xx'"),
        ("design --substrate main/W/Ordal --layers 2 --spectrum visible", "380-667 nm"),
        ("design --substrate Mo --layers-per-block 9 --spectrum broad", "per block is 9"),
        (
            "design --substrate Mo --layers-per-block 2 --spectrum broad --method exact",
            "quarter-wave",
        ),
        (BASE, "light is missing"),
        (f"{BASE} --spectrum 700:400", "shorter wavelength first"),
        (f"{BASE} --spectrum ultraviolet", "Unknown band"),
        (f"{BASE} --wavelengths nan", "'nan'"),
        (f"{BASE} --wavelengths=-550", "-550"),
        (f"{BASE} --wavelengths 400:700:0", "step"),
        (f"{BASE} --wavelengths 550 --angle inf", "'inf'"),
        (f"{BASE} --wavelengths 550 --coating MgF2", "no thicknesses"),
        (f"{BASE} --wavelengths 550 --coating MgF2@", "empty"),
        (f"{BASE} --wavelengths 550 --coating MgF2@-10,20", "-10"),
        (f"{BASE} --wavelengths 550 --time-limit nan", "time limit is nan"),
        (f"{BASE} --wavelengths 550 --seed -1", "seed is -1"),
        (f"{BASE} --wavelengths 550 --threads 0", "threads is 0"),
        (f"{BASE} --wavelengths 550 --weights=-5K", "temperature is -5"),
        (f"{BASE} --wavelengths 550 --output d.xyz", ".csv"),
        (f"{BASE} --wavelengths 550 --output nowhere/d.csv", "Cannot write"),
        (f"{BASE} --wavelengths 550 --frobnicate", "--frobnicate"),
        (f"{BASE} --band 400:500@glow", "'glow'"),
        ("evaluate missing.csv --wavelengths 550", "missing.csv"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, line, words):
    message = run(line, code=2)
    assert words in message
    assert message.count("\n") == 1


def test_no_design_exits_1(run):
    line = (
        "design --substrate Mo --layers 20 --spectrum broad --method miqcp --no-warm-start "
        "--time-limit 0.001"
    )
    assert "before it found a design" in run(line, code=1)


@posix_only
def test_huge_requests_are_refused_under_a_cap_on_time_and_memory():
    script = """
import resource, shlex, psutil
from thinfilm_core import InputError, load_material, stack_from_formula
from thinfilm_core.cli.main import main
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 300_000_000, -1))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for flags in (
    "--layers 2 --wavelengths 1:1e12:1", "--layers 2 --wavelengths 1:2:1e-300",
    "--layers 2 --spectrum 1:1e7",
    "--layers 99999999999 --wavelengths 550", "--layers 2 --wavelengths 550 --coating 2@1:1e7:1e-3",
    "--layers 2 --wavelengths 550 --angle 0:80:1e-9",
    "--layers 200 --wavelengths 300:3000:0.1 --method miqcp",
    "--layers 2 --wavelengths 550 --start /dev/zero",
):
    assert main(shlex.split("design --substrate Mo " + flags)) == 2, flags
film = load_material(2)
try:
    stack_from_formula("((HL)^999)^999", {"H": film, "L": film}, 550, film)
except InputError:
    print("refused")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | ENVIRONMENT
    )
    assert (done.returncode, done.stdout) == (0, "refused\n"), done.stderr


def interrupt_at(process, words):
    next(line for line in process.stderr if words in line)
    process.send_signal(signal.SIGINT)
    return json.loads(process.stdout.read())


@posix_only
@pytest.mark.parametrize(
    ("method", "phase"),
    [("search", "Searching"), ("miqcp --solver scip --no-presolve", "Solving with")],
)
def test_ctrl_c_writes_the_best_design_so_far(method, phase, tmp_path):
    line = (
        f"design --substrate Mo --layers 10 --spectrum visible --method {method} --time-limit 900 "
        f"--output {tmp_path}/d.csv --json"
    )
    with start(line) as process:
        answer = interrupt_at(process, phase)
    assert (process.returncode, answer["status"]) == (0, "cancelled")
    assert load_stack(tmp_path / "d.csv").thicknesses_nm.tolist() == [
        x["thickness_nm"] for x in answer["layers"]
    ]


@posix_only
def test_a_sweep_resumes_after_an_interruption(run, tmp_path):
    line = (
        "sweep --substrate Mo --layers 2,4,60 --spectrum visible --threads 1 --target 0.9 "
        f"--output {tmp_path}/s.csv --json"
    )
    with start(f"{line} --time-limit 900") as process:
        assert not interrupt_at(process, "4 layers on Mo")["complete"]
    before = pd.read_csv(tmp_path / "s.csv")
    assert (process.returncode, before.layers.tolist()) == (130, [2, 4])
    (answer,) = run(f"{line} --time-limit 0.3")["substrates"]
    after = pd.read_csv(tmp_path / "s.csv")
    assert (answer["fewest_layers"], answer["proven"], after.layers.tolist()) == (
        4,
        True,
        [2, 4, 60],
    )
    pd.testing.assert_frame_equal(after[:2], before)


def test_a_sweep_reuses_no_row_of_another_problem_and_spares_other_files(run, tmp_path):
    scores = [
        run(f"sweep --substrate Mo --layers 2 --wavelengths {nm} --output s.csv --json")[
            "substrates"
        ][0]["points"][0]["score"]
        for nm in (500, 600)
    ]
    assert pd.read_csv(tmp_path / "s.csv").score.tolist() == pytest.approx(scores)
    assert scores[0] != scores[1]
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    assert "left as it is" in run(
        "sweep --substrate Mo --layers 2 --wavelengths 500 --output mine.csv", code=2
    )
    assert (tmp_path / "mine.csv").read_text() == "a,b\n1,2\n"


def test_a_design_in_another_folder_still_finds_its_material(run, tmp_path, monkeypatch):
    (tmp_path / "mine.csv").write_text("nm,n\n400,2.2\n700,2.1\n")
    (tmp_path / "out").mkdir()
    line = "design --substrate Mo --layers 1 --wavelengths 550 --coating mine.csv@20:100:10"
    assert "inputs" in run(f"{line} --output ./mine.csv", 2)
    design = run(f"{line} --output out/d.csv --json")
    monkeypatch.chdir(tmp_path / "out")
    assert run("evaluate d.csv --wavelengths 550 --json")["score"] == design["score"]
    assert load_stack("d.csv").layers[0].material.name == "mine.csv"


def test_angles_add_up_and_other_repeated_flags_are_pointed_out(run):
    line = "design --substrate W --substrate Mo --layers 1 --wavelengths 550"
    assert "at 0°, 45°" in run(f"{line} --angle 0 --angle 45 --polarization unpolarised")
    assert "--substrate is given more than once" in run(f"{line} --seed -1", 2)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [("--wavelengths 400-700", "400:700:10"), ("--wavelengths 550nm", "out: 550")],
)
def test_everyday_notation_gets_its_remedy(run, flags, remedy):
    assert remedy in run(f"design --substrate Mo --layers 1 {flags}", 2)


def test_a_sweep_with_another_method_solves_again_and_keeps_both(run):
    line = "sweep --substrate Mo --layers 4 --spectrum visible --target 0.909 --output s.csv"
    assert "None of" in run(f"{line} --method quarter-wave")
    assert "4 layers reach" in run(f"{line} --method exact")
    assert pd.read_csv("s.csv").method.tolist() == ["quarter-wave", "exact"]


SPECIFICATION = "quantity,wavelengths_nm,goal,value\nR,380:770,aim,100%\nR,380:770,>=,{}%\n"


@pytest.mark.parametrize(("floor", "met"), [(80, True), (90, False)])
def test_a_specification_is_designed_to_and_evaluated(floor, met, run, tmp_path):
    (tmp_path / "s.csv").write_text(SPECIFICATION.format(floor))
    answer = run(
        f"design --substrate Mo --layers 6 --spec {tmp_path}/s.csv --output "
        f"{tmp_path}/d.json --output {tmp_path}/d.html --json"
    )
    (row,) = answer["requirements"]
    assert (answer["status"], answer["meets_spec"], row["met"]) == ("optimal", met, met)
    assert (
        row["use"]
        == answer["worst_use"]
        == pytest.approx((1 - row["achieved"]) / (1 - floor / 100))
    )
    assert answer["merit"] == pytest.approx(1 - answer["mean_reflectance"])
    assert run(f"evaluate {tmp_path}/d.json --json")["requirements"] == [row]
    assert ("Pass" if met else "Fail") in (tmp_path / "d.html").read_text(encoding="utf-8").split(
        "<h2>Specification"
    )[1]


def test_the_solver_chooses_the_layers_of_a_whole_part(run):
    answer = run(
        "design --substrate BK7 --spectrum 450:650 --goal suppress --merit worst "
        "--max-layers 5 --outer MgF2@50:150 "
        "--coating Ta2O5@8:150 --coating SiO2@8:150 --max-thickness 400 --substrate-mm 1 "
        "--both-faces --cone f/8 --iterations 5 --json"
    )
    assert (answer["layers"][0]["material"], answer["meets_spec"]) == ("MgF2", None)
    assert answer["merit"] < 0.005 < 0.02 < answer["smaller"][0]["merit"]


def test_a_sweep_table_of_the_first_release_resumes(run, tmp_path):
    table = tmp_path / "s.csv"
    table.write_bytes((ROOT / "tests/samples/sweep-v1.csv").read_bytes())
    before = pd.read_csv(table)
    run(
        "sweep --substrate 3+3j --coating 2.4@40:80:20 --coating 1.4@80:120:20 --layers "
        f"2:6:2 --spectrum visible --output {table} --json"
    )
    after = pd.read_csv(table)
    assert after.layers.tolist() == [2, 4, 6]
    assert after[before.columns][:2].equals(before)


@pytest.mark.parametrize(
    ("stated", "after"),
    [
        ("AOI 40, p-pol", ""),
        ("AOI 40, p-pol", "@R"),
        ("AOI 8, p-pol", "@@40"),
        ("AOI 40, s-pol", "::percent@R@@p"),
        ("AOI 8, s-pol", "@R@40@p::scale=percent"),
    ],
)
def test_a_fit_uses_the_files_light_but_for_the_parts_given(run, tmp_path, stated, after):
    (tmp_path / "d.csv").write_text("layer,material,thickness_nm\n1,2.3,300\nsubstrate,1.5,\n")
    made = run("evaluate d.csv --wavelengths 450:900:10 --angle 40 --polarization p --json")
    rows = zip(made["wavelength_nm"], made["reflectance"], strict=True)
    (tmp_path / "m.csv").write_text("\n".join([stated, *(f"{nm},{100 * r}" for nm, r in rows)]))
    assert run(f"fit d.csv --measured m.csv{after} --json")["rms_before"] < 1e-9


def test_a_measurement_is_shown_and_fitted(run, tmp_path):
    design = "layer,material,thickness_nm\n1,2.3,{}\nsubstrate,1.5,\n"
    for name, thickness in (("aimed", 400), ("made", 408)):
        (tmp_path / f"{name}.csv").write_text(design.format(thickness))
    made = run(
        f"evaluate {tmp_path}/made.csv --wavelengths 450:900:10 --angle 8 --substrate-mm 1 --json"
    )
    rows = (
        f"{nm},{100 * t:.2f}"
        for nm, t in zip(made["wavelength_nm"], made["transmittance"], strict=True)
    )
    (tmp_path / "m@1.csv").write_text("\n".join(["nm,%T", *rows]))
    assert run(f"measurement {tmp_path}/m@1.csv --json")["quantity"] == "T"
    line = f"fit {tmp_path}/aimed.csv --measured {tmp_path}/m@1.csv@T@8 --substrate-mm 1 --json"
    answer = run(f"{line} --output {tmp_path}/fitted.csv")
    assert (
        load_stack(tmp_path / "fitted.csv").thicknesses_nm[0]
        == answer["layers"][0]["thickness_nm"]
        == pytest.approx(408, abs=0.05)
    )
    assert answer["rms_after"] < 1e-4 < 0.01 < answer["rms_before"]
    run(f"{line} --save-as ours")
    assert run("material ours --wavelengths 600 --json")["n"][0] == pytest.approx(2.3, abs=1e-3)


@pytest.mark.parametrize("output", ["d.csv", "m.csv", "back.csv", "film.csv", "./film.csv"])
def test_a_fit_overwrites_none_of_the_files_that_it_reads(run, tmp_path, output):
    table = "layer,material,thickness_nm\n1,{},100\nsubstrate,1.52,\n"
    files = {
        "d.csv": table.format("film.csv"),
        "back.csv": table.format("1.38"),
        "film.csv": "nm,n\n400,2.2\n700,2.1\n",
        "m.csv": "nm,%R\n500,20\n550,21\n600,22\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    line = "fit d.csv --measured m.csv --substrate-mm 1 --back-coating back.csv"
    assert "inputs" in run(f"{line} --output {output}", 2)
    assert {name: (tmp_path / name).read_text() for name in files} == files


def test_a_start_may_be_replaced_by_its_improvement(run, tmp_path):
    (tmp_path / "d.csv").write_text("layer,material,thickness_nm\n1,2.3,20\nsubstrate,1.52,\n")
    line = "design --substrate 1.52 --layers 1 --wavelengths 550 --coating 2.3@20:60:20"
    run(f"{line} --start d.csv --output d.csv")
    assert load_stack(tmp_path / "d.csv").thicknesses_nm.tolist() == [60]


def test_a_fit_takes_a_cone_and_finds_the_instruments_unknowns(run, tmp_path):
    (tmp_path / "d.csv").write_text("layer,material,thickness_nm\n1,2.3,1500\nsubstrate,1.52,\n")
    true = run("evaluate d.csv --wavelengths 500:800:4 --angle 45 --cone f/4 --json")
    rows = zip(true["wavelength_nm"], true["reflectance"], strict=True)
    (tmp_path / "m.csv").write_text("nm,%R\n" + "".join(f"{nm},{102 * r}\n" for nm, r in rows))
    line = "fit d.csv --measured m.csv@R@45 --json"
    assert run(f"{line} --cone f/4 --unknown intensity")["rms_after"] < 1e-4
    found = run(f"{line} --unknown cone,intensity")["instrument"]
    assert found["cone_deg"]["value"] == pytest.approx(7.18, abs=0.02)
    assert found["intensity_scale_1"]["value"] == pytest.approx(1.02, abs=1e-4)
    assert "bandwidth" in run(f"{line} --unknown slit", 2)
