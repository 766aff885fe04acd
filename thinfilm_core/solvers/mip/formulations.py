"""The three models, which differ in how they limit d: docs/methods.md, "The MIP models"."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.mip.boxes import ROUNDING_MARGIN, box_around
from thinfilm_core.solvers.mip.chain import Chain, add_chain
from thinfilm_core.solvers.mip.hyperplanes import extreme_points, upper_planes
from thinfilm_core.solvers.mip.model import Model, Quadratic, Term
from thinfilm_core.solvers.mip.presolve import Presolved
from thinfilm_core.solvers.mip.transitions import transitions
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, POINTWISE, Goals
from thinfilm_core.specification.kinds import is_mean_of_bands

_LEAST_D = 4.0  # where R = 1 - 4 / d is zero

# From the last state [sample, entry] to the largest d [sample] that a model allows with it.
LargestD = Callable[[Floats], Floats]


class Formulation(NamedTuple):
    """A model, and the positions of its variables."""

    model: Model
    chain: Chain
    d: Ints  # [sample]
    largest_d: LargestD
    f: Ints | None = None  # [sample]; None where d itself is maximised
    errors: sparse.csr_array | None = None  # [error, sample], if the worst of those is minimised

    def variable_values(self, design: Candidate) -> Floats:
        """[variable]: every value for a design, which makes a complete warm start."""
        values = np.zeros(len(self.model.names))
        d = self.largest_d(self.chain.fill(design, values))
        values[self.d] = np.clip(d, _LEAST_D, np.array(self.model.upper)[self.d])
        if self.f is not None:
            values[self.f] = 4 / values[self.d]
        if self.errors is not None:
            values[self.model.names.index("worst")] = (self.errors @ values[self.f]).max()
        return values

    def score(self, objective: float) -> float:
        return objective if self.f is not None else 1 - 4 / max(objective, _LEAST_D)


def formulate(
    problem: Problem,
    method: str,
    should_stop: Callable[[], bool],
    presolved: Presolved | None = None,
    by_merit: bool = True,
) -> Formulation:
    """The method's model, or what a presolve has left of it.

    Each sample has R = 1 - 4 / d, and f stands for 1 - R:

        maximise    1 - loss(f)                       `_add_loss`
        subject to  f · d >= 4                        a cone for each sample
                    d <= what the last state allows   `_add_miqcp_d`, or one of the other two
                    the states, layer by layer        `add_chain`

    With one sample, `misocp-exact` maximises d itself, and is then a MILP.
    """
    model = Model(should_stop)
    add_d = {"miqcp": _add_miqcp_d, "misocp": _add_misocp_d, "misocp-exact": _add_exact_d}[method]
    whole = transitions(problem, method)
    chain = add_chain(model, presolved.reduce(whole) if presolved else whole)
    d, largest_d = add_d(model, chain)
    if method == "misocp-exact" and len(d) == 1 and is_mean_of_bands(problem.wanted):
        model.objective = {int(d[0]): 1.0}
        return Formulation(model, chain, d, largest_d)
    f = model.add_variables("f", 4 / np.array(model.upper)[d], 4 / np.array(model.lower)[d])
    for j in range(len(d)):
        model.quadratics.append(Quadratic(f"cone_{j}", [(1.0, int(f[j]), int(d[j]))], [], 4.0))
    model.constant = 1.0
    return Formulation(model, chain, d, largest_d, f, _add_loss(model, problem.goals, f, by_merit))


def _add_loss(model: Model, goals: Goals, f: Ints, by_merit: bool) -> sparse.csr_array | None:
    """Minimise the loss. If that is the worst of some errors, return those as [error, sample].

    Every row wants R high, so each point's error is a weighted sum of f.

        by_merit, mean    loss = the aims' mean error;        each requirement's use <= 1
        by_merit, worst   loss = worst >= each aim's error;   each requirement's use <= 1
        not by_merit      loss = worst >= each requirement's use
    """
    point = goals.point_of_term
    weights = np.abs(goals.slope)[point] * goals.share  # [term]
    by_point = sparse.csr_array((weights, (point, goals.sample)), (len(goals), len(f)))

    def mean(group: int) -> sparse.csr_array:
        return sparse.csr_array(np.where(goals.group == group, goals.weight, 0)[None]) @ by_point

    means = [mean(group) for group in range(FIRST_MEAN, goals.group.max() + 1)]
    uses = sparse.vstack([by_point[goals.group == POINTWISE], *means], format="csr")
    if by_merit:
        for i, use in enumerate(_terms(uses, f)):
            model.add_rows(f"requirement_{i}", [use], "<", 1.0)
    if by_merit and goals.specification.merit == "mean":
        model.objective = dict(zip(f.tolist(), (-mean(AIMS).toarray()[0]).tolist(), strict=True))
        return None
    errors = by_point[goals.group == AIMS] if by_merit else uses
    low, high = ((errors @ np.array(limit)[f]).max() for limit in (model.lower, model.upper))
    worst = model.add_variables("worst", low, high)
    for i, error in enumerate(_terms(errors, f)):
        model.add_rows(f"error_{i}", [error, (-1.0, worst[None])], "<", 0.0)
    model.objective = {int(worst): -1.0}
    return errors


def _terms(matrix: sparse.csr_array, f: Ints) -> list[Term]:
    """Each row of matrix @ f, for a matrix [row, sample]."""
    rows = itertools.pairwise(matrix.indptr.tolist())
    return [(matrix.data[first:end], f[matrix.indices[first:end]]) for first, end in rows]


def denominator_forms(substrate: Complexes) -> Floats:
    """Q [sample, 4, 4] with D(w) = wᵀQw + 2, for a substrate of admittance n + ik [sample].

    D(w) = ((w11 + k w12)² + (n w12)² + (w21 - k w22)² + (n w22)²) / n + 2

    That is the paper's D divided by n. The paper's Im(a) is -k.
    """
    n, k = substrate.real, substrate.imag
    one, o = np.ones_like(n), np.zeros_like(n)
    squares = np.array([[one, k, o, o], [o, n, o, o], [o, o, one, -k], [o, o, o, n]])
    return np.asarray(np.einsum("raj,rbj->jab", squares, squares) / n[:, None, None])


def denominator(forms: Floats, w: Floats) -> Floats:
    """D [...], given Q [..., 4, 4] and w [..., 4]."""
    return np.asarray(np.einsum("...a,...ab,...b->...", w, forms, w) + 2)


def _add_d_variables(model: Model, chain: Chain, forms: Floats, highest: Floats) -> Ints:
    """d [sample] up to `highest`; after a complete presolve, around the best designs' D."""
    lowest = np.full(len(highest), _LEAST_D)
    if chain.transitions.last_states is not None:
        lowest, highest = box_around(denominator(forms[:, None], chain.transitions.last_states))
    lowest, highest = np.maximum([lowest, highest], _LEAST_D)
    return model.add_variables("d", lowest, highest + ROUNDING_MARGIN)


def _add_miqcp_d(model: Model, chain: Chain) -> tuple[Ints, LargestD]:
    """d <= D(w), for the last state w. D is convex, so this constraint is not."""
    forms, box = denominator_forms(chain.transitions.substrate), chain.last_box
    corners = (np.where(is_low, *box) for is_low in itertools.product((True, False), repeat=4))
    d = _add_d_variables(model, chain, forms, np.max([denominator(forms, w) for w in corners], 0))
    for j, w in enumerate(chain.last_state.tolist()):
        upper = np.triu(forms[j]) + np.triu(forms[j], 1)  # each product w[a] w[b] only once
        products = [(upper[a, b], w[a], w[b]) for a, b in np.argwhere(upper)]
        model.quadratics.append(Quadratic(f"denominator_{j}", products, [(-1.0, int(d[j]))], -2.0))
    return d, lambda w: denominator(forms, w)


def _add_misocp_d(model: Model, chain: Chain) -> tuple[Ints, LargestD]:
    """d <= slope · w + intercept, for planes above D: a relaxation, which gives only a bound."""
    forms, planes, highest = denominator_forms(chain.transitions.substrate), [], []
    for form, low, high in zip(forms, *chain.last_box, strict=True):
        model.raise_if_stopped()
        points = extreme_points(low, high)
        planes.append(upper_planes(points, denominator(form, points)))
        highest.append(denominator(form, points).max())
    d = _add_d_variables(model, chain, forms, np.array(highest))
    for j, (slopes, intercepts) in enumerate(planes):
        w = chain.last_state[j]
        model.add_rows(f"plane{j}", [(1, d[j : j + 1]), (-slopes, w)], "<", intercepts)

    def lowest_plane(states: Floats) -> Floats:
        return np.array([(a @ w + b).min() for (a, b), w in zip(planes, states, strict=True)])

    return d, lowest_plane


def _add_exact_d(model: Model, chain: Chain) -> tuple[Ints, LargestD]:
    """d = p1 + p2 + 2, for the last state p. That is linear, so nothing is relaxed.

    Each option's copy v of p also gets the cut a·v1 + b·v2 <= c·x, from `Step.cuts`.
    """
    for step, x, v, _ in chain.steps:
        assert step.cuts is not None
        a_and_b, c = step.cuts[..., :2], step.cuts[..., 2:]
        model.add_rows(f"reach{step.layer + 1}", [(a_and_b, v[..., :2]), (-c, x[:, None])], "<", 0)
    highest = chain.last_box.high[:, :2].sum(axis=1) + 2
    d = model.add_variables("d", _LEAST_D, np.maximum(highest, _LEAST_D))
    model.add_rows("denominator", [(1, d[:, None]), (-1, chain.last_state[:, :2])], "=", 2)
    return d, lambda p: p[:, 0] + p[:, 1] + 2
