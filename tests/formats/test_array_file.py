import numpy as np
import pytest

from ecgviewer.formats.stored.array_file import DamagedFileError, read_table, write_arrays
from ecgviewer.formats.stored.row_file import RowFile

LONG = np.random.default_rng(0).random((40_000, 3)).astype(np.float16)
ARRAYS = {
    "several pieces": LONG,
    "stored by column": np.asfortranarray(LONG),
    "no rows": LONG[:0],
    "no columns": LONG[:, :0],
}


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
def test_a_table_is_read_as_it_was_written(tmp_path, array):
    write_arrays(file := tmp_path / "arrays.npz", other=LONG[::-1], wanted=array)
    for new_table in (np.zeros, lambda *layout: RowFile(tmp_path, *layout)):
        table = read_table(file, "wanted", new_table)
        assert table.dtype == array.dtype
        assert np.array_equal(table[:], array)


def test_a_missing_or_damaged_table_is_refused(tmp_path):
    write_arrays(file := tmp_path / "arrays.npz", wanted=LONG)
    with pytest.raises(DamagedFileError):
        read_table(file, "other", np.zeros)

    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    with pytest.raises(DamagedFileError):
        read_table(file, "wanted", np.zeros)
