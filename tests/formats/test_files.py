import csv
import io
import json
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tmm

from tests.helpers import ROOT, design_in, light, mirror, stack
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Layer,
    Material,
    Result,
    Stack,
    evaluate,
    limits,
    load_result,
    load_stack,
    save,
)
from thinfilm_core.disk import file_stem
from thinfilm_core.formats.csv_files import design_csv
from thinfilm_core.formats.project import VERSION, project_json, read_project
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.formats.store import RunStore
from thinfilm_core.formats.zemax import zemax_coating

AWKWARD = [
    '=HYPERLINK("x")', "+1", "-x", "@a", "'=quoted", "a,b;c\td", 'say "hi"', "KŞ µm 膜", "#1 film",
    "</script><img src=x onerror=alert(1)>", "two\nCOAT lines", "../../up", "NUL", "x" * 300,
]  # fmt: skip


def named(name):
    film = Material.constant(2.1, name)
    design = Stack(Material.constant(3 + 3j, f"{name}!"), [Layer(film, 57.3)])
    return Result.unsolved(design, mirror("Mo", "550", 1).around(design), "edited")


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_layer_order_survives_a_round_trip(suffix, tmp_path):
    design = stack(3.5 + 2.8j, (2.4, 57.3), (1.38, 99.6))
    save(Result.unsolved(design, mirror("Mo", "550", 2), "edited"), tmp_path / f"d.{suffix}")
    assert evaluate(load_stack(tmp_path / f"d.{suffix}"), light("550")).reflectance[
        0
    ] == pytest.approx(0.794435, abs=1e-6)


def test_csv_files_open_in_pandas_with_no_options(six_layers):
    design = pd.read_csv(io.BytesIO(design_csv(six_layers.stack)))
    assert list(design.columns) == ["layer", "material", "thickness_nm"]
    assert design.iloc[0].tolist() == ["1", "TiO2-rutile", 40]
    assert design.iloc[-1].tolist()[:2] == ["substrate", "Mo"]
    spectra = pd.read_csv(io.BytesIO(spectra_csv(six_layers)))
    assert spectra.weight @ spectra.reflectance == pytest.approx(
        six_layers.mean_reflectance, abs=1e-12
    )


@pytest.mark.parametrize("name", AWKWARD, ids=lambda name: ascii(name[:12]))
def test_users_text_stays_text_and_comes_back(name):
    result = named(name)
    data = design_csv(result.stack)
    cells = [cell for row in csv.reader(io.StringIO(data.decode("utf-8-sig"))) for cell in row]
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    known = {material.name: material for material in result.problem.materials}
    assert design_in(data, known.__getitem__) == result.stack
    assert read_project(project_json(result, name), "f") == (name, result)

    text = zemax_coating(result.stack, result.problem.light, name).decode("ascii")
    materials, layers = read_zemax(text)
    assert (len(materials), len(layers)) == (2, 2)
    assert name in [json.loads(line[2:]) for line in text.splitlines() if line.startswith('! "')]
    assert file_stem(name).upper() != "NUL"
    assert not set(file_stem(name)) & set('/\\:*?"<>|\n')


def read_zemax(text):
    materials, layers, table = {}, None, None
    for line in text.splitlines():
        words = line.split()
        if words[0] == "MATE":
            assert (len(words), layers) == (2, None)
            assert len(words[1]) <= 32
            table = materials[words[1]] = []
        elif words[0] == "COAT":
            assert (len(words), layers) == (2, None)
            layers = []
        elif words[0] != "!" and layers is None:
            table.append([float(word) for word in words])
        elif words[0] != "!":
            assert words[2] == "1"
            layers.append((words[0], float(words[1])))
    return {name: np.array(rows).T for name, rows in materials.items()}, layers


@pytest.mark.parametrize(("substrate", "glass"), [("Mo", None), (1.52, 1.52)])
def test_a_zemax_file_read_back_independently_gives_the_same_reflectance(substrate, glass):
    design = stack(substrate, ("TiO2-film", 57.3), ("MgF2", 99.6), ("W", 4), ("MgF2", 20))
    materials, layers = read_zemax(zemax_coating(design, light("broad"), "m").decode())
    assert len(layers) == (4 if glass else 5)
    assert all((np.diff(um) > 0).all() and (k <= 0).all() for um, _, k in materials.values())
    for nm in (300, 333, 550, 1234, 3000):
        index = [
            np.interp(nm / 1000, materials[m][0], materials[m][1] - 1j * materials[m][2])
            for m, _ in layers
        ]
        thickness = [np.inf, *(um for _, um in layers[:4]), np.inf]
        theirs = tmm.coh_tmm(
            "s", [1, *index, *([glass] if glass else [])], thickness, 0, nm / 1000
        )["R"]
        assert theirs == pytest.approx(evaluate(design, light(str(nm))).reflectance[0], abs=2e-5)


@pytest.mark.parametrize(
    ("medium", "behind", "first"), [(1.52, "air", "MGF2"), (1.52, 1.7, "TA2O5")]
)
def test_zemax_lists_a_coating_inside_glass_from_the_air_side(medium, behind, first):
    design = stack(behind, ("Ta2O5", 12), ("MgF2", 120))
    text = zemax_coating(design, light("550", medium=medium), "m").decode()
    assert read_zemax(text)[1][0][0] == first
    assert "append" not in text.lower()


def test_a_project_larger_than_any_table_opens_again(tmp_path, monkeypatch):
    rows = np.linspace(300, 900, 400_000)
    film = Material("fine", rows, 2 + np.sin(rows) / 7, (1 + np.cos(rows)) / 700)
    design = Stack(Material.constant(3), [Layer(film, 50)])
    result = Result.unsolved(design, mirror("Mo", "550", 1).around(design), "edited")
    save(result, tmp_path / "big.json")
    assert (tmp_path / "big.json").stat().st_size > limits.FILE_BYTES
    store = RunStore.of()
    assert load_result(tmp_path / "big.json") == store.open(store.save(result, "big"))[1] == result
    assert load_stack(tmp_path / "big.json") == design
    monkeypatch.setattr(limits, "PROJECT_BYTES", 10**6)
    with pytest.raises(InputError, match="could not be opened again"):
        save(result, tmp_path / "bigger.json")


def test_a_project_file_holds_a_result_whole(six_layers, tmp_path):
    save(six_layers, tmp_path / "run.json")
    assert load_result(tmp_path / "run.json") == six_layers


def test_every_format_version_has_a_sample_that_still_opens():
    for version in range(1, VERSION + 1):
        name, result = read_project(
            (ROOT / f"tests/samples/project-v{version}.json").read_bytes(), "f"
        )
        assert (name, result.status, result.settings.seed) == ("Sample Ş", "optimal", 7)
        assert result.spectra.score == pytest.approx(0.6616560888, abs=1e-9)
        assert [layer.material.name for layer in result.stack.layers] == [
            "my film",
            "1.38",
            "my film",
        ]
        assert (result.problem.light.spectrum.name, len(result.runners_up)) == ("lamp", 1)
        coater = CoaterErrors(random_nm=2, systematic_nm=0.25) if version >= 5 else None
        assert (result.problem.coater, result.problem.for_yield) == (coater, False)


def test_a_project_file_holds_a_design_for_yield():
    result = read_project((ROOT / "tests/samples/project-v5-yield.json").read_bytes(), "f").result
    problem = result.problem
    assert (problem.for_yield, problem.enough_yield, problem.coater.random_nm) == (True, 0.9, 2)
    assert "for yield" in result.verdict
    assert read_project(project_json(result, "x"), "f").result == result


def test_a_project_file_holds_a_specification_and_a_whole_part():
    result = read_project(
        (ROOT / "tests/samples/project-v2-specified.json").read_bytes(), "f"
    ).result
    problem = result.problem
    assert [target.goal for target in problem.specification.targets] == ["aim", ">=", "="]
    assert (problem.up_to, len(problem.outer), problem.max_thickness_nm) == (True, 1, 900)
    assert (problem.plate.thickness_mm, len(problem.plate.back), problem.light.cone_deg) == (
        2,
        1,
        3,
    )
    assert (result.method, result.meets_spec, bool(result.smaller)) == ("search", True, True)
    assert read_project(project_json(result, "x"), "f").result == result


def test_an_older_proof_for_the_fewest_layers_keeps_only_what_it_showed():
    saved = (ROOT / "tests/samples/project-v2-fewest.json").read_bytes()
    result = read_project(saved, "f").result
    assert (result.status, result.impossible, len(result.stack.layers)) == ("feasible", True, 2)
    assert result.verdict.endswith("is the closest found.")
    assert result.bound > 1 - 1.03  # one layer has a worst use below that
    assert read_project(project_json(result, "x"), "f").result == result
    newer = saved.replace(b'"version": 2', b'"version": 3')
    assert read_project(newer, "f").result.status == "optimal"


def test_an_altered_design_loses_its_proof(six_layers):
    document = json.loads(project_json(six_layers, "x"))
    document["design"]["layers"][0]["thickness_nm"] += 10
    result = read_project(json.dumps(document).encode(), "f").result
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective < six_layers.objective


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data[:500], "damaged"),
        (
            lambda data: data.replace(b'"version": %d' % VERSION, b'"version": 99'),
            "version 99.*Upgrade",
        ),
        (lambda data: b"{}", "not a thinfilm project"),
        (lambda data: b"[" * 100_000, "damaged"),
    ],
)
def test_a_damaged_or_newer_run_harms_no_other(change, words, six_layers):
    store = RunStore.of()
    good, bad = store.save(six_layers, "good"), store.save(six_layers, "bad")
    path = store.folder / f"{bad}.json"
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=words):
        store.open(bad)
    assert {run_id: bool(store.describe(run_id).damage) for run_id in store.ids()} == {
        good: False,
        bad: True,
    }


def test_runs_are_renamed_deleted_and_kept_apart(six_layers, data_dir):
    store = RunStore.of()
    run_id = store.save(six_layers, "first")
    assert store.describe(run_id).name == "first"
    store.rename(run_id, "../second")
    assert RunStore.of().open(run_id) == ("../second", six_layers)
    assert store.describe(run_id).name == "../second"
    assert RunStore.of("someone").ids() == []
    with pytest.raises(InputError):
        RunStore.of("someone").open(f"../../runs/{run_id}")
    store.delete(run_id)
    assert not list(data_dir.rglob("*.*"))


def test_a_full_disk_leaves_the_old_file_whole(six_layers, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    save(six_layers, tmp_path / "run.json")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(replace(six_layers, seconds=1.0), tmp_path / "run.json")
    assert load_result(tmp_path / "run.json") == six_layers
    assert [path.name for path in tmp_path.iterdir()] == ["run.json"]


def test_saving_warns_of_a_material_that_its_name_would_not_bring_back(six_layers, tmp_path):
    mine = Stack(Material.constant(3, "Mo"), six_layers.stack.layers)
    with pytest.warns(UserWarning, match="'Mo' does not name"):
        save(replace(six_layers, stack=mine), tmp_path / "d.csv")


def test_a_project_keeps_its_rows_sources_and_sides(tmp_path):
    result = load_result(ROOT / "tests/samples/project-v7-colour.json")
    rows = [(t.quantity, t.source and t.source.name, t.side) for t in result.problem.wanted.targets]
    assert rows == [("R.a*", "A", "back"), ("R.retardance", None, "front"), ("T", "lamp", "front")]
    assert (result.score, result.notes) == (pytest.approx(0.3102294207544), ())
    save(result, tmp_path / "again.json")
    assert load_result(tmp_path / "again.json") == result
