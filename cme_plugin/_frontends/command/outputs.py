"""The files that the command writes."""

import argparse
import importlib.util
import io
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from cme_plugin._api.find import find_communities
from cme_plugin._api.plot import plot
from cme_plugin._api.report import as_page
from cme_plugin._assess.assessment import Assessment
from cme_plugin._frontends.command.arguments import options_given
from cme_plugin._read.build.loaded import Loaded
from cme_plugin._read.files import files_of
from cme_plugin._read.plain import FileError, Hints
from cme_plugin._results.result import Result
from cme_plugin._show.files import write
from cme_plugin._show.files.graphml import as_graphml
from cme_plugin._show.files.infomap import as_clu, as_tree
from cme_plugin._show.files.whole import check_writable, write_whole

_READING = ["attributes", "truth"]
_READING += [field.name for field in fields(Hints) if field.name not in ("weight", "directed")]


def check_outputs(flags: argparse.Namespace, hints: Hints) -> None:
    """Refuse, before any work, what could not be written."""
    inputs = files_of(flags.file, hints) if flags.file else []
    inputs += [Path(given) for given in (flags.nodes, flags.initial) if given]
    check_writable([path for path in (flags.output, flags.plot) if path], inputs)
    for path, suffixes in (
        (flags.output, (".csv", ".json", ".graphml", ".html", ".tree", ".clu")),
        (flags.plot, (".png", ".svg", ".pdf")),
    ):
        if path and path.suffix.lower() not in suffixes:
            raise FileError(path, f"its ending must name the format: {', '.join(suffixes)}")
    if flags.plot and importlib.util.find_spec("matplotlib") is None:
        raise FileError(flags.plot, "--plot needs Matplotlib; install it: pip install matplotlib")


def write_outputs(
    flags: argparse.Namespace,
    loaded: Loaded,
    found: Result | Assessment,
    truth: Any,
    measures: dict[str, float],
) -> None:
    """Write every file or none. Without -o, the rows go to standard output."""
    assessment, result = (found, found.result) if isinstance(found, Assessment) else (None, found)
    contents = {}
    if flags.plot:
        contents[flags.plot] = _picture(loaded, result, truth, flags.plot.suffix[1:].lower())
    suffix = flags.output.suffix.lower() if flags.output else ".csv"
    if suffix == ".json":
        used = (find_communities.__kwdefaults__ or {}) | options_given(flags)
        used |= {"seed": result.seed, "weight": loaded.weight}
        used |= {name: vars(flags)[name] for name in _READING}
        content = write.as_json(loaded, result, used, measures, assessment)
    elif suffix == ".html":
        content = as_page(_with_columns(loaded), found)
    elif suffix == ".graphml":
        content = as_graphml(flags.output, loaded, result._columns())
    elif suffix in (".tree", ".clu"):
        content = (as_tree if suffix == ".tree" else as_clu)(loaded.ids, result)
    else:
        content = write.as_csv(loaded, result._columns(), raw_names=flags.raw_names)
    write_whole(contents | ({flags.output: content} if flags.output else {}))
    if not flags.output:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()


def _picture(loaded: Loaded, result: Result, truth: Any, kind: str) -> bytes:
    from matplotlib.figure import Figure  # noqa: PLC0415  (an extra; and it needs no screen)

    panels, picture = 1 if truth is None else 2, io.BytesIO()
    figure = Figure(figsize=(7.5 * panels, 8.5), layout="constrained")
    plot(_with_columns(loaded), result, truth=truth, ax=figure.subplots(1, panels))
    figure.savefig(picture, format=kind, dpi=120, bbox_inches="tight")
    return picture.getvalue()


def _with_columns(loaded: Loaded) -> Any:
    """The graph with the columns that are not content too, since they may place or name nodes."""
    graph = loaded.graph.copy()
    for name, values in loaded.columns.items():
        graph.vs[name] = values
    return graph
