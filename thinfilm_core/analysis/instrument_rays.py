"""What an instrument would show: each point as a weighted sum over its cone and its slit.

A fit needs the same rays from one step to the next, so both are Gaussian quadratures. `nodes_for`
finds how many nodes a given stack needs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thinfilm_core import limits
from thinfilm_core.analysis.instrument import Instrument
from thinfilm_core.arrays import Floats, Ints, rms
from thinfilm_core.materials.material import Material
from thinfilm_core.optics.evaluator import Evaluator
from thinfilm_core.optics.rays import Rays
from thinfilm_core.optics.slit import slit_rule
from thinfilm_core.optics.stack import Stack
from thinfilm_core.optics.waves import stack_rows
from thinfilm_core.specification.light import Band, Light, SampledLight
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.spectra import evaluate

_NODE_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # one node would not blur at all
_FINEST_SLIT = 96


class Nodes(NamedTuple):
    """How many angles stand for the cone, and how many wavelengths for the slit."""

    cone: int = _NODE_COUNTS[0]
    slit: int = _NODE_COUNTS[0]


class InstrumentRays:
    """The rays behind all points of some measurements, which follow one another as one vector.

    Wavelengths are held within `range_nm`, where the materials have data.
    """

    def __init__(
        self,
        measurements: Sequence[Measurement],
        instrument: Instrument,
        nodes: Nodes,
        medium: Material,
        range_nm: tuple[float, float],
    ) -> None:
        offsets, slit_shares = slit_rule(nodes.slit if instrument.bandwidth_nm else 1)
        gains = instrument.intensity_scales or (1.0,) * len(measurements)
        columns, first_point = [], 0
        for measured, gain in zip(measurements, gains, strict=True):
            light = SampledLight.of(_light_of(measured, instrument, medium), nodes.cone)
            angle_deg, planes, beam_shares = map(np.array, zip(*light.rays, strict=True))
            true_nm = instrument.wavelength_scale * measured.wavelength_nm
            true_nm = true_nm + instrument.wavelength_offset_nm
            # Each of these spreads to [ray of the beam, node of the slit, point].
            spread = np.broadcast_arrays(
                np.clip(true_nm + instrument.bandwidth_nm * offsets[:, None], *range_nm),
                angle_deg[:, None, None],
                planes[:, None, None] == "p",
                gain * beam_shares[:, None, None] * slit_shares[:, None],
                first_point + np.arange(len(true_nm)),
                np.array(measured.quantity == "T"),
            )
            columns.append([column.ravel() for column in spread])
            first_point += len(true_nm)
        wavelength_nm, angle_deg, is_p, self._share, self._point, self._is_t = map(
            np.concatenate, zip(*columns, strict=True)
        )
        self.rays = Rays(wavelength_nm, angle_deg, is_p, medium)

    def shown(self, evaluator: Evaluator, rows: Ints, thickness_nm: Floats) -> Floats:
        """What the instrument shows, [point]. `evaluator` must be for `self.rays`."""
        reflected, passed = evaluator.powers(rows, np.maximum(thickness_nm, 0))
        terms = np.where(self._is_t, passed, reflected) * self._share
        return np.asarray(np.bincount(self._point, terms), np.float64)

    def of(self, stack: Stack) -> Floats:
        """Like `shown`, for a stack that is tried only once."""
        materials, rows = stack_rows(stack)
        return self.shown(Evaluator(materials, self.rays, stack.plate), rows, stack.thicknesses_nm)


def nodes_for(
    stack: Stack,
    measurements: Sequence[Measurement],
    instrument: Instrument,
    medium: Material,
    range_nm: tuple[float, float],
    tolerance: float,
) -> tuple[Nodes, float]:
    """The fewest nodes that give the stack's spectra within `tolerance` rms, and how far they miss.

    The cone and the slit are tried apart. Past two nodes each, the limit on samples holds them.
    """

    def shown(simpler: Instrument, nodes: Nodes) -> Floats:
        return InstrumentRays(measurements, simpler, nodes, medium, range_nm).of(stack)

    # Each node of the cone is an s and a p ray.
    most = limits.SAMPLES // (2 * sum(len(own.wavelength_nm) for own in measurements))
    (cone, cone_miss), (slit, slit_miss) = (1, 0.0), (1, 0.0)
    if instrument.cone_deg:
        only_cone = Instrument(cone_deg=instrument.cone_deg)
        true = np.concatenate([_in_cone(stack, own, only_cone, medium) for own in measurements])
        room = int(most**0.5) if instrument.bandwidth_nm else most
        cone, cone_miss = _fewest(lambda n: shown(only_cone, Nodes(cone=n)) - true, room, tolerance)
    if instrument.bandwidth_nm:
        only_slit = replace(instrument, cone_deg=0.0)
        true = shown(only_slit, Nodes(slit=_FINEST_SLIT))
        slit, slit_miss = _fewest(
            lambda n: shown(only_slit, Nodes(slit=n)) - true, most // cone, tolerance
        )
    return Nodes(cone, slit), cone_miss + slit_miss


def _fewest(error_with: Callable[[int], Floats], most: int, tolerance: float) -> tuple[int, float]:
    for count in [count for count in _NODE_COUNTS if count <= most] or _NODE_COUNTS[:1]:
        if (miss := rms(error_with(count))) <= tolerance:
            break
    return count, miss


def _light_of(measured: Measurement, instrument: Instrument, medium: Material) -> Light:
    """At the measurement's first wavelength, since only its beam is wanted."""
    band = Band((float(measured.wavelength_nm[0]),))
    angles = (measured.angle_deg,)
    return Light((band,), angles, measured.polarization, medium, cone_deg=instrument.cone_deg)


def _in_cone(
    stack: Stack, measured: Measurement, instrument: Instrument, medium: Material
) -> Floats:
    spectra = evaluate(stack, _light_of(measured, instrument, medium).at(measured.wavelength_nm))
    return spectra.transmittance if measured.quantity == "T" else spectra.reflectance
