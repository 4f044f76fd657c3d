"""`cme_plugin.report`."""

import os
from pathlib import Path

from cme_plugin._assess.assessment import Assessment
from cme_plugin._problem.partitions import HasMembership
from cme_plugin._read.objects.graphs import Graph, read_graph
from cme_plugin._results.result import Result
from cme_plugin._show.files.whole import check_writable, write_whole


def report(
    graph: Graph,
    result_or_assessment: Result | Assessment | HasMembership | list[set[object]],
    path: str | os.PathLike[str],
) -> None:
    """Write one HTML page that needs no network connection, to open in any browser.

    It has the summary, a picture with zoom, the communities and a search for nodes. It shows the
    levels, the evidence for the count and the assessment too, where there are any. The page holds
    every node's name, so share it only as you would share those.

    `graph` is the one that was searched. `path` ends in .html, and is written whole or not at all.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is a {type(path).__name__}; give the name of a file to write")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"path is {os.fspath(path)!r}; give a name that ends in .html")
    check_writable([Path(path)], [])
    write_whole({Path(path): as_page(graph, result_or_assessment)})


def as_page(graph: Graph, found: object) -> bytes:
    """The bytes of the page. `found` is a result, or anything that has one as `.result`."""
    result = getattr(found, "result", found)
    if not isinstance(result, Result):
        raise TypeError(
            f"report needs a result, but got a {type(found).__name__}; give what assess, "
            "find_communities or community_content_map returned"
        )
    from cme_plugin._show.report.page import page  # noqa: PLC0415  (its layout is slow to import)

    network = read_graph(graph, weight=None, directed=False)
    assessment = found if isinstance(found, Assessment) else None
    return page(network, result, assessment)
