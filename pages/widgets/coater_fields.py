"""The coater's fields. They hold the same values on every page."""

import streamlit as st

from pages.state import coater, form_state
from pages.state.form_state import field, value
from pages.state.monitor_form import SAME_AS_SUBSTRATE
from pages.widgets.text import errors_shown
from thinfilm_core.coater import SOURCES
from thinfilm_core.monitor import USUAL_RANGE_NM

USUAL = "random_nm", "systematic_percent", "index_percent"
OTHERS = tuple(name for name in SOURCES if name not in USUAL)


_MONITORINGS = {
    "quartz": "By quartz alone",
    "auto": "The best mix of all cuts",
    "single": "The best mix without broadband",
    "level": "Level cuts",
    "turning": "Turning-point cuts",
    "swing": "Swing cuts (POEM)",
    "broadband": "Broadband cuts",
}
_MONITOR_SIZES = {
    "noise_percent": ("Noise (points)", 0.01, "Of one reading, after filtering."),
    "gain_percent": ("Gain error (%)", 0.1, "Of the photometric calibration, once for a run."),
    "wavelength_error_nm": ("Wavelength error (nm)", 0.1, "Once for a run."),
    "cut_nm": ("Cut error (nm)", 0.1, "Of the shutter and the rate, on each optical cut."),
}


def monitoring() -> None:
    st.selectbox(
        "How is it monitored?",
        _MONITORINGS,
        format_func=_MONITORINGS.__getitem__,
        help="What ends each layer. A quartz crystal weighs it. An optical monitor watches a "
        "witness chip, so later layers can make up for earlier ones.",
        on_change=coater.remember,
        **field("monitor"),
    )
    if value("monitor") == "quartz":
        return
    st.text_input(
        "Monitor's wavelengths (nm)",
        max_chars=60,
        placeholder="{:g}-{:g}".format(*USUAL_RANGE_NM),
        help="One wavelength, or the range to choose from or to watch.",
        on_change=coater.remember,
        **field("monitor_nm"),
    )
    st.number_input(
        "Layers per chip",
        value=None,
        step=1,
        placeholder="Chosen",
        help="A fresh witness chip comes after so many. All of them is direct monitoring.",
        on_change=coater.remember,
        **field("layers_per_chip"),
    )


def monitor_details() -> None:
    for name, (label, step, hint) in _MONITOR_SIZES.items():
        st.number_input(
            label,
            step=step,
            format="%g",
            help=f"{hint} One standard deviation.",
            on_change=coater.remember,
            **field(name),
        )
    st.number_input(
        "Bandwidth (nm)",
        step=0.5,
        format="%g",
        help="The slit's full width at half height.",
        on_change=coater.remember,
        **field("bandwidth_nm"),
    )
    st.selectbox(
        "Witness chip",
        [SAME_AS_SUBSTRATE, *form_state.material_names("BK7", "fused-silica")],
        help="The signal is T through it, or R if it is a metal.",
        **field("chip"),
    )


def sizes(*names: str) -> None:
    for name in names:
        source = SOURCES[name]
        drawn = (
            "Drawn afresh for each layer."
            if source.kind == "random"
            else "Shared by all layers of a material in one run."
        )
        only = " It acts on layers that are cut by quartz." * (source.kind != "index")
        st.number_input(
            f"{source.noun.capitalize()} ({source.unit})",
            step=0.5,
            format="%g",
            help=f"{drawn} One standard deviation.{only}",
            on_change=coater.remember,
            **field(name),
        )


def in_the_form() -> None:
    has_limits = form_state.has_requirements()
    st.toggle(
        "Optimise the yield" if has_limits else "Optimise for these errors",
        help="Finds the design that most often meets the specification when it is made with these "
        "errors. With aims alone, it finds the one that does best on average.",
        **field("for_yield"),
    )
    if value("for_yield") and has_limits and (form_state.has_aims() or value("fewest")):
        st.number_input(
            "Enough yield (%)",
            step=1.0,
            format="%g",
            help="From this yield on, the aims decide, or the number of layers.",
            **field("enough_percent"),
        )
    monitoring()
    sizes(*USUAL, *OTHERS)
    if value("monitor") != "quartz":
        monitor_details()
    with errors_shown():  # these fields lie far below the message under the button
        form_state.coater_errors()
        form_state.monitor()
