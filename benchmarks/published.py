"""Published design problems, restated with the merits of their published designs.

The sources are credited in docs/benchmarks.md.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core import Band, Coating, Material, Problem, Specification, Target, load_material
from thinfilm_core.specification.targets import Merit

_NM = np.arange(350.0, 1120.0, 0.5)
_SQUARE = (_NM / 1000) ** 2


class Published(NamedTuple):
    problem: Problem
    merit: float


def _sellmeier(name: str, *terms: tuple[float, float]) -> Material:
    n = np.sqrt(1 + sum(b * _SQUARE / (_SQUARE - c) for b, c in terms))
    return Material(name, _NM, n, 0 * _NM)


def _cauchy(name: str, a: float, b: float, c: float) -> Material:
    return Material(name, _NM, a + b / _SQUARE + c / _SQUARE**2, 0 * _NM)


def aim(quantity: str, grid: tuple[float, float, int], value: float, **more: object) -> Target:
    return Target(quantity, Band(tuple(np.linspace(*grid))), "aim", value, **more)  # type: ignore[arg-type]


def problems() -> dict[str, Published]:
    bk7 = _sellmeier(
        "BK7", (1.03961212, 0.00600069867), (0.231792344, 0.0200179144), (1.01046945, 103.560653)
    )
    silica = _sellmeier(
        "SiO2", (0.6961663, 0.0684043**2), (0.4079426, 0.1162414**2), (0.8974794, 9.896161**2)
    )
    fluoride = _sellmeier(
        "MgF2", (0.48755108, 0.04338408**2), (0.39875031, 0.09461442**2), (2.3120353, 23.793604**2)
    )
    alumina = _sellmeier(
        "Al2O3", (1.4313493, 0.0726631**2), (0.6505471, 0.1193242**2), (5.3414021, 18.028251**2)
    )
    rutile = _sellmeier("TiO2", (1.8731494396, 0), (3.0398505604, 0.0803))
    anatase = load_material("main/TiO2/Jolivet-anatase").without_absorption()

    def stated(
        layers: int,
        films: list[Material],
        range_nm: tuple[float, float],
        aims: list[Target],
        merit: Merit = "worst",
        outer: Material | None = None,
    ) -> Problem:
        wanted = Specification(tuple(aims), merit)
        return Problem(
            bk7,
            wanted.light(),
            layers,
            tuple(Coating(film, range_nm, True) for film in films),
            specification=wanted,
            up_to=True,
            outer=(Coating(outer, range_nm, True),) if outer else (),
        )

    young = Specification((aim("R", (1100 / 3, 1100, 368), 0),), "worst")
    steps = tuple(Coating(load_material(n), (20, 200), True) for n in (1.32837, 2, 4 / 1.32837))
    wide = aim("R", (420, 680, 53), 0, tolerance=0.005, angles_deg=(0, 15, 30, 45))
    return {
        "Young's Chebyshev antireflection": Published(
            Problem(load_material(4), young.light(), 3, steps, specification=young), 0.011125
        ),
        "Broadband antireflection": Published(
            stated(
                7,
                [fluoride, rutile, silica, alumina],
                (2, 400),
                [aim("R", (420, 680, 30), 0)],
                "rms",
            ),
            0.00459,
        ),
        "Wide-angle antireflection": Published(
            stated(
                14, [_cauchy("TiO2", 2.2, 0.03, 0.003), silica], (5, 300), [wide], outer=fluoride
            ),
            1.0,
        ),
        "Short-pass filter": Published(
            stated(
                21,
                [silica, anatase],
                (10, 300),
                [
                    aim("T", (450, 630, 181), 1, tolerance=0.05),
                    aim("T", (705, 810, 106), 0, tolerance=0.005),
                ],
            ),
            0.1883,
        ),
        "Chirped mirror": Published(
            stated(
                27,
                [_cauchy("TiO2", 2.2671770787, 0.0453047721, 0.0013394659), silica],
                (10, 300),
                [
                    aim("R", (750, 900, 151), 1, tolerance=0.01),
                    aim("GDD", (750, 900, 151), -30, tolerance=3.5),
                ],
            ),
            1.336,
        ),
        "Non-polarising splitter": Published(
            stated(
                39,
                [fluoride, alumina, anatase],
                (15, 500),
                [
                    aim(
                        "R",
                        (525, 575, 51),
                        0.5,
                        tolerance=0.02,
                        angles_deg=(45,),
                        polarization=plane,
                    )
                    for plane in "sp"
                ],
            ),
            0.04712,
        ),
        "Bandpass filter": Published(
            stated(
                52,
                [_cauchy("Ta2O5", 1.97, 0.022, 0.002), silica],
                (15, 2000),
                [
                    aim("T", (450, 535, 86), 0, tolerance=0.005),
                    aim("T", (546, 554, 9), 1, tolerance=0.05),
                    aim("T", (565, 650, 86), 0, tolerance=0.005),
                ],
            ),
            1.098,
        ),
    }
