"""A model in units that suit a solver's tolerances: docs/methods.md, "Solving".

Those are absolute, and made for numbers near 1. On a good mirror d is in the thousands, f in the
thousandths, and the objective moves by 4 / d² per unit of d, which a solver takes for zero. All
factors are powers of two, so scaling itself rounds nothing.
"""

from dataclasses import replace

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.solvers.mip.model import Model, Quadratic

# The largest objective coefficient after scaling. Above 1, it lifts the small ones clear of the
# tolerance; the figure itself is tuning.
_LARGEST_COST = 64.0


def scaled(model: Model) -> tuple[Model, Floats, float]:
    """The scaled model, the variables' units [variable], and the objective's unit.

    An original value is its unit times the scaled one.
    """
    low, high = np.array(model.lower), np.array(model.upper)
    units = _variable_units(low, high)
    matrix = model.matrix()
    matrix.data = matrix.data * units[matrix.indices]
    # The square root takes a row's largest coefficient halfway to 1, on a logarithmic scale.
    row_units = _power_of_two(np.sqrt(abs(matrix).max(axis=1).toarray().ravel()))
    entries = matrix.tocoo()
    costs = {column: cost * units[column] for column, cost in model.objective.items()}
    objective_unit = float(_power_of_two(max(map(abs, costs.values())) / _LARGEST_COST))
    scaled_model = replace(
        model,
        lower=(low / units).tolist(),
        upper=(high / units).tolist(),
        right_sides=(model.right_sides / row_units).tolist(),
        entries=[(entries.data / row_units[entries.row], entries.row, entries.col)],
        quadratics=[_scaled_quadratic(quadratic, units) for quadratic in model.quadratics],
        objective={column: cost / objective_unit for column, cost in costs.items()},
        constant=model.constant / objective_unit,
    )
    return scaled_model, units, objective_unit


def _variable_units(low: Floats, high: Floats) -> Floats:
    """[variable]: the geometric mean of its least and greatest size. A least of 0 counts as 1."""
    largest = np.maximum(np.abs(low), np.abs(high))
    smallest = np.where(low * high > 0, np.minimum(np.abs(low), np.abs(high)), 1.0)
    return _power_of_two(np.sqrt(np.maximum(largest, smallest) * smallest))


def _scaled_quadratic(quadratic: Quadratic, units: Floats) -> Quadratic:
    """In the variables' units, and divided by its largest linear coefficient."""
    name, products, linear, right = quadratic
    unit = max((abs(c) * units[a] for c, a in linear), default=1.0)
    products = [(c * units[a] * units[b] / unit, a, b) for c, a, b in products]
    return Quadratic(name, products, [(c * units[a] / unit, a) for c, a in linear], right / unit)


def _power_of_two(value: Floats | float) -> Floats:
    return np.asarray(2.0 ** np.round(np.log2(value)))
