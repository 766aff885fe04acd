"""Materials by name: built in, everyday, constant, from the catalogue or from a file."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from thinfilm_core.bundled import read_bundled
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.dispersion import typed_model
from thinfilm_core.formats.materials.own import MaterialStore
from thinfilm_core.formats.tables.choices import Reading, by_path
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.materials.material import AIR, Material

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
_PAGES = EVERYDAY_SUBSTRATES | EVERYDAY_FILMS
_SPELLINGS = {name.lower(): name for name in (*SUBSTRATES, *FILMS, "air")}


class UnknownMaterialError(InputError):
    pass


def load_material(name: str | os.PathLike[str] | complex) -> Material:
    """A built-in name, a constant (`3.5+2.8j`), a model (`cauchy(2.0, 0.03)`), a catalogue page,
    the path of an n,k file, or the name of a material that was added in the dashboard.

    A path may end in choices on how to read it, as in `film.txt::eV` or `schott.agf::table=F2`.
    """
    if isinstance(name, int | float | complex):
        return Material.constant(name)
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"The material is {quoted(name)}. Give a name, a number or a path.")
    return material_or_file(os.fspath(name), Path())


def material_or_file(name: str, folder: Path) -> Material:
    """Like `load_material`; a relative path is tried from `folder`, then from the current one."""
    file_name, reading = Reading.after(name)
    if path := file_named(name, folder):
        from thinfilm_core.formats.materials.nk_file import read_material

        with by_path(reading):
            return replace(read_material(read_bytes(path), file_name, reading), name=name)
    return named_material(
        name, filter(None, [None if is_listed(name) else MaterialStore.of().find(name)])
    )


def file_named(name: str, folder: Path = Path()) -> Path | None:
    """The file that a material's name stands for, if any."""
    file_name = name.partition("::")[0]
    places = () if is_listed(name) else (folder / file_name, Path(file_name))
    return next(filter(os.path.isfile, places), None)


def named_material(name: str, own: Iterable[Material] = ()) -> Material:
    """Look a name up among `own` and the known materials. This never opens a path."""
    name = name.strip()
    if found := next((material for material in own if material.name == name), None):
        return found
    if known := _SPELLINGS.get(name.lower().replace(" ", "-")):
        return _listed(known)
    if (index := _constant(name)) is not None:
        if index.imag < 0:
            raise InputError(f"The index {quoted(name)} would amplify light. Write it as n+kj.")
        return Material.constant(index)
    if model := typed_model(name):
        return model
    if name.count("/") >= 2:
        from thinfilm_core.formats.materials.catalogue import catalogue_page

        if found := catalogue_page(name):
            return found
    raise UnknownMaterialError(
        f"Unknown material {quoted(name, 200)}. Use one of {', '.join(SUBSTRATES + FILMS)}; a "
        "constant such as 1.46 or 3.5+2.8j; a catalogue page such as main/W/Weaver; or an n,k file."
    )


def check_free_name(name: str, taken: Iterable[str]) -> None:
    if is_listed(name) or name.strip() in taken:
        raise InputError(f"A material is already named {quoted(name)}. Choose another name.")


def is_listed(name: str) -> bool:
    return name.strip().lower() in _SPELLINGS or _constant(name) is not None


def _constant(text: str) -> complex | None:
    text = text.replace(" ", "").lower()
    if "_" in text or not any(map(str.isdigit, text)):
        return None
    try:
        return complex(text[:-1] + "j" if text.endswith("i") else text)
    except ValueError:
        return None


@cache
def _listed(name: str) -> Material:
    if name == "air":
        return AIR
    if name in _PAGES:
        return replace(named_material(_PAGES[name]), name=name)
    table = read_bundled(name)
    wavelength_nm, n, k = table.columns
    return Material(name, wavelength_nm, n, k, table.source, table.notes)
