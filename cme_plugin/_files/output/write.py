"""Results as CSV or JSON, and files written whole or not at all."""

import csv
import io
import json
import os
import re
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cme_plugin import __version__
from cme_plugin._files.graph.loaded import Loaded
from cme_plugin._files.plain import FileError
from cme_plugin._results.result import Result

FORMAT, FORMAT_VERSION = "content-map", 1
_FORMULA = re.compile(r"\s*[=@]|[\t\r]|\s*[-+](?!\d+(\.\d+)?$)")  # but -5 is only a number


def as_text_cell(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run."""
    return f"'{name}" if _FORMULA.match(name) else name


def as_csv(loaded: Loaded, columns: Mapping[str, Sequence[Any]], *, raw_names: bool) -> bytes:
    """A row for each node."""
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    # Where semicolons or tabs separate cells, an unquoted "a;=1" would be two of them.
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(["node", *columns])
    for name, *cells in zip(loaded.ids, *columns.values(), strict=True):
        writer = quoted if re.search(r"[;\t\r]", name) else plain
        writer.writerow([name if raw_names else as_text_cell(name), *cells])
    return text.getvalue().encode()


def as_json(
    loaded: Loaded, result: Result, options: Mapping[str, Any], measures: Mapping[str, float]
) -> bytes:
    """Everything about a run. Later versions of the format only add keys."""
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "cme_plugin_version": __version__,
        "seed": result.seed,
        "options": options,
        "codelength": result.codelength,
        "link_codelength": result.link_codelength,
        "content_codelength": result.content_codelength,
        "one_level_codelength": result.one_level_codelength,
        "model": result.model,
        "mixture_score": result.mixture_score,
        "evidence": result.evidence,
        "attributes": {"used": result.attributes.used, "skipped": result.attributes.skipped},
        "measures": measures,
        "nodes": loaded.ids,
        "membership": result.membership,
        "communities": result.describe(),
    }
    if result._tree_bits is not None:
        document["hierarchical_codelength"] = result.hierarchical_codelength
        document["levels"] = [
            {"codelength": a.codelength, "membership": a.membership, "communities": a.describe()}
            for a in result.levels
        ]
    return (json.dumps(document, ensure_ascii=False, indent=1, default=str) + "\n").encode()


def check_outputs(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, to write over an input or where nothing can be written."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise FileError(outputs[0], "two outputs have this name; change one")
    for path in outputs:
        if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
            raise FileError(
                path, "this is an input, and is never written over; choose another name"
            )
        folder = path.resolve().parent
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise FileError(path, "this is not a file that can be replaced; choose another name")
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(path, "its folder is missing or read-only; choose another")


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write each file beside its place, and move them all there once all are written."""
    drafts = {
        path.resolve(): path.resolve().with_name(f".{uuid.uuid4().hex}.part") for path in contents
    }
    try:
        for (path, draft), content in zip(drafts.items(), contents.values(), strict=True):
            draft.write_bytes(content)
            if path.exists():
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise FileError(path, f"it could not be written ({error.strerror})") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
