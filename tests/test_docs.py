"""The manual's examples run, and its links and lists are true."""

import re
import shlex

import pytest

from tests.helpers import ROOT
from thinfilm_core import load_design, load_specification, load_stack
from thinfilm_core.cli.main import main
from thinfilm_core.materials.library import EVERYDAY_FILMS, EVERYDAY_SUBSTRATES

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}


def blocks(language):
    found = {
        path.name: re.findall(rf"(?s)```{language}\n(.*?)```", text) for path, text in PAGES.items()
    }
    return [pytest.param("".join(texts), id=name) for name, texts in found.items() if texts]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_pass_their_own_assertions(code):
    assert "assert " in code
    exec(code, {})


@pytest.mark.parametrize("lines", blocks("console"))
def test_command_examples(lines):
    for line in lines.splitlines():
        assert main(shlex.split(line.removeprefix("$ thinfilm "))) == 0, line


def test_the_table_examples(tmp_path):
    wanted, more, design, part = re.findall(r"(?s)```csv\n(.*?)```", PAGES[ROOT / "docs/files.md"])
    (tmp_path / "s.csv").write_text(wanted)
    (tmp_path / "d.csv").write_text(design)
    assert [t.value for t in load_specification("s.csv").targets] == [1, 0.95, 0.5, 4, -30]
    (tmp_path / "s.csv").write_text(more)
    assert [t.value for t in load_specification("s.csv").targets] == [0.7, 0.4, -2, 90]
    assert load_stack("d.csv").thicknesses_nm.tolist() == [40, 100]
    (tmp_path / "p.csv").write_text(part)
    whole = load_design("p.csv")
    assert (whole.medium.name, whole.stack.plate.back[0].thickness_nm) == ("1.33", 100)


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text):
            linked = (path.parent / target).resolve()
            assert linked.exists(), f"{path.name}: {target}"
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(linked, ""))
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert not anchor or anchor in anchors, f"{path.name}: {anchor}"


def test_the_everyday_materials_are_listed_with_their_pages():
    for name, page in (EVERYDAY_SUBSTRATES | EVERYDAY_FILMS).items():
        assert f"| `{name}` | `{page}` |" in PAGES[ROOT / "docs/files.md"]
