"""Bytes as text, for all the formats that name no encoding."""

from functools import lru_cache

import chardet

#: Among more code pages, a lone µ in a table of numbers would be any one's letter.
_OF_FILES = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
#: Within binary files, where wfdb and the EDF libraries write Latin-1.
_OF_FIELDS = ("utf-8", "latin-1")


@lru_cache(4)  # each reader in turn looks at a file's head
def encoding_of(content: bytes, among: tuple[str, ...] = _OF_FILES) -> str:
    """The codec for text that begins with `content`; the last of `among` if it is no text."""
    found = chardet.detect(content, include_encodings=among, no_match_encoding=among[-1])
    return found["encoding"] or among[-1]


def decode_text(content: bytes) -> str:
    return content.decode(encoding_of(content), "replace")


@lru_cache(4096)
def decode_field(content: bytes) -> str:
    """A name or a note in a binary file, which repeats a few of them many times."""
    return content.decode(encoding_of(content, _OF_FIELDS), "replace")
