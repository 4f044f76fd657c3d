"""A result as a few lines of text, or as a small table for notebooks."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from cme_plugin._base.messages import counted, printable
from cme_plugin._results.describe import describe_communities
from cme_plugin._results.record import Record

_SHOWN = 8  # communities in a summary
_TOP_BRANCHES, _PARTS = 5, 3


def as_text(result: Record) -> str:
    """The summary for a terminal."""
    return "\n".join([title(result), *(f"  {key:<11} {text}" for key, text in facts_of(result))])


def as_html(result: Record) -> str:
    """The summary and the largest communities, with all of the user's text escaped."""
    facts = "".join(_row("td", fact) for fact in facts_of(result))
    largest = _row("th", ("community", "size", "flow", "most visited", "set apart by"))
    for record in describe_communities(result, 3)[:_SHOWN]:
        lists = (", ".join(map(str, record[key])) for key in ("nodes", "attributes"))
        largest += _row(
            "td", (record["community"], record["size"], f"{record['flow']:.1%}", *lists)
        )
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'  # or "$5 to $9" would be set as a formula
        f"<b>{title(result)}</b><table>{facts}</table><table>{largest}</table></div>"
    )


def title(result: Record) -> str:
    """How many communities of how many nodes."""
    count, n = max(result.membership, default=-1) + 1, len(result.nodes)
    return f"{count:,} communit{'y' if count == 1 else 'ies'} of {counted(n, 'node')}"


def facts_of(result: Record) -> list[tuple[str, str]]:
    """The lines of the summary, each with its heading."""
    sizes = np.bincount(np.array(result.membership, dtype=np.int64))
    listed = ", ".join(map(str, sizes[:_SHOWN])) or "none"
    if len(sizes) > _SHOWN:
        listed += f", ... (median {np.median(sizes):g}; {np.count_nonzero(sizes == 1):,} alone)"
    one_level, directed = result.one_level_codelength, result._profile.directed
    saved = round(one_level - result.codelength, 12) + 0.0
    return [
        ("sizes", listed),
        *_how_chosen(result),
        (
            "codelength",
            f"{result.codelength:.4f} bits = {result.link_codelength:.4f} links"
            f" + {result.content_codelength:.4f} content",
        ),
        ("saving", f"{saved / (one_level or 1):.1%} over one community ({one_level:.4f} bits)"),
        *([] if directed is None else [("links", "directed" if directed else "undirected")]),
        *result.attributes._lines(),
        ("seed", str(result.seed)),
        *_tree(result),
    ]


def _tree(result: Record) -> list[tuple[str, str]]:
    """The levels, and the largest communities of the first two."""
    if result._tree_bits is None:
        return []
    levels, bits = result.levels, result.hierarchical_codelength
    counts = " > ".join(f"{max(level.membership, default=-1) + 1:,}" for level in levels)
    lines = [("tree", f"{counts} communities; {bits:.4f} bits, where the above is its top alone")]
    records = [describe_communities(level, 3) for level in levels[:2]]
    parent = dict(zip(levels[:2][-1].membership, result.membership, strict=True))

    def line(record: dict[str, Any], indent: str, parts: int) -> str:
        facts = [counted(record["size"], "node") + f" in {parts} parts" * (parts > 1)]
        facts.append(", ".join(map(str, record["attributes"] or record["nodes"])))
        return printable(indent + ": ".join(facts))

    for top in records[0][:_TOP_BRANCHES]:
        parts = [part for part in records[-1] if parent[part["community"]] == top["community"]]
        lines.append((f"  {top['community']}", line(top, "", len(parts))))
        lines += [("", line(part, "  ", 1)) for part in parts[:_PARTS] if len(parts) > 1]
    return lines


def _how_chosen(result: Record) -> list[tuple[str, str]]:
    if result.mixture_score is None:
        return [("chosen by", "the equation")] if result.model else []
    lines = [("chosen by", f"the mixture model, with a score of {result.mixture_score:.4f}")]
    others = result.evidence
    if not others:
        return lines
    count = max(result.membership) + 1
    best = others.pop(count)
    next_best = sorted(others, key=others.__getitem__, reverse=True)[:3]
    text = f"{count} by 'auto'"
    if count == 1:
        text += ": nothing to find, as no split explains more than it costs"
    elif best <= 0:
        text += ", as fixed demands; no split explains more than it costs"
    elif next_best:
        text += "; runners-up " + ", ".join(f"{k} ({others[k]:.4f})" for k in next_best)
    return [*lines, ("count", text)]


def _row(tag: str, cells: Iterable[object]) -> str:
    inner = "".join(f'<{tag} style="text-align:left">{escape(str(c))}</{tag}>' for c in cells)
    return f"<tr>{inner}</tr>"
