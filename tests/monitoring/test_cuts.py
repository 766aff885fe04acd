"""The optical cuts, against known answers and against a monitor that takes time steps."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.time_stepped import Errors, Machine
from thinfilm_core import (
    Band,
    CoaterErrors,
    InputError,
    Layer,
    Light,
    Material,
    Monitor,
    Plan,
    Plate,
    Stack,
    Step,
    evaluate,
    load_material,
    stack_from_formula,
)
from thinfilm_core.monitoring.cuts import MISCOUNTED, NEVER_TRIGGERS
from thinfilm_core.monitoring.deposition import RunErrors
from thinfilm_core.monitoring.runs import Process, follow

H, L, GLASS = (Material.constant(n) for n in (2.35, 1.46, 1.52))
NO_ERRORS = CoaterErrors()
PERFECT = Monitor(noise_percent=0, gain_percent=0, wavelength_error_nm=0, bandwidth_nm=0, cut_nm=0)
CAVITY = stack_from_formula("HLHLH 2L HLHLH", {"H": H, "L": L}, 1000, GLASS)


def film(quarter_waves):
    return Stack(GLASS, (Layer(H, quarter_waves * 250 / 2.35),))


def process(stack, steps, monitor=PERFECT, errors=NO_ERRORS):
    steps = [steps] * len(stack.layers) if isinstance(steps, Step) else steps
    return Process(stack, errors, monitor, Plan(steps))


def one_run(made, *, gain=1.0, noise=0.0, cut_nm=0.0, one_face=False):
    """Each step's error in nm, or why the run was lost there."""
    programme = made.programme
    aimed = programme.setup.aimed_nm
    if one_face:  # as the known answers are: the chip's back reflects nothing
        programme.lines.leaving[:], programme.lines.returning[:] = 1, 0
        light = Light((Band((1000.0,)),))
        programme.sheet.stop_level[-1] = evaluate(made.stack, light).transmittance[0]
    errors = RunErrors(
        np.zeros((1, len(made.stack.films) + 1)),
        np.array([gain]),
        np.zeros(1),
        np.full((1, len(aimed), 3), noise),
        np.zeros((1, len(aimed))) + cut_nm,
    )
    out = follow(programme, errors, aimed[None])[0]
    return np.where(out < 0, out, out - aimed)


def peak_nm(thicknesses_nm):
    grid = np.arange(975, 1025, 0.05)
    light = Light((Band(tuple(grid)),))
    inverse = 1 / evaluate(CAVITY.with_thicknesses(thicknesses_nm), light).transmittance
    a, b, c = inverse[inverse.argmin() - 1 :][:3]
    return grid[inverse.argmin()] + 0.05 * (a - c) / (2 * (a - 2 * b + c))


def test_the_known_answers_of_a_level_cut():
    eighth = process(film(0.5), Step("level", 1000))
    # A reading that is 0.001 too low is a level that is 0.001 too high.
    assert one_run(eighth, noise=-0.001, one_face=True)[0] == pytest.approx(-0.2485, abs=1e-4)
    assert one_run(eighth, gain=1.01, one_face=True)[0] == pytest.approx(1.9748, abs=1e-4)


@pytest.mark.parametrize("noise", [0.001, -0.001])
def test_noise_makes_a_turning_cut_late(noise):
    quarter = process(film(1), Step("turning", 1000))
    assert one_run(quarter, noise=noise, one_face=True)[0] == pytest.approx(4.81, abs=0.005)


def test_turning_cuts_make_up_for_an_error_in_the_spacer():
    spacer = 5.0 * (np.arange(11) == 5)
    errors = one_run(process(CAVITY, Step("turning", 1000)), cut_nm=spacer, one_face=True)
    assert errors[5:7] == pytest.approx([5, -5.023], abs=1e-3)
    assert peak_nm(CAVITY.thicknesses_nm + errors[::-1]) == pytest.approx(999.986, abs=2e-3)
    assert peak_nm(CAVITY.thicknesses_nm + spacer) == pytest.approx(1006.018, abs=2e-3)


def test_turning_cuts_hold_the_peak():
    monitored = process(CAVITY, Step("turning", 1000), replace(PERFECT, cut_nm=2)).runs(500, 0)
    by_quartz = Process(CAVITY, CoaterErrors(random_nm=2)).runs(500, 0)
    assert monitored.is_finished.all()
    assert np.std([*map(peak_nm, monitored.made_nm)]) == pytest.approx(0.32, rel=0.15)
    assert np.std([*map(peak_nm, by_quartz.made_nm)]) == pytest.approx(4.47, rel=0.1)


@pytest.mark.parametrize("quarter_waves", [0.5, 1.5, 2.5])
def test_gain_cancels_in_a_swing_cut_and_not_in_a_level_cut(quarter_waves):
    stack = film(quarter_waves)
    assert abs(one_run(process(stack, Step("swing", 1000)), gain=1.02)[0]) < 1e-4
    assert abs(one_run(process(stack, Step("level", 1000)), gain=1.02)[0]) > 3


def test_the_monitor_does_not_know_the_true_index():
    """A turning cut then keeps the optical thickness, and so misses the physical one."""
    made = process(film(1), Step("turning", 1000), errors=CoaterErrors(index_percent=2))
    runs = made.runs(20, 0)
    assert runs.made_nm[:, 0] * (1 + runs.n_errors[:, 0]) == pytest.approx(250 / 2.35, abs=1e-3)
    assert runs.made_nm.std() > 1


@pytest.mark.parametrize("quarter_waves", [0.98, 1.02])
def test_a_level_that_is_never_reached_loses_the_run(quarter_waves):
    near_the_minimum = process(film(quarter_waves), Step("level", 1000))
    assert one_run(near_the_minimum, gain=1.01)[0] == NEVER_TRIGGERS
    assert abs(one_run(near_the_minimum, gain=0.99)[0]) > 5


def test_a_turning_point_that_an_earlier_error_has_used_up_loses_the_run():
    stack = Stack(GLASS, (Layer(H, 60.0), Layer(H, 96.0)))  # the minimum is at 106 nm in all
    made = process(stack, Step("level", 1000))
    assert made.programme.shown[1].turning_points == 1
    assert one_run(made, cut_nm=np.array([5.0, 0]))[1] == pytest.approx(-5, abs=1e-3)
    assert one_run(made, cut_nm=np.array([15.0, 0]))[1] == MISCOUNTED


def test_a_lost_run_names_its_layer_and_has_nothing_beyond_it():
    stack = Stack(GLASS, (Layer(L, 50.0), *film(1).layers, Layer(GLASS, 30.0)))
    steps = Step(), Step("level", 1000), Step()
    runs = process(stack, steps, replace(PERFECT, gain_percent=1)).runs(400, 0)
    assert 0.4 < runs.is_finished.mean() < 0.6
    assert set(runs.lost_at[~runs.is_finished]) == {1}
    assert np.isnan(runs.made_nm[~runs.is_finished, :2]).all()
    assert np.isfinite(runs.made_nm[:, 2]).all()
    assert np.isfinite(runs.made_nm[runs.is_finished]).all()


def test_a_fresh_chip_hides_the_errors_before_it():
    stack = Stack(GLASS, (Layer(H, 40.0), Layer(H, 30.0)))
    late = np.array([4.0, 0])
    same, fresh = ([Step("level", 1000), Step("level", 1000, chip)] for chip in (1, 2))
    assert one_run(process(stack, same), cut_nm=late)[1] == pytest.approx(-4, abs=1e-3)
    assert one_run(process(stack, fresh), cut_nm=late)[1] == pytest.approx(0, abs=1e-3)


def mixed_stack(substrate, absorbing):
    high = load_material("Nb2O5")
    middle = Material.constant(2.0 + 0.15j) if absorbing else high
    low, thicknesses = load_material("SiO2"), (92, 41, 150, 77, 118, 63)
    layers = zip((low, high, low, middle, low, high), thicknesses, strict=True)
    return Stack(load_material(substrate), tuple(Layer(*own) for own in layers))


@pytest.mark.parametrize(("substrate", "absorbing"), [("BK7", False), ("BK7", True), ("Mo", True)])
def test_the_levels_are_those_of_the_one_evaluator(substrate, absorbing):
    stack = mixed_stack(substrate, absorbing)
    shown = process(stack, Step("level", 610)).programme.shown
    for count, step in enumerate(shown, 1):
        so_far = Stack(stack.substrate, stack.layers[-count:], Plate(1.0))
        spectra = evaluate(so_far, Light((Band((610.0,)),)))
        level = spectra.reflectance if substrate == "Mo" else spectra.transmittance
        assert step.stop_level == pytest.approx(level[0], abs=1e-9)


def both_simulations(made, count, step_nm=0.5, noise=5e-4):
    """Ours [run, step], and the time-stepped one's list for each run, with the same errors."""
    setup, random = made.programme.setup, np.random.default_rng(1)
    steps, films = len(setup.layers), made.stack.films
    errors = RunErrors(
        random.normal(0, 0.005, (count, len(films) + 1)) * (np.arange(len(films) + 1) < len(films)),
        random.normal(1, 0.005, count),
        random.normal(0, 0.5, count),
        random.normal(0, noise, (count, steps, 3)),
        random.normal(0, 0.5, (count, steps)),
    )
    by_quartz = setup.aimed_nm + random.normal(0, 1.5, (count, steps))
    machine = Machine(setup.layers, made.plan.steps, made.monitor, setup.chip, step_nm)
    stepped = [
        machine.run(Errors(dict(zip(films, own[0], strict=False)), *own[1:]))
        for own in zip(*errors, by_quartz, strict=True)
    ]
    return follow(made.programme, errors, by_quartz), stepped


@pytest.mark.parametrize(("substrate", "absorbing"), [("BK7", False), ("BK7", True), ("Mo", True)])
def test_level_and_swing_cuts_agree_with_time_steps(substrate, absorbing):
    steps = (
        Step("level", 450),
        Step(),
        Step("swing", 520, 2),
        Step("swing", 430, 2),
        Step("level", 800, 2),
        Step("level", 470, 2),
    )
    made = process(mixed_stack(substrate, absorbing), steps, Monitor(bandwidth_nm=4))
    ours, stepped = both_simulations(made, 3)
    assert any(len(run) == len(steps) for run in stepped)
    for own, run in zip(ours, stepped, strict=True):
        assert own[: len(run)] == pytest.approx(run, abs=0.05)
        assert len(run) == len(steps) or own[len(run)] < 0


def test_turning_cuts_agree_with_time_steps():
    stack = stack_from_formula("H 2L H", {"H": H, "L": L}, 500, GLASS)
    ours, stepped = both_simulations(process(stack, Step("turning", 500), Monitor()), 2, 0.2)
    assert ours == pytest.approx(np.array(stepped), abs=0.25)


def test_the_same_runs_are_lost_as_with_time_steps():
    stack = Stack(GLASS, (Layer(L, 70.0), Layer(H, 50.0)))
    ours, stepped = both_simulations(process(stack, Step("level", 500), Monitor()), 16, 1.0)
    finished = [len(run) == 2 for run in stepped]
    assert 0 < sum(finished) < len(finished)
    assert (ours >= 0).all(axis=1).tolist() == finished


@pytest.mark.parametrize(("substrate", "absorbing"), [("BK7", True), ("Mo", False)])
def test_broadband_cuts_agree_with_time_steps(substrate, absorbing):
    made = process(mixed_stack(substrate, absorbing), Step("broadband"), Monitor(noise_percent=0))
    ours, stepped = both_simulations(made, 2, 1.0, noise=0)
    assert ours == pytest.approx(np.array(stepped), abs=0.03)


def test_one_number_stands_for_the_noise_of_all_broadband_channels():
    stack = Stack(GLASS, (Layer(H, 12.0),))
    made = process(stack, Step("broadband"), replace(PERFECT, noise_percent=2))
    machine = Machine(stack.layers, made.plan.steps, made.monitor, GLASS, 2.0)
    stepped = [machine.run(Errors({}, 1, 0, [[run]], [0], []))[0] for run in range(150)]
    assert made.runs(2000, 0).made_nm.std() == pytest.approx(np.std(stepped), rel=0.2)


SILVER = Stack(GLASS, (Layer(L, 80.0), Layer(load_material("Ag"), 200.0)))


@pytest.mark.parametrize(
    ("stack", "steps", "monitor", "words"),
    [
        (mixed_stack("BK7", False), Step("level", 200), PERFECT, "Step 1 .*no data for 200 nm"),
        (mixed_stack("BK7", False), Step("broadband"), Monitor("auto", (400, 3000)), "2500-3000"),
        (mixed_stack("Si", False), Step("level", 600), PERFECT, "Si is opaque at 600 nm.*BK7"),
        (mixed_stack("Si", False), Step("broadband"), PERFECT, "Si is opaque at 400-900 nm"),
        (SILVER, [Step(), Step("level", 600)], PERFECT, r"Step 2 \(layer 1\).*opaque at 600"),
        (SILVER, [Step(), Step("broadband")], PERFECT, "Step 2.*opaque at all"),
        (film(1), Step("broadband"), Monitor("auto", (500, 500)), "needs a range"),
        (film(1), [Step(), Step()], PERFECT, "has 2 steps, but the design has 1"),
        (film(1e4), Step("level", 500), PERFECT, "cut it by quartz"),
    ],
)
def test_a_plan_that_no_monitor_could_follow_is_refused(stack, steps, monitor, words):
    with pytest.raises(InputError, match=words):
        process(stack, steps, monitor).programme  # noqa: B018


def test_another_chip_or_a_fresh_one_lets_light_through():
    on_glass = replace(PERFECT, chip=GLASS)
    assert abs(one_run(process(mixed_stack("Si", False), Step("broadband"), on_glass))).max() < 1e-6
    silver_then_high = replace(SILVER, layers=(*film(0.3).layers, SILVER.layers[1]))
    assert abs(one_run(process(silver_then_high, [Step(), Step("level", 600, 2)]))).max() < 1e-4
