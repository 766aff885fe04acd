"""`thinfilm fit`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from thinfilm_core.analysis.film_fit import fit_film
from thinfilm_core.analysis.fitting import USUAL_ERRORS, Fit, corrections, fit_design
from thinfilm_core.analysis.instrument import Instrument, describe_estimates
from thinfilm_core.cli.coater import errors_from
from thinfilm_core.cli.commands import Answer
from thinfilm_core.cli.console import say
from thinfilm_core.cli.rescue import design_to_rescue, rescued, with_rescue
from thinfilm_core.cli.values import check_output, design_from, medium_from, plate_from
from thinfilm_core.disk import write_atomically
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.formats.designs.builder import IGNORED_IN_A_FIT
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.materials.lookup import file_named
from thinfilm_core.formats.materials.own import MaterialStore
from thinfilm_core.formats.paths import (
    RESULT_SUFFIXES,
    load_measurement,
    save,
)
from thinfilm_core.materials.library import check_free_name
from thinfilm_core.optics.stack import Stack
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.light import Band, Light, parse_cone
from thinfilm_core.specification.measurement import Measurement


def run_fit(flags: argparse.Namespace) -> Answer:
    instrument = Instrument(
        cone_deg=parse_cone(flags.cone), bandwidth_nm=flags.bandwidth_nm, unknown=flags.unknown
    )
    design = design_from(flags, flags.design, ignored=IGNORED_IN_A_FIT)
    stack = replace(design.stack, plate=plate_from(flags, design.stack.plate))
    medium = medium_from(flags, design)
    measured = [_measured(text) for text in flags.measured]
    for path in flags.output:
        check_output(flags, path, RESULT_SUFFIXES)
    designed = design_to_rescue(flags)
    if flags.save_as is not None:
        check_free_name(flags.save_as, MaterialStore.of().all())
    if film := flags.film or flags.save_as is not None:
        name = flags.save_as or "Fitted film"
        fit = fit_film(stack, measured, name, medium=medium, instrument=instrument)
    else:
        errors = errors_from(flags, USUAL_ERRORS)
        fit = fit_design(
            stack, measured, errors, deposited=flags.deposited, medium=medium, instrument=instrument
        )
    if flags.save_as is not None:
        MaterialStore.of().save(fit.stack.films[0])
    redesigned = designed and rescued(flags, designed, fit)
    for path in flags.output:
        if path.suffix.lower() == ".html":
            _save_report(fit, flags, bool(film), path)
        else:
            save(redesigned or _as_result(fit, None if film else design), path)
    answer = _answer(fit, stack, film)
    return with_rescue(flags, answer, redesigned) if redesigned else answer


def _save_report(fit: Fit, flags: argparse.Namespace, is_film: bool, path: Path) -> None:
    from thinfilm_core.formats.reports.fit import fit_report  # Plotly is slow to import

    deposited = None if is_film else flags.deposited
    write_atomically(path, fit_report(fit, path.stem, deposited, is_film))


def _as_result(fit: Fit, design: Design | None) -> Result:
    """With the design's own problem and medium; what it lacks comes from the first measurement."""
    first, stack = fit.measurements[0], fit.stack
    problem = design and design.problem
    if not problem:
        medium = (design and design.medium) or fit.medium
        band = Band(tuple(first.wavelength_nm))
        light = Light((band,), (first.angle_deg,), first.polarization, medium)
        problem = Problem(stack.substrate, light, 1, (Coating(stack.films[0], (0.0,)),))
    return Result.unsolved(stack, replace(problem, plate=stack.plate).around(stack), "fitted")


def _answer(fit: Fit, stack: Stack, film: bool) -> Answer:
    layers: list[dict[str, Any]] = [
        {
            "material": made.material.name,
            "thickness_nm": made.thickness_nm,
            "sigma_nm": sigma,
            "designed_nm": aimed.thickness_nm,
        }
        for made, aimed, sigma in zip(
            fit.stack.layers, stack.layers, fit.sigma_nm.tolist(), strict=True
        )
    ]
    data: dict[str, Any] = {
        "layers": layers,
        **{
            key: getattr(fit, key)
            for key in ("rms_before", "rms_after", "fits", "notes", "rate_error_percent")
        },
        "rates": [{"material": m.name, **rate._asdict()} for m, rate in fit.rates.items()],
        "index_errors": [
            {"material": m.name, **own._asdict()} for m, own in fit.index_errors.items()
        ],
        "instrument": {name: own._asdict() for name, own in fit.instrument_estimates.items()},
    }
    lines = [
        f"{i:>5}  {x['designed_nm']:9.2f} -> {x['thickness_nm']:9.2f} ± {x['sigma_nm']:.2f} "
        f"nm  {x['material']}"
        for i, x in enumerate(layers, 1)
    ]
    if film:
        material = fit.stack.films[0]
        data["film"] = {key: getattr(material, key).tolist() for key in ("wavelength_nm", "n", "k")}
        rows = zip(*(values[::57] for values in data["film"].values()), strict=True)
        lines += [f"{nm:9.1f} nm  n = {n:.4f}  k = {k:.2g}" for nm, n, k in rows]
    lines += [
        "",
        f"Off by {100 * fit.rms_before:.2f} points rms as designed, and "
        f"{100 * fit.rms_after:.2f} as fitted.",
    ]
    found = describe_estimates(fit.instrument_estimates, len(fit.measurements))
    if (size := fit.rate_error_percent) is not None:
        found.append(f"To design for rate errors of this size, give --systematic-percent {size:g}.")
    return Answer(data, [*lines, *fit.notes, *corrections(fit), *found])


def _measured(text: str) -> Measurement:
    """`FILE[@QUANTITY[@ANGLE[@POLARIZATION]]]`. The file's own name may hold an @.

    Each part that is given overrules the file. Choices may follow the name, or the last part.
    """
    parts = text.split("@")
    whole = (i for i in range(len(parts), 0, -1) if "::" not in "@".join(parts[: i - 1]))
    cut = next((i for i in whole if file_named("@".join(parts[:i]))), 1)
    given, mark, choices = "@".join(parts[cut:]).partition("::")
    if any(given.split("@")[3:]):
        raise InputError(
            f"--measured {quoted(text, 200)} has too many parts. Write it as scan.csv@R@8@s."
        )
    named = zip(("quantity", "angle", "polarization"), given.split("@"), strict=False)
    chosen = "".join(f"::{choice}={value}" for choice, value in named if value)
    measured = load_measurement("@".join(parts[:cut]) + chosen + mark + choices)
    for note in measured.notes:
        say(f"{measured.name}: {note}")
    return measured
