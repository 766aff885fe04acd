"""A loss that is linear in R, with its gradient. Here each coating of the palette is a film."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints, Singles
from thinfilm_core.compiled import step
from thinfilm_core.solvers.lanes import conjugate, imag, load, norm, real, store, total
from thinfilm_core.solvers.search.reflection import Samples, reflect


class MeanLoss(NamedTuple):
    """The loss, 1 - score, is the sum over the samples of base + slope · R."""

    samples: Samples
    base: Singles  # [block]
    slope: Singles  # [block]


class Amplitudes(NamedTuple):
    """Complex working memory: `rho` and `trip` as `reflect` leaves them, and the chain rule's."""

    rho: Singles
    trip: Singles
    adjoint: Singles  # [block]


@step
def loss_of(mean: MeanLoss, amplitudes: Amplitudes, coatings: Ints, thickness: Floats) -> float:
    samples, air = mean.samples, len(mean.samples.lossy)
    reflect(samples, coatings, thickness, amplitudes.rho, amplitudes.trip)
    loss = real(0.0)
    for block in range(len(mean.base)):
        f, rho = load(samples.fresnel, (air, coatings[0], block)), load(amplitudes.rho, (0, block))
        reflectance = norm(f + rho) / norm(1.0 + f * rho)
        loss = loss + (load(mean.base, (block,)) + load(mean.slope, (block,)) * reflectance)
    return float(total(loss))


@step
def gradient_of(mean: MeanLoss, amplitudes: Amplitudes, coatings: Ints, out: Floats) -> None:
    """After `loss_of`: its derivative per nm to `out` [layer], by the chain rule from the air in.

    The loss changes by 2 Re(adjoint · dρ), for the ρ just outside the layer in hand.
    """
    samples, (rho, trip, adjoint) = mean.samples, amplitudes
    above, blocks = len(samples.lossy), len(mean.base)
    for block in range(blocks):
        f, inner = load(samples.fresnel, (above, coatings[0], block)), load(rho, (0, block))
        r = (f + inner) / (1.0 + f * inner)
        store(adjoint, (block,), conjugate(r) * load(mean.slope, (block,)))
    for i in range(len(coatings)):
        here, change = coatings[i], real(0.0)
        for block in range(blocks):
            f, inner = load(samples.fresnel, (above, here, block)), load(rho, (i, block))
            denominator = 1.0 + f * inner
            inside = load(adjoint, (block,)) * ((1.0 - f * f) / (denominator * denominator))
            change = change + imag(inside * (inner * load(samples.turns, (here, block))))
            store(adjoint, (block,), inside * load(trip, (i, block)))
        out[i] = -4 * np.pi * total(change)
        above = here
