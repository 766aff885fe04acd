"""A plate's back face, and a converging beam."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

from tests.helpers import light, specified, stack
from thinfilm_core import (
    InputError,
    Plate,
    Settings,
    evaluate,
    load_material,
    solve,
    stack_from_formula,
)
from thinfilm_core.specification.light import parse_cone


@pytest.mark.parametrize("seed", range(40))
def test_a_plate_agrees_with_tmm(seed):
    random = np.random.default_rng(seed)

    def layers():
        indices = random.uniform(1.3, 2.5, 3) + 1j * random.choice([0, 0.01, 1], 3)
        return [(complex(n), random.uniform(5, 120)) for n in indices[: random.integers(4)]]

    glass, front, back = (
        complex(random.uniform(1.4, 3.5), random.choice([0, 1e-6, 5e-5])),
        layers(),
        layers(),
    )
    angle, plane, alike = (
        random.choice([0, 30, 60, 85]),
        str(random.choice(["s", "p"])),
        seed % 4 == 0,
    )
    medium = 1.0 if angle > 30 else float(random.choice([1, 1.33]))
    plate = Plate(2, both_faces=True) if alike else Plate(2, stack(glass, *back).layers)
    ours = evaluate(replace(stack(glass, *front), plate=plate), light("600", angle, plane, medium))
    back = (front if alike else back)[::-1]
    media = [(medium, np.inf), *front, (glass, 2e6), *back, (1, np.inf)]
    kinds = ["i", *"c" * len(front), "i", *"c" * len(back), "i"]
    theirs = tmm.inc_tmm(plane, *zip(*media, strict=True), kinds, np.radians(angle), 600)
    assert (ours.reflectance[0], ours.transmittance[0]) == pytest.approx(
        (theirs["R"], theirs["T"]), abs=1e-9
    )


def test_a_bare_plate_meets_the_closed_form_and_traps_nothing():
    plate = replace(stack(1.5), plate=Plate(1))
    assert evaluate(plate, light("550")).transmittance[0] == pytest.approx(2 * 1.5 / (1 + 1.5**2))
    assert evaluate(plate, light("550", 60, medium=1.5)).reflectance[0] == pytest.approx(1)
    assert evaluate(replace(stack("Mo"), plate=Plate(1)), light("550")).transmittance[0] == 0


@pytest.mark.parametrize(("angle", "plane"), [(0, "s"), (3, "p"), (45, "s"), (45, "unpolarized")])
def test_a_cone_agrees_with_rays_traced_through_the_pupil(angle, plane):
    symbols = {"H": load_material(2.3), "L": load_material(1.45)}
    design = stack_from_formula("(HL)^3 2H (LH)^3", symbols, 550, load_material(1.5))
    nm = "547" if angle < 45 else "511"
    side = (np.arange(40) + 0.5) / 20 - 1
    x, y = (np.sin(np.radians(8)) * own.ravel() for own in np.meshgrid(side, side))
    x, y = (own[x**2 + y**2 < np.sin(np.radians(8)) ** 2] for own in (x, y))
    rays = np.column_stack([x, y, np.sqrt(1 - x**2 - y**2)])
    normal = np.array([np.sin(np.radians(angle)), 0, np.cos(np.radians(angle))])
    field = np.array([0, 1, 0]) - (rays + np.array([0, 0, 1])) * (y / (1 + rays[:, 2]))[:, None]
    across = np.cross(normal, rays)
    s = (field * across).sum(axis=1) ** 2 / (across**2).sum(axis=1)
    s = {"s": s, "p": 1 - s}.get(plane, 0.5)
    angles = np.degrees(np.arccos(rays @ normal))
    passed = {
        p: np.array([evaluate(design, light(nm, a, p)).transmittance[0] for a in angles])
        for p in "sp"
    }
    ours = evaluate(design, light(nm, angle, plane, cone_deg=8)).transmittance[0]
    assert ours == pytest.approx(np.mean(s * passed["s"] + (1 - s) * passed["p"]), abs=3e-3)
    assert abs(ours - evaluate(design, light(nm, angle, plane)).transmittance[0]) > 0.01


def test_an_f_number_is_a_half_angle():
    assert (parse_cone("f/1"), parse_cone("5")) == (pytest.approx(30), 5)
    with pytest.raises(InputError, match="past the surface"):
        light("550", 80, cone_deg=20)


@pytest.mark.parametrize("plate", [Plate(1), Plate(1, both_faces=True)])
def test_the_search_designs_the_whole_part_and_claims_no_proof(plate):
    problem = specified(1.5, "R 550 aim 30%", 2, "2.3@10:100", "1.38@10:100", plate=plate)
    result = solve(problem, Settings(iterations=3))
    assert evaluate(result.stack, light("550")).reflectance[0] == pytest.approx(0.3, abs=1e-4)
    assert evaluate(replace(result.stack, plate=None), light("550")).reflectance[0] < 0.29
    assert (result.status, result.bound) == ("feasible", None)
    with pytest.raises(InputError, match="one face"):
        solve(specified(1.5, "R 550 aim 30%", 2, plate=plate), Settings(method="exact"))
