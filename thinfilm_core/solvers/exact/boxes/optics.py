"""The films and interfaces at every level's samples, as tables for the kernels.

A bin's term is one made-up sample, with the mean κ and the mean γ of its members. Its *spread* is
their rms distance from that mean. For a lone member all spreads are zero, and each "most" is exact.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Complexes, Floats, Ints
from thinfilm_core.optics.waves import Waves
from thinfilm_core.problem import Problem
from thinfilm_core.solvers.exact.boxes.levels import Level
from thinfilm_core.solvers.lanes import in_blocks


class Films(NamedTuple):
    """Each is [film, block], unless stated."""

    kappa: Floats  # complex, in radians per nm
    spread: Floats  # of κ
    most_decay: Floats  # the greatest Im κ
    mismatch: Floats  # |κ² - reference²|
    loss_rate: Floats  # a nanometre absorbs at most this times the waves' |forward|² + |backward|²
    reference: Floats  # [film]: one real κ, near those of all its samples
    fastest: Floats  # [film]: the greatest |κ|
    decays: Ints  # [film]: 1 if any κ is complex


class Interfaces(NamedTuple):
    """Each is [interface, block], unless stated. An interface has γ = ½ ln(η above / η below)."""

    half_ratio: Floats  # complex: exp(γ) / 2
    half_inverse: Floats  # complex: exp(-γ) / 2
    spread: Floats  # of γ
    most_gain: Floats  # the greatest exp|γ|
    number: Ints  # [above, below]; the last row is the air, and the last column the substrate


class Optics(NamedTuple):
    """The blocks are those of all levels, end to end."""

    films: Films
    interfaces: Interfaces
    passed: Floats  # [block]: the least power that enters the substrate, T |a|²


class _Members:
    """Takes values [..., goals' sample] to [..., sample of each level in turn]."""

    def __init__(self, levels: Sequence[Level]) -> None:
        self._levels = levels

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self._joined([_means(own, values) for own in self._levels])

    def most(self, values: Floats) -> Floats:
        return self._joined(
            [
                np.maximum.reduceat(values[..., bins.member], bins.first_member[:-1], axis=-1)
                for bins, *_ in self._levels
            ]
        )

    def spread(self, values: Complexes) -> Floats:
        return self._joined([_spreads(own, values) for own in self._levels])

    def _joined(self, by_term: list[np.ndarray]) -> np.ndarray:
        pairs = zip(by_term, self._levels, strict=True)
        return np.concatenate([own[..., level.samples.ravel()] for own, level in pairs], axis=-1)


def _means(level: Level, values: np.ndarray) -> np.ndarray:
    """[..., term]"""
    bins = level.bins
    weighted = values[..., bins.member] * bins.member_share
    return np.add.reduceat(weighted, bins.first_member[:-1], axis=-1)


def _spreads(level: Level, values: Complexes) -> Floats:
    """[..., term]"""
    bins = level.bins
    centre = np.repeat(_means(level, values), np.diff(bins.first_member), axis=-1)
    squares = np.abs(values[..., bins.member] - centre) ** 2 * bins.member_share
    return np.sqrt(np.add.reduceat(squares, bins.first_member[:-1], axis=-1))


def optics_of(problem: Problem, inside: Waves, levels: Sequence[Level]) -> Optics:
    """`inside` is for the goals' samples."""
    members, substrate = _Members(levels), inside.admittance[-1]
    passed = np.maximum(substrate.real, 0) / np.abs(substrate)
    return Optics(
        _films(inside, members),
        _interfaces(neighbours(problem), inside.admittance, members),
        _table(-members.most(-passed)),
    )


def neighbours(problem: Problem) -> list[tuple[int, int]]:
    """The (above, below) that can meet. The number after the palette's is air, or the substrate."""
    outside = (len(problem.palette),)
    allowed = [outside, *map(problem.allowed, range(problem.layers)), outside]
    pairs = (itertools.product(*adjacent) for adjacent in itertools.pairwise(allowed))
    return sorted({*itertools.chain(*pairs)})


def _films(inside: Waves, members: _Members) -> Films:
    kappa, eta = 2 * np.pi * inside.turns_per_nm[:-1], inside.admittance[:-1]
    size, mean = np.abs(kappa), members.mean(kappa)
    reference = np.sqrt((size.min(axis=1) ** 2 + size.max(axis=1) ** 2) / 2)
    loss_rate = 2 * (np.abs(kappa.imag * eta.real) + np.abs(kappa.real * eta.imag)) / np.abs(eta)
    return Films(
        kappa=_table(mean),
        spread=_table(members.spread(kappa)),
        most_decay=_table(members.most(kappa.imag)),
        mismatch=_table(np.abs(mean**2 - reference[:, None] ** 2)),
        loss_rate=_table(members.most(loss_rate)),
        reference=reference,
        fastest=size.max(axis=1),
        decays=np.array(kappa.imag.any(axis=1), np.int64),
    )


def _interfaces(
    pairs: list[tuple[int, int]], admittance: Complexes, members: _Members
) -> Interfaces:
    above, below = np.array(pairs).T
    logarithm = np.log(admittance)
    in_air = np.vstack([logarithm[:-1], 0 * logarithm[-1]])  # the incident medium's η is 1
    gamma = (in_air[above] - logarithm[below]) / 2
    ratio = np.exp(members.mean(gamma))
    number = np.zeros((len(admittance), len(admittance)), np.int64)
    number[above, below] = np.arange(len(pairs))
    return Interfaces(
        half_ratio=_table(ratio / 2),
        half_inverse=_table(1 / ratio / 2),
        spread=_table(members.spread(gamma)),
        most_gain=_table(np.exp(members.most(np.abs(gamma)))),
        number=number,
    )


def _table(values: np.ndarray) -> Floats:
    return in_blocks(values, np.float64)
