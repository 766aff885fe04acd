"""A plate's R and T, from R₁ and T₁ of the coated face. See docs/methods.md ("The whole part").

Of the light inside the plate, its back *returns* one share and *passes* another. With the *gain* of
all round trips, 1 / (1 - R₁ · returned):

    from either side   T = T₁ · passed · gain
    from the front     R = R₁ + T₁² · returned · gain
    from the back      R = the back's own + R₁ · passed² · gain

For light from the front, the coating is taken to reflect alike from both sides, which is exact
unless its films absorb. For light from the back, R₁ is that from inside.
"""

from thinfilm_core.arrays import Singles
from thinfilm_core.compiled import inline
from thinfilm_core.solvers.lanes import Lanes, imag, load, maximum, real

# `back` [sample, 3] is complex. OWN is returned + i · passed, for a back that is bare or has its
# own coating. ALIKE has the factors on R₁ and T₁ instead, for one that is coated like the front.
# OUTSIDE is the back's own R, from behind.
OWN, ALIKE, OUTSIDE = range(3)
_LEAST_ESCAPE = 1e-6  # of the light that is trapped between a plate's faces


@inline
def _round_trips(back: Singles, sample: int, r1: Lanes, t1: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    own, alike = load(back, (sample, OWN)), load(back, (sample, ALIKE))
    returned, passed = real(own) + real(alike) * r1, imag(own) + imag(alike) * t1
    return returned, passed, 1.0 / maximum(1.0 - r1 * returned, _LEAST_ESCAPE)


@inline
def plate_powers(
    back: Singles, sample: int, from_back: bool, r1: Lanes, t1: Lanes
) -> tuple[Lanes, Lanes]:
    returned, passed, gain = _round_trips(back, sample, r1, t1)
    if from_back:
        return real(load(back, (sample, OUTSIDE))) + r1 * passed * passed * gain, t1 * passed * gain
    return r1 + t1 * t1 * returned * gain, t1 * passed * gain


@inline
def through_plate(
    back: Singles, sample: int, from_back: bool, r1: Lanes, t1: Lanes, by_r: Lanes, by_t: Lanes
) -> tuple[Lanes, Lanes]:
    """Derivatives by the whole part's R and T, as derivatives by R₁ and T₁."""
    returned, passed, gain = _round_trips(back, sample, r1, t1)
    alike = load(back, (sample, ALIKE))
    returned_by_r1, passed_by_t1 = real(alike), imag(alike)
    gain_by_r1 = gain * gain * (returned + returned_by_r1 * r1)
    t_by_r1, t_by_t1 = t1 * passed * gain_by_r1, (passed + passed_by_t1 * t1) * gain
    if from_back:  # never with both faces alike: such a part is lit from the front instead
        r_by_r1, r_by_t1 = passed * passed * (gain + r1 * gain_by_r1), real(0.0)
    else:
        r_by_r1 = 1.0 + t1 * t1 * (returned_by_r1 * gain + returned * gain_by_r1)
        r_by_t1 = 2.0 * t1 * returned * gain
    return by_r * r_by_r1 + by_t * t_by_r1, by_r * r_by_t1 + by_t * t_by_t1
