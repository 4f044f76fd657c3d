"""Why a careful person would leave an attribute out."""

import re
from collections.abc import Collection, Hashable

import numpy as np

from cme_plugin._base.arrays import Matrix, per_entry, row_shares
from cme_plugin._base.values import NUMBERS
from cme_plugin._problem.attributes.choose import name_words
from cme_plugin._problem.attributes.column import Block, Column

_MANY_LINKS = 100
_IDENTIFYING = {"id", "name", "label", "key", "index", "idx", "uid", "uuid", "guid", "identifier"}
_IDENTIFYING |= {"code", "username", "userid", "nodeid", "doi", "isbn", "phone", "address"}
_DRAWING = {"pos", "position", "layout", "viz", "graphics", "labelgraphics", "nodegraphics"}
_DRAWING |= {"color", "colour", "fillcolor", "fontcolor", "fill", "size", "shape", "style"}
_DRAWING |= {"font", "fontsize", "fontname", "opacity", "penwidth"}
_DRAWN_PARTS = {"label", "frame", "border", "font", "fill", "shape", "node", "vertex"}
_DRAWN_TRAITS = _DRAWING | {"width", "dist", "angle", "type"}
# These are drawing only in company: alone, "height" or "b" may be anything.
_IN_COMPANY = (
    ({"x", "y"}, {"x", "y", "z", "w", "h", "width", "height"}),
    ({"r", "g", "b"}, {"r", "g", "b", "a", "alpha"}),
)
_ADDRESS = re.compile(
    r"([a-z][a-z0-9+.-]*://|www\.|mailto:|data:\w+/)\S+|[^\s@]+@[^\s@]+\.\w+|(\d{1,3}\.){3}\d{1,3}"
    r"|\S+\.(com|org|net|edu|gov|png|jpe?g|gif|svg|html?|pdf)(/\S*)?",
    re.IGNORECASE,
)
_COLOUR = re.compile(r"#([0-9a-f]{3}|[0-9a-f]{6}|[0-9a-f]{8})|rgba?\(.*\)", re.IGNORECASE)


def drawing_reason(column: Column, names: Collection[Hashable]) -> str | None:
    """Tell layout and styling by the names that igraph, Gephi, yEd and Graphviz give them."""
    words, others = name_words(column.name), {str(name).lower() for name in names}
    name = "".join(words)
    drawn = name in _DRAWING or (
        len(words) == 2
        and words[0] in _DRAWN_PARTS
        and words[1] in _DRAWN_TRAITS
        and words not in (["node", "type"], ["vertex", "type"], ["label", "type"])
    )
    in_company = any(needed <= others and name in group for needed, group in _IN_COMPANY)
    return "layout or styling" if drawn or (in_company and not column.holds_collections) else None


def side_reason(column: Column, links: Matrix) -> str | None:
    """Tell the marker of a two-mode network: two values, and every link joins one to the other."""
    named = name_words(column.name)[-1:] in (["bipartite"], ["type"], ["side"], ["mode"])
    if column.holds_collections or links.nnz < (1 if named else _MANY_LINKS):
        return None
    codes, distinct = column.distinct
    if len(distinct) == 2 and (per_entry(links, codes) + codes[links.indices] == 1).all():
        return "it marks the two sides of a two-mode network"
    return None


def value_reason(column: Column) -> str | None:
    """Tell addresses, colours and identifiers before they are encoded."""
    if column.holds_collections:
        return None
    codes, distinct = column.distinct
    sample = distinct[:: len(distinct) // 200 + 1]
    for pattern, reason in ((_ADDRESS, "addresses"), (_COLOUR, "layout or styling")):
        hits = sum(isinstance(v, str) and bool(pattern.fullmatch(v.strip())) for v in sample)
        if hits > 0.8 * len(sample):
            return reason
    count = np.count_nonzero(codes >= 0)
    if len(distinct) > 0.9 * count and _IDENTIFYING.intersection(name_words(column.name)[-1:]):
        return "an identifier"
    if len(distinct) == count > 2 and all(isinstance(v, NUMBERS) for v in sample):
        whole = all(float(v).is_integer() for v in sample)
        if whole and all(isinstance(v, NUMBERS) for v in distinct):
            return "an identifier" if max(distinct) - min(distinct) == count - 1 else None
    return None


def encoded_reason(block: Block) -> str | None:
    """Tell attributes that cannot group nodes: all the same, or nearly all different."""
    shares = row_shares(block.weights)
    count = np.count_nonzero(np.diff(shares.indptr))
    if count == 0:
        return "no values"
    having = np.bincount(shares.indices)[shares.indices]
    mean = np.bincount(shares.indices, shares.data)[shares.indices] / having
    usual = (having >= count - (count >= 20)) & np.isclose(shares.data, mean, rtol=1e-9, atol=0)
    if shares.data[~usual].sum() <= (count >= 20) + 1e-9:
        return "constant" if usual.all() else "constant but for one node"
    if shares.data[having > 1].sum() < count / 4:
        return "an identifier: few nodes share a value"
    return None
