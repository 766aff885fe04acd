"""The physical design problem: what may be deposited, on what, for which light."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import checked_array, format_list, parse_interval, parse_list
from thinfilm_core.errors import InputError, checked_count, checked_items, checked_switch
from thinfilm_core.materials.library import named_material
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Stack, check_material
from thinfilm_core.specification.light import NAMED_BANDS_NM, Light, is_interval

# The two thickness sets of Tuncer and Kocuk.
VISIBLE_COATINGS = (("TiO2-rutile", "20:140:10"), ("MgF2", "50:280:10"))
BROAD_COATINGS = (("TiO2-rutile", "20:300:20"), ("MgF2", "50:550:20"))


@dataclass(frozen=True)
class Coating:
    """A film material and its allowed thicknesses: a set, or if `continuous` a range's two ends."""

    material: Material
    thicknesses_nm: tuple[float, ...]
    continuous: bool = False

    def __post_init__(self) -> None:
        check_material("A coating's material", self.material)
        object.__setattr__(self, "continuous", checked_switch("continuous", self.continuous))
        of = f"of {self.material.name}"
        values = checked_array(
            f"A thickness {of}", self.thicknesses_nm, 0, limits.THICKNESS_NM, "nm"
        )
        if not self.continuous:
            values = np.unique(values)
            checked_count(
                f"The number of thicknesses {of}", len(values), 1, limits.THICKNESS_CHOICES
            )
        elif len(values) != 2 or values[1] <= values[0]:
            shown = ":".join(f"{value:g}" for value in values[:3])
            raise InputError(
                f"The thickness range {of} is {shown}. Give FROM:TO, the smaller first."
            )
        object.__setattr__(self, "thicknesses_nm", tuple(values.tolist()))

    @classmethod
    def parse(cls, material: Material, text: str) -> Self:
        """Read `20:140:10` as a set, or `20:140` as any value in between."""
        what = f"Thicknesses of {getattr(material, 'name', material)}"
        if is_interval(text):
            return cls(material, parse_interval(what, text), continuous=True)
        return cls(material, parse_list(what, text, limits.THICKNESS_CHOICES))

    @property
    def text(self) -> str:
        """The thicknesses as `parse` reads them."""
        if self.continuous:
            return "{:.12g}:{:.12g}".format(*self.thicknesses_nm)
        return format_list(self.thicknesses_nm)

    def nearest(self, thickness_nm: float) -> float:
        """The allowed thickness nearest to the given one."""
        if self.continuous:
            return min(max(thickness_nm, self.thicknesses_nm[0]), self.thicknesses_nm[1])
        return min(self.thicknesses_nm, key=lambda allowed: abs(allowed - thickness_nm))


def default_coatings(light: Light) -> tuple[Coating, ...]:
    is_broad = light.range_nm == NAMED_BANDS_NM["broad"] and light.bands[0].continuous
    chosen = BROAD_COATINGS if is_broad else VISIBLE_COATINGS
    return tuple(Coating.parse(named_material(name), text) for name, text in chosen)


@dataclass(frozen=True)
class Problem:
    """The coatings alternate in their order from the air side, unless `free_order` is set.

    Without `coatings`, rutile and MgF2 are used with the thickness sets of the paper.
    """

    substrate: Material
    light: Light
    layers: int
    coatings: tuple[Coating, ...] = ()
    free_order: bool = False

    def __post_init__(self) -> None:
        check_material("The substrate", self.substrate)
        if not isinstance(self.light, Light):
            raise InputError("The light must be a Light, as in Light([Band.parse('visible')]).")
        layers = checked_count("The number of layers", self.layers, 1, limits.DESIGN_LAYERS)
        object.__setattr__(self, "layers", layers)
        object.__setattr__(self, "free_order", checked_switch("free_order", self.free_order))
        coatings = checked_items("The coatings", self.coatings, Coating)
        object.__setattr__(self, "coatings", coatings or default_coatings(self.light))
        checked_count("The number of coatings", len(self.coatings), 1, limits.COATINGS)
        for material in self.materials:
            material.index(self.light.range_nm)

    @property
    def materials(self) -> tuple[Material, ...]:
        """The coatings' materials, then the substrate."""
        return (*(coating.material for coating in self.coatings), self.substrate)

    @property
    def continuous(self) -> bool:
        return any(coating.continuous for coating in self.coatings)

    @property
    def thickest_nm(self) -> tuple[float, ...]:
        """Each coating's greatest allowed thickness."""
        return tuple(coating.thicknesses_nm[-1] for coating in self.coatings)

    @property
    def absorbing_films(self) -> tuple[Material, ...]:
        wavelengths = self.light.wavelength_nm
        return tuple(m for m in self.materials[:-1] if m.index(wavelengths).imag.any())

    def allowed(self, layer: int) -> tuple[int, ...]:
        """Positions in `coatings` that a layer may use; layer 0 faces the air."""
        count = len(self.coatings)
        return tuple(range(count)) if self.free_order else (layer % count,)

    def around(self, stack: Stack) -> Self:
        """This problem, widened as little as needed for `stack` to be one of its designs."""
        coatings = []
        for material in stack.films:
            used = [layer.thickness_nm for layer in stack.layers if layer.material == material]
            own = next((c for c in self.coatings if c.material == material), None)
            if own is None or any(own.nearest(thickness) != thickness for thickness in used):
                known = [*used, *(own.thicknesses_nm if own else (min(used) / 2, max(used) * 2))]
                own = Coating(material, (min(known), max(*known, min(known) + 1)), continuous=True)
            coatings.append(own)
        cycle = [stack.films[i % len(coatings)] for i in range(len(stack.layers))]
        alternates = cycle == [layer.material for layer in stack.layers]
        return replace(
            self,
            substrate=stack.substrate,
            layers=len(stack.layers),
            coatings=tuple(coatings),
            free_order=self.free_order or not alternates,
        )
