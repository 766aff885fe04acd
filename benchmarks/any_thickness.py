"""Proofs over ranges: beside the grid at 1 nm steps, and beside SCIP's spatial branch and bound."""

from dataclasses import replace

import numpy as np
import pyscipopt

from benchmarks.common import PEER_S, in_processes, mirror, peak_bytes, seconds, table
from thinfilm_core import Band, Coating, Light, Problem, Result, Settings, load_material, solve
from thinfilm_core.result import TOLERANCE
from thinfilm_core.solvers.exact import provers
from thinfilm_core.specification.targets import Specification

_LONGEST_S, _GRID_S = 1800.0, 20.0  # the grid's time is estimated after this long
_SCIP_SAMPLES = 20


def antireflection(layers: int, films: tuple[str, str] = ("1.38", "2.1")) -> Problem:
    coatings = tuple(Coating(load_material(name), (10, 200), continuous=True) for name in films)
    light = Light((Band.between(420, 680, "suppress"),))
    return Problem(load_material("1.52"), light, layers, coatings)


def _cases() -> dict[str, Problem]:
    five = antireflection(5)
    by_worst = replace(five, specification=Specification.of(five.light, "worst"))
    return {
        **{f"Antireflection, {n} layers": antireflection(n) for n in (4, 5, 6, 7)},
        "The same, 5 layers, worst point": by_worst,
        "The same, 5 layers of `SiO2` and absorbing `Nb2O5`": antireflection(5, ("SiO2", "Nb2O5")),
        **{
            f"Mirror on Mo, {n} layers": mirror("Mo", "visible", n, continuous=True)
            for n in (4, 5, 6)
        },
    }


def _prove(problem: Problem, limit_s: float) -> tuple[Result, int]:
    provers._FINE_STEP = 0  # so that listed thicknesses stay with the grid's prover
    return solve(problem, Settings(method="exact", time_limit_s=limit_s)), peak_bytes()


def _at_every_nm(problem: Problem) -> Problem:
    ranges = ((c.material, c.thicknesses_nm) for c in problem.coatings)
    sets = (Coating(film, tuple(np.arange(low, high + 1))) for film, (low, high) in ranges)
    return replace(problem, coatings=tuple(sets))


def _time_to_proof(result: Result) -> str:
    if result.status == "optimal":
        return seconds(result.seconds)
    return f"{seconds(result.seconds + (result.proof_seconds_left or np.inf))}, estimated"


def any_thickness(seeds: int) -> str:
    """One seed, since a proof hardly depends on it."""
    rows = []
    for name, problem in _cases().items():
        calls = (problem, _LONGEST_S), (_at_every_nm(problem), _GRID_S)
        (ranged, peak), (listed, _) = in_processes(_prove, calls, 1)
        loss = f"{100 * (1 - ranged.objective):.4f}%"
        rows.append(
            (name, loss, _time_to_proof(ranged), f"{peak / 1e6:.0f} MB", _time_to_proof(listed))
        )
    header = "Problem", "Least loss", "Time to the proof", "Peak memory", "The grid at 1 nm steps"
    return table(header, rows)


def beside_scip(seeds: int) -> str:
    rows = []
    mirrors = [mirror("Mo", "visible", n, continuous=True) for n in (2, 3, 4)]
    for name, problems in (("Antireflection", map(antireflection, (2, 3, 4))), ("Mirror", mirrors)):
        for problem in map(_on_few_wavelengths, problems):
            ours = solve(problem, Settings(method="exact", threads=1))
            assert ours.status == "optimal"
            rows.append((f"{name}, {problem.layers} layers", seconds(ours.seconds), _by_scip(ours)))
    return table(("Problem", "thinfilm", "SCIP"), rows)


def _on_few_wavelengths(problem: Problem) -> Problem:
    (band,) = problem.light.bands
    first_nm, last_nm = band.wavelengths_nm
    listed = Band(tuple(np.linspace(first_nm, last_nm, _SCIP_SAMPLES)), goal=band.goal)
    return replace(problem, light=Light((listed,)))


def _by_scip(ours: Result) -> str:
    """It starts from our design, so it has only to prove it."""
    (fixed, thickness), (model, _) = _model(ours.problem), _model(ours.problem)
    for variable, thickness_nm in zip(thickness, ours.stack.thicknesses_nm, strict=True):
        fixed.fixVar(variable, thickness_nm)
    fixed.optimize()
    loss = 1 - ours.objective
    assert abs(fixed.getObjVal() - loss) < TOLERANCE, "the model must agree with the evaluator"
    start = model.createSol()
    for variable, known in zip(model.getVars(), fixed.getVars(), strict=True):
        model.setSolVal(start, variable, fixed.getVal(known))
    model.addSol(start)
    model.setParams({"limits/time": PEER_S, "limits/absgap": TOLERANCE})
    model.optimize()
    assert abs(model.getPrimalbound() - loss) < 10 * TOLERANCE, "the two must agree on the optimum"
    if model.getStatus() in ("optimal", "gaplimit"):
        return seconds(model.getSolvingTime())
    share = np.floor(1000 * max(model.getDualbound(), 0) / loss) / 1000
    return f"No proof in {seconds(PEER_S)}; its bound is {share:.1%} of the loss"


def _model(problem: Problem) -> tuple[pyscipopt.Model, list[pyscipopt.Variable]]:
    """The state (|B|², |C|², Im B*C) / Re ηs of docs/methods.md ("The MIP models"), with ranges.

    A layer turns two combinations of it by 2δ and keeps a third, so each step is bilinear in the
    state and in cos 2δ and sin 2δ. Every variable has the limits that follow from that.
    """
    model, wavelength_nm = pyscipopt.Model(), problem.light.wavelength_nm
    model.hideOutput()
    films = [problem.palette[problem.allowed(i)[0]] for i in range(problem.layers)]
    thickness = [model.addVar(lb=c.thicknesses_nm[0], ub=c.thicknesses_nm[1]) for c in films]
    losses = []
    for nm, substrate in zip(wavelength_nm, problem.substrate.index(wavelength_nm), strict=True):
        bb, cc, bc = np.array([1, abs(substrate) ** 2, substrate.imag]) / substrate.real
        beneath, distance = complex(substrate), 0.0  # hyperbolic, along the chain of admittances
        for film, d in zip(films[::-1], thickness[::-1], strict=True):
            eta = float(film.material.index(np.array([nm]))[0].real)
            distance, beneath = distance + _distance(beneath, eta), eta
            cos, sin = (model.addVar(lb=-1, ub=1) for _ in range(2))
            model.addCons(cos == pyscipopt.cos(4 * np.pi * eta / nm * d))
            model.addCons(sin == pyscipopt.sin(4 * np.pi * eta / nm * d))
            kept = model.addVar(lb=1, ub=np.cosh(distance))
            x, y = (model.addVar(lb=-np.sinh(distance), ub=np.sinh(distance)) for _ in range(2))
            difference = (eta * bb - cc / eta) / 2
            model.addCons(kept == (eta * bb + cc / eta) / 2)
            model.addCons(x == difference * cos + bc * sin)
            model.addCons(y == bc * cos - difference * sin)
            bb, cc, bc = (kept + x) / eta, (kept - x) * eta, y
        most = np.cosh((distance + _distance(beneath, 1)) / 2) ** 2
        inverse, unreflected = model.addVar(lb=1, ub=most), model.addVar(lb=1 / most, ub=1)
        model.addCons(4 * inverse == bb + cc + 2)
        model.addCons(unreflected * inverse == 1)
        losses.append(unreflected if problem.light.bands[0].goal == "reflect" else 1 - unreflected)
    model.setObjective(pyscipopt.quicksum(losses) / len(losses))
    return model, thickness


def _distance(one: complex, other: complex) -> float:
    return float(np.arccosh(1 + abs(one - other) ** 2 / (2 * one.real * other.real)))
