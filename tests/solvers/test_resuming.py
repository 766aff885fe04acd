"""A proof that is stopped, or killed with no warning, goes on from its checkpoint."""

import json
import pickle
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from tests.helpers import mirror, wait_until
from thinfilm_core import Settings, solve
from thinfilm_core.solvers.exact import checkpoint, passes

COLD = Settings(method="exact", warm_start=False, time_limit_s=600)
LONG_PROOFS = {
    "grid": mirror("W", "370:770:40", 8),
    "ranges": mirror("Mo", "380:770:10", 4, "TiO2-rutile@20:140", "MgF2@50:280"),
}
LONG_PROOFS["counts"] = replace(LONG_PROOFS["ranges"], up_to=True)

# It saves after every short slice, and once well begun it waits to be killed.
DOOMED = """
import pickle, sys, time
from thinfilm_core import solve
from thinfilm_core.solvers.exact import checkpoint, passes

checkpoint._EVERY_S = checkpoint._WORTH_KEEPING_S = passes._SLICE_S = 0
save = checkpoint.Checkpoint.save

def save_and_wait(self, full, *order, **last):
    save(self, full, *order, **last)
    if full.problem.layers == problem.layers and 0.05 < full.fraction < 1:
        open(sys.argv[2], "w").close()
        time.sleep(600)

checkpoint.Checkpoint.save = save_and_wait
problem, settings = pickle.load(open(sys.argv[1], "rb"))
solve(problem, settings)
"""


def resumed(result):
    return any("from a checkpoint" in note for note in result.notes)


def stopped_part_of_the_way(problem, settings, monkeypatch, after=0.0):
    """The result, and the share of its last count that was done: a little more than `after`."""
    stop, save, shares = threading.Event(), checkpoint.Checkpoint.save, []

    def watch(self, full, *order, **last):
        save(self, full, *order, **last)
        if full.problem.layers == problem.layers and full.fraction > after + 0.02:
            stop.set()
            shares.append(full.fraction)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "_WORTH_KEEPING_S", 0)
        patch.setattr(passes, "_SLICE_S", 0)
        patch.setattr(checkpoint.Checkpoint, "save", watch)
        return solve(problem, settings, cancel=stop), shares[-1]


@pytest.mark.parametrize("name", LONG_PROOFS)
def test_a_killed_proof_resumes(name, tmp_path):
    problem, settings = LONG_PROOFS[name], replace(COLD, checkpoints=tmp_path, threads=2)
    truth = solve(problem, COLD)  # first, so that the other process finds the kernels compiled
    task, waiting = tmp_path / "task", tmp_path / "waiting"
    task.write_bytes(pickle.dumps((problem, settings)))
    with subprocess.Popen([sys.executable, "-c", DOOMED, task, waiting]) as process:
        wait_until(lambda: waiting.exists() or process.poll() is not None)
        process.kill()
    (file,) = tmp_path.glob("*.proof")
    parts = json.loads(file.read_text().partition("\n")[2])["parts"]
    assert not all(part["finished"] for part in parts)
    result = solve(problem, replace(settings, threads=1))
    assert (resumed(result), result.status, file.exists()) == (True, "optimal", False)
    assert result.objective == pytest.approx(truth.objective, abs=1e-6)


@pytest.mark.parametrize("name", LONG_PROOFS)
def test_a_stopped_proof_gives_a_true_bound_and_its_time(name, monkeypatch):
    problem = LONG_PROOFS[name]
    result, _ = stopped_part_of_the_way(problem, COLD, monkeypatch)
    assert result.status == "cancelled"
    assert solve(problem, COLD).objective <= result.bound < 1
    assert result.proof_seconds_left > 0
    assert result.notes[-1].startswith("A full proof would take roughly")
