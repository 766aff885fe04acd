"""On a real Dask cluster of worker processes, on loopback."""

import socket
import threading
from contextlib import contextmanager
from dataclasses import replace

import psutil
import pytest
from distributed import Client, LocalCluster

from tests.helpers import mirror, wait_until
from tests.solvers.test_resuming import LONG_PROOFS, resumed, stopped_part_of_the_way
from thinfilm_core import InputError, Settings, solve, sweep
from thinfilm_core.solvers import workers
from thinfilm_core.solvers.exact import passes, proof

COLD = Settings(method="exact", warm_start=False, time_limit_s=300)


def local_cluster(size):
    return LocalCluster(
        n_workers=size,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as cluster:
        yield cluster


def test_a_proof_survives_a_killed_worker(cluster):
    problem, killed = mirror("W", "370:770:4", 8), []
    with Client(cluster, set_as_default=False) as client:

        def kill_one(progress):
            if not killed and any(client.processing().values()):
                killed.append(next(iter(cluster.workers.values())).pid)
                assert progress.best.status != "optimal"
                psutil.Process(killed[0]).kill()

        remote = solve(
            problem, replace(COLD, scheduler=cluster.scheduler_address), progress=kill_one
        )
        wait_until(lambda: len(client.nthreads()) == 2)
    local = solve(problem, COLD)
    assert killed
    assert (remote.status, remote.stack, remote.bound) == ("optimal", local.stack, local.bound)


@pytest.mark.parametrize("name", LONG_PROOFS)
def test_a_proof_resumes_on_a_cluster_and_after_it(name, cluster, tmp_path, monkeypatch):
    """It begins on one thread, goes on in the cluster, and ends either there or on two threads."""
    problem, local = LONG_PROOFS[name], replace(COLD, checkpoints=tmp_path, threads=1)
    remote = replace(local, scheduler=cluster.scheduler_address)
    monkeypatch.setattr(passes, "_CLUSTER_SLICE_S", 0)  # so that no one slice ends the proof
    _, first = stopped_part_of_the_way(problem, local, monkeypatch)
    stopped, second = stopped_part_of_the_way(problem, remote, monkeypatch, after=first)
    assert (resumed(stopped), stopped.status, 0 < first < second < 1) == (True, "cancelled", True)

    (file,), truth = tmp_path.glob("*.proof"), solve(problem, COLD)
    saved = file.read_bytes()
    assert stopped.bound >= truth.objective
    for settings in (remote, replace(local, threads=2)):
        file.write_bytes(saved)
        result = solve(problem, settings)
        assert (resumed(result), result.status, file.exists()) == (True, "optimal", False)
        assert result.objective == pytest.approx(truth.objective, abs=1e-6)


def test_a_sweep_gives_the_local_results(cluster):
    problems = [mirror(substrate, "370:770:40", n) for substrate in ("Mo", "W") for n in (2, 6)]
    remote, local = (
        sweep(problems, replace(COLD, scheduler=cluster.scheduler_address)),
        sweep(problems, COLD),
    )
    assert [(r.status, r.stack) for r in remote] == [("optimal", r.stack) for r in local]


def test_parts_that_never_ran_prove_nothing():
    with local_cluster(0) as empty:
        result = solve(
            mirror("Mo", "visible", 6),
            replace(COLD, scheduler=empty.scheduler_address, time_limit_s=2),
        )
    assert result.status == "feasible"
    assert result.bound > 0.9408
    assert "has no workers" in result.notes[-1]


def test_a_sweep_says_that_it_waits_for_a_worker():
    stop, phases = threading.Event(), []

    def watch(progress):
        phases.append(progress.phase)
        stop.set()

    with local_cluster(0) as empty:
        settings = replace(COLD, scheduler=empty.scheduler_address)
        assert sweep([mirror("Mo", "550", 2)], settings, progress=watch, cancel=stop) == ()
    assert phases[0].startswith("The Dask scheduler has no workers. Start one")


def test_one_part_that_always_fails_prevents_the_proof(monkeypatch):
    advance = passes.advance

    def flaky(problem, by_merit, part, *rest):
        if part.offset == 1:
            raise OSError
        return advance(problem, by_merit, part, *rest)

    @contextmanager
    def pretend_remote(*_):
        with workers.open_workers(None, 2) as local:
            yield local._replace(remote=True)

    monkeypatch.setattr(passes, "advance", flaky)
    monkeypatch.setattr(proof, "open_workers", pretend_remote)
    result = solve(mirror("Mo", "visible", 6), COLD)
    assert (result.status, result.bound > 0.9408) == ("feasible", True)
    assert "unfinished" in result.notes[0]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            solve(mirror("Mo", "visible", 6), replace(COLD, scheduler=address))
