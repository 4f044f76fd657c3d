"""The flags."""

import argparse
from pathlib import Path
from typing import get_args

from cme_plugin import __version__
from cme_plugin._options import Method

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _delimiter(text: str) -> str:
    mark = _DELIMITERS.get(text, text)
    if len(mark) != 1 or mark in '"\n\r':
        raise argparse.ArgumentTypeError("give one character, tab or space")
    return mark


def _count(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no count; give a number, or auto") from None


def parser() -> argparse.ArgumentParser:
    """Model and search flags that are not given are absent, so the library's defaults hold."""
    command = argparse.ArgumentParser(
        prog="content-map",
        usage="%(prog)s FILE [options]",
        description="Find communities from links and node attributes. FILE is GraphML, GML, GEXF,\n"
        "a table of links, a LINQS .cites or .content file, or .npz; it may be gzipped.",
        formatter_class=lambda prog: argparse.RawTextHelpFormatter(prog, max_help_position=34),
        allow_abbrev=False,
    )
    add, absent, switch = command.add_argument, argparse.SUPPRESS, argparse.BooleanOptionalAction
    add("file", nargs="?", type=Path, help=argparse.SUPPRESS)
    add("--version", action="version", version=__version__, help="show the version")
    add("--example", choices=["karate"], help="run a built-in network instead of FILE")
    add("--nodes", type=Path, metavar="FILE", help="a table of nodes and their attributes")
    add(
        "--attributes",
        metavar="A,B:HOW:WEIGHT",
        help="default: all that are usable; or none. HOW:\n"
        "categorical tags text tfidf numeric vector embedding",
    )
    add("--truth", metavar="COLUMN", help="known classes: measured against, never used")
    add("--weight", metavar="COLUMN", help="the links' weights (default: weight); or none")
    add("--directed", action="store_true", default=absent, help="links have a direction")
    add("--undirected", action="store_false", dest="directed", default=absent, help="or have none")
    add("--encoding", metavar="NAME", help="these four settle an ambiguous table")
    add("--delimiter", type=_delimiter, metavar="CHAR")
    add("--decimal", choices=".,", metavar="CHAR")
    add("--header", action=switch)
    for flags, kind, name, text in (
        ("-k --n-communities", _count, "K", "this many communities, or auto"),
        ("--min-size", int, "N", "none smaller than this"),
        ("--content-weight", float, "W", "how much attributes count (default: 1)"),
        ("--markov-time", float, "T", "above 1 for larger communities (default: 1)"),
        ("--teleportation-probability", float, "P", "on directed graphs (default: 0.15)"),
        ("--num-trials", int, "N", "keep the best of this many searches"),
        ("--n-jobs", int, "N", "threads for the trials; -1 for every core"),
        ("--seed", int, "N", "repeat a run"),
    ):
        add(*flags.split(), type=kind, metavar=name, default=absent, help=text)
    methods = get_args(Method)
    add("--method", choices=methods, metavar="NAME", default=absent, help=", ".join(methods))
    add("--initial", metavar="FILE|COLUMN", help="a partition to start from")
    add("--fixed", metavar="A,B", help="nodes that stay as --initial has them")
    add("--progress", action=switch, default=absent, help="default: on a terminal, after 2 s")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=".csv, .json or .graphml, not standard output",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the communities: .png, .svg or .pdf")
    add("--verify", action="store_true", help="check the result against the reference")
    add("--raw-names", action="store_true", help="no ' before names that look like formulas")
    return command
