"""The design methods. The rest of the project uses only the names here."""

from thinfilm_core.solvers.methods import compile_for, compile_monitor, model_file, solve
from thinfilm_core.solvers.mip.model_size import size_advice
from thinfilm_core.solvers.planning.planner import choose_plan
from thinfilm_core.solvers.quarter_wave import (
    KS_LAYERS_PER_BLOCK,
    ks_stack,
    rounded_baseline,
    spread_stack,
)
from thinfilm_core.solvers.stages import CUT_SHORT
from thinfilm_core.solvers.suitability import check_suitable, is_in_reach_for_any_thickness
from thinfilm_core.solvers.tracker import Cancel
from thinfilm_core.solvers.whole_quarter_waves import in_quarter_waves, narrow_filter_nm
from thinfilm_core.solvers.workers import available_cores, open_workers

__all__ = [
    "CUT_SHORT",
    "KS_LAYERS_PER_BLOCK",
    "Cancel",
    "available_cores",
    "check_suitable",
    "choose_plan",
    "compile_for",
    "compile_monitor",
    "in_quarter_waves",
    "is_in_reach_for_any_thickness",
    "ks_stack",
    "model_file",
    "narrow_filter_nm",
    "open_workers",
    "rounded_baseline",
    "size_advice",
    "solve",
    "spread_stack",
]
