"""Whatever a result claims is true of every design, with all of a problem's options drawn together.

The truth is found without the solvers: every allowed design is listed, and judged by `assess`.
"""

import itertools
from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from tests.helpers import coatings
from thinfilm_core import (
    Band,
    Coating,
    Layer,
    Light,
    Material,
    Problem,
    Settings,
    Specification,
    Spectrum,
    Target,
    assess,
    solve,
)
from thinfilm_core.analysis.sweeps import Point
from thinfilm_core.solvers.exact import checkpoint
from thinfilm_core.specification.targets import MERITS, RELATIONS

COLD = Settings(method="exact", warm_start=False, threads=1, time_limit_s=600)
MOST_DESIGNS = 60
PLANES = ("s", "p", "unpolarized")


def allowed_stacks(problem):
    """As the docstring of `Problem` describes them."""
    room = problem.layers - len(problem.outer) - len(problem.inner)
    for count in range(room + 1) if problem.up_to else [room]:
        orders = [itertools.islice(itertools.cycle(problem.coatings), count)]
        if problem.up_to or problem.free_order:
            orders = itertools.product(problem.coatings, repeat=count)
        for order in map(list, orders):
            touching = itertools.pairwise([*problem.outer[-1:], *order, *problem.inner[:1]])
            if problem.up_to and order and any(a.material == b.material for a, b in touching):
                continue
            films = [*problem.outer, *order, *problem.inner]
            for chosen in itertools.product(*(film.thicknesses_nm for film in films)):
                if films and round(sum(chosen), 6) <= (problem.max_thickness_nm or np.inf):
                    yield problem.stack(map(Layer, (film.material for film in films), chosen))


def draw_layers(random):
    """A problem without its light or its goals."""

    def material(name, absorptions):
        n = random.uniform(1.3, 3) + random.uniform(-0.1, 0.1, 2)
        return Material(
            name, [300, 1000], n, random.choice(absorptions) * random.uniform(0.5, 1, 2)
        )

    absorptions = [0] if random.random() < 0.5 else [0, 1e-3, 0.05, 3]
    films = [material(f"film {i}", absorptions) for i in range(4)]

    def coating(film, most):
        thickest = 25 if film.k.max() > 1 else 250
        return Coating(film, random.uniform(3, thickest, random.integers(1, most + 1)).round(1))

    def fixed():
        return [coating(random.choice(films), 2) for _ in range(random.choice([0, 0, 0, 0, 1, 2]))]

    outer, inner = fixed(), fixed()
    problem = Problem(
        material("substrate", [0, 3]),
        Light([Band([550])]),
        max(len(outer) + len(inner) + int(random.choice([0, 1, 2, 2, 3, 3, 4])), 1),
        [coating(film, 4) for film in films[: random.choice([1, 2, 2, 2, 3])]],
        bool(random.random() < 0.3),
        up_to=bool(random.random() < 0.7),
        outer=outer,
        inner=inner,
    )
    stacks = list(itertools.islice(allowed_stacks(problem), MOST_DESIGNS + 1))
    if not 2 <= len(stacks) <= MOST_DESIGNS:
        return draw_layers(random)
    if random.random() < 0.3:  # some design is then exactly at the limit
        total = random.choice(stacks).thicknesses_nm.sum()
        problem = replace(problem, max_thickness_nm=round(total, 1))
    return problem


def draw_band(random):
    start = random.uniform(380, 800)
    if random.random() < 0.4:
        return Band.between(start, start + random.uniform(2, 60))
    return Band(random.uniform(380, 860, random.integers(1, 6)))


def draw_light(random):
    goals = random.choice(["reflect", "suppress"], random.integers(1, 3)).tolist()
    return Light(
        [replace(draw_band(random), goal=g, weight=random.uniform(0.2, 2)) for g in goals],
        random.uniform(0, 65, random.integers(1, 3)) * (random.random() < 0.6),
        str(random.choice(PLANES)),
        Material.constant(random.choice([1, 1, 1.52])),
        random.choice([None, None, Spectrum.black_body(3000), Spectrum.sunlight()]),
        random.uniform(1, 10) * (random.random() < 0.1),
    )


def draw_target(random, light, stack):
    """Near what this stack achieves, so that some limits can be met and some cannot."""
    quantity, goal = str(random.choice(["R", "T", "A", "OD"])), str(random.choice(RELATIONS))
    row = Target(quantity, draw_band(random), "aim", 0, weight=random.uniform(1, 3))
    if random.random() < 0.25:
        angles = random.uniform(0, 65, random.integers(1, 3))
        row = replace(row, angles_deg=angles, polarization=str(random.choice(PLANES)))
    achieved = assess(stack, Specification([row]), light).findings[0].mean
    value = np.clip(achieved * random.uniform(0.7, 1.3), 0.01, 5 if quantity == "OD" else 0.99)
    if goal == "aim" and random.random() < 0.6:
        value = round(value)
    tolerance = random.uniform(0.01, 0.2) if goal in ("=", "aim") else None
    return replace(row, goal=goal, value=value, tolerance=tolerance)


def draw_problem(seed):
    random = np.random.default_rng([seed, 2])
    problem = replace(draw_layers(random), light=draw_light(random))
    if random.random() < 0.1:
        return problem
    stacks = list(allowed_stacks(problem))
    rows = [
        draw_target(random, problem.light, random.choice(stacks))
        for _ in range(random.integers(1, 4))
    ]
    if random.random() < 0.4:
        rows.append(Target("R", draw_band(random), "aim", random.integers(2)))
    wanted = Specification(rows, str(random.choice(MERITS)))
    fewest = problem.up_to and wanted.has_requirements and random.random() < 0.6
    return replace(problem, specification=wanted, fewest=fewest)


class Judged(NamedTuple):
    layers: int
    meets: bool
    score: float


def judge_all(problem):
    assessments = {stack: problem.assess(stack) for stack in allowed_stacks(problem)}
    return {
        stack: Judged(len(stack.layers), own.meets_spec is not False, own.score)
        for stack, own in assessments.items()
    }


def check_claims(result, truth):
    problem, own = result.problem, truth[result.stack]
    rivals = [other for other in truth.values() if other.layers <= problem.layers]
    margin = 1e-6 * max(1, 1 - own.score)
    assert result.objective == pytest.approx(own.score, abs=margin / 100)
    can_be_met = any(other.meets for other in rivals)
    assert not (result.impossible and can_be_met)
    point = Point.of(result)  # what a sweep concludes from
    assert not (point.rules_out(None) and can_be_met)
    assert not any(point.rules_out(other.score - margin) for other in rivals if other.meets)
    if problem.fewest and own.meets:
        if result.status == "optimal" or "cannot meet" in result.verdict:
            assert not any(other.meets for other in rivals if other.layers < own.layers)
        rivals = [other for other in rivals if other.layers == own.layers]
    if result.bound is not None:
        # With aims, a design that meets the requirements has another kind of score. As a score
        # of its worst use, that would be at least 0.
        scores = [other.score for other in rivals if other.meets == own.meets]
        assert max(scores) <= result.bound + margin / 100
        assert result.bound >= 0 or own.meets or not can_be_met
    if result.status == "optimal":
        assert (own.meets, result.impossible) == (can_be_met, not can_be_met)
        assert result.bound <= own.score + margin * 1.01


def check_with_smaller(result, truth):
    check_claims(result, truth)
    for smaller in result.by_size:
        check_claims(smaller, truth)
    for count in range(1, result.proven_counts + 1) if not result.problem.fewest else ():
        shown = [truth[r.stack] for r in result.by_size if len(r.stack.layers) <= count]
        for other in (other for other in truth.values() if other.layers <= count):
            least = other.meets, other.score - 1e-6 * max(1, 1 - other.score)
            assert max((own.meets, own.score) for own in shown) >= least


def after(checks):
    """A stop that comes at the same step of the work in every run."""
    asked = itertools.count()
    return SimpleNamespace(is_set=lambda: next(asked) >= checks)


@pytest.mark.parametrize("seed", range(120))
def test_finished_stopped_and_resumed_proofs_claim_only_the_truth(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_WORTH_KEEPING_S", 0)
    problem = draw_problem(seed)
    truth = judge_all(problem)
    provable = not problem.light.cone_deg  # a cone's proof may be withheld for its accuracy
    result = solve(problem, COLD)
    assert result.status == "optimal" or not provable
    check_with_smaller(result, truth)

    # Stopped twice and then finished, each time from a checkpoint and from another first design.
    random = np.random.default_rng([seed, 3])
    for stop in (after(random.integers(1, 12)), after(random.integers(1, 6)), None):
        settings = replace(COLD, checkpoints=tmp_path, start=random.choice(list(truth)))
        result = solve(problem, settings, cancel=stop)
        check_with_smaller(result, truth)
    assert result.status == "optimal" or not provable


def test_when_nothing_meets_it_the_closest_design_may_have_fewer_layers():
    rows = [
        Target("R", Band.between(400, 480), "=", 0.46, tolerance=0.027, angles_deg=[70]),
        Target("R", Band.between(697, 733), "<=", 0.0981, angles_deg=[0]),
    ]
    wanted = Specification(rows)
    problem = Problem(
        Material.constant(1),
        wanted.light(polarization="s"),
        2,
        coatings("3+3.3j@5,10", "Ta2O5@6,18"),
        specification=wanted,
        up_to=True,
        fewest=True,
    )
    result = solve(problem, COLD)
    assert (result.status, result.impossible, len(result.stack.layers)) == ("optimal", True, 1)
    assert result.assessment.worst_use == pytest.approx(1.024, abs=5e-4)
    check_with_smaller(result, judge_all(problem))
