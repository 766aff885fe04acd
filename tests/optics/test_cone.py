"""A converging beam, against rays traced one by one through the pupil."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import ROOT, coatings, light, specification, stack
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Plate,
    Problem,
    Settings,
    assess,
    electric_field,
    evaluate,
    limits,
    load_material,
    monte_carlo,
    solve,
    stack_from_formula,
)
from thinfilm_core.formats.project import project_json, read_project
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.field import field_intensity
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.light import parse_cone

SYMBOLS = {"H": load_material(2.3), "L": load_material(1.45)}
BANDPASS = stack_from_formula("(HL)^5 HH (LH)^5", SYMBOLS, 600, load_material(1.52))
OBLIQUE_CONE = light("558", 45, "s", cone_deg=7)


def pupil_rays(lit, count=100_000):
    """Rays spread evenly over the pupil, as a sunflower's seeds are: each as s, then as p."""
    seed = np.arange(count) + 0.5
    radius = np.sin(np.radians(lit.cone_deg)) * np.sqrt(seed / count)
    turn = np.pi * (1 + 5**0.5) * seed
    x, y, z = radius * np.cos(turn), radius * np.sin(turn), np.sqrt(1 - radius**2)
    direction, chief = np.column_stack([x, y, z]), np.radians(lit.angles_deg[0])
    normal = np.array([np.sin(chief), 0, np.cos(chief)])
    field = np.array([0, 1, 0]) - np.column_stack([x, y, z + 1]) * (y / (1 + z))[:, None]
    across = np.cross(normal, direction)
    s = (field * across).sum(axis=1) ** 2 / (across**2).sum(axis=1)
    s = {"s": s, "p": 1 - s, "unpolarized": np.full(count, 0.5)}[lit.polarization]
    angles = np.tile(np.degrees(np.arccos(direction @ normal)), 2)
    is_p = np.arange(2 * count) >= count
    rays = Rays(np.full(2 * count, lit.wavelength_nm[0]), angles, is_p, lit.medium)
    return rays, np.append(s, 1 - s) / count


def traced(design, lit):
    (rays, shares), (materials, rows) = pupil_rays(lit), stack_rows(design)
    return Evaluator(materials, rays, design.plate).quantities(rows, design.thicknesses_nm) @ shares


def ours(design, lit):
    spectra = evaluate(design, lit)
    return spectra.reflectance[0], spectra.transmittance[0]


def test_a_resonance_inside_the_cone_is_resolved_and_fails_its_requirement():
    assert ours(BANDPASS, OBLIQUE_CONE)[1] == pytest.approx(0.04641, abs=1e-5)
    assert ours(BANDPASS, OBLIQUE_CONE) == pytest.approx(traced(BANDPASS, OBLIQUE_CONE), abs=1e-4)
    assert assess(BANDPASS, specification("T 558 >= 6%"), OBLIQUE_CONE).meets_spec is False
    assert assess(BANDPASS, specification("T 558 >= 4.6%"), OBLIQUE_CONE).meets_spec is True


@pytest.mark.parametrize("seed", range(24))
def test_any_cone_agrees_with_the_pupil(seed):
    """A third have a critical angle inside the cone, and a third hold the surface's normal."""
    random = np.random.default_rng(seed)
    layers = zip([2.3, 1.45] * 10, random.uniform(30, 300, random.integers(21)), strict=False)
    half_angle, medium, substrate = random.uniform(1, 20), 1.0, 1.52
    angle = random.uniform(0, half_angle if seed % 3 == 1 else 65)
    if seed % 3 == 2:
        angle, medium, substrate = 41.1 + half_angle * random.uniform(-1, 1), 1.52, 1.0
    design = replace(stack(substrate, *layers), plate=Plate(1) if seed % 4 == 0 else None)
    plane = str(random.choice(["s", "p", "unpolarized"]))
    lit = light(f"{random.uniform(450, 700)}", angle, plane, medium, cone_deg=half_angle)
    assert ours(design, lit) == pytest.approx(traced(design, lit), abs=1e-4)


def test_a_leak_too_faint_to_see_in_r_sets_the_density():
    blocker = stack_from_formula("(HL)^9 HH (LH)^9", SYMBOLS, 600, load_material(1.52))
    lit = light("598", 0, cone_deg=12)
    angle = np.radians(np.linspace(0, 12, 400_001))
    materials, rows = stack_rows(blocker)
    passed = sum(
        Evaluator(
            materials,
            Rays(0 * angle + 598, np.degrees(angle), np.full(400_001, p), lit.medium),
        ).powers(rows, blocker.thicknesses_nm)[1]
        for p in (False, True)
    )
    true = np.average(passed / 2, weights=np.sin(2 * angle))
    found = assess(blocker, specification("OD 598 >= 3"), lit).findings[0].mean
    assert found == pytest.approx(-np.log10(true), abs=1e-4)


def test_simulated_runs_and_the_field_see_the_whole_cone():
    errors = CoaterErrors(random_nm=0.01, index_percent=0.001)
    wanted = specification("T 558 >= 6%")
    runs = monte_carlo(BANDPASS, OBLIQUE_CONE, errors, trials=5, specification=wanted)
    assert (runs.yield_to_spec, runs.low[0]) == (0, pytest.approx(1 - 0.0464, abs=2e-4))
    true = field_intensity(BANDPASS, *pupil_rays(OBLIQUE_CONE, 5000)).intensity
    assert electric_field(BANDPASS, OBLIQUE_CONE, 558).intensity == pytest.approx(true, rel=0.01)


def test_a_mean_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "CONE_RAYS", 10_000)
    with pytest.raises(InputError, match="too many fringes"):
        evaluate(stack(1.52, (2.3, 1e7)), OBLIQUE_CONE)


def test_an_f_number_is_a_half_angle():
    assert (parse_cone("f/1"), parse_cone("5")) == (pytest.approx(30), 5)
    with pytest.raises(InputError, match="past the surface"):
        light("550", 80, cone_deg=20)


def in_a_cone(substrate, lit):
    return Problem(load_material(substrate), lit, 3, coatings("2.3@40:120:20", "1.45@40:160:40"))


def test_a_proof_in_a_cone_says_what_it_covers():
    problem = in_a_cone("Mo", light("500,600", 30, cone_deg=7))
    result = solve(problem, Settings(method="exact"))
    assert (result.status, result.problem) == ("optimal", problem)
    assert "fixed rays" in result.verdict
    assert "covers the cone as" in " ".join(result.notes)
    assert read_project(project_json(result, "x"), "f").result == result


def test_no_proof_is_claimed_where_fixed_rays_miss_a_critical_angle():
    lit = light("550", 42, "s", 1.52, cone_deg=7)
    result = solve(in_a_cone(1.0, lit), Settings(method="exact"))
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(traced(result.stack, lit)[0], abs=1e-4)
    assert "No proof or bound is claimed" in " ".join(result.notes)


def test_a_project_that_was_scored_on_fixed_rays_opens_whole_without_its_proof():
    result = read_project((ROOT / "tests/samples/project-v2-cone.json").read_bytes(), "f").result
    assert (result.status, result.bound, result.method) == ("feasible", None, "exact")
    assert result.objective == pytest.approx(
        traced(result.stack, result.problem.light)[0], abs=1e-4
    )
    assert result.settings == Settings(method="exact")
    assert "Over its whole cone" in result.notes[-1]
