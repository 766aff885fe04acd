"""A real server and a real browser."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import ROOT, wait_until

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
HEADINGS = {
    "Inspect": "Inspect and edit",
    "Deposition": "Will it survive the coater?",
    "Fit": "What came out of the coater?",
    "Layer count": "How many layers do I need?",
    "Saved runs": "Saved runs",
    "Materials": "Materials",
    "Methods": "How it works",
    "Design": "Design a coating",
}
expect.set_options(timeout=120_000)


@contextmanager
def chromium():
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS.split())


@contextmanager
def server(folder, *options, command=None, environment=None):
    """Start a cold dashboard in `folder`, and give its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = environment or os.environ | {
        "PYTHONPATH": str(ROOT),
        "THINFILM_DATA_DIR": str(folder / "data"),
    }
    command = [*(command or [sys.executable, "-m", "thinfilm_core"]), "app", *options]
    process = subprocess.Popen(
        [*command, "--server.port", str(port), "--server.headless", "true"],
        cwd=folder,
        env=environment,
    )

    def listening():
        assert process.poll() is None, "the server exited"
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_until(listening)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def visit(browser, address):
    page = browser.new_context(viewport={"width": 1366, "height": 900}).new_page()
    page.set_default_timeout(120_000)
    page.goto(address)
    return page


def settle(page):
    page.wait_for_timeout(300)
    page.wait_for_selector("[data-testid=stApp][data-test-script-state=notRunning]")


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label, exact=True)
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option).first.click()
    settle(page)


def enter(page, label, value):
    page.get_by_label(label, exact=True).fill(str(value))
    page.keyboard.press("Enter")
    settle(page)


def button(page, name):
    return page.get_by_role("button", name=name).first


def metric(page, label):
    return (
        page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue").first
    )
