"""The run sheet: what it states, its files, and reading a plan back from them."""

import csv
import io
from dataclasses import replace

import openpyxl
import pytest

from tests.helpers import ROOT, mirror, stack
from thinfilm_core import (
    InputError,
    Layer,
    Material,
    Monitor,
    Plan,
    Result,
    Stack,
    Step,
    load_plan,
    load_result,
    run_sheet,
    save,
)
from thinfilm_core.analysis.rescue import POOR_FIT

PERFECT = Monitor("auto", bandwidth_nm=0, tooling={"2.35": 1.25})
QUARTER_NM = 250 / 2.35
PLAN = Plan([Step("turning", 1000), Step("broadband"), Step("level", 1000, 2), Step(chip=2)])


@pytest.fixture(scope="module")
def design():
    layers = stack(1.52, (1.46, 30), (2.35, 1.5 * QUARTER_NM), (1.46, 80), (2.35, QUARTER_NM))
    problem = replace(mirror(1.52, "1000", 4), monitor=PERFECT)
    return replace(Result.unsolved(layers, problem, "edited"), plan=PLAN, has_target=False)


def through_the_chip(reflectance):
    back = (0.52 / 2.52) ** 2
    return (1 - reflectance) * (1 - back) / (1 - reflectance * back)


def test_the_steps_run_from_the_substrate_with_the_textbooks_levels(design):
    first, watched, third, last = (sheet := run_sheet(design)).steps
    assert [(step.step, step.layer) for step in sheet.steps] == [(1, 4), (2, 3), (3, 2), (4, 1)]
    bare = through_the_chip((0.52 / 2.52) ** 2)
    quarter_wave = through_the_chip(((1.52 - 2.35**2) / (1.52 + 2.35**2)) ** 2)
    assert (first.start_level, first.stop_level) == pytest.approx((bare, quarter_wave))
    assert (first.turning_points, first.rises_at_first) == (1, False)
    assert third.start_level == pytest.approx(bare)  # on a fresh chip
    assert 1 / third.stop_level == pytest.approx((1 / bare + 1 / quarter_wave) / 2)
    assert (third.turning_points, third.swing) == (1, pytest.approx(bare - quarter_wave))
    assert (watched.wavelength_nm, last.stop_level, last.swing) == (None, None, None)
    assert last.error_nm == pytest.approx((1 + 0.3**2) ** 0.5, rel=0.1)
    assert first.error_nm > 2  # noise makes a turning cut late


def test_quartz_readings_and_totals_have_the_tooling_factor(design):
    sheet = run_sheet(design)
    assert [step.quartz_nm for step in sheet.steps[:2]] == pytest.approx([QUARTER_NM / 1.25, 80])
    high, low = sheet.totals
    assert high[1:] == pytest.approx((2, 2.5 * QUARTER_NM, 1.25, 2 * QUARTER_NM))
    assert low == ("1.46", 2, 110, 1, 110)


def test_the_drawn_signal_joins_each_start_to_its_stop(design):
    sheet = run_sheet(design)
    signals = sheet.signals()
    assert signals[3] is None
    for step, (thickness_nm, level) in ((sheet.steps[i], signals[i]) for i in (0, 2)):
        assert thickness_nm[-1] == pytest.approx(step.thickness_nm)
        assert level[[0, -1]] == pytest.approx([step.start_level, step.stop_level], abs=1e-6)


def test_a_turning_cut_is_drawn_where_it_stops(design):
    sheet = run_sheet(
        replace(design, plan=Plan([*PLAN.steps[:2], Step("turning", 900, 2), Step(chip=2)]))
    )
    thickness_nm, level = sheet.signals()[2]
    assert thickness_nm[-1] == pytest.approx(2 * 225 / 2.35, abs=0.01)  # the half wave is nearest
    assert level[-1] == pytest.approx(sheet.steps[2].stop_level)


@pytest.mark.parametrize("suffix", ["csv", "html"])
def test_a_sheet_from_a_poor_fit_says_so(design, tmp_path, suffix):
    save(run_sheet(replace(design, notes=(POOR_FIT,))), path := tmp_path / f"sheet.{suffix}")
    assert POOR_FIT in path.read_text(encoding="utf-8")


def test_a_doubtful_cut_is_remarked_on(design):
    steps = [Step("level", 1000), Step(), Step("turning", 1000, 2), Step("level", 1000, 3)]
    first, _, third, last = run_sheet(replace(design, plan=Plan(steps))).steps
    assert "stop near a turning point" in first.remarks and "runs lost" in first.remarks[0]
    assert "turning point away from the design's thickness" in third.remarks
    assert {"swing under 4 points", "wavelength outside the monitor's range"} <= {*last.remarks}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_sheet_is_read_back_as_its_plan(design, tmp_path, suffix):
    save(run_sheet(design), path := tmp_path / f"sheet.{suffix}")
    assert load_plan(path, design) == PLAN


def test_a_workbook_has_totals_and_a_chart_and_runs_no_name_as_a_formula(design, tmp_path):
    odd = Material.constant(2.0, "=1+1\x07")
    named = replace(design, stack=Stack(design.stack.substrate, [Layer(odd, 40)]))
    named = replace(named, plan=Plan([Step("level", 500)]))
    save(run_sheet(named), path := tmp_path / "sheet.xlsx")
    book = openpyxl.load_workbook(path)
    assert not any(cell.data_type == "f" for own in book for row in own.rows for cell in row)
    assert book["Totals"]["C2"].value == 40 and len(book["Signal"]._charts) == 1
    assert load_plan(path, named) == named.plan


def test_the_page_to_print_escapes_names_and_says_what_is_not_known(design, tmp_path):
    odd = Material.constant(2.0, "<b>x")
    named = replace(design, stack=Stack(design.stack.substrate, [Layer(odd, 40)]), plan=None)
    save(run_sheet(named), path := tmp_path / "sheet.html")
    page = path.read_text(encoding="utf-8").partition("</head>")[2]
    assert "<b>x" not in page and "&lt;b&gt;x" in page
    assert "Expected signal" in page and "not been compared with a real machine" in page


@pytest.fixture
def edited(design, tmp_path):
    """Reads the design's own sheet, after a change of its rows."""
    save(run_sheet(design), path := tmp_path / "sheet.csv")
    rows = list(csv.DictReader(io.StringIO(path.read_text())))

    def read(change):
        change(rows)
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        return load_plan(path, design)

    return read


def test_an_edited_sheet_changes_the_plan_in_any_order_of_rows(edited):
    def change(rows):
        rows[3].update(cut=" POEM", wavelength_nm="480", chip="")
        rows[2].update(wavelength_nm="700", start_level="")
        rows.reverse()

    assert edited(change).steps[2:] == (Step("level", 700, 2), Step("swing", 480, 2))


def test_an_edited_level_is_not_dropped_without_a_word(edited):
    with pytest.warns(UserWarning, match="stop level .* step 3 .* ignored"):
        assert edited(lambda rows: rows[2].update(stop_level="0.8")) == PLAN
    with pytest.warns(UserWarning, match="tooling factor for '1.46' is ignored"):
        edited(lambda rows: [row.update(start_level="", tooling=1.25) for row in rows])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows.pop(), "does not match the design: it lacks step 4"),
        (lambda rows: rows.pop(0), "begins at step 2"),
        (lambda rows: rows.append(rows[0] | {"step": 5}), "has a step 5"),
        (lambda rows: rows[1].update(step=1), "Row 3: Step 1 is there twice"),
        (lambda rows: rows[1].update(thickness_nm=81), "step 2 is 81 nm thick.* has 80 nm"),
        (lambda rows: rows[1].update(material="SiO2"), "step 2 is 'SiO2'"),
        (lambda rows: rows[1].update(cut="laser"), "Row 3: The cut is 'laser'"),
        (lambda rows: rows[1].update(cut="level"), "Row 3: A level cut needs a wavelength"),
        (lambda rows: rows[0].update(wavelength_nm="red"), "Row 2: 'red' is not"),
        (lambda rows: rows[0].update(chip=3), "back from chip 3"),
        (lambda rows: [row.pop("cut") for row in rows], "not a run sheet"),
    ],
)
def test_a_sheet_that_does_not_fit_is_refused(edited, change, words):
    with pytest.raises(InputError, match=words):
        edited(change)


def test_a_project_file_holds_the_monitor_the_plan_and_the_deposited_layers(tmp_path):
    result = load_result(ROOT / "tests/samples/project-v6-plan.json")
    monitor = result.problem.monitor
    assert (monitor.method, monitor.range_nm, monitor.chip.name) == ("auto", (420, 800), "1.6")
    assert (monitor.tooling, result.problem.deposited) == ((("2.35", 1.25),), 1)
    assert result.plan == Plan(PLAN.steps[1:])
    save(result, tmp_path / "again.json")
    assert load_result(tmp_path / "again.json") == result
    save(replace(result, plan=PLAN), tmp_path / "wrong.json")
    with pytest.raises(InputError, match="The plan has 4 steps"):
        load_result(tmp_path / "wrong.json")
