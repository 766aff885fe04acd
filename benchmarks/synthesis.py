"""A free choice of layers, against published designs and Optiland's needle synthesis."""

import contextlib
import math
import statistics
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.common import PEER_S, Record, in_processes, mirror, race, seconds, table
from benchmarks.published import problems
from thinfilm_core import Layer, Material, Problem, Settings, Stack, solve
from thinfilm_core.solvers.quarter_wave import spread_stack
from thinfilm_core.solvers.workers import available_cores

_SEARCH_S = 10.0
_DIGITS = 1.0002  # the published merits are rounded


def synthesis(seeds: int) -> str:
    names, cores = list(problems()), available_cores()
    calls = [(name, seed) for name in names for seed in range(seeds)]
    ours = np.reshape(in_processes(_search, calls, cores), (len(names), seeds, -1))
    stated = [name for name in names if _optiland_can_state(problems()[name].problem)]
    peer = dict(zip(stated, in_processes(_race, [(n, seeds) for n in stated], cores), strict=True))
    rows = []
    for (name, (problem, merit)), runs in zip(problems().items(), ours, strict=True):
        times, merits, fewest = runs.T
        rows.append(
            (
                name,
                f"{merit:.5g} ({problem.layers})",
                f"{seconds(np.median(times))} / {seconds(times.max())}",
                f"{np.median(merits):.5g} / {merits.max():.5g}",
                f"{np.median(fewest):.0f}",
                *peer.get(name, ("cannot state it", "", "")),
            )
        )
    header = (
        "Problem",
        "Published (layers)",
        "Matched in",
        f"Ours after {_SEARCH_S:.0f} s",
        "Layers to match",
        f"Optiland's rms in {PEER_S:.0f} s",
        "Ours gets there in",
        "Times sooner",
    )
    return table(header, rows)


def _search(name: str, seed: int) -> tuple[float, float, float]:
    problem, merit = problems()[name]
    solve(mirror("Mo", "550", 2))
    settings = Settings(method="search", seed=seed, threads=1, time_limit_s=_SEARCH_S)
    first = solve(problem, replace(settings, objective_stop=1 - merit * _DIGITS, time_limit_s=45))
    result = solve(problem, settings)
    enough = [own for own in result.by_size if 1 - own.objective <= merit * _DIGITS]
    return (
        first.seconds if 1 - first.objective <= merit * _DIGITS else math.inf,
        1 - result.objective,
        min((len(own.stack.layers) for own in enough), default=math.inf),
    )


def _optiland_can_state(problem: Problem) -> bool:
    return problem.up_to and not problem.outer and set(problem.wanted.quantities) <= {"R", "T"}


def _race(name: str, seeds: int) -> tuple[str, str, str]:
    """Optiland's only merit is the rms, so both sides get that. Its best start counts."""
    problem = problems()[name].problem
    problem = replace(problem, specification=replace(problem.wanted, merit="rms"))
    starts = 1, problem.layers // 2, problem.layers
    record = min((_optiland(problem, layers) for layers in starts), key=lambda own: own.least)
    solve(problem, Settings(method="search", iterations=1))
    theirs, ours = zip(*(race(problem, record, seed) for seed in range(seeds)), strict=True)
    middle = statistics.median(ours)
    return (
        f"{record.least:.3g}, at {seconds(theirs[0])}",
        seconds(middle),
        f"{theirs[0] / middle:,.0f}",
    )


def _optiland(problem: Problem, layers: int) -> Record:
    """It has no limit on layers or on the greatest thickness, so only designs within ours count."""
    from optiland.materials import BaseMaterial
    from optiland.thin_film import ThinFilmStack
    from optiland.thin_film.optimization.needle import NeedleSynthesis

    class Tabulated(BaseMaterial):
        def __init__(self, own: Material) -> None:
            super().__init__()
            self.own = own

        def _calculate_n(self, wavelength: Any, **_: Any) -> Any:
            return np.interp(1000 * wavelength, self.own.wavelength_nm, self.own.n)

        def _calculate_k(self, wavelength: Any, **_: Any) -> Any:
            return 0 * wavelength

    class Timed(NeedleSynthesis):
        def _build_optimizer(self, stack: Any) -> Any:
            optimizer = super()._build_optimizer(stack)
            merit = optimizer._merit_function
            for variable in optimizer.variables:
                variable.min_val, variable.max_val = (
                    variable.variable.scale(low / 1000),
                    variable.variable.scale(high / 1000),
                )

            def watched(x: Any) -> float:
                record.check_time()
                value = float(merit(x))
                layers = [Layer(own.material.own, 1000 * own.thickness_um) for own in stack.layers]
                allowed = all(low - 1e-6 <= own.thickness_nm <= high + 1e-6 for own in layers)
                if allowed and len(layers) <= problem.layers:
                    record.note(Stack(problem.substrate, tuple(layers)), value**0.5)
                return value

            optimizer._merit_function = watched
            return optimizer

    low, high = problem.coatings[0].thicknesses_nm
    films = {coating.material: Tabulated(coating.material) for coating in problem.coatings}
    stack = ThinFilmStack(Tabulated(problem.light.medium), Tabulated(problem.substrate))
    for layer in spread_stack(replace(problem, layers=layers, up_to=False)).layers:
        stack.add_layer_nm(films[layer.material], layer.thickness_nm)
    needles, targets = Timed(stack, [*films.values()], min_thickness_nm=low), problem.wanted.targets
    for aim in targets:
        needles.add_spectral_target(
            aim.quantity,
            aim.band.grid_nm.tolist(),
            "equal",
            aim.value,
            weight=1 / (aim.tolerance or 1) ** 2 / len(targets),
            aoi_deg=(aim.angles_deg or (0.0,))[0],
            polarization=aim.polarization or "u",
        )
    record = Record()
    with contextlib.suppress(TimeoutError):
        needles.run()
    assert math.isclose(1 - problem.score(record.best), record.least, rel_tol=1e-4)
    return record
