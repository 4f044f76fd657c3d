"""Running trials through joblib, with a result that does not depend on the workers."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cme_plugin._arrays import Ints
from cme_plugin._options import Options
from cme_plugin._search.monitor import Monitor
from cme_plugin._search.trial import Task, Trial

Search = Callable[[Trial], Ints]


def run_trials(search: Search, task: Task, options: Options, monitor: Monitor) -> Ints:
    """The first of the best trials. Trial i depends on the seed and i alone."""
    if options.num_trials == 1:
        outcomes: Iterable[Any] = [_run(search, task, options.seed, 0, monitor)]
    else:
        import joblib  # noqa: PLC0415  (one trial needs no workers)

        shared = _sent_once(task, joblib.parallel.get_active_backend()[0])
        outcomes = joblib.Parallel(options.n_jobs, prefer="threads", return_as="generator")(
            joblib.delayed(_run)(search, shared, options.seed, i, monitor)
            for i in range(options.num_trials)
        )
    least, best = np.inf, np.zeros(0, np.int32)
    for bits, membership in outcomes:
        monitor.report(bits, finished=True)
        if bits < least:
            least, best = bits, membership
    return best


def _run(search: Search, task: Task, seed: int, i: int, monitor: Monitor) -> tuple[float, Ints]:
    trial = Trial(task, np.random.default_rng([i, seed]), monitor)
    membership = search(trial)
    return trial.codelength(task.level, membership), membership


def _sent_once(task: Task, backend: Any) -> Any:
    """On Dask, make the task a result on the cluster, which each worker fetches once.

    Data that joblib scatters is lost with its worker. A result is made again by the scheduler.
    """
    if type(backend).__name__ != "DaskDistributedBackend":
        return task
    return backend.client.submit(_same, task, pure=False)


def _same(task: Task) -> Task:
    return task
