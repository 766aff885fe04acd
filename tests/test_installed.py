"""The product as it is installed. Building and installing needs a package index, so CI opts in."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser import HEADINGS, button, chromium, server, settle, visit
from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("THINFILM_TEST_INSTALL"),
    reason="set THINFILM_TEST_INSTALL=1 to build and install the wheel",
)

COMPILING_MS = 900_000  # only against a hang: with nothing lent, a busy machine takes minutes
NOT_LENT = "transfer.", "lane_check."  # a kernel of the server's, and one of its worker's


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("installed")
    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", home, ROOT)
    run(sys.executable, "-m", "venv", home / "venv")
    run(home / "venv/bin/pip", "install", "-q", "--no-compile", *home.glob("*.whl"))
    return home


def environment(home):
    kept = {
        key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "NUMBA"))
    }
    return kept | {"XDG_CACHE_HOME": str(home / "cache"), "THINFILM_DATA_DIR": str(home / "data")}


def test_the_wheel_installs_one_package(home):
    with zipfile.ZipFile(*home.glob("*.whl")) as wheel:
        names = wheel.namelist()
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"thinfilm_core"}
    assert not [name for name in names if "__pycache__" in name]


def lend_compiled_kernels(package, cache):
    """From the checkout to where numba keeps a user's own, since compiling all takes minutes."""
    for file in (ROOT / "thinfilm_core").rglob("__pycache__/*.nb[ic]"):
        if not file.name.startswith(NOT_LENT):
            folder = package / file.parent.parent.relative_to(ROOT / "thinfilm_core")
            kept = cache / "numba" / f"{folder.name}_{hashlib.sha1(bytes(folder)).hexdigest()}"
            kept.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, kept)


def test_a_read_only_installation_serves_every_page_and_solves(home):
    (package,) = home.glob("venv/lib/*/site-packages/thinfilm_core")
    lend_compiled_kernels(package, home / "cache")
    # Permissions do not bind root, but a file in the place of each cache folder does.
    for marker in list(package.rglob("__init__.py")):
        shutil.rmtree(marker.with_name("__pycache__"), ignore_errors=True)
        marker.with_name("__pycache__").touch()
    command = home / "venv/bin/thinfilm"
    with (
        chromium() as browser,
        server(home, command=[command], environment=environment(home)) as address,
    ):
        page = visit(browser, address)
        expect(button(page, "Solve")).to_have_css("background-color", "rgb(15, 116, 181)")
        button(page, "Solve").click()
        expect(page.get_by_text("Proven best")).to_be_visible(timeout=COMPILING_MS)
        for link, heading in HEADINGS.items():
            page.get_by_role("link", name=link).first.click()
            expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
            settle(page)
            expect(page.get_by_test_id("stException")).to_have_count(0)
    assert all(list(home.glob(f"cache/**/{name}*.nbi")) for name in NOT_LENT)
    flags = [
        "design",
        "--substrate",
        "Mo",
        "--layers",
        "6",
        "--spectrum",
        "visible",
        "--output",
        "r.html",
        "--json",
    ]
    assert json.loads(run(command, *flags, cwd=home, env=environment(home)))["status"] == "optimal"


def test_it_installs_from_a_git_url_and_runs_with_no_cache_at_all(home):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    run(
        home / "venv/bin/pip",
        "install",
        "-q",
        "--no-deps",
        "--force-reinstall",
        "--no-compile",
        f"git+{ROOT.as_uri()}",
    )
    for marker in home.glob("venv/lib/*/site-packages/thinfilm_core/**/__init__.py"):
        marker.with_name("__pycache__").touch()
    nowhere = environment(home) | {"XDG_CACHE_HOME": os.devnull}
    flags = [
        "design",
        "--substrate",
        "Mo",
        "--layers-per-block",
        "2",
        "--spectrum",
        "broad",
        "--json",
    ]
    answer = json.loads(run(home / "venv/bin/thinfilm", *flags, cwd=home, env=nowhere))
    assert answer["mean_reflectance"] == pytest.approx(0.9425, abs=1e-4)
