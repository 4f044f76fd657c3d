"""Read, search, write, and report."""

import argparse
import contextlib
import importlib.util
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import networkx as nx

from cme_plugin import Result, find_communities, metrics, plot, verify
from cme_plugin._command.arguments import parser
from cme_plugin._command.selection import choose_attributes, column_named, split_list
from cme_plugin._files.formats.records import columns_of
from cme_plugin._files.graph.build import build
from cme_plugin._files.graph.loaded import Loaded
from cme_plugin._files.infomap import as_clu, as_tree
from cme_plugin._files.output import write
from cme_plugin._files.output.graphml import as_graphml
from cme_plugin._files.partitions import read_labels
from cme_plugin._files.plain import Cells, FileError, Hints, Links, NodeList, Plain, find_name
from cme_plugin._files.read import files_of, read_network
from cme_plugin._inputs.classes import NoSingleClass
from cme_plugin._inputs.values import counted, is_missing, listing
from cme_plugin._options import keywords
from cme_plugin._results.summary import printable

_MODEL = ("content_weight", "markov_time", "teleportation_probability", "directed")
_READING = ["attributes", "truth"]
_READING += [field.name for field in fields(Hints) if field.name not in ("weight", "directed")]
_AS_FLAGS = {  # the library's remedies
    "pass directed=True": "pass --directed",
    "use cme_plugin.Embedding": "pass --attributes NAME:embedding",
    "Lower content_weight": "Lower --content-weight",
    "pass n_communities='auto'": "pass -k auto",
    "a call without n_communities": "a run without -k",
}
_MEASURES = {
    "AMI": metrics.ami,
    "NMI": metrics.nmi,
    "ARI": metrics.ari,
    "F-measure": metrics.f_measure,
    "purity": metrics.purity,
    "accuracy": metrics.accuracy,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, 1 if `--verify` fails, or 2 for bad input."""
    command = parser()
    flags = command.parse_args(argv)
    if (flags.file is None) == (flags.example is None):
        command.error("give either a FILE or --example karate; see --help")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _say(f"warning: {_for_flags(message)}")
            return _run(flags)
    except BrokenPipeError:  # as under `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _say(f"content-map: {error.filename or 'error'}: {error.strerror or error}")
    except (ValueError, TypeError) as error:
        where = "" if isinstance(error, FileError) else f"{flags.file or flags.example}: "
        _say(f"content-map: {where}{_for_flags(error)}")
    except MemoryError:
        _say("content-map: the network does not fit in memory")
    except KeyboardInterrupt:
        return 130
    return 2


def _run(flags: argparse.Namespace) -> int:
    hints = Hints(**{field.name: vars(flags).get(field.name) for field in fields(Hints)})
    _check_outputs(flags, hints)
    loaded = read_network(flags.file, flags.nodes, hints) if flags.file else _karate(flags, hints)
    truth_name = column_named(loaded, flags.truth, "--truth") if flags.truth else loaded.truth
    truth = None if truth_name is None else dict(enumerate(loaded.as_codes(truth_name)))
    withheld = {name for name in (truth_name, loaded.truth) if name is not None}
    attributes = choose_attributes(loaded, flags.attributes, withheld, flags.initial)
    options = keywords(vars(flags)) | _start(flags, loaded, hints)

    result = find_communities(loaded.graph, attributes, weight=loaded.weight, **options)

    measures, report = {}, None
    if truth and not all(map(is_missing, truth.values())):
        for name, measure in _MEASURES.items():
            with contextlib.suppress(NoSingleClass):
                measures[name] = measure(result, truth)
    if flags.verify:
        model = {name: options[name] for name in _MODEL if name in options}
        report = verify(loaded.graph, result, attributes, weight=loaded.weight, **model)
    if report is None or report.ok:
        _write(flags, loaded, result, truth, measures)
    _say(*_about(loaded, options.get("directed")), *str(result).splitlines())
    if measures:
        scores = ", ".join(f"{name} {value:.3f}" for name, value in measures.items())
        _say(f"  {'truth':<11} {truth_name}: {scores}")
    if report is not None:
        _say(*f"verify: {report}".splitlines())
    return int(report is not None and not report.ok)


def _karate(flags: argparse.Namespace, hints: Hints) -> Loaded:
    if flags.nodes:
        raise ValueError("--nodes goes with a table of links, not with --example")
    graph = nx.karate_club_graph()
    sources, targets, records = zip(*graph.edges(data=True), strict=True)
    links = Links(
        path=flags.example,
        columns=columns_of(records),
        sources=Cells.of(sources, "value"),
        targets=Cells.of(targets, "value"),
        directed=False,
    )
    ids, columns = Cells.of(list(graph), "value"), columns_of(graph.nodes.values())
    return build(Plain(links, NodeList(path=flags.example, columns=columns, ids=ids)), hints, [])


def _check_outputs(flags: argparse.Namespace, hints: Hints) -> None:
    inputs = files_of(flags.file, hints) if flags.file else []
    inputs += [Path(given) for given in (flags.nodes, flags.initial) if given]
    write.check_outputs([path for path in (flags.output, flags.plot) if path], inputs)
    for path, suffixes in (
        (flags.output, (".csv", ".json", ".graphml", ".tree", ".clu")),
        (flags.plot, (".png", ".svg", ".pdf")),
    ):
        if path and path.suffix.lower() not in suffixes:
            raise FileError(path, f"its ending must name the format: {', '.join(suffixes)}")
    if flags.plot and importlib.util.find_spec("matplotlib") is None:
        raise FileError(flags.plot, "--plot needs Matplotlib; install it: pip install matplotlib")


def _start(flags: argparse.Namespace, loaded: Loaded, hints: Hints) -> dict[str, Any]:
    initial = fixed = None
    finest = "hierarchical" in flags and "n_communities" not in flags  # where that search begins
    if flags.initial and Path(flags.initial).exists() and not Path(flags.initial).is_dir():
        initial = read_labels(Path(flags.initial), loaded.ids, hints, loaded.notes, finest)
    elif flags.initial:
        if not (name := find_name(flags.initial, loaded.columns)):
            raise FileError(flags.initial, "--initial is neither a file nor a column of the nodes")
        initial = loaded.columns[name]
    if flags.fixed is not None:
        fixed = split_list(flags.fixed)
    return {"initial": initial, "fixed": fixed}


def _write(
    flags: argparse.Namespace,
    loaded: Loaded,
    result: Result,
    truth: Any,
    measures: dict[str, float],
) -> None:
    contents = {}
    if flags.plot:
        contents[flags.plot] = _picture(loaded, result, truth, flags.plot.suffix[1:].lower())
    suffix = flags.output.suffix.lower() if flags.output else ".csv"
    if suffix == ".json":
        used = (find_communities.__kwdefaults__ or {}) | keywords(vars(flags))
        used |= {"seed": result.seed, "weight": loaded.weight}
        used |= {name: vars(flags)[name] for name in _READING}
        content = write.as_json(loaded, result, used, measures)
    elif suffix == ".graphml":
        content = as_graphml(flags.output, loaded, result._by_level())
    elif suffix in (".tree", ".clu"):
        content = (as_tree if suffix == ".tree" else as_clu)(loaded.ids, result)
    else:
        content = write.as_csv(loaded, result._by_level(), raw_names=flags.raw_names)
    write.write_whole(contents | ({flags.output: content} if flags.output else {}))
    if not flags.output:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()


def _picture(loaded: Loaded, result: Result, truth: Any, kind: str) -> bytes:
    from matplotlib.figure import Figure  # noqa: PLC0415  (an extra; and it needs no screen)

    panels, picture = 1 if truth is None else 2, io.BytesIO()
    figure = Figure(figsize=(7.5 * panels, 7.5), layout="constrained")
    plot(loaded.graph, result, truth=truth, ax=figure.subplots(1, panels))
    figure.savefig(picture, format=kind, dpi=120, bbox_inches="tight")
    return picture.getvalue()


def _about(loaded: Loaded, directed: bool | None) -> list[str]:
    """What was read, and the readers' notes on how."""
    graph = loaded.graph
    kind = "directed" if (graph.is_directed() if directed is None else directed) else "undirected"
    weights = f"weights from {loaded.weight!r}" if loaded.weight else "unweighted"
    if loaded.weight is None and (candidates := _could_be_weights(graph)):
        weights += f" (--weight can name one of: {listing(candidates, 12)})"
    size = f"{counted(graph.vcount(), 'node')} and {counted(graph.ecount(), f'{kind} link')}"
    head = f"read {size}, {weights}"
    return [head, *(f"  {note}" for note in loaded.notes)]


def _could_be_weights(graph: Any) -> list[str]:
    """The links' columns of numbers that are not negative, and not all 0; likely names first."""
    names = []
    for name in graph.edge_attributes():
        values = [value for value in graph.es[name] if value is not None]
        numbers = values and set(map(type, values)) <= {int, float}
        if numbers and min(values) >= 0 < max(values) and name.lower() != "id":
            names.append(name)
    return sorted(names, key=lambda name: not re.search("(?i)weight|score|value|count", name))


def _for_flags(message: object) -> str:
    return re.sub("|".join(_AS_FLAGS), lambda found: _AS_FLAGS[found[0]], str(message))


def _say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", file=sys.stderr)
