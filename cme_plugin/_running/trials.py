"""Running trials through joblib, with a result that does not depend on the workers."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from cme_plugin._options import Options
from cme_plugin._running.monitor import Monitor

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Search = Callable[[Task, np.random.Generator, Monitor], Outcome]


def run_trials(
    search: Search[Task, Outcome], task: Task, options: Options, monitor: Monitor
) -> Iterator[Outcome]:
    """Each trial's outcome, in order. Trial i depends on the seed and i alone."""
    if options.num_trials == 1:
        outcomes: Any = [_run(search, task, options.seed, 0, monitor)]
    else:
        import joblib  # noqa: PLC0415  (one trial needs no workers)

        backend = joblib.parallel.get_active_backend()[0]
        shared = _sent_once(task, backend)
        streams = type(backend).__name__ != "MultiprocessingBackend"
        form = "generator" if streams else "list"
        outcomes = joblib.Parallel(options.n_jobs, prefer="threads", return_as=form)(
            joblib.delayed(_run)(search, shared, options.seed, i, monitor)
            for i in range(options.num_trials)
        )
    for outcome in outcomes:
        monitor.count_trial()
        yield outcome


def _run(search: Search[Task, Outcome], task: Task, seed: int, i: int, monitor: Monitor) -> Outcome:
    return search(task, np.random.default_rng([i, seed]), monitor)


def _sent_once(task: object, backend: Any) -> Any:
    """On Dask, make the task a result on the cluster, which each worker fetches once.

    Data that joblib scatters is lost with its worker. A result is made again by the scheduler.
    """
    if type(backend).__name__ != "DaskDistributedBackend":
        return task
    return backend.client.submit(_same, task, pure=False)


def _same(task: Task) -> Task:
    return task
