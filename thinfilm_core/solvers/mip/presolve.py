"""Shrinking a model before a solver sees it.

The paper tightens the boxes around the states. This goes further: the exact engine's bound removes
every layer option that no design good enough for the pool can use. The boxes then shrink to the
states of such designs, and layers with one option become constants.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Entry, Option
from thinfilm_core.solvers.exact.parts import ROUNDING, beyond
from thinfilm_core.solvers.exact.proof import shortlist
from thinfilm_core.solvers.exact.tables import fits_in_memory, options_per_layer
from thinfilm_core.solvers.lane_check import lane_fault
from thinfilm_core.solvers.mip.boxes import Box, box_around, next_box
from thinfilm_core.solvers.mip.model_size import finer_problem
from thinfilm_core.solvers.mip.transitions import Step, Transitions
from thinfilm_core.solvers.tracker import Tracker

_SHARE_OF_TIME = 0.6


class Presolved(NamedTuple):
    options_left: list[set[Option]]  # for each layer
    removed: int
    pool: list[Entry]  # the best designs on the model's samples
    complete: bool  # every design was covered, so these are the very best
    excluded_bound: float  # no design that the reduced model leaves out scores more

    @property
    def best(self) -> Entry:
        return self.pool[0]

    @property
    def sentence(self) -> str:
        total = self.removed + sum(map(len, self.options_left))
        lead = (
            "Presolve" if self.complete else "Presolve, which could not finish in the time allowed"
        )
        if not self.removed:
            return f"{lead}: our own bound removed none of the {total:,} layer options."
        falls_short = (
            "meets the requirements"
            if self.excluded_bound < -1e20
            else f"scores above {min(self.excluded_bound, 1):.4%}"
        )
        return (
            f"{lead}: our own bound removed {self.removed:,} of the {total:,} layer options, as no "
            f"design that uses one {falls_short}."
        )

    def reduce(self, whole: Transitions) -> Transitions:
        """The chain over the options that are left, with its boxes recomputed."""
        start, steps, fixed = whole.start, list[Step](), []
        box, states = Box(start, start), np.repeat(start[:, None], len(self.pool), axis=1)
        for step in whole.steps:
            kept = [
                i
                for i, option in enumerate(step.options)
                if option in self.options_left[step.layer]
            ]
            used = [step.options.index(entry.design.options[step.layer]) for entry in self.pool]
            maps, states = (
                step.maps[:, kept],
                np.einsum("jdab,jdb->jda", step.maps[:, used], states),
            )
            low, high = box_around(states) if self.complete else next_box(box, maps)
            box = Box(np.maximum(low, step.box.low), np.minimum(high, step.box.high))
            if len(kept) > 1:
                options, cut = [step.options[i] for i in kept], step.invariant
                steps.append(
                    Step(step.layer, options, maps, box, cut and (cut[0][:, kept], cut[1][:, kept]))
                )
                continue
            fixed.append((step.layer, step.options[kept[0]]))
            if steps:
                steps[-1] = steps[-1]._replace(maps=maps @ steps[-1].maps, box=box)
            else:
                start = states[:, 0]
        ends = states if self.complete else None
        return Transitions(whole.substrate, start, steps, tuple(fixed), ends)


def presolve_finely_enough(tracker: Tracker, model: Problem) -> tuple[Problem, Presolved | None]:
    """Presolve `model`, and on more samples while its best design is not the whole band's.

    A solver could otherwise finish and still prove nothing about the design that is shown. A number
    of samples that the user gave is kept.
    """
    problem, found = tracker.problem, presolve(tracker, model)
    while (
        found
        and found.complete
        and (found.best.design, found.best.losses.acceptable)
        != (tracker.pool[0].design, tracker.pool[0].losses.acceptable)
        and tracker.settings.samples is None
        and (
            finer := finer_problem(
                problem, model, found.best.design.stack(problem), sum(map(len, found.options_left))
            )
        )
        and (again := presolve(tracker, finer))
        and again.complete
    ):
        model, found = finer, again
    return model, found


def presolve(tracker: Tracker, problem: Problem) -> Presolved | None:
    """Bound the designs of the model's `problem`. None if the exact engine cannot be used."""
    if lane_fault() or not fits_in_memory(problem):
        return None
    tracker.phase = "Presolving"
    seconds = max(_SHARE_OF_TIME * tracker.seconds_left, 0.001)
    settings = replace(
        tracker.settings, time_limit_s=seconds, objective_stop=None, checkpoints=None
    )
    bounding = Tracker(problem, settings, cancel=SimpleNamespace(is_set=tracker.should_stop))
    for entry in tracker.pool:
        bounding.offer(entry.design, entry.found_by)
    left = shortlist(bounding)
    for entry in bounding.pool:
        tracker.offer(entry.design, "presolve")
    least = beyond(1 - bounding.entry_score, bounding.by_merit)
    return Presolved(
        left,
        removed=sum(options_per_layer(problem)) - sum(map(len, left)),
        pool=bounding.contenders,
        complete=bounding.bound is not None,
        excluded_bound=1 - least + ROUNDING * max(least, 1),
    )
