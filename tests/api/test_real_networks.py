"""Figures on public networks. These run only with `--data=FOLDER`.

Each floor lies at most 0.03 under what was measured, which allows for another processor's rounding.
"""

from statistics import mean, median

import numpy as np
import pytest
from sklearn.decomposition import TruncatedSVD
from sklearn.metrics import normalized_mutual_info_score as nmi

import cme_plugin
from cme_plugin import metrics
from networks import FAMILIES, load

pytestmark = pytest.mark.filterwarnings("ignore:.*are alone")


def network(data, name):
    try:
        return load(data, name)[:3]
    except FileNotFoundError:
        pytest.skip(f"{name} is not in the data folder, nor in the tables beside it")


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("citeseer", 12.033),
        ("pubmed", 15.760),
        ("cora", 12.605),
        ("facebook_ego107", 13.925),
        ("facebook_ego1912", 13.280),
        ("polblogs", 10.725),
        ("acm", 15.090),
        ("blogcatalog", 19.615),
        ("coauthor_cs", 17.655),
    ],
)
def test_default_codelengths(data, name, most):
    links, words, _ = network(data, name)
    results = [cme_plugin.find_communities(links, words, seed=seed) for seed in range(3)]
    assert median(result.codelength for result in results) <= most
    assert cme_plugin.verify(links, results[0], words).ok


@pytest.mark.parametrize(
    ("name", "infomaps"),
    [
        ("cora", 6.0675),
        ("citeseer", 4.6800),
        ("pubmed", 8.2161),
        ("acm", 6.1317),
        ("coauthor_cs", 9.4220),
        ("amazon_photo", 9.1715),
    ],
)
def test_hierarchical_codelengths(data, name, infomaps):
    links, words, _ = network(data, name)
    by_links = cme_plugin.find_communities(links, seed=1, hierarchical=True)
    assert by_links.hierarchical_codelength <= infomaps
    tree = cme_plugin.find_communities(links, words, seed=1, hierarchical=True)
    flat = cme_plugin.find_communities(links, words, seed=1)
    assert tree.hierarchical_codelength < flat.codelength


def test_bottom_up_matches_the_authors_program(data):
    links, words, _ = network(data, "cora")
    result = cme_plugin.find_communities(links, words, method="bottom_up")
    assert result.codelength == pytest.approx(12.6335, abs=0.01)
    links, words, classes = network(data, "citeseer")
    result = cme_plugin.find_communities(links, words, method="bottom_up")
    assert result.codelength == pytest.approx(12.0602, abs=0.01)
    measures = (metrics.f_measure, metrics.purity, metrics.accuracy)
    scores = [measure(result, classes) for measure in measures]
    assert scores == pytest.approx([0.018, 0.839, 0.821], abs=0.002)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("cora", 0.53),
        ("citeseer", 0.425),
        ("pubmed", 0.23),
        ("acm", 0.695),
        ("amazon_photo", 0.71),
        ("coauthor_cs", 0.825),
        ("blogcatalog", 0.855),
        ("flickr", 0.75),
    ],
)
def test_the_known_classes_are_recovered(data, name, least):
    links, words, classes = network(data, name)
    options = {"n_communities": int(classes.max()) + 1}
    results = [cme_plugin.find_communities(links, words, seed=seed, **options) for seed in range(3)]
    assert mean(nmi(classes, result.membership) for result in results) >= least


@pytest.mark.parametrize("name", ["cora", "citeseer"])
def test_an_embedding_of_the_words_does_about_as_well_as_the_words(data, name):
    links, words, classes = network(data, name)
    embedding = cme_plugin.Embedding(TruncatedSVD(64, random_state=0).fit_transform(words))
    options = {"n_communities": int(classes.max()) + 1, "seed": 0}
    by_words, by_embedding = (
        nmi(classes, cme_plugin.find_communities(links, attributes, **options).membership)
        for attributes in (words, embedding)
    )
    assert by_embedding > by_words - 0.05


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("cora", 0.51),
        ("citeseer", 0.33),
        ("pubmed", 0.26),
        ("amazon_photo", 0.67),
        ("coauthor_cs", 0.8),
        ("high_school", 0.94),
        ("osmfish", 0.72),
    ],
)
def test_auto_recovers_the_known_classes(data, name, least):
    links, words, classes = network(data, name)
    options = {"n_communities": "auto"}
    results = [cme_plugin.find_communities(links, words, seed=seed, **options) for seed in range(3)]
    assert mean(metrics.ami(result, classes) for result in results) >= least


@pytest.mark.parametrize(
    ("name", "count", "least"),
    [
        ("primary_school", 10, 0.95),
        ("high_school", 9, 0.975),
        ("facebook_ego1684", "auto", 0.7),
        ("pbmc68k", "auto", 0.655),
        ("dlpfc151673", 7, 0.65),
        ("starmap_mpfc", 4, 0.81),
        ("merfish_hypothalamus", 8, 0.5),
    ],
)
def test_tissue_and_social_networks(data, name, count, least):
    links, attributes, classes = network(data, name)
    options = {"n_communities": count}
    results = [cme_plugin.find_communities(links, attributes, seed=s, **options) for s in range(3)]
    assert mean(metrics.ami(result, classes) for result in results) >= least
    assert ("mostly geometry" in repr(results[0])) == (name in FAMILIES["tissue"])
    assert cme_plugin.verify(links, results[0], attributes).ok


@pytest.mark.parametrize(
    ("name", "least"),
    [("danish_boards", 0.19), ("state_legislators", 0.98), ("uk_mps", 0.94), ("physicians", 0.9)],
)
def test_tables(data, name, least):
    links, table, classes = network(data, name)
    result = cme_plugin.find_communities(links, table, n_communities="auto", seed=0)
    assert metrics.ami(result, classes) >= least
    assert cme_plugin.verify(links, result, table).ok


@pytest.mark.parametrize(("name", "is_geometry"), [("glasgow_teens", False), ("ny_tracts", True)])
def test_a_map_is_geometry_and_a_survey_is_not(data, name, is_geometry):
    links, table, _ = network(data, name)
    result = cme_plugin.find_communities(links, table, n_communities="auto", seed=0)
    assert ("mostly geometry" in repr(result)) == is_geometry


def test_sentence_embeddings(data):
    links, _, classes = network(data, "citeseer_m10")
    vectors = cme_plugin.Embedding(np.load(data / "citeseer_m10_embedding.npy"))
    for count, least in ((10, 0.57), ("auto", 0.54)):
        results = [
            cme_plugin.find_communities(links, vectors, n_communities=count, seed=seed)
            for seed in range(3)
        ]
        assert mean(metrics.ami(result, classes) for result in results) >= least
        assert cme_plugin.verify(links, results[0], vectors).ok
