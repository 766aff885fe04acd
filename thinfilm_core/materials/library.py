"""The names of the materials that we list, and the data of those that are built in."""

from collections.abc import Iterable
from functools import cache

from thinfilm_core.bundled import read_bundled
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.materials.material import Material

PAPER_SUBSTRATES = ("Mo", "Nb", "Ta", "W")
PAPER_FILMS = ("TiO2-rutile", "MgF2", "TiO2-film")
EVERYDAY_SUBSTRATES = {
    "Al": "main/Al/Rakic",
    "Ag": "main/Ag/Yang",
    "Au": "main/Au/Olmon-ev",
    "Cu": "main/Cu/Babar",
    "Si": "main/Si/Franta-25C",
    "BK7": "popular_glass/BK7/SCHOTT",
    "fused-silica": "main/SiO2/Malitson",
}
EVERYDAY_FILMS = {
    "SiO2": "main/SiO2/Lemarchand",
    "Ta2O5": "main/Ta2O5/Franta-2015",
    "Nb2O5": "main/Nb2O5/Lemarchand",
    "HfO2": "main/HfO2/Franta",
    "Al2O3": "main/Al2O3/Franta",
    "ZnS": "main/ZnS/Querry",
}
SUBSTRATES = (*PAPER_SUBSTRATES, *EVERYDAY_SUBSTRATES)
FILMS = (*PAPER_FILMS, *EVERYDAY_FILMS)
CATALOGUE_PAGES = EVERYDAY_SUBSTRATES | EVERYDAY_FILMS
SPELLINGS = {name.lower(): name for name in (*SUBSTRATES, *FILMS, "air")}


def check_free_name(name: str, taken: Iterable[str]) -> None:
    if is_listed(name) or name.strip() in taken:
        raise InputError(f"A material is already named {quoted(name)}. Choose another name.")


def is_listed(name: str) -> bool:
    return name.strip().lower() in SPELLINGS or constant_index(name) is not None


def constant_index(text: str) -> complex | None:
    """The index that a name such as `3.5+2.8j` spells, if it is one."""
    text = text.replace(" ", "").lower()
    if "_" in text or not any(map(str.isdigit, text)):
        return None
    try:
        return complex(text[:-1] + "j" if text.endswith("i") else text)
    except ValueError:
        return None


@cache
def built_in(name: str) -> Material:
    """One of the paper's materials, whose tables are in data/."""
    table = read_bundled(name)
    wavelength_nm, n, k = table.columns
    return Material(name, wavelength_nm, n, k, table.source, table.notes)
