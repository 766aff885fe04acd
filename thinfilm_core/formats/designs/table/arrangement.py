"""The order in which the light meets a table's rows, and which of them are media.

A row is a medium if it is called one, or if it stands at an end with no thickness, an infinite one
or zero. A substrate with rows on both sides, or an incoherent layer, is a plate.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.designs.builder import Builder, Named
from thinfilm_core.formats.designs.design import is_metal
from thinfilm_core.formats.designs.table.columns import Header
from thinfilm_core.formats.designs.table.entries import Entry
from thinfilm_core.formats.designs.table.thicknesses import Thicknesses
from thinfilm_core.formats.tables.choices import ChoiceError
from thinfilm_core.formats.tables.text import as_words

_PLATE_NM = 1e5  # no coating is 0.1 mm thick, so such a row is a plate or a cement
_YES, _NO = r"t(rue)?|y(es)?|1([.,]0)?|x|on|ja|wahr", r"f(alse)?|no?|0([.,]0)?|off|nein|falsch"
_INCOHERENT = r"i|inc(oh(erent)?)?\.?|thick"
_COHERENT = r"|c|coh(erent)?\.?|thin|-"


@dataclass
class Arrangement:
    """`front` runs from the medium to the substrate, and `back` from the exit medium to it."""

    front: list[Entry]
    back: list[Entry]
    medium: Entry | None
    substrate: Entry | None
    exit: Entry | None


@dataclass(frozen=True)
class Arranger:
    header: Header
    thicknesses: Thicknesses
    material_in: Callable[[Entry], Named]
    builder: Builder

    def arrange(self, entries: Sequence[Entry], stated_side: str | None) -> Arrangement:
        """`stated_side` is where the file's words put layer 1."""
        entries = _with_clear_roles(entries)
        medium, substrate, behind = (_only(entries, r) for r in ("medium", "substrate", "exit"))
        rows = [entry for entry in entries if entry.role == "layer"]
        divides = substrate is not None and self._divides(substrate, entries)
        if divides:
            rows = [entry for entry in entries if entry.role in ("layer", "substrate")]
        else:
            rows = _by_number(rows, entries)
        ends = [end for end in (medium, None if divides else substrate) if end]
        side = self.builder.chosen_side() or stated_side or self._side(rows, ends, divides)
        found = Arrangement(
            rows[::-1] if side == "substrate" else rows, [], medium, substrate, behind
        )
        self._take_ends(found, divides)
        if divides and substrate:
            _cut(found, substrate)
        self._take_a_plate(found)
        if back := [entry for entry in entries if entry.role == "back"]:
            found.back = self._back(back, rows, side)
        return found

    def _divides(self, substrate: Entry, entries: Sequence[Entry]) -> bool:
        """Whether the layers on one side of the substrate's row are the back's."""
        layers = [entry for entry in entries if entry.role == "layer"]
        if not layers or not layers[0].row < substrate.row < layers[-1].row:
            return False
        numbers, roles = [entry.number for entry in layers], {entry.role for entry in entries}
        if "back" in roles:
            return False
        if None in numbers or len(set(numbers)) < len(numbers) or substrate.size or "exit" in roles:
            return True
        self.builder.reading.doubt(
            "The substrate's row stands among the layers, which were all put on the front, by "
            "their numbers. If some are on the back, give that row the plate's thickness."
        )
        return False

    def _is_open(self, entry: Entry) -> bool:
        """Whether a row has no thickness that could make it a layer."""
        return entry.size in ("", "inf") or self.thicknesses.length_nm(entry) == 0

    def _is_thick(self, entry: Entry) -> bool:
        return (self.thicknesses.length_nm(entry) or 0) >= _PLATE_NM

    def _is_air(self, entry: Entry) -> bool:
        return self.builder.is_air(self.material_in(entry))

    def _side(self, rows: list[Entry], ends: list[Entry], divides: bool) -> str:
        """The side that the first row is on, judged by the media next to it."""
        if len(rows) < 2:
            return "air"
        first, last = rows[0].row.number, rows[-1].row.number
        sides = {
            "substrate" if adjoins == (end.role == "substrate") else "air"
            for end in ends
            for adjoins in [abs(end.row.number - first) < abs(end.row.number - last)]
        }
        if sides == {"air"} or (self.header.is_own and ends and sides != {"substrate"}):
            return "air"
        if sides == {"substrate"}:
            # Our own table counts from the air, and its substrate's row may just have been moved.
            side = "air" if self.header.is_own and len(ends) < 2 else "substrate"
            return self._doubted(side, "The substrate's end of the table adjoins layer 1, which")
        # Behind a plate is the exit medium, which tells nothing about the direction.
        has_plate = divides or any(self._is_thick(e) or self._is_incoherent(e) for e in rows[1:-1])
        return self._side_by_ends(rows[0], rows[-1], has_plate)

    def _side_by_ends(self, first: Entry, last: Entry, has_plate: bool) -> str:
        first_is_end, last_is_end = (self._is_open(e) or self._is_thick(e) for e in (first, last))
        if first_is_end and self._is_air(first):
            return "air"
        if last_is_end and self._is_air(last) and not has_plate:
            return self._doubted("substrate", "The last row is air, so the first row")
        if first_is_end and last_is_end:
            one, other = self.material_in(first), self.material_in(last)
            if self.builder.are_alike(one, other):
                self.builder.reading.note("The light is taken to come from the first row's side.")
                return "air"
            known = self.builder.if_known(one)
            side = "substrate" if known and is_metal(known) else "air"
            return self._doubted(side, "Both ends are media, and the first row")
        if first_is_end and not (has_plate or self.header.is_own):
            return self._doubted("substrate", "Only the first row is a medium, so it")
        if (last_is_end and not has_plate) or self.header.is_own:
            return "air"
        return self._doubted("air", "Nothing says which side layer 1 is on, so it")

    def _doubted(self, side: str, reason: str) -> str:
        self.builder.reading.doubt(
            f"{reason} was taken to be at the {side}. If it is not, choose the other side.",
            "first",
            "air" if side == "substrate" else "substrate",
        )
        return side

    def _take_ends(self, found: Arrangement, divides: bool) -> None:
        """Takes the rows that are media, though not called so, off the ends of the `front`."""
        rows, reading = found.front, self.builder.reading
        has_open_end = bool(rows) and self._is_open(rows[-1]) and rows[-1].role == "layer"
        is_lone_air = len(rows) == 1 and has_open_end and self._is_air(rows[0])
        took_last = has_open_end and not is_lone_air and (divides or not found.substrate)
        if took_last and divides:
            found.exit = found.exit or rows.pop()
        elif took_last:
            found.substrate = rows.pop()
            self._tell_of_the_substrate(found.substrate, rows)
        if found.medium or not rows or rows[0].role != "layer" or not self._is_open(rows[0]):
            return
        first = rows[0]
        # Layer 1 may have lost its thickness, or have been optimised down to nothing.
        is_air = self._is_air(first) and not self.header.is_own
        if took_last or is_air or first.size == "inf" or not first.number:
            found.medium = rows.pop(0)
        elif first.size and not self.header.is_own and "medium" not in reading.chosen:
            reading.doubt(
                f"Row {first.row.number} is taken as a layer of no thickness. If it is the "
                "incident medium, choose that.",
                "medium",
                first.name or self.header.cell(first.row, "n"),
            )
        if found.medium and not self._is_air(first):
            reading.note(f"Row {first.row.number} has no thickness, so it is taken as the medium.")

    def _tell_of_the_substrate(self, last: Entry, others: list[Entry]) -> None:
        """Alone, an empty cell beside a number, or a zero, may also be a layer's."""
        reading = self.builder.reading
        told = f"Row {last.row.number} has no thickness, so it is taken as the substrate."
        is_usual = last.size == "inf" or not (last.size or last.number)
        if is_usual or (others and self._is_open(others[0])):
            reading.note(told)
        else:
            reading.doubt(f"{told} If it is a layer, give it a thickness.")

    def _take_a_plate(self, found: Arrangement) -> None:
        """An incoherent layer can be computed only as the substrate, with air behind it."""
        marked = [entry for entry in found.front + found.back if self._is_incoherent(entry)]
        thick = [entry for entry in found.front if self._is_thick(entry)]
        reading, header = self.builder.reading, self.header
        if not (marked or thick) or reading.word("coherent", ("all",)):
            return
        plate, *others = marked or thick
        if found.substrate:
            fits = not found.exit and self._is_air(found.substrate)
        else:
            fits = plate is found.front[-1] or "substrate" not in reading.chosen
        if fits and not others and plate in found.front and (marked or not header.is_own):
            found.exit, found.substrate = found.substrate or found.exit, plate
            _cut(found, plate)
            told = f"Row {plate.row.number} is taken as the substrate: a plate, and so incoherent."
            if marked:
                reading.note(told)
            else:
                reading.doubt(f"{told} If it is a film, choose all as coherent.", "coherent", "all")
        elif marked:
            column = next(filter(None, map(header.heading, ("coherent", "incoherent", "role"))))
            raise ChoiceError(
                f"Row {plate.row.number}: the column {quoted(column)} makes this layer incoherent. "
                "Only one layer can be, as a plate with air behind it.",
                "coherent",
                "all",
            )
        else:
            reading.doubt(
                f"Row {plate.row.number} is as thick as a plate, and is computed as a coherent "
                "layer. If that is meant, choose all as coherent.",
                "coherent",
                "all",
            )

    def _is_incoherent(self, entry: Entry) -> bool:
        for key, means_it, denies_it in (("coherent", _NO, _YES), ("incoherent", _YES, _NO)):
            cell = as_words(self.header.cell(entry.row, key))
            if re.fullmatch(f"{_INCOHERENT}|{means_it}", cell):
                return True
            if not re.fullmatch(f"{_COHERENT}|{denies_it}", cell):
                raise InputError(
                    f"Row {entry.row.number}: {quoted(cell)} in the column "
                    f"{quoted(self.header.heading(key))} is not clear. Write yes or no."
                )
        return bool(re.fullmatch(_INCOHERENT, as_words(self.header.cell(entry.row, "role"))))

    def _back(self, back: list[Entry], front: list[Entry], side: str) -> list[Entry]:
        """Numbered like the front, unless its numbers carry on through the substrate."""
        if all(entry.number is not None for entry in back):
            back = sorted(back, key=lambda entry: entry.number or 0)
        carries_on = (back[0].number or 0) > max((e.number or 0 for e in front), default=0) > 0
        back = back[::-1] if carries_on != (side == "substrate") else back
        if len(back) > 1 and not self.header.is_own:
            self.builder.reading.doubt(
                f"Of the back's layers, row {back[-1].row.number} is taken to touch the substrate. "
                "If it does not, number them the other way."
            )
        return back


def _with_clear_roles(entries: Sequence[Entry]) -> list[Entry]:
    """A lone exit medium is the substrate, and of two media the second is the exit medium."""
    entries = list(entries)
    media = [i for i, entry in enumerate(entries) if entry.role == "medium"]
    if len(media) == 2:
        entries[media[1]] = entries[media[1]]._replace(role="exit")
    if all(entry.role != "substrate" for entry in entries):
        return [e._replace(role="substrate") if e.role == "exit" else e for e in entries]
    return entries


def _only(entries: Sequence[Entry], role: str) -> Entry | None:
    own = [entry for entry in entries if entry.role == role]
    if len(own) > 1:
        raise InputError(
            f"There are {len(own)} {role} rows, as rows {own[0].row.number} and "
            f"{own[1].row.number}. Keep one, or give each design its own header."
        )
    return own[0] if own else None


def _cut(found: Arrangement, substrate: Entry) -> None:
    at = found.front.index(substrate)
    found.front, found.back = found.front[:at], found.front[:at:-1]


def _by_number(layers: list[Entry], entries: Sequence[Entry]) -> list[Entry]:
    """So that a sheet that was sorted still means the same. A gap is a layer that was lost."""
    numbered = [entry for entry in layers if entry.number is not None]
    numbers = {e.number for e in entries if e.number is not None and e.role != "back"}
    seen: set[int | None] = set()
    for entry in numbered:
        follows = (entry.number or 0) <= 1 or (entry.number or 0) - 1 in numbers
        if entry.number in seen or not follows:
            raise InputError(
                f"Row {entry.row.number}: The layer number '{entry.number}' is repeated or out of "
                f"sequence. Number the layers 1 to {len(numbered)}, or give each design its own "
                "header."
            )
        seen.add(entry.number)
    in_order = sorted(numbered, key=lambda entry: entry.number or 0)
    if len(numbered) == len(layers):
        return in_order
    if numbered not in (in_order, in_order[::-1]):
        unnumbered = next(entry for entry in layers if entry.number is None)
        raise InputError(f"Row {unnumbered.row.number} has no layer number. Give it one.")
    return layers if numbered == in_order else layers[::-1]
