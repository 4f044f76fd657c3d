"""NetworkX's dispatch, with both backends."""

import importlib
import pickle
import subprocess
import sys

import networkx as nx
import pytest

import cme_plugin
import cme_reference
from cases import HALVES, graph_in

backends = pytest.mark.parametrize("backend", [None, "cme", "cme_reference"])


@pytest.fixture
def graph():
    return graph_in("networkx", role=list("aababb"))


@pytest.fixture
def reference_calls(monkeypatch):
    calls = []
    walk = cme_reference.walk

    def recording_walk(*args, **kwargs):
        calls.append(args)
        return walk(*args, **kwargs)

    monkeypatch.setattr(cme_reference, "walk", recording_walk)
    return calls


@backends
@pytest.mark.parametrize("method", ["multilevel", "bottom_up"])
def test_each_backend_runs_its_own_code_and_agrees(graph, backend, method, reference_calls):
    expected = cme_plugin.find_communities(graph, method=method, seed=0)
    found = nx.community.content_map_communities(graph, method=method, seed=0, backend=backend)
    assert isinstance(found, list)
    assert found == expected.communities
    assert found.result.content_codelength > 0
    bits = nx.community.content_map_equation(graph, found, backend=backend)
    assert type(bits) is float
    assert (bits, found.codelength) == pytest.approx([expected.codelength] * 2)
    assert len(reference_calls) == (2 if backend == "cme_reference" else 0)


def test_the_reference_takes_a_start(graph):
    options = {"method": "top_down", "initial": {0: "a", 1: "a", 5: "b"}}
    found = graph.community_content_map(backend="cme_reference", **options)
    assert found.codelength == pytest.approx(graph.community_content_map(**options).codelength)


def test_priority_is_followed_and_the_reference_declines(graph, reference_calls, monkeypatch):
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["cme_reference", "cme"])
    nx.community.content_map_communities(graph)
    assert len(reference_calls) == 1
    nx.community.content_map_communities(graph, num_trials=2)
    nx.community.content_map_communities(nx.path_graph(200))
    assert len(reference_calls) == 1
    assert nx.number_connected_components(graph) == 1
    with pytest.raises(NotImplementedError):
        nx.community.content_map_communities(graph, num_trials=2, backend="cme_reference")


@backends
@pytest.mark.filterwarnings("error")
def test_an_edit_in_place_is_seen(graph, backend):
    before = nx.community.content_map_equation(graph, HALVES, "role", backend=backend)
    graph.nodes[2]["role"], graph.nodes[3]["role"] = "a", "b"
    after = nx.community.content_map_equation(graph, HALVES, "role", backend=backend)
    assert before > after == pytest.approx(cme_plugin.codelength(graph, HALVES, []).total)
    assert b"cme" not in pickle.dumps(graph)


@backends
def test_an_unknown_keyword_is_refused(graph, backend):
    with pytest.raises(TypeError, match="resolution"):
        nx.community.content_map_communities(graph, resolution=2, backend=backend)


def test_a_reload_is_survived(graph):
    importlib.reload(cme_plugin)
    assert len(graph.community_content_map([], seed=0, backend="cme")) == 2


def test_imports_stay_light():
    script = (
        "import sys, networkx as nx\n"
        "assert 'cme' in nx.utils.backends.backend_info and 'cme_plugin' not in sys.modules\n"
        "import igraph; before = set(sys.modules)\n"
        "import cme_plugin\n"
        "assert cme_plugin.codelength(nx.path_graph(2), [0, 0]).total == 1\n"
        "new = {name.split('.')[0] for name in set(sys.modules) - before}\n"
        "assert not new & {'numba', 'matplotlib', 'pandas', 'sklearn'}, new\n"
        "assert not nx.config.backend_priority.algos"
    )
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "-c", script], check=True)
