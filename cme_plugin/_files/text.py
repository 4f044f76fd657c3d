"""A file's bytes, unpacked within limits, and its text in whatever encoding it was saved."""

import codecs
import gzip
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

import charset_normalizer

from cme_plugin._files.loaded import FileError

_MOST_BYTES, _PIECE = 2**31, 2**22
_NOT_TEXT = "this is not a text file; save it as CSV, GraphML, GML or GEXF"
_MOST_RATIO, _ALWAYS_FINE = 500, 2**26  # sparse tables of zeros pack about 100 to 1

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
# Read as Western European, other code pages give runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[a-zÀ-ÿ][£¥³¹¼½¾¿¯ƒ†‡‰\u02c6\u02dc][a-zÀ-ÿ]|[¨¯][¡-ÿ]|[\x81\x8d\x8f\x90\x9d�]"
)


def check_size(path: Path, unpacked: int, packed: int) -> None:
    """Refuse what unpacks to more than any real network does."""
    if unpacked > _MOST_BYTES:
        raise FileError(path, "it holds more than the limit of 2 GiB; use the library instead")
    if unpacked > max(_ALWAYS_FINE, _MOST_RATIO * packed):
        raise FileError(
            path,
            f"it unpacks to more than the limit of {_MOST_RATIO} times its size; unpack it first",
        )


def read_bytes(path: Path, *, start_only: bool = False) -> bytes:
    """The file's content, or its first piece, unpacked if it is gzipped, whatever its name."""
    size = path.stat().st_size
    check_size(path, size, size)
    with path.open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            return file.read(_PIECE if start_only else -1)
        pieces, total = [], 0
        try:
            with gzip.open(file) as unpacking:
                while piece := unpacking.read(_PIECE):
                    pieces.append(piece)
                    total += len(piece)
                    check_size(path, total, size)
                    if start_only:
                        break
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise FileError(path, f"the gzip data is damaged ({error}); fetch it again") from None
    return b"".join(pieces)


def read_texts(paths: Sequence[Path], encoding: str | None, notes: list[str]) -> list[str]:
    """Decode files that belong together. One guess serves all that do not show their encoding."""
    contents = [read_bytes(path) for path in paths]
    shown = [_shown_encoding(content) for content in contents]
    if encoding is None and None in shown:
        unknown = [i for i, name in enumerate(shown) if name is None]
        encoding = _code_page(paths[unknown[0]], b"\n".join(contents[i] for i in unknown))
        notes.append(f"not UTF-8, so read as {encoding}; if names look wrong, pass --encoding")
    elif encoding is not None and None not in shown:
        shown = [None if name == "utf-8" else name for name in shown]
    return [
        _decode(path, content, name or encoding or "utf-8")
        for path, content, name in zip(paths, contents, shown, strict=True)
    ]


def _shown_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(content[:2000]) // 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(content)
        return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
    return "utf-8"


def _code_page(path: Path, content: bytes) -> str:
    lenient = content.decode("utf-8", "replace")
    broken = lenient.count("�")
    if b"\0" in content:
        raise FileError(path, _NOT_TEXT)
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * broken:
        line = lenient.count("\n", 0, lenient.index("�")) + 1
        raise FileError(path, "the file is UTF-8 but this line is not; save it again", line)
    if not _NOT_WESTERN.search(content.decode("cp1252", "replace")):
        return "cp1252"
    telling = b"\n".join(line for line in content.splitlines() if not line.isascii())
    best = charset_normalizer.from_bytes(telling[:200_000], cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise FileError(path, "its encoding is unclear; name it with --encoding, or save as UTF-8")
    return best.encoding


def _decode(path: Path, content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
    except LookupError:
        raise FileError(path, f"the encoding {encoding!r} is unknown; try cp1252") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise FileError(path, f"this is not {encoding}; pass --encoding", line) from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise FileError(path, _NOT_TEXT)
    return text
