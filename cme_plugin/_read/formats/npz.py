"""Networks as NumPy archives: the layout of shchur/gnn-benchmark, or one SciPy CSR matrix."""

import io
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._read.formats.entries import numbered
from cme_plugin._read.objects.arrays import from_array
from cme_plugin._read.plain import Cells, FileError, Links, NodeList, Plain
from cme_plugin._read.text.source import DAMAGE, Source


def read_npz(source: Source) -> Plain:
    """An adjacency matrix that is not symmetric is a directed network. Nothing is unpickled."""
    try:
        with np.load(io.BytesIO(source.content), allow_pickle=False) as stored:
            return _network(source.path, stored)
    except (*DAMAGE, MemoryError) as error:
        cause = f"it is not a sound .npz archive ({error}); save it again"
        raise FileError(source.path, cause) from None
    except (ValueError, TypeError, OverflowError, AttributeError) as error:
        raise FileError(source.path, str(error)) from None


def _network(path: str, stored: Any) -> Plain:
    adjacency = _matrix(stored, "" if "indptr" in stored else "adj_")
    network, n = from_array(adjacency, None, "weight", None), adjacency.shape[0]
    entries, ids = network.each_link_once(), numbered(n, 0)
    weights, codes = np.unique(entries.data, return_inverse=True)
    links = Links(
        path=path,
        columns={"weight": Cells(codes, weights.tolist(), "value")},
        sources=Cells(entries.row, ids, "text"),
        targets=Cells(entries.col, ids, "text"),
        directed=network.directed,
    )
    plain = Plain(links, nodes := NodeList(path=path, ids=Cells(np.arange(n), ids, "text")))
    if any(key.startswith("attr_") for key in stored):
        dense = "attr_matrix" in stored
        plain.matrix = _array(stored, "attr_matrix") if dense else _matrix(stored, "attr_")
        if plain.matrix.ndim != 2 or plain.matrix.shape[0] != n:
            raise ValueError(f"the attributes have shape {plain.matrix.shape}, for {n} nodes")
        names = _names(stored, "attr_names")
        plain.headings = names if len(names) == plain.matrix.shape[1] else None
    if (labels := _labels(stored, n)) is not None:
        nodes.columns["labels"], plain.truth = Cells.of(labels, "value"), "labels"
    return plain


def _labels(stored: Any, n: int) -> list[Any] | None:
    if "truth_indptr" in stored:  # overlapping classes, as the rows of a matrix without values
        starts, members = _array(stored, "truth_indptr"), _array(stored, "truth_indices")
        classes = _checked("truth_", np.ones(len(members)), members, starts, (len(starts) - 1, n))
        return [set(row) for row in sp.lil_array(classes.T).rows]
    if "labels" not in stored:
        return None
    labels, names = _array(stored, "labels"), dict(enumerate(_names(stored, "class_names")))
    if labels.shape != (n,):
        raise ValueError(f"labels has shape {labels.shape}, for {n} nodes")
    return [None if label == -1 else names.get(label, label) for label in labels.tolist()]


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
