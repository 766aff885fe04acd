"""A CODE V sequence file (.seq) that enters a coating in the MUL option, after the command MDA.

    PHT Y|N                 thicknesses in nm, or (the default) in full waves at REF
    WL λ...  WLG from to step  REF λ    in nm; REF defaults to the middle wavelength
    ANG θ...  INC index  SUB index      an index is a number, or a quoted label
    COA thickness code index [k]        a layer; they run from the incident medium
    GRO 'name' ... END      COA 'name'  layers that are also a group; that group again
    MIC  MWL λ...  'label' n...  EXT 'label' k...  END      the labels' tables

Only a command's first three letters count. `!` begins a comment, `;` ends a command, and `&`
carries it on to the next line.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from thinfilm_core.errors import InputError, prefixed, quoted
from thinfilm_core.formats.designs.builder import Builder, Named, Part, check_layer_count
from thinfilm_core.formats.tables.choices import Reading, listed
from thinfilm_core.formats.tables.reader import Row
from thinfilm_core.formats.tables.workbook import check_shape
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer

_DATA_ENTRY = re.compile(r"(?im)(?:^|;)[ \t]{0,40}MDA[ \t]{0,40}(?:$|[;!])")
_WORD = re.compile(r"""'[^']*'?|"[^"]*"?|!.*|[;&]|[^\s;&!'"]+""")
# Leaving the option, or going on to analysis, optimisation, tolerances, plots or changes.
_ENDS_DATA_ENTRY = {"MEX", "MUL", "MAN", "MAU", "MTO", "MPL", "MPR", "MLI", "MCH"}
_USED = {"PHT", "WL", "WLG", "REF", "ANG", "INC", "SUB", "COA", "GRO", "END", "MIC", "MWL", "EXT"}
_HARMLESS = {"TIT", "SAV", "GO"}


@dataclass
class _Entry:
    """The commands of one MDA, and those that follow it. Cell 0 of each is its name."""

    commands: list[Row] = field(default_factory=list)
    later: list[Row] = field(default_factory=list)

    def last(self, name: str) -> Row | None:
        return next((row for row in reversed(self.commands) if row.cells[0] == name), None)


def read(text: str, file_name: str, builder: Builder) -> Part | None:
    if not _DATA_ENTRY.search(text):
        return None
    check_shape(text.count("\n") + text.count(";"), [])
    entries, reading = [own for own in _entries(text) if own.last("COA")], builder.reading
    if not entries:
        raise InputError("This CODE V file enters no layers (COA). Choose one that does.")
    titles = (_unquoted(_argument(own.last("TIT")))[:60] for own in entries)
    entry = reading.pick_table(entries, titles, "The file holds several coatings")
    reading.note("Read as a CODE V coating.")
    reading.rows = list(entry.commands)
    _name_the_unused(entry, reading)
    _define_materials(entry, file_name, builder)
    substrate, medium = (entry.last(name) for name in ("SUB", "INC"))
    return Part(
        builder.from_the_air(_layers(entry, builder), "air"),
        substrate and _index(substrate, 1),
        medium and _index(medium, 1),
        angle_deg=_angle_deg(entry, reading),
    )


def _commands(text: str) -> Iterator[Row]:
    words: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        found = [word for word in _WORD.findall(line) if not word.startswith("!")]
        for word in found[:-1] if found[-1:] == ["&"] else [*found, ";"]:
            if word != ";":
                words.append(word)
            elif words:
                name = words[0] if _is_label(words[0]) else words[0][:3].upper()
                yield Row(number, (name, *words[1:]))
                words = []


def _entries(text: str) -> list[_Entry]:
    entries: list[_Entry] = []
    for command in _commands(text):
        if command.cells[0] == "MDA":
            entries.append(_Entry())
        elif entries:
            entry = entries[-1]
            has_ended = entry.later or command.cells[0] in _ENDS_DATA_ENTRY
            (entry.later if has_ended else entry.commands).append(command)
    return entries


def _is_label(word: str) -> bool:
    return word.startswith(("'", '"'))


def _unquoted(word: str) -> str:
    return word.strip("'\"").strip()


def _label(word: str) -> str:
    return _unquoted(word).upper()


def _argument(command: Row | None) -> str:
    return command.cell(1) if command else ""


def _numbers(command: Row, first: int = 1) -> list[float]:
    """At least one."""
    return [command.value(c) for c in range(first, max(len(command.cells), first + 1))]


def _index(command: Row, first: int) -> Named:
    """A label, or n and perhaps k."""
    if _is_label(command.cell(first)):
        return _label(command.cell(first))
    n, k, *_ = *_numbers(command, first), 0.0
    return Material.constant(complex(n, abs(k)))


def _define_materials(entry: _Entry, file_name: str, builder: Builder) -> None:
    tables: dict[str, list[list[float]]] = {}  # wavelengths, n and k
    wavelengths_nm: list[float] = []
    for command in entry.commands:
        name = command.cells[0]
        if name == "MWL":
            wavelengths_nm = _numbers(command)
        elif _is_label(name):
            n = _numbers(command)
            tables[_label(name)] = [wavelengths_nm, n, [0.0] * len(n)]
        elif name == "EXT":
            if _label(command.cell(1)) not in tables:
                raise InputError(
                    f"Row {command.number}: EXT comes before the n of {quoted(command.cell(1))}. "
                    "Give its n first."
                )
            tables[_label(command.cell(1))][2] = _numbers(command, 2)
    for label, columns in tables.items():
        if len(set(map(len, columns))) > 1:
            raise InputError(
                f"The material {quoted(label)} needs one n, and one k if any, for each wavelength "
                "of the MWL before it. Correct it."
            )
        builder.define(label, _material(label, np.array(columns), file_name))
    if tables:
        builder.reading.note("The MIC tables are interpolated linearly; CODE V uses curves.")


def _material(label: str, table: np.ndarray, file_name: str) -> Material:
    wavelength_nm, n, k = table[:, table[0].argsort()]
    if len(n) == 1:
        return Material.constant(complex(n[0], abs(k[0])), label)
    return Material(label, wavelength_nm, n, abs(k), f"The file {file_name}.")


def _layer_commands(entry: _Entry) -> list[Row]:
    """One COA for each layer, with the groups written out."""
    layers: list[Row] = []
    groups: dict[str, list[Row]] = {}
    open_groups: list[tuple[str, int]] = []  # each one's name, and where its layers begin
    for command in entry.commands:
        name, label = command.cells[0], _label(command.cell(1))
        if name == "GRO":
            open_groups.append((label, len(layers)))
        elif name == "END" and open_groups:
            label, start = open_groups.pop()
            groups[label] = layers[start:]
        elif name == "COA" and not _is_label(command.cell(1)):
            layers.append(command)
        elif name == "COA":
            if label not in groups or command.cell(2):
                raise InputError(
                    f"Row {command.number}: {quoted(command.text)} is not simply a group from "
                    "above. Write its layers out."
                )
            layers += groups[label]
        check_layer_count(len(layers))
    return layers


def _layers(entry: _Entry, builder: Builder) -> list[Layer]:
    switch = entry.last("PHT")
    is_physical = switch is not None and not switch.cell(1).upper().startswith("N")
    reference_nm = None if is_physical else builder.reference_nm(_reference_nm(entry))
    layers = []
    for command in _layer_commands(entry):
        thickness, index = command.value(1), _index(command, 3)
        with prefixed(f"Row {command.number}"):
            material = builder.material(index)
            unit_nm = 4 * quarter_wave_nm(material, reference_nm) if reference_nm else 1
            layers.append(Layer(material, thickness * unit_nm))
    return layers


def _reference_nm(entry: _Entry) -> float | None:
    """Of an even number of wavelengths, the middle one is the one before the centre."""
    if stated := entry.last("REF"):
        return _numbers(stated)[0]
    lists = [command for command in entry.commands if command.cells[0] in ("WL", "WLG")]
    if len(lists) == 1 and lists[0].cells[0] == "WLG" and len(lists[0].cells) == 4:
        first, last, step = _numbers(lists[0])
        steps = (last - first) / step + 1e-9 if step > 0 else 0
        return first + steps // 2 * step
    if not lists or any(command.cells[0] == "WLG" for command in lists):
        return None
    wavelengths_nm = [nm for command in lists for nm in _numbers(command)]
    return wavelengths_nm[(len(wavelengths_nm) - 1) // 2]


def _angle_deg(entry: _Entry, reading: Reading) -> float | None:
    command = entry.last("ANG")
    if command is None:
        return None
    first, *others = _numbers(command)
    if others:
        reading.doubt(f"Only the first angle is used, and not {listed(command.cells[2:])}.")
    return first


def _name_the_unused(entry: _Entry, reading: Reading) -> None:
    names = [row.cells[0] for row in entry.commands if not _is_label(row.cells[0])]
    later = [row.cells[0] for row in entry.later]
    harmless = [name for name in names if name in _HARMLESS] + later
    reading.ignore("commands", harmless, [name for name in names if name not in _USED | _HARMLESS])
    if changes := [name for name in later if name in ("MCH", "MAU")]:
        reading.doubt(f"The coating is read as entered, before {listed(changes)} changes it.")
