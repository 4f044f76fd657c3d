"""Tools for AnnData, by scanpy's conventions."""

from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from cme_plugin._api.find import find_communities as _find_communities
from cme_plugin._base.messages import listing as _listing
from cme_plugin._base.messages import warn as _warn
from cme_plugin._problem.attributes.column import Column as _Column
from cme_plugin._problem.attributes.encoders import Embedding, Encoder, Vector
from cme_plugin._problem.options import Count, Method, Seed
from cme_plugin._problem.options import all_but as _all_but
from cme_plugin._problem.partitions import Communities
from cme_plugin._read.nodes import Nodes as _Nodes
from cme_plugin._results.result import Result as _Result

__all__ = ["content_map"]

_AnnData = TypeVar("_AnnData")
_OWN_ARGUMENTS = (
    "adata",
    "key_added",
    "neighbors_key",
    "obsp",
    "adjacency",
    "layer",
    "use_rep",
    "use_weights",
    "copy",
    "random_state",
)


def content_map(
    adata: _AnnData,
    *,
    key_added: str = "content_map",
    neighbors_key: str | None = None,
    obsp: str | None = None,
    adjacency: Any = None,
    layer: str | None = None,
    use_rep: str | None = None,
    use_weights: bool = True,
    copy: bool = False,
    random_state: Seed = 0,
    content_weight: float = 1.0,
    markov_time: float = 1.0,
    teleportation_probability: float = 0.15,
    directed: bool | None = None,
    method: Method = "multilevel",
    n_communities: Count = None,
    min_size: int = 1,
    initial: str | Communities | None = None,
    fixed: Iterable[Hashable] | None = None,
    num_trials: int = 1,
    n_jobs: int | None = None,
    seed: Seed = None,
    progress: bool | None = None,
    hierarchical: bool = False,
) -> _AnnData | None:
    """Cluster observations by their neighbour graph and their values.

    Adds a categorical column `adata.obs[key_added]`, and the parameters and the codelength in
    `adata.uns[key_added]`. For cell types or tissue domains, pass `n_communities="auto"`.

    Parameters
    ----------
    neighbors_key, obsp, adjacency : optional
        One of them gives the graph: a key of `uns` that names it, a key of `obsp`, or a matrix.
        The default is `obsp["connectivities"]`. squidpy's is `obsp="spatial_connectivities"`.
    layer, use_rep : optional
        The content is `X`, a layer, or a key of `obsm` such as `"X_pca"`. Values that are not
        negative count as weights. Signed ones, and all from `obsm`, are taken as an embedding.
    use_weights : bool
        Whether the graph's values count, or only its links.
    copy : bool
        Return a changed copy, and leave `adata` as it is.
    hierarchical : bool
        Adds a column for each level too, such as `content_map_level_2`.
    random_state, seed
        Two names for the seed.
    initial, fixed : optional
        As in `find_communities`, which describes the rest. `initial` may name a column of `obs`,
        and both take `obs_names`.
    """
    options = _all_but(locals(), *_OWN_ARGUMENTS)
    data: Any = adata
    if not all(hasattr(data, part) for part in ("obs", "obsp", "uns")):
        raise TypeError(f"adata is a {type(adata).__name__}; give an AnnData")
    if seed is not None and random_state not in (0, seed):
        raise ValueError("seed and random_state are the same option; give one")
    options["seed"] = random_state if seed is None else seed
    graph = _graph(data, neighbors_key, obsp, adjacency)
    content = _content(data, layer, use_rep)
    options |= _start(data, initial, fixed)
    result = _find_communities(graph, content, weight="weight" if use_weights else None, **options)

    parameters = options | {
        "seed": result.seed,
        "random_state": result.seed,
        "use_weights": use_weights,
        "neighbors_key": neighbors_key,
        "obsp": obsp,
        "layer": layer,
        "use_rep": use_rep,
    }
    if copy:
        data = data.copy()
    _write_obs(data, key_added, result)
    _write_uns(data, key_added, result, parameters)
    return data if copy else None


def _write_obs(data: Any, key: str, result: _Result) -> None:
    """Add a categorical column for the communities, and one for each level of a tree."""
    import pandas as pd  # noqa: PLC0415  (AnnData has loaded it)

    for name, membership in result._columns().items():
        count = max(membership, default=-1) + 1
        categories = pd.Index([str(community) for community in range(count)])
        column = key if name == "community" else f"{key}_{name}"
        data.obs[column] = pd.Categorical.from_codes(membership, categories)


def _write_uns(data: Any, key: str, result: _Result, parameters: dict[str, Any]) -> None:
    """Record the result's figures, and those parameters that are plain numbers or text."""
    data.uns.pop(f"{key}_colors", None)  # of an earlier run's categories
    data.uns[key] = {
        "params": {
            name: value
            for name, value in parameters.items()
            if isinstance(value, str | int | float | np.number)
        },
        "codelength": result.codelength,
        "hierarchical_codelength": result.hierarchical_codelength,
        "model": result.model,
        "content": ", ".join(result.attributes.used.values()) or "none",
    }


def _graph(data: Any, neighbors_key: str | None, obsp: str | None, adjacency: Any) -> Any:
    if sum(given is not None for given in (neighbors_key, obsp, adjacency)) > 1:
        raise ValueError("neighbors_key, obsp and adjacency each name the graph; give one")
    if adjacency is None:
        if neighbors_key:
            neighbors = _stored(data, "uns", neighbors_key)
        else:
            neighbors = data.uns.get("neighbors", {})
        key = obsp or neighbors.get("connectivities_key", "connectivities")
        if key not in data.obsp:
            raise ValueError(
                f"obsp has no {key!r}; run scanpy.pp.neighbors, or pass obsp= with one of its "
                f"keys: {_listing(data.obsp)}"
            )
        adjacency = data.obsp[key]
    if adjacency.shape != (data.n_obs, data.n_obs):
        raise ValueError(
            f"adjacency has shape {adjacency.shape}; give a row and a column for each of the "
            f"{data.n_obs} observations"
        )
    return sp.csr_array(adjacency)


def _content(data: Any, layer: str | None, use_rep: str | None) -> Encoder | list[Any]:
    if layer is not None and use_rep is not None:
        raise ValueError("layer and use_rep each name the content; give one")
    nodes = _Nodes(range(data.n_obs), list(data.obs_names))
    if use_rep not in (None, "X"):
        return Embedding(_Column(use_rep, _dense(_stored(data, "obsm", use_rep)), nodes))
    values = data.X if layer is None else _stored(data, "layers", layer)
    if values is None or not values.shape[1]:
        return []
    if hasattr(values, "to_memory"):  # backed by a file
        values = values.to_memory()
    if not sp.issparse(values):
        values = np.asarray(values)
    name = layer or "X"
    if values.min() >= 0:
        return Vector(_Column(name, values, nodes, list(data.var_names)))
    _warn(
        f"{name} has negative values, as after scaling, so it was taken as an embedding. To count "
        "genes instead, pass layer= with unscaled values; or pass use_rep='X_pca'."
    )
    return Embedding(_Column(name, _dense(values), nodes))


def _dense(values: Any) -> Any:
    return values.toarray() if sp.issparse(values) else np.asarray(values)


def _stored(data: Any, part: str, key: str) -> Any:
    """Look up a key in a part of an AnnData, such as "obsm"."""
    store = getattr(data, part)
    if key not in store:
        raise ValueError(f"{part} has no {key!r}; give one of its keys: {_listing(store.keys())}")
    return store[key]


def _start(data: Any, initial: Any, fixed: Any) -> dict[str, Any]:
    """`initial` and `fixed` by position, since the graph has no names."""
    position_of = {name: i for i, name in enumerate(data.obs_names)}
    if isinstance(initial, str):
        initial = _stored(data, "obs", initial).tolist()
    elif hasattr(initial, "items"):
        initial = {position_of.get(name, name): label for name, label in initial.items()}
    if fixed is not None and not isinstance(fixed, str):
        fixed = [position_of.get(name, name) for name in fixed]
    return {"initial": initial, "fixed": fixed}
