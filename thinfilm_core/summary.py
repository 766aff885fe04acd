"""What a design achieves, in words and figures, for pages, reports and the terminal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.assessment import Assessment, Finding
from thinfilm_core.specification.kinds import is_antireflection, is_mean_of_bands, is_mirror
from thinfilm_core.specification.quantities import QUANTITIES
from thinfilm_core.specification.targets import Specification, Target
from thinfilm_core.wording import (
    amount,
    describe_limit,
    describe_target,
    mean_name,
    noun_for,
    percent,
    with_unit,
)

MERIT_NAMES = {"mean": "Mean", "rms": "RMS", "worst": "Worst"}
ALLOWANCE = (
    "A row's allowance is the loss that it permits: T of 98% uses half that of T ≥ 96%. "
    "Up to 100% passes."
)
_SCORE = "The weighted mean of R in the bands to reflect, and of 100% − R in those to suppress."
_TIGHTEST = "The requirement with the least room for error, at its worst point."
_MERIT = "The aims' errors, each in units of its tolerance, combined. Lower is better."
_POINTS_OF_A_CURVE = 6


class Figure(NamedTuple):
    label: str
    value: str
    remark: str | None = None
    help: str | None = None


class Line(NamedTuple):
    """One row of a specification, or one curve of many rows, and how it came out."""

    asked: str
    reached: str
    where: str
    margin: str  # how far inside its limit; empty for an aim
    met: bool | None


def figures(result: Result) -> list[Figure]:
    """First the number that was asked for, then what it would otherwise hide."""
    if not result.has_target:
        return []
    if result.meets_spec is None:
        return _figures_of_aims(result)
    rows = result.assessment.requirements
    passing = f"{sum(bool(row.met) for row in rows):,} of {len(rows):,} rows pass"
    verdict = Figure(
        "Specification", "Met" if result.meets_spec else "Not met", passing if rows[1:] else None
    )
    row, aims = _figure_of_a_requirement(tightest(result.assessment)), _figures_of_aims(result)
    return [verdict, *aims, row] if result.meets_spec else [verdict, row, *aims]


def tightest(judged: Assessment) -> Finding:
    """Of the requirements, the one that is nearest to its limit, or farthest past it."""
    return max(judged.requirements, key=lambda row: row.use or 0)


def describe_finding(found: Finding) -> str:
    """As in `T 97.30% at 719 nm`."""
    figure = _figure_of_a_requirement(found)
    return f"{'Mean ' * found.target.is_mean}{found.target.quantity} {figure.value} {figure.remark}"


def _figure_of_a_requirement(found: Finding) -> Figure:
    return Figure(
        f"Worst point of {describe_limit(found.target)}"
        if found.at_nm
        else describe_limit(found.target),
        amount(found.target.quantity, found.achieved),
        f"at {_place(found)}" if found.at_deg is not None else _extent(found.target),
        _TIGHTEST,
    )


def _extent(target: Target) -> str:
    """What a mean is taken over."""
    return "over its angles" if target.kind.is_colour else f"over {target.band.label}"


def _figures_of_aims(result: Result) -> list[Figure]:
    problem, judged = result.problem, result.assessment
    light, wanted = problem.light, problem.wanted
    aims = [finding for finding in judged.findings if finding.use is None]
    shown = []
    if is_mirror(wanted) or is_antireflection(wanted):
        shown = [Figure(mean_name(light), percent(result.mean_reflectance))]
    elif is_mean_of_bands(problem.wanted):
        shown = [Figure("Score", percent(result.score), help=_SCORE)]
    elif (
        len(aims) == 1
        and QUANTITIES[aims[0].target.quantity].is_fraction
        and aims[0].target.value in (0, 1)
    ):
        shown = [Figure(f"Mean {_noun(result, aims[0])}", percent(aims[0].mean))]
    if aims and len(problem.goals) > 1:
        worst = [_worst_point(result, max(aims, key=_error))]
        shown = worst + shown if wanted.merit == "worst" else shown + worst
    said = (
        is_mean_of_bands(problem.wanted)
        or (len(aims) == 1 and wanted.merit == "worst")
        or (wanted.merit == "mean" and len(shown) == 1 + (len(problem.goals) > 1))
    )
    if judged.merit is not None and not (said and shown):
        shown.insert(
            0, Figure(loss_name(problem, True), _merit_text(wanted, judged.merit), help=_MERIT)
        )
    return shown


def _noun(result: Result, finding: Finding) -> str:
    target = finding.target
    return noun_for(target.quantity, result.stack, target.band.grid_nm)


def _error(finding: Finding) -> float:
    return abs(finding.achieved - finding.target.value) / (finding.target.tolerance or 1)


def _worst_point(result: Result, finding: Finding) -> Figure:
    target = finding.target
    extreme = "Lowest" if finding.achieved < target.value else "Highest"
    return Figure(
        f"{extreme} {_noun(result, finding)}",
        amount(target.quantity, finding.achieved),
        f"at {_place(finding)}",
        "The point that is farthest from its aim, wherever it lies in the band.",
    )


def _place(finding: Finding) -> str:
    if finding.at_nm is None:  # a colour
        return f"{finding.at_deg:g}°"
    angle = f", {finding.at_deg:g}°" if finding.at_deg else ""
    return f"{round(finding.at_nm or 0, 1):g} nm{angle}"


def loss_name(problem: Problem, by_merit: bool) -> str:
    return f"{MERIT_NAMES[problem.wanted.merit]} error" if by_merit else "Allowance used"


def _merit_text(wanted: Specification, loss: float) -> str:
    return percent(loss) if in_points(wanted) and loss <= 1 else f"{loss:.4g}"


def in_points(wanted: Specification) -> bool:
    """Whether the merit is a difference of R, T or A, and not a number of tolerances."""
    aims = (target for target in wanted.targets if target.is_aim)
    return all(QUANTITIES[t.quantity].is_fraction and t.tolerance in (None, 1) for t in aims)


def margin_text(found: Finding) -> str:
    """How far a requirement is inside its limit, in its own unit. A miss is never rounded to 0."""
    target = found.target
    distance = abs(abs(found.achieved - target.value) - (target.tolerance or 0))
    return f"{'+' if found.met else '−'}{distance_text(target.quantity, distance)}"


def distance_text(name: str, distance: float) -> str:
    """A difference between two values of a quantity."""
    quantity = QUANTITIES[name]
    size = 100 * distance if quantity.is_fraction else distance
    two_figures = np.format_float_positional(size, 2, fractional=False, trim="-")
    digits = f"{size:,.2f}" if size >= 0.1 else two_figures
    return with_unit(digits, "points" if quantity.is_fraction else quantity.unit)


def short(result: Result) -> str:
    """For lists: the leading figure."""
    wanted = result.problem.wanted
    if not result.has_target:
        return "no target"
    if is_mean_of_bands(wanted) and not is_antireflection(wanted):
        return percent(result.score)
    verdict = {None: "", True: "met, ", False: "not met, "}[result.meets_spec]
    if not result.assessment.losses.by_merit:
        return verdict + describe_finding(tightest(result.assessment))
    first = _figures_of_aims(result)[0]
    return f"{verdict}{_uncapitalised(first.label)} {first.value}"


def _uncapitalised(label: str) -> str:
    """RMS and the quantities' symbols keep their capitals."""
    return label if label.split()[0].isupper() else label[0].lower() + label[1:]


def has_deep_dip(result: Result) -> bool:
    """Whether a mirror that was solved for its mean is far worse somewhere."""
    problem = result.problem
    if not (is_mean_of_bands(problem.wanted) and is_mirror(problem.wanted)):
        return False
    lost, worst = 1 - result.score, max(1 - found.achieved for found in result.assessment.findings)
    return worst > max(3 * lost, lost + 0.02)


def representative(judged: Assessment) -> list[tuple[Finding, int]]:
    """Each row's finding; of a curve's many rows only the worst, with their number."""
    findings = judged.findings
    errors = [_error(found) if found.use is None else found.use for found in findings]
    rows = representative_rows(judged.specification.targets, errors)
    return [(findings[row], count) for row, count in rows]


def representative_rows(
    targets: Sequence[Target], errors: Sequence[float]
) -> list[tuple[int, int]]:
    """The same, as positions among the rows, by their `errors`."""
    curves: dict[object, list[int]] = {}
    for row, target in enumerate(targets):
        curves.setdefault(curve_key(target) or row, []).append(row)
    chosen = []
    for rows in curves.values():
        worst = max(rows, key=errors.__getitem__)
        chosen += (
            [(worst, len(rows))] if len(rows) >= _POINTS_OF_A_CURVE else [(row, 1) for row in rows]
        )
    return chosen


def row_label(target: Target, count: int) -> str:
    """For a row that stands for so many."""
    asked = describe_target(target)
    return asked if count == 1 else f"Curve of {count:,} points; its worst: {asked}"


def curve_key(target: Target) -> object:
    """Alike for the one-wavelength rows that make a curve; None for any other row."""
    single = len(target.band.wavelengths_nm) == 1
    light = target.angles_deg, target.polarization, target.side
    return (target.quantity, target.goal, *light) if single else None


def has_several_points(target: Target) -> bool:
    """As far as the row itself says. A colour has one for each angle."""
    wavelengths = 1 if target.kind.is_colour else target.band.size
    return wavelengths * len(target.angles_deg or (0,)) > 1


def lines(judged: Assessment) -> list[Line]:
    found = []
    for finding, count in representative(judged):
        target = finding.target
        reached = amount(target.quantity, finding.achieved)
        if target.is_aim and count == 1 and has_several_points(target):
            reached += f" (mean {amount(target.quantity, finding.mean)})"
        found.append(
            Line(
                row_label(target, count),
                reached,
                "the mean" if target.is_mean else _place(finding),
                "" if target.is_aim else margin_text(finding),
                finding.met,
            )
        )
    return found


def listed_rows(result: Result) -> list[Line]:
    """None for plain bands, of which the figures say it all."""
    is_listed = result.has_target and not result.problem.wanted.is_bands
    return lines(result.assessment) if is_listed else []


def sentences(result: Result) -> list[str]:
    """The figures and the rows, as plain lines."""
    said = [f"{f.label}: {f.value}{f' ({f.remark})' if f.remark else ''}" for f in figures(result)]
    for line in listed_rows(result):
        verdict = "aim " if line.met is None else "pass" if line.met else "FAIL"
        said.append(
            f"  {verdict}  {line.asked}: {line.reached} at {line.where}".replace(" at the mean", "")
        )
    return said
