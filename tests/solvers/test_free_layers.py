"""What a free choice of layers rests on: preferences, removals, fresh starts, the fixed count."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.records import cissoid, rhomb
from tests.helpers import mirror, specified
from thinfilm_core import Layer, Settings, solve
from thinfilm_core.compiled import kernel
from thinfilm_core.solvers.candidates import Scorer
from thinfilm_core.solvers.search import fresh_starts
from thinfilm_core.solvers.search.choices import Layers
from thinfilm_core.solvers.search.preferences import preferences
from thinfilm_core.solvers.search.removal import remove_least_useful
from thinfilm_core.solvers.search.specification_loss import SpecificationLoss

SEARCH = Settings(method="search", time_limit_s=600)


def test_the_corners_of_the_permittivities_hull_are_preferred():
    problem = cissoid()
    pairs = zip(problem.coatings, preferences(problem), strict=True)
    preferred = [complex(own.material.index(550.0)) for own, weight in pairs if weight == 1]
    assert preferred == [1.38, 2.45, 0.12 + 3.45j, 1.8 + 3.33j]


@pytest.mark.parametrize(("angle", "is_even"), [(0, False), (45, True)])
def test_a_middle_index_counts_as_much_in_oblique_light(angle, is_even):
    films = ("1.4@10:200", "1.7@10:200", "2.2@10:200")
    low, middle, high = preferences(specified(1.52, "R 500:600 aim 50%", 9, *films, angle=angle))
    assert (low, high, middle == 1, middle > 0) == (1, 1, is_even, True)


@kernel
def _remove_one(arrays, choices, work, random, design):
    return remove_least_useful(arrays, choices, work, random, design, 3, 2.0, 0.0)


def test_a_thin_metal_that_matters_stays_and_a_thick_layer_that_does_not_goes():
    films = ("1.38@1:200", "3+3j@1:200", "1.52@1:200")
    problem = specified(1.52, "A 500:600 aim 40%", 3, *films, merit="rms", up_to=True)
    objective = SpecificationLoss(Scorer(problem))
    objective.make_room(objective.judging)
    design = Layers(np.arange(3), np.array([100.0, 4.0, 80.0]))  # the last is like the substrate
    count = _remove_one(
        objective.judging, objective.choices, objective.workspace(0), np.array([0]), design
    )
    assert design.coatings[:count].tolist() == [0, 1]


def test_metals_and_dielectrics_together_follow_a_curve_with_corners():
    result = solve(cissoid(), replace(SEARCH, iterations=40, objective_stop=1 - 0.1))
    assert result.assessment.merit < 0.1  # the contest's own example has 0.9
    assert any(layer.material.index(550.0).imag for layer in result.stack.layers)


def test_the_published_rhomb_has_its_merit_and_is_beaten():
    problem = rhomb()
    layers = [Layer(own.material, nm) for own, nm in zip(problem.coatings, (12, 34), strict=True)]
    assert problem.assess(problem.stack(layers)).merit == pytest.approx(1.9078, abs=1e-4)
    assert solve(problem, replace(SEARCH, iterations=3)).assessment.merit < 1.01


def test_fresh_starts_go_on_only_while_promising_and_keep_the_search_repeatable(monkeypatch):
    monkeypatch.setattr(fresh_starts, "_FIRST_ROUND", 0)
    verdicts, judge = [], fresh_starts.FreshStarts._is_promising

    def recorded(self, stage, loss):
        verdicts.append(judge(self, stage, loss))
        return verdicts[-1]

    monkeypatch.setattr(fresh_starts.FreshStarts, "_is_promising", recorded)
    films = ("1.4@5:600", "2.3@5:600", "0.1+3.5j@3:60")
    problem = specified(1.52, "R 450:550 aim 20%; R 560:650 aim 70%", 9, *films, up_to=True)
    one, two = (solve(problem, replace(SEARCH, threads=n, iterations=12)) for n in (1, 3))
    assert one.stack == two.stack
    assert True in verdicts and False in verdicts


@pytest.mark.parametrize("most", [20, 21])
def test_a_free_choice_does_as_well_as_a_fixed_count_within_it(most):
    problem, settings = mirror("Mo", "broad", 20), replace(SEARCH, iterations=5)
    free = solve(replace(problem, layers=most, up_to=True), settings)
    assert free.objective >= solve(problem, settings).objective
