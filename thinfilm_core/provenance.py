"""Where a design came from, and how to tell it from every other."""

import hashlib
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache

from thinfilm_core.disk import file_stem
from thinfilm_core.monitor import plan_choices
from thinfilm_core.optics.stack import Stack
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.wording import METHOD_NAMES, duration, method_name

EDITED, MADE_ROBUST = "edited", "made robust"
_ID_DIGITS = 8  # hexadecimal: two designs share them with odds of one in four billion
_CODE_DIGITS = 4  # enough for the few targets that one design is ever judged by
_MOST_STEPS = 6  # of more, the first and the latest are kept
# For a result that records no steps, by its `method`.
_ONLY_STEP = {
    "quarter-wave": "built by the quarter-wave rule",
    "robust": MADE_ROBUST,
    "runner-up": "a runner-up of a solve",
    "fitted": "fitted to a measurement",
    "edited": "edited, or entered by hand",
}


def design_id(stack: Stack) -> str:
    """A short code for the recipe: the layers of each face, the substrate, and their n and k.

    Whether a bare back is counted changes how a part is judged, and not how it is made.
    """
    plate = stack.plate
    layers = [
        (stack.materials.index(layer.material), f"{layer.thickness_nm:.12g}")
        for layer in (*stack.layers, *(plate.back if plate else ()))
    ]
    faces = len(stack.layers), bool(plate and plate.both_faces)
    digest = hashlib.sha256(repr((layers, faces)).encode())
    for material in stack.materials:
        digest.update(material.name.encode(errors="replace"))
        digest.update(
            b"".join(x.tobytes() for x in (material.wavelength_nm, material.n, material.k))
        )
    return digest.hexdigest()[:_ID_DIGITS]


def stem_for(name: str, stack: Stack, content: str = "") -> str:
    """A file's name without its suffix. The ID keeps two designs of one name apart."""
    return "_".join(filter(None, (file_stem(name), design_id(stack), content)))


@lru_cache(maxsize=16)  # a specification can have thousands of rows
def conditions_code(*conditions: Hashable) -> str:
    """For the name of a file that depends on more than the recipe, such as a report."""
    return hashlib.sha256(repr(conditions).encode(errors="replace")).hexdigest()[:_CODE_DIGITS]


def steps_of(result: Result) -> tuple[str, ...]:
    """What led to the design, oldest first."""
    if result.provenance:
        return result.provenance
    if result.method in _ONLY_STEP or result.method not in METHOD_NAMES:
        return (_ONLY_STEP.get(result.method, result.method),)
    return (f"solved in {duration(result.seconds)} ({method_name(result)})",)


def describe_origin(result: Result) -> str:
    steps = ", then ".join(steps_of(result))
    return f"{steps[:1].upper()}{steps[1:]}."


def followed_by(result: Result, step: str) -> tuple[str, ...]:
    """The `provenance` of a design that this step makes of `result`. A repeat counts once."""
    first, *later = steps = steps_of(result)
    if steps[-1] == step:
        return steps
    if len(steps) >= _MOST_STEPS:
        later = ["changed further", *later[3 - _MOST_STEPS :]]
    return (first, *later, step)


def changed(before: Result, stack: Stack, step: str = EDITED, method: str = "edited") -> Result:
    """Other layers for the same target. No proof carries over."""
    down = before.problem.deposited
    keeps_them = stack.layers[::-1][:down] == before.stack.layers[::-1][:down]
    problem = replace(before.problem, substrate=stack.substrate, deposited=down * keeps_them)
    return replace(
        Result.unsolved(stack, problem, method),
        provenance=followed_by(before, step),
        has_target=before.has_target,
    )


def rejudged(before: Result, problem: Problem, step: str = "given another target") -> Result:
    """The same layers on the same substrate, for another target. No proof carries over."""
    stack = before.stack
    problem = replace(problem, substrate=stack.substrate, deposited=before.problem.deposited)
    judged = Result.unsolved(stack, problem, "rejudged")
    is_alike = plan_choices(problem.monitor) == plan_choices(before.problem.monitor)
    plan = before.plan if is_alike else None
    return replace(judged, provenance=followed_by(before, step), plan=plan)


def runner_up(best: Result, place: int) -> Result:
    """Place 1 is the second best design of the solve."""
    return replace(
        Result.unsolved(best.runners_up[place - 1], best.problem, "runner-up"),
        settings=best.settings,
        provenance=(f"{steps_of(best)[-1]}, as runner-up {place}",),
    )
