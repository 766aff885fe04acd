"""Tables of layers: our own, and those that other programs print."""

import re
from dataclasses import replace

import numpy as np

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.files.csv_files import FILE_COLUMN, unguarded
from thinfilm_core.files.designs.builder import Builder, Part
from thinfilm_core.files.designs.design import Design
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.formula import quarter_wave_nm
from thinfilm_core.optics.stack import Layer
from thinfilm_core.tables import units
from thinfilm_core.tables.choices import ChoiceError, Reading
from thinfilm_core.tables.reader import Numbers, Row, Table, is_number

MATERIAL_HEADING = r"[# ]*(materials?( name| id)?|mat\.?|film|substance|symbol)"
_PLACE = r"(layer|no\.?|nr\.?|number|#|)( ?(no\.?|number|#))?"
_INDEX = r"n|(refractive )?index"
_OPTICAL = {"QWOT": r"qw(ot)?\b|quarter|λ ?/ ?4", "FWOT": r"fwot|full.?wave|\bwaves\b"}
_THICKNESS = r"thick|^d\b|^phys|qwot|fwot|quarter"
_THICKNESS_UNITS = ("nm", "µm", "Å", "kÅ", *_OPTICAL, "optical-nm")
_SUBSTRATE = r"sub(strate|\.)?|exit( medium)?|emergent( medium)?"
_MEDIUM = r"(incident |entrance )?medium|incident|ambient|air|superstrate"
_ORDER = r"layer 1|first layer|layers|order|listed|number\w*"
_FROM = r"(?:from|next to|nearest|closest to|adjacent to|starts? at|first layer on|on) (?:the )?"
_REFERENCE = r"(?:reference|ref\.|design|cent(?:er|re|ral)|control) (?:wavelength|λ)|λ ?0|lambda ?0"
_OWN_HEADER = ("layer", "material", "thickness_nm")


def read_layer_table(table: Table, builder: Builder) -> Design:
    """Layers are ordered by their numbers, so a sheet that was sorted still means the same."""
    reading = builder.reading
    header, place, name, thickness = _header(table.rows, reading)
    below = [
        r if r.cell(place)[:1].isdigit() else _without_infinity(r, thickness)
        for r in table.rows
        if r.number > header.number and r.cells != header.cells and not _is_decoration(r)
    ]
    checked_count("The number of rows", len(below), 1, limits.STACK_LAYERS + 50)

    def is_a(row: Row, form: str) -> bool:
        labels = (
            row.cell(place),
            *(row.cells[:1] if not row.cell(thickness) or place >= len(header.cells) else ()),
        )
        return any(re.fullmatch(rf"({form}):?", label.lower()) for label in labels)

    def is_layer(row: Row) -> bool:
        numbered = place < len(header.cells)
        if is_a(row, f"{_SUBSTRATE}|totals?.*|sum") or (
            is_a(row, _MEDIUM) and not (row.cell(thickness) and not numbered)
        ):
            return False
        if numbered and row.cell(place)[:1].isdigit():
            return True
        return (
            bool(row.cell(name) and (row.cell(thickness) or not numbered))
            and not row.text.split(":")[1:]
            and not re.match("(?i)total", row.text)
        )

    rows, substrates = [r for r in below if is_layer(r)], [r for r in below if is_a(r, _SUBSTRATE)]
    if place >= len(header.cells) and rows and not rows[-1].cell(thickness) and not substrates:
        substrates = [rows.pop()]
    if len(substrates) > 1:
        raise InputError(
            f"There are {len(substrates)} substrate rows. Give exactly one, as in 'substrate,Mo,'."
        )
    taken = {row.number for row in (header, *rows)}
    remarks = [units.folded(r.text[:300]) for r in table.rows if r.number not in taken][:200]
    for row in below:
        if (
            rows
            and rows[0].number < row.number < rows[-1].number
            and not (is_layer(row) or row in substrates or is_a(row, _MEDIUM))
        ):
            raise InputError(
                f"Row {row.number}: {quoted(row.text)} interrupts the layers. Correct it or "
                "remove it."
            )
    files = [c for c, cell in enumerate(header.cells) if cell.lower() == FILE_COLUMN]

    def material(row: Row, text: str) -> Material:
        text = unguarded(text)
        text = text.replace(",", ".") if is_number(text) else text
        if not text:
            raise InputError("The material is missing. Fill it in.")
        # A name that was edited since no longer goes with the file beside it.
        path = unguarded(row.cell(files[0])) if files else ""
        own = builder.material_in_file(path) if _last_part(path) == _last_part(text) else None
        return replace(own, name=text) if own else builder.material(text)

    rows, suffix = _without_suffix(rows, thickness)
    heading = units.folded(f"{header.cell(thickness)} {suffix}")
    unit = _unit(header, heading, remarks, reading)
    reference_nm = (
        builder.reference_nm(_reference(heading, remarks))
        if unit not in _THICKNESS_UNITS[:4] and not units.is_length(unit)
        else 0
    )
    number = Numbers(rows, [thickness], large=unit in ("nm", "Å"))
    positions = _positions(rows, place if place < len(header.cells) else None)
    layers = {}
    for row, position in zip(rows, positions, strict=True):
        if len(row.cells) > len(header.cells) and is_number(row.cells[len(header.cells)]):
            raise InputError(
                f"Row {row.number} has more cells than the header. With decimal commas, "
                "separate the columns by semicolons."
            )
        value = number(row, thickness)
        with prefixed(f"Row {row.number}"):
            film = material(row, row.cell(name))
            if reference_nm:
                value *= quarter_wave_nm(film, reference_nm) * {"QWOT": 1, "FWOT": 4}.get(
                    unit, 4 / reference_nm
                )
            elif unit == "kÅ":
                value = round(100 * value, 9)
            elif unit != "nm":
                value = float(units.to_nm(np.array(value), unit))
            layers[position] = Layer(film, value)
    if (
        unit == "nm"
        and not units.units_in(heading)
        and layers
        and max(x.thickness_nm for x in layers.values()) < 5
    ):
        reading.doubt(
            "The thicknesses are very small for nm. If they are µm or quarter waves, choose "
            "that unit.",
            "unit",
            "µm",
        )
    substrate = None
    for row in substrates if "substrate" not in reading.chosen else ():
        with prefixed(f"Row {row.number}"):
            own = (
                row.cell(name)
                if not re.fullmatch(f"({_SUBSTRATE}):?", row.cell(name).lower())
                else ""
            )
            text = own or next((cell for cell in row.cells[1:] if cell), "")
            substrate = material(row, text) if text or place < len(header.cells) else None
    ends = [
        (row, row in substrates)
        for row in below
        if row in substrates or (is_a(row, _MEDIUM) and not is_layer(row))
    ]
    is_own = tuple(cell.lower() for cell in header.cells[:3]) == _OWN_HEADER
    from_substrate = _runs_from_substrate(
        dict(zip(positions, rows, strict=True)), ends, remarks, is_own, reading
    )
    listed = [layers[i] for i in sorted(layers)]
    front = builder.from_the_air(listed, "substrate" if from_substrate else "air")
    return builder.design(Part(front, substrate))


def _is_decoration(row: Row) -> bool:
    return row.is_comment or not row.text.strip("-=:_ ")


def _without_infinity(row: Row, column: int) -> Row:
    """Some programs give the medium and the substrate an infinite thickness."""
    if row.cell(column).lower() not in ("inf", "infinite", "infinity", "∞"):
        return row
    return Row(row.number, (*row.cells[:column], "", *row.cells[column + 1 :]))


def _last_part(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _header(rows: tuple[Row, ...], reading: Reading) -> tuple[Row, int, int, int]:
    """The header, and the columns of the layer number, the material and the thickness.

    Without layer numbers, their column is past the header's end.
    """
    for row in rows:
        names = [
            units.folded(cell).lstrip("# ") if len(cell) > 1 else cell.lower() for cell in row.cells
        ]
        places, materials, indices = (
            [c for c, name in enumerate(names) if name and re.fullmatch(form, name)]
            for form in (_PLACE, MATERIAL_HEADING, _INDEX)
        )
        sizes = [
            c
            for c, name in enumerate(names)
            if re.search(_THICKNESS, name) and not re.search("min|max|total|lock|toler", name)
        ]
        if not ((materials or indices) and sizes):
            continue
        physical = [
            c for c in sizes if not re.search("opt|" + "|".join(_OPTICAL.values()), names[c])
        ]
        if len(places) > 1 or len(materials) > 1:
            raise InputError(f"Row {row.number} names a column twice. Keep one of each.")
        default = (physical or sizes)[0] + 1 if len(physical) <= 1 else None
        labels = {c + 1: row.cells[c] for c in sizes}
        thickness = (
            reading.pick("column", labels, default, f"Row {row.number} names a thickness twice") - 1
        )
        return (
            row,
            places[0] if places else limits.TABLE_COLUMNS,
            (materials or indices)[0],
            thickness,
        )
    for row in rows:
        kinds = [is_number(re.sub(r" ?[a-zµÅ]{1,2}$", "", cell)) for cell in row.cells]
        if (
            kinds in ([False, True], [True, False, True])
            and not row.is_comment
            and not re.search("[:=]", row.text)
        ):
            reading.note("There is no header; the columns were taken as material and thickness.")
            names = ["layer", "material", "thickness"][-len(kinds) :]
            return (
                Row(row.number - 1, tuple(names)),
                0 if kinds[0] else limits.TABLE_COLUMNS,
                len(kinds) - 2,
                len(kinds) - 1,
            )
    raise InputError(
        "No header was found. The table must begin with 'layer,material,thickness_nm'."
    )


def _without_suffix(rows: list[Row], column: int) -> tuple[list[Row], str]:
    """Thicknesses such as `57.3 nm`, if all have the same unit."""
    found = [re.fullmatch(r"(.{0,30}[\d.]) ?([^\W\d_]{1,4})", row.cell(column)) for row in rows]
    suffixes = {match[2] if match else "" for match in found}
    if len(suffixes) != 1 or not units.units_in(f"({(suffix := suffixes.pop())})"):
        return rows, ""
    cells = (
        (*row.cells[:column], match[1], *row.cells[column + 1 :])
        for row, match in zip(rows, found, strict=True)
        if match
    )
    return [Row(row.number, own) for row, own in zip(rows, cells, strict=True)], f"({suffix})"


def _unit(header: Row, heading: str, remarks: list[str], reading: Reading) -> str:
    chosen = reading.given("unit", _THICKNESS_UNITS)
    if chosen:
        own = next(
            (unit for unit in _THICKNESS_UNITS if unit.lower() == chosen.lower()), None
        ) or units.named_unit(chosen)
        if own in _THICKNESS_UNITS or units.is_length(own):
            return own
    declared = [
        re.split(_REFERENCE, text)[0]
        for text in remarks
        if re.search(r"thickness\w* (units?|in\b|are)|^\W*units?\b", text)
    ]
    for text in [] if chosen else (heading, *declared):
        if optical := next(
            (unit for unit, form in _OPTICAL.items() if re.search(form, text)), None
        ):
            return optical
        if re.search(r"\bkå|[(\[]ka[)\]]", text):  # as a quartz monitor counts
            return "kÅ"
        stated = units.units_in(text)
        if "optical" in heading and stated == ["nm"] and "@" not in text:
            return "optical-nm"
        if len(stated) == 1 and units.is_length(stated[0]) and "optical" not in heading:
            return stated[0]
    if not chosen and re.fullmatch(r"(physical |geometric(al)? )?(thickness|th\.?|d) ?", heading):
        reading.note("The file states no unit, so the thicknesses are taken as nm.")
        return "nm"
    raise ChoiceError(
        f"Row {header.number}: the unit of {quoted(heading.strip())} is not clear.", "unit", "nm"
    )


def _reference(heading: str, remarks: list[str]) -> float | None:
    number = r"(\d+(?:[.,]\d+)?) ?(nm|μm|um)?"
    found = re.search(rf"(?:@|\bat |=) ?{number}", heading)
    for text in remarks:
        found = found or re.search(rf"(?:{_REFERENCE}|wot (?:@|at))\D{{0,12}}{number}", text)
    if not found:
        return None
    value = float(found[1].replace(",", "."))
    return value * (1000 if found[2] in ("μm", "um") or (not found[2] and value < 30) else 1)


def _positions(rows: list[Row], place: int | None) -> list[float]:
    if place is None:
        return [*range(1, len(rows) + 1)]
    numbered, positions = Numbers(rows, [place]), list[float]()
    first = min((numbered(row, place) for row in rows), default=1) and 1
    for row in rows:
        position = numbered(row, place)
        if position in positions or position - first not in range(len(rows)):
            raise InputError(
                f"Row {row.number}: The layer number {quoted(row.cell(place))} is repeated or out "
                f"of sequence. Number the layers 1 to {len(rows)} from the air side."
            )
        positions.append(position)
    return positions


def _runs_from_substrate(
    rows: dict[float, Row],
    ends: list[tuple[Row, bool]],
    remarks: list[str],
    is_own: bool,
    reading: Reading,
) -> bool:
    """By what the file says, or else by which layer the substrate's or the medium's row adjoins."""
    if len(rows) < 2 or "first" in reading.chosen:
        return False
    for text in remarks:
        for side, form in (("substrate", _SUBSTRATE), ("air", _MEDIUM)):
            if re.search(rf"({_ORDER})\b.{{0,20}}{_FROM}({form})\b", text) and "coat" not in text:
                reading.note(f"Layer 1 is at the {side}, as the file states.")
                return side == "substrate"
    first, last = rows[min(rows)].number, rows[max(rows)].number
    votes = {
        (abs(row.number - first) < abs(row.number - last)) == is_substrate
        for row, is_substrate in ends
    }
    other = "If it is not, choose the other side."
    if votes == {True}:
        taken, rest = ("air", "substrate") if is_own else ("substrate", "air")
        reading.doubt(
            f"The substrate's row adjoins layer 1, which was taken to be at the {taken}. {other}",
            "first",
            rest,
        )
    elif not (votes or is_own):
        reading.doubt(
            f"Nothing says which side layer 1 is on, so it was taken to be at the air. {other}",
            "first",
            "substrate",
        )
    return votes == {True} and not is_own
