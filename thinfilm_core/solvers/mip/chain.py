"""The disjunctive core of all three models: a state passed through one linear map per layer.

Σ_o x[n,o] = 1,   x binary                    one option per layer
Σ_o v[n,o] = u[n-1]                           the state goes to the chosen option's copy
Σ_o M[o] v[n,o] = u[n]                        and is mapped by it
low[n-1] x[n,o] <= v[n,o] <= high[n-1] x[n,o]    the other copies are zero
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats, Ints
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.mip.boxes import Box
from thinfilm_core.solvers.mip.model import Model
from thinfilm_core.solvers.mip.transitions import Step, Transitions


class StepVariables(NamedTuple):
    """The positions of one layer's variables."""

    step: Step
    choice: Ints  # x [option]
    copies: Ints  # v [sample, option, entry]
    state: Ints  # u [sample, entry]


@dataclass(frozen=True)
class Chain:
    first: Ints  # the variables that are fixed to the first state
    links: list[StepVariables]
    layers: Transitions

    @property
    def last_box(self) -> Box:
        return self.links[-1].step.box

    @property
    def last_state(self) -> Ints:
        return self.links[-1].state

    @property
    def binaries(self) -> list[int]:
        return [int(x) for link in self.links for x in link.choice]

    @property
    def priorities(self) -> list[int]:
        """Along the chain, so that each choice fixes the state that the next one starts from."""
        return [len(self.links) - i for i, link in enumerate(self.links) for _ in link.choice]

    def design(self, binaries: list[float]) -> Candidate:
        chosen, first = dict(self.layers.fixed), 0
        for link in self.links:
            end = first + len(link.choice)
            chosen[link.step.layer] = link.step.options[int(np.argmax(binaries[first:end]))]
            first = end
        return Candidate(*zip(*(chosen[layer] for layer in sorted(chosen)), strict=True))

    def fill(self, design: Candidate, values: Floats) -> Floats:
        """Write a design's x, v and u into `values`; return its last state."""
        values[self.first] = state = self.layers.start
        for step, choice, copies, after in self.links:
            option = step.options.index(design.options[step.layer])
            values[choice[option]], values[copies[:, option]] = 1.0, state
            values[after] = state = np.einsum("jab,jb->ja", step.maps[:, option], state)
        return state


def add_chain(model: Model, layers: Transitions) -> Chain:
    start = layers.start
    box, links = Box(start, start), []
    first = before = model.add_variables("u0", start, start)
    for step in layers.steps:
        n, count = step.layer + 1, len(step.options)
        low, high = (np.repeat(bound[:, None, :], count, axis=1) for bound in box)
        choice = model.add_variables(f"x{n}", np.zeros(count), 1.0, binary=True)
        copies = model.add_variables(f"v{n}", np.minimum(low, 0), np.maximum(high, 0))
        box = step.box
        after = model.add_variables(f"u{n}", *box)

        samples, entries = start.shape
        by_entry = step.maps.transpose(0, 2, 1, 3).reshape(samples, entries, -1)
        all_copies, switch = copies.reshape(samples, 1, -1), choice[:, None, None]
        model.add_rows(f"choose{n}", [(1, choice)], "=", 1)
        model.add_rows(
            f"split{n}", [(1, copies.transpose(0, 2, 1)), (-1, before[..., None])], "=", 0
        )
        model.add_rows(f"propagate{n}", [(by_entry, all_copies), (-1, after[..., None])], "=", 0)
        model.add_rows(f"low{n}", [(1, copies[..., None]), (-low[..., None], switch)], ">", 0)
        model.add_rows(f"high{n}", [(1, copies[..., None]), (-high[..., None], switch)], "<", 0)
        links.append(StepVariables(step, choice, copies, after))
        before = after
    return Chain(first, links, layers)
