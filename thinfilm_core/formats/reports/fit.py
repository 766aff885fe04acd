"""A fit's report: what was measured, what was really deposited, and what to correct."""

from typing import Any

import numpy as np

from thinfilm_core import wording
from thinfilm_core.analysis.fitting import Fit, corrections
from thinfilm_core.analysis.instrument import describe_estimates
from thinfilm_core.charts.fit import change_chart, fit_charts
from thinfilm_core.charts.spectra import index_chart
from thinfilm_core.formats.reports.page import render
from thinfilm_core.provenance import design_id
from thinfilm_core.specification.conditions import Incidence
from thinfilm_core.specification.measurement import Measurement

_INDEX_ROWS = 7  # of a film's n and k; its chart has the rest


def fit_report(fit: Fit, name: str, deposited: int | None = None, is_film: bool = False) -> bytes:
    """`deposited` is as it was given to `fit_design`. `is_film` is for a fit by `fit_film`."""
    stack, instrument = fit.stack, fit.instrument
    film = stack.films[0]
    at_nm = np.linspace(*film.range_nm, _INDEX_ROWS)
    return render(
        "fit.html",
        kind="Fit report",
        name=name,
        id=design_id(stack if is_film else fit.design),
        fit=fit,
        is_film=is_film,
        conditions={
            "Substrate": stack.substrate.name,
            "Faces": wording.describe_faces(stack, fit.measurements[0].wavelength_nm),
            "Incident medium": fit.medium.name,
            "Cone": f"±{instrument.cone_deg:.3g}°" * bool(instrument.cone_deg),
            "Bandwidth": f"{instrument.bandwidth_nm:.3g} nm" * bool(instrument.bandwidth_nm),
            "Deposited": f"{deposited} of {len(stack.layers)} layers" * bool(deposited),
        },
        estimates=describe_estimates(fit.instrument_estimates, len(fit.measurements)),
        measured=zip(
            map(_describe, fit.measurements), fit_charts(fit, deposited, is_film), strict=True
        ),
        layers=layer_table(fit, deposited) if not is_film else None,
        detail=index_chart(film, film.wavelength_nm) if is_film else change_chart(fit),
        indices=zip(at_nm, film.index(at_nm), strict=True),
        corrections=corrections(fit) if fit.fits else [],
        sources=dict.fromkeys(stack.materials),
    )


def layer_table(fit: Fit, deposited: int | None) -> list[dict[str, Any]]:
    """A row for each layer that is down, with its columns' headings as keys."""
    layers = zip(fit.design.layers, fit.stack.layers, fit.sigma_nm.tolist(), strict=True)
    rows = [
        {
            "Layer": number,
            "Material": designed.material.name,
            "Designed (nm)": round(designed.thickness_nm, 2),
            "Fitted (nm)": round(fitted.thickness_nm, 2),
            "± (nm)": round(sigma, 2),
        }
        for number, (designed, fitted, sigma) in enumerate(layers, 1)
    ]
    return rows[-(deposited or 0) :]


def _describe(measured: Measurement) -> str:
    light = wording.describe_incidence(Incidence((measured.angle_deg,), measured.polarization))
    return f"{measured.quantity} from {measured.name or 'a measurement'}, {light}"
