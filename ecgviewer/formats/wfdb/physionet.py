"""A record from PhysioNet, fetched when the user asks for it.

wfdb's own download functions are not used: they hold each file in memory, report no progress,
cannot be cancelled, and wait without end for a server that has stalled.
"""

import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

import certifi

from ecgviewer.core.errors import RecordingError
from ecgviewer.core.progress import Progress, no_progress, part_of
from ecgviewer.formats.atomic import replacing
from ecgviewer.formats.wfdb.header import MAX_HEADER_BYTES, Header, parse_header
from ecgviewer.formats.wfdb.record import ABSENT, open_wfdb

PHYSIONET_URL = "https://physionet.org"

_TIMEOUT_S = 15
_NAME = r"\w[\w.-]{0,99}"
_VERSION = r"\d+\.\d+(?:\.\d+)?"


class _NotFoundError(RecordingError):
    """The server answered that it has no such file."""


def download_record(
    database: str,
    record: str,
    folder: Path,
    progress: Progress = no_progress,
    base_url: str = PHYSIONET_URL,
) -> Path:
    """Fetch a WFDB record and its .atr into `folder`, unless it is there, and return its header.

    `database` is a short name such as "mitdb", or "mitdb/1.0.0" for a certain version. `record`
    may lie in a subfolder. `progress` may raise to cancel.
    """
    database, record = database.strip().lower(), record.strip().removesuffix(".hea")
    if not re.fullmatch(rf"{_NAME}(/{_VERSION})?", database, re.ASCII):
        raise RecordingError(f"{database!r} is not the short name of a database, such as mitdb")
    if not re.fullmatch(rf"{_NAME}(/{_NAME})*", record, re.ASCII):
        raise RecordingError(f"{record!r} is not the name of a record, such as 100")
    path = folder / database / f"{record}.hea"
    with suppress(RecordingError):
        if not open_wfdb(path).warnings:
            return path

    progress(0)
    versioned = database if "/" in database else f"{database}/{_latest_version(base_url, database)}"
    url = f"{base_url}/files/{versioned}/{record}".rpartition("/")[0]
    try:
        content, header = _fetch_header(url, path)
    except _NotFoundError:
        raise RecordingError(f"PhysioNet has no record {record!r} in {database}") from None
    segments = list(dict.fromkeys(name for name, _ in header.segments if name != ABSENT))
    for number, name in enumerate(segments):
        segment_path = path.with_name(f"{_plain(name)}.hea")
        share = part_of(progress, number / len(segments), (number + 1) / len(segments))
        _store(url, *_fetch_header(url, segment_path), share)
    with suppress(_NotFoundError):
        _download(url, path.with_suffix(".atr"), no_progress)
    _store(url, content, header, no_progress if segments else progress)
    progress(1)
    return path


@contextmanager
def _get(url: str) -> Iterator[HTTPResponse]:
    # The system's certificates, and certifi's for Pythons and bundles that find none.
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    name = url.rstrip("/").rpartition("/")[2]
    try:
        with urlopen(url, timeout=_TIMEOUT_S, context=context) as response:
            yield response
    except HTTPError as error:
        error.close()
        if error.code == 404:
            raise _NotFoundError(f"PhysioNet has no {name!r}") from None
        if error.code in (401, 403):
            raise RecordingError(
                f"PhysioNet gives {name!r} only to users who have logged in; "
                "download it with a browser"
            ) from None
        raise RecordingError(f"PhysioNet answered with error {error.code}; try later") from None
    except (OSError, HTTPException) as error:
        raise RecordingError(
            "Cannot reach PhysioNet; check the internet connection "
            f"({getattr(error, 'reason', error)})"
        ) from error


def _body(url: str, progress: Progress) -> Iterator[bytes]:
    with _get(url) as response:
        expected, received = response.length, 0
        while piece := response.read1(1 << 16):
            yield piece
            received += len(piece)
            progress(received / expected if expected else 0)
        if expected and received < expected:
            raise ConnectionError("the download broke off")


def _latest_version(base_url: str, database: str) -> str:
    """A database's page leads to its latest version, and names it."""
    try:
        with _get(f"{base_url}/content/{database}/") as response:
            page = response.read(MAX_HEADER_BYTES).decode(errors="replace")
            found = re.search(rf"/({_VERSION})/?$", response.url)
    except _NotFoundError:
        raise RecordingError(f"PhysioNet has no database {database!r}") from None
    found = found or re.search(rf"Version:\s*({_VERSION})", page)
    return found[1] if found else "1.0.0"


def _fetch_header(url: str, path: Path) -> tuple[bytes, Header]:
    with _get(f"{url}/{path.name}") as response:
        content = response.read(MAX_HEADER_BYTES)
    return content, parse_header(path, content)


def _plain(name: str) -> str:
    if not re.fullmatch(_NAME, name, re.ASCII):
        raise RecordingError(f"The downloaded header names a file outside its folder: {name!r}")
    return name


def _download(url: str, path: Path, progress: Progress) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.writelines(_body(f"{url}/{path.name}", progress))


def _store(url: str, content: bytes, header: Header, progress: Progress) -> None:
    """Write the record with its header last, so that one with a header is whole."""
    names = sorted({signal.file_name for signal in header.signals} - {ABSENT})
    for number, name in enumerate(names):
        share = part_of(progress, number / len(names), (number + 1) / len(names))
        _download(url, header.path.with_name(_plain(name)), share)
    with replacing(header.path) as scratch:
        scratch.write_bytes(content)
