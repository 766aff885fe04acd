"""Whether a method can take a problem, fixed before any work starts."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.errors import InputError, check_kind
from thinfilm_core.materials.material import AIR
from thinfilm_core.monitoring.setup import check_monitor
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.problem import Problem, with_ranges
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.candidates import nearest_candidate
from thinfilm_core.solvers.exact.boxes.cells import cells_of, obstacle_to_boxes
from thinfilm_core.solvers.exact.options import fits_in_memory
from thinfilm_core.solvers.mip.model_size import sampled_problem
from thinfilm_core.solvers.mip.transitions import transitions
from thinfilm_core.solvers.quarter_wave import ks_stack
from thinfilm_core.specification.quantities import QUANTITIES

# Tuned: cells times the rays at each wavelength. Six layers of the default mirror have 43,000.
_CELLS_IN_REACH = 150_000
_GRAZING = 1e-3  # a ratio of admittances, about that of the steepest light allowed from the front


def check_suitable(problem: Problem, settings: Settings) -> None:
    """Raise InputError, naming a method that can take the problem, if this one cannot."""
    check_kind("The problem", problem, Problem)
    check_kind("The settings value", settings, Settings)
    method = settings.method
    if problem.plate and problem.plate.both_faces and problem.light.medium != AIR:
        raise InputError(
            "The same coating on both faces needs air on both sides. Let the light arrive from air."
        )
    if problem.for_yield and method not in ("auto", "search"):
        raise InputError(
            f"The {method} method knows no coater's errors, so it cannot design for yield. "
            "Use the auto or search method."
        )
    fixed = [c for c in problem.inner[::-1][: problem.deposited] if len(c.thicknesses_nm) == 1]
    if len(fixed) < problem.deposited:
        raise InputError(
            f"{problem.deposited} layers are deposited, so they must be fixed layers at the "
            "substrate, each of one thickness. Improve the design that has them."
        )
    if problem.for_yield:
        check_monitor(problem)
    if settings.start is not None:
        nearest_candidate(problem, settings.start)  # refuses a start that does not fit the problem
    if settings.layers_per_block is not None:
        _check_ks_stack(problem, method, settings.layers_per_block)
    if method == "exact" and (obstacle := obstacle_to_exact(problem)):
        raise InputError(f"The exact method {obstacle}")
    if method in MIP_METHODS:
        if why := _obstacle_to_mip(problem):
            raise InputError(f"The {method} method {why}")
        transitions(sampled_problem(problem, settings), method)  # both can refuse the problem


def _check_ks_stack(problem: Problem, method: str, layers_per_block: int) -> None:
    if method != "quarter-wave":
        raise InputError(f"Layers per block belong to the quarter-wave method, not to {method}.")
    if not problem.is_regular:
        raise InputError(
            "The KŞ stack has no fixed layers and no limit on its size. Leave those out."
        )
    ks_stack(problem, layers_per_block)  # refuses coatings with no data at its wavelengths


class Obstacle(NamedTuple):
    """Why there can be no proof."""

    reason: str  # to follow "The exact method"
    remedy: str = ""  # beside another method

    def __str__(self) -> str:
        use = f"{self.remedy}, or use" if self.remedy else "Use"
        return f"{self.reason}. {use} the search or auto method."


def obstacle_to_exact(problem: Problem) -> Obstacle | None:
    if problem.plate:
        return Obstacle("covers one face, not a whole plate", "Leave the substrate's thickness out")
    if unprovable := [q for q in problem.wanted.quantities if not QUANTITIES[q].provable]:
        *others, last = unprovable
        return Obstacle(f"has no bound for {', '.join(others)}{' or ' * bool(others)}{last}")
    if problem.wanted.has_back_rows and (obstacle := _obstacle_from_the_back(problem)):
        return obstacle
    if not (problem.continuous or fits_in_memory(problem)):
        too_many = "would need too many thicknesses and samples in its tables"
        return Obstacle(too_many, "Use fewer of either")
    return None


def _obstacle_from_the_back(problem: Problem) -> Obstacle | None:
    """The provers light each such path from its front end instead.

    T is the same both ways, and so is R if no film absorbs. Total reflection has no such end.
    """
    goals = problem.goals
    evaluator, back = Evaluator(problem.materials, goals.rays), goals.rays.from_back
    leaving = np.real(evaluator.front_admittance / evaluator.waves.admittance[-1])[back]
    if leaving.min() < _GRAZING:
        return Obstacle("has no bound for light from the back at or past its critical angle")
    if goals.by_r[goals.from_back].any() and evaluator.waves.turns_per_nm[:-1, back].imag.any():
        return Obstacle("has no bound for R or A from the back where the films absorb")
    return None


def is_in_reach_for_any_thickness(problem: Problem) -> bool:
    """Whether a proof for its sets as ranges should take no more than minutes. That is a guess."""
    ranged = with_ranges(problem)
    if not ranged.continuous or obstacle_to_exact(ranged) or obstacle_to_boxes(ranged):
        return False
    cells = float(cells_of(ranged).total)
    if ranged.up_to:  # no two neighbours share a coating
        cells *= (1 - 1 / len(ranged.coatings)) ** max(ranged.layers - ranged.fixed_layers - 1, 0)
    rays = len(ranged.goals.sample) / len(np.unique(ranged.goals.rays.wavelength_nm))
    return cells * rays < _CELLS_IN_REACH


def _obstacle_to_mip(problem: Problem) -> str | None:
    """Why no MIP model describes the problem, to follow "The miqcp method"."""
    to_exact = obstacle_to_exact(problem)
    if problem.plate:
        return str(to_exact)
    others = f"Use the {'auto or search' if to_exact else 'auto, search or exact'} method."
    if problem.continuous:
        return f"needs a set of thicknesses (as in 20:140:10), not a continuous range. {others}"
    if problem.up_to or problem.max_thickness_nm:
        return f"needs a fixed number of layers, and takes no limit on their total. {others}"
    if problem.wanted.merit == "rms" and problem.wanted.has_aims:
        return f"takes the mean or the worst point as its merit, not the rms. {others}"
    for target in problem.wanted.targets:
        if target.quantity != "R":
            return f"models only R, not {target.quantity}. {others}"
        if target.side == "back":
            return f"models only light from the front. {others}"
        if not (target.goal.endswith(">=") or (target.is_aim and target.value == 1)):
            return f"can only raise reflectance, not suppress it or hold it at a value. {others}"
    return None
