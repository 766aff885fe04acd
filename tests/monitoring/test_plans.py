"""The choice of a plan, and designs that are made together with one."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import specified, stack
from tests.monitoring.designs import antireflection, antireflection_problem, edge_filter
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Layer,
    Monitor,
    Plan,
    Result,
    Settings,
    Stack,
    Step,
    error_budget,
    load_material,
    make_robust,
    plan_monitoring,
    run_sheet,
    save,
    simulate,
    solve,
    stack_from_formula,
)
from thinfilm_core.analysis.planning import PLAN_CUT_SHORT, process_of
from thinfilm_core.analysis.run_summary import describe_budget
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.provenance import changed, rejudged
from thinfilm_core.solvers.planning.descent import Choice, Descent
from thinfilm_core.solvers.planning.options import Menu
from thinfilm_core.solvers.planning.planner import HASTY, choose_plan
from thinfilm_core.solvers.planning.risk import Risk


def share(result, trials=400):
    return simulate(result, trials=trials).yield_to_spec


def judged(layers, rows):
    problem = specified(layers.substrate.name, rows, 1, "1.5@10")
    return Result.unsolved(layers, problem, "edited")


@pytest.mark.parametrize("method", ["level", "swing", "broadband", "auto"])
def test_the_linear_model_foretells_the_simulated_errors(method):
    monitor = Monitor(method, layers_per_chip=7, chip=load_material(1.85))  # unlike either film
    process = replace(process_of(edge_filter()), monitor=monitor)
    plan = choose_plan(process, None, HASTY)
    setup = Setup(process.stack, process.monitor)
    menu, chips = Menu(setup, process.errors), [range(7), range(7, 14), range(14, 20)]
    choices = [Choice.of(step, menu) for step in plan.steps]
    descent = Descent(menu, Risk(setup, process.errors, None), chips, choices)
    foretold = np.linalg.norm(descent._propagate()[1][:20], axis=1)
    runs = replace(process, plan=plan).runs(500, 0)
    errors = (runs.made_nm - process.stack.thicknesses_nm)[runs.is_finished, ::-1]
    assert np.sqrt((errors**2).mean(axis=0)) == pytest.approx(foretold, rel=0.15)


def test_a_chosen_plan_beats_quartz_and_is_one_that_an_operator_trusts():
    planned = plan_monitoring(edge_filter(), Monitor("single"))
    assert share(edge_filter()) < 0.5 < 0.85 < share(planned)
    assert planned.plan.wavelength_changes <= len(planned.plan.steps) / 2
    optical = [step for step in run_sheet(planned).steps if step.cut != "quartz"]
    assert len(optical) > 10
    for step in optical:
        assert step.cut != "broadband" and 400 <= step.wavelength_nm <= 900
        assert step.swing >= 0.04 and not step.remarks


def test_auto_is_no_worse_than_quartz_or_broadband_alone():
    others = [share(antireflection(method)) for method in (None, "broadband")]
    assert share(antireflection("auto")) > max(others)


def test_auto_is_no_worse_than_the_single_wavelengths_that_it_includes():
    """From its own starts alone, its search ends 9 points lower on this splitter."""
    silica_nm = 127.4, 75.3, 76.6, 182.7, 20.8, 39.5, 211.5
    niobia_nm = 39.2, 80.9, 73.7, 135.6, 138.2, 14.2
    layers = [("SiO2", silica_nm[0])]
    for high_nm, low_nm in zip(niobia_nm, silica_nm[1:], strict=True):
        layers += [("Nb2O5", high_nm), ("SiO2", low_nm)]
    splitter = judged(stack("BK7", *layers), "R 450:650 = 50% 1% 45")
    single, auto = (share(plan_monitoring(splitter, Monitor(own))) for own in ("single", "auto"))
    assert auto > single - 0.04 > 0.5


def test_a_plan_keeps_to_the_cut_the_wavelength_and_the_chips_that_are_asked_for():
    monitor = Monitor("level", 505, layers_per_chip=3)
    plan = plan_monitoring(antireflection(), monitor).plan
    assert plan == Plan([Step("level", 505, chip) for chip in (1, 1, 1, 2)])


def test_the_same_inputs_give_the_same_plan_and_a_stop_gives_one_at_once():
    assert plan_monitoring(antireflection(), Monitor("auto")).plan == antireflection("auto").plan
    (stop := threading.Event()).set()
    hurried = plan_monitoring(antireflection(), Monitor("auto"), cancel=stop)
    assert len(hurried.plan.steps) == 4 and PLAN_CUT_SHORT in hurried.notes


def test_a_stack_of_quarter_waves_gets_turning_cuts_at_its_own_wavelength():
    symbols = {"H": load_material("Ta2O5"), "L": load_material("SiO2")}
    cavity = stack_from_formula("HLHLH 2L HLHLH", symbols, 632.8, load_material("BK7"))
    design = judged(cavity, "T 632.8 >= 90%")
    planned = plan_monitoring(design, Monitor("turning", noise_percent=0.005, layers_per_chip=11))
    assert set(planned.plan.steps) == {Step("turning", 632.8)}
    assert share(design) < 0.7 and share(planned) > 0.95


def test_a_plan_sees_the_risk_at_an_optimum_where_nothing_has_a_slope():
    problem = specified("BK7", "R 550 <= 0.02%", 2, "SiO2@10:200", "Ta2O5@10:200")
    v_coat = solve(problem, Settings(iterations=3))
    assert share(v_coat) < 0.8 and share(plan_monitoring(v_coat, Monitor("single"))) > 0.95


def test_auto_cuts_an_opaque_layer_by_quartz_and_goes_on_with_a_fresh_chip():
    mirror = judged(stack("BK7", ("Nb2O5", 50), ("SiO2", 80), ("Ag", 200)), "R 500:600 >= 98.5%")
    errors = CoaterErrors(random_nm=15)
    mirror = replace(mirror, problem=replace(mirror.problem, coater=errors))
    silver, *others = plan_monitoring(mirror, Monitor("auto")).plan.steps
    assert silver.cut == "quartz" and any(step.cut != "quartz" for step in others)
    assert Process(mirror.stack, errors, plan=Plan([silver, *others])).programme
    with pytest.raises(InputError, match=r"Step 1 \(layer 3\).*opaque"):
        plan_monitoring(mirror, Monitor("level"))


def test_the_usual_range_shrinks_to_the_data_and_a_stated_one_is_refused():
    film = replace(load_material(2.1), name="short", wavelength_nm=[480, 700])
    design = judged(Stack(load_material("BK7"), [Layer(film, 90)]), "R 550 <= 20%")
    assert 480 <= plan_monitoring(design, Monitor("level")).plan.steps[0].wavelength_nm <= 700
    with pytest.raises(InputError, match="short has no data for 400-480 nm"):
        plan_monitoring(design, Monitor("level", (400, 700)))


def test_lost_runs_fail_and_are_told_by_their_layer():
    quarter = judged(stack(1.52, (1.46, 50), (2.35, 106.4)), "R 1000 >= 1%")
    planned = replace(quarter, plan=Plan([Step("level", 1000), Step()]))
    runs = simulate(planned, trials=400)
    assert 0.3 < runs.aborted < 0.7
    assert runs.yield_to_spec == pytest.approx(1 - runs.aborted)
    assert [(own.layer, own.share) for own in runs.record.losses()] == [(2, runs.aborted)]
    assert np.isfinite(runs.low).all()


def test_the_error_budget_ranks_the_monitors_errors_too():
    planned = antireflection("level")
    noisy = replace(planned.problem.monitor, gain_percent=3)
    budget = error_budget(
        replace(planned, problem=replace(planned.problem, monitor=noisy)), trials=200
    )
    assert budget.costliest == "gain_percent"
    assert "random_nm" not in budget.yield_without  # no layer is cut by quartz


def test_a_plan_that_cannot_make_the_design_is_blamed_and_not_the_design():
    turning = replace(antireflection(), plan=Plan([Step("turning", 500)] * 4))
    assert "This plan does not make" in describe_budget(error_budget(turning, trials=20))


def test_a_design_for_yield_comes_with_its_plan():
    errors = CoaterErrors(random_nm=3, index_percent=0.5)
    problem = antireflection_problem(for_yield=True, coater=errors)
    by_quartz = solve(problem, Settings(iterations=1))
    monitored = replace(problem, monitor=Monitor("single"))
    first, again = (solve(monitored, Settings(iterations=1, threads=n)) for n in (1, 2))
    assert first.plan.is_optical and first.meets_spec
    assert (first.stack, first.plan) == (again.stack, again.plan)
    assert share(first) > share(by_quartz) + 0.2
    assert monitored.fingerprint != problem.fingerprint


def test_a_robust_design_has_a_plan_and_an_edited_one_has_none():
    planned = antireflection("broadband")
    robust = make_robust(planned, planned.problem.coater_errors)
    assert robust.plan.is_optical and share(robust) >= share(planned) - 0.02
    assert changed(planned, planned.stack.with_thicknesses([90, 100, 30, 10])).plan is None


def test_a_layer_of_no_thickness_is_never_cut_optically():
    design = judged(stack("BK7", ("Nb2O5", 0), ("Nb2O5", 40)), "R 550 >= 1%")
    plan = plan_monitoring(design, Monitor("level", 500)).plan
    assert [step.cut for step in plan.steps] == ["level", "quartz"]
    with pytest.raises(InputError, match=r"Step 2 .*no thickness"):
        simulate(replace(design, plan=Plan([Step("level", 500)] * 2)))


def test_deposited_layers_stay_as_they_are_in_any_further_search():
    design = antireflection()
    begun = replace(design, problem=replace(design.problem, deposited=2))
    robust = make_robust(begun, CoaterErrors(random_nm=3), continuous=True)
    assert robust.stack.layers[2:] == design.stack.layers[2:] and robust.stack != design.stack
    with pytest.raises(InputError, match="must be fixed layers"):
        solve(begun.problem)


def test_another_target_keeps_the_plan_and_another_monitor_does_not():
    planned = antireflection("auto")
    assert rejudged(planned, planned.problem).plan == planned.plan
    assert rejudged(planned, antireflection().problem).plan is None


def test_a_monitor_that_no_design_could_use_stops_only_what_needs_it(tmp_path):
    problem = antireflection_problem(monitor=Monitor("auto", (100, 900)))
    with pytest.raises(InputError, match="no data for 100-"):
        solve(replace(problem, for_yield=True))
    save(solve(problem, Settings(iterations=1)), report := tmp_path / "report.html")
    assert "the optical monitor has no plan" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Monitor("laser"), "Choose one of: quartz, level"),
        (lambda: Monitor("level", (900, 400)), "smaller first"),
        (lambda: Monitor(noise_percent=float("nan")), "The noise is nan"),
        (lambda: Monitor(layers_per_chip=0), "layers per chip is 0"),
        (lambda: Monitor(tooling={"SiO2": 115}), "tooling factor of 'SiO2' is 115"),
        (lambda: Monitor(tooling=3), "a factor for each name"),
        (lambda: Monitor(chip="BK7"), "Give a Material"),
        (lambda: Step("swing"), "needs a wavelength"),
        (lambda: Plan([Step(chip=2), Step()]), "back from chip 2 to chip 1"),
    ],
)
def test_bad_values_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
