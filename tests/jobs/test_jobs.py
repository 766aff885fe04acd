import gc
from dataclasses import replace

import psutil
import pytest

from tests.helpers import mirror, wait_until
from tests.tasks import misbehave
from thinfilm_core import InputError, Settings, solve
from thinfilm_core.jobs.job_queue import Job, JobQueue


@pytest.fixture(scope="module")
def queue():
    queue = JobQueue(slots=1, most_waiting=3, memory_bytes=800_000_000)
    yield queue
    queue.close()


@pytest.fixture
def unproven(six_layers):
    return replace(six_layers, status="feasible", bound=None)


def finished(job):
    wait_until(job.finished.is_set)
    return job


def quick(owner=None, **more):
    return Job(owner, solve, (mirror("Mo", "570", 6), Settings(method="exact")), **more)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ("crash", "crashed"),
        ("memory error", "out of memory"),
        ("hoard", "out of memory"),
        ("bug", "ZeroDivisionError"),
    ],
)
def test_a_failing_solver_fails_alone_and_keeps_its_design(queue, unproven, how, words):
    bad, good = queue.submit(Job(None, misbehave, (unproven, how))), queue.submit(quick())
    assert words in finished(bad).error
    assert bad.outcome.stack == unproven.stack
    assert words in bad.outcome.notes[-1]
    assert (finished(good).error, good.outcome.status) == (None, "optimal")


def test_stop_ends_even_a_solver_that_ignores_it(queue, unproven):
    job = queue.submit(Job(None, misbehave, (unproven, "deaf")))
    wait_until(lambda: job.outcome)
    queue.cancel(job)
    assert (finished(job).outcome.status, job.outcome.stack, job.error) == (
        "cancelled",
        unproven.stack,
        None,
    )


def test_the_queue_is_bounded_ordered_and_private(queue, unproven):
    running = queue.submit(Job("a", misbehave, (unproven, "wait")))
    wait_until(lambda: running.outcome)
    waiting = [queue.submit(quick(owner)) for owner in "bcd"]
    assert [queue.position(job) for job in (running, *waiting)] == [None, 1, 2, 3]
    with pytest.raises(InputError, match="already waiting"):
        queue.submit(quick("e"))
    assert queue.find(running.id, "a") is running
    assert queue.find(running.id, "b") is queue.find(running.id, None) is None
    queue.cancel(waiting[0])
    assert (finished(waiting[0]).outcome, queue.position(waiting[2])) == (None, 2)
    queue.cancel(running)
    assert [finished(job).outcome.status for job in waiting[1:]] == ["optimal", "optimal"]


def test_an_abandoned_job_ends_and_is_handed_on_for_saving(queue):
    saved = []
    job = queue.submit(
        Job(
            None,
            solve,
            (mirror("Mo", "broad", 30), Settings(method="search", time_limit_s=900)),
            on_finish=saved.append,
        )
    )
    wait_until(lambda: job.outcome)
    job.seen_at -= 3600
    assert (finished(job).outcome.status, saved) == ("cancelled", [job])
    assert "no page had shown it" in job.warning


def test_a_failed_save_loses_no_result(queue):
    def refuse(_):
        raise InputError("The disk is full.")

    job = finished(queue.submit(quick(on_finish=refuse)))
    assert (job.outcome.status, job.warning) == ("optimal", "The disk is full.")


def test_nothing_piles_up_over_200_solves(queue):
    def footprint():
        gc.collect()
        workers = [
            p for p in psutil.Process().children() if "thinfilm_core.jobs.worker" in p.cmdline()
        ]
        # Not isinstance, which raises on any dead weak proxy that a library has left about.
        jobs = sum(type(o) is Job for o in gc.get_objects())
        return jobs, sum(p.memory_info().rss for p in workers)

    for count in range(200):
        if count == 50:
            jobs, memory = footprint()
        queue.submit(
            Job(None, solve, (mirror("Mo", str(400 + count), 6), Settings(method="exact")))
        ).finished.wait(180)
    assert footprint()[0] <= jobs
    assert 0 < footprint()[1] < 1.15 * memory
