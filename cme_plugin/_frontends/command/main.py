"""Read, search, write, and report."""

import argparse
import contextlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import networkx as nx

from cme_plugin import metrics
from cme_plugin._api.assess import assess
from cme_plugin._api.find import find_communities
from cme_plugin._api.verify import verify
from cme_plugin._base.messages import counted, listing, printable
from cme_plugin._base.values import is_missing
from cme_plugin._frontends.command.arguments import options_given, parser
from cme_plugin._frontends.command.outputs import check_outputs, write_outputs
from cme_plugin._frontends.command.selection import choose_attributes, column_named, split_list
from cme_plugin._problem.classes import NoSingleClass
from cme_plugin._problem.options import EQUATION_OPTIONS
from cme_plugin._read.build.graph import build
from cme_plugin._read.build.loaded import Loaded
from cme_plugin._read.files import read_network
from cme_plugin._read.formats.records import columns_of
from cme_plugin._read.partition_files import read_labels
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain, find_name

_ASSESSING = ("num_shuffles", "num_resamples")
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
    if not flags.assess and any(name in flags for name in _ASSESSING):
        command.error("--num-shuffles and --num-resamples belong to --assess; add it")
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
    check_outputs(flags, hints)
    loaded = read_network(flags.file, flags.nodes, hints) if flags.file else _karate(flags, hints)
    truth_name = column_named(loaded, flags.truth, "--truth") if flags.truth else loaded.truth
    truth = None if truth_name is None else dict(enumerate(loaded.as_codes(truth_name)))
    withheld = {name for name in (truth_name, loaded.truth) if name is not None}
    attributes = choose_attributes(loaded, flags.attributes, withheld, flags.initial)
    options = options_given(flags) | _start(flags, loaded, hints)

    assessment = None
    if flags.assess:
        counts = {name: vars(flags)[name] for name in _ASSESSING if name in flags}
        assessment = assess(loaded.graph, attributes, weight=loaded.weight, **options, **counts)
        result = assessment.result
    else:
        result = find_communities(loaded.graph, attributes, weight=loaded.weight, **options)

    measures, report = {}, None
    if truth and not all(map(is_missing, truth.values())):
        for name, measure in _MEASURES.items():
            with contextlib.suppress(NoSingleClass):
                measures[name] = measure(result, truth)
    if flags.verify:
        model = {name: options[name] for name in EQUATION_OPTIONS if name in options}
        report = verify(loaded.graph, result, attributes, weight=loaded.weight, **model)
    if report is None or report.ok:
        write_outputs(flags, loaded, assessment or result, truth, measures)
    _say(*_about(loaded, options.get("directed")), *str(result).splitlines())
    if measures:
        scores = ", ".join(f"{name} {value:.3f}" for name, value in measures.items())
        _say(f"  {'truth':<11} {truth_name}: {scores}")
    if assessment is not None:
        _say(*str(assessment).splitlines())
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
