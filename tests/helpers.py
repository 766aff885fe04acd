"""Independent truth, and short ways to write problems."""

import itertools
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import tmm

from thinfilm_core import (
    Band,
    Coating,
    Layer,
    Light,
    Material,
    Problem,
    Specification,
    Stack,
    Target,
    assess,
    evaluate,
    load_material,
)
from thinfilm_core.formats.designs.builder import Builder
from thinfilm_core.formats.designs.formats import read_design
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.solvers.candidates import Scorer, nearest_candidate
from thinfilm_core.specification.cells import COLUMNS, target_of
from thinfilm_core.specification.targets import MERITS

ROOT = Path(__file__).resolve().parent.parent


def light(
    text="visible", angle=0, polarization="unpolarized", medium="air", goal="reflect", **more
):
    return Light(
        [Band.parse(text, goal)], np.atleast_1d(angle), polarization, load_material(medium), **more
    )


def coatings(*texts):
    return [Coating.parse(load_material(t.split("@")[0]), t.split("@")[1]) for t in texts]


def mirror(substrate, band, layers, *films, **more):
    return Problem(load_material(substrate), light(band), layers, coatings(*films), **more)


def stack(substrate, *layers):
    return Stack(load_material(substrate), [Layer(load_material(m), d) for m, d in layers])


def tmm_result(design, wavelength, angle=0, plane="s", medium=1.0):
    materials = [*(layer.material for layer in design.layers), design.substrate]
    indices = [medium, *(complex(material.index(wavelength)) for material in materials)]
    thicknesses = [np.inf, *design.thicknesses_nm, np.inf]
    return tmm.coh_tmm(plane, indices, thicknesses, np.radians(angle), wavelength)


def all_stacks(problem):
    options = [
        [
            Layer(problem.coatings[c].material, d)
            for c in problem.allowed(i)
            for d in problem.coatings[c].thicknesses_nm
        ]
        for i in range(problem.layers)
    ]
    return (Stack(problem.substrate, layers) for layers in itertools.product(*options))


def brute_force(problem):
    """The worst and the best design, each as (score, stack)."""
    scored = [(evaluate(s, problem.light).score, s) for s in all_stacks(problem)]
    return min(scored, key=lambda pair: pair[0]), max(scored, key=lambda pair: pair[0])


def random_problem(seed, *, clear=False, most_designs=2500):
    """Any order, angle and dispersion; unless `clear`, also absorption and suppression."""
    random = np.random.default_rng(seed)

    def material(name, k):
        n = random.uniform(1.3, 3.2) + random.uniform(-0.1, 0.1, 2)
        return Material(name, [300, 1000], n, k * random.uniform(0.5, 1, 2))

    hard = not clear and random.random() < 0.65
    count, free_order = random.integers(1, 4), bool(random.random() < 0.3)
    films = [material(f"film {i}", random.choice([0, 0.02, 2]) * hard) for i in range(count)]
    layers = int(random.integers(1, 4 if clear else 7))
    per_layer = most_designs ** (1 / layers) / (count if free_order else 1)
    sizes = np.clip(random.integers(per_layer * 0.7, per_layer + 1, count), 1, 40)
    goals = ["reflect", "suppress"] if hard else ["reflect"]
    bands = [
        Band(
            random.uniform(350, 900, random.integers(1, 3 if clear else 12)),
            False,
            str(random.choice(goals)),
            random.uniform(0.2, 2),
        )
        for _ in range(random.integers(1, 3))
    ]
    angles = random.uniform(0, 75, random.integers(1, 2 if clear else 3)) * (random.random() < 0.6)
    medium = Material.constant(random.choice([1, 1, 1.9]) if hard else 1)
    return Problem(
        material("substrate", random.choice([0, 3])),
        Light(bands, angles, str(random.choice(["s", "p", "unpolarized"])), medium),
        layers,
        [
            Coating(film, random.uniform(5, 300, size).round(1))
            for film, size in zip(films, sizes, strict=True)
        ],
        free_order,
    )


def degenerate_problem(seed):
    """Films or the substrate at or near their critical angle, n near 0, and surface plasmons."""
    random = np.random.default_rng(seed)
    angle, incident = random.choice([30, 45, 60, 89.9]), random.choice([2**0.5, 2, 1.52])
    critical = incident * np.sin(np.radians(angle))
    offset = random.choice([0, 0, 1e-16, 1e-14, 1e-12, 1e-9, 1e-6]) * random.choice([-1, 1])
    below = 0.9 * critical  # with a lossless metal of this k, p light's admittances cancel
    plasmon = 1j * (below**2 * critical**2 / (critical**2 - below**2)) ** 0.5
    odd = [[critical + offset], [critical + offset, critical], [1e-4], [below, plasmon]]
    films = [*odd[random.choice(4, p=[0.5, 0.2, 0.1, 0.2])], 2.4]
    goal, plane = random.choice(["reflect", "suppress"]), random.choice(["s", "p", "unpolarized"])
    return Problem(
        Material.constant(random.choice([3.5 + 3j, 3.5 + 3j, 2.2, critical + 1e-3j])),
        light("450:650:50", angle, str(plane), float(incident), str(goal)),
        int(random.integers(2, 6)),
        [
            Coating(Material.constant(films[i]), random.uniform(5, 300, 4).round())
            for i in random.permutation(len(films))
        ],
    )


def wait_until(condition, seconds=180):
    """The limit only ends a test that would otherwise hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def design_in(data, named=named_material, **chosen):
    return read_design(data, "f", Builder(Reading(chosen), named)).stack


def specification(text, merit="mean"):
    """Rows with semicolons between them, and spaces between their cells; _ is an empty cell."""
    rows = ([cell.strip("_") for cell in row.split()] for row in text.split(";"))
    return Specification([target_of(dict(zip(COLUMNS, row, strict=False))) for row in rows], merit)


def specified(substrate, text, layers, *films, merit="mean", angle=0, **more):
    wanted = specification(text, merit)
    lit = wanted.light(angles_deg=(angle,))
    return Problem(
        load_material(substrate), lit, layers, coatings(*films), specification=wanted, **more
    )


def random_specified(seed, most_designs=300, quantities=("R", "T", "A", "OD")):
    """Limits near what a random design achieves, so that some can be met and some cannot."""
    random = np.random.default_rng([seed, 1])
    problem = random_problem(seed, most_designs=most_designs)
    stacks = list(all_stacks(problem))
    rows = []
    for _ in range(random.integers(1, 4)):
        start, quantity = random.uniform(380, 800), str(random.choice(quantities))
        band = Band.between(start, start + random.uniform(2, 60))
        band = (
            band if random.random() < 0.5 else Band(random.uniform(350, 900, random.integers(1, 9)))
        )
        own = {"angles_deg": (0, 40), "polarization": "p"} if random.random() < 0.2 else {}
        probe = Specification([Target(quantity, band, "aim", 0, **own)])
        mean = assess(stacks[random.integers(len(stacks))], probe, problem.light).findings[0].mean
        value = float(
            np.clip(mean * random.uniform(0.7, 1.3), 0.01, 5 if quantity == "OD" else 0.99)
        )
        goal = str(random.choice(["aim", "aim", ">=", "<=", "=", "mean>=", "mean<="]))
        if goal == "aim" and random.random() < 0.6:
            value = round(value)
        tolerance = random.uniform(0.02, 0.3) if goal in ("=", "aim") else None
        rows.append(
            Target(quantity, band, goal, value, tolerance, weight=random.uniform(1, 3), **own)
        )
    return replace(problem, specification=Specification(rows, str(random.choice(MERITS))))


def ranked(problem, stacks):
    """The worst stack, and (meets, score, stack) of the best, which is judged between samples."""
    scorer = Scorer(problem)
    entries = [scorer.entry(nearest_candidate(problem, s), on_grid=True) for s in stacks]
    entries.sort(key=lambda entry: (entry.losses.acceptable, entry.score))
    best = None
    for entry in entries[::-1]:
        if best and (entry.losses.acceptable, entry.score) < best[:2]:
            break
        judged = problem.assess(stack := entry.design.stack(problem))
        own = judged.meets_spec is not False, judged.score, stack
        best = own if not best or own[:2] > best[:2] else best
    return entries[0].design.stack(problem), best
