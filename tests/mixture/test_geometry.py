"""Links that are mostly geometry, as in tissue."""

import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from cme_plugin import Categorical, Embedding, Numeric, Vector, assess, find_communities, verify
from cme_plugin.metrics import ami
from networks import bands, blocks, simple


def find(links, attributes, count, **options):
    return find_communities(links, attributes, n_communities=count, seed=0, **options)


def says_geometry(result):
    return "mostly geometry" in repr(result)


@pytest.mark.parametrize("count", [4, "auto"])
@pytest.mark.parametrize("neighbours", [6, 15, 30])
@pytest.mark.parametrize(("sections", "side"), [(1, 24), (6, 16)])
def test_the_bands_are_found_whatever_the_neighbours(sections, side, neighbours, count):
    links, counts, band, _ = bands(sections, side, neighbours)
    result = find(links, counts, count)
    assert ami(result, band) >= 0.9
    assert says_geometry(result)


@pytest.mark.parametrize("neighbours", [6, 30])
def test_the_bands_are_found_from_few_counts(neighbours):
    links, counts, band, _ = bands(2, 24, neighbours, depth=0.1)
    assert ami(find(links, counts, 4), band) >= 0.8


@pytest.mark.parametrize("encoder", [Categorical, Numeric, Embedding])
def test_every_kind_of_attribute_shows_the_bands_and_verifies(encoder):
    links, _, band, _ = bands(2, 32)
    n, rng = len(band), np.random.default_rng(0)
    values = {
        Categorical: np.where(rng.random(n) < 0.6, band, rng.integers(4, size=n)),
        Numeric: band + rng.normal(0, 0.5, n),
        Embedding: rng.normal(size=(4, 20))[band] + rng.normal(0, 2, (n, 20)),
    }
    attributes = encoder(values[encoder])
    result = pickle.loads(pickle.dumps(find(links, attributes, 4)))
    assert says_geometry(result)
    assert ami(result, band) > 0.75
    assert verify(links, result, attributes).ok
    forged = replace(result, _choice=replace(result._choice, score=result.mixture_score * 1.01))
    assert not verify(links, forged, attributes).ok
    assert not verify(links, result, []).ok


def test_a_domain_is_a_mix_of_cell_types():
    links, _, band, _ = bands(1, 40)
    rng = np.random.default_rng(0)
    is_left = band < 2
    cell_type = rng.random(len(band)) < np.where(is_left, 0.8, 0.2)
    counts = rng.poisson(rng.exponential(3, (2, 50))[cell_type.astype(int)])
    assert ami(find(links, counts, 2), is_left) > 0.75


def test_auto_does_not_return_the_cell_types_themselves():
    links, _, band, _ = bands(1, 32)
    rng = np.random.default_rng(0)
    cell_type = np.where(rng.random(len(band)) < 0.6, band, rng.integers(4, size=len(band)))
    assert ami(find(links, Categorical(cell_type), "auto"), band) > 0.75


def test_the_options_do_not_change_the_verdict():
    links, counts, band, _ = bands(3, 16, 15)
    half = {node: int(band[node]) for node in range(0, len(band), 2)}
    one_section = dict(enumerate(band[:256].tolist()))
    for options in (
        {"markov_time": 8},
        {"initial": half, "fixed": half},
        {"initial": one_section, "fixed": one_section},
    ):
        result = find(links, counts, 4, **options)
        assert says_geometry(result)
        assert ami(result, band) > 0.9


def test_a_square_lattice_is_geometry():
    _, counts, band, _ = bands(1, 24)
    result = find(nx.grid_2d_graph(24, 24), counts, 4)
    assert says_geometry(result)
    assert ami(result, band) > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_sparse_planted_groups_are_no_geometry(seed):
    graph = nx.planted_partition_graph(3, 40, 0.1, 0.01, seed=seed)
    rng = np.random.default_rng(seed)
    noisy = np.where(rng.random(120) < 0.6, np.arange(120) // 40, rng.integers(3, size=120))
    assert not says_geometry(find(graph, Categorical(noisy), 3))


def test_cells_without_counts_or_links_are_placed():
    links, counts, band, _ = bands(1, 24)
    position = np.arange(len(band)) % 23
    has_links, has_counts = (sp.diags_array((position != i).astype(float)) for i in (0, 1))
    links, counts = sp.csr_array(has_links @ links @ has_links), sp.csr_array(has_counts @ counts)
    result = find(links, counts, "auto")
    assert ami(result, band) > 0.85
    assert verify(links, result, counts).ok


@pytest.mark.parametrize("kind", ["none", "noise", "constant"])
def test_without_telling_content_the_links_count_in_full(kind):
    links, counts, band, _ = bands(1, 16)
    shuffled = counts[np.random.default_rng(0).permutation(len(band))]
    attributes = {"none": [], "noise": shuffled, "constant": np.ones((len(band), 5))}
    assert not says_geometry(find(links, attributes[kind], 4))


@pytest.mark.parametrize(("count", "size", "inside"), [(4, 150, 0.6), (40, 20, 0.9), (60, 12, 0.9)])
def test_planted_groups_are_no_geometry(count, size, inside):
    links, words, classes, _ = blocks(count, size, inside)
    result = find(links, words, count)
    assert not says_geometry(result)
    assert ami(result, classes) > 0.9


def test_dense_groups_with_an_attribute_that_cuts_across_them_are_no_geometry():
    """As classes in a school, where pupils meet more of their own gender, in any class."""
    rng = np.random.default_rng(0)
    group, gender = np.arange(300) // 30, rng.integers(2, size=300)
    apart = abs(np.subtract.outer(group, group))
    chances = np.select([apart == 0, apart == 1], [0.6, 0.03], 0.004)
    chances *= np.where(np.equal.outer(gender, gender), 1.3, 0.7)
    graph = nx.from_numpy_array(np.triu(rng.random((300, 300)) < chances, 1))
    result = find(graph, Categorical(gender), 10)
    assert not says_geometry(result)
    assert ami(result, group) > 0.95


def test_an_assessment_finds_the_bands_stable():
    links, counts, *_ = bands(1, 20)
    found = assess(links, counts, n_communities=4, seed=0, num_shuffles=5, num_resamples=4)
    assert min(found.stability) > 0.8


def test_the_result_does_not_depend_on_the_workers():
    links, counts, *_ = bands(2, 16, depth=0.1)
    one, two = (find(links, counts, "auto", num_trials=2, n_jobs=n) for n in (1, 2))
    assert (one.membership, one.evidence) == (two.membership, two.evidence)


@pytest.mark.parametrize("encoder", [Vector, Embedding, Categorical])
def test_verify_does_not_depend_on_the_order_of_the_nodes(encoder):
    links, counts, band, _ = bands(1, 20)
    rows = counts.toarray()
    values = {Vector: rows, Embedding: np.sqrt(rows[:, :40]), Categorical: band}[encoder]
    graph = nx.from_scipy_sparse_array(links)
    nx.set_node_attributes(graph, dict(enumerate(values.tolist())), "x")
    result = find(graph, encoder("x"), "auto")
    assert says_geometry(result)
    shuffled = nx.Graph()
    order = np.random.default_rng(0).permutation(len(band)).tolist()
    shuffled.add_nodes_from((node, graph.nodes[node]) for node in order)
    shuffled.add_edges_from(graph.edges)
    assert verify(shuffled, result, encoder("x")).ok


def test_the_verdict_can_be_overruled():
    links, counts, *_ = bands(1, 20)
    assert not says_geometry(find(links, counts, 4, geometry=False))
    links, words, *_ = blocks(3, 60)
    result = find(links, words, 3, geometry=True)
    assert says_geometry(result)
    assert verify(links, result, words).ok


@pytest.mark.parametrize(
    ("attributes", "count", "words"), [("club", None, "n_communities"), ([], 2, "needs both")]
)
def test_a_verdict_that_could_not_act_is_refused(attributes, count, words):
    with pytest.raises(ValueError, match=words):
        find(nx.karate_club_graph(), attributes, count, geometry=True)


def test_idle_columns_do_not_blur_the_bands():
    links, counts, band, _ = bands(1, 24, depth=0.2)
    noise = np.random.default_rng(0).normal(size=(5, len(band)))
    result = find(links, [Vector(counts), *map(Numeric, noise)], 4)
    assert result.membership == find(links, counts, 4).membership
    assert sorted(result.influence.values()) == pytest.approx([0] * 5 + [1])


@pytest.mark.parametrize("side", [20, 70])
@pytest.mark.parametrize("kind", ["noise", "constant", "depth"])
def test_what_does_not_differ_between_regions_makes_no_domains(kind, side):
    links, _, band, _ = bands(1, side)
    rng = np.random.default_rng(0)
    rates = np.outer(3.0**band if kind == "depth" else np.ones(len(band)), rng.exponential(size=60))
    counts = rates if kind == "constant" else rng.poisson(rates)
    with pytest.warns(UserWarning, match="no domains"):
        assert len(find(links, counts, "auto", geometry=True).communities) == 1


def test_a_survey_of_friends_is_no_geometry():
    """Each names three friends, mostly in the same clique, so the degrees are even."""
    rng = np.random.default_rng(0)
    askers = np.repeat(np.arange(160), 3)
    near = askers // 8 * 8 + rng.integers(8, size=480)
    named = np.where(rng.random(480) < 0.85, near, askers // 80 * 80 + rng.integers(80, size=480))
    assert not says_geometry(find(simple(askers, named, 160), Categorical(askers[::3] // 80), 2))
