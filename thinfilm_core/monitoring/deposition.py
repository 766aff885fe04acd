"""Whole coating runs, step by step, so that each optical cut sees the errors before it."""

from typing import NamedTuple

from thinfilm_core.arrays import Floats
from thinfilm_core.compiled import kernel
from thinfilm_core.monitoring.chip import Chip, Optics, begin_run, bring_up_to
from thinfilm_core.monitoring.cuts import (
    BROADBAND,
    NOISE_OF_STOP,
    QUARTZ,
    Sheet,
    cut_at_one_wavelength,
    cut_by_spectrum,
)


class RunErrors(NamedTuple):
    """As they were drawn."""

    n_errors: Floats  # [run, film + 1]: shares of n; the chip's own is 0
    gain: Floats  # [run]: a reading over the true level
    wavelength_error_nm: Floats  # [run]
    noise: Floats  # [run, step, 3]: of the readings that a cut can rest on
    cut_error_nm: Floats  # [run, step]


@kernel
def make_optical_cuts(
    lines: Optics,
    line_chip: Chip,
    band: Optics,
    band_chip: Chip,
    sheet: Sheet,
    errors: RunErrors,
    made_nm: Floats,
) -> None:
    """`made_nm` [run, step] comes with the quartz cuts, and gets the others.

    A run ends at the step where it is lost, which gets the reason, a number below zero. `lines` has
    the channels of the cuts at one wavelength, and `band` those of a broadband cut.
    """
    for run in range(len(made_nm)):
        made, gain = made_nm[run], errors.gain[run]
        begin_run(lines, line_chip, errors.n_errors[run], errors.wavelength_error_nm[run])
        begin_run(band, band_chip, errors.n_errors[run], errors.wavelength_error_nm[run])
        for now in range(len(made)):
            first, noise = sheet.first_on_chip[now], errors.noise[run, now]
            if sheet.cut[now] == QUARTZ:
                continue
            if sheet.cut[now] == BROADBAND:
                for channel in range(len(band.leaving)):
                    bring_up_to(band, band_chip, channel, sheet.film, made, first, now)
                made[now] = cut_by_spectrum(band_chip, sheet, now, gain, noise[NOISE_OF_STOP])
            else:
                bring_up_to(lines, line_chip, sheet.channel[now], sheet.film, made, first, now)
                made[now] = cut_at_one_wavelength(line_chip, sheet, now, gain, noise)
            if made[now] < 0:
                break
            made[now] = max(made[now] + errors.cut_error_nm[run, now], 0.0)
