"""What a layer may be: a film material, with the thicknesses that are allowed for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Complexes, checked_array, format_list, parse_interval, parse_list
from thinfilm_core.errors import InputError, checked_count, checked_switch
from thinfilm_core.materials.library import built_in
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, check_material
from thinfilm_core.specification.light import NAMED_BANDS_NM, Light, is_interval

# The two thickness sets of Tuncer and Kocuk.
VISIBLE_COATINGS = (("TiO2-rutile", "20:140:10"), ("MgF2", "50:280:10"))
BROAD_COATINGS = (("TiO2-rutile", "20:300:20"), ("MgF2", "50:550:20"))
_OPAQUE_K_OVER_N = 0.3  # a half wave of such a film passes under a sixth of the light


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

    def allows(self, layer: Layer) -> bool:
        thickness = layer.thickness_nm
        return layer.material == self.material and self.nearest(thickness) == thickness

    @classmethod
    def suited_to(cls, material: Material, light: Light) -> Self:
        """A range of thicknesses that can do all that the material can in these wavelengths."""
        ends = np.clip(light.range_nm, *material.range_nm)
        index = material.index(ends)
        quarter_wave = ends / (4 * np.abs(index))
        low, high = quarter_wave[0] / 6, quarter_wave[1] * (4 if is_opaque(index) else 2.5)
        low, high = float(f"{max(low, 2):.1g}"), float(f"{max(high, 10):.2g}")
        return cls(material, (low, min(max(high, 2 * low), limits.THICKNESS_NM)), continuous=True)

    def nearest(self, thickness_nm: float) -> float:
        """The allowed thickness nearest to the given one."""
        if self.continuous:
            return min(max(thickness_nm, self.thicknesses_nm[0]), self.thicknesses_nm[1])
        return min(self.thicknesses_nm, key=lambda allowed: abs(allowed - thickness_nm))


def is_opaque(index: Complexes) -> bool:
    """Whether a film of these indices absorbs as a metal does."""
    return bool((index.imag > _OPAQUE_K_OVER_N * index.real).all())


def default_coatings(light: Light) -> tuple[Coating, ...]:
    is_broad = light.range_nm == NAMED_BANDS_NM["broad"] and light.bands[0].continuous
    chosen = BROAD_COATINGS if is_broad else VISIBLE_COATINGS
    return tuple(Coating.parse(built_in(name), text) for name, text in chosen)
