"""What every design reader shares: finding materials by name, and the order of the layers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from thinfilm_core import limits
from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import checked_number, quoted
from thinfilm_core.materials.library import UnknownMaterialError, is_listed
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Stack
from thinfilm_core.tables.choices import ChoiceError, Reading
from thinfilm_core.tables.units import folded

_SYNONYMS = {"fusedsilica": "fused-silica", "nbk7": "BK7", "void": "air", "vacuum": "air"}


@dataclass
class Builder:
    """`substrate` serves if the file names none."""

    reading: Reading
    material_named: Callable[[str], Material]
    material_in_file: Callable[[str], Material | None] = lambda _: None
    substrate: Material | None = None
    _known: dict[str, Material] = field(default_factory=dict)

    def material(self, name: str) -> Material:
        """The user may say which material a name in the file stands for."""
        if name not in self._known:
            meant = self.reading.chosen.get(name)
            try:
                self._known[name] = self.material_named(meant or name)
            except UnknownMaterialError:
                synonym = _SYNONYMS.get(re.sub(r"[\W_]", "", name).lower())
                if meant:
                    raise
                if synonym is None and is_listed(folded(name)):  # with subscripts, as in SiO₂
                    synonym = folded(name)
                if synonym is None:
                    self.reading.given(name)
                    raise ChoiceError(
                        f"Unknown material {quoted(name, 200)}.", name, "TiO2-film"
                    ) from None
                self._known[name] = self.material_named(synonym)
            if meant:
                self.reading.given(name)
        return self._known[name]

    def reference_nm(self, stated: float | None = None) -> float:
        """For optical thicknesses."""
        if text := self.reading.given("reference"):
            stated = parse_number("The reference wavelength", text)
        if stated is None:
            raise ChoiceError(
                "The thicknesses are optical, and no wavelength is given for them.",
                "reference",
                "550",
            )
        shortest, longest = limits.SHORTEST_WAVELENGTH_NM, limits.LONGEST_WAVELENGTH_NM
        checked_number("The reference wavelength", stated, shortest, longest, "nm")
        self.reading.note(
            f"Optical thicknesses were converted at {stated:g} nm, with the materials' own n."
        )
        return stated

    def stack(
        self, layers: Sequence[Layer], substrate: Material | str | None, from_substrate: bool
    ) -> Stack:
        """`layers` are in the file's order; the user may overrule the rest."""
        if side := self.reading.word("first", ("air", "substrate")):
            from_substrate = side == "substrate"
        substrate = self.reading.given("substrate") or substrate
        if substrate is None:
            if self.substrate is None:
                raise ChoiceError(
                    "There are 0 substrate rows, such as 'substrate,Mo,'.", "substrate", "BK7"
                )
            substrate = self.substrate
            self.reading.note(f"The file names no substrate, so {substrate.name} is used.")
        below = self.material(substrate) if isinstance(substrate, str) else substrate
        return Stack(below, tuple(layers[::-1] if from_substrate else layers))
