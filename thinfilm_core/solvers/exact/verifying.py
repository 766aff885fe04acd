"""Scoring the designs that no bound rules out: in double precision, on the whole specification."""

import math
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.compiled import inline, step
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.bins import spread_order
from thinfilm_core.solvers.exact.inner import InnerTable, squared
from thinfilm_core.solvers.exact.options import Options, options_of
from thinfilm_core.solvers.lanes import WIDTH, lowest_bit
from thinfilm_core.specification.goals import AIMS, FIRST_MEAN

GAIN = 5e-7  # how much better than the best design another must be to count; relative above 1
ALLOWED_USE = 1 + 1e-9
AT_ONCE = 2 * WIDTH  # middle thicknesses that are verified together


class Checks(NamedTuple):
    """The points of the goals that count, in an order that meets a failure soon.

    A point's y is constant + by_r R + by_t T, or the density of that.
    """

    options: Options  # on all samples
    entering: Floats  # [sample]: the real part of the substrate's admittance
    sample: Ints  # [term]
    share: Floats
    terms: Ints  # [point, 2]: its first term, and its end
    numbers: Floats  # [point, 6]: constant, by_r, by_t, centre, slope, weight
    flags: Ints  # [point, 3]: its group, whether y is a density, whether the error is two-sided
    power: Ints  # [group]: 1 for a mean, 2 for an rms, 0 for the worst
    counts: Ints  # [group]: 1 if it is the loss, or 0 if it is a requirement to meet
    transmits: bool
    most_nm: float


class Incumbent(NamedTuple):
    """The best few designs met. Once all rows are filled, the threshold follows the worst."""

    threshold: Floats  # [3]: only a lower loss is of interest; then the screen's gate
    options: Ints  # [row, layer]
    loss: Floats  # [row]; infinite until it is filled
    work_left: Ints  # [2]: work left for near ties, and for all else; below 0, designs were skipped
    alive: Ints  # [CHOICES], and working memory from here on
    values: Floats  # [CHOICES]
    totals: Floats  # [group, CHOICES]


@inline
def max_sum(best: Incumbent) -> float:
    """The most that the screen's sum can be."""
    return float(best.threshold[1] + best.threshold[2] * best.threshold[0])


@step
def _add_sample(
    checks: Checks, design: Ints, middle: int, term: int, point: int, best: Incumbent, count: int
) -> None:
    """r = (p + q e) / (u + v e), for the middle layer's round trip e."""
    options, j = checks.options, checks.sample[term]
    outside, passed = len(options.fresnel) - 1, checks.entering[j]
    a, b, c, d, above = 0j, 1 + 0j, 0j, 1 + 0j, outside
    for i in range(middle + 1):
        f, above = options.fresnel[above, options.coating[design[i]], j], options.coating[design[i]]
        e = options.round_trip[design[i], j] if i < middle else 1 + 0j
        a, b, c, d = a + b * f, (b + a * f) * e, (c + d * f) * e, d + c * f
        if checks.transmits:
            passed *= squared(1 + f) * np.sqrt(squared(e))
    n, m, below = 0j, 1 + 0j, outside
    for i in range(len(design) - 1, middle - 1, -1):
        f, below = options.fresnel[options.coating[design[i]], below, j], options.coating[design[i]]
        e = options.round_trip[design[i], j] if i > middle else 1 + 0j
        n, m = (n + f * m) * e, m + f * n
        if checks.transmits:
            passed *= squared(1 + f) * np.sqrt(squared(e))
    p, q, u, v = a * m, b * n, d * m, c * n
    by_r, by_t = (
        checks.share[term] * checks.numbers[point, 1],
        checks.share[term] * checks.numbers[point, 2],
    )
    for k in range(count):
        e = options.round_trip[best.alive[k], j]
        top = by_r * squared(p + q * e) + (by_t * passed * np.sqrt(squared(e)) if by_t else 0.0)
        best.values[k] += top / squared(u + v * e)


@step
def verify(
    checks: Checks,
    inner: InnerTable,
    design: Ints,
    stack: int,
    first: int,
    mask: int,
    best: Incumbent,
) -> None:
    """Record a pair's designs that are good enough. `mask` has a bit for each from `first` on."""
    options, middle, number = checks.options, inner.middle.position, inner.number[stack]
    for i in range(len(design) - 1, middle, -1):
        number, digit = divmod(number, options.end[i] - options.first[i])
        design[i] = options.first[i] + digit
    design[middle], room, count = inner.middle.first_option, checks.most_nm, 0
    for i in range(len(design)):
        room -= options.thickness_nm[design[i]] if i != middle else 0.0
    while mask:
        choice, mask = first + lowest_bit(mask), mask & (mask - 1)
        option = inner.middle.first_option + choice
        if choice < inner.middle.option_count and options.thickness_nm[option] <= room:
            best.alive[count] = option
            for group in range(len(best.totals)):
                best.totals[group, count] = 0.0
            count += 1
    for point in range(len(checks.terms)):
        if not count:
            return
        numbers, group = checks.numbers[point], checks.flags[point, 0]
        for k in range(count):
            best.values[k] = numbers[0]
        for term in range(checks.terms[point, 0], checks.terms[point, 1]):
            _add_sample(checks, design, middle, term, point, best, count)
            best.work_left[1] -= len(design) + count
        if point == len(checks.terms) * 9 // 10:
            best.work_left[0] -= count * len(checks.sample) * len(design)
        power, totals, kept = checks.power[group], best.totals[group], 0
        most = best.threshold[0] if checks.counts[group] else ALLOWED_USE
        most = most * abs(most) if power == 2 else most
        for k in range(count):
            y = (
                -math.log10(max(best.values[k], 1e-300))
                if checks.flags[point, 1]
                else best.values[k]
            )
            error = numbers[4] * (y - numbers[3])
            error = abs(error) if checks.flags[point, 2] else error
            if np.isnan(error):
                best.work_left[0] = -1  # a design that cannot be scored is not ruled out
            share = numbers[5] * error * (error if power == 2 else 1.0)
            totals[k] = totals[k] + share if power else max(totals[k], error)
            if totals[k] < most:
                best.alive[kept] = best.alive[k]
                for other in range(len(best.totals) if kept < k else 0):
                    best.totals[other, kept] = best.totals[other, k]
                kept += 1
        count = kept
    for k in range(count):
        design[middle], loss = best.alive[k], 0.0
        for group in range(len(best.totals)):
            own = best.totals[group, k] * checks.counts[group]
            loss = max(loss, np.sqrt(own) if checks.power[group] == 2 else own)
        if loss < best.threshold[0]:
            _record(best, design, loss)


@step
def _record(best: Incumbent, design: Ints, loss: float) -> None:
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


def checks_for(problem: Problem, inside: Waves, by_merit: bool) -> Checks:
    goals = problem.goals
    own = np.flatnonzero(by_merit | (goals.group != AIMS))
    density = (goals.points.weight + 0.1 / len(goals)) / goals.points.wavelength_nm**2
    order = own[spread_order(density[own])]
    group = np.arange(goals.group.max() + 1)
    power = {"mean": 1, "rms": 2, "worst": 0}[problem.wanted.merit]
    return Checks(
        options=options_of(problem, inside),
        entering=inside.admittance[-1].real.copy(),
        sample=goals.sample.astype(np.int64),
        share=goals.share,
        terms=np.column_stack([goals.first[:-1], goals.first[1:]])[order].astype(np.int64),
        numbers=np.column_stack(
            [goals.constant, goals.by_r, goals.by_t, goals.centre, goals.slope, goals.weight]
        )[order],
        flags=np.column_stack([goals.group, goals.logarithmic, goals.two_sided])[order].astype(
            np.int64
        ),
        power=np.where(group == AIMS, power, group >= FIRST_MEAN).astype(np.int64),
        counts=((group == AIMS) == by_merit).astype(np.int64),
        transmits=bool(goals.by_t.any()),
        most_nm=(problem.max_thickness_nm or math.inf) * (1 + 1e-13),
    )
