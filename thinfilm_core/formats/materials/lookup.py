"""From a name to a material: listed, constant, a model, a catalogue page, a file, or a lab's."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.materials.catalogue import catalogue_page
from thinfilm_core.formats.materials.dispersion import typed_model
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.materials.own import MaterialStore
from thinfilm_core.formats.tables.choices import Reading, by_path
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.materials.library import (
    CATALOGUE_PAGES,
    FILMS,
    SPELLINGS,
    SUBSTRATES,
    built_in,
    constant_index,
    is_listed,
)
from thinfilm_core.materials.material import AIR, Material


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
    if known := SPELLINGS.get(name.lower().replace(" ", "-")):
        return _listed(known)
    if (index := constant_index(name)) is not None:
        if index.imag < 0:
            raise InputError(f"The index {quoted(name)} would amplify light. Write it as n+kj.")
        return Material.constant(index)
    if model := typed_model(name):
        return model
    if name.count("/") >= 2 and (found := catalogue_page(name)):
        return found
    raise UnknownMaterialError(
        f"Unknown material {quoted(name, 200)}. Use one of {', '.join(SUBSTRATES + FILMS)}; a "
        "constant such as 1.46 or 3.5+2.8j; a catalogue page such as main/W/Weaver; or an n,k file."
    )


@cache
def _listed(name: str) -> Material:
    if name in CATALOGUE_PAGES:
        return replace(named_material(CATALOGUE_PAGES[name]), name=name)
    return AIR if name == "air" else built_in(name)
