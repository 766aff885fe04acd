"""Reading a monitoring plan from a run sheet, which may have been edited."""

import re
from typing import NamedTuple, cast

from thinfilm_core.errors import InputError, checked_count, prefixed, quoted
from thinfilm_core.formats.csv_files import unguarded
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.reader import Numbers, Row, Table, in_file, read_table
from thinfilm_core.formats.tables.text import folded
from thinfilm_core.monitor import Cut, Plan, Step
from thinfilm_core.monitoring.programme import Programme
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.monitoring.setup import Setup
from thinfilm_core.result import Result

_HEADINGS = {
    "step": "step",
    "layer": "layer",
    "material": "material",
    "thickness_nm": "thickness(nm)?",
    "tooling": "tooling",
    "chip": "chip",
    "cut": "cut",
    "wavelength_nm": "(wavelength|λ)(nm)?",
    "start_level": "startlevel",
    "stop_level": "stoplevel",
    "turning_points": "turningpoints",
}
_NUMBERS = "step", "layer", "thickness_nm", "tooling", "chip", "wavelength_nm", "turning_points"
_OTHER_NAMES = {"poem": "swing", "turning point": "turning", "crystal": "quartz"}
_THICKNESS_ROUNDING_NM = 0.051  # a spreadsheet may have saved only one decimal
_LEVEL_ROUNDING = 1e-4
_USE_ITS_OWN = "Use this design's own run sheet, or choose a new plan."


class _Line(NamedTuple):
    """One row of the sheet, with its cells by their names in `_HEADINGS`."""

    row: int
    texts: dict[str, str]
    numbers: dict[str, float]


def read_plan(data: bytes, file_name: str, reading: Reading, result: Result) -> Plan:
    """For this design. Only the cuts, wavelengths and chips are taken; the rest must match."""
    setup = Process.of(result.problem, result.stack).setup
    with in_file(file_name):
        lines = _in_order(_lines(read_table(data, reading, "[# ]*cut")), setup)
        steps: list[Step] = []
        for position, line in enumerate(lines):
            with prefixed(f"Row {line.row}"):
                _check_layer(line, setup, position)
                steps.append(_step(line, steps[-1].chip if steps else 1))
        programme = Programme(setup, Plan(tuple(steps)))
    _doubt_edited_levels(lines, programme, reading)
    _doubt_other_tooling(lines, setup, reading)
    return programme.plan


def _columns(row: Row) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, cell in enumerate(row.cells):
        letters = re.sub(r"\W|_", "", folded(cell[:100]))
        for name in (name for name, form in _HEADINGS.items() if re.fullmatch(form, letters)):
            if columns.setdefault(name, column) != column:
                raise InputError(f"Row {row.number}: the column {name} is there twice. Remove one.")
    return columns


def _lines(table: Table) -> list[_Line]:
    header = next((row for row in table.rows[:50] if "cut" in _columns(row)), None)
    columns = _columns(header) if header else {}
    if header is None or not columns.keys() & {"step", "layer"}:
        raise InputError(
            "This is not a run sheet. It needs the columns step and cut, and for optical cuts "
            "wavelength_nm and chip."
        )
    body = [
        row
        for row in table.rows
        if row.number > header.number and not row.is_comment and row.cells != header.cells
    ]
    numeric = {name: columns[name] for name in _NUMBERS if name in columns}
    number = Numbers(body, [*numeric.values()])
    return [
        _Line(
            row.number,
            {name: unguarded(row.cell(column)) for name, column in columns.items()},
            {name: number(row, column) for name, column in numeric.items() if row.cell(column)},
        )
        for row in body
    ]


def _in_order(lines: list[_Line], setup: Setup) -> list[_Line]:
    """Of deposition, however the rows were sorted."""
    count, total = len(setup.layers), len(setup.stack.layers)
    by_step: dict[int, _Line] = {}
    for line in lines:
        with prefixed(f"Row {line.row}"):
            if not line.numbers.keys() & {"step", "layer"}:
                raise InputError("The step has no number. Fill it in, or remove the row.")
            number = line.numbers.get("step", total + 1 - line.numbers.get("layer", 0))
            if by_step.setdefault(checked_count("The step", number, 1, 10**6), line) is not line:
                raise InputError(f"Step {number:g} is there twice. Remove one.")
    wanted = [setup.step_number(position) for position in range(count)]
    if sorted(by_step) == wanted:
        return [by_step[number] for number in wanted]
    first = min(by_step, default=1)
    if first > 1 and sorted(by_step) == [*range(first, total + 1)]:
        raise InputError(
            f"The sheet begins at step {first}. If the layers before it are deposited, say that "
            f"{first - 1} are; or else add their rows."
        )
    missing, spare = sorted({*wanted} - {*by_step}), sorted({*by_step} - {*wanted})
    fault = f"lacks step {missing[0]}" if missing else f"has a step {spare[0]}"
    raise InputError(
        f"The plan does not match the design: it {fault}, and the design needs steps "
        f"{setup.deposited + 1} to {total}. {_USE_ITS_OWN}"
    )


def _check_layer(line: _Line, setup: Setup, position: int) -> None:
    layer, number = setup.layers[position], setup.layer_number(position)
    material, thickness_nm = line.texts.get("material"), line.numbers.get("thickness_nm")
    fault = None
    if material and _file_name(material) != _file_name(layer.material.name):
        fault = f"is {quoted(material)}, and the design has {quoted(layer.material.name)}"
    elif (
        thickness_nm is not None and abs(thickness_nm - layer.thickness_nm) > _THICKNESS_ROUNDING_NM
    ):
        fault = f"is {thickness_nm:g} nm thick, and the design has {layer.thickness_nm:g} nm"
    elif line.numbers.get("layer", number) != number:
        fault = f"is layer {line.numbers['layer']:g}, and in the design it is layer {number}"
    if fault:
        step = setup.step_number(position)
        raise InputError(f"The plan does not match the design: step {step} {fault}. {_USE_ITS_OWN}")


def _file_name(material: str) -> str:
    """An n,k file's name holds the way to it, which depends on where the command is run."""
    return re.split(r"[/\\]", folded(material))[-1] if "." in material else folded(material)


def _step(line: _Line, chip_before: int) -> Step:
    """An empty chip is the one before."""
    cut = " ".join(folded(line.texts["cut"]).replace("-", " ").split())
    chip = line.numbers.get("chip", chip_before)
    return Step(
        cast(Cut, _OTHER_NAMES.get(cut, cut)), line.numbers.get("wavelength_nm"), cast(int, chip)
    )


def _doubt_edited_levels(lines: list[_Line], programme: Programme, reading: Reading) -> None:
    """A stop that differs where the start does not has been changed by hand, to no effect."""
    edited = []
    for position, (line, shown) in enumerate(zip(lines, programme.shown, strict=True)):
        start, stop = (_level(line.texts.get(name, "")) for name in ("start_level", "stop_level"))
        if (
            shown.start_level is None
            or start is None
            or abs(start - shown.start_level) > _LEVEL_ROUNDING
        ):
            continue
        moved = stop is not None and abs(stop - (shown.stop_level or 0)) > _LEVEL_ROUNDING
        if (
            moved
            or line.numbers.get("turning_points", shown.turning_points) != shown.turning_points
        ):
            edited.append(str(programme.setup.step_number(position)))
    if edited:
        reading.doubt(
            f"The stop level or the turning points of step {', '.join(edited)} are not the "
            "plan's, and are ignored. Both follow from a step's cut, wavelength and chip."
        )


def _doubt_other_tooling(lines: list[_Line], setup: Setup, reading: Reading) -> None:
    factors = dict(setup.monitor.tooling)
    for line, layer in zip(lines, setup.layers, strict=True):
        factor = factors.get(name := layer.material.name, 1.0)
        if abs(line.numbers.get("tooling", factor) - factor) > _LEVEL_ROUNDING:
            reading.doubt(
                f"The sheet's tooling factor for {quoted(name)} is ignored: the coater has "
                f"{factor:g}. It belongs to the coater, so change it there."
            )


def _level(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").rstrip("% ")) / (100 if "%" in cell else 1)
    except ValueError:
        return None
