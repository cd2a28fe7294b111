import errno
import io
import os

import numpy as np
import pytest

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.stored.row_file import RowFile, table_of_zeros

COUNT = 40_000
RANDOM = np.random.default_rng(0)
ROWS = {
    "all": slice(None),
    "past the end": slice(39_000, 50_000),
    "an empty slice": slice(5, 5),
    "every seventh": slice(None, None, 7),
    "none": np.zeros(0, np.intp),
    "strewn": RANDOM.integers(0, COUNT, 50),
    "dense, unordered and repeated": RANDOM.integers(0, COUNT, COUNT),
    "from the end": np.array([-1, 0, -COUNT]),
}


@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_rows_are_read_and_written_as_an_arrays_are(tmp_path, rows):
    array = np.zeros((COUNT, 3), np.float16)
    with RowFile(tmp_path, array.shape, array.dtype) as table:
        for where in (rows, slice(100, 30_000), rows):
            array[where] = table[where] = np.random.default_rng(1).random(array[where].shape)
            assert np.array_equal(table[rows], array[rows])
            assert np.array_equal(table[:], array)
    assert not list(tmp_path.iterdir())


def test_a_row_beyond_the_end_is_refused(tmp_path):
    with RowFile(tmp_path, (3, 2), np.float32) as table, pytest.raises(IndexError):
        table[np.array([3])]


def test_a_full_disk_is_reported(tmp_path, monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("tempfile.TemporaryFile", lambda dir: Full())
    with RowFile(tmp_path, (3, 2), np.float32) as table, pytest.raises(StorageError, match="space"):
        table[:] = np.ones((3, 2))


@pytest.mark.parametrize("count", [1, COUNT], ids=["within the buffer", "beyond it"])
def test_a_full_disk_is_reported_by_the_write_and_once(tmp_path, monkeypatch, count):
    class Full(io.FileIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    file = io.BufferedRandom(Full(tmp_path / "full", "w+"))
    monkeypatch.setattr("tempfile.TemporaryFile", lambda dir: file)
    with RowFile(tmp_path, (10**6, 3), np.float32) as table, pytest.raises(StorageError) as raised:
        table[:count] = np.ones((count, 3))
    assert str(raised.value) == (
        f"Cannot keep a scratch file of 12 MB in {tmp_path}: No space left on device"
    )
    assert file.closed


def test_a_system_with_no_room_in_any_temporary_folder_is_reported(monkeypatch):
    def none_usable():
        raise FileNotFoundError(errno.ENOENT, "No usable temporary directory found")

    monkeypatch.setattr("tempfile.gettempdir", none_usable)
    with pytest.raises(StorageError, match="400 MB in the temporary folder: No usable"):
        table_of_zeros((10**8, 1), np.float32)


@pytest.mark.skipif(os.name != "posix", reason="Windows goes by the folder's access list")
def test_the_file_has_no_name_and_is_its_owners_alone(tmp_path):
    mask = os.umask(0)
    try:
        table = RowFile(tmp_path, (3, 2), np.float32)
    finally:
        os.umask(mask)
    with table:
        assert os.fstat(table._file.fileno()).st_mode & 0o777 == 0o600
        assert not list(tmp_path.iterdir())
