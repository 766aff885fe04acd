import csv
import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import HEADINGS, button, choose, enter, metric, server, settle, visit
from tests.helpers import mirror, stack, tmm_result, wait_until
from thinfilm_core import save, solve
from thinfilm_core.formats.store import RunStore


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def address(folder):
    """For the tests that need no cold server. Only one of them saves runs."""
    with server(folder) as address:
        yield address


def test_a_newcomers_whole_path(browser, tmp_path):
    with server(tmp_path) as address:
        page = visit(browser, f"{address}/materials")  # a deep link to a cold server
        expect(page.get_by_text("Sopra S.A.")).to_be_visible()
        page.get_by_role("link", name="Design").click()
        expect(page.get_by_text("Uncoated: mean 57.03%")).to_be_visible()
        button(page, "Solve").click()
        expect(page.get_by_text("Proven best for these thicknesses.")).to_be_visible()
        settle(page)  # the live chart stays beside the final one until the redraw ends
        expect(page.get_by_text("Coated, 6 layers: mean 94.07%")).to_be_visible()

        enter(page, "Layers", 24)
        choose(page, "Method", "Search")
        page.get_by_text("Advanced").click()
        enter(page, "Time limit (s)", 900)
        button(page, "Solve").click()
        expect(page.get_by_text("Coated, 24 layers").first).to_be_visible()
        expect(metric(page, "Time")).not_to_have_text(metric(page, "Time").inner_text())

        choose(page, "Substrate", "Nb")
        page.get_by_role("link", name="Methods").click()
        expect(page.get_by_text("A solve is under way")).to_be_visible()
        page.reload()
        page.get_by_role("link", name="Design").click()
        expect(page.get_by_text("Solving for 24 layers on Mo")).to_be_visible()
        button(page, "Stop").click()
        expect(page.get_by_text("Stopped; this is the best so far")).to_be_visible()
        settle(page)
        shown = metric(page, "Mean reflectance").inner_text()

        page.reload()
        expect(metric(page, "Mean reflectance")).to_have_text(shown)
        with page.expect_download() as download:
            button(page, "Design CSV").click()
        *layers, substrate = csv.DictReader(download.value.path().read_text().splitlines())
        design = stack(
            substrate["material"],
            *((row["material"], float(row["thickness_nm"])) for row in layers),
        )
        mean = np.mean([tmm_result(design, wavelength)["R"] for wavelength in range(380, 771)])
        assert len(layers) == 24
        assert 100 * mean == pytest.approx(float(shown.rstrip("%")), abs=0.0051)
        with page.expect_download() as download:
            button(page, "Spectra CSV").click()
        rows = list(
            csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
        )
        in_band = sum(float(row["weight"]) * float(row["reflectance"]) for row in rows)
        assert in_band == pytest.approx(mean, abs=1e-9)


def test_three_visitors_of_a_shared_server_each_get_their_own_result(browser, tmp_path):
    with server(tmp_path, "--shared") as address:
        pages = [visit(browser, address) for _ in range(3)]  # one more than it solves at once
        for layers, page in enumerate(pages, start=1):
            enter(page, "Layers", layers)
        for page in pages:
            button(page, "Solve").click()
        for layers, page in enumerate(pages, start=1):
            expect(page.locator(".st-key-current")).to_contain_text(f"{layers} layer")
        for layers, page in enumerate(pages, start=1):
            expect(metric(page, "Mean reflectance")).to_have_text(
                f"{solve(mirror('Mo', 'visible', layers)).objective:.2%}"
            )

        first, second = pages[:2]
        (cookie,) = (c for c in first.context.cookies() if c["name"] == "thinfilm_visitor")
        first.context.add_cookies([cookie | {"expires": time.time() + 3600}])
        first.reload()
        expect(first.locator(".st-key-current")).to_contain_text("1 layer on")
        wait_until(
            lambda: any(
                c["value"] == cookie["value"] and c["expires"] > time.time() + 300 * 86400
                for c in first.context.cookies()
            )
        )
        second.goto(first.url)
        expect(second.get_by_text("is not available")).to_be_visible()
        second.get_by_role("link", name="Saved runs").click()
        expect(second.get_by_text(re.compile(r"\d layers? on Mo"))).to_have_text(
            [re.compile("2 layers on Mo")]
        )


def test_no_page_asks_anything_of_another_host(browser, address):
    # A headless browser does not fetch the tab's icon, so every address given for it is noted.
    note_icons = """new MutationObserver(() => document.querySelectorAll("link[rel*=icon]")
        .forEach(link => console.log("icon " + link.href)))
        .observe(document, {subtree: true, attributes: true, attributeFilter: ["href"]})"""
    page, asked = visit(browser, "about:blank"), set()
    page.add_init_script(note_icons)
    page.on("request", lambda request: asked.add(request.url))
    page.on("console", lambda m: m.text.startswith("icon ") and asked.add(m.text[5:]))
    page.goto(f"{address}/materials")
    for link, heading in HEADINGS.items():
        page.get_by_role("link", name=link).first.click()
        expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
        settle(page)
    assert any(url.startswith("data:image/svg") for url in asked)
    assert [url for url in asked if not url.startswith((address, "data:", "blob:"))] == []


def test_the_report_draws_its_charts_offline(browser, six_layers, tmp_path):
    save(six_layers, tmp_path / "report.html")
    page = browser.new_context(offline=True).new_page()
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.get_by_text("Coated, 6 layers: mean 94.07%")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(4)


def test_deleting_a_run_does_not_put_the_next_under_the_pointer(
    browser, six_layers, folder, address
):
    store = RunStore(folder / "data" / "runs")
    for name in ("One", "Two"):
        store.save(six_layers, name)
    page = visit(browser, f"{address}/runs")
    button(page, "Edit").click()
    button(page, "Delete for good").click()
    expect(page.get_by_role("checkbox")).to_have_count(1)
    expect(page.get_by_role("button", name="Delete for good")).to_have_count(0)
    assert len(store.ids()) == 1


def test_a_thickness_typed_with_a_comma_is_taken_and_survives_a_reload(browser, address):
    page = visit(browser, f"{address}/inspect")
    first_thickness = page.get_by_test_id("glide-cell-3-0")
    grid = page.get_by_test_id("data-grid-canvas")
    settle(page)
    grid.dblclick(position={"x": grid.bounding_box()["width"] * 0.5, "y": 52}, force=True)
    page.locator(".gdg-input").fill("95,5")
    settle(page)  # the grid takes the text a moment after it is typed
    page.keyboard.press("Enter")
    expect(page.get_by_text("Not saved yet")).to_be_visible()
    for _ in range(2):
        settle(page)
        page.reload()
        expect(first_thickness).to_have_text("95.50")
