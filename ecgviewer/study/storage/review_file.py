"""A review as one file for a colleague: a zip of its folder, without the recording."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.atomic import replacing
from ecgviewer.study.storage.store import STORE_FILE, DamagedReviewError, Store

REVIEW_SUFFIX = ".ecgreview"

_MEMBER = re.compile(rf"([0-9a-f]{{32}})/({re.escape(STORE_FILE)}|[0-9a-f]{{16}}\.npz)")


def pack_review(folder: Path, path: Path, review_id: str | None = None) -> None:
    """Zip a review, through a connection of its own, so that the reviewer can go on editing."""
    with (
        replacing(path) as scratch,
        tempfile.TemporaryDirectory(dir=folder) as temporary,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        copy = Path(temporary, STORE_FILE)
        with closing(Store(folder / STORE_FILE)) as store:
            store.copy_to(copy)
        for file in (copy, *folder.glob("*.npz")):
            archive.write(file, f"{review_id or folder.name}/{file.name}")


@contextmanager
def unpack_review(path: Path, parent: Path) -> Iterator[tuple[str, Path]]:
    """The review's id, and a checked folder in `parent` that is removed unless it is renamed."""
    not_a_review = StorageError(f"{path.name} is not an ecgviewer review, or is damaged")
    try:
        with tempfile.TemporaryDirectory(dir=parent) as temporary, zipfile.ZipFile(path) as archive:
            members = [_MEMBER.fullmatch(name) for name in archive.namelist()]
            ids = {member[1] if member else "" for member in members}
            if len(ids) != 1 or "" in ids or not any(m and m[2] == STORE_FILE for m in members):
                raise not_a_review
            if sum(info.file_size for info in archive.infolist()) > shutil.disk_usage(parent).free:
                raise StorageError(f"There is not enough room on the disk for {path.name}")
            archive.extractall(temporary)
            review_id = ids.pop()
            folder = Path(temporary, review_id)
            for item in (folder, *folder.iterdir()):
                item.chmod(0o700 if item.is_dir() else 0o600)
            with closing(Store(folder / STORE_FILE)) as store, store.transaction():
                store.check_whole()
            yield review_id, folder
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, DamagedReviewError) as error:
        raise not_a_review from error
    except OSError as error:
        raise StorageError(f"Cannot take in {path}: {error.strerror}") from error
