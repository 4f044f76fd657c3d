"""When kernels are compiled, and the cache of their code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import cme_plugin
from cme_plugin._base.kernels import jit
from cme_plugin._base.kernels.rows import list_members

SMALL = {
    "karate": (nx.karate_club_graph(), ["club"]),
    "two-mode": (nx.davis_southern_women_graph(), []),
    "all ties": (nx.grid_2d_graph(5, 5), []),
    "directed": (nx.gnp_random_graph(20, 0.15, 1, True), np.random.default_rng(0).random((20, 3))),
}


@pytest.fixture
def empty_cache(monkeypatch):
    monkeypatch.setattr(jit._Kernel, "_is_cached", property(lambda _: False))
    monkeypatch.setattr(jit.Patience, "seconds", 1e6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", [None, 3, "auto"])
@pytest.mark.parametrize("name", SMALL)
def test_compiled_and_uncompiled_runs_agree(empty_cache, name, count, seed):
    plain = cme_plugin.find_communities(*SMALL[name], n_communities=count, seed=seed)
    assert 0 < jit.Patience.seconds < 1e6
    jit.Patience.seconds = 0
    compiled = cme_plugin.find_communities(*SMALL[name], n_communities=count, seed=seed)
    assert plain.membership == compiled.membership
    assert plain.codelength == compiled.codelength


@pytest.mark.parametrize("flags", [[], ["-k", "auto"]])
def test_a_first_small_call_compiles_nothing(tmp_path, flags):
    script = (
        "import sys\n"
        "from cme_plugin._base.kernels.jit import Patience\n"
        "from cme_plugin._frontends.command.main import main\n"
        "Patience.seconds = 1e6\n"  # however slow this machine is
        "sys.exit(main(['--example', 'karate', *sys.argv[1:]]))"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script, *flags], env=env, check=True)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(("patience", "size"), [(1e-12, 10), (1e6, 10_000)])
def test_many_small_calls_or_a_large_one_end_the_uncompiled_runs(empty_cache, patience, size):
    jit.Patience.seconds = patience
    members = np.zeros(size, np.int32)
    list_members(np.zeros(size, np.int32), np.zeros(1, np.int64), members)
    assert members.tolist() == list(range(size))
    assert jit.Patience.seconds <= 0


def test_code_that_is_in_the_cache_is_used_at_once(tmp_path):
    script = (
        "import sys, numpy as np\n"
        "from cme_plugin._base.kernels.rows import list_members\n"
        "from cme_plugin._base.rows import members_in_order\n"
        "members_in_order(np.zeros(int(sys.argv[1]), np.int32))\n"
        "print(len(list_members.compiled.signatures))"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    commands = [[sys.executable, "-c", script, size] for size in ("10", "10000", "10")]
    assert [int(subprocess.check_output(each, env=env)) for each in commands] == [0, 1, 1]


def test_with_no_cache_folder_it_compiles_and_says_so_once():
    script = (
        "import sys, tempfile, networkx as nx, cme_plugin\n"
        "def read_only(*_, **__): raise PermissionError\n"
        "tempfile.TemporaryFile = read_only\n"  # how Numba tries each cache folder
        "sys.stderr.isatty = lambda: True\n"
        "print(len(nx.barbell_graph(60, 0).community_content_map(progress=False)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("\n")) == ("2\n", 1), done.stderr
    assert "compiling" in done.stderr


def test_compiled_code_is_cached_outside_the_package_and_numbas_setting_is_kept(tmp_path):
    script = (
        "import numba\n"
        "from cme_plugin._base.kernels.rows import list_members\n"
        "print(list_members.compiled.stats.cache_path, repr(numba.config.CACHE_DIR))"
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
