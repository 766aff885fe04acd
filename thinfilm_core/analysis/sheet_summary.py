"""A run sheet in words, for the page, the printed sheet, the workbook and the terminal."""

from thinfilm_core.analysis.rescue import POOR_FIT
from thinfilm_core.analysis.run_sheet import RunSheet, SheetStep
from thinfilm_core.analysis.run_summary import (
    describe_errors,
    describe_interval,
    describe_losses,
    describe_plan,
)
from thinfilm_core.monitor import Cut, Plan
from thinfilm_core.provenance import conditions_code
from thinfilm_core.wording import layer_count

NOT_VALIDATED = "The simulation has not been compared with a real machine's logs."
_MEANINGS: dict[Cut, str] = {
    "quartz": "Stop at the quartz reading: the thickness over the tooling factor.",
    "level": "Count the turning points, and then stop at the level.",
    "turning": "Stop at the last of the turning points.",
    "swing": "Count the turning points. Stop once the signal has gone the stated share of the way "
    "from the last one towards the one before, as this run shows them. With only one, the layer's "
    "start stands in for the one before, so the share can pass 100%. With none, stop at "
    "the stated multiple of the start.",
    "broadband": "Stop where the spectrum best matches the design's after this step.",
}


def sheet_facts(sheet: RunSheet) -> dict[str, str]:
    """What stands above the steps. An empty value does not apply."""
    process, plan, measured = sheet.process, sheet.plan, sheet.measured_yield
    setup, stack = process.setup, sheet.result.stack
    watches = any(step.cut == "broadband" for step in plan.steps)
    facts = {
        "Substrate": stack.substrate.name,
        "Already deposited": describe_deposited(setup.deposited, plan),
        "Back face": _back_face(sheet),
        "Plan": describe_plan(plan),
        "Sheet ID": sheet_id(sheet),
        "Signal": _signal(sheet) if plan.is_optical else "",
        "Broadband": f"{setup.band_nm[0]:g}-{setup.band_nm[-1]:g} nm" if watches else "",
        "Errors": f"{describe_errors(process)} (one standard deviation)",
        "Yield": f"{measured.share:.1%} (95% interval {describe_interval(measured)}, from "
        f"{measured.runs:,} simulated runs)"
        if measured
        else "",
        "Lost runs": describe_losses(sheet.record),
    }
    return {name: text for name, text in facts.items() if text}


def describe_deposited(count: int, plan: Plan | None) -> str:
    """Empty if no layer is."""
    chip = ". Go on with a fresh chip" if plan and plan.is_optical else ""
    return f"{layer_count(count)}{chip}" if count else ""


def sheet_id(sheet: RunSheet) -> str:
    """Tells apart the sheets of one design, which may differ in their plan or their coater."""
    return conditions_code(sheet.process, sheet.plan)


def sheet_warnings(sheet: RunSheet) -> list[str]:
    """What the operator must know before the first step."""
    result = sheet.result
    misses = result.has_target and result.meets_spec is False
    warnings = ["The design misses its specification, even if it is made exactly."] * misses
    return warnings + [POOR_FIT] * (POOR_FIT in result.notes)


def _signal(sheet: RunSheet) -> str:
    setup = sheet.process.setup
    what = "R of" if setup.reflects else "T through"
    back = "" if setup.reflects else " with a bare back"
    return (
        f"{what} a chip of {setup.chip.name}{back}, at normal incidence, with a bandwidth of "
        f"{setup.monitor.bandwidth_nm:g} nm"
    )


def _back_face(sheet: RunSheet) -> str:
    plate = sheet.result.stack.plate
    if plate and plate.both_faces:
        return "the same steps again, in a run of its own"
    return "has a coating of its own, which is not on this sheet" if plate and plate.back else ""


def cut_meanings(sheet: RunSheet) -> dict[str, str]:
    """Of the cuts that the sheet has."""
    used = {step.cut for step in sheet.steps}
    return {cut.capitalize(): meaning for cut, meaning in _MEANINGS.items() if cut in used}


def swing_share(step: SheetStep) -> str:
    """Where a swing cut stops; empty for any other."""
    if (fraction := step.swing_fraction) is None:
        return ""
    return f"{fraction:.1%}" if step.turning_points else f"×{1 - fraction:.3f}"


def step_cells(step: SheetStep) -> dict[str, str]:
    """For reading, under short headings. A cell that does not apply is empty."""

    def percent(share: float | None, decimals: int) -> str:
        return "" if share is None else f"{100 * share:.{decimals}f}"

    heading = {None: "", True: " ↑", False: " ↓"}[step.rises_at_first]
    return {
        "Step": str(step.step),
        "Layer": str(step.layer),
        "Material": step.material,
        "Thickness (nm)": f"{step.thickness_nm:.2f}",
        "Quartz (nm)": f"{step.quartz_nm:.2f}",
        "Chip": str(step.chip),
        "Cut": f"{step.cut} {swing_share(step)}".strip(),
        "Wavelength (nm)": "" if step.wavelength_nm is None else f"{step.wavelength_nm:g}",
        "Start (%)": percent(step.start_level, 2) + heading,
        "Turning points": "" if step.turning_points is None else str(step.turning_points),
        "Stop (%)": percent(step.stop_level, 2),
        "Swing (points)": percent(step.swing, 1),
        "Error (nm)": "" if step.error_nm is None else f"{step.error_nm:.2f}",
    }


def step_table(sheet: RunSheet) -> dict[str, list[str]]:
    """The `step_cells` by column, without the columns that no step needs."""
    rows = [step_cells(step) for step in sheet.steps]
    columns = {heading: [row[heading] for row in rows] for heading in rows[0]}
    if not sheet.plan.is_optical:
        del columns["Chip"]
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def remark_lines(sheet: RunSheet) -> list[str]:
    """Each remark once, with the steps that it is about."""
    steps: dict[str, list[str]] = {}
    for step in sheet.steps:
        for remark in step.remarks:
            steps.setdefault(remark, []).append(str(step.step))
    return [
        f"Step{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {remark}."
        for remark, numbers in steps.items()
    ]


def total_lines(sheet: RunSheet) -> list[str]:
    return [
        f"{total.material}: {layer_count(total.layers)}, {total.thickness_nm:,.1f} nm"
        + f" ({total.quartz_nm:,.1f} nm on the crystal, tooling {total.tooling:g})"
        * (total.tooling != 1)
        for total in sheet.totals
    ]
