"""The bound on one box: it holds for every design in it, at every level, and it is tight."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import specified
from tests.solvers.boxes.drawing import draw_design, draw_problem
from thinfilm_core.solvers.exact.boxes import corners, margins
from thinfilm_core.solvers.exact.boxes.branching import HALVINGS, OPEN_BOXES, PAUSED, explore
from thinfilm_core.solvers.exact.boxes.cuts import Limits
from thinfilm_core.solvers.exact.boxes.levels import levels_of
from thinfilm_core.solvers.exact.boxes.prover import BoxProver
from thinfilm_core.solvers.exact.parts import Part
from thinfilm_core.solvers.exact.verifying import MEAN, RMS
from thinfilm_core.specification.goals import AIMS

BOXES, DESIGNS = 6, 30


class Examined:
    """A random box of a random problem, with a random order of its coatings."""

    def __init__(self, seed, problem=None):
        self.random = np.random.default_rng([seed, 5])
        problem = replace(problem or draw_problem(seed, most_layers=5), max_thickness_nm=None)
        films = [problem.palette[c] for c in draw_design(self.random, problem).coatings]
        ranges = [replace(c, thicknesses_nm=(0, 400), continuous=True) for c in films]
        self.problem = replace(
            problem, layers=len(films), up_to=False, fewest=False, outer=ranges, inner=()
        )
        self.thickest_nm = np.array([c.thicknesses_nm[-1] for c in films])
        self.films = len(problem.coatings) + np.arange(len(films))
        self.by_merit = problem.wanted.has_aims
        self.prover = BoxProver(self.problem, self.by_merit)
        self.tables, self.work = self.prover._tables_and_workspace(())
        self.levels = [*levels_of(self.problem.goals, self.by_merit)]

    def draw_box(self, phase):
        """Its widest layer has this half width in phase. Some layers do not vary."""
        fastest = self.tables.optics.films.fastest[self.films]
        shares = self.random.choice([0, 0.3, 1, 1], len(self.films))
        shares[self.random.integers(len(shares))] = 1
        low = self.random.uniform(0, self.thickest_nm)
        self.ends = np.column_stack([low, np.minimum(low + 2 * phase * shares / fastest, 400)])

    def draw_inside(self):
        """[layer], from -1 to 1. Middles and ends are where the margins are most used."""
        special = self.random.choice([-1, 0, 1, -0.58, 0.58], len(self.films))
        return special if self.random.random() < 0.6 else self.random.uniform(-1, 1, len(special))

    def thickness_nm(self, x):
        return self.ends.mean(axis=1) + x * np.diff(self.ends)[:, 0] / 2

    def mix(self, x):
        """[corner]: the design's weights."""
        phi = self.tables.optics.films.reference[self.films] * np.diff(self.ends)[:, 0] / 2
        bits = self.work.states.bit
        weights = np.ones(bits.sum() + 1)
        for j in np.flatnonzero(bits):
            tau = np.tan(phi[j] * x[j]) / np.tan(phi[j])
            weights *= np.where(np.arange(len(weights)) & bits[j], 1 + tau, 1 - tau) / 2
        return weights

    def amplitudes(self, x):
        """a and b [goals' sample], by the textbook's matrices."""
        eta, turns = self.prover.scorer.judge.evaluator.waves
        field_b, field_c = 1 / np.sqrt(eta[-1]), np.sqrt(eta[-1])
        for film, nm in zip(self.films[::-1], self.thickness_nm(x)[::-1], strict=True):
            cos, sin = np.cos(2 * np.pi * turns[film] * nm), np.sin(2 * np.pi * turns[film] * nm)
            field_b, field_c = (
                cos * field_b - 1j * sin / eta[film] * field_c,
                cos * field_c - 1j * sin * eta[film] * field_b,
            )
        return (field_b + field_c) / 2, (field_b - field_c) / 2

    def scale(self, x, blocks):
        """[block, lane]"""
        kappa = self.tables.optics.films.kappa[self.films, blocks]
        phi = (kappa[:, :, 0] + 1j * kappa[:, :, 1]) * np.diff(self.ends)[:, :, None] / 2
        return (np.cos(phi * x[:, None, None]) / np.cos(phi)).prod(axis=0)

    def group_errors(self, x):
        """[group], by the evaluator on the fixed samples."""
        goals, evaluator = self.problem.goals, self.prover.scorer.judge.evaluator
        errors = goals.errors(goals.values_on_rays(evaluator, self.films, self.thickness_nm(x)))
        combined = []
        for group, combine in enumerate(self.prover._combine):
            own, weight = errors[goals.group == group], goals.weight[goals.group == group]
            by_kind = {MEAN: weight @ own, RMS: np.sqrt(weight @ own**2)}
            combined.append(by_kind.get(combine, own.max(initial=0)))
        return np.array(combined)

    def is_ruled_out(self, level, most, most_nm=np.inf):
        part = Part(0, 0, 1, True, path=tuple(self.films), boxes=(self.ends.ravel(),))
        frontier = self.prover._frontier(part)
        frontier.level[0], frontier.counts[HALVINGS] = level, 1  # no trial, which would overwrite
        self.work.game.cuts[:] = 0
        limits = Limits(self.prover._combine, most, most_nm)
        state = explore(self.tables, self.prover._cells, limits, frontier, 1, self.work)
        return state == PAUSED and not frontier.counts[OPEN_BOXES]


def draw_phase(random):
    return random.choice([0.99, 0.5, 0.2, 0.05, 1e-3])


@pytest.mark.parametrize("seed", range(60))
def test_no_design_in_a_box_beats_its_bound_or_any_cut(seed):
    check_cuts(Examined(seed))


@pytest.mark.parametrize("seed", range(8))
def test_nor_does_one_beat_a_cut_for_too_low_a_density(seed):
    films = "3@20:140", "1.38@50:280"
    check_cuts(Examined(seed, specified(1.5, "OD 500,600 aim 5", 5, *films)), boxes=30)


def check_cuts(own, boxes=BOXES):
    for _ in range(boxes):
        own.draw_box(draw_phase(own.random))
        places = [own.draw_inside() for _ in range(DESIGNS)]
        errors = np.array([*map(own.group_errors, places)])  # [design, group]
        # The best design of each group, and one more. Each must get through limits set at itself.
        for design in {*errors.argmin(axis=0), 0}:
            x, most = places[design], errors[design] + 1e-9 * np.maximum(errors[design], 1)
            most_nm = own.random.choice([np.inf, own.thickness_nm(x).sum()])
            for level in range(len(own.levels)):
                assert not own.is_ruled_out(level, most, most_nm)
                mix = own.mix(x)
                assert not (own.work.game.cuts[:, : len(mix)] @ mix > 1e-12).any()


@pytest.mark.parametrize("seed", range(60))
def test_every_design_is_within_the_margins_of_its_mix(seed):
    """As the docstring of `Corners` states them, for each sample or bin."""
    own = Examined(seed)
    found, substrate = own.work.corners, own.prover.scorer.judge.evaluator.waves.admittance[-1]
    for _ in range(BOXES):
        own.draw_box(draw_phase(own.random))
        for number, level in enumerate(own.levels):
            own.is_ruled_out(number, np.full(len(own.prover._combine), 1e30))
            at = slice(*own.tables.first_block[number : number + 2])
            for x in (own.draw_inside() for _ in range(DESIGNS // 3)):
                (a, b), scale, mix = own.amplitudes(x), own.scale(x, at), own.mix(x)
                passed = substrate.real / abs(substrate)
                powers = abs(a) ** 2, abs(a) ** 2 - abs(b) ** 2 - passed, passed / abs(a) ** 2
                b, incoming, absorbed, t = (bin_means(level, each) for each in (b, *powers))
                mixed = np.einsum("bfcl,c->fbl", found.features[at, :, : len(mix)], mix)
                mixed_b = mixed[corners.B_REAL] + 1j * mixed[corners.B_IMAG]
                if own.tables.has_feature[number, corners.B_REAL]:
                    assert (abs(b / scale - mixed_b) <= found.b_margin[at]).all()
                with_spare = mixed[corners.INCOMING] + found.spare[at]
                assert (incoming / abs(scale) ** 2 <= found.stretch[at] * with_spare).all()
                assert (incoming <= found.swell[at] * with_spare).all()
                root = mixed[corners.ROOT_ABSORBED] * found.absorbs[at]
                assert (root**2 <= absorbed)[root > 0].all()
                assert (found.least_t[at] * mixed[corners.INVERSE_INCOMING] <= t).all()
                most_t = found.most_t[at] * mixed[corners.INVERSE_ALONG]
                assert (t <= most_t)[found.most_t[at] > 0].all()


def bin_means(level, values):
    """From [goals' sample] to [block, lane]."""
    bins = level.bins
    weighted = values[bins.member] * bins.member_share
    return np.add.reduceat(weighted, bins.first_member[:-1])[level.samples]


@pytest.mark.parametrize("seed", range(60))
def test_a_tiny_box_is_ruled_out_just_below_its_designs(seed):
    own = Examined(seed)
    own.draw_box(1e-10)
    errors = own.group_errors(own.draw_inside())
    for group in range(AIMS if own.by_merit else AIMS + 1, len(errors)):
        most = np.full(len(errors), 1e30)
        most[group] = errors[group] - 1e-7 * max(errors[group], 1)
        assert own.is_ruled_out(len(own.levels) - 1, most)


def test_the_warp_bounds_how_tau_changes_with_the_phase():
    size = np.linspace(0.01, margins.WIDEST_PHASE, 100)[:, None, None]
    square = size**2 * np.exp(1j * np.linspace(0, np.pi, 91))[:, None]  # of φ, all round
    x = np.linspace(0, 1, 201)

    def tau(square):
        return np.tan(np.sqrt(square) * x) / np.tan(np.sqrt(square))

    slope = np.abs(tau(square + 1e-7) - tau(square - 1e-7)) / 2e-7
    used = slope / (margins._WARP_AT_ZERO / (1 - margins._WARP_GROWTH * size**2) ** 2)
    assert 0.98 < used.max() < 1
    assert np.sinh(margins.WIDEST_PHASE) ** 2 < margins._SINH_SQUARED * margins.WIDEST_PHASE**2
