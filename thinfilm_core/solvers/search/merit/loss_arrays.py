"""All that defines a loss, as the kernels take it. `layout` makes the arrays."""

from typing import NamedTuple

from thinfilm_core.compiled import inline
from thinfilm_core.solvers.search.merit.evaluation import PointBlocks
from thinfilm_core.solvers.search.merit.norms import Norms
from thinfilm_core.solvers.search.merit.runs import Runs
from thinfilm_core.solvers.search.reflection import Samples


class LossArrays(NamedTuple):
    points: PointBlocks
    samples: Samples
    norms: Norms
    runs: Runs


@inline
def has_runs(arrays: LossArrays) -> bool:
    return len(arrays.runs.index_level) > 0
