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

_MOST_BYTES = 2**31
_MOST_RATIO = 500  # of unpacked to packed size; sparse tables of zeros pack about 100 to 1
_ANY_RATIO_BYTES = 2**24  # up to this size, the ratio does not matter
_PIECE_BYTES = 2**22  # read at a time
_ONE_PASS_BYTES = 2**25  # anything larger is unpacked twice: to measure it, and to keep it
_OPENERS_BY_MAGIC: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# What the unpackers raise on damaged data.
DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_NOT_A_FILE = re.compile(r"/$|^__MACOSX")  # in a zip archive: a folder, or macOS's metadata


@dataclass(frozen=True)
class Source:
    """What was read, and what to call it."""

    path: str
    suffix: str  # in lower case, and without that of a packer
    content: bytes


def open_source(path: Path) -> Source:
    """Read a file or pipe once, and unpack it whatever its name. "-" is standard input."""
    name = "standard input" if str(path) == "-" else str(path)
    content = _read_bytes(path, name)
    unpacked_name = re.sub(r"\.(gz|bz2|xz|zip)$", "", path.name.lower())
    for magic, opener in _OPENERS_BY_MAGIC.items():
        if re.match(magic, content):
            content = _unpack(name, content, opener)
    members = zip_members(name, content)
    if len(members) == 1 and not members[0].endswith(".npy"):
        unpacked_name = members[0].lower()
        content = _unpack(name, content, partial(_open_member, members[0]))
    return Source(name, Path(unpacked_name).suffix, content)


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
    names = [member.filename for member in members]
    return [name for name in names if not _NOT_A_FILE.search(name)]


def check_size(path: str, unpacked: int, packed: int) -> None:
    """Refuse what unpacks to more than any real network does."""
    if unpacked > _MOST_BYTES:
        raise FileError(
            path, "it holds more than the limit of 2 GiB; load it as a SciPy matrix in Python"
        )
    if unpacked > max(_ANY_RATIO_BYTES, _MOST_RATIO * packed):
        raise FileError(
            path,
            f"it unpacks to more than the limit of {_MOST_RATIO} times its size; unpack it first",
        )


def _read_bytes(path: Path, name: str) -> bytes:
    if str(path) == "-":
        return _read_pipe(name, sys.stdin.buffer)
    if path.is_dir():
        raise FileError(path, "this is a folder; name a file in it")
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "there is no such file", name)
    size = path.stat().st_size
    check_size(name, size, size)
    with path.open("rb") as file:
        return file.read() if path.is_file() else _read_pipe(name, file)


def _read_pipe(path: str, pipe: Any) -> bytes:
    content = io.BytesIO()
    while piece := pipe.read(_PIECE_BYTES):
        content.write(piece)
        check_size(path, content.tell(), content.tell())
    return content.getvalue()


def _open_member(name: str, archive: Any) -> Any:
    return zipfile.ZipFile(archive).open(name)


def _unpack(path: str, packed: bytes, opener: Callable[[Any], Any]) -> bytes:
    """Unpack. A large content is measured before it is held, so a refusal takes little memory."""
    try:
        with opener(io.BytesIO(packed)) as file:
            start: bytes = file.read(_ONE_PASS_BYTES)
            size = len(start)
            check_size(path, size, len(packed))
            while piece := file.read(_PIECE_BYTES):
                size += len(piece)
                check_size(path, size, len(packed))
        if size == len(start):
            return start
        with opener(io.BytesIO(packed)) as file:
            return bytes(file.read())
    except DAMAGE as error:
        raise FileError(path, f"the packed data is damaged ({error}); fetch it again") from None
