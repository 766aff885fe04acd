"""Download buttons. The larger files are made only when asked for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import streamlit as st

from thinfilm_core.disk import file_stem
from thinfilm_core.formats.csv_files import design_csv
from thinfilm_core.formats.project import project_json
from thinfilm_core.formats.reports.engineering import html_report
from thinfilm_core.formats.specification_files import specification_csv
from thinfilm_core.formats.spectra_table import spectra_csv
from thinfilm_core.formats.zemax import zemax_coating
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result
from thinfilm_core.settings import MIP_METHODS
from thinfilm_core.solvers import model_file
from thinfilm_core.wording import run_name

_TYPES = {"csv": "text/csv", "json": "application/json", "html": "text/html"}


def button(
    label: str,
    data: bytes | Callable[[], bytes],
    name: str,
    suffix: str,
    hint: str | None = None,
    key: str | None = None,
) -> None:
    mime = _TYPES.get(suffix, "text/plain")
    st.download_button(
        label,
        data,
        f"{file_stem(name)}.{suffix}",
        mime,
        key=key,
        help=hint,
        icon=":material/download:",
        on_click="ignore",
    )


def all_formats(
    result: Result, name: str | None = None, others: Mapping[str, Stack] | None = None
) -> None:
    name = name or run_name(result)
    stack, light = result.stack, result.problem.light
    compared = {"uncoated": stack.uncoated, **(others or {})}

    with st.container(horizontal=True):
        button("Design CSV", design_csv(stack, medium=light.medium), name, "csv")
        button("Spectra CSV", partial(spectra_csv, result, compared), f"spectra {name}", "csv")
        with st.popover("More formats"):
            button(
                "Project file",
                lambda: project_json(result, name),
                name,
                "json",
                "Everything needed to reopen this anywhere.",
            )
            button(
                "Report",
                lambda: html_report(result, name),
                name,
                "html",
                "One page that opens offline.",
            )
            button("Zemax coating", lambda: zemax_coating(stack, light, name), name, "dat")
            if not result.problem.wanted.is_bands:
                button(
                    "Specification",
                    lambda: specification_csv(result.problem.wanted),
                    f"specification {name}",
                    "csv",
                )
            if result.method in MIP_METHODS:
                samples = len(result.samples_nm or result.problem.light.wavelength_nm)
                settings = replace(result.settings, samples=samples)
                for kind in ("lp", "mps"):
                    button(
                        f"Model as {kind.upper()}",
                        partial(model_file, result.problem, settings, kind),
                        f"{result.method} {name}",
                        kind,
                    )
