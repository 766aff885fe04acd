"""What all three models share: a state that passes through one chosen linear map per layer."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.mip.boxes import Box
from thinfilm_core.solvers.mip.model import Model
from thinfilm_core.solvers.mip.transitions import Step, Transitions


class StepVariables(NamedTuple):
    """The positions in the model of one step's variables."""

    step: Step
    x: Ints  # [option]: whether it is chosen
    v: Ints  # [sample, option, entry]: its copy of the state before the step
    u: Ints  # [sample, entry]: the state after the step


class Chain(NamedTuple):
    """The variables of all steps, and the translation between those and a design."""

    transitions: Transitions
    first_state: Ints  # [sample, entry]: variables that are fixed to `transitions.start`
    steps: list[StepVariables]

    @property
    def last_state(self) -> Ints:
        return self.steps[-1].u

    @property
    def last_box(self) -> Box:
        return self.steps[-1].step.box

    @property
    def priorities(self) -> dict[int, int]:
        """The branching priority of each x. A step goes before the next, whose state it fixes."""
        return {int(x): len(self.steps) - i for i, own in enumerate(self.steps) for x in own.x}

    def design(self, binaries: list[float]) -> Candidate:
        """The design that a solver means by these values of all x, step after step."""
        chosen = dict(self.transitions.fixed)
        for step, x, _, _ in self.steps:
            own, binaries = binaries[: len(x)], binaries[len(x) :]
            chosen[step.layer] = step.options[int(np.argmax(own))]
        return Candidate(*zip(*(chosen[layer] for layer in sorted(chosen)), strict=True))

    def fill(self, design: Candidate, values: Floats) -> Floats:
        """Write a design's x, v and u into `values` [variable]; return its last state."""
        values[self.first_state] = state = self.transitions.start
        for step, x, v, u in self.steps:
            option = step.options.index(design.options[step.layer])
            values[x[option]], values[v[:, option]] = 1.0, state
            values[u] = state = np.einsum("jab,jb->ja", step.maps[:, option], state)
        return state


def add_chain(model: Model, transitions: Transitions) -> Chain:
    box, steps = Box(transitions.start, transitions.start), []
    first_state = state = model.add_variables("u0", *box)
    for step in transitions.steps:
        steps.append(_add_step(model, step, state, box))
        state, box = steps[-1].u, step.box
    return Chain(transitions, first_state, steps)


def _add_step(model: Model, step: Step, before: Ints, box: Box) -> StepVariables:
    """The disjunction over a layer's options o, given the state `before` it and that state's box.

    choose     Σ x[o] = 1,  x binary              one option is chosen,
    split      Σ v[o] = before                    its copy takes the state,
    propagate  Σ M[o] v[o] = u                    and its matrix maps that.
    low, high  low · x[o] <= v[o] <= high · x[o]  The other copies are zero.

    All but the first hold for each sample and entry. See docs/methods.md, "The MIP models".
    """
    n, options, (samples, entries) = step.layer + 1, len(step.options), before.shape
    low, high = (np.repeat(corner[:, None, :], options, axis=1) for corner in box)  # shaped like v
    x = model.add_variables(f"x{n}", np.zeros(options), 1.0, binary=True)
    v = model.add_variables(f"v{n}", np.minimum(low, 0), np.maximum(high, 0))
    u = model.add_variables(f"u{n}", *step.box)

    # A term sums over its last axis, so [..., None] marks one that has a single variable.
    maps = step.maps.transpose(0, 2, 1, 3).reshape(samples, entries, -1)  # last: (option, in)
    model.add_rows(f"choose{n}", [(1, x)], "=", 1)
    model.add_rows(f"split{n}", [(1, v.transpose(0, 2, 1)), (-1, before[..., None])], "=", 0)
    model.add_rows(f"propagate{n}", [(maps, v.reshape(samples, 1, -1)), (-1, u[..., None])], "=", 0)
    model.add_rows(f"low{n}", [(1, v[..., None]), (-low[..., None], x[:, None, None])], ">", 0)
    model.add_rows(f"high{n}", [(1, v[..., None]), (-high[..., None], x[:, None, None])], "<", 0)
    return StepVariables(step, x, v, u)
