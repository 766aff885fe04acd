"""Scoring the designs that no bound rules out: in double precision, on the whole specification.

This is step 4 of docs/methods.md ("The proof").
"""

import math
from typing import Any, NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem, most_total_nm
from thinfilm_core.solvers.exact.bins import spread_order
from thinfilm_core.solvers.exact.inner import InnerTable, squared
from thinfilm_core.solvers.exact.options import Options, options_of
from thinfilm_core.solvers.exact.relaxation import ALLOWED_USE
from thinfilm_core.solvers.lanes import WIDTH, lowest_bit
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN, Bools, Goals

GAIN = 5e-7  # how much better than the best design another must be to count; relative above 1
AT_ONCE = 2 * WIDTH  # middle thicknesses that are scanned and verified together
NEAR_TIES, OTHER_WORK = range(2)  # the entries of `Incumbent.work_left`
WORST, MEAN, RMS = range(3)  # how a group's errors are combined
_NEAR_TIE_TENTHS = 9  # tuned: a design that lasts through so many of the points nearly ties
_LEAST_WEIGHT = 0.1  # tuned: of the mean weight, added so that light points get an early turn too
_DARKEST = 1e-300  # as in quantities.py, whose constants a kernel may not use
_FIELDS = "constant by_r by_t centre slope weight group logarithmic two_sided"


class Checks(NamedTuple):
    """The goals as a kernel can read them; see `Goals` for the words."""

    options: Options  # on all samples
    substrate: Floats  # [sample]: the real part of its admittance
    sample: Ints  # [term]
    share: Floats  # [term]
    points: Any  # [point] records: first_term, end_term and `_FIELDS`
    combine: Ints  # [group]: WORST, MEAN or RMS
    is_loss: Bools  # [group]: if not, it is a requirement to meet
    allowed_use: float  # of such a requirement
    needs_t: bool
    most_nm: float


class Incumbent(NamedTuple):
    """The best few designs met. Once all rows are filled, the threshold follows the worst."""

    threshold: Floats  # [1]
    max_sum: tuple[float, float]  # as in `Relaxation`
    options: Ints  # [row, layer]
    loss: Floats  # [row]; infinite until it is filled
    work_left: Ints  # [NEAR_TIES or OTHER_WORK]; if either is below 0, designs were skipped
    # Working memory, for the middle options of one pair that are still in question:
    live: Ints  # [AT_ONCE]
    values: Floats  # [AT_ONCE]: their powers at one point
    totals: Floats  # [group, AT_ONCE]: their errors so far, combined; squared for an rms


def checks_for(problem: Problem, inside: Waves, by_merit: bool) -> Checks:
    """With the points that count, spread over the bands so that a failure is met soon."""
    goals = problem.goals
    own = np.flatnonzero(by_merit | (goals.group != AIMS))
    density = (goals.points.weight + _LEAST_WEIGHT / len(goals)) / goals.points.wavelength_nm**2
    fields = {"first_term": goals.first[:-1], "end_term": goals.first[1:]}
    fields |= {name: getattr(goals, name) for name in _FIELDS.split()}
    points = np.rec.fromarrays([*fields.values()], formats=None, names=[*fields], aligned=True)
    combine = combination_of_groups(goals)
    return Checks(
        options=options_of(problem, inside),
        substrate=inside.admittance[-1].real.copy(),
        sample=goals.sample.astype(np.int64),
        share=goals.share,
        points=np.asarray(points[own[spread_order(density[own])]]),
        combine=combine,
        is_loss=(np.arange(len(combine)) == AIMS) == by_merit,
        allowed_use=ALLOWED_USE,
        needs_t=bool(goals.by_t.any()),
        most_nm=most_total_nm(problem),
    )


def combination_of_groups(goals: Goals) -> Ints:
    """[group]: WORST, MEAN or RMS."""
    group = np.arange(goals.group.max() + 1)
    merit = {"worst": WORST, "mean": MEAN, "rms": RMS}[goals.specification.merit]
    return np.select([group == AIMS, group >= FIRST_MEAN], [merit, MEAN], WORST)


@inline
def max_sum(best: Incumbent) -> float:
    """The most that the relaxation's sum can be, at the present threshold."""
    constant, by_threshold = best.max_sum
    return float(constant + by_threshold * best.threshold[0])


@step
def verify(
    checks: Checks, inner: InnerTable, design: Ints, row: int, base: int, mask: int, best: Incumbent
) -> None:
    """Record in `best` those designs of one pair whose loss is below the threshold.

    design [layer] has the outer stack's options, and is completed with the table's `row`.
    `mask` has a bit for each option of the middle layer to try, from number `base` on.
    """
    options, middle, number = checks.options, inner.middle.position, inner.number[row]
    for i in range(len(design) - 1, middle, -1):
        number, digit = divmod(number, options.end[i] - options.first[i])
        design[i] = options.first[i] + digit
    design[middle] = inner.middle.first_option  # for its coating
    count = _list_options(checks, inner, design, base, mask, best)
    for i in range(len(checks.points)):
        if not count:
            return
        point = checks.points[i]
        for k in range(count):
            best.values[k] = point.constant
        for term in range(point.first_term, point.end_term):
            _add_term(checks, design, middle, term, point, best, count)
            best.work_left[OTHER_WORK] -= len(design) + count
        if i == len(checks.points) * _NEAR_TIE_TENTHS // 10:
            best.work_left[NEAR_TIES] -= count * len(checks.sample) * len(design)
        count = _drop_failures(checks, point, best, count)
    for k in range(count):
        design[middle], loss = best.live[k], 0.0
        for group in range(len(best.totals)):
            if checks.is_loss[group]:
                total = best.totals[group, k]
                loss = max(loss, np.sqrt(total) if checks.combine[group] == RMS else total)
        if loss < best.threshold[0]:
            _record(best, design, loss)


@inline
def _list_options(
    checks: Checks, inner: InnerTable, design: Ints, base: int, mask: int, best: Incumbent
) -> int:
    """Fill `best.live` with the options in `mask` that keep to the total thickness; count them."""
    thickness_nm, middle = checks.options.thickness_nm, inner.middle
    left_nm, count = checks.most_nm, 0
    for i in range(len(design)):
        left_nm -= thickness_nm[design[i]] if i != middle.position else 0.0
    while mask:
        choice, mask = base + lowest_bit(mask), mask & (mask - 1)
        if choice < middle.option_count and thickness_nm[middle.first_option + choice] <= left_nm:
            best.live[count] = middle.first_option + choice
            for group in range(len(best.totals)):
                best.totals[group, count] = 0.0
            count += 1
    return count


@step
def _add_term(
    checks: Checks, design: Ints, middle: int, term: int, point: Any, best: Incumbent, count: int
) -> None:
    """Add one sample's share of by_r R + by_t T to `best.values`, for each live option.

    r = (p + qe) / (u + ve) and T = passed |e| / |u + ve|², so the other layers are crossed once.
    """
    options, j = checks.options, checks.sample[term]
    outside, passed = len(options.fresnel) - 1, checks.substrate[j]
    a, b, c, d, above = 0j, 1 + 0j, 0j, 1 + 0j, outside  # from the air: r = (a + bρe) / (d + cρe)
    for i in range(middle + 1):
        f, above = options.fresnel[above, options.coating[design[i]], j], options.coating[design[i]]
        e = options.round_trip[design[i], j] if i < middle else 1 + 0j
        a, b, c, d = a + b * f, (b + a * f) * e, (c + d * f) * e, d + c * f
        if checks.needs_t:
            passed *= squared(1 + f) * np.sqrt(squared(e))
    n, m, below = 0j, 1 + 0j, outside  # from the substrate: ρ = n / m
    for i in range(len(design) - 1, middle - 1, -1):
        f, below = options.fresnel[options.coating[design[i]], below, j], options.coating[design[i]]
        e = options.round_trip[design[i], j] if i > middle else 1 + 0j
        n, m = (n + f * m) * e, m + f * n
        if checks.needs_t:
            passed *= squared(1 + f) * np.sqrt(squared(e))
    p, q, u, v = a * m, b * n, d * m, c * n
    by_r, by_t = checks.share[term] * point.by_r, checks.share[term] * point.by_t
    for k in range(count):
        e = options.round_trip[best.live[k], j]
        top = by_r * squared(p + q * e) + (by_t * passed * np.sqrt(squared(e)) if by_t else 0.0)
        best.values[k] += top / squared(u + v * e)


@inline
def _drop_failures(checks: Checks, point: Any, best: Incumbent, count: int) -> int:
    """Add a point's errors to its group's totals. Keep the options that may pass; count them."""
    combine, totals, kept = checks.combine[point.group], best.totals[point.group], 0
    most = best.threshold[0] if checks.is_loss[point.group] else checks.allowed_use
    most = most * abs(most) if combine == RMS else most  # a negative threshold stays negative
    for k in range(count):
        y = -math.log10(max(best.values[k], _DARKEST)) if point.logarithmic else best.values[k]
        error = point.slope * (y - point.centre)
        error = abs(error) if point.two_sided else error
        if np.isnan(error):
            best.work_left[NEAR_TIES] = -1  # a design that cannot be scored is not ruled out
        share = point.weight * error * (error if combine == RMS else 1.0)
        totals[k] = max(totals[k], error) if combine == WORST else totals[k] + share
        if totals[k] < most:
            if kept < k:
                best.live[kept] = best.live[k]
                for group in range(len(best.totals)):
                    best.totals[group, kept] = best.totals[group, k]
            kept += 1
    return kept


@step
def _record(best: Incumbent, design: Ints, loss: float) -> None:
    """Put a design in the place of the worst, and lower the threshold if all rows are filled."""
    worst = 0
    for row in range(len(best.loss)):
        worst = row if best.loss[row] > best.loss[worst] else worst
    best.loss[worst] = loss
    for i in range(len(design)):
        best.options[worst, i] = design[i]
    for row in range(len(best.loss)):
        loss = max(loss, best.loss[row])
    if loss < np.inf:
        best.threshold[0] = min(best.threshold[0], loss - GAIN * max(loss, 1.0))
