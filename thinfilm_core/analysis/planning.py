"""A design with its monitoring plan."""

from dataclasses import replace

from thinfilm_core.analysis.deadline import Deadline, Report
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import check_kind
from thinfilm_core.monitor import Monitor
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.result import Result
from thinfilm_core.solvers import Cancel, choose_plan

PLAN_CUT_SHORT = "The choice of the monitoring plan was cut short. More time may find a better one."


def plan_monitoring(
    result: Result,
    monitor: Monitor | None = None,
    *,
    time_limit_s: float | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """The same design with a new `plan`, chosen for yield; without `monitor`, for its own.

    With aims alone it is chosen for their mean merit, and with no target for the least errors of
    thickness. The same inputs give the same plan, unless a note says that it was cut short.
    """
    deadline = Deadline("Choosing the plan", time_limit_s, progress, cancel)
    check_kind("The result", result, Result)
    problem = result.problem if monitor is None else replace(result.problem, monitor=monitor)

    def go_on(done: float) -> bool:
        deadline.done = done
        return done == 1 or not deadline.is_up()

    goals = problem.goals if result.has_target else None
    plan = choose_plan(Process.of(problem, result.stack), goals, go_on=go_on)
    notes = [note for note in result.notes if note != PLAN_CUT_SHORT]
    notes += [PLAN_CUT_SHORT] * deadline.passed
    return replace(result, problem=problem, plan=plan, notes=tuple(notes))


def needs_a_plan(result: Result) -> bool:
    return result.plan is None and result.problem.is_monitored


def planned(result: Result) -> Result:
    """With the plan that it has, or else with one for its monitor."""
    return plan_monitoring(result) if needs_a_plan(result) else result


def process_of(result: Result, errors: CoaterErrors | None = None) -> Process:
    """How the design is made: on its own coater, or with other `errors`. See `planned`."""
    if errors is not None:
        check_kind("The coater", errors, CoaterErrors)
        result = replace(result, problem=replace(result.problem, coater=errors))
    return Process.of(result.problem, result.stack, planned(result).plan)
