"""The peers that we are compared with. Each returns a label per node."""

import random

import igraph as ig
import infomap
import numpy as np
import scipy.sparse as sp
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA, LatentDirichletAllocation, TruncatedSVD
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize, scale

from networks import Network


def by_infomap(graph: ig.Graph) -> np.ndarray:
    """The two-level map equation on links only."""
    modules = infomap.run(graph, two_level=True).modules()
    return np.array([modules[node] for node in range(graph.vcount())])


def by_leiden(graph: ig.Graph) -> np.ndarray:
    """Modularity on links only."""
    random.seed(0)
    return np.array(graph.community_leiden("modularity", n_iterations=-1).membership)


def by_k_means(network: Network, count: int) -> np.ndarray:
    """k-means on the attributes, after TF-IDF, an SVD and two rounds of averaging."""
    rows = network.features
    if sp.issparse(rows):
        rows = TfidfTransformer().fit_transform(rows)
    if rows.shape[1] > 64:
        rows = TruncatedSVD(64, random_state=0).fit_transform(rows)
    return _k_means(normalize(_averaged(network, rows, 2)), count)


def by_tissue_k_means(network: Network, count: int) -> np.ndarray:
    """k-means on 20 principal components of the log counts, after eight rounds of averaging."""
    rows = network.features
    if sp.issparse(rows):
        typical_total = np.median(rows.sum(axis=1))
        rows = scale(np.log1p(typical_total * normalize(rows, "l1").toarray()))
    components = PCA(20, random_state=0).fit_transform(rows)
    return _k_means(_averaged(network, components, 8), count)


def _averaged(network: Network, rows: np.ndarray, rounds: int) -> np.ndarray:
    """Replace each row by the mean of its own and its neighbours', several times."""
    mean = normalize(network.links + sp.eye_array(network.links.shape[0]), "l1")
    for _ in range(rounds):
        rows = mean @ rows
    return rows


def _k_means(rows: np.ndarray, count: int) -> np.ndarray:
    return np.array(KMeans(count, n_init=10, random_state=0).fit_predict(rows))


def by_spreading(network: Network, seeds: np.ndarray) -> np.ndarray:
    """Label spreading (Zhou et al. 2004) from the classes of some nodes, on links alone."""
    n = network.links.shape[0]
    with_loops = network.links + sp.eye_array(n)
    inverse_roots = sp.diags_array(with_loops.sum(axis=1) ** -0.5)
    step = inverse_roots @ with_loops @ inverse_roots
    given = np.zeros((n, network.classes.max() + 1))
    given[seeds, network.classes[seeds]] = 1
    labels = given
    for _ in range(40):
        labels = 0.9 * (step @ labels) + 0.1 * given
    return np.asarray(labels.argmax(axis=1))


def by_lda(network: Network) -> np.ndarray:
    """Each node's main topic, with as many topics as classes."""
    words = network.attributes
    if (words.data % 1).any():  # LDA wants counts, and these are tf-idf weights
        words = sp.csr_array(words > 0, dtype=np.float64)
    topics = LatentDirichletAllocation(network.n_classes, random_state=0).fit_transform(words)
    return np.asarray(topics.argmax(axis=1))


def by_codicil(network: Network, neighbours: int = 50) -> np.ndarray:
    """Our own rendering of CODICIL, from the outline in the paper; not its authors' program.

    Add links to each node's nearest neighbours by content, rank a node's links by the mean of
    their content and neighbourhood similarities, keep the best sqrt(degree), and run Infomap.
    """
    links, n = network.links, network.links.shape[0]
    words = sp.csr_array(TfidfTransformer().fit_transform(network.attributes))
    near = sp.csr_array(kneighbors_graph(words, neighbours, metric="cosine"))
    pairs = sp.csr_array(links + near + near.T)
    degrees = np.diff(pairs.indptr)
    sources, targets = np.repeat(np.arange(n), degrees), pairs.indices

    def products(rows: sp.csr_array) -> np.ndarray:
        parts = np.array_split(np.arange(len(sources)), len(sources) // 100_000 + 1)
        return np.concatenate([(rows[sources[p]] * rows[targets[p]]).sum(axis=1) for p in parts])

    def per_node_scale(values: np.ndarray) -> np.ndarray:
        return np.asarray(values / np.maximum.reduceat(values + 1e-12, pairs.indptr[:-1])[sources])

    common, sizes = products(links), np.diff(links.indptr)
    jaccard = common / np.maximum(sizes[sources] + sizes[targets] - common, 1)
    order = np.lexsort((-per_node_scale(jaccard) - per_node_scale(products(words)), sources))
    kept = order[np.arange(len(order)) - pairs.indptr[sources] < np.sqrt(degrees)[sources]]
    return by_infomap(ig.Graph(n, np.c_[sources[kept], targets[kept]].tolist()).simplify())
