"""Five jobs from order to hand-over, in Chromium. Each file is checked against its page.

With THINFILM_SCREENSHOTS naming a folder, the pages and the printed documents are kept there.
"""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import HEADINGS, button, choose, enter, metric, server, settle, visit
from tests.helpers import stack, tmm_result
from thinfilm_core import Layer, Material, Stack, load_material, load_stack
from thinfilm_core.specification.targets import RELATIONS

COUNT_CLICKS = "window.clicks = 0; addEventListener('pointerdown', () => clicks++, true)"
KEPT_IN = os.environ.get("THINFILM_SCREENSHOTS")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with server(tmp_path_factory.mktemp("jobs")) as address:
        yield address


@pytest.fixture
def page(browser, address):
    page = visit(browser, address)
    page.set_viewport_size({"width": 1366, "height": 1500})
    expect(button(page, "Solve")).to_be_visible()
    settle(page)
    yield page
    expect(page.get_by_test_id("stException")).to_have_count(0)


@pytest.fixture
def download(page, tmp_path):
    def download(label):
        settle(page)
        with page.expect_download() as started:
            button(page, label).click()
        started.value.save_as(path := tmp_path / started.value.suggested_filename)
        return path

    return download


def look(page, name):
    settle(page)
    if KEPT_IN:
        page.wait_for_timeout(1000)  # for the charts
        page.screenshot(path=Path(KEPT_IN, f"{name}.png"))


def go(page, link):
    page.get_by_role("link", name=link).first.click()
    expect(page.get_by_role("heading", name=HEADINGS[link], exact=True)).to_be_visible()
    settle(page)


def pick(page, name):
    page.get_by_text(name, exact=True).first.click()
    settle(page)


def upload(page, label, path):
    uploader = page.get_by_test_id("stFileUploader").filter(has_text=label).last
    uploader.locator("input[type=file]").set_input_files(path)
    expect(uploader.get_by_text(path.name)).to_be_attached()
    settle(page)


def number(text):
    return float(re.search(r"[\d.]+", text)[0])


def printed(page, path):
    """A document's text, and its pages of A4. It must need no network."""
    document = page.context.browser.new_context(offline=True).new_page()
    document.goto(path.as_uri())
    expect(document.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    kept = Path(KEPT_IN, path.name).with_suffix(".pdf") if KEPT_IN else None
    pdf = document.pdf(prefer_css_page_size=True, path=kept)
    assert re.search(rb"/MediaBox \[0 0 59[45][.\d]* 84[12]", pdf)
    return " ".join(document.inner_text("body").split()), len(re.findall(rb"/Type /Page\b", pdf))


def unpolarised(design, quantity, wavelength, angle):
    return np.mean([tmm_result(design, wavelength, angle, plane)[quantity] for plane in "sp"])


def test_a_mirror_by_miqcp(page, download):
    choose(page, "Substrate", "W")
    choose(page, "Method", "MIQCP")
    enter(page, "Layers", 4)  # which SCIP proves at once, however busy the machine is
    button(page, "Solve").click()
    expect(page.get_by_text("Proven best for these thicknesses, on the")).to_be_visible()
    look(page, "mirror")
    expect(page.get_by_test_id("stMetric").filter(has_text="bound")).to_have_count(0)
    expect(page.get_by_text("The model's wavelengths")).to_be_hidden()
    shown = number(metric(page, "Mean reflectance").inner_text())

    design, spectra = load_stack(download("Design CSV")), pd.read_csv(download("Spectra CSV"))
    true_mean = np.mean([tmm_result(design, nm)["R"] for nm in range(380, 771)])
    assert [100 * true_mean, 100 * spectra.weight @ spectra.reflectance] == pytest.approx(
        [shown, shown], abs=0.0051
    )
    assert spectra.wavelength_nm.min() < 380 and "transmittance" not in spectra
    report, _ = printed(page, download("Report"))
    assert f"{shown:.2f}%" in report and "MIQCP on" in report

    pick(page, "The solver's notes")
    expect(page.get_by_text("The model's wavelengths")).to_be_visible()
    look(page, "mirror-notes")


def type_cells(page, row, *cells):
    """One click on the row's first cell, and the keyboard from there."""
    grid = page.get_by_test_id("data-grid-canvas").first
    grid.click(position={"x": 70, "y": 50 + 34 * row}, force=True)
    for text in cells:
        settle(page)
        if text in RELATIONS:  # chosen from a list, after which the grid moves down
            page.keyboard.press("Enter")
            expect(page.get_by_role("option", name=text, exact=True)).to_be_visible()
            page.keyboard.type(text)
            for key in ("Enter", "ArrowUp"):
                settle(page)
                page.keyboard.press(key)
        elif text:
            page.keyboard.press("Enter")
            page.locator(".gdg-input").fill(text)
            settle(page)  # the grid takes the text a moment after it is typed
        page.keyboard.press("Tab")
    settle(page)


def test_a_dichroic_from_order_to_hand_over_in_twenty_clicks(page, download):
    """The order: at 45°, R ≥ 98% over 420-480 nm and T ≥ 95% over 560-700 nm."""
    pick(page, "Advanced")
    enter(page, "Time limit (s)", 4)  # or the search would go on for a minute
    pick(page, "Advanced")
    page.evaluate(COUNT_CLICKS)
    pick(page, "Specification")
    grid = page.get_by_test_id("data-grid-canvas").first
    place = grid.bounding_box()
    type_cells(page, 1, "T", "700-560")
    expect(page.get_by_text("Row 2: The band 700-560 nm")).to_be_visible()
    look(page, "dichroic-mistyped")
    assert grid.bounding_box() == place
    type_cells(page, 0, "R", "420-480", ">=", "98", "", "45")
    type_cells(page, 1, "", "560-700", "", "95", "", "45")
    button(page, "Solve").click()
    expect(button(page, "Count the back face")).to_be_visible()
    settle(page)
    expect(metric(page, "Specification")).to_have_text("Met")
    look(page, "dichroic")
    nominal = download("Design CSV")

    go(page, "Deposition")
    button(page, "Make it robust").click()
    expect(page.get_by_text("Finding designs to start from:")).to_be_visible()
    expect(button(page, "Use the robust design")).to_be_visible()
    look(page, "dichroic-robust")
    button(page, "Use the robust design").click()
    expect(page.locator(".st-key-current")).to_contain_text("then made robust")
    settle(page)
    shown_yield = metric(page, "Yield").inner_text()

    go(page, "Design")
    robust = download("Design CSV")
    page.get_by_label("Part name").click()
    page.keyboard.type("DC-45")
    expect(page.locator(".st-key-current")).to_contain_text("DC-45")
    spectra, sheet, report = map(download, ("Spectra CSV", "Data sheet", "Report"))
    assert page.evaluate("clicks") <= 20
    look(page, "dichroic-handed-over")

    design, table = load_stack(robust), pd.read_csv(spectra).set_index("wavelength_nm")
    assert nominal.name != robust.name and load_stack(nominal) != design
    design_id = robust.stem.rpartition("_")[2]
    expect(page.locator(".st-key-current")).to_contain_text(design_id)
    assert all(own.name.startswith(f"DC-45_{design_id}") for own in (spectra, sheet, report))
    assert table.transmittance[520] == pytest.approx(unpolarised(design, "T", 520, 45))
    assert set(table.angle_deg) == {45}
    rows = [
        " ".join(row.split())
        for row in page.locator("[data-testid=stTable] tbody tr").all_inner_texts()
    ]
    rows = [row.replace("\u2060", "").replace("check Pass", "Pass") for row in rows]
    lowest = (
        100 * table.reflectance.loc[420:480].min(),
        100 * table.transmittance.loc[560:700].min(),
    )
    reached = [number(row.partition("45°")[2]) for row in rows]
    assert reached == pytest.approx(lowest, abs=0.05)

    (for_customer, pages), (for_us, _) = printed(page, sheet), printed(page, report)
    assert all(row in for_customer and row in for_us for row in rows)
    assert (pages, "SiO2" in for_customer, "layer" in for_customer) == (1, False, False)
    assert all(f"{nm:.2f}" in for_us for nm in design.thicknesses_nm)
    assert f"Yield {shown_yield}" in for_us and "then made robust" in for_us

    go(page, "Inspect")
    assert download("Design CSV").name == f"DC-45_{design_id}.csv"
    button(page, "Count the back face").click()
    expect(metric(page, "Specification")).to_have_text("Not met")
    assert download("Data sheet").name != sheet.name
    look(page, "dichroic-with-its-back")


def test_a_v_coat_on_both_faces(page, download):
    pick(page, "Antireflection")
    choose(page, "Spectrum", "Single wavelength")
    enter(page, "Wavelength (nm)", 1064)
    enter(page, "Layers", 2)
    pick(page, "Light")
    choose(page, "Back face", "The same coating")
    button(page, "Solve").click()
    expect(page.locator(".st-key-current")).to_contain_text("2 layers on both faces of BK7")
    look(page, "v-coat")
    assert number(metric(page, "Mean reflectance").inner_text()) < 0.001

    design, spectra = load_stack(download("Design CSV")), pd.read_csv(download("Spectra CSV"))
    assert design.plate.both_faces and "both faces" in spectra.faces[0]
    for nm in (900, 1064, 1300):
        face = tmm_result(design, nm)["R"]
        whole = spectra.reflectance[spectra.wavelength_nm == nm].item()
        assert whole == pytest.approx(2 * face / (1 + face), abs=1e-4)
    for label in ("Data sheet", "Report"):
        assert "both faces" in printed(page, download(label))[0]
    button(page, "More").click()
    assert "both faces" in download("Zemax coating").read_text()

    go(page, "Deposition")
    choose(page, "How is it monitored?", "Level cuts")
    enter(page, "Layers per chip", 2)
    page.get_by_role("tab", name="Run sheet").click()
    expect(page.get_by_text("Plan: 2 level cuts, on 1 chip")).to_be_visible()
    settle(page)
    page.get_by_test_id("data-grid-canvas").click(position={"x": 20, "y": 86}, force=True)
    for key in (*["ArrowRight"] * 4, "Enter"):  # from step 2's number to its Fresh chip
        settle(page)
        page.keyboard.press(key)
    expect(page.get_by_text("Plan: 2 level cuts, on 2 chips")).to_be_visible()
    look(page, "v-coat-run-sheet")
    steps = pd.read_csv(download("CSV"))
    assert steps.chip.tolist() == [1, 2]
    assert steps.thickness_nm.tolist() == pytest.approx(design.thicknesses_nm[::-1])
    sheet, pages = printed(page, download("Sheet to print"))
    assert f"{100 * steps.stop_level[1]:.2f}" in sheet and "same steps again" in sheet
    assert pages <= 2
    choose(page, "How is it monitored?", "By quartz alone")  # the server remembers its coater


def write_scan(path, design):
    rows = (f"{nm},{100 * tmm_result(design, nm)['R']:.4f}" for nm in range(400, 900, 5))
    path.write_text("\n".join(["nm,%R", *rows]))
    return path


def test_two_fits(page, download, tmp_path):
    pick(page, "Antireflection")
    button(page, "Solve").click()
    expect(page.locator(".st-key-current")).to_contain_text("4 layers on BK7")
    design = load_stack(download("Design CSV"))
    made = design.with_thicknesses(design.thicknesses_nm * [1, 1.03, 1, 1.03])
    go(page, "Fit")
    upload(page, "A measured spectrum", write_scan(tmp_path / "run7.csv", made))
    expect(page.get_by_text("Ta2O5 came out 3.00%")).to_be_visible()
    look(page, "fit")
    report, _ = printed(page, download("Report"))
    assert metric(page, "Off, as designed").inner_text() in report and "run7.csv" in report
    fitted = [float(nm) for nm in re.findall(r"(?:MgF2|Ta2O5) [\d.]+ ([\d.]+) [\d.]+", report)]
    assert fitted == pytest.approx(made.thicknesses_nm, abs=0.02)

    page.get_by_role("button", name="Remove", exact=True).click()
    settle(page)
    pick(page, "One film's n, k and thickness")
    film = stack("fused-silica", (2.1, 620))
    upload(page, "A measured spectrum", write_scan(tmp_path / "film.csv", film))
    expect(metric(page, "Thickness")).to_contain_text("620.0")
    look(page, "fit-film")
    report, _ = printed(page, download("Report"))
    assert metric(page, "Thickness").inner_text() in report and "2.1000" in report


def test_an_imported_design(page, download, tmp_path):
    button(page, "Solve").click()  # the job before, whose target is not this design's
    expect(page.get_by_text("Proven best for these thicknesses.")).to_be_visible()
    rows = (f"{n + 1},{('HiN', 'SiO2')[n % 2]},{(121, 183)[n % 2]}" for n in range(15))
    theirs, nk = tmp_path / "laser-mirror.csv", tmp_path / "hin.csv"
    theirs.write_text("\n".join(["layer,material,thickness_nm", *rows, "substrate,BK7,"]))
    nk.write_text("wavelength_nm,n,k\n400,2.3,0\n2000,2.14,0")

    go(page, "Inspect")
    pick(page, "Upload a design")
    upload(page, "A design", theirs)
    upload(page, "Upload the n and k of HiN", nk)
    look(page, "import-lacks-a-material")
    button(page, "Use it as HiN").click()
    expect(page.locator(".st-key-current")).to_contain_text("Imported from laser-mirror.csv")
    look(page, "imported")
    expect(page.get_by_test_id("stMetric")).to_have_count(0)

    for label, value in (("From (nm)", 800), ("To (nm)", 1300), ("Angles (°)", 45)):
        enter(page, label, value)
    for name in ("s", "p", "Unpolarised", "Logarithmic"):
        pick(page, name)
    expect(page.get_by_text("T, p-polarised at 45°")).to_be_visible()
    look(page, "imported-s-and-p")
    spectra = pd.read_csv(download("Spectra CSV"))
    high = Material("HiN", [400, 2000], [2.3, 2.14], [0, 0])
    pair = Layer(high, 121), Layer(load_material("SiO2"), 183)
    design = Stack(load_material("BK7"), (8 * pair)[:15])
    assert (spectra.wavelength_nm.min(), spectra.wavelength_nm.max()) == (800, 1300)
    at_950 = spectra[spectra.wavelength_nm == 950]
    for plane in "sp":
        expected = tmm_result(design, 950, 45, plane)["T"]
        assert at_950[f"transmittance_45deg_{plane}"].item() == pytest.approx(expected)
    printed(page, download("Data sheet"))

    pick(page, "Overlay saved designs")
    page.get_by_role("combobox", name="Saved designs").click()
    page.get_by_role("option", name="6 layers on Mo").first.click()
    page.keyboard.press("Escape")
    expect(page.locator(".legendtext").filter(has_text="6 layers on Mo")).to_be_visible()
    look(page, "imported-overlay")
    go(page, "Saved runs")
    look(page, "saved-runs")
