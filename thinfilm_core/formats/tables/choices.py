"""What a user can say about how a file is read, and what a reader says back.

The dashboard shows the choices as fields. Elsewhere they follow the path, as in
`scan.csv::column=3::scale=percent`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeVar

from thinfilm_core.arrays import parse_interval
from thinfilm_core.errors import InputError, quoted

Item = TypeVar("Item")

CHOICES = {
    "sheet": "the sheet",
    "table": "the table",
    "axis": "the column of wavelengths",
    "column": "the column",
    "k": "the column of k",
    "unit": "the unit",
    "quantity": "the quantity",
    "scale": "per cent or fractions",
    "range": "the range",
    "angle": "the angle",
    "polarization": "the polarisation",
    "first": "the side that layer 1 is on",
    "reference": "the reference wavelength",
    "substrate": "the substrate",
    "medium": "the incident medium",
    "plate": "the plate's thickness in mm",
    "index": "where n and k come from",
    "coherent": "to treat all layers as coherent",
}
_MOST_OFFERED = 8  # in a refusal
_MOST_NAMED = 12  # in a note


class ChoiceError(InputError):
    """A refusal that one choice would mend. `choice` may also be a material's name in the file."""

    def __init__(self, reason: str, choice: str, example: str) -> None:
        remedy = f"Choose {CHOICES[choice]}." if choice in CHOICES else "Say which material it is."
        super().__init__(f"{reason} {remedy}")
        self.choice, self.example = choice, example


class Doubt(NamedTuple):
    """An assumption that may well be wrong. Giving `choice` the value `example` overrules it."""

    text: str
    choice: str | None = None
    example: str = ""

    @property
    def note(self) -> str:
        """With the choice spelled as it follows a path."""
        if self.choice is None:
            return self.text
        return f"{self.text.removesuffix('.')} (after a path: ::{self.choice}={self.example})."


@dataclass
class Reading:
    """One reading of one file. The reader fills in all but `chosen`, even if it then refuses."""

    chosen: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # every assumption, the doubts among them
    doubts: list[Doubt] = field(default_factory=list)  # shown as warnings
    offers: dict[str, list[str]] = field(default_factory=dict)  # an empty list takes any text
    rows: list[tuple[int, tuple[str, ...]]] = field(default_factory=list)  # as found, numbered

    @classmethod
    def after(cls, path: str) -> tuple[str, Self]:
        """Split the choices off a path. One with no name is the unit, or the scale."""
        name, *parts = path.split("::")
        chosen = {}
        for part in parts:
            key, named, value = part.partition("=")
            if not named:
                key, value = "scale" if part.lower().startswith(("per", "frac")) else "unit", part
            known = key.lower().replace("isation", "ization")
            chosen[known if known in CHOICES else key] = value.strip()
        return name, cls(chosen)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, text: str, choice: str | None = None, example: str = "") -> None:
        doubt = Doubt(text, choice, example)
        if doubt not in self.doubts:
            self.doubts.append(doubt)
            self.notes.append(doubt.note)

    def ignore(self, what: str, harmless: Sequence[str], unknown: Sequence[str] = ()) -> None:
        """Name a file's unused settings, commands or columns. The unknown ones are a doubt."""
        if harmless:
            self.note(f"These {what} are ignored: {listed(harmless)}.")
        if unknown:
            self.doubt(f"These {what} are not known, and are ignored: {listed(unknown)}.")

    @property
    def sure_notes(self) -> list[str]:
        """The notes without the doubts."""
        doubtful = {doubt.note for doubt in self.doubts}
        return [note for note in self.notes if note not in doubtful]

    def given(self, choice: str, offers: Sequence[str] = ()) -> str | None:
        """What the user chose, as they wrote it."""
        self.offers[choice] = list(offers)
        return self.chosen.get(choice) or None

    def word(self, choice: str, words: Sequence[str]) -> str | None:
        """Which of these words the user chose."""
        if not (text := self.given(choice, words)):
            return None
        for word in words:
            if word.lower() in (text.lower(), text.lower().replace(" ", "").removesuffix("s")):
                return word
        raise InputError(f"The {choice} is {quoted(text)}. Choose one of: {', '.join(words)}.")

    def pick(
        self,
        choice: str,
        labels: Mapping[int, str],
        default: int | None = None,
        reason: str = "",
        example: int | None = None,
    ) -> int:
        """One of several things, by its number or its label. Raises unless there is a default."""
        offered = [
            f"{number}: {label}" if label else str(number) for number, label in labels.items()
        ]
        shown = ", ".join(map(quoted, offered[:_MOST_OFFERED])) + ", …" * (
            len(offered) > _MOST_OFFERED
        )
        text = self.given(choice, offered) if len(labels) > 1 or choice in self.chosen else None
        if text is None:
            if default is None and len(labels) > 1:
                raise ChoiceError(
                    f"{reason} ({shown}).", choice, str(example or next(iter(labels)))
                )
            return next(iter(labels)) if default is None else default
        for names in (offered, labels.values(), map(str, labels)):
            for number, name in zip(labels, names, strict=True):
                if name.strip().casefold() == text.casefold():
                    return number
        raise InputError(f"There is no {choice} {quoted(text)}. Choose one of: {shown}.")

    def pick_table(self, tables: Sequence[Item], titles: Iterable[str], reason: str) -> Item:
        """One of a file's tables, glasses or coatings. If there are several, the user must say."""
        return tables[self.pick("table", dict(enumerate(titles, 1)), reason=reason) - 1]

    def range_nm(self) -> tuple[float, float] | None:
        if not (text := self.given("range")):
            return None
        low, high = parse_interval("The range", text)
        if not 1e-3 < low < high < 1e9:
            raise InputError(f"The range is {quoted(text)}. Give FROM:TO in nm, the shorter first.")
        return low, high

    def check_all_used(self) -> None:
        if unused := [
            key for key in self.chosen if key not in self.offers and key not in ("sheet", "table")
        ]:
            known = ", ".join(key for key in self.offers if key in CHOICES) or "none"
            raise InputError(
                f"The choice {quoted(unused[0])} does not apply to this file. It takes: {known}."
            )


@contextmanager
def by_path(reading: Reading) -> Iterator[None]:
    """For a file named by its path: a refusal spells out its choice, and none may go unused."""
    try:
        yield
    except ChoiceError as error:
        raise InputError(
            f"{error} Add it to the path, as in ::{error.choice}={error.example}"
        ) from None
    reading.check_all_used()


def listed(names: Iterable[str]) -> str:
    """For a note: each name once, and not too many of them."""
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(map(quoted, distinct[:_MOST_NAMED])) + (f" and {more:,} more" * (more > 0))
