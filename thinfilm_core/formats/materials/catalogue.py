"""The refractiveindex.info catalogue, offline, from the `refractiveindex` package."""

from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

from thinfilm_core.errors import InputError
from thinfilm_core.formats.materials.database_page import read_database_page
from thinfilm_core.formats.tables.reader import in_file
from thinfilm_core.materials.material import Material


@cache
def _files() -> dict[str, tuple[str, Path]]:
    # The package's public classes drop a page's references, which every material must show.
    from refractiveindex.refractiveindex import _DEFAULT_DB_PATH, _load_catalog

    pages = {"/".join(key): entry.path for key, entry in _load_catalog(_DEFAULT_DB_PATH).items()}
    return {page.lower(): (page, path) for page, path in reversed(pages.items())} | {
        page: (page, path) for page, path in pages.items()
    }


@lru_cache(maxsize=64)
def catalogue_page(page: str) -> Material | None:
    """The page `shelf/book/page`, or None if the catalogue has none of that name."""
    found = _files().get(page) or _files().get(page.lower())
    if found is None:
        return None
    name, path = found
    with in_file(name):
        if not path.is_file():
            raise InputError("The catalogue lists this page but lacks its data. Choose another.")
        credit = f"From refractiveindex.info (CC0), page {name}."
        return read_database_page(path.read_text(encoding="utf-8"), name, credit)


def search_catalogue(words: str, from_nm: float, to_nm: float) -> Iterator[tuple[Material, str]]:
    """Usable pages that match every word and cover the band, best first, with their titles."""
    import refractiveindex

    for match in refractiveindex.search(words):
        try:
            material = catalogue_page(f"{match.shelf}/{match.book}/{match.page}")
        except InputError:  # a page of k alone, for instance
            continue
        if material and material.covers(from_nm, to_nm):
            yield material, f"{match.book_name}: {match.name}"
