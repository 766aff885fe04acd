"""The three models. Each maximises Σ φ (1 - f), where f·d >= 4 and R = 1 - 4 / d at each sample.

miqcp         d <= D(w), non-convex, with w the product of the layers' matrices
misocp        d <= planes above D: a relaxation, whose optimum is only an upper bound
misocp-exact  d = p1 + p2 + 2, linear in the field intensities p; with one sample, a MILP

D is the paper's divided by Re(a). A floor on R, and a worst point, are linear rows in f.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.mip.boxes import box_around
from thinfilm_core.solvers.mip.chain import Chain, add_chain
from thinfilm_core.solvers.mip.hyperplanes import extreme_points, upper_planes
from thinfilm_core.solvers.mip.model import Model, Quadratic
from thinfilm_core.solvers.mip.presolve import Presolved
from thinfilm_core.solvers.mip.transitions import transitions
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, POINTWISE, Goals
from thinfilm_core.specification.kinds import is_mean_of_bands


@dataclass(frozen=True)
class Formulation:
    model: Model
    chain: Chain
    d: Ints
    f: Ints | None  # None where d itself is maximised
    largest_d: Callable[[Floats], Floats]  # that the model allows, given the last state
    worst: Callable[[Floats], float] | None = None  # the last variable, given f, if there is one

    def variable_values(self, design: Candidate) -> Floats:
        """Every variable's value for a design: a complete warm start."""
        values = np.zeros(len(self.model.names))
        d = self.largest_d(self.chain.fill(design, values))
        values[self.d] = np.clip(d, 4.0, np.array(self.model.upper)[self.d])
        if self.f is not None:
            values[self.f] = 4 / values[self.d]
            if self.worst is not None:
                values[-1] = self.worst(values[self.f])
        return values

    def score(self, objective: float) -> float:
        return objective if self.f is not None else 1 - 4 / max(objective, 4.0)


def formulate(
    problem: Problem,
    method: str,
    should_stop: Callable[[], bool],
    presolved: Presolved | None = None,
    by_merit: bool = True,
) -> Formulation:
    """The paper's model, or what a presolve has left of it.

    Unless `by_merit`, it minimises the requirements' worst use.
    """
    model = Model(should_stop)
    build = {"miqcp": _miqcp, "misocp": _relaxation, "misocp-exact": _exact}[method]
    layers = transitions(problem, method)
    chain = add_chain(model, presolved.reduce(layers) if presolved else layers)
    d, largest_d = build(model, chain, layers.substrate)
    if method == "misocp-exact" and len(d) == 1 and is_mean_of_bands(problem.wanted):
        model.objective = {int(d[0]): 1.0}
        return Formulation(model, chain, d, None, largest_d)
    f = model.add_variables("f", 4 / np.array(model.upper)[d], 4 / np.array(model.lower)[d])
    for j, (leak, denominator) in enumerate(zip(f.tolist(), d.tolist(), strict=True)):
        model.quadratics.append(Quadratic(f"cone_{j}", [(1.0, leak, denominator)], [], 4.0))
    model.constant = 1.0
    return Formulation(model, chain, d, f, largest_d, _add_goals(model, problem.goals, f, by_merit))


def _add_goals(
    model: Model, goals: Goals, f: Ints, by_merit: bool
) -> Callable[[Floats], float] | None:
    """Every error is a weighted sum of f. Returns the worst one, if that is the loss."""
    point = goals.point_of_term
    errors = sparse.csr_array(
        (np.abs(goals.slope)[point] * goals.share, (point, goals.sample)), (len(goals), len(f))
    )

    def mean(group: int) -> sparse.csr_array:
        return sparse.csr_array((goals.weight * (goals.group == group))[None]) @ errors

    means = [mean(group) for group in range(FIRST_MEAN, goals.group.max() + 1)]
    uses = sparse.vstack([errors[goals.group == POINTWISE], *means], format="csr")
    if by_merit:
        _add_limits(model, "requirement", uses, f, None)
    if by_merit and goals.specification.merit == "mean":
        model.objective = dict(zip(f.tolist(), (-mean(AIMS).toarray()[0]).tolist(), strict=True))
        return None
    counted = errors[goals.group == AIMS] if by_merit else uses
    ends = ((counted @ np.array(bound)[f]).max() for bound in (model.lower, model.upper))
    worst = model.add_variables("worst", *ends)
    _add_limits(model, "error", counted, f, worst)
    model.objective = {int(worst): -1.0}
    return lambda leaks: float((counted @ leaks).max())


def _add_limits(
    model: Model, name: str, rows: sparse.csr_array, f: Ints, most: Ints | None
) -> None:
    """Each row of f is at most the variable `most`, or else 1."""
    for i, (first, end) in enumerate(itertools.pairwise(rows.indptr.tolist())):
        terms: list[tuple[ArrayLike, Ints]] = [(rows.data[first:end], f[rows.indices[first:end]])]
        terms += [] if most is None else [(-1.0, most[None])]
        model.add_rows(f"{name}_{i}", terms, "<", float(most is None))


Built = tuple[Ints, Callable[[Floats], Floats]]


def denominator_forms(substrate: Complexes) -> Floats:
    """Q [sample, 4, 4] with D(w) = wᵀQw + 2. The paper's Im(a) is -k."""
    n, k = substrate.real, substrate.imag
    one, o = np.ones_like(n), np.zeros_like(n)
    squares = np.array([[one, k, o, o], [o, n, o, o], [o, o, one, -k], [o, o, o, n]])
    return np.asarray(np.einsum("raj,rbj->jab", squares, squares) / n[:, None, None])


def denominator(forms: Floats, w: Floats) -> Floats:
    return np.asarray(np.einsum("...a,...ab,...b->...", w, forms, w) + 2)


def _add_d(model: Model, chain: Chain, forms: Floats, highest: Floats) -> Ints:
    lowest = np.full(len(highest), 4.0)
    if chain.layers.ends is not None:
        lowest, highest = box_around(denominator(forms[:, None], chain.layers.ends))
    return model.add_variables("d", np.maximum(lowest, 4.0), np.maximum(highest, 4.0) + 1e-9)


def _miqcp(model: Model, chain: Chain, substrate: Complexes) -> Built:
    forms = denominator_forms(substrate)
    corners = (
        np.where(pick, *chain.last_box) for pick in itertools.product((True, False), repeat=4)
    )
    d = _add_d(model, chain, forms, np.max([denominator(forms, w) for w in corners], axis=0))
    for j, w in enumerate(chain.last_state.tolist()):
        pairs = itertools.combinations_with_replacement(range(4), 2)
        products = [
            (forms[j, a, b] * (1 + (a != b)), w[a], w[b]) for a, b in pairs if forms[j, a, b]
        ]
        model.quadratics.append(Quadratic(f"denominator_{j}", products, [(-1.0, int(d[j]))], -2.0))
    return d, lambda w: denominator(forms, w)


def _relaxation(model: Model, chain: Chain, substrate: Complexes) -> Built:
    forms = denominator_forms(substrate)
    planes, highest = [], []
    for form, low, high in zip(forms, *chain.last_box, strict=True):
        model.raise_if_stopped()
        points = extreme_points(low, high)
        planes.append(upper_planes(points, denominator(form, points)))
        highest.append(denominator(form, points).max())
    d = _add_d(model, chain, forms, np.array(highest))
    for j, (slopes, intercepts) in enumerate(planes):
        model.add_rows(
            f"plane{j}", [(1, d[j : j + 1]), (-slopes, chain.last_state[j])], "<", intercepts
        )

    def lowest_plane(states: Floats) -> Floats:
        return np.array([(a @ w + b).min() for (a, b), w in zip(planes, states, strict=True)])

    return d, lowest_plane


def _exact(model: Model, chain: Chain, substrate: Complexes) -> Built:
    for step, choice, copies, _ in chain.links:
        assert step.invariant is not None
        n, most = step.invariant
        kept = np.stack([n, 1 / n], axis=-1), copies[..., :2]
        model.add_rows(
            f"reach{step.layer + 1}", [kept, (-most[..., None], choice[:, None])], "<", 0
        )
    d = model.add_variables("d", 4.0, np.maximum(chain.last_box.high[:, :2].sum(axis=1) + 2, 4.0))
    model.add_rows("denominator", [(1, d[:, None]), (-1, chain.last_state[:, :2])], "=", 2)
    return d, lambda p: p[:, 0] + p[:, 1] + 2
