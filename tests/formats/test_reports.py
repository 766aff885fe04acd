"""The documents for people, and what every export must say."""

import html.parser
import json
from dataclasses import replace
from datetime import date

import pytest

from tests.analysis.test_fitting import DESIGN, measure
from tests.formats.test_files import AWKWARD, named
from tests.helpers import light, specified, stack, tmm_result
from thinfilm_core import CoaterErrors, Plate, Problem, Result, fit_design, make_robust, save
from thinfilm_core.analysis.back_face import back_face_warning
from thinfilm_core.cli.main import main
from thinfilm_core.formats.reports.data_sheet import data_sheet
from thinfilm_core.formats.reports.engineering import html_report
from thinfilm_core.formats.reports.fit import fit_report
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.provenance import changed, design_id
from thinfilm_core.view import view_of
from thinfilm_core.wording import run_name

COATED = stack("BK7", ("MgF2", 99.637))


def judged(rows, design=COATED, **more):
    return Result.unsolved(design, specified(design.substrate.name, rows, 1, **more), "edited")


def text_of(document):
    return " ".join(Page(document.decode()).text.split())


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data if self.tags and self.tags[-1][0] not in ("script", "style") else ""


@pytest.mark.parametrize("document", [html_report, data_sheet])
def test_a_document_is_self_contained_and_escapes_names(document):
    name = AWKWARD[9]
    page = Page(document(named(name), name).decode())
    assert name in page.text
    assert not [
        tag for tag, attributes in page.tags if tag == "img" or {"src", "href"} & attributes.keys()
    ]


def test_the_report_has_the_recipe_and_the_origin(six_layers):
    text = text_of(html_report(six_layers, "Mirror"))
    assert all(words in text for words in ("94.07%", "Proven best", "Ordal", "Yield", "100.00"))


def test_the_report_of_a_changed_design_tells_of_its_solve(six_layers):
    robust = make_robust(six_layers, CoaterErrors(random_nm=4))
    text = text_of(html_report(changed(robust, stack("Mo", ("MgF2", 90))), "Mirror"))
    assert "(Exact), then made robust, then edited." in text


@pytest.mark.parametrize("rows", ["R 550 aim 0", "R 550 <= 2%; T 550 >= 99.9%"])
def test_the_data_sheet_tells_nothing_of_the_recipe(rows):
    result = judged(rows, plate=Plate(1, stack("BK7", ("SiO2", 77.7), ("SiO2", 5)).layers))
    sheet = data_sheet(result, run_name(result)).decode()
    body = sheet[sheet.index("<body>") :]
    assert not [word for word in ("MgF2", "SiO2", "99.6", "77.7", " layer") if word in body]
    assert all(
        words in body for words in ("Coated BK7", str(date.today()), design_id(result.stack))
    )


def test_the_data_sheet_passes_or_fails_each_row():
    text = text_of(data_sheet(judged("R 550 <= 2%; R 550 <= 0.5% _ 30 s"), "Window 7"))
    straight, slanted = (f"{tmm_result(COATED, 550, angle)['R']:.2%}" for angle in (0, 30))
    assert "Window 7" in text
    assert f"R ≤ 2%, 550 nm{straight}" in text.partition("Pass")[0]
    assert f"R ≤ 0.5%, 550 nm, 30°, s{slanted}" in text.partition("Pass")[2].partition("Fail")[0]


def test_a_verdict_stands_beside_its_own_curves_whatever_was_viewed():
    result = judged("R 550 <= 2%")
    slanted = view_of(result.problem, [COATED]).with_choices(angles_deg=(45,))
    for document in (html_report, data_sheet):
        body = (
            document(result, "20 layers on BK7, rev B", view=slanted)
            .decode()
            .partition("<body>")[2]
        )
        assert ("at 45" in body, "rev B" in body) == (False, True)
        assert (
            b"at 45"
            in document(replace(result, has_target=False), "x", view=slanted).partition(b"<body>")[
                2
            ]
        )


def test_a_design_with_no_target_is_not_judged_in_its_documents():
    result = replace(judged("R 400:700 aim 100%"), has_target=False)
    for document in (html_report, data_sheet):
        text = text_of(document(result, "Theirs"))
        assert not [word for word in ("Mean", "Yield", "400-700") if word in text]


def test_a_design_for_both_faces_says_so_in_every_export(tmp_path, capsys):
    problem = Problem(COATED.substrate, light("550"), 1, plate=Plate(1, both_faces=True))
    result = Result.unsolved(COATED, problem, "edited")
    for suffix, words in (("dat", "both of its surfaces"), ("csv", "back,same as front")):
        save(result, tmp_path / f"d.{suffix}")
        assert words in (tmp_path / f"d.{suffix}").read_text()
    assert "same layers on both faces" in text_of(html_report(result, "x"))
    assert "both faces" in text_of(data_sheet(result, "x"))
    assert b"both faces" in spectra_csv(result)
    assert "both faces" in run_name(result)
    flags = (
        "design --substrate BK7 --layers 1 --wavelengths 550 --substrate-mm 1 --both-faces --json"
    )
    assert main(flags.split()) == 0
    assert json.loads(capsys.readouterr().out)["plate"]["both_faces"]


def test_a_verdict_that_the_back_face_would_turn_says_so():
    front, back = tmm_result(COATED, 550)["R"], tmm_result(COATED.uncoated, 550)["R"]
    whole = (1 - front) * (1 - back) / (1 - front * back)
    result = judged("T 550 >= 97%; R 550 <= 50%")
    warning = back_face_warning(result)
    assert "T ≥ 97%, 550 nm fails" in warning
    assert float(warning.split()[-1].rstrip("%.")) == pytest.approx(100 * whole, abs=0.03)
    assert all(warning in text_of(own(result, "x")) for own in (html_report, data_sheet))
    assert "passes" in back_face_warning(judged("R 550 >= 4%"))


@pytest.mark.parametrize(
    "result",
    [
        judged("T 550 >= 90%"),
        judged("T 550 aim 100%"),
        judged("T 550 >= 97%", plate=Plate(1)),
        judged("T 550 >= 10%", stack("Mo", ("MgF2", 100))),
        judged("GDD 550 = 0 100"),
    ],
)
def test_any_other_verdict_gets_no_warning(result):
    assert back_face_warning(result) is None


def test_a_fit_has_a_report_of_the_layers_that_are_down():
    made = replace(DESIGN, layers=DESIGN.with_thicknesses(1.02 * DESIGN.thicknesses_nm).layers[2:])
    fit = fit_design(DESIGN, [measure(made)], deposited=4)
    text = text_of(fit_report(fit, "Run 12", deposited=4))
    assert f"150.00{fit.stack.thicknesses_nm[-1]:.2f}" in text
    assert all(words in text for words in ("4 of 6 layers", "too thick", "unpolarised at 8°"))
    assert "110.00" not in text


def test_the_command_writes_a_fits_report(tmp_path):
    measured = measure(stack(1.52, (2.1, 620)), angle=0)
    rows = (f"{x},{y}" for x, y in zip(measured.wavelength_nm, measured.values, strict=True))
    (tmp_path / "scan.csv").write_text("\n".join(["nm,R", *rows]))
    (tmp_path / "d.csv").write_text("layer,material,thickness_nm\n1,2,500\nsubstrate,1.52,")
    scan, design, report = (str(tmp_path / name) for name in ("scan.csv", "d.csv", "fit.html"))
    assert main(["fit", design, "--measured", scan, "--film", "--output", report]) == 0
    text = text_of((tmp_path / "fit.html").read_bytes())
    assert float(text.partition("Thickness: ")[2].split()[0]) == pytest.approx(620, abs=2)
