"""`tl.content_map`, from coordinates."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scanpy as sc
import scipy.sparse as sp
from anndata import AnnData

from baselines import by_tissue_k_means
from cme_plugin import metrics, tl
from measure import Table, run
from networks import FAMILIES, Network, Tissue, load, nearest_neighbours, tissue

_SEEDS = range(3)
_FORMS = ["counts", "log-normalised", "scaled", "20 principal components"]
_IN_SPACE = {"spatial_key": "spatial"}


def _forms(values: Any, places: np.ndarray) -> Iterator[tuple[AnnData, dict[str, Any]]]:
    """Counts after each step of scanpy's workflow. Values that come reduced stay as they are."""
    if not sp.issparse(values):
        yield from [(AnnData(values, obsm={"spatial": places}), {})] * len(_FORMS)
        return
    data = AnnData(sp.csr_matrix(values), obsm={"spatial": places})
    yield data.copy(), {}
    sc.pp.normalize_total(data)
    sc.pp.log1p(data)
    yield data.copy(), {}
    sc.pp.scale(data)
    yield data.copy(), {}
    sc.pp.pca(data, 20)
    yield data, {"use_rep": "X_pca"}


def _ami(data: AnnData, classes: np.ndarray, **options: Any) -> float:
    tl.content_map(data, **options)
    return metrics.ami(data.obs["content_map"].tolist(), classes)


def from_coordinates(folder: Path) -> Table:
    """The tissue family's mean AMI by each form of the values, and four shifted sections'."""
    family = np.mean([_real_section(folder, name) for name in FAMILIES["tissue"]], axis=0)
    made = np.min([_shifted_sections(seed) for seed in _SEEDS], axis=0)
    table: Table = [["links", "values", '"auto"', "k given", "made, with `batch_key`", "without"]]
    table.append(["stored", "counts", *(f"{ami:.3f}" for ami in family[0]), "", ""])
    for form, real, shifted in zip(_FORMS, family[1:], made, strict=True):
        table.append(["from coordinates", form, *(f"{ami:.3f}" for ami in (*real, *shifted))])
    return table


def _real_section(folder: Path, name: str) -> list[list[float]]:
    network = load(folder, name)
    with np.load(folder / f"{name}.npz") as stored:
        forms = list(_forms(network.features, stored["xy"]))
    calls = [(forms[0][0], {"adjacency": network.links})]
    calls += [(data, options | _IN_SPACE) for data, options in forms]
    rows = []
    for data, options in calls:
        ami = partial(_ami, data, network.classes, **options)
        counts = ("auto", network.n_large_classes)
        rows.append([np.mean([ami(n_communities=k, seed=s) for s in _SEEDS]) for k in counts])
    return [list(map(float, row)) for row in rows]


def _shifted_sections(seed: int) -> list[list[float]]:
    places, counts, band, section = tissue(4, side=20, batch=0.5, seed=seed)
    rows = []
    for data, options in _forms(counts, places):
        data.obs["section"] = section
        options |= _IN_SPACE | {"library_key": "section", "n_communities": "auto", "seed": seed}
        rows.append([_ami(data, band, batch_key=key, **options) for key in ("section", None)])
    return rows


def many_cells(_: Path) -> Table:
    """One section with k given, from coordinates and counts, beside the k-means baseline."""
    table: Table = [["cells", "s", "peak GB", "AMI", "k-means, s", "k-means, AMI", "ratio"]]
    for side in (224, 708):
        made = tissue(side=side)
        data = AnnData(sp.csr_matrix(made.counts), obsm={"spatial": made.places})
        call = partial(tl.content_map, data, spatial_key="spatial", n_communities=4)
        runs = [run(call, seed=seed) for seed in _SEEDS]
        seconds = float(np.median([each.seconds for each in runs]))
        peak = max(each.peak for each in runs)
        ami = metrics.ami(data.obs["content_map"].tolist(), made.band)
        peer = run(_by_k_means, made)
        figures = ami, peer.seconds, metrics.ami(peer.value, made.band), seconds / peer.seconds
        cells = [f"{figure:.2f}" for figure in (seconds, peak / 1e9, *figures)]
        table.append([f"{data.n_obs:,}", *cells])
    return table


def _by_k_means(made: Tissue) -> np.ndarray:
    network = Network(nearest_neighbours(made.places, 6), made.counts, made.band)
    return by_tissue_k_means(network, 4)
