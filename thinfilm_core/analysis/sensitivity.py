"""Which layers' thicknesses matter most."""

import numpy as np

from thinfilm_core.analysis.tolerances import most_trials
from thinfilm_core.analysis.trials import TrialJudge
from thinfilm_core.arrays import Floats
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError
from thinfilm_core.optics.stack import Stack
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.targets import Specification


def sensitivity(
    stack: Stack, light: Light, errors: CoaterErrors, *, specification: Specification | None = None
) -> Floats:
    """For each layer, the most that the score falls if that layer alone is off by one deviation.

    A derivative would not do: at an optimum it is zero for every layer.
    """
    aimed = stack.thicknesses_nm
    if 2 * len(aimed) > most_trials(stack, light, specification):
        raise InputError(
            "Ranking this many layers would take too long. Use fewer wavelengths or angles."
        )
    relative = np.hypot(errors.random_percent, errors.systematic_percent) / 100
    deviation = np.hypot(np.hypot(errors.random_nm, errors.systematic_nm), relative * aimed)
    judge = TrialJudge(stack, light, specification)

    def score(change: Floats) -> float:
        return judge(np.maximum(aimed + change, 0)).score

    worst = [min(score(change), score(-change)) for change in np.diag(deviation)]
    return np.maximum(score(0 * aimed) - np.array(worst), 0.0)
