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


def exported(problem: Problem, settings: Settings, kind: str) -> bytes:
    checked_choice("The method for a model file", settings.method, MIP_METHODS)
    checked_choice("The model format", kind, ("lp", "mps"))
    sampled, by_merit = sampled_problem(problem, settings), problem.wanted.has_aims
    built = formulate(sampled, settings.method, lambda: False, by_merit=by_merit)
    model = built.model
    model.objective[int(model.add_variables("one", 1.0, 1.0))] = model.constant
    write, comment = (_lp, "\\") if kind == "lp" else (_mps, "*")
    if built.f is not None:
        lines = [*write(model, "score")]
    else:
        lines = [f"{comment} The objective is d. The score is 1 - 4 / d.", *write(model, "d")]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _lp(model: Model, objective: str) -> Iterator[str]:
    names, matrix = model.names, model.matrix()

    def terms(pairs: Iterable[tuple[float, int]]) -> Iterator[str]:
        return (f"  {value:+.17g} {names[column]}" for value, column in pairs)

    yield from ("Maximize", f" {objective}:")
    yield from terms((value, column) for column, value in model.objective.items())
    yield "Subject To"
    for row, name in enumerate(model.row_names):
        part = slice(*matrix.indptr[row : row + 2])
        yield f" {name}:"
        yield from terms(zip(matrix.data[part], matrix.indices[part], strict=True))
        yield f"  {model.senses[row].strip('=')}= {model.right_sides[row]:.17g}"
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
    def entry(first: str, second: str, value: float) -> str:
        return f"    {first:<20} {second:<20} {value:.17g}"

    names, matrix, letters = model.names, model.matrix().tocsc(), {"<": "L", "=": "E", ">": "G"}
    rows = list(zip(model.row_names, model.senses, model.right_sides, strict=True))
    rows += [(quadratic.name, ">", quadratic.right) for quadratic in model.quadratics]
    further = {column: [(objective, value)] for column, value in model.objective.items()}
    for quadratic in model.quadratics:
        for value, column in quadratic.linear:
            further.setdefault(column, []).append((quadratic.name, value))

    yield from ("NAME thinfilm", "OBJSENSE", "    MAX", "ROWS", f" N  {objective}")
    yield from (f" {letters[sense]}  {name}" for name, sense, _ in rows)
    yield "COLUMNS"
    for column, name in enumerate(names):
        part = slice(*matrix.indptr[column : column + 2])
        yield from (entry(name, *pair) for pair in further.get(column, [(objective, 0.0)]))
        for row, value in zip(matrix.indices[part], matrix.data[part], strict=True):
            yield entry(name, model.row_names[row], value)
    yield "RHS"
    yield from (entry("RHS", name, right) for name, _, right in rows if right)
    yield "BOUNDS"
    for name, low, high, binary in zip(names, model.lower, model.upper, model.binary, strict=True):
        for kind, value in [("BV", 1.0)] if binary else [("LO", low), ("UP", high)]:
            yield f" {kind}{entry('BND', name, value)}"
    for name, products, _, _ in model.quadratics:
        yield f"QCMATRIX   {name}"
        for value, a, b in products:
            for i, j in dict.fromkeys([(a, b), (b, a)]):
                yield entry(names[i], names[j], value if a == b else value / 2)
    yield "ENDATA"
