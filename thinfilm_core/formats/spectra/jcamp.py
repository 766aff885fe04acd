"""JCAMP-DX spectra: records of `##LABEL=value`, one of which holds the numbers."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError
from thinfilm_core.formats.spectra.jcamp_numbers import (
    EXPORT_AGAIN,
    Line,
    check_count,
    plain_numbers,
    unpack,
)
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Row, Table, parse_decimal

_DATA_LABELS = ("xydata", "xypoints")
_HAS_DATA = re.compile(r"(?im)^[ \t]*+##[ \t]*+xy[ _-]?(data|points)[ \t]*+=")
# Labels that say how the numbers are stored, and nothing about the measurement.
_STORAGE_LABEL = re.compile(
    r"(first|last|min|max|delta)[xy]|[xy]factor|npoints|jcampdx|dataclass|blocks|blockid|end"
)
_COMMA_IN_NUMBER = re.compile(r"(?<![0-9])([0-9]++),([0-9]++)")
# A comma that can only be a decimal mark: before a leading zero, or beside one that separates.
_SURE_DECIMAL_COMMA = re.compile(r"[0-9],0[0-9]|[0-9],[0-9]++, ")
# Nor do commas separate the values of a line in which spaces do. Pairs may be written so.
_SPACE_AND_COMMA = re.compile(r"[0-9][ \t]++[-+]?[0-9]++,[0-9]")
_PACKING_LETTER = re.compile(r"[@%A-DF-Za-df-s]")  # all but E, which may be an exponent's
# How far a line's own x may be off. Some programs give it for the point after the check value.
_X_SLACK_STEPS = 1.5

Rows = list[tuple[int, str]]  # numbered as in the file


class Record(NamedTuple):
    label: str  # as it was written
    value: str
    more: Rows  # the lines that follow, up to the next label


class _Block(NamedTuple):
    records: dict[str, Record]  # by their labels, in lower-case letters and digits
    comments: list[str]

    def text(self, label: str) -> str:
        return self.records[label].value if label in self.records else ""

    def number(self, label: str) -> float | None:
        text = self.text(label)
        return parse_decimal(f"##{label.upper()}", text) if text else None

    def factor(self, axis: str) -> float:
        return self.number(f"{axis}factor") or 1.0

    @property
    def data(self) -> Record | None:
        return next((self.records[label] for label in _DATA_LABELS if label in self.records), None)

    @property
    def remarks(self) -> list[str]:
        """What it says about the measurement, line by line."""
        lines = []
        for label, record in self.records.items():
            if label not in _DATA_LABELS and not _STORAGE_LABEL.fullmatch(label):
                texts = [text for text in (record.value, *(t for _, t in record.more)) if text]
                lines += [f"{record.label}: {text}" for text in texts[:1]] + texts[1:]
        return lines + self.comments


def read(text: str, reading: Reading) -> Table | None:
    """None if the text is not JCAMP-DX."""
    if not _HAS_DATA.search(text):
        return None
    blocks = _blocks(text)
    spectra = [(block, block.data) for block in blocks if block.data]
    if not spectra:
        return None
    titles = (block.text("title")[:60] for block, _ in spectra)
    spectrum, data = reading.pick_table(spectra, titles, "The file holds several spectra")
    reading.note("Read as JCAMP-DX.")
    with np.errstate(all="ignore"):  # what is not finite is refused with its row
        x, y = _points(spectrum, data)
        y = y * spectrum.factor("y")
    if missing := int(np.isnan(y).sum()):
        reading.note(f"Points that the file marks as missing were left out: {missing:,}.")
    rows = [
        Row(i, (f"{a:.12g}", f"{b:.12g}"))
        for i, (a, b) in enumerate(zip(x, y, strict=True), 1)
        if not np.isnan(b)
    ]
    shared = [line for block in blocks[:2] if _links_others(block) for line in block.remarks]
    return Table(tuple(rows), (*spectrum.remarks, *shared))


def _links_others(block: _Block) -> bool:
    """A file of several spectra begins with a block that describes them all."""
    return block.data is None and bool(block.records)


def _blocks(text: str) -> list[_Block]:
    """Each begins at a ##TITLE."""
    blocks, record = [_Block({}, [])], Record("", "", [])
    for row, whole in enumerate(text.split("\n"), 1):
        line, _, comment = (part.strip() for part in whole.partition("$$"))
        if line.startswith("##"):
            label, _, value = (part.strip() for part in line[2:].partition("="))
            key, record = re.sub(r"[\W_]", "", label).lower(), Record(label, value, [])
            if key == "title":
                blocks.append(_Block({}, []))
            if key in blocks[-1].records and key not in _DATA_LABELS:
                blocks[-1].comments.append(f"{label}: {value}")
            else:
                blocks[-1].records[key] = record
        elif line:
            record.more.append((row, line))
            check_count(row, len(record.more) - 1)
        if comment:
            blocks[-1].comments.append(comment)
    return blocks


def _points(spectrum: _Block, data: Record) -> tuple[Floats, Floats]:
    """The first way of reading the numbers that passes the file's own checks.

    A comma may separate numbers or mark decimals, and E may be a digit or begin an exponent.
    """
    ways: list[Callable[[_Block, Rows], tuple[Floats, Floats]]] = [_pairs]
    if "++" in data.value:
        packed = any(_PACKING_LETTER.search(line) for _, line in data.more)
        ways = [partial(_even, packed=own) for own in ([True] if packed else [False, True])]
    refusals = []
    for rows in _with_commas_settled(data):
        for read in ways:
            try:
                return read(spectrum, rows)
            except InputError as refusal:
                refusals.append(refusal)
    raise refusals[0]


def _with_commas_settled(data: Record) -> list[Rows]:
    """The rows as they are, and with decimal commas made points; the likelier first."""
    rows = data.more
    body = "\n".join(line for _, line in rows)
    if "." in body or not _COMMA_IN_NUMBER.search(body):
        return [rows]
    pointed = [(row, _COMMA_IN_NUMBER.sub(r"\1.\2", line)) for row, line in rows]
    spaced = "++" in data.value and _SPACE_AND_COMMA.search(body)
    return [pointed, rows] if spaced or _SURE_DECIMAL_COMMA.search(body) else [rows, pointed]


def _pairs(spectrum: _Block, rows: Rows) -> tuple[Floats, Floats]:
    """An `(XY..XY)` table."""
    numbers: list[float] = []
    for row, line in rows:
        numbers += plain_numbers(row, line)
        check_count(row, len(numbers) / 2)
    if len(numbers) % 2:
        raise InputError(f"The last wavelength has no value. {EXPORT_AGAIN}")
    x, y = np.array(numbers[::2]), np.array(numbers[1::2])
    _check_announced(spectrum, len(y))
    steps = np.diff(x)
    may_be_split = not spectrum.text("npoints") and (x == x.round()).all()  # at decimal commas
    if may_be_split and (steps > 0).any() and (steps < 0).any():
        raise InputError(f"The wavelengths are not in order. {EXPORT_AGAIN}")
    return x * spectrum.factor("x"), y


def _even(spectrum: _Block, rows: Rows, *, packed: bool) -> tuple[Floats, Floats]:
    """An `(X++(Y..Y))` table, whose points are evenly spaced from ##FIRSTX to ##LASTX."""
    values, lines = unpack(rows, packed=packed)
    _check_announced(spectrum, len(values))
    first, last, step = (spectrum.number(label) for label in ("firstx", "lastx", "deltax"))
    if first is None:
        first = lines[0].x * spectrum.factor("x")
    if last is None and step is not None:
        last = first + step * (len(values) - 1)
    if last is None:
        raise InputError(f"The file gives neither ##LASTX nor ##DELTAX. {EXPORT_AGAIN}")
    x = np.linspace(first, last, len(values))
    _check_line_starts(x, lines, spectrum.factor("x"))
    return x, np.array(values)


def _check_announced(spectrum: _Block, count: int) -> None:
    if not count or spectrum.number("npoints") not in (None, count):
        raise InputError(
            f"The file announces {spectrum.text('npoints')[:20] or 'some'} points, but "
            f"{count:,} were found. {EXPORT_AGAIN}"
        )


def _check_line_starts(x: Floats, lines: list[Line], factor: float) -> None:
    """Each line begins with its own x, which shows one that was lost, repeated or moved."""
    stated, expected = np.array([line.x for line in lines]), x[[line.point for line in lines]]
    if abs(stated[0] - x[0]) < abs(stated[0] * factor - x[0]):
        factor = 1.0  # some programs state a factor, and then write x in full
    rounding = abs(factor) if (stated == stated.round()).all() else 0.0
    step = abs(x[-1] - x[0]) / max(len(x) - 1, 1)
    agrees = np.abs(stated * factor - expected) <= _X_SLACK_STEPS * step + rounding + 1e-6 * abs(
        x[0]
    )
    if not agrees.all():
        at = int(agrees.argmin())
        raise InputError(
            f"Row {lines[at].row} begins at {stated[at] * factor:g}, where {expected[at]:g} is "
            f"due, so a line is lost or out of place. {EXPORT_AGAIN}"
        )
