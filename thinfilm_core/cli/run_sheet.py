"""`thinfilm runsheet`."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from thinfilm_core.analysis.run_sheet import RunSheet, run_sheet
from thinfilm_core.analysis.sheet_summary import (
    remark_lines,
    sheet_facts,
    sheet_warnings,
    step_table,
    total_lines,
)
from thinfilm_core.cli.coater import on_coater, with_a_plan
from thinfilm_core.cli.commands import Answer, yield_data
from thinfilm_core.cli.values import check_output, design_from, judged_from, states_a_target
from thinfilm_core.formats.designs.imported import imported
from thinfilm_core.formats.paths import SHEET_SUFFIXES, save
from thinfilm_core.formats.sheet_files import step_records
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result


def run_run_sheet(flags: argparse.Namespace) -> Answer:
    design = design_from(flags, flags.design)
    has_target = design.problem is not None or states_a_target(flags)
    result = judged_from(flags, design) if has_target else imported(design, flags.design)
    result = on_coater(flags, replace(result, has_target=has_target), design)
    for path in flags.output:
        check_output(flags, path, (*SHEET_SUFFIXES, ".json"))
    sheet = run_sheet(result := with_a_plan(result))
    for path in flags.output:
        if path.suffix.lower() == ".json":
            save(_with_own_problem(result, design.problem), path)
        else:
            save(sheet, path)
    return Answer(sheet_data(sheet), [*sheet_lines(sheet), *result.notes])


def _with_own_problem(result: Result, saved: Problem | None) -> Result:
    """A project keeps the layers that it allows, so that it can be solved further."""
    if saved is None:
        return result
    own = result.problem
    problem = replace(saved, light=own.light, specification=own.specification, plate=own.plate)
    return replace(result, problem=problem.on_coater_of(own))


def sheet_data(sheet: RunSheet) -> dict[str, Any]:
    return {
        "steps": [
            record | {"remarks": step.remarks, "aborted": step.lost}
            for step, record in zip(sheet.steps, step_records(sheet), strict=True)
        ],
        "totals": [total._asdict() for total in sheet.totals],
        "chips": sheet.plan.chips,
        "wavelength_changes": sheet.plan.wavelength_changes,
        **yield_data(sheet.measured_yield),
        "aborted": sheet.record.aborted,
    }


def sheet_lines(sheet: RunSheet) -> list[str]:
    facts = [f"{name}: {text}" for name, text in sheet_facts(sheet).items()]
    remarks = *remark_lines(sheet), *sheet_warnings(sheet)
    return [*_table(step_table(sheet)), "", *total_lines(sheet), *facts, *remarks]


def _table(columns: dict[str, list[str]]) -> Iterator[str]:
    """A heading takes two lines, so that the table fits a terminal."""
    aligned = []
    for heading, cells in columns.items():
        first, _, second = heading.partition(" ")
        width = max(map(len, (first, second, *cells)))
        pad = str.ljust if heading in ("Material", "Cut") else str.rjust
        aligned.append([pad(cell, width) for cell in (first, second, *cells)])
    return ("  ".join(row).rstrip() for row in zip(*aligned, strict=True))
