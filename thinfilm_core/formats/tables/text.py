"""The two forms of text that the readers' patterns are matched against."""

import re
import unicodedata


def folded(text: str) -> str:
    """In lower case, with one spelling of each character: µ is μ, and ₂ is 2."""
    return unicodedata.normalize("NFKC", text).lower()


def as_words(text: str) -> str:
    """The start of the text, folded, with one space between its words."""
    typed = re.sub("(?<![Nn])[º˚]", "°", text[:300])  # Nº is a number, not a degree
    return " ".join(folded(typed).replace("_", " ").split())
