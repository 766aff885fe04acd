"""Fits through an instrument that blurs, shifts and scales what it measures."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import light, stack
from thinfilm_core import (
    CoaterErrors,
    InputError,
    Instrument,
    Measurement,
    Plate,
    evaluate,
    fit_design,
    fit_film,
)
from thinfilm_core.analysis.instrument import describe_estimates
from thinfilm_core.charts.fit import fit_charts

DESIGN = stack(1.52, *zip([2.3, 1.46] * 3, [410, 580, 235, 640, 390, 450], strict=True))
MADE = DESIGN.with_thicknesses([416, 574, 237, 631, 397, 447])
NM, NOISE = np.arange(450.0, 800, 4), 0.0005


def shown(made, plane="s", cone=0.0, bandwidth=0.0, offset=0.0, gain=1.0, quantity="R"):
    """By brute force: the evaluator's own cone, and 81 wavelengths across a triangular slit."""
    across = np.linspace(-1, 1, 81 if bandwidth else 1)
    lit = light("550", 45, plane, cone_deg=cone)
    spectra = [evaluate(made, lit.at(NM + offset + bandwidth * x)) for x in across]
    values = [own.reflectance if quantity == "R" else own.transmittance for own in spectra]
    true = gain * np.average(values, axis=0, weights=1 - np.abs(across) if bandwidth else None)
    noise = NOISE * np.random.default_rng(ord(plane)).standard_normal(len(NM))
    return Measurement(NM, true + noise, quantity, 45, plane)


def test_a_known_cone_and_bandwidth_turn_a_misfit_into_the_true_thicknesses():
    measured = [shown(MADE, cone=5, bandwidth=6)]
    ideal = fit_design(DESIGN, measured)
    assert not ideal.fits
    assert "cone, bandwidth and scales can be fitted" in " ".join(ideal.notes)
    fit = fit_design(DESIGN, measured, instrument=Instrument(cone_deg=5, bandwidth_nm=6))
    assert fit.rms_after == pytest.approx(NOISE, rel=0.2)
    assert fit.stack.thicknesses_nm == pytest.approx(MADE.thicknesses_nm, abs=0.3)
    assert fit.instrument_estimates == {}


@pytest.mark.parametrize(
    ("unknown", "true", "name"),
    [
        ("cone", {"cone": 6}, "cone_deg"),
        ("bandwidth", {"bandwidth": 5}, "bandwidth_nm"),
        ("wavelength", {"offset": -1.5}, "wavelength_offset_nm"),
        ("intensity", {"gain": 1.02}, "intensity_scale_1"),
    ],
)
def test_each_unknown_is_found_within_its_uncertainty(unknown, true, name):
    fit = fit_design(DESIGN, [shown(MADE, **true)], instrument=Instrument(unknown=[unknown]))
    (value,), found = true.values(), fit.instrument_estimates[name]
    assert found.value == pytest.approx(value, abs=3 * found.sigma)
    assert found.sigma < 0.1 * abs(value - (unknown == "intensity"))
    assert (np.abs(fit.stack.thicknesses_nm - MADE.thicknesses_nm) < 3.5 * fit.sigma_nm).all()
    assert fit.rms_after == pytest.approx(NOISE, rel=0.2)


def test_all_are_found_together_and_the_chart_shows_the_same_fit():
    true = {"cone": 4, "bandwidth": 4, "offset": 1}
    measured = [shown(MADE, "s", **true, gain=0.99), shown(MADE, "p", **true, gain=1.015)]
    unknown = ("cone", "bandwidth", "wavelength", "intensity")
    fit = fit_design(DESIGN, measured, instrument=Instrument(unknown=unknown))
    found = fit.instrument
    assert (found.cone_deg, found.bandwidth_nm, found.wavelength_offset_nm) == pytest.approx(
        (4, 4, 1), abs=0.4
    )
    assert found.intensity_scales == pytest.approx((0.99, 1.015), abs=0.002)
    assert "Measurement 2 shows 1.01" in describe_estimates(fit.instrument_estimates, 2)[-1]
    residuals = [chart.data[-1].y / 100 for chart in fit_charts(fit, None, is_film=False)]
    assert np.sqrt(np.mean(np.square(residuals))) == pytest.approx(fit.rms_after, rel=0.02)


def test_a_known_part_calibrates_the_instrument_for_the_next_fit():
    asked = Instrument(unknown=["wavelength"])
    known = fit_design(MADE, [shown(MADE, offset=2)], CoaterErrors(), instrument=asked)
    assert known.stack == MADE
    fit = fit_design(DESIGN, [shown(MADE, "p", offset=2)], instrument=known.instrument)
    assert fit.stack.thicknesses_nm == pytest.approx(MADE.thicknesses_nm, abs=1)


def test_a_film_is_fitted_through_the_instrument_too():
    made = replace(stack(1.52, (2.2, 2000)), plate=Plate(1))
    measured = [shown(made, bandwidth=8, quantity="T")]
    fit = fit_film(made, measured, instrument=Instrument(unknown=["bandwidth"]))
    assert fit.instrument.bandwidth_nm == pytest.approx(8, abs=0.1)
    assert fit.stack.films[0].index(600) == pytest.approx(2.2, abs=0.002)
    assert fit_film(made, measured).rms_after > 4 * fit.rms_after


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"cone_deg": 50}, "past the surface"),
        ({"bandwidth_nm": 400}, "at most 225 nm"),
        ({"bandwidth_nm": -1}, "The bandwidth"),
        ({"intensity_scales": (1, 1)}, "one for each"),
        ({"unknown": ["slit"]}, "cone, bandwidth"),
    ],
)
def test_an_impossible_instrument_is_explained(given, said):
    with pytest.raises(InputError, match=said):
        fit_design(DESIGN, [shown(MADE)], instrument=Instrument(**given))
