"""Workers, interruptions, progress and the compiled code's cache."""

import _thread
import itertools
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import joblib
import networkx as nx
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import cme_plugin
from cases import planted_case
from cme_plugin import find_communities
from cme_plugin._base import monitor
from cme_plugin._base.team import Team
from cme_plugin._equation.search import trial
from cme_plugin._mixture import tables


@pytest.fixture(scope="module")
def network():
    return planted_case(6, 50, inside=0.08, outside=0.006)[:2]


@pytest.mark.parametrize("options", [{}, {"n_communities": 4}, {"method": "top_down"}])
def test_the_workers_do_not_matter(network, options):
    first, *others = (
        find_communities(*network, seed=1, num_trials=4, n_jobs=n_jobs, **options)
        for n_jobs in (None, 2, -1)
    )
    assert others == [first, first]


@pytest.mark.parametrize("count", [4, "auto"])
def test_threads_that_share_one_trial_do_not_matter(network, count, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 3)
    monkeypatch.setattr(tables, "_WORTH_SHARING", 100)
    first, *others = (
        find_communities(*network, n_communities=count, seed=1, n_jobs=n) for n in (1, 2, 3)
    )
    assert others == [first, first]
    assert [other.evidence for other in others] == 2 * [first.evidence]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_teams_jobs_keep_their_order_may_start_jobs_and_pass_on_errors(n_jobs):
    with closing(Team(n_jobs)) as team:
        sums = team.map(lambda n: sum(team.map(abs, range(n))), range(30))
        assert sums == [n * (n - 1) // 2 for n in range(30)]
        with pytest.raises(ZeroDivisionError):
            team.map(lambda n: 1 / n, [3, 2, 0, 1])


@pytest.mark.parametrize("count", [4, "auto"])
def test_ctrl_c_stops_a_shared_trial_and_leaves_no_thread(network, count, monkeypatch):
    calls, pause = itertools.count(), monitor.Monitor.pause

    def interrupting(self):
        if next(calls) == 30:
            _thread.interrupt_main()
        pause(self)

    monkeypatch.setattr(monitor.Monitor, "pause", interrupting)
    with pytest.raises(KeyboardInterrupt):
        find_communities(*network, n_communities=count, n_jobs=2)
    for thread in threading.enumerate():
        if thread.name.startswith("cme_plugin"):
            thread.join(60)
            assert not thread.is_alive()


def test_trials_run_on_threads_by_default(network, monkeypatch):
    threads, order = set(), trial.Trial.partition

    def partition(*arguments):
        threads.add(threading.current_thread())
        return order(*arguments)

    monkeypatch.setattr(trial.Trial, "partition", partition)
    find_communities(*network, num_trials=8, n_jobs=2)
    assert len(threads - {threading.main_thread()}) == 2


def test_calls_from_several_threads_are_safe(network):
    def find(seed):
        return find_communities(*network, seed=seed)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(find, range(8))) == list(map(find, range(8)))


class DiesInItsSecondTrial(WorkerPlugin):
    """Kills one worker of the cluster, once."""

    def __init__(self, mark):
        self.mark, self.begun = mark, 0

    def transition(self, key, start, finish, **_):
        self.begun += finish == "executing" and "_run" in str(key)
        if self.begun == 2 and finish == "executing" and not self.mark.exists():
            self.mark.touch()
            os.kill(os.getpid(), signal.SIGTERM)


def test_a_dask_cluster_that_loses_a_worker(network, tmp_path, monkeypatch):
    expected = find_communities(*network, seed=1, num_trials=12)
    sent = []
    monkeypatch.setattr(
        trial.Setup, "__getstate__", lambda task: sent.append(1) or vars(task), raising=False
    )
    where = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster,
        Client(cluster) as client,
    ):
        client.register_plugin(DiesInItsSecondTrial(tmp_path / "killed"))
        with joblib.parallel_config(backend="dask"):
            assert find_communities(*network, seed=1, num_trials=12) == expected
    assert (tmp_path / "killed").exists()
    assert 1 <= len(sent) <= 4  # to the scheduler, to each worker, and to the one restarted


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_the_search_and_the_next_call_works(network, n_jobs, monkeypatch):
    expected, monitors = find_communities(*network, seed=0), []
    pause = monitor.Monitor.pause

    def interrupting(self):
        monitors.append(self)
        if len(monitors) == 50:
            _thread.interrupt_main()
        pause(self)

    monkeypatch.setattr(monitor.Monitor, "pause", interrupting)
    with pytest.raises(KeyboardInterrupt):
        find_communities(*network, num_trials=10**6, n_jobs=n_jobs)
    with pytest.raises(monitor.Stopped):
        pause(monitors[0])
    assert find_communities(*network, seed=0) == expected


def test_the_bar_shows_the_codelength_only_when_wanted(network, capsys):
    quiet = [find_communities(*network, seed=0, progress=progress) for progress in (None, False)]
    assert capsys.readouterr() == ("", "")
    result = find_communities(*network, seed=0, progress=True)
    assert f"codelength {result.codelength:.4f} bits" in capsys.readouterr().err
    assert quiet == [result, result]


def test_a_long_run_on_a_terminal_shows_the_bar(network, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(monitor, "_DELAY", 0)
    find_communities(*network)
    assert "1/1" in capsys.readouterr().err


def test_a_star_with_an_attribute_for_each_leaf():
    found = find_communities(nx.star_graph(20_000), np.arange(20_001), content_weight=0.01)
    assert found.codelength <= found.one_level_codelength


def test_with_no_cache_folder_it_compiles_and_says_so_once():
    script = (
        "import sys, tempfile, networkx as nx, cme_plugin\n"
        "def read_only(*_, **__): raise PermissionError\n"
        "tempfile.TemporaryFile = read_only\n"  # how Numba tries each cache folder
        "sys.stderr.isatty = lambda: True\n"
        "print(len(nx.barbell_graph(4, 0).community_content_map(progress=False)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("\n")) == ("2\n", 1), done.stderr
    assert "compiling" in done.stderr


def test_compiled_code_is_cached_outside_the_package_and_numbas_setting_is_kept(tmp_path):
    script = (
        "import numba\n"
        "from cme_plugin._base.kernels.rows import list_members\n"
        "print(list_members.stats.cache_path, repr(numba.config.CACHE_DIR))"
    )
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env["HOME"] = str(tmp_path)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=env)
    folder, setting = done.stdout.rsplit(maxsplit=1)
    assert "cme-plugin" in Path(folder).parts
    assert not Path(folder).is_relative_to(Path(cme_plugin.__file__).parent)
    assert setting == "''"


def test_all_compiled_code_lies_where_the_caches_name_covers_it():
    package = Path(cme_plugin.__file__).parent
    compiles = re.compile(r"(?m)^@(kernel|helper|vectorised)\b|^\s*(import|from) numba\b")
    files = [path for path in package.rglob("*.py") if compiles.search(path.read_text("utf-8"))]
    assert {path.parent.name for path in files} == {"kernels"}
