"""`thinfilm fit`."""

import argparse
from dataclasses import fields, replace
from typing import Any

from thinfilm_core.analysis.film_fit import fit_film
from thinfilm_core.analysis.fitting import corrections, fit_design
from thinfilm_core.analysis.tolerances import CoaterErrors
from thinfilm_core.cli.commands import Answer
from thinfilm_core.cli.console import say
from thinfilm_core.cli.values import check_output, design_from, medium_from, plate_from
from thinfilm_core.errors import InputError, quoted
from thinfilm_core.files.paths import (
    RESULT_SUFFIXES,
    load_measurement,
    save,
)
from thinfilm_core.materials.library import check_free_name, file_named
from thinfilm_core.materials.own import MaterialStore
from thinfilm_core.problem import Coating, Problem
from thinfilm_core.result import Result
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement


def run_fit(flags: argparse.Namespace) -> Answer:
    design = design_from(flags, flags.design)
    stack = replace(design.stack, plate=plate_from(flags, design.stack.plate))
    medium = medium_from(flags, design)
    measured = [_measured(text) for text in flags.measured]
    for path in flags.output:
        check_output(flags, path, RESULT_SUFFIXES)
    if flags.save_as is not None:
        check_free_name(flags.save_as, MaterialStore.of().all())
    if film := flags.film or flags.save_as is not None:
        fit = fit_film(stack, measured, flags.save_as or "Fitted film", medium=medium)
    else:
        errors = CoaterErrors(**{f.name: getattr(flags, f.name) for f in fields(CoaterErrors)})
        fit = fit_design(stack, measured, errors, deposited=flags.deposited, medium=medium)
    if flags.save_as is not None:
        MaterialStore.of().save(fit.stack.films[0])
    for path in flags.output:
        light = Light((Band(tuple(fit.measurements[0].wavelength_nm)),), (measured[0].angle_deg,))
        problem = Problem(stack.substrate, light, 1, (Coating(fit.stack.films[0], (0.0,)),))
        problem = design.problem if design.problem and not film else problem
        problem = replace(problem, light=replace(problem.light, medium=medium), plate=stack.plate)
        save(Result.unsolved(fit.stack, problem.around(fit.stack), "fitted"), path)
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
        **{key: getattr(fit, key) for key in ("rms_before", "rms_after", "fits", "notes")},
        "rates": [{"material": m.name, **rate._asdict()} for m, rate in fit.rates.items()],
        "index_errors": [
            {"material": m.name, **own._asdict()} for m, own in fit.index_errors.items()
        ],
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
    return Answer(data, [*lines, *fit.notes, *corrections(fit)])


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
