"""Categories, tags and words."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Set
from itertools import chain, pairwise
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.values import as_weights
from cme_plugin._problem.attributes.column import (
    Block,
    Column,
    by_node,
    can_hash,
    is_collection,
    tally,
)

SEPARATORS = ",;|"

_WRITTEN_WITHOUT_SPACES = ("CJK", "HIRAGANA")
# Thai, Lao, Myanmar and Khmer: no spaces, and a single letter says too little.
_IN_PAIRS = re.compile(r"([\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff]+)")


def encode_categories(column: Column) -> Block:
    """One column for each distinct value."""
    codes, distinct = column.distinct
    return by_node(tally(len(distinct), np.arange(len(distinct)), distinct), codes)


def encode_tags(column: Column, separator: str | None) -> Block:
    """One column for each tag. A tag that is listed twice counts twice."""
    codes, values = (None, column.values) if column.holds_collections else column.distinct
    separator = separator or usual_separator(value for value in values if isinstance(value, str))
    several = {kind for kind in set(map(type, values)) if is_collection(kind)}
    groups: list[Any] = [
        value
        if type(value) in several
        else [part.strip() for part in value.split(separator)]
        if isinstance(value, str)
        else [value]
        for value in values
    ]
    rows, tags = _flatten(groups)
    weights = None
    if weighted := {kind for kind in several if issubclass(kind, Mapping)}:
        listed = (g.values() if type(g) in weighted else [1.0] * len(g) for g in groups)
        weights = as_weights(
            list(chain.from_iterable(listed)),
            lambda i: f"the weight of {tags[i]!r} in {column.at(rows[i])}",
            "; for signed vectors use cme_plugin.Embedding",
        )
    try:
        block = tally(len(groups), rows, tags, weights)
    except TypeError:
        at = next(i for i, tag in enumerate(tags) if not can_hash(tag))
        raise TypeError(
            f"{column.at(rows[at])} holds {tags[at]!r}, which cannot be a tag; "
            "use strings or numbers"
        ) from None
    return block if codes is None else by_node(block, codes)


def usual_separator(strings: Iterable[str]) -> str:
    """The comma, semicolon or bar that most of the strings have."""
    strings = list(strings)
    return max(SEPARATORS, key=lambda mark: sum(mark in string for string in strings))


def encode_words(column: Column) -> Block:
    """One column for each word, with its count."""
    codes, texts = column.distinct
    for code, text in enumerate(texts):
        if isinstance(text, bytes | Set | tuple):
            raise TypeError(
                f"{column.first_with(code)} is a {type(text).__name__}, not text; "
                "decode bytes, and use Tags for collections"
            )
    return by_node(tally(len(texts), *_flatten(split_words(map(str, texts)))), codes)


def split_words(texts: Iterable[str]) -> list[list[str]]:
    """Runs of letters, marks and digits, without case; each Chinese character is a word.

    The `re` module's idea of a word leaves marks out, which cuts up Hindi and Tamil words.
    """
    folded = [unicodedata.normalize("NFKC", text).casefold() for text in texts]
    table = {ord(character): _in_words(character) for character in set("".join(folded))}
    spaced = (text.translate(table) for text in folded)
    if _IN_PAIRS.search("".join(map(chr, table))):
        spaced = (_IN_PAIRS.sub(_pairs, text) for text in spaced)
    return [text.split() for text in spaced]


def _pairs(run: re.Match[str]) -> str:
    """Each two neighbouring letters, with their marks."""
    letters: list[str] = []
    for character in run[0]:
        if letters and unicodedata.category(character)[0] == "M":
            letters[-1] += character
        else:
            letters.append(character)
    return f" {' '.join(map(''.join, pairwise(letters))) or run[0]} "


def _in_words(character: str) -> str:
    if unicodedata.category(character)[0] not in "LMN":
        return " "
    apart = unicodedata.name(character, "").startswith(_WRITTEN_WITHOUT_SPACES)
    return f" {character} " if apart else character


def _flatten(groups: list[Any]) -> tuple[Ints, list[Any]]:
    lengths = np.fromiter(map(len, groups), np.int64, len(groups))
    return np.repeat(np.arange(len(groups)), lengths), list(chain.from_iterable(groups))
