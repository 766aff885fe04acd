"""A design says where it came from, and has an ID of its own."""

from dataclasses import replace

from tests.helpers import design_in, mirror, stack
from thinfilm_core import CoaterErrors, Material, Plate, Stack, load_result, make_robust, save
from thinfilm_core.formats.csv_files import design_csv
from thinfilm_core.formats.store import RunStore
from thinfilm_core.provenance import (
    changed,
    describe_origin,
    design_id,
    rejudged,
    runner_up,
    stem_for,
)

PAIR = stack("BK7", ("MgF2", 100 / 3), ("Ta2O5", 20))


def test_any_difference_gives_another_file_name_however_long_the_name():
    designs = [
        PAIR,
        PAIR.with_thicknesses([100 / 3, 20.001]),
        replace(PAIR, layers=PAIR.layers[::-1]),
        replace(PAIR, substrate=Material.constant(1.5, "BK7")),
        replace(PAIR, plate=Plate(1, both_faces=True)),
        replace(PAIR, plate=Plate(1, PAIR.layers[1:])),
        Stack(PAIR.substrate, PAIR.layers[:1], Plate(1, PAIR.layers[1:])),
    ]
    assert len({stem_for("x" * 300, design) for design in designs}) == len(designs)
    assert design_id(design_in(design_csv(PAIR))) == design_id(PAIR)
    assert design_id(replace(PAIR, plate=Plate(1))) == design_id(PAIR)  # the same recipe


def test_each_step_is_told_once_and_survives_the_project_file(six_layers, tmp_path):
    robust = make_robust(six_layers, CoaterErrors(random_nm=4))
    edited = changed(changed(robust, stack("Mo", ("MgF2", 90))), stack("Mo", ("MgF2", 80)))
    assert describe_origin(edited).endswith("(Exact), then made robust, then edited.")
    for result in (edited, replace(edited, has_target=False)):
        save(result, tmp_path / "run.json")
        assert load_result(tmp_path / "run.json") == result


def test_a_long_history_keeps_its_ends(six_layers):
    result = six_layers
    for number in range(20):
        result = changed(result, result.stack, f"step {number}")
    assert result.provenance[0].startswith("solved")
    assert result.provenance[1:] == ("changed further", *(f"step {n}" for n in range(16, 20)))


def test_no_proof_outlasts_another_target_or_goes_to_a_runner_up(six_layers):
    for result in (rejudged(six_layers, mirror("W", "550", 2)), runner_up(six_layers, 1)):
        assert (result.status, result.bound, result.stack.substrate.name) == (
            "feasible",
            None,
            "Mo",
        )
        assert describe_origin(result).startswith("Solved in")


def test_saved_runs_of_one_name_differ_in_their_method_and_id(six_layers):
    store = RunStore.of()
    best, second = (
        store.describe(store.save(result, "Mirror")).summary
        for result in (six_layers, runner_up(six_layers, 1))
    )
    assert f"proven best · Exact · ID {design_id(six_layers.stack)}" in best
    assert f"not proven · Runner-up · ID {design_id(six_layers.runners_up[0])}" in second
