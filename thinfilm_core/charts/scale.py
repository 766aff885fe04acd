"""How a problem's scores are drawn on an axis."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from thinfilm_core.analysis.run_summary import describe_interval
from thinfilm_core.analysis.tolerances import Tolerances
from thinfilm_core.arrays import Floats
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.kinds import is_antireflection, is_mean_of_bands, is_mirror
from thinfilm_core.summary import describe_finding, in_points, loss_name, tightest
from thinfilm_core.wording import mean_name, percent


class Scale(NamedTuple):
    """A mirror is drawn by its score, where higher is better; all else by its loss, 1 - score."""

    name: str
    is_loss: bool
    unit: str

    @classmethod
    def of(cls, problem: Problem, by_merit: bool) -> Self:
        light, wanted = problem.light, problem.wanted
        if is_mean_of_bands(wanted):
            one_goal = is_mirror(wanted) or is_antireflection(wanted)
            return cls(mean_name(light) if one_goal else "Score", is_antireflection(wanted), "%")
        if is_mirror(wanted) and wanted.merit == "worst":
            return cls("Lowest reflectance", False, "%")
        return cls(
            loss_name(problem, by_merit), True, "%" if not by_merit or in_points(wanted) else ""
        )

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def shown(self, score: ArrayLike) -> Floats:
        value = np.asarray(score, float)
        return (1 - value if self.is_loss else value) * (100 if self.unit else 1)

    def score(self, shown: float) -> float:
        value = shown / (100 if self.unit else 1)
        return 1 - value if self.is_loss else value

    def text(self, score: float) -> str:
        if not self.is_loss:
            return percent(score)
        digits = np.format_float_positional(float(self.shown(score)), 3, fractional=False, trim="-")
        return digits + self.unit


def run_figures(design: Result, runs: Tolerances, pass_mark: float) -> dict[str, str]:
    """Simulated runs of a design in figures, the yield first."""
    if runs.yield_to_spec is not None:
        return {
            "Yield": f"{runs.yield_to_spec:.1%}",
            "95% interval": describe_interval(runs.measured_yield()),
            "As designed": "Met" if design.meets_spec else "Not met",
            "Its tightest row": describe_finding(tightest(design.assessment)),
        }
    scale = Scale.of(design.problem, by_merit=True)
    what = f"{scale.name}, " * scale.is_loss
    mark = f"{float(scale.shown(pass_mark)):g}{scale.unit}"
    figures = {
        f"Yield at {mark}": f"{runs.yield_at(pass_mark):.1%}",
        f"{what}as designed".capitalize(): scale.text(runs.designed_score),
    }
    if not len(scores := runs.finished_scores):
        return figures
    low, high = map(
        scale.text, np.quantile(scores, [0.95, 0.05] if scale.is_loss else [0.05, 0.95])
    )
    expected = scale.text(float(scores.mean()))
    return figures | {"Expected": expected, "90% of runs": f"{low.removesuffix('%')}-{high}"}
