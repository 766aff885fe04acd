"""A spectrum's angle of incidence and polarisation: the user's word, or else the file's."""

import re
from typing import NamedTuple, TypeVar

from thinfilm_core import limits
from thinfilm_core.errors import InputError, checked_number, quoted
from thinfilm_core.formats.tables import incidence_words as words
from thinfilm_core.formats.tables.choices import CHOICES, ChoiceError, Reading
from thinfilm_core.formats.tables.reader import Numbers, Row, parse_decimal
from thinfilm_core.formats.tables.remarks import Lines
from thinfilm_core.formats.tables.text import as_words
from thinfilm_core.specification.light import Polarization
from thinfilm_core.specification.terms import POLARIZATIONS

Value = TypeVar("Value", float, Polarization)

_USUAL_OBLIQUE_DEG = "45"  # for an example, where the file gives no angle to offer


class Incidence(NamedTuple):
    """Each is None if it is not known."""

    angle_deg: float | None
    polarization: Polarization | None

    @classmethod
    def chosen(cls, reading: Reading) -> "Incidence":
        angle, typed = reading.given("angle"), reading.given("polarization", list(POLARIZATIONS))
        polarization = words.polarization_named(typed) if typed else None
        if typed and not polarization:
            raise InputError(
                f"The polarisation is {quoted(typed)}. Choose one of: {', '.join(POLARIZATIONS)}."
            )
        return cls(_typed_angle(angle) if angle else None, polarization)

    def agreement(self, own_lines: list[str]) -> int:
        """How many of the two a column's heading states as well."""
        angles = [a for line in own_lines for a in words.angles_in(line, heading=True).degrees]
        polarizations = [
            p for line in own_lines for p in words.polarizations_in(line, heading=True)
        ]
        return (self.angle_deg in angles) + (self.polarization in polarizations)


def _typed_angle(text: str) -> float:
    number = parse_decimal("The angle", re.sub(r"°|deg(rees?)?$", "", text))
    return checked_number("The angle", number, 0, limits.STEEPEST_ANGLE_DEG, "degrees")


def incidence_columns(headings: dict[int, str]) -> dict[int, str]:
    """The columns that give each row's own angle or polarisation, with the name of that choice."""
    forms = {"angle": words.NAMES_AN_ANGLE, "polarization": words.NAMES_A_POLARIZATION}
    return {
        column: choice
        for column, heading in headings.items()
        for choice, form in forms.items()
        if form.fullmatch(as_words(heading))
    }


def rows_of_one_incidence(
    rows: list[Row], columns: dict[int, str], reading: Reading
) -> tuple[list[Row], list[str]]:
    """The rows of one angle and polarisation, and a line that states each."""
    lines = []
    for column, choice in columns.items():
        wanted, values = Incidence.chosen(reading), _filled_down(rows, column, choice)
        chosen: str | None = wanted.polarization
        if choice == "angle":
            chosen = None if wanted.angle_deg is None else f"{round(wanted.angle_deg, 2):g}"
        held = list(dict.fromkeys(values))
        if len(held) > 1 and chosen not in held:
            listed = quoted(", ".join(held), 100)
            raise ChoiceError(f"Column {column + 1} holds several: {listed}.", choice, held[0])
        kept = chosen if chosen in held else held[0]
        rows = [row for row, own in zip(rows, values, strict=True) if own == kept]
        lines += [f"{choice}: {kept}"] * bool(kept)
    return rows, lines


def _filled_down(rows: list[Row], column: int, choice: str) -> list[str]:
    """An empty cell repeats the one above. Angles are rounded, as a goniometer writes 64.9996."""
    number, values = Numbers(rows, [column]), [""]
    polarizations = {
        cell: words.polarization_named(cell) for cell in {row.cell(column) for row in rows}
    }
    for row in rows:
        if not (cell := row.cell(column)):
            values.append(values[-1])
        elif choice == "angle":
            bare = row._replace(cells=(*row.cells[:column], cell.removesuffix("°")))
            values.append(f"{abs(round(number(bare, column), 2)):g}")
        else:
            values.append(polarizations[cell] or cell)
    first = next(filter(None, values), "")
    return [value or first for value in values[1:]]


def read_incidence(lines: Lines, reading: Reading) -> tuple[Incidence, set[str]]:
    """Also gives the lines that it used, or has named in a doubt."""
    chosen, told = Incidence.chosen(reading), set[str]()
    angle = _angle(lines, chosen.angle_deg, reading, told)
    polarization = _polarization(lines, chosen.polarization, bool(angle), reading, told)
    if (
        angle is None
        and polarization in ("s", "p")
        and not any(d.choice == "angle" for d in reading.doubts)
    ):
        reading.doubt(
            f"The light is {polarization}-polarised, but the file states no angle. Choose one.",
            "angle",
            _USUAL_OBLIQUE_DEG,
        )
    return Incidence(angle, polarization), told


def doubt_angle_in_name(file_name: str, reading: Reading) -> None:
    """A name such as `run7_45deg.csv` is a hint, and no more."""
    stem = re.split(r"[/\\]", file_name)[-1]
    for angle in words.angles_in(stem, heading=True).degrees[-1:]:
        if 0 < angle <= limits.STEEPEST_ANGLE_DEG:
            text = f"The file's name suggests {angle:g}°. If that is right, choose that angle."
            reading.doubt(text, "angle", f"{angle:g}")


def _angle(lines: Lines, chosen: float | None, reading: Reading, told: set[str]) -> float | None:
    found = [
        {line: words.angles_in(line, heading=tier is lines.column) for line in tier}
        for tier in lines
    ]
    sure = ({t: own for t, own in tier.items() if own.degrees and own.sure} for tier in found)
    stating = next(filter(None, sure), {}) or {
        line: own
        for tier in found
        for line, own in tier.items()
        if own.degrees or words.mentions_incidence(line)
    }
    told.update(stating)
    angles = {line: own.degrees for line, own in stating.items()}
    every = [angle for own in angles.values() for angle in own]
    possible = [angle for angle in every if angle <= limits.STEEPEST_ANGLE_DEG]
    is_clear = possible == every and all(own.sure for own in stating.values())
    example = f"{possible[0]:g}" if possible else _USUAL_OBLIQUE_DEG
    return _settled("angle", chosen, angles, example, reading, is_clear=is_clear)


def _polarization(
    lines: Lines, chosen: Polarization | None, oblique: bool, reading: Reading, told: set[str]
) -> Polarization | None:
    found = (
        {t: own for t in tier if (own := words.polarizations_in(t, heading=tier is lines.column))}
        for tier in lines
    )
    # A polariser's setting, such as 90°, means s on one instrument and p on another.
    stating = next(filter(None, found), {}) or {
        line: [] for tier in lines for line in tier if oblique and words.mentions_polarization(line)
    }
    told.update(stating)
    return _settled("polarization", chosen, stating, "s", reading)


def _settled(
    choice: str,
    chosen: Value | None,
    stating: dict[str, list[Value]],
    example: str,
    reading: Reading,
    *,
    is_clear: bool = True,
) -> Value | None:
    """The user's value, or else the one on which the file's lines agree. Says which it is."""
    values = list(dict.fromkeys(value for own in stating.values() for value in own))
    said = " and ".join(map(quoted, list(stating)[:3]))
    if chosen is not None:
        overruled = f"; the file's {said} is ignored" if stating and values != [chosen] else ""
        reading.note(f"{_in_words(chosen)}, as chosen{overruled}.")
        return chosen
    if len(values) == 1 and is_clear:
        reading.note(f"{_in_words(values[0])}, from {said}.")
        return values[0]
    if stating:
        what = "angle of incidence" if choice == "angle" else "polarisation"
        reading.doubt(
            f"No single {what} is clear from {said}, so that is ignored. Choose {CHOICES[choice]}.",
            choice,
            example,
        )
    return None


def _in_words(value: float | Polarization) -> str:
    if not isinstance(value, str):
        return f"The angle of incidence is {value:g}°"
    return "The light is " + ("unpolarised" if value == "unpolarized" else f"{value}-polarised")
