"""A model as an LP or MPS file.

SCIP's writers produce quadratic rows that Gurobi rejects, and Gurobi's need a licence. These files
keep to what both read. The objective's constant is the coefficient of a variable fixed at 1.
"""

from collections.abc import Iterable, Iterator

from thinfilm_core.errors import checked_choice
from thinfilm_core.problem import Problem
from thinfilm_core.settings import MIP_METHODS, Settings
from thinfilm_core.solvers.mip.formulations import formulate
from thinfilm_core.solvers.mip.model import Model
from thinfilm_core.solvers.mip.model_size import sampled_problem

_LP_SENSES, _MPS_SENSES = {"<": "<=", "=": "=", ">": ">="}, {"<": "L", "=": "E", ">": "G"}


def exported(problem: Problem, settings: Settings, kind: str) -> bytes:
    checked_choice("The method for a model file", settings.method, MIP_METHODS)
    checked_choice("The model format", kind, ("lp", "mps"))
    sampled, by_merit = sampled_problem(problem, settings), problem.wanted.has_aims
    built = formulate(sampled, settings.method, lambda: False, by_merit=by_merit)
    model = built.model
    model.objective[int(model.add_variables("one", 1.0, 1.0))] = model.constant
    write, comment = (_lp, "\\") if kind == "lp" else (_mps, "*")
    lines = list(write(model, "d" if built.f is None else "score"))
    if built.f is None:
        lines.insert(0, f"{comment} The objective is d. The score is 1 - 4 / d.")
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _lp(model: Model, objective: str) -> Iterator[str]:
    names = model.names

    def terms(pairs: Iterable[tuple[float, int]]) -> Iterator[str]:
        return (f"  {value:+.17g} {names[column]}" for value, column in pairs)

    yield from ("Maximize", f" {objective}:")
    yield from terms((value, column) for column, value in model.objective.items())
    yield "Subject To"
    for name, linear, sense, right in model.linear_rows():
        yield from (f" {name}:", *terms(linear), f"  {_LP_SENSES[sense]} {right:.17g}")
    for name, products, linear, right in model.quadratics:
        yield from (f" {name}:", *terms(linear), "  + [")
        for value, a, b in products:
            yield f"  {value:+.17g} {names[a]} " + ("^2" if a == b else f"* {names[b]}")
        yield f"  ] >= {right:.17g}"
    yield "Bounds"
    for name, low, high in zip(names, model.lower, model.upper, strict=True):
        yield f" {low:.17g} <= {name} <= {high:.17g}"
    yield "Binaries"
    yield from (f" {name}" for name, binary in zip(names, model.binary, strict=True) if binary)
    yield "End"


def _mps(model: Model, objective: str) -> Iterator[str]:
    names = model.names
    rows = list(zip(model.row_names, model.senses, model.right_sides, strict=True))
    rows += [(quadratic.name, ">", quadratic.right) for quadratic in model.quadratics]
    yield from ("NAME thinfilm", "OBJSENSE", "    MAX", "ROWS", f" N  {objective}")
    yield from (f" {_MPS_SENSES[sense]}  {name}" for name, sense, _ in rows)
    yield from ("COLUMNS", *_mps_columns(model, objective), "RHS")
    yield from (_mps_entry("RHS", name, right) for name, _, right in rows if right)
    yield "BOUNDS"
    for name, low, high, binary in zip(names, model.lower, model.upper, model.binary, strict=True):
        for kind, value in [("BV", 1.0)] if binary else [("LO", low), ("UP", high)]:
            yield f" {kind}{_mps_entry('BND', name, value)}"
    for name, products, _, _ in model.quadratics:
        yield f"QCMATRIX   {name}"
        for value, a, b in products:  # the matrix is symmetric, so each side gets half a product
            entries = [(a, a, value)] if a == b else [(a, b, value / 2), (b, a, value / 2)]
            yield from (_mps_entry(names[i], names[j], part) for i, j, part in entries)
    yield "ENDATA"


def _mps_columns(model: Model, objective: str) -> Iterator[str]:
    """Each variable's coefficients: in the objective, the quadratic rows and the linear ones."""
    matrix = model.matrix().tocsc()
    leading = {column: [(objective, value)] for column, value in model.objective.items()}
    for quadratic in model.quadratics:
        for value, column in quadratic.linear:
            leading.setdefault(column, []).append((quadratic.name, value))
    for column, name in enumerate(model.names):
        # A cost of zero declares a variable that may be in no row.
        yield from (_mps_entry(name, *pair) for pair in leading.get(column, [(objective, 0.0)]))
        part = slice(matrix.indptr[column], matrix.indptr[column + 1])
        for row, value in zip(matrix.indices[part], matrix.data[part], strict=True):
            yield _mps_entry(name, model.row_names[row], value)


def _mps_entry(first: str, second: str, value: float) -> str:
    return f"    {first:<20} {second:<20} {value:.17g}"
