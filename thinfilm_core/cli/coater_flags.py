"""The flags of the coater and its monitor, which several commands share."""

import argparse

from thinfilm_core.coater import SOURCES, CoaterErrors
from thinfilm_core.monitor import MONITORINGS, USUAL_RANGE_NM, Monitor

_MONITOR_ERRORS = {
    "noise_percent": "standard deviation of one reading, in points of T",
    "gain_percent": "of the photometric calibration, drawn for each run",
    "wavelength_error_nm": "of the wavelength, drawn for each run",
    "cut_nm": "of the shutter and the rate, drawn for each optical cut",
}


def add_monitor(command: argparse.ArgumentParser, bandwidth: str = "--bandwidth-nm") -> None:
    """A flag that is left out stays None, as in `add_coater`."""
    add, usual = (
        command.add_argument_group("the monitor; a project file brings its own").add_argument,
        Monitor(),
    )
    add(
        "--monitor",
        type=str.lower,
        choices=MONITORINGS,
        help="how each layer is cut (default quartz). auto chooses, and may mix them; single does "
        "so without broadband",
    )
    add(
        "--monitor-nm",
        metavar="NM",
        help="one wavelength, or the range to choose from or to watch (default {:g}:{:g})".format(
            *USUAL_RANGE_NM
        ),
    )
    add(
        "--layers-per-chip",
        type=int,
        metavar="N",
        help="a fresh witness chip after N; all layers is direct monitoring (default: chosen)",
    )
    add("--chip", metavar="MATERIAL", help="the witness chip (default: the substrate)")
    for name, meaning in _MONITOR_ERRORS.items():
        flag = f"--{name.replace('_', '-')}"
        add(flag, type=float, metavar="X", help=f"{meaning} (default {getattr(usual, name):g})")
    add(
        bandwidth,
        dest="monitor_bandwidth_nm",
        type=float,
        metavar="NM",
        help=f"full width at half height (default {usual.bandwidth_nm:g})",
    )
    add(
        "--tooling",
        action="append",
        default=[],
        metavar="MATERIAL@FACTOR",
        help="its thickness on the part over that on the quartz crystal; may be repeated",
    )


def add_coater(command: argparse.ArgumentParser, title: str, usual: CoaterErrors) -> None:
    """A flag that is left out stays None, so that a project's own coater can fill it."""
    group = command.add_argument_group(title)
    for name, source in SOURCES.items():
        drawn = "each layer" if source.kind == "random" else "each material in a run"
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=float,
            metavar="X",
            help=f"drawn for {drawn} (default {getattr(usual, name):g})",
        )
