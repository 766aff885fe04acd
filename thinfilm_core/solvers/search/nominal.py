"""Which objective suits a problem as it is stated, without a coater's errors."""

from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.search.cavities.materials import narrow_filter
from thinfilm_core.solvers.search.cavities.objective import NarrowFilterLoss
from thinfilm_core.solvers.search.fast_path.objective import MeanReflectance, has_fast_path
from thinfilm_core.solvers.search.objectives import Objective
from thinfilm_core.solvers.search.specification_loss import SpecificationLoss


def nominal_objective(scorer: Scorer) -> Objective:
    problem = scorer.problem
    if found := narrow_filter(problem):
        return NarrowFilterLoss(scorer, *found)
    return MeanReflectance(scorer) if has_fast_path(problem) else SpecificationLoss(scorer)
