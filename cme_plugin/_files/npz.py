"""Networks as NumPy archives: the layout of shchur/gnn-benchmark, or one SciPy CSR matrix."""

import io
import zipfile
import zlib
from pathlib import Path
from typing import Any

import igraph as ig
import numpy as np
import scipy.sparse as sp

from cme_plugin._files.loaded import FileError, Hints, Loaded, weight_name
from cme_plugin._files.text import check_size, read_bytes
from cme_plugin._inputs.graphs import read_graph


def read_npz(path: Path, hints: Hints) -> Loaded:
    """An adjacency matrix that is not symmetric is a directed network. Nothing is unpickled."""
    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(path, sum(member.file_size for member in archive.infolist()), len(content))
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            loaded = _network(stored)
    except FileError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, MemoryError, RuntimeError) as error:
        raise FileError(path, f"it is not a sound .npz archive ({error}); save it again") from None
    except (ValueError, TypeError, OverflowError, AttributeError) as error:
        raise FileError(path, str(error)) from None
    loaded.weight = weight_name(path, ["weight"], hints)
    return loaded


def _network(stored: Any) -> Loaded:
    adjacency = _matrix(stored, "" if "indptr" in stored else "adj_")
    network, n = read_graph(adjacency, "weight", None), adjacency.shape[0]
    links = network.each_link_once()
    graph = ig.Graph(n, np.c_[links.row, links.col].tolist(), directed=network.directed)
    graph.es["weight"] = links.data.tolist()
    loaded = Loaded(list(map(str, range(n))), graph)
    if any(key.startswith("attr_") for key in stored):
        dense = "attr_matrix" in stored
        loaded.matrix = _array(stored, "attr_matrix") if dense else _matrix(stored, "attr_")
        if loaded.matrix.ndim != 2 or loaded.matrix.shape[0] != n:
            raise ValueError(f"the attributes have shape {loaded.matrix.shape}, for {n} nodes")
        names = _names(stored, "attr_names")
        loaded.headings = names if len(names) == loaded.matrix.shape[1] else None
    if "labels" in stored:
        labels, classes = _array(stored, "labels"), dict(enumerate(_names(stored, "class_names")))
        if labels.shape != (n,):
            raise ValueError(f"labels has shape {labels.shape}, for {n} nodes")
        loaded.columns["labels"] = [None if a == -1 else classes.get(a, a) for a in labels.tolist()]
        loaded.truth = "labels"
    if "truth_indptr" in stored:  # overlapping classes, as the rows of a matrix without values
        starts, members = _array(stored, "truth_indptr"), _array(stored, "truth_indices")
        classes = _checked("truth_", np.ones(len(members)), members, starts, (len(starts) - 1, n))
        loaded.columns["labels"] = [set(row) for row in sp.lil_array(classes.T).rows]
        loaded.truth = "labels"
    return loaded


def _array(stored: Any, key: str) -> np.ndarray:
    if key not in stored:
        raise ValueError(
            f"it has no array {key!r}; save the matrix's CSR data, indices, indptr and shape"
        )
    try:
        return np.asarray(stored[key])
    except ValueError as error:
        raise ValueError(f"{key} cannot be read without pickle, or is damaged ({error})") from None


def _names(stored: Any, key: str) -> list[str]:
    """Names are a courtesy, so pickled ones are passed over."""
    try:
        return list(map(str, _array(stored, key).ravel().tolist()))
    except ValueError:
        return []


def _matrix(stored: Any, prefix: str) -> sp.csr_array:
    if not prefix and "format" in stored and _array(stored, "format").item() not in (b"csr", "csr"):
        raise ValueError("the matrix is not in CSR form; save matrix.tocsr()")
    data, indices, starts, shape = (
        _array(stored, prefix + part) for part in ("data", "indices", "indptr", "shape")
    )
    if (
        shape.shape != (2,)
        or shape.dtype.kind not in "iu"
        or not 0 <= shape.min() <= shape.max() < 2**31
    ):
        raise ValueError(f"{prefix}shape is not two whole numbers below 2^31")
    return _checked(prefix, data, indices, starts, tuple(shape.tolist()))


def _checked(
    prefix: str, data: Any, indices: Any, starts: Any, shape: tuple[int, ...]
) -> sp.csr_array:
    """SciPy trusts indices, and would read and write past the ends of its arrays."""
    if any(part.ndim != 1 or part.dtype.kind not in "iu" for part in (indices, starts)):
        raise ValueError(f"{prefix}indices and {prefix}indptr must be lists of whole numbers")
    if data.shape != indices.shape or data.dtype.kind not in "biuf":
        raise ValueError(f"{prefix}data must be numbers, one for each of {prefix}indices")
    rising = len(starts) == shape[0] + 1 and (starts[1:] >= starts[:-1]).all()
    if not (rising and len(starts) and starts[0] == 0 and starts[-1] == len(indices)):
        raise ValueError(
            f"{prefix}indptr does not fit the shape {shape} and {len(indices)} entries"
        )
    if len(indices) and not 0 <= indices.min() <= indices.max() < shape[1]:
        raise ValueError(f"{prefix}indices do not fit the shape {shape}")
    parts = data.astype(np.float64), indices.astype(np.int64), starts.astype(np.int64)
    return sp.csr_array(parts, shape=shape)
