"""A problem's tables for the kernels, at all levels."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.waves import Waves, conditioned
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.boxes.corners import (
    B_IMAG,
    B_REAL,
    FEATURES,
    INVERSE_ALONG,
    INVERSE_INCOMING,
    ROOT_ABSORBED,
)
from thinfilm_core.solvers.exact.boxes.hinges import Hinges, hinges_of
from thinfilm_core.solvers.exact.boxes.levels import levels_of
from thinfilm_core.solvers.exact.boxes.margins import EPSILON
from thinfilm_core.solvers.exact.boxes.optics import Optics, optics_of
from thinfilm_core.solvers.exact.boxes.powers import ABSORBED, MINUS_T, REFLECTED, TRANSMITTED
from thinfilm_core.specification.goals import Bools, Goals


class Tables(NamedTuple):
    optics: Optics
    hinges: Hinges
    first_block: Ints  # [level + 1]: its blocks of samples begin here
    has_feature: Bools  # [level, feature]: whether the corners get it


def tables_of(problem: Problem, goals: Goals, by_merit: bool) -> Tables:
    """`goals` are the problem's, perhaps with more points."""
    levels = [*levels_of(goals, by_merit)]
    optics = optics_of(problem, waves_of(problem, goals), levels)
    lossless = not optics.films.loss_rate.any()
    hinges = hinges_of(goals, levels, lossless)
    counts = np.asarray(hinges.by_power.any(axis=(0, 2)))  # [power]
    unbinned = np.array([not level.is_binned for level in levels])
    has_feature = np.ones((len(levels), FEATURES), bool)
    has_feature[:, [B_REAL, B_IMAG]] = counts[[REFLECTED, ABSORBED, MINUS_T]].any()
    # A density's hinge holds only with the tangent of T.
    has_feature[:, INVERSE_INCOMING] = counts[TRANSMITTED] and not hinges.is_density.any()
    has_feature[:, ROOT_ABSORBED] = unbinned & (not lossless and counts[[ABSORBED, MINUS_T]].any())
    has_feature[:, INVERSE_ALONG] = unbinned & counts[MINUS_T]
    first_block = np.cumsum([0, *(len(level.samples) for level in levels)])
    return Tables(optics, hinges, first_block, has_feature)


def waves_of(problem: Problem, goals: Goals) -> Waves:
    """At the goals' samples."""
    return conditioned(Evaluator(problem.materials, goals.rays).waves, problem.thickest_nm, EPSILON)
