"""One film on a known substrate: its thickness, and a smooth n and k, from measured spectra.

With x = (shortest wavelength / λ)², n = A + B x + C x² + D λ² and k = E + F x⁴. Terms are added
only while they earn their place, by the Bayesian information criterion.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from thinfilm_core.analysis.fitting import Fit
from thinfilm_core.analysis.observations import Observations, rms
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, check_kind
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.specification.measurement import Measurement

THICKNESS, A, B, C, D, E, F = range(7)
_LOW = np.array([0.0, 0.05, -3, -3, -0.3, 0, 0])
_HIGH = np.array([np.inf, 8, 3, 3, 0.0, 10, 10])
_MOST_POINTS = 500
_SPREAD = 1.6  # the factor by which the thickness may differ from the design's
_STARTS = 12
_ROWS = np.zeros(1, np.int64)


class _Film:
    def __init__(self, stack: Stack, seen: Observations) -> None:
        self.stack, self.seen = stack, seen
        self.grid = np.unique(seen.goals.rays.wavelength_nm)

    def material(self, p: Floats, grid: Floats | None = None, name: str = "film") -> Material:
        grid = self.grid if grid is None else grid
        x = (self.grid[0] / grid) ** 2
        n = p[A] + p[B] * x + p[C] * x**2 + p[D] * (grid / self.grid[-1]) ** 2
        return Material(name, grid, np.maximum(n, 0.01), np.maximum(p[E] + p[F] * x**4, 0))

    def evaluator(self, p: Floats) -> Evaluator:
        return Evaluator(
            [self.material(p), self.stack.substrate], self.seen.goals.rays, self.stack.plate
        )

    def residual(self, p: Floats, evaluator: Evaluator | None = None) -> Floats:
        return self.seen.predicted(evaluator or self.evaluator(p), _ROWS, p[:1]) - self.seen.values

    def descend(self, start: Floats, free: list[int], steps: int = 60) -> tuple[Floats, Any]:
        from scipy.optimize import least_squares  # slow to import

        def whole(x: Floats) -> Floats:
            p = start.copy()
            p[free] = x
            return p

        begin = np.clip(start, _LOW + 1e-7, _HIGH - 1e-7)[free]
        found = least_squares(
            lambda x: self.residual(whole(x)),
            begin,
            bounds=(_LOW[free], _HIGH[free]),
            x_scale="jac",
            ftol=1e-6,
            max_nfev=steps,
        )
        return whole(found.x), found


def fit_film(stack: Stack, measurements: Iterable[Measurement], name: str = "Fitted film") -> Fit:
    """Fit a single layer's thickness, n and k. The result's layer holds the new material.

    The stack gives the substrate, and a thickness that is right within about half. Its layer's
    material is not used, except for `rms_before`.
    """
    check_kind("The design", stack, Stack)
    if len(stack.layers) != 1 or not stack.thicknesses_nm[0] > 0:
        raise InputError(
            f"The design has {len(stack.layers)} layers. To fit n and k, give one, with its "
            "rough thickness."
        )
    seen = Observations(measurements, replace(stack, layers=()).materials, _MOST_POINTS)
    if len(seen.values) < 10:
        raise InputError(
            f"There are only {len(seen.values)} points. To fit n and k, give ten or more."
        )
    film = _Film(stack, seen)
    free = [THICKNESS, A, B]
    rough = [film.descend(start, [*free, E], 15) for start in _starts(film)]
    solutions = [
        _elaborate(film, p, free) for p, _ in sorted(rough, key=lambda pair: pair[1].cost)[:4]
    ]
    (_, p, found), *others = sorted(solutions, key=lambda solution: solution[0])
    noise = seen.noise(found.fun, len(found.x))
    slopes = found.jac / noise[:, None]
    norms = np.linalg.norm(slopes, axis=0) + 1e-300
    sigma = float(np.sqrt(np.linalg.pinv((slopes / norms).T @ (slopes / norms))[0, 0]) / norms[0])
    fits, notes = not seen.misfits(found.fun), list(seen.notes)
    if not fits:
        notes += [
            "A smooth, uniform film does not fit, so do not trust these values. Check the rough "
            "thickness and the substrate, or choose a range where the film is clear.",
            *seen.back_face_advice(stack),
        ]
    for _, rival, own in others:
        if (
            abs(rival[0] - p[0]) > 3 * sigma + 1
            and ((own.fun / noise) ** 2 - (found.fun / noise) ** 2).sum() < 9
        ):
            notes.append(
                f"A thickness of {rival[0]:.0f} nm fits about as well. A second angle would decide."
            )
    if sigma > 0.05 * p[0]:
        notes.append("The spectrum has too few fringes to tell the thickness from the index.")
    names = ", ".join(own.name for own in seen.measurements if own.name) or "a measurement"
    material = replace(
        film.material(p, np.geomspace(film.grid[0], film.grid[-1], 400), name),
        source=f"Fitted to {names}, as a film of {p[0]:.1f} nm on {stack.substrate.name}.",
        notes=(f"The fit left {100 * rms(found.fun):.2g} points rms.", *dict.fromkeys(notes)),
    )
    known = stack.films[0].covers(*film.grid[[0, -1]])
    return Fit(
        design=stack if known else replace(stack, layers=()),
        stack=replace(stack, layers=(Layer(material, round(float(p[0]), 4)),)),
        sigma_nm=np.array([sigma]),
        rms_before=rms(seen.of(stack if known else replace(stack, layers=())) - seen.values),
        rms_after=rms(found.fun),
        fits=fits,
        rates={},
        index_errors={},
        measurements=seen.measurements,
        notes=tuple(dict.fromkeys(notes)),
    )


def _starts(film: _Film) -> list[Floats]:
    """The best of a scan at each optical thickness, since the fringes can slip by one."""
    guess, tried = float(film.stack.thicknesses_nm[0]), []
    for n in np.geomspace(1.3, 4.2, 9):
        for dispersion in (0.0, 0.02, 0.06):
            p = np.array([0, n, dispersion * n, 0, 0, 0, 0])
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


def _elaborate(film: _Film, start: Floats, free: list[int]) -> tuple[float, Floats, Any]:
    """Add the term that helps most, for as long as one does."""
    count = len(film.seen.values)

    def tried(p: Floats, terms: list[int]) -> tuple[float, Floats, Any]:
        p, found = film.descend(p * np.isin(np.arange(len(p)), terms), terms)
        return count * np.log(rms(found.fun) ** 2 + 1e-12) + len(terms) * np.log(count), p, found

    best = tried(start, free)
    while rest := [term for term in (C, D, E, F) if term not in free]:
        options = {
            term: tried(np.where(np.arange(7) == term, start, best[1]), [*free, term])
            for term in rest
        }
        term = min(options, key=lambda own: options[own][0])
        if options[term][0] >= best[0]:
            break
        best, free = options[term], [*free, term]
    return best
