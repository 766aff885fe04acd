"""What the run sheet's table reports, as a plan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from thinfilm_core.errors import InputError, prefixed
from thinfilm_core.monitor import ONE_WAVELENGTH_CUTS, Plan, Step, starts_a_chip
from thinfilm_core.monitoring.programme import Programme

CUT, WAVELENGTH, FRESH_CHIP = "Cut", "Wavelength (nm)", "Fresh chip"


def edited_plan(programme: Programme, edited_rows: Mapping[int, Mapping[str, Any]]) -> Plan:
    """Apply what `st.data_editor` reports. Raises InputError if no monitor could follow it."""
    setup, old = programme.setup, programme.plan
    steps, chip = [], 1
    for i, (step, is_fresh) in enumerate(zip(old.steps, starts_a_chip(old), strict=True)):
        row = edited_rows.get(i, {})
        chip += bool(i and row.get(FRESH_CHIP, is_fresh))
        cut, wavelength_nm = row.get(CUT, step.cut), row.get(WAVELENGTH, step.wavelength_nm)
        with prefixed(setup.name_of(i)):
            if cut not in ONE_WAVELENGTH_CUTS and row.get(WAVELENGTH) is not None:
                raise InputError(f"A {cut} cut has no wavelength. Choose another cut first.")
            if cut in ONE_WAVELENGTH_CUTS and wavelength_nm is None and WAVELENGTH not in row:
                wavelength_nm = _likely_nm(programme, i)
            steps.append(Step(cut, wavelength_nm, chip))
    return Programme(setup, replace(old, steps=tuple(steps))).plan


def _likely_nm(programme: Programme, position: int) -> float:
    """That of the nearest step that has one, or else the middle of the monitor's range."""
    known = {
        i: own.wavelength_nm for i, own in enumerate(programme.plan.steps) if own.wavelength_nm
    }
    if known:
        return known[min(known, key=lambda i: abs(i - position))]
    band_nm = programme.setup.band_nm
    return float(band_nm[len(band_nm) // 2])
