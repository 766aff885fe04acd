"""Advice on a problem that can be solved, but perhaps is not what was meant."""

from typing import Literal, NamedTuple

from thinfilm_core.problem import Problem
from thinfilm_core.specification.kinds import is_antireflection, is_mirror

_METAL_K = 1.0  # above this, a substrate reflects as a metal does
# One layer suppresses best with the root of the substrate's index. This much more makes it useless.
_TOO_HIGH = 1.3
_FEW_SAMPLES, _ENOUGH_STEPS = 5, 40  # across a passband, which has a ripple for each cavity


class Hint(NamedTuple):
    # For a caller that offers the remedy.
    fault: Literal["high index outside", "odd count", "few samples"]
    text: str


def hints(problem: Problem) -> list[Hint]:
    return [*_about_order(problem), *_about_samples(problem)]


def _about_samples(problem: Problem) -> list[Hint]:
    """For the first narrow band that counts by its mean, which is taken every nanometre."""
    for number, row in enumerate(problem.specification.targets if problem.specification else (), 1):
        by_its_mean = row.is_mean or (row.is_aim and problem.wanted.merit != "worst")
        if by_its_mean and row.band.continuous and row.band.size < _FEW_SAMPLES:
            start, end = row.band.range_nm
            text = (
                f"Row {number} counts by a mean of only {row.band.size} wavelengths, so a dip "
                f"between them would go unseen. List more, as {start:g}:{end:g}:"
                f"{(end - start) / _ENOUGH_STEPS:.6g}, or make the row a limit such as >=."
            )
            return [Hint("few samples", text)]
    return []


def _about_order(problem: Problem) -> list[Hint]:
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
