"""The first stage of a descent if layers may come and go: settling which ones a design has.

In each *pass* the design descends, with layers free to shrink to nothing. Then, if it is over its
budget, it loses its least useful layer; and if it is under, it gets needles.
"""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Ints
from thinfilm_core.compiled import part
from thinfilm_core.solvers.search.choices import Choices, Layers
from thinfilm_core.solvers.search.merit.evaluation import LEAST_LOSS
from thinfilm_core.solvers.search.merit.loss_arrays import LossArrays, has_runs
from thinfilm_core.solvers.search.needles import add_needle
from thinfilm_core.solvers.search.newton import Stop, minimise, prepare
from thinfilm_core.solvers.search.removal import remove_least_useful
from thinfilm_core.solvers.search.structure import MOST_OVERFILL, grow, tidy
from thinfilm_core.solvers.search.workspace import Workspace

_PASS_STOP, _PASS_STOP_OVER_RUNS = Stop(20, 4e-3), Stop(12, 4e-3)
_VANISHED = 0.1  # of its least thickness: a layer that has shrunk under this is removed
_FREE_PLACES_PER_NEEDLE = 8  # in a pass; so a deep stack fills in a few
# A design is given up if its loss exceeds limit · _HOPELESS · _GAIN_PER_LAYER ^ missing layers.
_HOPELESS, _GAIN_PER_LAYER = 2.5, 1.2
# See `remove_least_useful`. On a detour, the same layers must not come out every time.
_REMOVAL_NOISE, _NOISE_ON_A_DETOUR = 0.3, 1.0


class Room(NamedTuple):
    budget: int  # the most layers that the design may end with
    swing: int  # layers that it first gains, or loses if negative, on a *detour*; 0 over runs


@part
def _add_needles(
    arrays: LossArrays,
    choices: Choices,
    work: Workspace,
    random: Ints,
    design: Layers,
    count: int,
    budget: int,
) -> int:
    """Those of one pass. Only the first comes after a descent, which a rating by gain needs."""
    for needle in range(1 + (budget - count) // _FREE_PLACES_PER_NEEDLE):
        by_gain = needle == 0 and not has_runs(arrays)
        count = add_needle(arrays, choices, work, random, design, count, budget, by_gain)
    return count


@part
def choose_layers(
    arrays: LossArrays,
    choices: Choices,
    work: Workspace,
    random: Ints,
    design: Layers,
    count: int,
    room: Room,
    power: float,
    limit: float,
) -> tuple[int, bool]:
    """The new count, and whether the loss may yet come under `limit`.

    The design goes to the detour's count, if it has a swing, and then to its budget. Each of those
    *legs* ends when it is there, when two passes have not raised its count, or when no needle helps
    and there is no room to grow. Layers may be left too thin, or too many after a halt, so the
    caller must `tidy`. `power` is the norms' p.
    """
    over_runs = has_runs(arrays)
    most_layers = room.budget + (0 if over_runs else MOST_OVERFILL)
    detour_count = max(min(count, room.budget) + room.swing, choices.outer + choices.inner + 1)
    stop = _PASS_STOP_OVER_RUNS if over_runs else _PASS_STOP
    for leg in range(0 if room.swing else 1, 2):
        is_detour = leg == 0
        wanted = detour_count if is_detour else room.budget
        # The limit is no guide to a design with layers taken out, or to a loss on a few runs.
        may_give_up = not (over_runs or (is_detour and room.swing < 0))
        most_so_far, idle_passes, is_first_pass = 0, 0, True
        while not work.halt[0]:
            count = tidy(choices, design, count, most_layers, 0.0)
            prepare(choices, work, design.coatings[:count])
            for i in range(choices.outer, count - choices.inner):
                work.plan.low[i] = 0.0
            minimise(arrays, work, design.thickness[:count], choices.most_nm, power, stop, np.inf)
            count = tidy(choices, design, count, most_layers, _VANISHED)

            give_up_above = limit * _HOPELESS * _GAIN_PER_LAYER ** max(wanted - count, 0)
            is_hopeless = work.evaluation.scalars[LEAST_LOSS] > give_up_above
            if may_give_up and is_hopeless and not is_first_pass:
                return count, False
            is_first_pass = False
            if count > wanted:
                noise = _NOISE_ON_A_DETOUR if is_detour else _REMOVAL_NOISE
                count = remove_least_useful(
                    arrays, choices, work, random, design, count, power, noise
                )
                most_so_far = wanted
                continue

            idle_passes = 0 if count > most_so_far else idle_passes + 1
            most_so_far = max(most_so_far, count)
            if count == wanted or idle_passes > 1:
                break
            before, count = (
                count,
                _add_needles(arrays, choices, work, random, design, count, wanted),
            )
            has_room = count + 2 <= wanted  # for a needle, and the layer that it splits
            if count == before and not has_room:
                break
            if has_room and (count == before or idle_passes):  # needles do not help, or do not stay
                count = grow(choices, random, design, count)
    return count, True
