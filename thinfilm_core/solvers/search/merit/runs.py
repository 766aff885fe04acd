"""Simulated coating runs in a kernel: the thicknesses and the indices that each one makes.

A run's errors belong to places in the stack and to films, not to one design's layers. So the same
runs serve designs of any count and order.
"""

from typing import NamedTuple

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import inline, step
from thinfilm_core.solvers.lanes import Lanes, join, load, store
from thinfilm_core.solvers.search.reflection import Samples

SHARE, NM = range(2)  # the last axis of a table of thickness errors
USES, MERIT = range(2)  # the parts of a `RunTally`
TURNS, ADMITTANCE = range(2)  # in `Runs.waves`
_PLASMON_GUARD = 1e-12  # two evanescent waves can have exactly opposite admittances


class Runs(NamedTuple):
    """There are none for the design as it is."""

    layer_errors: Floats  # [run, layer, 2]: random, as a share of the thickness and in nm
    film_errors: Floats  # [run, film, 2]: systematic, likewise
    index_level: Floats  # [run, film]: its error of n, as a position between the levels of `waves`
    waves: Singles  # [level, film + 1, 2, block], complex; the substrate is last
    turns: Singles  # like `Samples.turns`, for the run in hand; so each thread needs a copy
    fresnel: Singles  # like `Samples.fresnel`, likewise
    power: float  # p of the norms within a run
    width: float  # in log(use): how gradually a run turns from a pass into a failure
    allowed_odds: float  # failures for each pass, at the yield that is enough


class RunTally(NamedTuple):
    """A workspace's record of the runs, for the design last evaluated.

    A *part* is what a run is judged by: `USES`, its worst use; or `MERIT`, that of its aims.
    """

    loss: Floats  # [part, run]: the true one
    slope: Floats  # [part, run]: the derivative of the whole smooth loss by the part's logarithm
    curvature: Floats  # [part, run]: the second, without what joins two runs
    joint_curvature: Floats  # [1]: for the uses, that is this times their gradient's g gᵀ
    overall: Floats  # [part]: the true loss over all runs: see `run_loss`
    made_nm: Floats  # [layer]: the thicknesses of the run in hand
    nm_per_step: Floats  # [layer]: how those follow a step of the aimed ones
    run_gradient: Floats  # [layer]: of the run in hand, per nm
    gradient: Floats  # [part, layer]: summed over the runs
    hessian: Singles  # [layer, layer]: likewise, and over the parts


@inline
def gain(runs: Runs, run: int, layer: int, film: int) -> float:
    """The nanometres deposited for each one that is aimed at."""
    return float(1 + runs.layer_errors[run, layer, SHARE] + runs.film_errors[run, film, SHARE])


@inline
def deposit(runs: Runs, run: int, films: Ints, aimed_nm: Floats, made_nm: Floats) -> None:
    """Fill `made_nm` [layer] with the thicknesses that come out of this run."""
    for i in range(len(films)):
        offset_nm = runs.layer_errors[run, i, NM] + runs.film_errors[run, films[i], NM]
        made_nm[i] = max(gain(runs, run, i, films[i]) * aimed_nm[i] + offset_nm, 0.0)


@inline
def _wave(runs: Runs, position: float, film: int, what: int, block: int) -> Lanes:
    """One entry of `runs.waves`, between the two levels around this `position`."""
    level = min(int(position), len(runs.waves) - 2)
    lower = load(runs.waves, (level, film, what, block))
    return lower + (load(runs.waves, (level + 1, film, what, block)) - lower) * (position - level)


@step
def _tabulate(runs: Runs, run: int, above: int, below: int) -> None:
    """One interface's Fresnel coefficients, and the phase of the film under it."""
    outside = runs.index_level.shape[1]  # air above, and the substrate below
    level_above = runs.index_level[run, above] if above < outside else 0.0
    level_below = runs.index_level[run, below] if below < outside else 0.0
    for block in range(runs.turns.shape[1]):
        upper = join(1.0, 0.0)
        if above < outside:
            upper = _wave(runs, level_above, above, ADMITTANCE, block)
        lower = _wave(runs, level_below, below, ADMITTANCE, block)
        coefficient = (upper - lower) / (upper + lower + _PLASMON_GUARD)
        store(runs.fresnel, (above, below, block), coefficient)
        if below < outside:
            store(runs.turns, (below, block), _wave(runs, level_below, below, TURNS, block))


@inline
def samples_in_run(runs: Runs, run: int, lossy: Ints, films: Ints, both_ways: bool) -> Samples:
    """With this run's indices. They hold for a stack of these `films`, until the next call.

    With `both_ways`, they hold for light from the back too.
    """
    outside, layers = len(lossy), len(films)
    for i in range(layers + 1):
        above = films[i - 1] if i else outside
        below = films[i] if i < layers else outside
        repeats_a_pair = 2 < i < layers and above == films[i - 3] and below == films[i - 2]
        if not repeats_a_pair:
            _tabulate(runs, run, above, below)
            if both_ways:
                _tabulate(runs, run, below, above)
    return Samples(runs.turns, runs.fresnel, lossy)
