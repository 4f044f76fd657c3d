"""The methods that the paper compares with, Leiden and k-means. Each returns a label per node."""

import random

import igraph as ig
import infomap
import numpy as np
import scipy.sparse as sp
from sklearn.cluster import KMeans
from sklearn.decomposition import LatentDirichletAllocation, TruncatedSVD
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize

from networks import Network


def by_infomap(graph: ig.Graph) -> np.ndarray:
    """The two-level map equation on links only."""
    modules = infomap.run(graph, two_level=True).modules()
    return np.array([modules[node] for node in range(graph.vcount())])


def by_leiden(graph: ig.Graph) -> np.ndarray:
    """Modularity on links only."""
    random.seed(0)
    return np.array(graph.community_leiden("modularity", n_iterations=-1).membership)


def by_k_means(network: Network) -> np.ndarray:
    """k-means on the attributes, after two rounds of averaging over neighbours and an SVD."""
    near = normalize(network.links + sp.eye_array(network.links.shape[0]), "l1")
    rows = TfidfTransformer().fit_transform(network.attributes)
    if rows.shape[1] > 64:
        rows = TruncatedSVD(64, random_state=0).fit_transform(rows)
    smooth = normalize(near @ (near @ rows))
    return np.array(KMeans(network.n_classes, n_init=10, random_state=0).fit_predict(smooth))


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
