"""The monitor's fields, as a `Monitor` and back. `form_state.DEFAULTS` has their keys."""

from typing import Any

from thinfilm_core.monitor import MONITOR_SOURCES, Monitor

SIZES = (*MONITOR_SOURCES, "bandwidth_nm")
SAME_AS_SUBSTRATE = "The substrate"


def monitor_values(monitor: Monitor, chip_name: str | None = None) -> dict[str, Any]:
    """`chip_name` is the name under which the pages know its chip."""
    ends = dict.fromkeys(monitor.range_nm or ())  # one wavelength is written once
    return {
        "monitor": monitor.method,
        "monitor_nm": "-".join(f"{end:.12g}" for end in ends),
        "layers_per_chip": monitor.layers_per_chip,
        "chip": chip_name or SAME_AS_SUBSTRATE,
        "tooling": monitor.tooling,
        **{name: getattr(monitor, name) for name in SIZES},
    }
