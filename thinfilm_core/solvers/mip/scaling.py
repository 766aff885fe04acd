"""A model in units that suit a solver's tolerances.

Those are absolute, and made for numbers near 1. On a good mirror d is in the thousands, f in the
thousandths, and the objective moves by 4 / d² per unit of d, which a solver takes for zero. All
factors are powers of two, so scaling itself rounds nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.solvers.mip.model import Model, Quadratic

_LARGEST_COST = 64.0


class Scaled(NamedTuple):
    model: Model
    units: Floats  # an original variable is its unit times the scaled one
    objective_unit: float


def scaled(model: Model) -> Scaled:
    low, high = np.array(model.lower), np.array(model.upper)
    largest = np.maximum(np.abs(low), np.abs(high))
    # The middle of the variable's range on a logarithmic scale; one that can be zero starts at 1.
    smallest = np.where(low * high > 0, np.minimum(np.abs(low), np.abs(high)), 1.0)
    units = _power_of_two(np.sqrt(np.maximum(largest, smallest) * smallest))

    matrix = model.matrix()
    matrix.data = matrix.data * units[matrix.indices]
    row_units = _power_of_two(np.sqrt(abs(matrix).max(axis=1).toarray().ravel()))
    entries = matrix.tocoo()
    costs = {column: cost * units[column] for column, cost in model.objective.items()}
    objective_unit = float(_power_of_two(max(map(abs, costs.values())) / _LARGEST_COST))
    changed = replace(
        model,
        lower=(low / units).tolist(),
        upper=(high / units).tolist(),
        right_sides=(model.right_sides / row_units).tolist(),
        entries=[(entries.data / row_units[entries.row], entries.row, entries.col)],
        quadratics=[_quadratic(quadratic, units) for quadratic in model.quadratics],
        objective={column: cost / objective_unit for column, cost in costs.items()},
        constant=model.constant / objective_unit,
    )
    return Scaled(changed, units, objective_unit)


def _quadratic(quadratic: Quadratic, units: Floats) -> Quadratic:
    name, products, linear, right = quadratic
    unit = max((abs(c) * units[a] for c, a in linear), default=1.0)
    return Quadratic(
        name,
        [(c * units[a] * units[b] / unit, a, b) for c, a, b in products],
        [(c * units[a] / unit, a) for c, a in linear],
        right / unit,
    )


def _power_of_two(value: Floats | float) -> Floats:
    return np.asarray(2.0 ** np.round(np.log2(value)))
