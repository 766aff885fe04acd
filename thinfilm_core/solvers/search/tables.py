"""A problem as the arrays that the search's kernels take."""

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.waves import Waves, conditioned, fresnel_table
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.lanes import WIDTH, aligned
from thinfilm_core.solvers.search.choices import Choices
from thinfilm_core.solvers.search.fast_path.sweeps import MEMORY, Scratch
from thinfilm_core.solvers.search.reflection import Samples

_GRID_POINTS = 32


class SampleSource:
    """All of a light's samples, from which working sets are drawn."""

    def __init__(self, problem: Problem, inside: Waves) -> None:
        goals, inside = problem.goals, conditioned(inside, problem.thickest_nm, 2.0**-24)
        self.count, point = len(goals.rays), goals.point_of_term
        term_weight = goals.weight[point] * goals.share
        self.weights = np.bincount(goals.sample, term_weight, self.count).astype(float)
        reflecting = np.bincount(goals.sample, term_weight * goals.centre[point], self.count)
        self._to_reflect = reflecting / np.maximum(self.weights, 1e-300)
        self._turns = 2 * inside.turns_per_nm[:-1]
        self._inside = inside
        # Features narrow as 1/λ², so short waves need more samples than their weight alone asks.
        density = self.weights / goals.rays.wavelength_nm
        self._density = density / density.sum()

    def draw(self, size: int, offset: float) -> Samples:
        """Evenly spaced quantiles of the density, shifted by `offset` in [0, 1); or all samples."""
        if size >= self.count:
            return self._samples(np.arange(self.count), self.weights)
        quantiles = (np.arange(size) + offset) / size
        chosen = np.minimum(np.searchsorted(self._density.cumsum(), quantiles), self.count - 1)
        weights = self.weights[chosen] / self._density[chosen]
        return self._samples(chosen, weights / weights.sum())

    @property
    def nm_per_radian(self) -> Floats:
        return np.asarray(1 / (2 * np.pi * (np.abs(self._turns) @ self._density + 1e-9)))

    def _samples(self, chosen: Ints, weights: Floats) -> Samples:
        to_reflect = self._to_reflect[chosen]
        return sample_blocks(
            Waves(*(array[:, chosen] for array in self._inside)),
            weights * to_reflect,
            weights * (1 - 2 * to_reflect),
        )


def sample_blocks(inside: Waves, base: Floats, slope: Floats) -> Samples:
    turns = 2 * inside.turns_per_nm[:-1]
    return Samples(
        in_blocks(base),
        in_blocks(slope),
        in_blocks(turns),
        in_blocks(fresnel_table(inside.admittance)),
        np.array((turns.imag > 1e-13).any(axis=1), np.int64),
    )


def in_blocks(values: np.ndarray) -> Singles:
    """Cut the last axis into lanes, padded with zeros."""
    *rows, count = values.shape
    padded = np.zeros((*rows, count + -count % WIDTH), values.dtype)
    padded[..., :count] = values
    cut = padded.reshape(*rows, -1, WIDTH)
    if np.iscomplexobj(cut):
        cut = np.stack([cut.real, cut.imag], axis=-2)
    out = aligned(*cut.shape[:-1])
    out[:] = cut
    return out


def films_of(problem: Problem) -> tuple[Material, ...]:
    """The palette's materials, each once."""
    return tuple(dict.fromkeys(problem.materials[:-1]))


def choices_of(problem: Problem, nm_per_radian: Floats, by_sweeps: bool = True) -> Choices:
    """`nm_per_radian` has an entry for each of the palette."""
    count = len(problem.palette)
    sets = [np.array(coating.thicknesses_nm) for coating in problem.palette]
    allowed, grid = np.zeros((count, max(map(len, sets)))), np.zeros((count, _GRID_POINTS))
    allowed_size, grid_size = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for c, (coating, values) in enumerate(zip(problem.palette, sets, strict=True)):
        if coating.continuous:
            radians = (values[1] - values[0]) / nm_per_radian[c]
            tried = np.linspace(values[0], values[1], int(np.clip(2 * radians, 8, _GRID_POINTS)))
        else:
            allowed[c, : len(values)], allowed_size[c] = values, len(values)
            picks = np.linspace(0, len(values) - 1, min(len(values), _GRID_POINTS))
            tried = values[picks.round().astype(int)]
        grid[c, : len(tried)], grid_size[c] = tried, len(tried)
    low, high = (np.array([values[end] for values in sets]) for end in (0, -1))
    half_wave = 2 * np.pi * nm_per_radian
    return Choices(
        low=low,
        high=high,
        usual=high if by_sweeps else np.minimum(high, low + half_wave),
        grid=grid,
        grid_size=grid_size,
        allowed=allowed,
        allowed_size=allowed_size,
        scale=nm_per_radian,
        material=np.array([films_of(problem).index(c.material) for c in problem.palette]),
        free=len(problem.coatings),
        outer=len(problem.outer),
        inner=len(problem.inner),
        most_nm=problem.max_thickness_nm or np.inf,
        free_order=len(problem.coatings) > 2 if problem.up_to else problem.free_order,
        up_to=problem.up_to,
        any_sets=bool((allowed_size > 1).any()),
        any_ranges=problem.continuous or not (allowed_size > 1).any(),
    )


def scratch_for(problem: Problem, working: int, judging: int) -> Scratch:
    """Room for sweeps over `working` samples, and for descents over `judging` samples."""
    layers, blocks, swept = problem.layers, -(-judging // WIDTH), -(-working // WIDTH)
    return Scratch(
        rho=aligned(layers + 1, blocks, 2),
        trip=aligned(layers, blocks, 2),
        outer=aligned(3, swept, 2),
        adjoint=aligned(blocks, 2),
        grid_trip=aligned(len(problem.coatings), swept, _GRID_POINTS, 2),
        sums=aligned(_GRID_POINTS),
        vectors=np.zeros((5, layers)),
        steps=np.zeros((2, MEMORY, layers)),
        products=np.zeros((2, MEMORY)),
    )
