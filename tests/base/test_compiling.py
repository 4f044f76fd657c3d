"""The cache of compiled code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import cme_plugin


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
