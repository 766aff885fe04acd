"""One film on a known substrate: its thickness, and a smooth n and k, from measured spectra.

With x = (shortest wavelength / λ)², n = A + B x + C x² + D λ² and k = E + F x⁴. Terms are added
only while they earn their place, by the Bayesian information criterion. The parameters p are the
thickness, A to F, and then the instrument's unknowns, in deviations from what is expected.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thinfilm_core.analysis.deadline import Deadline, Report
from thinfilm_core.analysis.fitting import CUT_SHORT, Fit
from thinfilm_core.analysis.instrument import IDEAL, Instrument
from thinfilm_core.analysis.observations import FINE, ROUGH, Observations
from thinfilm_core.arrays import Floats, rms
from thinfilm_core.errors import InputError, check_kind
from thinfilm_core.materials.material import AIR, Material
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.solvers import Cancel
from thinfilm_core.specification.measurement import Measurement

THICKNESS, A, B, C, D, E, F, INSTRUMENT = range(8)
_LOW = np.array([0.0, 0.05, -3, -3, -0.3, 0, 0])
_HIGH = np.array([np.inf, 8, 3, 3, 0.0, 10, 10])
_MOST_POINTS = 500
_SPREAD = 1.6  # the factor by which the thickness may differ from the design's
_STARTS, _ELABORATED = 12, 4
_REACH = 1.1  # a slit sees past the measured range; by this factor beyond it, n and k level off
_USUAL_NOISE = 1e-3  # which weighs the data against what is expected of the instrument
_STEP = 1.5e-8  # for derivatives, relative: the root of a double's precision
_ROWS = np.zeros(1, np.int64)


class _Film:
    def __init__(self, stack: Stack, seen: Observations, deadline: Deadline) -> None:
        self.stack, self.seen, self.deadline = stack, seen, deadline
        self.grid = np.unique(seen.wavelength_nm)
        self.size = INSTRUMENT + len(seen.unknowns)  # of p
        self.always_free = [THICKNESS, A, B, *range(INSTRUMENT, self.size)]

    def material(self, p: Floats, grid: Floats, name: str = "film") -> Material:
        near = np.clip(grid, self.grid[0] / _REACH, self.grid[-1] * _REACH)
        x = (self.grid[0] / near) ** 2
        n = p[A] + p[B] * x + p[C] * x**2 + p[D] * (near / self.grid[-1]) ** 2
        return Material(name, grid, np.maximum(n, 0.01), np.maximum(p[E] + p[F] * x**4, 0))

    def instrument(self, p: Floats) -> Instrument:
        return self.seen.unknowns.at(p[INSTRUMENT:])

    def choose_rays(self, p: Floats, tolerance: float) -> None:
        """From now on, use as many rays as a film like this needs."""
        like = self.material(p, np.union1d(self.grid, self.seen.range_nm))
        stack = replace(self.stack, layers=(Layer(like, p[THICKNESS]),))
        self.seen.choose_rays(stack, self.instrument(p), tolerance)

    def evaluator(self, p: Floats) -> Evaluator:
        rays = self.seen.through(self.instrument(p)).rays
        film = self.material(p, np.unique(rays.wavelength_nm))
        return Evaluator([film, self.stack.substrate], rays, self.stack.plate)

    def residual(self, p: Floats, evaluator: Evaluator | None = None) -> Floats:
        beam = self.seen.through(self.instrument(p))
        return beam.shown(evaluator or self.evaluator(p), _ROWS, p[:1]) - self.seen.values

    def descend(self, start: Floats, free: list[int], steps: int = 60) -> "_Found":
        def whole(x: Floats) -> Floats:
            p = start.copy()
            p[free] = x
            return p

        def with_expectations(x: Floats) -> Floats:
            return np.append(self.residual(whole(x)), _USUAL_NOISE * whole(x)[INSTRUMENT:])

        unbounded = np.full(self.size - INSTRUMENT, np.inf)
        low, high = np.append(_LOW, -unbounded)[free], np.append(_HIGH, unbounded)[free]
        found = self.deadline.least_squares(
            with_expectations,
            np.clip(start[free], low + 1e-7, high - 1e-7),
            bounds=(low, high),
            x_scale="jac",
            ftol=1e-6,
            max_nfev=steps,
        )
        return _Found(whole(found), free, self.residual(whole(found)))

    def sigmas(self, found: "_Found", noise: Floats) -> Floats:
        """The standard deviation of each of p; 0 for those that were not fitted."""
        steps = np.diag(_STEP * np.maximum(np.abs(found.p), 1))[found.free]  # [free, p]
        of_data = [(self.residual(found.p + step) - found.residual) / step.sum() for step in steps]
        of_expectations = np.eye(self.size)[INSTRUMENT:, found.free]
        slopes = np.vstack([np.transpose(of_data) / noise[:, None], of_expectations])
        norms = np.linalg.norm(slopes, axis=0) + 1e-300
        variances = np.diag(np.linalg.pinv((slopes / norms).T @ (slopes / norms)))
        sigmas = np.zeros(self.size)
        sigmas[found.free] = np.sqrt(np.maximum(variances, 0)) / norms
        return sigmas


class _Found(NamedTuple):
    p: Floats
    free: list[int]  # which of p were fitted
    residual: Floats  # [point]

    @property
    def criterion(self) -> float:
        """The Bayesian information criterion, with the instrument's χ²; less is better."""
        points, z = len(self.residual), self.p[INSTRUMENT:]
        misfit = points * np.log(rms(self.residual) ** 2 + 1e-12)
        return float(misfit + len(self.free) * np.log(points) + z @ z)


def fit_film(
    stack: Stack,
    measurements: Iterable[Measurement],
    name: str = "Fitted film",
    *,
    medium: Material = AIR,
    instrument: Instrument = IDEAL,
    time_limit_s: float | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Fit:
    """Fit a single layer's thickness, n and k. The result's layer holds the new material.

    The stack gives the substrate, and a thickness that is right within about half. Its layer's
    material is not used, except for `rms_before`. The other arguments are as for `fit_design`.
    """
    deadline = Deadline("Fitting", time_limit_s, progress, cancel)
    check_kind("The design", stack, Stack)
    if len(stack.layers) != 1 or not stack.thicknesses_nm[0] > 0:
        raise InputError(
            f"The design has {len(stack.layers)} layers. To fit n and k, give one, with its "
            "rough thickness."
        )
    bare = replace(stack, layers=())
    seen = Observations(measurements, bare.materials, _MOST_POINTS, medium, instrument)
    if len(seen.values) < 10:
        raise InputError(
            f"There are only {len(seen.values)} points. To fit n and k, give ten or more."
        )
    film = _Film(stack, seen, deadline)
    found, *others = _solutions(film)
    noise = seen.noise(found.residual, len(found.free))
    p, sigmas = found.p, film.sigmas(found, noise)
    sigma = float(sigmas[THICKNESS])
    fits, notes = not seen.misfits(found.residual), seen.cautions(found.residual)
    if not fits:
        notes += [
            "A smooth, uniform film does not fit, so do not trust these values. Check the rough "
            "thickness and the substrate, or choose a range where the film is clear.",
            *seen.misfit_advice(stack),
        ]
    for rival in others:
        worse_by = ((rival.residual / noise) ** 2 - (found.residual / noise) ** 2).sum()  # in χ²
        if abs(rival.p[THICKNESS] - p[THICKNESS]) > 3 * sigma + 1 and worse_by < 3**2:
            notes.append(
                f"A thickness of {rival.p[THICKNESS]:.0f} nm fits about as well. A second angle "
                "would decide."
            )
    if sigma > 0.05 * p[0]:
        notes.append("The spectrum has too few fringes to tell the thickness from the index.")
    if deadline.passed:
        notes.insert(0, CUT_SHORT)
    names = ", ".join(own.name for own in seen.measurements if own.name) or "a measurement"
    material = replace(
        film.material(p, np.geomspace(film.grid[0], film.grid[-1], 400), name),
        source=f"Fitted to {names}, as a film of {p[0]:.1f} nm on {stack.substrate.name}.",
        notes=(f"The fit left {100 * rms(found.residual):.2g} points rms.", *dict.fromkeys(notes)),
    )
    designed = stack if stack.films[0].covers(*film.grid[[0, -1]]) else bare
    return Fit(
        design=designed,
        stack=replace(stack, layers=(Layer(material, round(float(p[0]), 4)),)),
        sigma_nm=np.array([sigma]),
        rms_before=rms(seen.of(designed, film.instrument(p)) - seen.values),
        rms_after=rms(found.residual),
        fits=fits,
        rates={},
        index_errors={},
        measurements=seen.measurements,
        notes=tuple(dict.fromkeys(notes)),
        medium=medium,
        instrument=film.instrument(p),
        instrument_estimates=seen.unknowns.estimates(p[INSTRUMENT:], sigmas[INSTRUMENT:]),
    )


def _solutions(film: _Film) -> list[_Found]:
    """Best first."""
    typical = np.zeros(film.size)
    typical[[THICKNESS, A]] = _SPREAD * film.stack.thicknesses_nm[0], 2.0
    film.choose_rays(typical, ROUGH)
    rough, solutions = [], []
    for start in _starts(film):
        rough.append(film.descend(start, [*film.always_free, E], 15))
        film.deadline.done += 0.5 / _STARTS  # the two stages take about equally long
    rough.sort(key=lambda found: rms(found.residual))
    film.choose_rays(rough[0].p, FINE)
    for found in rough[:_ELABORATED]:
        solutions.append(_elaborate(film, found.p))
        film.deadline.done += 0.5 / _ELABORATED
    return sorted(solutions, key=lambda found: found.criterion)


def _starts(film: _Film) -> list[Floats]:
    """The best of a scan at each optical thickness, since the fringes can slip by one."""
    guess = float(film.stack.thicknesses_nm[0])
    tried: list[tuple[float, Floats]] = []
    for n in np.geomspace(1.3, 4.2, 9):
        if film.deadline.is_up() and tried:
            break
        for dispersion in (0.0, 0.02, 0.06):
            p = np.zeros(film.size)
            p[[A, B]] = n, dispersion * n
            evaluator = film.evaluator(p)
            count = int(np.clip(guess * n / film.grid[0] * 16, 6, 400))
            for thickness in np.linspace(guess / _SPREAD, guess * _SPREAD, count):
                own = np.append(thickness, p[1:])
                residual = film.residual(own, evaluator)
                tried.append((rms(residual - residual.mean() / 2), own))
    starts: dict[tuple[int, bool], Floats] = {}
    for _, p in sorted(tried, key=lambda pair: pair[0]):
        starts.setdefault((round(4 * p[THICKNESS] * p[A] / film.grid[0]), p[A] > 2), p)
    return list(starts.values())[:_STARTS]


def _elaborate(film: _Film, start: Floats) -> _Found:
    """Add the term that helps most, for as long as one does."""
    every = np.arange(film.size)
    best = film.descend(start * np.isin(every, film.always_free), film.always_free)
    while rest := [term for term in (C, D, E, F) if term not in best.free]:
        options = [
            film.descend(np.where(every == term, start, best.p), [*best.free, term])
            for term in rest
        ]
        better = min(options, key=lambda found: found.criterion)
        if better.criterion >= best.criterion:
            break
        best = better
    return best
