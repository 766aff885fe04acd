"""The rule-of-thumb stacks that a design is compared with."""

from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.solvers import KS_LAYERS_PER_BLOCK, ks_stack
from thinfilm_core.specification.kinds import is_mirror


def ks_stacks(problem: Problem) -> dict[int, Stack]:
    """KŞ-9xK for each K; none unless it is a mirror whose films have data at 450-2200 nm."""
    if not is_mirror(problem.wanted) or len(problem.coatings) < 2:
        return {}
    try:
        return {k: ks_stack(problem, k) for k in KS_LAYERS_PER_BLOCK}
    except InputError:
        return {}
