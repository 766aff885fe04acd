"""Shrinking a model before a solver sees it: docs/methods.md, "Presolve".

The exact method's bound removes every layer option that no design good enough for the pool can use.
The boxes then shrink to the states of such designs, and layers with one option become constants.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.candidates import Entry, Option
from thinfilm_core.solvers.exact.options import fits_in_memory, options_per_layer
from thinfilm_core.solvers.exact.proof import shortlist
from thinfilm_core.solvers.exact.thresholds import ROUNDING, threshold_for
from thinfilm_core.solvers.lane_check import lane_fault
from thinfilm_core.solvers.mip.boxes import Box, box_around, next_box
from thinfilm_core.solvers.mip.model_size import finer_problem
from thinfilm_core.solvers.mip.transitions import Step, Transitions
from thinfilm_core.solvers.tracker import Tracker

_SHARE_OF_TIME = 0.6  # the larger share, since the presolve does most of the proof
_SHORTEST_S = 0.001  # the least time limit that `Settings` takes
_BELOW_ANY_SCORE = -1e20  # with room left in the pool, the excluded bound is about -1e30


class Presolved(NamedTuple):
    options_left: list[set[Option]]  # for each layer
    removed: int  # options, over all layers
    pool: list[Entry]  # the best designs on the model's samples
    complete: bool  # every design was covered, so these are the very best
    excluded_bound: float  # no design that the reduced model leaves out scores more

    @property
    def best(self) -> Entry:
        return self.pool[0]

    @property
    def note(self) -> str:
        total = self.removed + sum(map(len, self.options_left))
        unfinished = "" if self.complete else ", which could not finish in the time allowed"
        lead = f"Presolve{unfinished}: our own bound removed"
        if not self.removed:
            return f"{lead} none of the {total:,} layer options."
        lead += f" {self.removed:,} of the {total:,} layer options, as no design that uses one"
        if self.excluded_bound < _BELOW_ANY_SCORE:
            return f"{lead} meets the requirements."
        return f"{lead} scores above {min(self.excluded_bound, 1):.4%}."

    def reduce(self, whole: Transitions) -> Transitions:
        """The transitions over the options that are left, with tighter boxes."""
        start, steps, fixed = whole.start, list[Step](), []
        box, states = Box(start, start), np.repeat(start[:, None], len(self.pool), axis=1)
        for whole_step in whole.steps:
            step = whole_step.restricted_to(self.options_left[whole_step.layer])
            states = self._pool_states_after(whole_step, states)
            needed = box_around(states) if self.complete else next_box(box, step.maps)
            box = needed.intersection(step.box)
            if len(step.options) > 1:
                steps.append(step._replace(box=box))
                continue
            # A layer with one option is multiplied into the step before it, or into the start.
            fixed.append((step.layer, step.options[0]))
            if steps:
                steps[-1] = steps[-1]._replace(maps=step.maps @ steps[-1].maps, box=box)
            else:
                start = states[:, 0]
        last_states = states if self.complete else None
        return Transitions(whole.substrate, start, steps, tuple(fixed), last_states)

    def _pool_states_after(self, step: Step, states: Floats) -> Floats:
        """The pool's states [sample, design, entry], each mapped by its own design's option."""
        used = [step.options.index(entry.design.options[step.layer]) for entry in self.pool]
        return np.asarray(np.einsum("jdab,jdb->jda", step.maps[:, used], states))


def presolve_finely_enough(tracker: Tracker, sampled: Problem) -> tuple[Problem, Presolved | None]:
    """Presolve `sampled`, and again on more samples while its best design is not the whole band's.

    A solver could otherwise finish and still prove nothing about the design that is shown. A number
    of samples that the user gave is kept.
    """
    problem, found = tracker.problem, presolve(tracker, sampled)
    while found and found.complete and tracker.settings.samples is None:
        own, shown = found.best, tracker.pool[0]
        if own.design == shown.design and own.losses.acceptable == shown.losses.acceptable:
            break
        options = sum(map(len, found.options_left))
        finer = finer_problem(problem, sampled, own.design.stack(problem), options)
        if finer is None or (again := presolve(tracker, finer)) is None or not again.complete:
            break
        sampled, found = finer, again
    return sampled, found


def presolve(tracker: Tracker, sampled: Problem) -> Presolved | None:
    """Run the exact method on `sampled`, with a tracker of its own. None if it cannot be used."""
    if lane_fault() or not fits_in_memory(sampled):
        return None
    tracker.phase = "Presolving"
    limit = max(_SHARE_OF_TIME * tracker.seconds_left, _SHORTEST_S)
    settings = replace(tracker.settings, time_limit_s=limit, objective_stop=None, checkpoints=None)
    own = Tracker(sampled, settings, cancel=SimpleNamespace(is_set=tracker.should_stop))
    for entry in tracker.pool:
        own.offer(entry.design, entry.found_by)
    options_left = shortlist(own)
    for entry in own.pool:
        tracker.offer(entry.design, "presolve")
    least_excluded_loss = threshold_for(1 - own.entry_score, own.by_merit)
    return Presolved(
        options_left,
        removed=sum(options_per_layer(sampled)) - sum(map(len, options_left)),
        pool=own.contenders,
        complete=own.bound is not None,
        excluded_bound=1 - least_excluded_loss + ROUNDING * max(least_excluded_loss, 1),
    )
