"""The run sheet: what the operator needs for each layer, in the order of deposition."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thinfilm_core.analysis.layer_record import LayerRecord
from thinfilm_core.analysis.planning import process_of
from thinfilm_core.analysis.tolerances import Tolerances, Yield, simulate
from thinfilm_core.arrays import Floats
from thinfilm_core.errors import InputError, check_kind
from thinfilm_core.monitor import Cut, Monitor, Plan
from thinfilm_core.monitoring.runs import Process
from thinfilm_core.result import Result

_RUNS_WITHOUT_TARGET = 1000
_MOST_SIMULATING_S = 10.0  # a slow design gets fewer runs, and the sheet says how many
_WORTH_A_REMARK = 0.005  # of the runs, lost at one step


class SheetStep(NamedTuple):
    """Levels and swings are fractions. What a step's cut does not have is None."""

    step: int  # from 1 on the substrate
    layer: int  # the design's number, from 1 at the air
    material: str
    thickness_nm: float
    tooling: float  # thickness on the part over that on the crystal
    quartz_nm: float  # what the crystal reads without any tooling factor of its own
    chip: int
    cut: Cut
    wavelength_nm: float | None
    start_level: float | None
    stop_level: float | None
    rises_at_first: bool | None
    turning_points: int | None  # before the stop; a turning cut stops at the last of them
    swing: float | None  # from the lowest level in the layer to the highest
    # Of a swing cut: the stop, from the last landmark to the one before.
    swing_fraction: float | None
    error_nm: float | None  # rms, in the simulated runs; None if all are lost before its end
    lost: float  # the share of those runs that are lost here
    remarks: tuple[str, ...]


class Total(NamedTuple):
    material: str
    layers: int
    thickness_nm: float
    tooling: float
    quartz_nm: float


@dataclass(frozen=True, eq=False)
class RunSheet:
    result: Result = field(repr=False)
    process: Process = field(repr=False)
    steps: tuple[SheetStep, ...]
    record: LayerRecord = field(repr=False)  # of the simulated runs
    measured_yield: Yield | None  # None without requirements

    @property
    def plan(self) -> Plan:
        return self.process.programme.plan

    @property
    def totals(self) -> tuple[Total, ...]:
        """For each material, in the order of first use."""
        by_material: dict[str, list[SheetStep]] = {}
        for step in self.steps:
            by_material.setdefault(step.material, []).append(step)
        return tuple(
            Total(
                material,
                len(steps),
                sum(step.thickness_nm for step in steps),
                steps[0].tooling,
                sum(step.quartz_nm for step in steps),
            )
            for material, steps in by_material.items()
        )

    def signals(self) -> list[tuple[Floats, Floats] | None]:
        """For each step with an optical cut: thicknesses in nm, and the levels expected there.

        For a broadband cut, a level is the mean over the monitor's wavelengths.
        """
        return self.process.programme.signals()


def run_sheet(result: Result, runs: Tolerances | None = None) -> RunSheet:
    """For the design's plan, or else for one that is chosen for its monitor.

    `runs` are simulated runs of it, if there are some already.
    """
    check_kind("The result", result, Result)
    if len(result.stack.layers) <= result.problem.deposited:
        raise InputError("The design has no layer left to deposit, so it needs no run sheet.")
    tooling = dict((result.problem.monitor or Monitor()).tooling)
    if runs is None and result.has_target:
        runs = simulate(result, time_limit_s=_MOST_SIMULATING_S)
    if runs is not None and runs.stack != result.stack:
        raise InputError("The simulated runs are of another design. Give its own, or none.")
    process = runs.process if runs else process_of(result)
    record = runs.record if runs else _record_of(process)
    programme, steps = process.programme, []
    setup, errors_nm, lost = programme.setup, record.error_nm.tolist(), record.lost_share.tolist()
    for i, (layer, step, shown) in enumerate(
        zip(setup.layers, programme.plan.steps, programme.shown, strict=True)
    ):
        number, factor = setup.layer_number(i), tooling.get(layer.material.name, 1.0)
        error_nm, lost_here = errors_nm[number - 1], lost[number - 1]
        losses = (f"{lost_here:.0%} of runs lost here",) * (lost_here > _WORTH_A_REMARK)
        steps.append(
            SheetStep(
                step=setup.step_number(i),
                layer=number,
                material=layer.material.name,
                thickness_nm=layer.thickness_nm,
                tooling=factor,
                quartz_nm=layer.thickness_nm / factor,
                chip=step.chip,
                cut=step.cut,
                wavelength_nm=step.wavelength_nm,
                start_level=shown.start_level,
                stop_level=shown.stop_level,
                rises_at_first=shown.rises_at_first,
                turning_points=shown.turning_points,
                swing=shown.swing,
                swing_fraction=shown.fraction,
                error_nm=None if np.isnan(error_nm) else error_nm,
                lost=lost_here,
                remarks=(*losses, *shown.doubts),
            )
        )
    measured = runs.measured_yield() if runs and runs.failure_rates is not None else None
    return RunSheet(result, process, tuple(steps), record, measured)


def _record_of(process: Process) -> LayerRecord:
    record = LayerRecord(process.stack.thicknesses_nm)
    record.add(process.runs(_RUNS_WITHOUT_TARGET, 0))
    return record
