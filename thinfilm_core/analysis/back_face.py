"""Whether a verdict for one face would hold for the real part, which also has a back."""

import math
from dataclasses import replace
from functools import lru_cache

from thinfilm_core.materials.material import AIR
from thinfilm_core.optics.stack import Plate, Stack, ends_in_substrate
from thinfilm_core.problem import Problem
from thinfilm_core.provenance import rejudged
from thinfilm_core.result import Result
from thinfilm_core.specification.assessment import Finding
from thinfilm_core.specification.colour import VISIBLE
from thinfilm_core.specification.conditions import incidence_of
from thinfilm_core.specification.targets import Target
from thinfilm_core.wording import amount, describe_target

# A clear plate's thickness matters only through its absorption, so a usual one will do.
USUAL_PLATE = Plate(thickness_mm=1.0)


def with_bare_back(result: Result) -> Result:
    """The same layers, judged as a whole plate."""
    problem = replace(result.problem, plate=USUAL_PLATE)
    return rejudged(result, problem, "judged with its back face")


def back_face_warning(result: Result) -> str | None:
    """In words, if the real part is likely to be judged otherwise than its one face."""
    if not _may_have_a_back(result):
        return None
    return _colour_in_total_reflection(result.problem) or _turned_verdict(result)


def _colour_in_total_reflection(problem: Problem) -> str | None:
    """Whoever asks for a colour from the back looks at a window, and is not inside its glass."""
    for row in (row for row in problem.wanted.colour_rows if row.side == "back"):
        densest = max(problem.substrate.index(VISIBLE.grid_nm).real.max(), 1.0)
        critical_deg = math.degrees(math.asin(1 / densest))
        if max(incidence_of(row, problem.light).angles_deg) > critical_deg:
            return (
                f"The light of the row {describe_target(row)} starts inside the substrate, and "
                f"cannot leave it past {critical_deg:.0f}°. For light from the air behind, count "
                "the back face: give the plate's thickness."
            )
    return None


def _turned_verdict(result: Result) -> str | None:
    """If counting a bare back would turn any row from pass to fail, or back."""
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
