"""What was really deposited: a design's thicknesses, fitted to measured spectra.

Many sets of thicknesses fit about equally well. So the unknowns are the coater's errors, each in
units of its expected size, and the fit is the most probable of them given the measurement.
docs/methods.md has the method.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.deadline import Deadline, Report
from thinfilm_core.analysis.fit_model import AS_DESIGNED, EXPLANATIONS, NEVER, Model, Solution
from thinfilm_core.analysis.fit_search import explore
from thinfilm_core.analysis.instrument import IDEAL, Estimate, Instrument
from thinfilm_core.analysis.observations import Observations
from thinfilm_core.arrays import Floats, rms
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, check_kind, checked_count
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.solvers import Cancel
from thinfilm_core.specification.measurement import Measurement

USUAL_ERRORS = CoaterErrors(random_nm=1.0, random_percent=1.0, systematic_percent=2.0)
CUT_SHORT = (
    "The fit was cut short, so a better one may exist, and its uncertainties may be too small. "
    "Allow it more time."
)
_MOST_POINTS, _WORK = 2000, 40_000  # and points x layers
_SURPRISING = 3.5  # deviations
_ODDS = 2.0  # the log of the odds by which a fuller explanation must win


@dataclass(frozen=True, eq=False)
class Fit:
    """Uncertainties are one standard deviation, and `rms` values are fractions."""

    design: Stack = field(repr=False)
    stack: Stack = field(repr=False)  # as deposited
    sigma_nm: Floats = field(repr=False)  # of each layer
    rms_before: float
    rms_after: float
    fits: bool  # False if what is left cannot be noise; the uncertainties then mean little
    rates: Mapping[Material, Estimate] = field(repr=False)  # thickness made over thickness aimed at
    index_errors: Mapping[Material, Estimate] = field(repr=False)  # shares of n, if fitted
    measurements: tuple[Measurement, ...] = field(repr=False)  # the points that were used
    notes: tuple[str, ...] = field(repr=False)
    medium: Material = field(default=AIR, repr=False)
    instrument: Instrument = field(default=IDEAL, repr=False)  # with the values that were found
    instrument_estimates: Mapping[str, Estimate] = field(default_factory=dict, repr=False)
    deposited: int | None = field(default=None, repr=False)  # layers, if the run was stopped

    @property
    def rate_error_percent(self) -> float | None:
        """The rates' rms error, to two figures, as a coater's `systematic_percent`.

        None if no rate was fitted, or the fit does not explain the measurement.
        """
        if not (self.rates and self.fits):
            return None
        rms = np.sqrt(np.mean([(rate - 1) ** 2 for rate, _ in self.rates.values()]))
        return float(f"{100 * rms:.2g}")


def fit_design(
    stack: Stack,
    measurements: Iterable[Measurement],
    errors: CoaterErrors = USUAL_ERRORS,
    *,
    deposited: int | None = None,
    medium: Material = AIR,
    instrument: Instrument = IDEAL,
    time_limit_s: float | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Fit:
    """Find the thicknesses that were deposited, from spectra of the coated part.

    `errors` are what the coater is expected to do: systematic ones for each material, random ones
    for each layer, and with `index_percent` a change of each material's n. Of a run that was
    stopped, give the number of layers `deposited`; those above them are returned as designed.
    `medium` is what the light came from. At the time limit, or once `cancel` is set, it returns
    the best fit so far, and its first note says so.
    """
    deadline = Deadline("Fitting", time_limit_s, progress, cancel)
    check_kind("The design", stack, Stack)
    check_kind("The errors", errors, CoaterErrors)
    total = checked_count("The number of layers to fit", len(stack.layers), 1, limits.DESIGN_LAYERS)
    down = (
        total
        if deposited is None
        else checked_count("The number of layers deposited", deposited, 1, total)
    )
    part = replace(stack, layers=stack.layers[-down:])
    most_points = min(_MOST_POINTS, _WORK // min(down, 80))
    seen = Observations(measurements, part.materials, most_points, medium, instrument)
    model = Model(part, seen, errors, deadline)
    level, chosen, full, covariance = _most_probable(model)
    layers = model.to_nm @ covariance @ model.to_nm.T
    made, found = model.thickness_nm(chosen.z), model.instrument_at(chosen.z)
    films, sigma = part.films, np.sqrt(np.diag(covariance))
    rate = errors.systematic_percent / 100
    rates = {m: Estimate(1 + rate * chosen.z[i], rate * sigma[i]) for i, m in enumerate(films)}
    shares = zip(
        films,
        model.index_share * chosen.z[model.indices],
        model.index_share * sigma[model.indices],
        strict=True,
    )
    index_errors = {m: Estimate(value, spread) for m, value, spread in shares if model.index_share}
    fitted = tuple(
        Layer(_shifted(layer.material, index_errors), round(thickness, 4))
        for layer, thickness in zip(part.layers, made.tolist(), strict=True)
    )
    fits = not seen.misfits(chosen.residual)
    notes = seen.cautions(chosen.residual)
    if fits:
        notes = [EXPLANATIONS[level], *notes, *_doubts(model, full, layers, total - down)]
    else:
        notes[:0] = [
            "The model does not fit: what is left is not noise, so do not trust these thicknesses. "
            "Check the materials' data, the angle, and the order and the number of the layers, or "
            "expect larger errors.",
            *seen.misfit_advice(part),
        ]
    if deadline.passed:
        notes.insert(0, CUT_SHORT)
    return Fit(
        design=stack,
        stack=replace(stack, layers=stack.layers[:-down] + fitted),
        sigma_nm=np.append(np.zeros(total - down), np.sqrt(np.diag(layers))),
        rms_before=rms(seen.of(part, found) - seen.values),
        rms_after=rms(chosen.residual),
        fits=fits,
        rates=rates if rate else {},
        index_errors=index_errors,
        measurements=seen.measurements,
        notes=tuple(notes),
        medium=medium,
        instrument=found,
        instrument_estimates=seen.unknowns.estimates(
            chosen.z[model.instrument], sigma[model.instrument]
        ),
        deposited=None if deposited is None else down,
    )


def _most_probable(model: Model) -> tuple[int, Solution, Solution, Floats]:
    """The simplest explanation that will do, its solution, the fullest's, and the covariance."""
    if (model.level == NEVER).all():
        raise InputError("All the expected errors are zero, so nothing can be fitted. Raise one.")
    *simpler, fullest = sorted({AS_DESIGNED, *model.level[model.level != NEVER].tolist()})
    modes, noise = explore(model, fullest)
    full = modes[0]
    rivals = {own: model.descend(full.z * (model.level <= own), own, noise) for own in simpler}
    rivals[fullest] = full
    best = max(found.evidence for found in rivals.values())
    level, chosen = next(pair for pair in rivals.items() if not pair[1].evidence <= best - _ODDS)

    # The uncertainty is the fullest explanation's, with every solution that fits about as well.
    odds = np.exp([mode.evidence - full.evidence for mode in modes])
    spreads = [mode.covariance + np.outer(mode.z - chosen.z, mode.z - chosen.z) for mode in modes]
    return level, chosen, full, np.average(spreads, axis=0, weights=odds)


def _doubts(model: Model, full: Solution, layers: Floats, skipped: int) -> list[str]:
    sigma, expected = np.sqrt(np.diag(layers)) + 1e-12, np.linalg.norm(model.to_nm, axis=1)
    notes = []
    if len(blind := np.flatnonzero(sigma > 0.6 * expected) + skipped + 1):
        notes.append(
            f"The measurement says little about layer{'s' * (len(blind) > 1)} "
            f"{', '.join(map(str, blind))}; the expected errors decide there."
        )
    linked = np.triu(np.abs(layers / np.outer(sigma, sigma)) > 0.9, 1) & np.outer(
        *2 * [sigma > 0.1 * expected]
    )
    if len(pairs := np.argwhere(linked) + skipped + 1):
        listed = "; ".join(f"{a} and {b}" for a, b in pairs[:4]) + "; …" * (len(pairs) > 4)
        notes.append(
            f"The data cannot tell some layers' errors apart ({listed}). "
            "A second angle or a wider range would help."
        )
    if np.abs(full.z[model.instrument]).max(initial=0) > _SURPRISING:
        notes.append(
            "The instrument came out far from what is usual. It may stand in for another error."
        )
    if np.abs(full.z[: model.instrument.start]).max() > _SURPRISING:
        notes.append(
            "Some errors are far larger than expected. If the coater can be that far off, "
            "expect larger ones."
        )
    return notes


def _shifted(material: Material, errors: Mapping[Material, Estimate]) -> Material:
    if material not in errors or not errors[material].value:
        return material
    share = errors[material].value
    note = f"Its n was changed by {share:+.3%} to fit a measurement."
    name = f"{material.name[:400]} (n {share:+.2%})"
    return replace(material, name=name, n=material.n * (1 + share), notes=(*material.notes, note))


def corrections(fit: Fit) -> list[str]:
    """What to do about each material in the next run."""
    said = []
    for material, (rate, sigma) in fit.rates.items():
        found = (
            f"{material.name} came out {abs(rate - 1):.2%} ± {sigma:.2%} too "
            f"{'thick' if rate > 1 else 'thin'}"
        )
        clear = abs(rate - 1) > sigma
        said.append(
            f"{found}: multiply its aims by {1 / rate:.4f}."
            if clear
            else f"{material.name}: no clear rate error (± {sigma:.2%})."
        )
    for material, (share, sigma) in fit.index_errors.items():
        said.append(f"The index of {material.name} is off by {share:+.2%} ± {sigma:.2%}.")
    return said
