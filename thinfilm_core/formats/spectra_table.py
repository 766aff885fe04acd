"""A design's spectra as CSV: the curves that its chart shows, with their conditions."""

from collections.abc import Mapping, Sequence

import numpy as np

from thinfilm_core import limits
from thinfilm_core.arrays import Floats, format_list
from thinfilm_core.formats.csv_files import csv_bytes
from thinfilm_core.optics.stack import Stack
from thinfilm_core.result import Result
from thinfilm_core.specification.assessment import curve_of
from thinfilm_core.specification.conditions import lights_for
from thinfilm_core.specification.light import Light
from thinfilm_core.specification.quantities import QUANTITIES
from thinfilm_core.specification.spectra import POWERS, evaluate, power_names
from thinfilm_core.view import View, view_of
from thinfilm_core.wording import describe_faces

_POWERS = dict(zip("RTA", POWERS, strict=True))
_RAYS_FOR_A_DELAY = 3  # it is taken from the phase at three wavelengths


def spectra_csv(
    result: Result, others: Mapping[str, Stack] | None = None, view: View | None = None
) -> bytes:
    """The design over the range of the `view`, or else of its own chart; `others` are beside it.

    The first columns are in the view's main light. If it has several, each one's follow, and the
    `others` are given in each.
    """
    stack, others = result.stack, others or {}
    view = view or view_of(result.problem, [stack, *others.values()])
    wavelength_nm, weight = _rows(result, view)
    main = view.main
    every = tuple(dict.fromkeys([*_POWERS, *view.quantities]))
    columns = {"wavelength_nm": wavelength_nm, **_curves(stack, main, every, wavelength_nm)}
    columns |= {"weight": weight} if weight.any() else {}
    several = view.lights if len(view.lights) > 1 else ()
    for light in several:
        columns |= _curves(stack, light, every, wavelength_nm, _suffix(light))
    for name, other in others.items():
        for light in several or (main,):
            suffix = _joined(_suffix(light) if several else "", name)
            columns |= _curves(other, light, view.quantities, wavelength_nm, suffix)
    angles = main.angles_deg
    conditions = {
        "angle_deg": angles[0] if len(angles) == 1 else f"mean of {format_list(angles)}",
        "polarization": main.polarization,
        "cone_deg": main.cone_deg,
        "medium": main.medium.name,
        "faces": describe_faces(stack, wavelength_nm) or "one face",
    } | ({"side": main.side} if main.side == "back" else {})
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return csv_bytes([[*columns, *conditions], *([*row, *conditions.values()] for row in rows)])


def _rows(result: Result, view: View) -> tuple[Floats, Floats]:
    """Round wavelengths and those that count; and each one's share of the design's mean.

    The shares are all 0 unless the view holds all that the mean is taken over.
    """
    light, (start, end) = result.spectra.light, view.range_nm
    counted = light.wavelength_nm if result.has_target else np.zeros(0)
    is_shown = (counted >= start) & (counted <= end)
    wavelength_nm = np.union1d(view.table_wavelengths_nm, counted[is_shown].round(9))
    weight = np.zeros(len(wavelength_nm))
    if result.has_target and is_shown.all() and view.main == light:
        np.add.at(weight, np.searchsorted(wavelength_nm, counted.round(9)), light.weights)
    return wavelength_nm, weight


def _curves(
    stack: Stack, light: Light, quantities: Sequence[str], wavelength_nm: Floats, suffix: str = ""
) -> dict[str, Floats]:
    """By their columns' headings. Only a power has a mean over several angles."""
    most = min(limits.WAVELENGTHS, limits.SAMPLES // (_RAYS_FOR_A_DELAY * len(light.rays)))
    pieces = [
        light.at(own) for own in np.array_split(wavelength_nm, len(wavelength_nm) // most + 1)
    ]
    spectra, headings = (
        [evaluate(stack, piece) for piece in pieces],
        power_names(stack, wavelength_nm),
    )
    columns = {}
    for symbol in quantities:
        if power := _POWERS.get(symbol):
            columns[headings[power]] = [getattr(own, power) for own in spectra]
        elif len(light.angles_deg) == 1:
            unit = QUANTITIES[symbol].unit.replace("²", "2").replace("°", "deg")
            for own in (lights := lights_for(symbol, [light])):
                plane = own.polarization if len(lights) > 1 else ""
                heading = _joined(symbol.lower().replace(".", "_"), unit, plane)
                columns[heading] = [
                    curve_of(stack, symbol, own.at(piece.wavelength_nm)) for piece in pieces
                ]
    return {_joined(heading, suffix): np.concatenate(own) for heading, own in columns.items()}


def _suffix(light: Light) -> str:
    return f"{light.angles_deg[0]:.12g}deg_{light.polarization}" + "_back" * (light.side == "back")


def _joined(*words: str) -> str:
    return "_".join(filter(None, words))
