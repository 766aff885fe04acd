"""Rescuing a run that was stopped: keep the layers that are down, and redesign the rest."""

from collections.abc import Callable
from dataclasses import replace

from thinfilm_core import limits
from thinfilm_core.analysis.fitting import Fit
from thinfilm_core.errors import InputError, check_kind, checked_count
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import followed_by
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import Cancel, solve

POOR_FIT = "The fit does not explain the measurement, so a redesign may rest on wrong layers."
_TOO_LATE = "The redesign misses the specification. More time or more layers may save the run."


def rescue(
    result: Result,
    fit: Fit,
    settings: Settings | None = None,
    *,
    more_layers: int = 0,
    progress: Callable[[Progress[Result]], None] | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """The design that was being made, with its `fit.deposited` layers as they were fitted.

    The others are designed anew for yield, on the result's coater, and get a new plan. With
    `more_layers`, the search chooses their number, up to so many more than there were.
    """
    problem, settings = rescue_problem(result, fit, more_layers), settings or Settings()
    check_kind("The settings value", settings, Settings)
    settings = replace(settings, start=problem.stack(fit.stack.layers))
    return as_rescued(solve(problem, settings, progress=progress, cancel=cancel), result, fit)


def rescue_problem(result: Result, fit: Fit, more_layers: int = 0) -> Problem:
    """The fitted stack is one of its designs, and the one to start from."""
    check_kind("The result", result, Result)
    check_kind("The fit", fit, Fit)
    if fit.design.layers != result.stack.layers:
        raise InputError("The fit is of another design. Give the design that was fitted.")
    check_rescuable(result, fit.deposited, more_layers)
    problem, films = result.problem, result.stack.films
    if not set(films) & {coating.material for coating in problem.coatings}:  # as for a table
        suited = tuple(Coating.suited_to(film, problem.light) for film in films[: limits.COATINGS])
        problem = replace(problem, coatings=suited)
    down, start = fit.deposited or 0, problem.stack(fit.stack.layers)
    return replace(problem, for_yield=True, deposited=down).around(start, (), int(more_layers))


def as_rescued(found: Result, designed: Result, fit: Fit) -> Result:
    """The solve's result, with where it came from, and what is in doubt about it."""
    notes = [POOR_FIT] * (not fit.fits) + [_TOO_LATE] * (found.meets_spec is False)
    provenance = followed_by(designed, f"rescued after step {fit.deposited}")
    return replace(found, provenance=provenance, notes=(*notes, *found.notes))


def check_rescuable(result: Result, deposited: int | None, more_layers: int) -> None:
    """Before the fit, which may take a while."""
    count = len(result.stack.layers)
    checked_count(
        "The number of layers to add", more_layers, 0, max(limits.DESIGN_LAYERS - count, 0)
    )
    if not result.has_target:
        raise InputError("The design has no target to redesign the rest for. Give a specification.")
    if deposited is None or deposited >= count:
        raise InputError(
            f"All {count} layers count as deposited, so none is left to redesign. "
            "Give the number of layers after which the run was stopped."
        )
