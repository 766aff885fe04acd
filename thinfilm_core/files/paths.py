"""Files by path, for the command line and Python. The dashboard never opens a path it was given."""

import contextlib
import os
import warnings
from pathlib import Path

from thinfilm_core import limits
from thinfilm_core.errors import InputError, check_kind, quoted
from thinfilm_core.files.csv_files import design_csv, read_design
from thinfilm_core.files.disk import write_atomically
from thinfilm_core.files.project import is_project, project_json, read_project
from thinfilm_core.files.specification_files import read_targets
from thinfilm_core.files.spectrum_files import read_spectrum
from thinfilm_core.files.zemax import zemax_coating
from thinfilm_core.materials.library import file_named, load_material, material_or_file
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result
from thinfilm_core.specification.spectrum import Spectrum
from thinfilm_core.specification.targets import Merit, Specification
from thinfilm_core.tables.decoding import read_bytes
from thinfilm_core.wording import run_name

PathLike = str | os.PathLike[str]
RESULT_SUFFIXES = (".csv", ".json", ".dat", ".html")


def check_destination(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse, before any long work, a path that the result could not be written to."""
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"Cannot tell a format from {quoted(path.name)}. End it in {', '.join(suffixes)}."
        )
    if os.path.isdir(path) or not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"Cannot write {quoted(path, 200)}. Name a file in a folder that you can write to."
        )


def save(result: Result, path: PathLike) -> None:
    """Write a design CSV (.csv), a project (.json), a Zemax coating (.dat) or a report (.html)."""
    check_kind("What is saved", result, Result)
    path = Path(path)
    check_destination(path, RESULT_SUFFIXES)
    match path.suffix.lower():
        case ".csv":
            data = design_csv(result.stack, _files_from(path.parent, result.stack))
        case ".json":
            data = project_json(result, run_name(result))
        case ".dat":
            data = zemax_coating(result.stack, result.problem.light, path.stem)
        case _:
            from thinfilm_core.files.report import html_report  # Plotly is slow to import

            data = html_report(result, run_name(result))
    write_atomically(path, data)


def _files_from(folder: Path, stack: Stack) -> dict[str, str]:
    """The way from `folder` to each n,k file. Warns of a material that a name cannot bring back."""
    files = {}
    for material in dict.fromkeys([*stack.films, stack.substrate]):
        name = material.name
        if not _brings_back(name, material):
            warnings.warn(
                f"A design table holds only names, and {quoted(name)} does not name this "
                "material's data. Save a .json project as well.",
                stacklevel=3,
            )
        elif (file := file_named(name)) and not file.is_absolute() and not folder.samefile("."):
            way = file.resolve()
            with contextlib.suppress(ValueError):  # on another drive
                way = Path(os.path.relpath(way, folder.resolve()))
            files[name] = way.as_posix() + "".join(name.partition("::")[1:])
    return files


def _brings_back(name: str, material: Material) -> bool:
    try:
        return load_material(name) == material
    except InputError:
        return False


def load_result(path: PathLike) -> Result:
    """Open a project file."""
    return read_project(read_bytes(Path(path), limits.PROJECT_BYTES), os.fspath(path)).result


def load_stack(path: PathLike) -> Stack:
    """Open a design table or a project file. An n,k file that a table names may lie beside it."""
    design = load_design(path)
    return design.stack if isinstance(design, Result) else design


def load_design(path: PathLike) -> Result | Stack:
    data, folder = read_bytes(Path(path), limits.PROJECT_BYTES), Path(path).parent
    if is_project(data):
        return read_project(data, os.fspath(path)).result
    return read_design(
        data,
        os.fspath(path),
        lambda name: material_or_file(name, folder),
        lambda name: material_or_file(name, folder) if file_named(name, folder) else None,
    )


def load_specification(path: PathLike, merit: Merit = "mean") -> Specification:
    """Open a specification table. `merit` combines its aims: mean, rms or worst."""
    return Specification(read_targets(read_bytes(Path(path)), os.fspath(path)), merit)


def load_spectrum(path: PathLike) -> Spectrum:
    """Open a table of a source's intensity. The path may end in `::UNIT`."""
    name, _, unit = os.fspath(path).partition("::")
    return read_spectrum(read_bytes(Path(name)), name, unit or None)
