"""Phases, retardance, delays in transmission and light from the back, against tmm."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

from tests.helpers import light, specification, specified, stack
from thinfilm_core import InputError, Layer, Material, Plate, assess, evaluate
from thinfilm_core.wording import describe_conditions

FILMS = (2.3 + 0.05j, 70), (1.38, 130), (0.2 + 3j, 8), (1.9, 45)
N, NM = map(list, zip(*FILMS, strict=True))


def reached(design, row, **lit):
    return assess(design, specification(row), light("550", **lit)).findings[0].achieved


def coherent(plane, outside, substrate, angle, side, nm=550):
    order = 1 if side == "front" else -1
    indices, thicknesses = [outside, *N, substrate][::order], [np.inf, *NM, np.inf][::order]
    return tmm.coh_tmm(plane, indices, thicknesses, np.radians(angle), nm)


@pytest.mark.parametrize(
    ("outside", "substrate", "angle", "side"),
    [
        (1, 1.52, 0, "front"),
        (1, 1.52, 50, "front"),
        (1, 3.5 + 2j, 50, "front"),
        (1.52, 1, 60, "front"),  # totally reflected
        (1, 1.52, 0, "back"),
        (1, 1.52, 30, "back"),
        (1, 1.52, 60, "back"),  # likewise
        (1.33, 1.52, 50, "back"),
    ],
)
def test_powers_phases_and_retardances_agree_with_tmm(outside, substrate, angle, side):
    design = stack(substrate, *FILMS)
    truth = {plane: coherent(plane, outside, substrate, angle, side) for plane in "sp"}

    def own(quantity, plane):
        return reached(design, f"{quantity} 550 aim 0 _ {angle} {plane} _ _ {side}", medium=outside)

    for power in "RT":
        s, p = (truth[plane][power.lower()] for plane in "sp")
        for plane, amplitude in (("s", s), ("p", p)):
            assert own(power, plane) == pytest.approx(truth[plane][power], abs=1e-12)
            assert own(f"{power}.phase", plane) == pytest.approx(
                np.angle(amplitude, deg=True), abs=1e-9
            )
        expected = abs(np.angle(p / s, deg=True))
        assert own(f"{power}.retardance", "_") == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("side", ["front", "back"])
def test_delays_are_the_derivatives_of_tmms_phases(side):
    omega, step = 2 * np.pi * 299.792458 / 550, 1e-3
    results = [
        coherent("p", 1, 1.52, 30, side, 550 * omega / (omega + k * step)) for k in (-1, 0, 1)
    ]
    for power in "RT":
        below, here, above = np.unwrap([np.angle(own[power.lower()]) for own in results])
        expected = (above - below) / (2 * step), (above - 2 * here + below) / step**2
        rows = (f"{power}.{name} 550 aim 0 _ 30 p _ _ {side}" for name in ("GD", "GDD"))
        found = [reached(stack(1.52, *FILMS), row) for row in rows]
        assert found == pytest.approx(expected, abs=1e-3)


def test_the_textbooks_retardances():
    assert reached(stack("Al"), "R.retardance 550 aim 0") == pytest.approx(180)
    rhomb = reached(stack(1.0), "R.retardance 550 aim 0 _ 54.62", medium=1.51)
    assert rhomb == pytest.approx(45, abs=0.01)


def test_a_retardance_is_not_said_to_be_of_unpolarised_light():
    problem = specified(1.52, "R.retardance 550 aim 90 _ 55; R 550 >= 9% _ 45", 2, "2.1@10:200")
    assert describe_conditions(problem) == "s and p at 55° and unpolarised at 45°"


def test_an_error_of_phase_goes_the_short_way_round():
    for value in (179, -179, 181):  # bare glass has 180°
        (found,) = assess(stack(1.5), specification(f"R.phase 500:600 = {value} 2")).findings
        assert (found.use, abs(found.achieved - value)) == pytest.approx((0.5, 1))


@pytest.mark.parametrize("back", ["bare", "own", "same"])
def test_a_plate_is_lit_from_the_air_behind_it(back):
    glass, film = 1.52 + 2e-5j, 2.0 + 0.1j
    own = (Layer(Material.constant(1.38), 90), Layer(Material.constant(film), 40))
    design = replace(stack(glass, *FILMS), plate=Plate(2, own * (back == "own"), back == "same"))
    behind = {"bare": (), "own": ((1.38, 90), (film, 40)), "same": FILMS}[back]
    layers = [(1, np.inf), *behind, (glass, 2e6), *FILMS[::-1], (1, np.inf)]
    indices, thicknesses = zip(*layers, strict=True)
    coherence = ["i" if nm > 1e5 else "c" for nm in thicknesses]
    for plane in "sp":
        truth = tmm.inc_tmm(plane, indices, thicknesses, coherence, np.radians(40), 550)
        for power in "RT":
            found = reached(design, f"{power} 550 aim 0 _ 40 {plane} _ _ back")
            assert found == pytest.approx(truth[power], abs=1e-7)


def test_a_cone_from_the_back_is_the_same_as_one_on_the_part_turned_round():
    turned = evaluate(stack(1.0, *FILMS[::-1]), light("550", 38, "p", 1.52, cone_deg=8))
    found = reached(stack(1.52, *FILMS), "R 550 aim 0 _ 38 p _ _ back", cone_deg=8)
    assert found == pytest.approx(turned.reflectance[0], abs=1e-7)


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        ("R.phase 550 >= 10", {}, "goes round a circle"),
        ("R.retardance 550 aim 10 _ 45 s", {}, "compares p with s"),
        ("R.retardance 550 aim 200", {}, "180"),
        ("R.phase 550 aim 10 _ 45", {}, "s and p light each have their own"),
        ("T.retardance 550 aim 10 _ 45", {"cone_deg": 5}, "no single value in a cone"),
        ("T.GDD 550 aim 10", {"plate": Plate(1, both_faces=True)}, "that of one coating"),
        ("R 550 aim 0 _ _ _ _ _ back", {"substrate": Material.constant(3 + 1j)}, "cannot start"),
    ],
)
def test_what_has_no_single_meaning_is_refused(row, changes, message):
    with pytest.raises(InputError, match=message):
        problem = specified(1.52, row, 2, "2.1@10:200")
        if "cone_deg" in changes:
            changes = {"light": replace(problem.light, **changes)}
        replace(problem, **changes)
