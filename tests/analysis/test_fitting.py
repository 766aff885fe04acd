"""Fits to spectra that the tests make themselves."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import light, stack
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Layer,
    Material,
    Measurement,
    Plate,
    Stack,
    evaluate,
    fit_design,
    fit_film,
    load_material,
)
from thinfilm_core.analysis.fitting import corrections

DESIGN = stack(1.52, *zip([2.3, 1.46] * 3, [110, 180, 35, 240, 90, 150], strict=True))
ERRORS = CoaterErrors(random_nm=1, random_percent=1, systematic_percent=2)


def measure(made, quantity="R", angle=8, noise=0.001, seed=0, band="400:900:5"):
    spectra = evaluate(made, light(band, angle))
    values = spectra.reflectance if quantity == "R" else spectra.transmittance
    values = values + noise * np.random.default_rng([seed, 7]).standard_normal(len(values))
    return Measurement(spectra.wavelength_nm, values, quantity, angle)


def test_the_uncertainties_cover_the_truth_as_often_as_they_claim():
    misses = []
    for seed in range(60):
        random, aimed = np.random.default_rng(seed), DESIGN.thicknesses_nm
        made = aimed * (1 + 0.02 * np.tile(random.standard_normal(2), 3))
        made += np.hypot(1, 0.01 * aimed) * random.standard_normal(6)
        measured = measure(DESIGN.with_thicknesses(made), noise=0.004, seed=seed, band="600:900:10")
        fit = fit_design(DESIGN, [measured], ERRORS)
        misses += list(np.abs(fit.stack.thicknesses_nm - made) / fit.sigma_nm)
    assert 0.6 < np.mean(np.array(misses) < 1) < 0.8
    assert 0.91 < np.mean(np.array(misses) < 2) < 0.995


@pytest.mark.parametrize("seed", range(20))
def test_sixteen_layers_are_fitted_down_to_the_noise(seed):
    """Near quarter waves, and at one angle: many wrong solutions lie close to the right one."""
    random = np.random.default_rng(seed)
    aimed = np.tile([65, 103], 8) * random.uniform(0.8, 1.2, 16)
    made = aimed * (1 + 0.03 * np.tile(random.standard_normal(2), 8))
    made += 2 * random.standard_normal(16)
    design = stack(1.52, *zip([2.3, 1.46] * 8, aimed, strict=True))
    fit = fit_design(design, [measure(design.with_thicknesses(made), seed=seed)])
    assert fit.fits
    assert fit.rms_after < 0.0012


def test_a_rate_error_is_the_simplest_explanation_and_gets_its_correction():
    made = DESIGN.with_thicknesses(DESIGN.thicknesses_nm * np.tile([1.03, 0.98], 3))
    fit = fit_design(DESIGN, [measure(made), measure(made, "T", 45)])
    assert "One rate error" in fit.notes[0]
    assert [rate.value for rate in fit.rates.values()] == pytest.approx([1.03, 0.98], abs=1e-3)
    assert "multiply its aims by 0.97" in corrections(fit)[0]
    assert fit.rms_after == pytest.approx(0.001, rel=0.2)


def test_a_part_that_came_out_right_is_left_alone():
    assert fit_design(DESIGN, [measure(DESIGN)]).stack == DESIGN


def test_an_index_offset_is_found_if_asked_for():
    made = stack(1.52, *zip([2.323, 1.46] * 3, DESIGN.thicknesses_nm, strict=True))
    fit = fit_design(DESIGN, [measure(made)], replace(ERRORS, index_percent=1))
    assert fit.stack.layers[0].material.index(550).real == pytest.approx(2.323, abs=0.004)


def test_a_forgotten_back_face_is_said_not_to_fit():
    part = replace(DESIGN, plate=Plate(1))
    fit = fit_design(DESIGN, [measure(part, "T")])
    assert not fit.fits
    assert "back face is left out" in " ".join(fit.notes)
    assert fit_design(part, [measure(part, "T")]).fits


def test_layers_that_the_data_cannot_tell_apart_are_named():
    twins = stack(1.52, (2.3, 100), (2.3, 100), ("3+3j", 300), (1.46, 100))
    notes = " ".join(fit_design(twins, [measure(twins)], CoaterErrors(random_nm=3)).notes)
    assert "little about layers 1, 2, 3, 4" in notes
    assert "apart (1 and 2)" in notes


def test_a_stopped_run_fits_only_what_is_down():
    made = replace(DESIGN, layers=DESIGN.layers[3:]).with_thicknesses([246, 88, 152])
    fit = fit_design(DESIGN, [measure(made)], deposited=3)
    assert fit.stack.thicknesses_nm == pytest.approx([110, 180, 35, 246, 88, 152], abs=0.4)


@pytest.mark.parametrize(
    ("thickness", "n", "k"), [(1400, 2.2, 0), (300, 1.9, 0.004), (800, 1.36, 0)]
)
def test_one_film_gives_its_thickness_and_its_index(thickness, n, k):
    nm = np.arange(400.0, 1001)
    film = Material("film", nm, n + 15000 * (n - 1.3) / nm**2, k * (400 / nm) ** 8)
    made = Stack(load_material(1.52), [Layer(film, thickness)], Plate(1))
    rough = replace(stack(1.52, (2, thickness * 1.25)), plate=Plate(1))
    fit = fit_film(rough, [measure(made, "T", 0, noise=0.0003, band="420:1000:4")])
    assert fit.stack.thicknesses_nm[0] == pytest.approx(thickness, abs=min(4 * fit.sigma_nm[0], 3))
    assert fit.stack.films[0].index([450, 900]) == pytest.approx(film.index([450, 900]), abs=0.004)


def test_what_cannot_be_fitted_is_explained():
    with pytest.raises(InputError, match="Check its unit"):
        fit_design(stack("Mo", ("MgF2", 100)), [Measurement([1, 2, 3], [0, 0, 0])])
    with pytest.raises(InputError, match="give one"):
        fit_film(DESIGN, [measure(DESIGN)])
