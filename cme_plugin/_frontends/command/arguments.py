"""The flags."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from cme_plugin._base.version import VERSION
from cme_plugin._problem.options import Method, Options
from cme_plugin._read.plain import Format, delimiter_from

_DESCRIPTION = """\
Find communities from links and node attributes. FILE is a table (text, .xlsx or Parquet), GraphML,
GEXF, GML, Pajek, JSON, SIF, Matrix Market, LINQS or .npz. It may be packed; - is standard input."""
_READING = """\
to overrule a guess about FILE (a COLUMN goes by name, or by number from 1):
  --source COLUMN  --target COLUMN  --id COLUMN  --weight COLUMN|none  --directed  --undirected
  --[no-]two-mode  --[no-]header  --title-lines N  --part SHEET  --encoding NAME  --decimal CHAR
  --delimiter CHAR  --format links|adjacency-list|matrix|sif|graphml|gexf|gml|pajek|json|..."""


def _delimiter(text: str) -> str:
    try:
        return delimiter_from(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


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
        description=_DESCRIPTION,
        epilog=_READING,
        formatter_class=lambda prog: argparse.RawTextHelpFormatter(prog, max_help_position=34),
        allow_abbrev=False,
    )
    add, absent, switch = command.add_argument, argparse.SUPPRESS, argparse.BooleanOptionalAction
    add("file", nargs="?", type=Path, help=argparse.SUPPRESS)
    add("--version", action="version", version=VERSION, help="show the version")
    add("--example", choices=["karate"], help="run a built-in network instead of FILE")
    add("--nodes", type=Path, metavar="FILE", help="a table of nodes and their attributes")
    add(
        "--attributes",
        metavar="A,B:HOW:WEIGHT",
        help="default: all that are usable; or none. HOW:\n"
        "categorical tags text tfidf numeric vector embedding",
    )
    add("--truth", metavar="COLUMN", help="known classes: measured against, never used")
    hidden = argparse.SUPPRESS  # the epilog lists these
    for flag in ("--source", "--target", "--id", "--weight", "--part", "--encoding"):
        add(flag, help=hidden)
    add("--format", choices=get_args(Format), help=hidden)
    add("--directed", action="store_true", default=absent, help=hidden)
    add("--undirected", action="store_false", dest="directed", default=absent, help=hidden)
    add("--two-mode", action=switch, help=hidden)
    add("--header", action=switch, help=hidden)
    add("--title-lines", type=int, help=hidden)
    add("--delimiter", type=_delimiter, help=hidden)
    add("--decimal", choices=[".", ","], help=hidden)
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
    add("--hierarchical", action="store_true", default=absent, help="find communities within them")
    add("--initial", metavar="FILE|COLUMN", help="a partition to start from")
    add("--fixed", metavar="A,B", help="nodes that stay as --initial has them")
    add("--progress", action=switch, default=absent, help="default: on a terminal, after 2 s")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=".csv, .json, .graphml, .html (a report), .tree or .clu",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the communities: .png, .svg or .pdf")
    add(
        "--assess",
        action="store_true",
        help="say how far to trust it; --num-shuffles, --num-resamples",
    )
    for flag in ("--num-shuffles", "--num-resamples"):
        add(flag, type=int, default=absent, help=hidden)
    add("--verify", action="store_true", help="check the result against the reference")
    add("--raw-names", action="store_true", help="no ' before names that look like formulas")
    return command


def options_given(flags: argparse.Namespace) -> dict[str, Any]:
    """The library's options among the flags that were given."""
    names = [option.name for option in fields(Options)] + ["initial", "fixed"]
    return {name: getattr(flags, name) for name in names if name in flags}
