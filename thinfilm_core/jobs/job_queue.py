"""A bounded queue of background jobs, each private to its owner.

A job runs in a worker process, so a solver that crashes, fills the memory or ignores Stop can be
ended alone. The last design that it reported is kept.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import psutil

from thinfilm_core.errors import OUT_OF_MEMORY, InputError
from thinfilm_core.formats.store import new_id
from thinfilm_core.jobs.process import WorkerProcess
from thinfilm_core.result import Progress, Result

_POLL_S = 0.05
_STOP_GRACE_S = 1.0
_FINISHED_KEPT = 40
_ACTIVE_PER_OWNER = 4


@dataclass(eq=False)
class Job:
    """`function(*args, **kwargs, progress=..., cancel=...)`, and how it is going."""

    owner: str | None
    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: dict[str, Any] = field(default_factory=dict)
    on_finish: Callable[["Job"], None] | None = (
        None  # may raise InputError, which becomes `warning`
    )
    id: str = field(default_factory=new_id)
    progress: Progress[Any] | None = None
    outcome: Any = None  # the best so far, and in the end the function's value
    error: str | None = None
    warning: str | None = None
    collected: bool = False  # a page has taken in its outcome
    started_at: float | None = None
    seen_at: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)


class JobQueue:
    def __init__(
        self,
        slots: int,
        *,
        most_waiting: int = 32,
        abandon_after_s: float = 300.0,
        memory_bytes: int | None = None,
    ) -> None:
        self._most_waiting, self._abandon_after_s = most_waiting, abandon_after_s
        self._memory_bytes = memory_bytes or int(psutil.virtual_memory().total * 0.8 / slots)
        self._changed = threading.Condition()
        self._jobs: dict[str, Job] = {}
        self._waiting: list[Job] = []
        self._idle = [WorkerProcess()]  # starts to compile at once
        self._first_worker = self._idle[0]
        self._closed = False
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(slots)]
        for thread in self._threads:
            thread.start()

    @property
    def compiling(self) -> bool:
        return self._first_worker.usable and not self._first_worker.ready

    def submit(self, job: Job) -> Job:
        with self._changed:
            active = [other for other in self._jobs.values() if not other.finished.is_set()]
            if (
                job.owner is not None
                and sum(o.owner == job.owner for o in active) >= _ACTIVE_PER_OWNER
            ):
                raise InputError(
                    f"You have {_ACTIVE_PER_OWNER} jobs under way. Stop one, or let it finish."
                )
            if len(self._waiting) >= self._most_waiting:
                raise InputError(
                    f"{len(self._waiting)} jobs are already waiting. Try again in a minute."
                )
            finished = [other for other in self._jobs.values() if other.finished.is_set()]
            for old in sorted(finished, key=lambda other: other.seen_at)[:-_FINISHED_KEPT]:
                del self._jobs[old.id]
            self._jobs[job.id] = job
            self._waiting.append(job)
            self._changed.notify()
        return job

    def find(self, job_id: str | None, owner: str | None) -> Job | None:
        """The owner's job. Looking at a job shows that it is not abandoned."""
        job = self._jobs.get(job_id or "")
        if job is None or job.owner != owner:
            return None
        job.seen_at = time.monotonic()
        return job

    def unattended(
        self, function: Callable[..., Any], owner: str | None, for_s: float
    ) -> Job | None:
        """The owner's latest job of this kind that no page is showing, or has shown the end of."""
        with self._changed:
            own = [
                job for job in self._jobs.values() if (job.function, job.owner) == (function, owner)
            ]
        left = time.monotonic() - for_s
        waiting = [
            job for job in own if not (job.collected or job.stop.is_set()) and job.seen_at < left
        ]
        return waiting[-1] if waiting else None

    def position(self, job: Job) -> int | None:
        """1 for the next job to start; None for one that is not waiting."""
        with self._changed:
            return self._waiting.index(job) + 1 if job in self._waiting else None

    def cancel(self, job: Job) -> None:
        job.stop.set()
        with self._changed:
            if job not in self._waiting:
                return
            self._waiting.remove(job)
        _finish(job)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for job in list(self._jobs.values()):
            self.cancel(job)
        for thread in self._threads:
            thread.join()
        for worker in self._idle:
            worker.kill()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                job = self._waiting.pop(0)
                worker = self._idle.pop() if self._idle else None
            try:
                if worker is not None and not worker.usable:
                    worker.kill()
                worker = worker if worker is not None and worker.usable else WorkerProcess()
                self._supervise(job, worker)
            except Exception as error:  # the slot must outlive any one job
                job.error = f"The solver could not be started ({error}). Try again."
            if worker is not None and worker.usable:
                with self._changed:
                    self._idle.append(worker)
            elif worker is not None:
                worker.kill()
            _finish(job)

    def _should_stop(self, job: Job) -> bool:
        if time.monotonic() - job.seen_at > self._abandon_after_s and not job.stop.is_set():
            job.warning = "The job was stopped, because no page had shown it for several minutes."
            job.stop.set()
        return job.stop.is_set()

    def _supervise(self, job: Job, worker: WorkerProcess) -> None:
        while not self._should_stop(job) and worker.usable and not worker.ready:
            job.stop.wait(_POLL_S)
        if job.stop.is_set():
            return
        job.started_at = time.monotonic()
        worker.send((job.function, job.args, job.kwargs))
        kill_at = None
        while True:
            kind, content = worker.receive(_POLL_S)
            if kind == "progress":
                job.progress, job.outcome = content, content.best or job.outcome
            elif kind == "done":
                job.outcome = content
                return
            elif kind != "quiet":
                job.error = content or "The solver crashed. Try again, or use another method."
                return
            if worker.memory_bytes > self._memory_bytes:
                job.error, worker.usable = OUT_OF_MEMORY, False
                return
            if kill_at is None and self._should_stop(job):
                worker.send("stop")
                kill_at = time.monotonic() + _STOP_GRACE_S
            elif kill_at is not None and time.monotonic() > kill_at:
                worker.usable = False
                if isinstance(job.outcome, Result) and job.outcome.status == "feasible":
                    job.outcome = replace(job.outcome, status="cancelled")
                return


def _finish(job: Job) -> None:
    if job.error and isinstance(job.outcome, Result):
        job.outcome = replace(job.outcome, notes=(*job.outcome.notes, f"Ended early. {job.error}"))
    try:
        if job.on_finish and job.outcome is not None:
            job.on_finish(job)
    except Exception as error:  # whatever happens, the outcome must reach its page
        job.warning = str(error)
    finally:
        job.finished.set()
