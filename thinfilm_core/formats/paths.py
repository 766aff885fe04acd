"""Files by path, for the command line and Python. The dashboard never opens a path it was given."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from thinfilm_core import limits
from thinfilm_core.analysis.run_sheet import RunSheet
from thinfilm_core.disk import write_atomically
from thinfilm_core.errors import InputError, check_kind, quoted
from thinfilm_core.formats.csv_files import design_csv
from thinfilm_core.formats.designs.builder import Builder
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.designs.formats import read_design
from thinfilm_core.formats.materials.lookup import file_named, load_material, material_or_file
from thinfilm_core.formats.plan_table import read_plan
from thinfilm_core.formats.project import project_json, read_project
from thinfilm_core.formats.sheet_files import sheet_csv, sheet_xlsx
from thinfilm_core.formats.specification_files import read_targets
from thinfilm_core.formats.spectra.readers import read_measurement, read_spectrum
from thinfilm_core.formats.tables.choices import Reading, by_path
from thinfilm_core.formats.tables.decoding import read_bytes
from thinfilm_core.formats.zemax import zemax_coating
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import Plan
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.source import SOURCE_NAMES, Spectrum, named_source
from thinfilm_core.specification.targets import Merit, Specification, Target
from thinfilm_core.wording import run_name

Content = TypeVar("Content")
PathLike = str | os.PathLike[str]


def _design_table(result: Result, path: Path) -> bytes:
    medium = result.problem.light.medium
    files = _files_from(path.parent, (*result.stack.materials, medium))
    return design_csv(result.stack, files, medium)


def _report(result: Result, _: Path) -> bytes:
    from thinfilm_core.formats.reports.engineering import html_report  # Plotly is slow to import

    return html_report(result, run_name(result))


def _printed_sheet(sheet: RunSheet, name: str) -> bytes:
    from thinfilm_core.formats.reports.run_sheet import sheet_html  # likewise

    return sheet_html(sheet, name)


_WRITERS: dict[str, Callable[[Result, Path], bytes]] = {
    ".csv": _design_table,
    ".json": lambda result, _: project_json(result, run_name(result)),
    ".dat": lambda result, path: zemax_coating(result.stack, result.problem.light, path.stem),
    ".html": _report,
}
_SHEET_WRITERS: dict[str, Callable[[RunSheet, str], bytes]] = {
    ".csv": lambda sheet, _: sheet_csv(sheet),
    ".xlsx": sheet_xlsx,
    ".html": _printed_sheet,
}
RESULT_SUFFIXES, SHEET_SUFFIXES = tuple(_WRITERS), tuple(_SHEET_WRITERS)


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


def save(result: Result | RunSheet, path: PathLike) -> None:
    """Write a design CSV (.csv), a project (.json), a Zemax coating (.dat) or a report (.html).

    A run sheet is written as .csv, .xlsx or a page to print (.html).
    """
    if isinstance(result, RunSheet):
        check_destination(path := Path(path), SHEET_SUFFIXES)
        write_atomically(path, _SHEET_WRITERS[path.suffix.lower()](result, run_name(result.result)))
        return
    check_kind("What is saved", result, Result)
    path = Path(path)
    check_destination(path, RESULT_SUFFIXES)
    write_atomically(path, _WRITERS[path.suffix.lower()](result, path))


def _files_from(folder: Path, materials: Iterable[Material]) -> dict[str, str]:
    """The way from `folder` to each n,k file. Warns of a material that a name cannot bring back."""
    files = {}
    for material in dict.fromkeys(materials):
        name = material.name
        if not _brings_back(name, material):
            warnings.warn(
                f"A design table holds only names, and {quoted(name)} does not name this "
                "material's data. Save a .json project as well.",
                stacklevel=4,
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


def load_design(path: PathLike) -> Design:
    """Open a table of layers, another program's design, or a project file.

    An n,k file that a table names may lie beside it. Like every path here, it may end in choices
    on how to read it, as in `design.txt::first=substrate`. A doubt about the file is a warning.
    """
    return design_at(path, _warn)


def load_stack(path: PathLike) -> Stack:
    """The stack of `load_design`, with its plate. What the file says of the light is a warning."""
    remedy = "A stack does not hold it; use load_design(path).lit(light)."
    ignored = dict.fromkeys(("medium", "angle", "polarization"), remedy)
    return design_at(path, _warn, ignored=ignored).stack


def _warn(file_name: str, reading: Reading) -> None:
    for doubt in reading.doubts:
        warnings.warn(f"{file_name}: {doubt.note}", stacklevel=4)


def design_at(
    path: PathLike,
    tell: Callable[[str, Reading], None],
    substrate: Material | None = None,
    ignored: Mapping[str, str] | None = None,
) -> Design:
    """`tell` gets the file's name and its reading. The rest is as for a `Builder`."""
    name, reading = Reading.after(os.fspath(path))
    data, folder = read_bytes(Path(name), limits.PROJECT_BYTES), Path(name).parent
    builder = Builder(
        reading,
        lambda own: material_or_file(own, folder),
        lambda own: material_or_file(own, folder) if file_named(own, folder) else None,
        substrate,
        ignored or {},
    )
    with by_path(reading):
        design = read_design(data, name, builder)
    tell(name, reading)
    return design


def load_plan(path: PathLike, result: Result) -> Plan:
    """The monitoring plan in a run sheet of this design: its cuts, wavelengths and chips."""
    check_kind("The result", result, Result)
    return plan_at(path, result, _warn)


def plan_at(path: PathLike, result: Result, tell: Callable[[str, Reading], None]) -> Plan:
    """`tell` is as for `design_at`."""
    name, reading = Reading.after(os.fspath(path))
    with by_path(reading):
        plan = read_plan(read_bytes(Path(name)), name, reading, result)
    tell(name, reading)
    return plan


def _load(
    reader: Callable[[bytes, str, Reading], Content], path: PathLike
) -> tuple[Content, list[str]]:
    name, reading = Reading.after(os.fspath(path))
    with by_path(reading):
        return reader(read_bytes(Path(name)), name, reading), reading.notes


def load_specification(path: PathLike, merit: Merit = "mean") -> Specification:
    """Open a specification's table, or a curve to aim for. `merit` is mean, rms or worst."""
    return Specification(load_targets(path)[0], merit)


def load_targets(path: PathLike) -> tuple[tuple[Target, ...], list[str]]:
    """With the notes on how they were read."""
    folder = Path(os.fspath(path).partition("::")[0]).parent
    return _load(partial(read_targets, find_source=partial(source_at, folder=folder)), path)


def source_at(text: str, folder: Path = Path()) -> Spectrum:
    """A source by its name, or from a file: in `folder` if it is there, and else as typed."""
    if named := named_source(text):
        return named
    name = text.partition("::")[0]
    if os.path.exists(folder / name):
        return load_spectrum(f"{folder / name}{text.removeprefix(name)}" if folder.parts else text)
    if not (Path(name).suffix or "/" in name or os.path.exists(name)):
        raise InputError(f"The source {quoted(text)} is unknown. Give {SOURCE_NAMES} or a file.")
    return load_spectrum(text)


def load_spectrum(path: PathLike) -> Spectrum:
    """Open a table of a source's intensity."""
    return _load(read_spectrum, path)[0]


def load_measurement(path: PathLike) -> Measurement:
    """Open an instrument's file of R, T or absorbance.

    Its angle and polarisation are those that it states, or else normal incidence and unpolarised.
    To overrule them, end the path as in `scan.csv::angle=8::polarization=s`.
    """
    return _load(read_measurement, path)[0]
