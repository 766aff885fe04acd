"""The colours that a specification's rows ask about: as designed, and in simulated runs."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Self

from thinfilm_core.analysis.tolerances import Tolerances
from thinfilm_core.arrays import Floats
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.problem import Problem
from thinfilm_core.specification.assessment import curve_judge, curve_of
from thinfilm_core.specification.colour import VISIBLE, Colour
from thinfilm_core.specification.conditions import incidence_of, incidences, lights_at, spread
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.quantities import curve_symbol
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.suitability import check_visible
from thinfilm_core.specification.targets import Target
from thinfilm_core.wording import FROM_THE_BACK, describe_angles, percent

MOST_ANGLES = 4  # shown for one appearance, from its first to its last
_MOST_APPEARANCES = 6
_FEWEST_RUNS, _MOST_RUNS = 20, 300  # enough to see a cloud's shape
_RUNS_WORK = 10_000_000  # layers x samples x runs, for one appearance: about a second


class Appearance(NamedTuple):
    """One way of looking at a part, at a few angles."""

    power: str  # R or T
    source: Spectrum
    lights: tuple[Light, ...]  # one for each angle, over the visible
    colours: tuple[Colour, ...]  # one for each light
    rows: tuple[Target, ...] = ()  # that ask about it
    usual_angles_deg: tuple[float, ...] = ()  # of those rows that state none
    in_runs: tuple[Colour, ...] = ()  # of simulated runs, in all the lights
    subject: str = ""  # if it is not the design

    @classmethod
    def of(cls, stack: Stack, power: str, source: Spectrum, lights: Sequence[Light]) -> Self:
        """Each of the `lights` has one angle. They share their polarisation and side."""
        check_visible([*stack.materials, lights[0].medium])
        shown = tuple(light.at(VISIBLE.grid_nm) for light in spread(lights, MOST_ANGLES))
        colours = tuple(Colour.of(curve_of(stack, power, light), source) for light in shown)
        return cls(power, source, shown, colours)

    @property
    def name(self) -> str:
        """As in `Reflection from the back, D65`."""
        light = self.lights[-1]
        way = "Reflection" if self.power == "R" else "Transmission"
        side = f" {FROM_THE_BACK}" * (light.side == "back")
        plane = f", {light.polarization}" * (light.polarization != "unpolarized")
        way = f"{self.subject} {way.lower()}" if self.subject else way
        return f"{way}{side}{plane}, {self.source.name}"

    def described(self) -> Iterator[tuple[str, Colour, list[str]]]:
        """For each light: its angle, the colour, and that colour's figures in three groups."""
        for light, colour in zip(self.lights, self.colours, strict=True):
            lightness, a, b, x, y, luminous = figures_of(colour)
            groups = [
                f"L* {lightness}, a* {a}, b* {b}",
                f"x {x}, y {y}",
                f"luminous {self.power} {luminous}",
            ]
            yield describe_angles(light.angles_deg), colour, groups


def figures_of(colour: Colour) -> list[str]:
    """L*, a*, b*, x, y and the luminous R or T."""
    lab, xy = (f"{own:z.1f}" for own in colour.lab), (f"{own:.4f}" for own in colour.xy)
    return [*lab, *xy, percent(colour.xyz[1])]


def appearances(stack: Stack, problem: Problem) -> list[Appearance]:
    """One for each power, source, polarisation and side in the rows of colour."""
    groups: dict[tuple[str, Spectrum, str, str], list[Target]] = {}
    for row in problem.wanted.colour_rows:
        _, plane, side = incidence_of(row, problem.light)
        groups.setdefault((curve_symbol(row.quantity), row.illuminant, plane, side), []).append(row)
    visible = problem.light.at(VISIBLE.grid_nm) if groups else problem.light
    return [
        Appearance.of(stack, power, source, lights_at(incidences(rows, visible), visible))._replace(
            rows=tuple(rows), usual_angles_deg=visible.angles_deg
        )
        for (power, source, _, _), rows in islice(groups.items(), _MOST_APPEARANCES)
    ]


def appearances_in_runs(runs: Tolerances, problem: Problem) -> list[Appearance]:
    """With the colours of the first runs that the monitor does not lose."""
    return [
        seen._replace(in_runs=tuple(_in_runs(seen, runs)))
        for seen in appearances(runs.stack, problem)
    ]


def _in_runs(seen: Appearance, runs: Tolerances) -> Iterator[Colour]:
    films = stack_rows(runs.stack)[1]
    work = (len(films) + 1) * sum(len(light.samples) for light in seen.lights)
    count = min(max(_RUNS_WORK // work, _FEWEST_RUNS), _MOST_RUNS)
    judges = [curve_judge(runs.stack, seen.power, light) for light in seen.lights]
    for made_nm, n_errors in islice(_finished(runs), count):
        for judge in judges:
            yield Colour.of(judge.disturbed(n_errors).values(films, made_nm), seen.source)


def _finished(runs: Tolerances) -> Iterator[tuple[Floats, Floats]]:
    for batch in runs.batches():
        done = batch.is_finished
        yield from zip(batch.made_nm[done], batch.n_errors[done], strict=True)
