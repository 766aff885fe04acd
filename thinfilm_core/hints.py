"""Advice on a problem that can be solved, but perhaps is not what was meant."""

from typing import Literal, NamedTuple

from thinfilm_core.problem import Problem
from thinfilm_core.specification.kinds import is_antireflection, is_mirror

_METAL_K = 1.0  # above this, a substrate reflects as a metal does
# One layer suppresses best with the root of the substrate's index. This much more makes it useless.
_TOO_HIGH = 1.3


class Hint(NamedTuple):
    fault: Literal["high index outside", "odd count"]  # for a caller that offers the remedy
    text: str


def hints(problem: Problem) -> list[Hint]:
    """For two materials that take turns, with the higher index facing the light."""
    takes_turns = len(problem.coatings) == 2 and problem.is_regular and not problem.free_order
    if not (takes_turns and problem.wanted.is_bands):
        return []
    wavelength_nm = problem.light.wavelength_nm
    middle = wavelength_nm[len(wavelength_nm) // 2]
    first, second, substrate = (complex(m.index(middle)) for m in problem.materials)
    if first.real <= second.real:
        return []
    high, low = (coating.material.name for coating in problem.coatings)
    on_metal = substrate.imag > _METAL_K
    too_high = first.real > _TOO_HIGH * substrate.real**0.5
    if is_antireflection(problem.wanted) and not on_metal and too_high:
        text = (
            f"{high} faces the light, and its high index reflects. To suppress that, put {low} "
            "first and allow thin layers, or let the solver choose the layers."
        )
        return [Hint("high index outside", text)]
    if is_mirror(problem.wanted) and on_metal and problem.layers % 2:
        text = (
            f"With an odd number of layers, {high} touches the metal, which makes a poor mirror. "
            "An even number usually reflects more."
        )
        return [Hint("odd count", text)]
    return []
