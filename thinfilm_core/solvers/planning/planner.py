"""The choice of a plan: the linear model proposes, and simulated runs decide."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from thinfilm_core.errors import InputError
from thinfilm_core.monitor import Plan, Step
from thinfilm_core.monitoring.runs import Process, Runs
from thinfilm_core.solvers.planning.descent import CHIP_CHANGE, OPTICAL_CUT
from thinfilm_core.solvers.planning.options import Menu
from thinfilm_core.solvers.planning.proposals import Effort, GoOn, Proposals
from thinfilm_core.solvers.planning.risk import Risk
from thinfilm_core.specification.goals import Goals

THOROUGH = Effort(chip_counts=(1, 2, 3, 4, 6, 9, 14), sweeps=5, changes_per_step=3.5, finalists=5)
HASTY = Effort(chip_counts=(1, 3), sweeps=2, changes_per_step=0, finalists=0)
# From the plan of a design nearby.
FROM_NEARBY = Effort(chip_counts=(), sweeps=3, changes_per_step=0.3, finalists=0)
_MADE_PLAINER = 2  # of the finalists
_RUNS = 384  # for each finalist; all get the same errors, so their order is surer than their yields
_RUNS_SEED = 0x706C616E, 1  # a pair, so that no simulation that is reported has these runs
SHARE_OF_PROPOSING = 0.6  # of the work, for the progress
_SHARE_WITHOUT_BROADBAND = 0.4  # likewise
_MOST_STEPS_PLANNED_TWICE = 80  # with more, two searches would take most of a minute


def choose_plan(
    process: Process,
    goals: Goals | None,
    effort: Effort = THOROUGH,
    go_on: GoOn = lambda _: True,
) -> Plan:
    """The one with the least risk plus operator's trouble, with the process's monitor and errors.

    The risk is that of missing the `goals`; without any, it is the size of the thickness errors. A
    plan that the process has is one of the starts, and of the finalists.
    """
    setup = process.setup
    if not (process.monitor.is_optical and setup.layers):
        return Plan((Step(),) * len(setup.layers))
    setup.check_size()
    setup.check_range()
    has_broadband = process.monitor.method == "auto" and len(setup.band_nm) > 1
    has_time = effort.finalists and len(setup.layers) <= _MOST_STEPS_PLANNED_TWICE
    if process.plan or not (has_broadband and has_time):
        return _chosen(process, goals, effort, go_on)
    # The search is local, so with broadband cuts on offer it can end in a worse plan than without
    # them. The best plan without them is therefore found first, as a start and a finalist.
    single = replace(process, monitor=replace(process.monitor, method="single"))
    first = _SHARE_WITHOUT_BROADBAND
    plan = choose_plan(single, goals, effort, lambda done: go_on(first * done))
    if not go_on(first):
        return plan
    process = replace(process, plan=plan)
    return _chosen(process, goals, effort, lambda done: go_on(first + (1 - first) * done))


def _chosen(process: Process, goals: Goals | None, effort: Effort, go_on: GoOn) -> Plan:
    menu, risk = Menu(process.setup, process.errors), Risk(process.setup, process.errors, goals)
    proposals = Proposals(menu, risk, effort)
    found = proposals.search(process.plan, lambda done: go_on(SHARE_OF_PROPOSING * done))
    if not effort.finalists:
        return found[0].plan(menu)
    if not go_on(SHARE_OF_PROPOSING):  # no time to test the proposals, so a given plan stays
        return process.plan or found[0].plan(menu)
    plainer = [own for best in found[:_MADE_PLAINER] for own in proposals.plainer(best)]
    given = [proposals.as_it_is(process.plan)] if process.plan else []
    finalists = given + found[:1] + plainer + found[1 : effort.finalists]
    troubles = {own.plan(menu): own.trouble for own in finalists} | dict(_uniform_plans(menu))
    costs = {}
    for done, (plan, trouble) in enumerate(troubles.items(), 1):
        with suppress(InputError):  # a uniform plan may be impossible
            runs = Runs.joined(replace(process, plan=plan).batches(_RUNS, _RUNS_SEED))
            costs[plan] = risk.exact(runs) + trouble
        if not go_on(SHARE_OF_PROPOSING + (1 - SHARE_OF_PROPOSING) * done / len(troubles)):
            break
    return min(costs, key=costs.__getitem__, default=found[0].plan(menu))


def _uniform_plans(menu: Menu) -> Iterator[tuple[Plan, float]]:
    """With one cut for all layers, and their trouble. The chosen plan is no worse than these.

    A stack of quarter waves heals its errors only if all its layers have turning cuts at that
    wavelength, which no change of a single step would lead to.
    """
    count, monitor = len(menu.setup.layers), menu.monitor
    per_chip = monitor.layers_per_chip or count
    alike = [Step(cut) for cut in monitor.cuts if cut in ("quartz", "broadband")]
    alike += [Step("turning", nm) for nm in menu.quarter_wave_nm[:1].tolist()]
    for step in alike:
        steps = (step if aimed_nm else Step() for aimed_nm in menu.setup.aimed_nm)
        plan = Plan(tuple(replace(own, chip=1 + i // per_chip) for i, own in enumerate(steps)))
        yield plan, OPTICAL_CUT * count * plan.is_optical + CHIP_CHANGE * ((count - 1) // per_chip)
