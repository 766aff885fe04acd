"""Whether a method can take a problem, decided before any work starts."""

from thinfilm_core.errors import InputError, check_kind
from thinfilm_core.problem import Problem
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.exact.tables import fits_in_memory
from thinfilm_core.solvers.mip.instance import model_light
from thinfilm_core.solvers.mip.transitions import transitions
from thinfilm_core.solvers.quarter_wave import ks_stack
from thinfilm_core.solvers.tracker import nearest_design


def check_suitable(problem: Problem, settings: Settings) -> None:
    """Raise InputError, naming a method that can take the problem, if this one cannot."""
    check_kind("The problem", problem, Problem)
    check_kind("The settings value", settings, Settings)
    method = settings.method
    if settings.start is not None:
        nearest_design(problem, settings.start)
    if settings.layers_per_block is not None:
        if method != "quarter-wave":
            raise InputError(
                f"Layers per block belong to the quarter-wave method, not to {method}."
            )
        ks_stack(problem, settings.layers_per_block)
    if problem.continuous and method in ("exact", *MIP_METHODS):
        raise InputError(
            f"The {method} method needs a set of thicknesses, not a continuous range. "
            "Give a step (as in 20:140:10), or use the search or auto method."
        )
    if method == "exact" and not fits_in_memory(problem):
        raise InputError(
            "There are too many thicknesses and samples for the exact method's tables. "
            "Use fewer of either, or use the search or auto method."
        )
    if method in MIP_METHODS:
        if not problem.light.reflects_only:
            raise InputError(
                f"The {method} method can only raise reflectance, not suppress it. "
                "Use the auto, search or exact method."
            )
        transitions(problem, model_light(problem, settings), method)
