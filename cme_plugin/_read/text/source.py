"""The bytes of a file or a pipe, unpacked within limits."""

import bz2
import errno
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cme_plugin._read.plain import FileError

_MOST_BYTES, _PIECE, _HELD = 2**31, 2**22, 2**25
_MOST_RATIO, _ALWAYS_FINE = 500, 2**24  # sparse tables of zeros pack about 100 to 1
_PACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """What was read, and what to call it."""

    path: str
    suffix: str  # in lower case, and without that of a packer
    content: bytes


def open_source(path: Path) -> Source:
    """Read a file or pipe once, and unpack it whatever its name. "-" is standard input."""
    name = "standard input" if str(path) == "-" else str(path)
    if str(path) == "-":
        content = _drain(name, sys.stdin.buffer)
    elif path.is_dir():
        raise FileError(path, "this is a folder; name a file in it")
    elif not path.exists():
        raise FileNotFoundError(errno.ENOENT, "there is no such file", name)
    else:
        check_size(name, size := path.stat().st_size, size)
        with path.open("rb") as file:
            content = file.read() if path.is_file() else _drain(name, file)
    inner = re.sub(r"\.(gz|bz2|xz|zip)$", "", path.name.lower())
    for magic, opener in _PACKERS.items():
        if re.match(magic, content):
            content = _unpacked(name, content, opener)
    if len(members := zip_members(name, content)) == 1 and not members[0].endswith(".npy"):
        inner = members[0].lower()
        content = _unpacked(name, content, partial(_member, members[0]))
    return Source(name, Path(inner).suffix, content)


def zip_members(path: str, content: bytes) -> list[str]:
    """The files in a zip archive, which .npz and .xlsx are too; none if it is something else."""
    if not content.startswith(b"PK\x03\x04"):
        return []
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    except (*DAMAGE, ValueError) as error:
        raise FileError(
            path, f"the archive is damaged ({error}); save it again, or export CSV"
        ) from None
    check_size(path, sum(member.file_size for member in members), len(content))
    return [m.filename for m in members if not re.search(r"/$|^__MACOSX", m.filename)]


def check_size(path: str, unpacked: int, packed: int) -> None:
    """Refuse what unpacks to more than any real network does."""
    if unpacked > _MOST_BYTES:
        raise FileError(
            path, "it holds more than the limit of 2 GiB; load it as a SciPy matrix in Python"
        )
    if unpacked > max(_ALWAYS_FINE, _MOST_RATIO * packed):
        raise FileError(
            path,
            f"it unpacks to more than the limit of {_MOST_RATIO} times its size; unpack it first",
        )


def _member(name: str, archive: Any) -> Any:
    return zipfile.ZipFile(archive).open(name)


def _drain(path: str, pipe: Any) -> bytes:
    held = io.BytesIO()
    while piece := pipe.read(_PIECE):
        held.write(piece)
        check_size(path, held.tell(), held.tell())
    return held.getvalue()


def _unpacked(path: str, packed: bytes, opener: Callable[[Any], Any]) -> bytes:
    """A large content is measured before it is held, so that a refusal takes little memory."""
    try:
        with opener(io.BytesIO(packed)) as file:
            start: bytes = file.read(_HELD)
            check_size(path, total := len(start), len(packed))
            while piece := file.read(_PIECE):
                check_size(path, total := total + len(piece), len(packed))
        if total == len(start):
            return start
        with opener(io.BytesIO(packed)) as file:
            return bytes(file.read())
    except DAMAGE as error:
        raise FileError(path, f"the packed data is damaged ({error}); fetch it again") from None
