"""Seeded problems with ranges, with all of a problem's options drawn together."""

from dataclasses import replace

import numpy as np

from tests.solvers.test_claims import draw_light, draw_target
from thinfilm_core import Coating, Material, Problem, Specification, Target
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.specification.targets import MERITS


def draw_material(random, name, absorptions):
    """With a kink in its dispersion, as tables have."""
    n = random.uniform(1.3, 3) + random.uniform(-0.1, 0.1, 3)
    k = random.choice(absorptions) * random.uniform(0.5, 1, 3)
    return Material(name, [300, random.uniform(400, 800), 1200], n, k)


def draw_coating(random, film, is_range):
    thickest = 25 if film.k.max() > 1 else 250
    if is_range:
        low = round(random.uniform(2, thickest / 2), 1)
        return Coating(film, (low, round(random.uniform(low + 2, thickest), 1)), continuous=True)
    return Coating(film, random.uniform(3, thickest, random.choice([1, 3, 12])).round(1))


def draw_design(random, problem):
    """Any that is allowed, often with layers at an end of their range; None after many tries."""
    for _ in range(100):
        fewest = max(problem.fixed_layers, 1) if problem.up_to else problem.layers
        count = random.integers(fewest, problem.layers + 1)
        films = [int(random.choice(problem.allowed(i, count))) for i in range(count)]
        wanted = [random.uniform(0, 1.1) * problem.thickest_nm[c] for c in films]
        nearest = [problem.palette[c].nearest(d) for c, d in zip(films, wanted, strict=True)]
        design = Candidate(tuple(films), tuple(nearest))
        if design.fits(problem):
            return design
    return None


def draw_problem(seed, most_layers=3):
    random = np.random.default_rng([seed, 4])
    absorptions = [[0], [0, 1e-4, 3e-3], [0, 1e-3, 0.05, 3]][random.integers(3)]
    films = [draw_material(random, f"film {i}", absorptions) for i in range(5)]
    free = films[: random.choice([2, 2, 3])]
    fixed = [[draw_coating(random, film, False)] * (random.random() < 0.2) for film in films[3:]]
    layers = int(random.integers(1, most_layers + 1))
    problem = Problem(
        draw_material(random, "substrate", [0, 0, 3]),
        draw_light(random),
        layers + len(fixed[0]) + len(fixed[1]),
        [draw_coating(random, f, i == 0 or random.random() < 0.7) for i, f in enumerate(free)],
        free_order=bool(layers < 3 and random.random() < 0.3),
        up_to=bool(random.random() < 0.3),
        outer=fixed[0],
        inner=fixed[1],
    )
    if random.random() < 0.25:
        total = sum(draw_design(random, problem).thicknesses_nm)
        problem = replace(problem, max_thickness_nm=total * random.uniform(1.05, 1.3))
    return _with_goals(random, problem)


def _with_goals(random, problem):
    def widened(band):  # so that there are coarse levels
        if not band.continuous or problem.light.cone_deg or random.random() < 0.4:
            return band
        start = band.wavelengths_nm[0]
        return replace(band, wavelengths_nm=(start, start + random.uniform(60, 200)))

    light = replace(problem.light, bands=[*map(widened, problem.light.bands)])
    problem = replace(problem, light=light)
    if random.random() < 0.2:
        return problem
    stack = (draw_design(random, problem) or Candidate((0,), (50.0,))).stack(problem)
    rows = [draw_target(random, light, stack) for _ in range(random.integers(1, 4))]
    rows = [replace(row, band=widened(row.band)) for row in rows]
    if random.random() < 0.4:
        rows.append(Target("R", light.bands[0], "aim", random.integers(2)))
    wanted = Specification(rows, str(random.choice(MERITS)))
    fewest = problem.up_to and wanted.has_requirements and random.random() < 0.6
    return replace(problem, specification=wanted, fewest=fewest)
