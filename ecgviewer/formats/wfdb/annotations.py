"""WFDB annotation files in MIT format, after annot(5) of the WFDB Applications Guide.

The file is a series of 16-bit words, each a 6-bit code and a 10-bit value. An annotation's word
holds the time since the one before; the five highest codes carry its other fields.

`wfdb.wrann` refuses an empty list or a newline in a note, and garbles text outside Latin-1. So
files are encoded here, and each is checked by reading it back.
"""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ecgviewer.core.annotations import Annotations
from ecgviewer.core.errors import RecordingError, StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.encodings import decode_field

if TYPE_CHECKING:
    import wfdb

#: Each annotation code's symbol; a space where WFDB defines none.
_SYMBOLS = np.array(list(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(50)))
_COMMENT = '"'
_SKIP, _NUM, _SUB, _CHAN, _AUX = range(59, 64)
_MAX_STEP = 1023
_MAX_SKIP = 2**31 - 1
_MAX_NOTE_BYTES = 255
#: A longer file is read back by `decode_annotations`: wfdb would take a second for each day.
_MOST_FOR_WFDB = 20_000
_RATE_NOTE = "## time resolution: "
_FIELD_RANGES = {"subtype": (-128, 127), "chan": (0, 255), "num": (-128, 127)}
_FIELD_NAMES = {
    "sample": "time",
    "symbol": "symbol",
    "subtype": "subtype",
    "chan": "channel",
    "num": "number",
    "note": "note",
}

_CODES = np.zeros(128, np.uint16)
_CODES[_SYMBOLS.view(np.uint32)] = np.arange(len(_SYMBOLS))
_CODES[ord(" ")] = 0


def decode_annotations(path: Path, content: bytes) -> tuple[Annotations, float | None]:
    """The annotations and the sampling rate, if the file states one.

    Notes are kept as they are stored, with the closing NUL that some databases have.
    """
    words = np.frombuffer(content, "<u2", len(content) // 2)
    is_annotation, steps, notes = _walk(path, content, words)
    words = words[: len(steps)]
    codes, values = words >> 10, words & 0x3FF
    rows = np.flatnonzero(is_annotation & (codes < _SKIP))
    if (codes[rows] >= len(_SYMBOLS)).any():
        raise _not_annotations(path)

    def field(code: int, dtype: type, *, carried: bool) -> NDArray[np.int16]:
        given = np.flatnonzero(is_annotation & (codes == code))
        owners = np.searchsorted(rows, given)  # counted from 1; 0 stands before the first
        column = np.zeros(len(rows) + 1, np.int16)
        column[owners] = values[given].astype(dtype)
        if carried:
            latest = np.zeros(len(column), np.intp)
            latest[owners] = owners
            column = column[np.maximum.accumulate(latest)]
        return column[1:]

    note = np.full(len(rows) + 1, "", object)
    note[np.searchsorted(rows, list(notes))] = np.array(list(notes.values()), object)
    annotations = Annotations(
        sample=np.cumsum(steps)[rows],
        symbol=_SYMBOLS[codes[rows]],
        subtype=field(_SUB, np.int8, carried=False),
        chan=field(_CHAN, np.uint8, carried=True),
        num=field(_NUM, np.int8, carried=True),
        note=note[1:],
    ).take(codes[rows] != 0)
    annotations, fs = _without_definitions(annotations)
    # A code of the file's own has no symbol here, and must not pass for a beat.
    annotations.symbol[annotations.symbol == " "] = _COMMENT
    if (annotations.sample < 0).any():
        raise _not_annotations(path)
    return annotations, fs


def _not_annotations(path: Path) -> RecordingError:
    return RecordingError(f"{path.name} is not an annotation file, or is damaged or cut short")


def _walk(
    path: Path, content: bytes, words: NDArray[np.uint16]
) -> tuple[NDArray[np.bool_], NDArray[np.int64], dict[int, str]]:
    """Up to the end mark: which words are not payload, the time that each adds, and the notes."""
    codes = words >> 10
    steps = np.where(codes < _SKIP, words & 0x3FF, 0).astype(np.int64)
    is_annotation = np.ones(len(words), bool)
    notes: dict[int, str] = {}
    resume = 0
    for index in np.flatnonzero((codes == _SKIP) | (codes == _AUX) | (words == 0)).tolist():
        if index < resume:
            continue
        word, payload = int(words[index]), 2 * index + 2
        if word == 0:
            if words[index:].any():
                break
            return is_annotation[:index], steps[:index], notes
        if word >> 10 == _SKIP:
            high_first = content[payload + 2 : payload + 4] + content[payload : payload + 2]
            steps[index] = int.from_bytes(high_first, "little", signed=True)
            resume = index + 3
        else:
            length = word & 0xFF
            notes[index] = decode_field(content[payload : payload + length])
            resume = index + 1 + (length + 1) // 2
        is_annotation[index + 1 : resume] = False
        steps[index + 1 : resume] = 0
    raise _not_annotations(path)


def _is_definition(annotations: Annotations) -> NDArray[np.bool_]:
    return (annotations.sample == 0) & (annotations.symbol == _COMMENT)


def _without_definitions(annotations: Annotations) -> tuple[Annotations, float | None]:
    """Comments at sample 0 describe the file itself."""
    definitions = _is_definition(annotations)
    stated = re.search(rf"{_RATE_NOTE}(\d+\.?\d*)", "\n".join(annotations.note[definitions]))
    return annotations.take(~definitions), (float(stated[1]) or None) if stated else None


def write_annotations(path: Path, annotations: Annotations, fs: float, *, force: bool) -> None:
    """Write them in time order, whole or not at all, and only if the same is read back.

    A note is cut to the format's 255 bytes. It is written in Latin-1, which is how wfdb reads
    it, or in UTF-8 if it has other characters.
    """
    stored = _storable(path, annotations)
    with replacing(path, force=force) as scratch:
        scratch.write_bytes(_encode(stored, fs))
        if problem := _read_back_problem(scratch, stored, fs):
            raise StorageError(f"{path.name} was not written: when it was read back, {problem}")


def _read_back_problem(path: Path, expected: Annotations, fs: float) -> str | None:
    """How the file differs from what was meant, if it does."""
    try:
        if len(expected) > _MOST_FOR_WFDB:
            found, found_fs = decode_annotations(path, path.read_bytes())
        else:
            found, found_fs = _as_wfdb_reads(path)
    except (ValueError, IndexError, RecordingError) as error:
        return f"it could not be read ({error})"
    if len(found) != len(expected):
        return f"it held {len(found):,} annotations in place of {len(expected):,}"
    if not np.isclose(found_fs or 0, fs, rtol=1e-9):
        return f"its sampling rate was {found_fs} Hz in place of {fs:g}"
    for field, name in _FIELD_NAMES.items():
        if (differs := getattr(expected, field) != getattr(found, field)).any():
            return f"the annotation at sample {expected.sample[differs][0]} had another {name}"
    return None


def _as_wfdb_reads(path: Path) -> tuple[Annotations, float | None]:
    found = _read_with_wfdb(path)
    notes = [decode_field(note.encode("latin-1")) for note in found.aux_note]
    columns = (found.sample, np.array(found.symbol, str), found.subtype, found.chan, found.num)
    return Annotations(*columns, note=np.array(notes, object)), found.fs


def _read_with_wfdb(path: Path) -> "wfdb.Annotation":
    import wfdb  # it loads pandas, which would slow every start

    path = path.absolute()
    if "::" not in str(path):
        return wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    # wfdb takes such a path for a chain of URLs.
    with tempfile.TemporaryDirectory(prefix="ecgviewer-") as folder:
        shutil.copyfile(path, Path(folder, "copy.atr"))
        return wfdb.rdann(str(Path(folder, "copy")), "atr")


def _storable(path: Path, annotations: Annotations) -> Annotations:
    unknown = annotations.symbol[_codes_of(annotations.symbol) == 0]
    if len(unknown):
        raise StorageError(f"Cannot write {path.name}: {str(unknown[0])!r} is not a WFDB symbol")
    for name, (low, high) in {"sample": (0, 2**40), **_FIELD_RANGES}.items():
        column = getattr(annotations, name)
        outside = column[(column < low) | (column > high)]
        if len(outside):
            raise StorageError(f"Cannot write {path.name}: {name} {outside[0]} is out of range")
    note = annotations.note.copy()
    for row in np.flatnonzero(note != ""):
        note[row] = decode_field(_note_bytes(note[row]))
    # Readers would take a comment at sample 0 for a definition, and drop it.
    sample = annotations.sample + _is_definition(annotations)
    return replace(annotations, sample=sample, note=note).take(np.argsort(sample, kind="stable"))


def _codes_of(symbols: NDArray[np.str_]) -> NDArray[np.uint16]:
    return _CODES[np.minimum(np.ascontiguousarray(symbols, "U1").view(np.uint32), 127)]


def _note_bytes(note: str) -> bytes:
    note = note[:_MAX_NOTE_BYTES]
    latin = note.encode("latin-1", "replace")
    if decode_field(latin) == note:
        return latin
    return note.encode("utf-8", "replace")[:_MAX_NOTE_BYTES].decode("utf-8", "ignore").encode()


def _note_words(note: str) -> list[int]:
    text = _note_bytes(note)
    padded = text + b"\0" * (len(text) % 2)
    return [_AUX << 10 | len(text), *np.frombuffer(padded, "<u2").tolist()]


def _skip_words(step: int) -> list[int]:
    whole, rest = divmod(step, _MAX_SKIP) if step > 0 else (0, step)
    skips = [_MAX_SKIP] * whole + [rest]
    return [word for skip in skips for word in (_SKIP << 10, skip >> 16 & 0xFFFF, skip & 0xFFFF)]


def _encode(annotations: Annotations, fs: float) -> bytes:
    steps = np.diff(annotations.sample, prepend=0)
    is_far = steps > _MAX_STEP
    rows = np.arange(len(annotations))
    # Pairs of (the row that each word belongs to, the words), in their order within a row.
    pieces = [
        _ragged({row: _skip_words(int(steps[row])) for row in rows[is_far].tolist()}),
        (rows, _codes_of(annotations.symbol) << 10 | np.where(is_far, 0, steps)),
    ]
    for code, column, is_written in (
        (_SUB, annotations.subtype, annotations.subtype != 0),
        (_CHAN, annotations.chan, np.diff(annotations.chan, prepend=0) != 0),
        (_NUM, annotations.num, np.diff(annotations.num, prepend=0) != 0),
    ):
        pieces.append((rows[is_written], code << 10 | column[is_written].astype(np.int64) & 0xFF))
    noted = rows[annotations.note != ""].tolist()
    pieces.append(_ragged({row: _note_words(annotations.note[row]) for row in noted}))
    owners, words = (np.concatenate(column) for column in zip(*pieces, strict=True))

    rate = np.format_float_positional(float(fs), trim="-")
    # A null annotation closes the definitions. Its word cannot be 0, so it steps back and forth.
    opening = [
        int(_CODES[ord(_COMMENT)]) << 10,
        *_note_words(_RATE_NOTE + rate),
        *_skip_words(-1),
        1,
    ]
    body = words[np.argsort(owners, kind="stable")]
    return np.concatenate([opening, body, [0]]).astype("<u2").tobytes()


def _ragged(words: dict[int, list[int]]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    owners = [row for row, own in words.items() for _ in own]
    flat = [word for own in words.values() for word in own]
    return np.array(owners, np.int64), np.array(flat, np.int64)
