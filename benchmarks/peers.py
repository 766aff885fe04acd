"""Our engines against other methods. Every contestant has one core to itself."""

import contextlib
import io
import itertools
import statistics

import numpy as np

from benchmarks.common import PEER_S, Record, in_processes, mirror, race, seconds, table
from thinfilm_core import NoDesignError, Problem, Settings, solve
from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import kernel
from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.search.fast_path.mean_loss import Amplitudes, MeanLoss, loss_of
from thinfilm_core.solvers.search.fast_path.objective import MeanReflectance
from thinfilm_core.solvers.workers import available_cores

_MIQCP_PATIENCE = 1500  # times what `exact` took


def miqcp(seeds: int) -> str:
    cases = [("370:770:10", 6), ("570", 6), ("570", 3)]
    calls = [(*case, seed) for case in cases for seed in range(seeds)]
    runs = np.array(in_processes(_prove_both_ways, calls, available_cores())).reshape(
        len(cases), seeds, -1
    )
    rows = []
    for (band, layers), case in zip(cases, runs, strict=True):
        ours, theirs, _, best, found = np.median(case, axis=0)
        proofs = int(case[:, 2].sum())
        over = "" if proofs > seeds / 2 else "over "
        rows.append(
            (
                f"{layers} layers, {band}",
                seconds(ours),
                over + seconds(theirs),
                f"{proofs} of {seeds}",
                f"{found:.4f} of {best:.4f}" if found else "none",
                f"{over}{int(theirs / ours):,}",
            )
        )
    return table(("Problem (Mo)", "`exact`", "`miqcp`", "Its proofs", "Its design", "Ratio"), rows)


def _prove_both_ways(band: str, layers: int, seed: int) -> tuple[float, ...]:
    problem = mirror("Mo", band, layers)
    solve(mirror("Mo", "550", 2))
    ours = solve(problem, Settings(method="exact", seed=seed, threads=1))
    assert ours.status == "optimal"
    limit = max(20.0, _MIQCP_PATIENCE * ours.seconds)
    try:
        theirs = solve(
            problem,
            Settings(method="miqcp", warm_start=False, seed=seed, threads=1, time_limit_s=limit),
        )
    except NoDesignError:
        return ours.seconds, limit, False, ours.objective, 0.0
    return (
        ours.seconds,
        theirs.seconds,
        theirs.status == "optimal",
        ours.objective,
        theirs.objective,
    )


def optimisers(seeds: int) -> str:
    cases = list(itertools.product((("visible", 14), ("broad", 20)), _PEERS))
    calls = [(*problem, peer, seed) for problem, peer in cases for seed in range(seeds)]
    runs = np.array(in_processes(_race, calls, available_cores())).reshape(len(cases), seeds, -1)
    rows = []
    for ((band, layers), peer), case in zip(cases, runs, strict=True):
        scores, theirs, ours = case.T
        rows.append(
            (
                f"{layers} layers, {band}",
                peer,
                f"{statistics.median(scores):.5f} ({min(scores):.5f}-{max(scores):.5f})",
                seconds(statistics.median(theirs)),
                seconds(statistics.median(ours)),
                f"{statistics.median(theirs / ours):,.0f} ({min(theirs / ours):,.0f} at least)",
            )
        )
    return table(
        (
            "Problem (Mo)",
            "Peer",
            f"Its score after {PEER_S:.0f} s",
            "It got there at",
            "`search` gets there in",
            "Times sooner",
        ),
        rows,
    )


def _race(band: str, layers: int, peer: str, seed: int) -> tuple[float, float, float]:
    problem = mirror("Mo", band, layers, continuous=True)
    solve(problem, Settings(method="search", iterations=1))
    objective = _Objective(problem)
    with contextlib.suppress(TimeoutError), contextlib.redirect_stdout(io.StringIO()):
        for restart in itertools.count():
            _PEERS[peer](objective, 1000 * seed + restart, restart)
    return 1 - objective.record.least, *race(problem, objective.record, seed)


@kernel
def _losses(mean: MeanLoss, amplitudes: Amplitudes, rows: np.ndarray, population: Floats) -> Floats:
    losses = np.empty(len(population))
    for i in range(len(population)):
        losses[i] = loss_of(mean, amplitudes, rows, population[i])
    return losses


class _Objective:
    """Our fastest evaluator, on all samples. It raises TimeoutError at the deadline."""

    def __init__(self, problem: Problem) -> None:
        scorer = Scorer(problem)
        self._judge, ours = scorer.judge, MeanReflectance(scorer)
        self._rows = np.arange(problem.layers) % 2
        self._tables = ours.judging, ours.working_memory()[0], self._rows
        self.low, self.high = np.array([problem.coatings[c].thicknesses_nm for c in self._rows]).T
        self.record = Record()
        self.fast(self.low[None])
        self.precise(self.low)
        self.record = Record()  # now that both are compiled

    @property
    def seconds_left(self) -> float:
        return PEER_S - self.record.seconds

    def fast(self, population: Floats) -> Floats:
        self.record.check_time()
        losses = _losses(*self._tables, np.ascontiguousarray(population))
        self.record.note(population[losses.argmin()].copy(), losses.min())
        return losses

    def precise(self, thickness: Floats) -> float:
        """In double precision, which finite differences need."""
        loss = 1 - self._judge.on_grid(self._rows, np.array(thickness)).score
        self.record.note(thickness.copy(), loss)
        return loss


def _differential_evolution(objective: _Objective, seed: int, restart: int) -> None:
    from scipy.optimize import differential_evolution, minimize

    bounds = np.column_stack([objective.low, objective.high])
    found = differential_evolution(
        lambda columns: objective.fast(columns.T),
        bounds,
        maxiter=10**9,
        rng=seed,
        vectorized=True,
        updating="deferred",
        polish=False,
        callback=lambda intermediate_result: objective.seconds_left < 1,
    )
    minimize(objective.precise, found.x, method="L-BFGS-B", bounds=bounds)


def _qnde(objective: _Objective, seed: int, restart: int) -> None:
    from PyMoosh.optim_algo import QNDE

    np.random.seed(seed)  # noqa: NPY002 - PyMoosh draws from the global generator
    budget, calls = 100_000 * 2**restart, itertools.count()

    def loss(thickness: Floats) -> float:
        if next(calls) < 0.9 * budget or objective.seconds_left < 0:
            return float(objective.fast(thickness[None])[0])
        return objective.precise(thickness)

    QNDE(loss, budget, objective.low, objective.high)


_PEERS = {"SciPy's differential evolution": _differential_evolution, "PyMoosh's QNDE": _qnde}
