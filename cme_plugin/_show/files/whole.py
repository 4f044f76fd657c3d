"""Files written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from cme_plugin._read.plain import FileError


def check_writable(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, to write over an input or where nothing can be written."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise FileError(outputs[0], "two outputs have this name; change one")
    for path in outputs:
        if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
            raise FileError(
                path, "this is an input, and is never written over; choose another name"
            )
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise FileError(path, "this is not a file that can be replaced; choose another name")
        folder = path.resolve().parent
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(path, "its folder is missing or read-only; choose another")


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write each file as a draft beside its place, and move the drafts once all are written."""
    paths = [path.resolve() for path in contents]
    drafts = {path: path.with_name(f".{uuid.uuid4().hex}.part") for path in paths}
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
