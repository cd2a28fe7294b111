import errno
import io

import numpy as np
import pytest

from ecgviewer.core.errors import StorageError
from ecgviewer.formats.stored.row_file import RowFile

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
