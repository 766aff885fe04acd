"""A plate's back face."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

from tests.helpers import light, specified, stack
from thinfilm_core import InputError, Plate, Settings, evaluate, solve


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


@pytest.mark.parametrize("plate", [Plate(1), Plate(1, both_faces=True)])
def test_the_search_designs_the_whole_part_and_claims_no_proof(plate):
    problem = specified(1.5, "R 550 aim 30%", 2, "2.3@10:100", "1.38@10:100", plate=plate)
    result = solve(problem, Settings(iterations=3))
    assert evaluate(result.stack, light("550")).reflectance[0] == pytest.approx(0.3, abs=1e-4)
    assert evaluate(replace(result.stack, plate=None), light("550")).reflectance[0] < 0.29
    assert (result.status, result.bound) == ("feasible", None)
    with pytest.raises(InputError, match="one face"):
        solve(specified(1.5, "R 550 aim 30%", 2, plate=plate), Settings(method="exact"))
