"""`tl.content_map`, on an AnnData."""

import anndata
import numpy as np
import pytest
import scipy.sparse as sp

from cases import HALVES
from cme_plugin import codelength, tl
from forms import MATRIX, T_BITS, WORDS


@pytest.fixture
def adata():
    data = anndata.AnnData(sp.csr_matrix(WORDS.astype(np.float32)))
    data.obs_names = [f"cell{i}" for i in range(6)]
    data.obsp["connectivities"] = MATRIX
    return data


def test_anndata_by_scanpys_conventions(adata, tmp_path):
    copied = tl.content_map(adata, copy=True, key_added="c", n_communities=2)
    assert "c" not in adata.obs
    assert "c" not in adata.uns
    assert copied.obs["c"].tolist() == list("000111")
    assert tl.content_map(adata, initial={"cell0": 0, "cell5": 0}, fixed=["cell0", "cell5"]) is None
    assert adata.obs["content_map"]["cell0"] == adata.obs["content_map"]["cell5"]
    copied.write_h5ad(tmp_path / "a.h5ad")
    stored = anndata.read_h5ad(tmp_path / "a.h5ad")
    assert list(stored.obs["c"].cat.categories) == ["0", "1"]
    assert stored.uns["c"]["params"]["n_communities"] == 2
    assert stored.uns["c"]["codelength"] == pytest.approx(codelength(MATRIX, HALVES, WORDS).total)


def test_anndatas_graphs_and_contents(adata):
    adata.obsp["spatial_connectivities"] = adata.obsp.pop("connectivities")
    adata.uns["near"] = {"connectivities_key": "spatial_connectivities"}
    adata.layers["scaled"] = WORDS - 1.0
    adata.obsm["X_pca"] = WORDS - 1.0
    with pytest.raises(ValueError, match=r"obsp=.*'spatial_connectivities'"):
        tl.content_map(adata)
    with pytest.warns(UserWarning, match="taken as an embedding"):
        tl.content_map(adata, neighbors_key="near", layer="scaled", key_added="a")
    tl.content_map(adata, obsp="spatial_connectivities", use_rep="X_pca", key_added="b")
    assert adata.uns["a"]["codelength"] == adata.uns["b"]["codelength"]
    tl.content_map(adata, adjacency=MATRIX, content_weight=0, initial="a")
    assert adata.uns["content_map"]["codelength"] == T_BITS
    with pytest.raises(ValueError, match="give one"):
        tl.content_map(adata, obsp="x", adjacency=MATRIX)
