"""Bytes as text, for all the formats that name no encoding."""

import re
from functools import lru_cache

#: Among more code pages, a lone µ in a table of numbers would be any one's letter.
_OF_FILES = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
#: Within binary files, where wfdb and the EDF libraries write Latin-1.
_OF_FIELDS = ("utf-8", "latin-1")
#: What reads the same in all of those that could be meant.
_PLAIN = re.compile(rb"[\t\n\r -~]*")


@lru_cache(4)  # each reader in turn looks at a file's head
def encoding_of(content: bytes, among: tuple[str, ...] = _OF_FILES) -> str:
    """The codec for text that begins with `content`; the last of `among` if it is no text."""
    import chardet  # its models take a tenth of the time to the first trace

    found = chardet.detect(content, include_encodings=among, no_match_encoding=among[-1])
    return found["encoding"] or among[-1]


def decode_text(content: bytes, among: tuple[str, ...] = _OF_FILES) -> str:
    plain = _PLAIN.fullmatch(content)
    return content.decode("ascii" if plain else encoding_of(content, among), "replace")


@lru_cache(4096)
def decode_field(content: bytes) -> str:
    """A name or a note in a binary file, which repeats a few of them many times."""
    return decode_text(content, _OF_FIELDS)
