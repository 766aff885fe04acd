"""How each layer fares in simulated runs: its error, and the runs that are lost at it."""

from typing import NamedTuple

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.monitoring.runs import Runs


class LostRuns(NamedTuple):
    """Those at one layer."""

    layer: int  # the design's number, from 1 at the air
    step: int  # the run sheet's, from 1 on the substrate
    share: float  # of all runs
    mostly_miscounted: bool  # or else the cut never triggered


class LayerRecord:
    """Arrays are [layer], the air side first."""

    def __init__(self, aimed_nm: Floats) -> None:
        self.runs, self._aimed_nm = 0, aimed_nm
        self._made, self._squared_errors, self._lost, self._miscounted = np.zeros(
            (4, len(aimed_nm))
        )

    def add(self, runs: Runs) -> None:
        self.runs += len(runs.made_nm)
        self._made += np.isfinite(runs.made_nm).sum(axis=0)
        self._squared_errors += np.nansum((runs.made_nm - self._aimed_nm) ** 2, axis=0)
        np.add.at(self._lost, runs.lost_at[~runs.is_finished], 1)
        np.add.at(self._miscounted, runs.lost_at[runs.is_miscounted], 1)

    @property
    def error_nm(self) -> Floats:
        """The rms, in the runs that make the layer; NaN if none does.

        It includes what an optical cut changes to make up for earlier errors.
        """
        return np.sqrt(self._squared_errors / np.where(self._made, self._made, np.nan))

    @property
    def lost_share(self) -> Floats:
        return self._lost / self.runs

    @property
    def lost_runs(self) -> int:
        return int(self._lost.sum())

    @property
    def aborted(self) -> float:
        """The share of the runs that are lost, at any layer."""
        return self.lost_runs / self.runs

    def losses(self) -> list[LostRuns]:
        """The worst layer first."""
        return [
            LostRuns(
                layer=i + 1,
                step=len(self._lost) - i,
                share=float(self.lost_share[i]),
                mostly_miscounted=bool(2 * self._miscounted[i] > self._lost[i]),
            )
            for i in np.argsort(-self._lost, kind="stable").tolist()
            if self._lost[i]
        ]
