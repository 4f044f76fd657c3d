"""Text, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Sequence

import charset_normalizer

from cme_plugin._read.plain import FileError
from cme_plugin._read.text.source import Source

_NOT_TEXT = "this is not a text file, nor .xlsx, Parquet or .npz; save it as CSV or GraphML"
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


def decode(sources: Sequence[Source], encoding: str | None, notes: list[str]) -> list[str]:
    """Decode files that belong together. One guess serves all that do not show their encoding."""
    paths, contents = [source.path for source in sources], [source.content for source in sources]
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
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(content)
        return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
    return "utf-8"


def _code_page(path: str, content: bytes) -> str:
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


def _decode(path: str, content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
    except LookupError:
        raise FileError(path, f"the encoding {encoding!r} is unknown; try cp1252") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise FileError(path, f"this is not {encoding}; pass --encoding", line) from None
    except UnicodeError:
        raise FileError(path, f"this is not {encoding}; pass --encoding") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise FileError(path, _NOT_TEXT)
    return text
