"""Colours, phases, sources and sides, from a table to the commands' answers and files."""

import io
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import specified
from thinfilm_core import load_result, simulate
from thinfilm_core.formats.reports.engineering import html_report
from thinfilm_core.formats.spectra_table import spectra_csv

SPEC = """quantity,wavelengths_nm,goal,value,tolerance,angles_deg,polarization,weight,source,side
T.luminous,,>=,70%,,,,,D65,
T,400:900,mean>=,80%,,,,,lamp.csv,
R.a*,,=,-2,3,0:30:15,,,A,back
R.retardance,540:560,=,170,9,45,,,,
T.phase,550,aim,100,,0,p,,,
"""
DESIGN = (
    "design --substrate 1.52 --spec job/spec.csv --layers 3 --coating 1.38@10:200 "
    "--coating 2.1@10:200 --iterations 3"
)


@pytest.fixture(autouse=True)
def spec(run):
    Path("job").mkdir()
    Path("job/spec.csv").write_text(SPEC)
    Path("job/lamp.csv").write_text("wavelength_nm,intensity\n300,1\n1000,3\n")


def test_a_design_is_solved_saved_simulated_and_reported(run):
    made = run(f"{DESIGN} --output d.json --json")
    assert made["meets_spec"] and "for R.a*, R.retardance or T.phase" in made["notes"][0]
    luminous, _, green, _ = made["requirements"]
    assert (green["source"], green["side"], green["at_nm"]) == ("A", "back", None)
    passed, *reflected = made["colours"]
    assert passed["xyz"][1] == pytest.approx(luminous["achieved"])
    by_angle = {own["angle_deg"]: own["lab"][1] for own in reflected}
    assert by_angle[green["at_deg"]] == pytest.approx(green["achieved"])
    result = load_result("d.json")
    runs = simulate(result, trials=30)
    report = html_report(result, "Lens", runs).decode()
    assert reflected[0]["srgb"] in report and '"name":"Simulated runs"' in report

    Path("job/lamp.csv").unlink()  # the project holds it
    again = run("tolerances d.json --trials 30 --json")
    assert again["yield"] == runs.yield_to_spec
    assert (again["rows"][2]["source"], again["rows"][2]["side"]) == ("A", "back")
    curves = run("evaluate d.json --json")["curves"]
    assert [own["side"] for own in curves] == 2 * ["front"] + 3 * ["back"]
    table = pd.read_csv(io.BytesIO(spectra_csv(result))).set_index("wavelength_nm")
    assert 161 <= table.loc[550, "r_retardance_deg_45deg_unpolarized"] <= 179
    assert "reflectance_30deg_unpolarized_back" in table


def test_a_colour_from_the_back_warns_of_total_reflection_until_the_plate_counts(run):
    Path("d.csv").write_text("material,thickness_nm\n2.1,50\n1.52,\n")
    Path("s.csv").write_text(SPEC.partition("\n")[0] + "\nR.a*,,=,-2,1,0:45:15,,,D65,back")
    assert "cannot leave it past 41°" in run("evaluate d.csv --spec s.csv")
    assert "cannot leave" not in run("evaluate d.csv --spec s.csv --substrate-mm 4")


def test_a_missing_source_names_its_row(run):
    Path("job/lamp.csv").unlink()
    assert "Row 3" in (said := run(DESIGN, code=2)) and "lamp.csv" in said


def test_problems_from_before_these_rows_keep_their_fingerprints():
    problem = specified(1.52, "R 500:600 <= 1%; GDD 550 aim -30 2 45 s", 4, "1.38@10:200")
    assert problem.fingerprint == "pd0fb1f30b54828cc"
