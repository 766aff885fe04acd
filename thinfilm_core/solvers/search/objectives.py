"""The search's two ways down, and the tables that each needs for a round."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.search.chains import Chains, Sweeps, hop
from thinfilm_core.solvers.search.fast_path.sweeps import tabulate_grid
from thinfilm_core.solvers.search.merit.layout import lay_out, room_needed, thinned, work_for
from thinfilm_core.solvers.search.merit.norms import PointBlocks
from thinfilm_core.solvers.search.newton import merit_and_gradient
from thinfilm_core.solvers.search.refinement import Newton, sharpen
from thinfilm_core.solvers.search.structure import Layers
from thinfilm_core.solvers.search.tables import SampleSource, choices_of, scratch_for
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.specification.goals import Points

_MOST_WORKING_SAMPLES = 2048
_MOST_JUDGING_WORK = 800_000  # layers x samples


class BySweeps:
    """For a mean of R with a fixed number of layers."""

    temperatures = np.geomspace(0.012, 0.12, 8)
    decimals = 2
    _SAMPLES_PER_FRINGE = 5
    _ROUND_WORK = 150_000  # layers x samples x hops, per chain: some tens of milliseconds a round

    def __init__(self, tracker: Tracker, threads: int) -> None:
        self._problem = problem = tracker.problem
        inside = tracker.scorer.judge.evaluator.waves
        self._source = source = SampleSource(problem, inside)
        self.choices = choices = choices_of(problem, source.nm_per_radian)
        middling = (choices.low + choices.high) / 2
        spread = np.ptp(inside.turns_per_nm[:-1].real, axis=1)
        fringes = 2 * problem.layers * np.mean(spread * middling)
        wanted = self._SAMPLES_PER_FRINGE * fringes * np.sqrt(len(problem.light.rays))
        size = 16 * round(float(np.clip(wanted, 64, _MOST_WORKING_SAMPLES)) / 16)
        self._size = source.count if source.count < 1.5 * size else size
        judged = min(source.count, max(self._size, _MOST_JUDGING_WORK // problem.layers))
        self._judging = source.draw(judged, 0.5)
        self._scratch = [scratch_for(problem, self._size, judged) for _ in range(threads)]
        layers = min(problem.layers, 40)
        self.patience = max(60, 8 * layers) * layers**2

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        self._working = self._source.draw(self._size, offset)
        full = int(np.clip(self._ROUND_WORK / (self._problem.layers * self._size), 1, 128))
        self._hops = min(full, 2 << min(number, 7))  # short at first: easy problems need no more
        self._tabulated: set[int] = set()

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        scratch = self._scratch[thread]
        if thread not in self._tabulated:
            self._tabulated.add(thread)
            tabulate_grid(self._working, self.choices, scratch)
        sweeps = Sweeps(self._working, self._judging, scratch)
        return hop(sweeps, None, self.choices, chains, chain, float(self._hops))

    def finished(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        yield from ()


class ByNewton:
    """For any specification, and for a free choice of layers."""

    temperatures = np.geomspace(0.015, 0.25, 8)
    decimals = 3
    _POINTS_PER_FRINGE = 3.5
    _ROUND_WORK = 300_000.0  # layers x blocks of samples, per chain
    _FINISHING_POWERS = (256.0, 2048.0, 16384.0)

    def __init__(self, tracker: Tracker, threads: int) -> None:
        self._problem = problem = tracker.problem
        self._judge, self._threads = tracker.scorer.judge, threads
        turns, rays = self._judge.evaluator.waves.turns_per_nm[:-1], problem.goals.rays
        self._index = (turns.real * rays.wavelength_nm).mean(axis=1)
        scale = 1 / (4 * np.pi * (np.abs(turns).mean(axis=1) + 1e-9))
        self.choices = choices = choices_of(problem, scale, by_sweeps=False)
        usual_nm = problem.layers * float((choices.usual * self._index).mean())
        most = _MOST_JUDGING_WORK // 2 // problem.layers
        self._points = thinned(problem.goals, 32 * usual_nm, (min(500, most), most), 0.5)
        self._judging = self._landscape(self._points)
        self._thinned = cache(self._thinned_for)
        self._room = (0, 0, 0, 0)
        self.patience = 30 * min(problem.layers + 2, 40) ** 2

    def begin_round(self, number: int, offset: float, chains: Chains) -> None:
        coatings, thickness, size, _ = chains.current
        optical = self._index[coatings] * thickness * (np.arange(coatings.shape[1]) < size[:, None])
        self._working = [
            self._thinned(math.ceil(math.log(nm + 10, 1.25)), int(3 * offset))
            for nm in optical.sum(axis=1) * np.sqrt(np.maximum(chains.budgets / size, 1))
        ]
        self._make_room(self._judging, *self._working)
        self._effort = min(self._ROUND_WORK, 10_000.0 * 2 ** min(number, 10))

    def advance(self, thread: int, chains: Chains, chain: int, by_merit: bool) -> int:
        working, judging = (
            x._replace(by_merit=by_merit) for x in (self._working[chain], self._judging)
        )
        newton = Newton(working, judging, self._work[thread])
        return hop(None, newton, self.choices, chains, chain, self._effort)

    def finished(self, design: Candidate, by_merit: bool) -> Iterator[Candidate]:
        """Ever sharper versions, on the true peaks between the samples as well."""
        judge, problem = self._judge, self._problem
        layers = Layers(np.array(design.coatings), np.array(design.thicknesses_nm))
        sharp = problem.wanted.has_requirements or problem.wanted.merit == "worst"
        points, penalty = self._points, self._judging.penalty
        for power in self._FINISHING_POWERS[: len(self._FINISHING_POWERS) if sharp else 1]:
            goals, values = judge.refined(*layers, judge.peaked)
            errors = goals.errors(values)
            if (
                by_merit
                and not goals.losses(errors).acceptable
                and power > self._FINISHING_POWERS[0]
            ):
                penalty *= 4
            high = errors > 0.7 * goals.uses(errors)[goals.points.row]
            points = points.plus(
                goals.points.take(
                    high & (goals.points.weight == 0) & judge.peaked[goals.points.row]
                )
            )
            arrays = self._corrected(points, layers)._replace(by_merit=by_merit, penalty=penalty)
            penalised = by_merit and problem.wanted.has_requirements
            sharpen(arrays, self.choices, self._work[0], layers, power / 4 if penalised else power)
            yield Candidate(design.coatings, tuple(layers.thickness.tolist()))

    def _corrected(self, points: Points, layers: Layers) -> PointBlocks:
        """A landscape that agrees with the evaluator at this design, where it only comes close."""
        goals = self._problem.goals.at(points)
        arrays, point, constant = lay_out(self._problem, goals)
        self._make_room(arrays)
        if goals.has_delays or self._problem.plate or self._problem.light.converges:
            work, rows = self._work[0], self.choices.material[layers.coatings]
            merit_and_gradient(arrays, work, rows, layers.thickness, 2.0, work.slopes)
            true: Floats = self._judge.at(goals).values(*layers)
            arrays.centre[:] += work.evaluation.value[: len(point)] - (true[point] - constant)
        return arrays

    def _thinned_for(self, level: int, shift: int) -> PointBlocks:
        per_wavenumber = self._POINTS_PER_FRINGE * 2 * 1.25**level
        least = max(2 * self._problem.layers, 30)
        totals = least, max(min(_MOST_WORKING_SAMPLES, len(self._points.row)), least)
        return self._landscape(
            thinned(self._problem.goals, per_wavenumber, totals, (shift + 0.5) / 3)
        )

    def _landscape(self, points: Points) -> PointBlocks:
        return lay_out(self._problem, self._problem.goals.at(points)).arrays

    def _make_room(self, *lands: PointBlocks) -> None:
        needed = room_needed(*lands)
        if any(more > have for more, have in zip(needed, self._room, strict=True)):
            samples, blocks, terms = (
                max(n + 4, have) for n, have in zip(needed[:3], self._room, strict=False)
            )
            self._room = samples, blocks, terms, needed[3]
            self._work = [work_for(self._problem, self._room) for _ in range(self._threads)]
