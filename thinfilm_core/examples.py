"""Ready-made problems: the paper's experiments, and one of each other kind of coating."""

from collections.abc import Callable
from functools import partial

from thinfilm_core.materials.library import named_material
from thinfilm_core.problem import BROAD_COATINGS, VISIBLE_COATINGS, Coating, Problem
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.spectrum import Spectrum

Sets = tuple[tuple[str, str], ...]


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


EXAMPLES: dict[str, Callable[[], Problem]] = {
    "Antireflection coating on glass": _antireflection,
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
