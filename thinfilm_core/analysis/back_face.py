"""Whether a verdict for one face would hold for the real part, which also has a back."""

from dataclasses import replace
from functools import lru_cache

from thinfilm_core.materials.material import AIR
from thinfilm_core.optics.stack import Plate, Stack, ends_in_substrate
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import rejudged
from thinfilm_core.result import Result
from thinfilm_core.specification.assessment import Finding
from thinfilm_core.specification.targets import Target
from thinfilm_core.wording import amount, describe_target

# A clear plate's thickness matters only through its absorption, so a usual one will do.
USUAL_PLATE = Plate(thickness_mm=1.0)


def with_bare_back(result: Result) -> Result:
    """The same layers, judged as a whole plate."""
    problem = replace(result.problem, plate=USUAL_PLATE)
    return rejudged(result, problem, "judged with its back face")


def back_face_warning(result: Result) -> str | None:
    """In words, if counting a bare back would turn any row from pass to fail, or back."""
    if not _may_have_a_back(result):
        return None
    rows = zip(
        result.assessment.requirements, _as_a_plate(result.stack, result.problem), strict=True
    )
    turned = [
        after for before, after in rows if before.met != after.met and _is_alike(after.target)
    ]
    if not turned:
        return None
    row = max(turned, key=lambda found: found.use or 0)
    return (
        f"This verdict is for one face. With the bare back of a {USUAL_PLATE.thickness_mm:g} mm "
        f"plate, the row {describe_target(row.target)} {'passes' if row.met else 'fails'}, at "
        f"{amount(row.target.quantity, row.achieved)}."
    )


def _is_alike(row: Target) -> bool:
    """With a plate, light from the back would start in air, and so be another requirement."""
    return row.side == "front"


@lru_cache(maxsize=8)  # a page asks again at every click
def _as_a_plate(stack: Stack, problem: Problem) -> tuple[Finding, ...]:
    return problem.assess(replace(stack, plate=USUAL_PLATE)).requirements


def _may_have_a_back(result: Result) -> bool:
    """A coating that is lit through glass is cemented, and has no bare face behind it."""
    problem = result.problem
    return (
        result.meets_spec is not None
        and problem.plate is None
        and problem.light.medium == AIR
        and not ends_in_substrate(result.stack, problem.light.wavelength_nm)
    )
