"""Users' text in our CSV files: never a formula, and always the same when it is read again."""

import csv
import io
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.helpers import design_in, mirror
from thinfilm_core import Band, Layer, Material, Result, Specification, Stack, Target
from thinfilm_core.formats.csv_files import design_csv, guarded, unguarded
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.formats.sweep_table import SweepTable, sweep_csv
from thinfilm_core.formats.tables.reader import is_number, read_table

PIECES = [
    *";\t\r\n\0\x1a\x85\ufeff\ud800,\"' =+-@＝%#|15", "cmd()", "Âµ", "Ã…", "'encoded:", "%3B",
    "substrate", "material", "inf", "air", "Total", "::",
]  # fmt: skip
texts = st.lists(st.sampled_from(PIECES) | st.characters(), min_size=1, max_size=6).map("".join)
# A name such as 1,5 is an index with a decimal comma.
names = texts.filter(lambda text: text.strip() and not is_number(text))


def formulas(data):
    """The cells that any way of splitting, with or without regard to quotes, would run."""
    text, cells = data.decode("utf-8-sig"), []
    for mark in ",;\t":
        cells += [c for row in csv.reader(io.StringIO(text), delimiter=mark) for c in row]
    cells += [cell.strip('" ') for cell in re.split(r"[;\t\r\n]", text)]
    harmless = r"=|-[\d.e+-]+"
    return [c for c in cells if re.match(r"\s*[=+\-@＝]", c) and not re.fullmatch(harmless, c)]


def coated(film, substrate):
    layers = [Layer(Material.constant(2.1, film), 57.3)] * 2
    return Stack(Material.constant(3 + 3j, substrate), layers)


@given(texts)
def test_any_text_comes_back_from_its_cell(text):
    assert unguarded(guarded(text).strip()) == text


@settings(max_examples=150)
@given(names, names)
@example("x;=cmd()", "a\rb\0c")
@example("a,=1", "x\t+1\n-2")
def test_a_design_with_any_names(film, substrate):
    design = coated(film, substrate)
    data = design_csv(design)
    assert not formulas(data)
    assert not formulas(design_csv(design, {design.substrate.name: film}))
    read = design_in(data, lambda name: Material.constant(2, name))
    assert [m.name for m in (*read.films, read.substrate)] == [
        m.name for m in (*design.films, design.substrate)
    ]


@settings(max_examples=30)
@given(names, names)
@example("x;=cmd()", "=")
@example("1 2 3 4 5 6 7 8 9", "a\0\rb")
def test_a_sweep_with_any_names(tmp_path_factory, film, substrate):
    design, path = coated(film, substrate), tmp_path_factory.mktemp("sweep") / "s.csv"
    result = Result.unsolved(design, mirror("Mo", "550", 1).around(design), "edited")
    other = Result.unsolved(design, mirror("Mo", "600", 1).around(design), "edited")
    path.write_bytes(sweep_csv([result]))
    table = SweepTable(path, result.method)
    assert table.point(result.problem).score == pytest.approx(result.score)
    table.add(other)
    assert path.read_bytes() == sweep_csv([result, other])
    assert not formulas(path.read_bytes())
    row = read_table(path.read_bytes(), heading="substrate").rows[1]
    assert unguarded(row.cell(0)) == design.substrate.name


wavelengths = st.lists(st.integers(1, 30_000).map(lambda i: i / 2 + 1), min_size=1, max_size=3)
targets = st.builds(
    Target,
    st.sampled_from(["GD", "GDD"]),
    wavelengths.map(lambda nm: Band(tuple(nm))) | st.just(Band.between(400, 700.5)),
    st.sampled_from(["aim", "="]),
    st.integers(-(10**6), 10**6).map(lambda i: i / 8),
    st.sampled_from([0.5, 30]),
    st.none() | st.lists(st.integers(0, 178).map(lambda i: i / 2), min_size=1, max_size=4),
    st.sampled_from([None, "s", "p", "unpolarized"]),
)


@settings(max_examples=60)
@given(st.lists(targets, min_size=1, max_size=3))
def test_a_specification_with_any_rows(rows):
    data = specification_csv(Specification(rows))
    assert not formulas(data)
    assert read_targets(data, "f") == tuple(rows)


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        ("'=x", "=x"),
        ("''=x", "'=x"),
        ("x;=cmd()", "x;=cmd()"),
        ("x;'=y", "x;'=y"),
        ("50%3B", "50%3B"),
        ("'encoded:a%20b", "'encoded:a%20b"),
        ("a\tb\nc", "a\tb\nc"),
    ],
)
def test_tables_of_earlier_releases_read_as_they_did(cell, name):
    data = f'layer,material,thickness_nm\r\n1,"{cell}",10\r\nsubstrate,1.5,\r\n'.encode()
    assert design_in(data, lambda own: Material.constant(2, own)).films[0].name == name
