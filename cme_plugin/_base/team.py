"""Threads that share the independent jobs of one search."""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Job(Generic[T]):
    """A call that the first free thread makes, be it the one that waits for the outcome."""

    def __init__(self, call: Callable[[], T], pool: ThreadPoolExecutor | None) -> None:
        self._unclaimed = [call]  # a pop is atomic, so only one thread can claim it
        self._outcome: list[T] = []
        self._future = None
        if pool is None:
            self.take_over()
        else:
            self._future = pool.submit(self.take_over)

    def take_over(self) -> None:
        """Make the call here, if no thread has begun it."""
        try:
            call = self._unclaimed.pop()
        except IndexError:
            return
        self._outcome.append(call())

    def outcome(self) -> T:
        """What the call returns. Nobody waits for what has not begun, so jobs may start jobs."""
        self.take_over()
        if not self._outcome and self._future:
            self._future.result()
        return self._outcome.pop()


def outcomes(jobs: list[Job[T]]) -> list[T]:
    """Help with some jobs, and then wait for the rest."""
    for job in jobs:
        job.take_over()
    return [job.outcome() for job in jobs]


class Team:
    """The calling thread and some more. Alone, it does each job as it is started."""

    def __init__(self, n_jobs: int | None) -> None:
        self.size = _thread_count(n_jobs)
        self._pool = ThreadPoolExecutor(self.size - 1, "cme_plugin") if self.size > 1 else None

    def start(self, function: Callable[..., T], *arguments: Any) -> Job[T]:
        """Offer a call to the threads. Its outcome can be asked for once."""
        return Job(partial(function, *arguments), self._pool)

    def map(self, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """Like `map`, but side by side."""
        jobs = [self.start(function, *each) for each in zip(*arguments, strict=True)]
        return outcomes(jobs)

    def close(self) -> None:
        """Let the threads end. One that still runs is stopped by the search's monitor."""
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)


def _thread_count(n_jobs: int | None) -> int:
    """As joblib counts workers, but no more than this machine has cores."""
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib  # noqa: PLC0415  (slow to import)

    if not n_jobs:
        _, n_jobs = joblib.parallel.get_active_backend()
    wanted = int(n_jobs or 1)
    cores = int(joblib.cpu_count())
    if wanted < 0:
        wanted += cores + 1  # -1 is every core, -2 all but one
    return max(1, min(cores, wanted))


ALONE = Team(1)
