"""Whatever a proof over ranges claims is true of every design that other means can find."""

from dataclasses import replace

import numpy as np
import pytest

from tests.solvers.boxes.drawing import draw_design, draw_problem
from tests.solvers.test_claims import COLD, Judged, after, check_with_smaller
from thinfilm_core import Settings, solve
from thinfilm_core.solvers.exact import checkpoint

RANDOM_DESIGNS, SEARCHES = 30, 2


def rivals(problem, seed):
    """Random designs; and the search's, which descends from hundreds of starts in each round."""
    random = np.random.default_rng([seed, 6])
    designs = filter(None, (draw_design(random, problem) for _ in range(RANDOM_DESIGNS)))
    stacks = [design.stack(problem) for design in designs]
    for number in range(SEARCHES):
        settings = Settings(method="search", iterations=3, seed=number, threads=1, time_limit_s=600)
        result = solve(problem, settings)
        stacks += [result.stack, *result.runners_up, *result.smaller]
    return stacks


def judged(problem, stacks):
    assessments = {stack: problem.assess(stack) for stack in stacks}
    return {
        stack: Judged(len(stack.layers), own.meets_spec is not False, own.score)
        for stack, own in assessments.items()
    }


@pytest.mark.parametrize("seed", range(40))
def test_no_search_beats_a_finished_stopped_or_resumed_proof(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_WORTH_KEEPING_S", 0)
    problem, random = draw_problem(seed), np.random.default_rng([seed, 7])
    truth = judged(problem, rivals(problem, seed))
    for stop in (after(random.integers(1, 12)), after(random.integers(1, 6)), None):
        result = solve(problem, replace(COLD, checkpoints=tmp_path), cancel=stop)
        check_with_smaller(result, truth | judged(problem, [result.stack, *result.smaller]))
    assert result.status == "optimal" or problem.light.cone_deg  # whose proof may be withheld
