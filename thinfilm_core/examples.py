"""Ready-made problems: the paper's experiments, and one of each other kind of coating."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.optics.stack import Plate
from thinfilm_core.palette import BROAD_COATINGS, VISIBLE_COATINGS, Coating
from thinfilm_core.problem import Problem
from thinfilm_core.specification.cells import COLUMNS, target_of
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.targets import Merit, Specification

Sets = tuple[tuple[str, str], ...]
_OXIDES = (("Nb2O5", "10:300"), ("SiO2", "10:400"))


def _problem(substrate: str, light: Light, layers: int, sets: Sets) -> Problem:
    coatings = tuple(Coating.parse(named_material(name), text) for name, text in sets)
    return Problem(named_material(substrate), light, layers, coatings)


def _mirror(wavelengths: str, layers: int, sets: Sets = VISIBLE_COATINGS) -> Problem:
    return _problem("Mo", Light((Band.parse(wavelengths),)), layers, sets)


def _antireflection() -> Problem:
    light = Light((Band.between(420, 680, "suppress"),))
    return _problem("BK7", light, 4, (("MgF2", "10:150:2"), ("Ta2O5", "10:150:2")))


def _dichroic() -> Problem:
    light = Light((Band.between(420, 500), Band.between(560, 700, "suppress")), (45.0,))
    return _problem("BK7", light, 15, (("Nb2O5", "10:150"), ("SiO2", "10:200")))


def _solar_absorber() -> Problem:
    # Sunlight ends at 4 µm, so one source cannot weight both bands; they are flat instead.
    light = Light((Band.between(400, 1500, "suppress", 2), Band.between(2500, 4000)))
    return _problem("Cu", light, 5, (("Al2O3", "20:150"), ("W", "2:20")))


def _solar_mirror() -> Problem:
    light = Light((Band.between(300, 2500),), spectrum=Spectrum.sunlight())
    return _problem("Al", light, 8, (("Ta2O5", "20:200"), ("SiO2", "20:300")))


def _specified(
    substrate: str,
    rows: str,
    layers: int,
    sets: Sets,
    merit: Merit = "mean",
    *,
    medium: str = "air",
    angle: float = 0,
) -> Problem:
    """`rows` are a specification's, with spaces between the cells, and _ for an empty one."""
    texts = ([cell.strip("_") for cell in row.split()] for row in rows.split(";"))
    cells = (dict(zip(COLUMNS, row, strict=False)) for row in texts)
    wanted = Specification(tuple(map(target_of, cells)), merit)
    light = wanted.light(angles_deg=(angle,), medium=named_material(medium))
    problem = _problem(substrate, light, layers, sets)
    return replace(problem, specification=wanted, up_to=problem.continuous)


def _polariser() -> Problem:
    problem = _specified(
        "BK7", "T 500:600 >= 95%; T 500:600 <= 0.1%", 23, _OXIDES, medium="BK7", angle=45
    )
    passed, blocked = problem.wanted.targets
    rows = replace(passed, polarization="p"), replace(blocked, polarization="s")
    pair = (("Ta2O5", "15:300"), ("MgF2", "15:400"))
    coatings = _problem("BK7", problem.light, 1, pair).coatings
    return replace(problem, specification=Specification(rows), coatings=coatings)


def _spectacle_lens() -> Problem:
    """Negative a* is green. The last row keeps the lens from turning purple at a slant."""
    rows = "R.luminous _ <= 0.5%; R.a* _ = -8 3; R.b* _ = 2 4; R.a* _ <= -2 _ 15,30"
    return _specified("BK7", rows, 6, (("SiO2", "10:200"), ("Nb2O5", "8:150")))


def _solar_control_window() -> Problem:
    """The silver faces the room, so the street sees it from the back, through the glass."""
    rows = (
        "T.luminous _ >= 70%; T 300:2500 mean<= 40% _ _ _ _ sunlight; "
        "R.a* _ = 0 3 0:45:15 _ _ _ back; R.b* _ = 0 4 0:45:15 _ _ _ back"
    )
    problem = _specified("BK7", rows, 5, (("Nb2O5", "10:100"), ("Ag", "8:20")))
    return replace(problem, up_to=False, plate=Plate(4.0))


def _retarder() -> Problem:
    """One total reflection inside a right-angle prism makes linear light circular."""
    return _specified("BK7", "R.retardance 450:650 = 90 3 45 _ _ _ back", 4, _OXIDES)


EXAMPLES: dict[str, Callable[[], Problem]] = {
    "Antireflection coating on glass": _antireflection,
    "Flat metal mirror": partial(
        _specified, "Mo", "R 380:770 aim 100%; R 380:770 >= 80%", 6, VISIBLE_COATINGS
    ),
    "50:50 splitter at 45°": partial(_specified, "BK7", "R 450:650 = 50% 1%", 8, _OXIDES, angle=45),
    "Edge filter, long-pass": partial(
        _specified, "BK7", "T 450:520 <= 0.5%; T 560:750 >= 97%", 20, _OXIDES
    ),
    "Bandpass with OD 4 blocking": partial(
        _specified, "BK7", "OD 480:520 >= 4; T 542:558 >= 90%; OD 582:630 >= 4", 36, _OXIDES
    ),
    "Narrow bandpass at 1064 nm": partial(
        _specified,
        "BK7",
        "T 1030:1059 <= 0.5%; T 1062.5:1065.5 >= 90%; T 1069:1100 <= 0.5%",
        60,
        (("Nb2O5", "20:720"), ("SiO2", "20:1120")),
    ),
    "Polarising cube": _polariser,
    "Chirped mirror": partial(
        _specified, "BK7", "R 750:880 >= 99%; GDD 750:880 = -40 5", 26, _OXIDES
    ),
    "Spectacle lens with a green reflection": _spectacle_lens,
    "Solar-control window": _solar_control_window,
    "Quarter-wave retarder on a prism": _retarder,
    "Dichroic: reflect blue at 45°": _dichroic,
    "Selective solar absorber": _solar_absorber,
    "Solar mirror on aluminium": _solar_mirror,
    "Paper: 570 nm, 6 layers": partial(_mirror, "570", 6),
    **{
        f"Paper: visible every {step} nm, {layers} layers": partial(
            _mirror, f"370:770:{step}", layers
        )
        for layers in (6, 10, 14)
        for step in (10, 20, 40)
    },
    "Paper: broad, 37 samples, 20 layers": partial(
        _mirror, "300:1500:40,1750:3000:250", 20, BROAD_COATINGS
    ),
    "Paper: broad, 31 samples, 20 layers": partial(_mirror, "300:1500:40", 20, BROAD_COATINGS),
    "Paper: whole broad band, 20 layers": partial(_mirror, "broad", 20, BROAD_COATINGS),
}
