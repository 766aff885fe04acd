"""Layers on a substrate. Layer 1 faces the incident medium; the last touches the substrate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, checked_count, checked_items, checked_number, quoted
from thinfilm_core.materials.material import Material


def check_material(role: str, value: object) -> None:
    if not isinstance(value, Material):
        raise InputError(f"{role} is {quoted(value)}. Give a Material, as from load_material().")


@dataclass(frozen=True)
class Layer:
    material: Material
    thickness_nm: float

    def __post_init__(self) -> None:
        check_material("A layer's material", self.material)
        thickness = checked_number("A thickness", self.thickness_nm, 0, limits.THICKNESS_NM, "nm")
        object.__setattr__(self, "thickness_nm", thickness)


@dataclass(frozen=True)
class Stack:
    """Coherent layers, air side first, on a substrate that is too thick to have a back face."""

    substrate: Material
    layers: tuple[Layer, ...] = ()

    def __post_init__(self) -> None:
        check_material("The substrate", self.substrate)
        object.__setattr__(self, "layers", checked_items("The layers", self.layers, Layer))
        checked_count("The number of layers", len(self.layers), 0, limits.STACK_LAYERS)

    @property
    def thicknesses_nm(self) -> Floats:
        return np.array([layer.thickness_nm for layer in self.layers], dtype=np.float64)

    @property
    def films(self) -> tuple[Material, ...]:
        """The layers' materials, each once, in order of first use."""
        return tuple(dict.fromkeys(layer.material for layer in self.layers))

    def with_thicknesses(self, thicknesses_nm: ArrayLike) -> Self:
        pairs = zip(self.layers, np.asarray(thicknesses_nm), strict=True)
        return replace(self, layers=tuple(Layer(old.material, new) for old, new in pairs))
