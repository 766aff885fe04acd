"""Layers on a substrate. Layer 1 faces the incident medium; the last touches the substrate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from thinfilm_core import limits
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import (
    InputError,
    check_kind,
    checked_count,
    checked_items,
    checked_number,
    checked_switch,
    quoted,
)
from thinfilm_core.materials.material import Material

_OPAQUE_K = 1e-3  # at this k, a millimetre passes 1e-10 of green light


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
class Plate:
    """The substrate as a plate with air behind it, too thick for its faces to interfere.

    `back` is the back face's coating, whose layer 1 faces that air. With `both_faces` it is the
    same as the front's.
    """

    thickness_mm: float
    back: tuple[Layer, ...] = ()
    both_faces: bool = False

    def __post_init__(self) -> None:
        thickness = checked_number(
            "The substrate's thickness", self.thickness_mm, 0.001, 10_000, "mm"
        )
        object.__setattr__(self, "thickness_mm", thickness)
        object.__setattr__(self, "back", checked_items("The back layers", self.back, Layer))
        object.__setattr__(self, "both_faces", checked_switch("both_faces", self.both_faces))
        checked_count("The number of back layers", len(self.back), 0, limits.STACK_LAYERS)
        if self.back and self.both_faces:
            raise InputError("The back has a coating of its own, and also the front's. Choose one.")


@dataclass(frozen=True)
class Stack:
    """Coherent layers, air side first, on a substrate. Without a `plate` it has no back face."""

    substrate: Material
    layers: tuple[Layer, ...] = ()
    plate: Plate | None = None

    def __post_init__(self) -> None:
        check_material("The substrate", self.substrate)
        if self.plate is not None:
            check_kind("The plate", self.plate, Plate)
        object.__setattr__(self, "layers", checked_items("The layers", self.layers, Layer))
        checked_count("The number of layers", len(self.layers), 0, limits.STACK_LAYERS)

    @property
    def thicknesses_nm(self) -> Floats:
        return np.array([layer.thickness_nm for layer in self.layers], dtype=np.float64)

    @property
    def films(self) -> tuple[Material, ...]:
        """The layers' materials, each once, in order of first use."""
        return tuple(dict.fromkeys(layer.material for layer in self.layers))

    @property
    def materials(self) -> tuple[Material, ...]:
        """Every material of the part, each once."""
        back = (layer.material for layer in (self.plate.back if self.plate else ()))
        return tuple(dict.fromkeys([self.substrate, *self.films, *back]))

    @property
    def uncoated(self) -> Self:
        return replace(self, layers=(), plate=self.plate and Plate(self.plate.thickness_mm))

    def with_thicknesses(self, thicknesses_nm: ArrayLike) -> Self:
        pairs = zip(self.layers, np.asarray(thicknesses_nm), strict=True)
        return replace(self, layers=tuple(Layer(old.material, new) for old, new in pairs))


def ends_in_substrate(stack: Stack, wavelength_nm: Floats) -> bool:
    """Whether T is light that an opaque substrate, such as a metal, absorbs.

    With a plate it never is, since T is then what leaves the back.
    """
    return not stack.plate and bool(stack.substrate.index(wavelength_nm).imag.min() >= _OPAQUE_K)
