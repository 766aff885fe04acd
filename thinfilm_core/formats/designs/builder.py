"""What every design reader shares: materials by name, the user's choices, and the back face."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from thinfilm_core import limits
from thinfilm_core.arrays import parse_number
from thinfilm_core.errors import InputError, checked_count, checked_number, quoted
from thinfilm_core.formats.designs.design import Design, is_air
from thinfilm_core.formats.materials.lookup import UnknownMaterialError
from thinfilm_core.formats.tables.choices import CHOICES, ChoiceError, Reading
from thinfilm_core.formats.tables.text import folded
from thinfilm_core.materials.library import is_listed
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Layer, Plate, Stack
from thinfilm_core.specification.light import Polarization, checked_angles
from thinfilm_core.wording import describe_plate, layer_count

# Reasons for a Builder's `ignored`.
IGNORED_ON_THE_BACK = dict.fromkeys(
    ("medium", "angle", "polarization", "plate"), "Only its layers go on the back."
)
IGNORED_IN_A_FIT = dict.fromkeys(("angle", "polarization"), "Each measurement has its own.")
Named = Material | str  # a name is looked up only if the user has not chosen something else

_SYNONYMS = {
    "fusedsilica": "fused-silica",
    "nbk7": "BK7",
    "void": "air",
    "vacuum": "air",
    "luft": "air",
}


@dataclass(frozen=True)
class Part:
    """All that a reader found. None stands for what the file does not state."""

    layers: Sequence[Layer]  # from the incident medium inward
    substrate: Named | None = None
    medium: Named | None = None
    thickness_mm: float | None = None  # of the substrate, if its back face is to count
    back: Sequence[Layer] = ()  # from the exit medium inward
    both_faces: bool = False
    exit_medium: Named | None = None
    one_face: bool = False  # the file says that no back face counts
    angle_deg: float | None = None
    polarization: Polarization | None = None


@dataclass
class Builder:
    """Makes a `Design` of what a reader found.

    `material_in_file` opens a path, where that is allowed. `substrate` serves if the file has none.
    `ignored` has the caller's reason, if it will not use the `medium`, `angle`, `polarization` or
    `plate` that a file states.
    """

    reading: Reading
    material_named: Callable[[str], Material]
    material_in_file: Callable[[str], Material | None] = lambda _: None
    substrate: Material | None = None
    ignored: Mapping[str, str] = field(default_factory=dict)
    _known: dict[str, Material] = field(default_factory=dict)

    def material(self, name: Named, example: str = "TiO2-film") -> Material:
        """The user may say which material a name stands for. A refusal suggests `example`."""
        if isinstance(name, Material):
            return name
        if name not in self._known:
            found = self.chosen_material(name) or self.find(name)
            if found is None:
                self.reading.given(choice_for(name))
                raise ChoiceError(
                    f"Unknown material {quoted(name, 200)}.", choice_for(name), example
                )
            self._known[name] = found
        return self._known[name]

    def chosen_material(self, name: str) -> Material | None:
        """What the user said that a name in the file stands for."""
        choice = choice_for(name)
        meant = self.reading.given(choice) if choice in self.reading.chosen else None
        return self.material_named(meant) if meant else None

    def find(self, name: str) -> Material | None:
        """Our material of that name, however it is spelled."""
        try:
            return self.material_named(name)
        except UnknownMaterialError:
            if synonym := _SYNONYMS.get(re.sub(r"[\W_]", "", name).lower()):
                return self.material_named(synonym)
            plain = folded(name)  # without subscripts, as in SiO₂
            return self.material_named(plain) if is_listed(plain) else None

    def define(self, name: str, material: Material) -> None:
        """The file has its own data for this name. The user's choice still comes first."""
        self._known[name] = self.chosen_material(name) or material

    def is_air(self, name: Named) -> bool:
        found = self.if_known(name)
        return found is not None and is_air(found)

    def are_alike(self, one: Named, other: Named) -> bool:
        if isinstance(one, str) and isinstance(other, str) and one.lower() == other.lower():
            return True
        found = self.if_known(one)
        return found is not None and found == self.if_known(other)

    def if_known(self, name: Named) -> Material | None:
        if isinstance(name, Material):
            return name
        return self._known.get(name) or self.chosen_material(name) or self.find(name)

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
            f"Optical thicknesses were converted at {stated:g} nm and normal incidence, with the "
            "materials' own n."
        )
        return stated

    def chosen_side(self) -> str | None:
        """The side that the user says layer 1 is on."""
        return self.reading.word("first", ("air", "substrate"))

    def from_the_air(self, layers: Sequence[Layer], first_at: str) -> Sequence[Layer]:
        """Layers in the order of a program that starts at the `air` or at the `substrate`."""
        return layers[::-1] if (self.chosen_side() or first_at) == "substrate" else layers

    def _substrate(self, stated: Named | None) -> Material:
        """The user's choice, or else the file's, or else the caller's."""
        if name := self.reading.given("substrate") or stated:
            return self.material(name, "BK7")
        if self.substrate is None:
            raise ChoiceError("The file names no substrate.", "substrate", "BK7")
        self.reading.note(f"The file names no substrate, so {self.substrate.name} is used.")
        return self.substrate

    def design(self, part: Part) -> Design:
        """The user's choices come before what the file states."""
        medium = self.reading.given("medium") or part.medium
        stack = Stack(self._substrate(part.substrate), tuple(part.layers), self._plate(part))
        angle_deg = None if part.angle_deg is None else checked_angles((part.angle_deg,))[0]
        self._tell(
            medium=medium and not self.is_air(medium) and f"light from {name_of(medium)[:60]}",
            angle=angle_deg and f"incidence at {angle_deg:g}°",
            polarization=part.polarization in ("s", "p") and f"{part.polarization} polarisation",
            plate=stack.plate and describe_plate(stack.plate),
        )
        face_is_settled = part.one_face or part.exit_medium or self.reading.given("plate")
        return Design(
            stack,
            # A medium that will not be used need not be a known material.
            self.material(medium, "BK7") if medium and "medium" not in self.ignored else None,
            None if "angle" in self.ignored else angle_deg,
            None if "polarization" in self.ignored else part.polarization,
            one_face=stack.plate is None and bool(face_is_settled),
        )

    def _tell(self, **conditions: object) -> None:
        """Each is in words, or false if it is as usual: from air, at 0°, unpolarised, one face."""
        unusual = {key: str(words) for key, words in conditions.items() if words}
        if used := [words for key, words in unusual.items() if key not in self.ignored]:
            self.reading.note(f"The design is for {'; '.join(used)}.")
        for key, words in unusual.items():
            if key in self.ignored:
                self.reading.doubt(
                    f"The design is for {words}, which is ignored. {self.ignored[key]}"
                )

    def _plate(self, part: Part) -> Plate | None:
        chosen = self.reading.given("plate")
        if chosen is None:
            thickness_mm = self._stated_plate_mm(part)
        elif chosen.lower() in ("none", "0"):
            thickness_mm = None
            self.reading.note(f"The back face is left out{_with_back_layers(part)}, as chosen.")
        else:
            thickness_mm = parse_number("The plate's thickness", chosen.removesuffix("mm"))
            if part.exit_medium and not self.is_air(part.exit_medium):
                self.reading.note(
                    f"The exit medium {quoted(name_of(part.exit_medium))} is ignored: the chosen "
                    "plate has air behind it."
                )
        if thickness_mm is None:
            return None
        return Plate(thickness_mm, tuple(part.back), part.both_faces)

    def _stated_plate_mm(self, part: Part) -> float | None:
        """None if the back face does not count, or cannot: a `Plate` has only air behind it."""
        behind, coated = part.exit_medium, bool(part.back or part.both_faces)
        is_alike = behind and part.substrate and self.are_alike(behind, part.substrate)
        if is_alike and not coated:
            self.reading.note("The exit medium is the substrate's own, so there is no back face.")
            return None
        left_out = f"The back face is left out{_with_back_layers(part)}"
        if behind and not self.is_air(behind):
            self.reading.doubt(
                f"{left_out}: the exit medium is {quoted(name_of(behind))}, and a plate can have "
                "only air behind it. To count that face against air, choose a plate.",
                "plate",
                f"{part.thickness_mm or 1:g}",
            )
            return None
        if not part.thickness_mm:
            if behind or coated:
                self.reading.doubt(
                    f"{left_out}: the file gives the substrate no thickness. To count that face, "
                    "choose the plate's thickness in mm.",
                    "plate",
                    "1",
                )
            return None
        if not (behind or coated):
            self.reading.doubt(
                f"The substrate is {part.thickness_mm:g} mm thick, so its back face is counted, "
                "with air behind. To leave that face out, choose no plate.",
                "plate",
                "none",
            )
        return part.thickness_mm


def _with_back_layers(part: Part) -> str:
    return f", with its {layer_count(len(part.back))}" if part.back else ""


def name_of(material: Named) -> str:
    return material if isinstance(material, str) else material.name


def choice_for(name: str) -> str:
    """A material's name, as a choice that can follow a path and is not one of the fixed ones."""
    choice = "".join(c if c.isprintable() and c not in "=:" else "_" for c in name)
    return f"material-{choice}" if choice.lower() in CHOICES else choice


def check_layer_count(count: int) -> None:
    checked_count("The number of layers", count, 0, limits.STACK_LAYERS)


def check_numbering(numbers: Sequence[float], what: str = "layers") -> None:
    """A gap in a program's own numbering means that layers were lost."""
    for expected, number in enumerate(sorted(numbers), 1):
        if number != expected:
            raise InputError(
                f"Among the {what}, number {number:g} stands where {expected} should. The file is "
                "damaged; save it again from its program."
            )
