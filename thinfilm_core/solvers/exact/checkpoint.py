"""A long proof's place, kept in a file so that a stopped or killed one goes on from there.

The file's name is a digest of the problem and of the engine's source, and its content is sealed
with that name. So a checkpoint from another problem or version is never read, nor a damaged one.
"""

import contextlib
import hashlib
import json
import os
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from thinfilm_core.disk import write_atomically
from thinfilm_core.errors import InputError
from thinfilm_core.locations import PACKAGE
from thinfilm_core.solvers.candidates import Candidate
from thinfilm_core.solvers.exact.parts import Part
from thinfilm_core.solvers.exact.passes import Pass
from thinfilm_core.solvers.tracker import Tracker
from thinfilm_core.wording import layer_count

_EVERY_S, _WORTH_KEEPING_S, _MOST_FILES = 3.0, 0.5, 50  # tuned
_SAME_THRESHOLD = 1e-13  # allows for rounding, and is far inside the margin of `score_bound`
_ENGINE_FOLDERS = "solvers/exact", "solvers/exact/boxes", "specification", "optics", "materials"
_ENGINE_FILES = "problem.py", "limits.py", "solvers/lanes.py", "solvers/candidates.py"


@cache
def engine_stamp() -> str:
    """Of all the source that decides which designs a part covers, and what they score."""
    files = [file for folder in _ENGINE_FOLDERS for file in sorted((PACKAGE / folder).glob("*.py"))]
    files += [PACKAGE / name for name in _ENGINE_FILES]
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()


class Checkpoint:
    """Idle without `Settings.checkpoints`. A disk that fails only loses the checkpoint.

    A proof over several layer counts gives each pass its `order` of coatings.
    """

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, folder = tracker, tracker.settings.checkpoints
        self.enabled = folder is not None
        self._saved_at, self._state = tracker.seconds, dict[str, Any]()
        if folder is None:
            return
        name = hashlib.sha256(f"{engine_stamp()} {tracker.problem.fingerprint}".encode())
        self._path = Path(folder) / f"{name.hexdigest()[:32]}.proof"
        with contextlib.suppress(OSError, ValueError):
            seal, _, text = self._path.read_text("ascii").partition("\n")
            if seal == self._seal(text):
                self._state = json.loads(text)

    @property
    def order(self) -> tuple[int, ...]:
        return tuple(self._state.get("order", ()))

    def offer_designs(self) -> None:
        for coatings, thicknesses, found_by in self._state.get("designs", ()):
            self._tracker.offer(Candidate(tuple(coatings), tuple(thicknesses)), found_by)

    def resume(self, full: Pass) -> bool:
        """What was covered holds only if the threshold is no higher now than it was then."""
        state, threshold = self._state, full.threshold()
        if not state or state["by_merit"] != full.by_merit or threshold is None:
            return False
        if threshold > state["threshold"] + _SAME_THRESHOLD * max(threshold, 1):
            return False
        full.parts = [Part(**{k: _frozen(v) for k, v in own.items()}) for own in state["parts"]]
        full.seconds = state["seconds"]
        if state["bound"] is not None:
            self._tracker.tighten(state["bound"])
        where = layer_count(len(self.order)) if self.order else f"{full.fraction:.0%}"
        self._tracker.notes.append(f"The proof went on from a checkpoint at {where}.")
        self._state = {}
        return True

    def save(self, full: Pass, order: tuple[int, ...] = (), *, last: bool = False) -> None:
        """Every few seconds, or now if `last`. A pass that cannot go on removes the file."""
        tracker = self._tracker
        if not self.enabled or not (last or tracker.seconds > self._saved_at + _EVERY_S):
            return
        self._saved_at = tracker.seconds
        if (full.complete and not order) or full.stuck or full.threshold() is None:
            self.discard()
        elif (tracker.seconds if order else full.seconds) > _WORTH_KEEPING_S:
            smaller = filter(None, map(tracker.best_within, range(1, len(order) + 1)))
            with contextlib.suppress(OSError, InputError):
                self._write(
                    by_merit=full.by_merit,
                    threshold=full.threshold(),
                    bound=tracker.bound,
                    seconds=full.seconds,
                    order=order,
                    parts=[asdict(part) for part in full.parts],
                    designs=[(*own.design, own.found_by) for own in (*tracker.pool, *smaller)],
                )

    def discard(self) -> None:
        if self.enabled:
            with contextlib.suppress(OSError):
                self._path.unlink()

    def _write(self, **state: object) -> None:
        folder, text = self._path.parent, json.dumps(state)
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self._path, f"{self._seal(text)}\n{text}".encode())
        for old in sorted(folder.glob("*.proof"), key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()

    def _seal(self, text: str) -> str:
        return hashlib.sha256(f"{self._path.name} {text}".encode()).hexdigest()


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
