import math
import os
import zipfile

import numpy as np
import pytest

from motk._run import storage


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state"


def round_trip(path, tree):
    storage.write(path, "test", 1, tree)
    return storage.read(path, "test", 1)[1]


def test_plain_values_come_back_exactly(path):
    tree = {
        "scalars": [None, True, 0, -(2**128) - 1, 0.1, -0.0, 5e-324, math.inf, -math.inf, math.nan],
        "text": "naïve \ud800 \n",
        "like a tag": [{"$int": "0x1"}, {"$dict": {"$array": 1}}, {}, []],
    }
    assert repr(round_trip(path, tree)) == repr(tree)
    assert round_trip(path, 10**5000) == 10**5000
    assert os.listdir(path.parent) == ["state"]


def test_arrays_keep_their_values_shape_type_and_order(path):
    grid = np.arange(12.0).reshape(3, 4)
    arrays = [grid, grid.T, grid[::2, ::-1], grid[:0], np.array(7), grid > 4, grid + 1j]
    arrays += [grid.astype(np.uint8), np.array([2**64 - 1], np.uint64), np.arange(600_000.0)]
    for array, back in zip(arrays, round_trip(path, arrays), strict=True):
        np.testing.assert_array_equal(back, array, strict=True)
        assert back.flags.writeable
        assert np.isfortran(back) == np.isfortran(array)
    assert round_trip(path, np.arange(3, dtype=">i4")).tolist() == [0, 1, 2]


def test_many_arrays_share_one_member_that_numpy_opens(path):
    storage.write(path, "test", 1, [np.full(2, i, float) for i in range(1000)])
    with np.load(path, allow_pickle=False) as archive:
        assert sorted(archive.files) == ["f8", "motk.json"]
        assert archive["f8"][-1] == 999


@pytest.mark.parametrize("value", [{1, 2}, np.array(["a"]), np.array([None]), {1: 2}])
def test_what_cannot_be_saved_is_named_and_the_old_file_stays(path, value):
    storage.write(path, "test", 1, "old")
    with pytest.raises(TypeError, match=r"test\['a'\]\[0\]"):
        storage.write(path, "test", 1, {"a": [value]})
    assert storage.read(path, "test", 1) == (1, "old")


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    storage.write(path, "test", 1, "old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        storage.write(path, "test", 1, "new")
    assert storage.read(path, "test", 1) == (1, "old")
    assert os.listdir(path.parent) == ["state"]


def test_leftovers_of_a_killed_writer_are_removed(path):
    for name in ".state.0123abcd.tmp", ".other.0123abcd.tmp":
        (path.parent / name).touch()
    storage.write(path, "test", 1, None)
    assert sorted(os.listdir(path.parent)) == [".other.0123abcd.tmp", "state"]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"missing.+state'"):
        storage.write(tmp_path / "missing" / "state", "test", 1, None)
    with pytest.raises(OSError, match="not a regular file"):
        storage.write(tmp_path, "test", 1, None)


def test_every_truncation_is_refused(path):
    storage.write(path, "test", 1, [np.arange(5.0)])
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"state.*(truncated|empty)"):
            storage.read(path, "test", 1)


def test_a_changed_byte_is_refused_or_harmless(path):
    storage.write(path, "test", 1, [np.arange(5.0), "text"])
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x11]) + whole[place + 1 :])
        try:
            _, (array, text) = storage.read(path, "test", 1)
        except ValueError as error:
            assert str(path) in str(error)
        else:
            assert (array.tolist(), text) == ([0, 1, 2, 3, 4], "text")


def test_other_kinds_versions_and_programs_are_refused(path):
    storage.write(path, "checkpoint", 2, None)
    assert storage.read(path, "checkpoint", 3) == (2, None)
    with pytest.raises(ValueError, match=r"state.*holds a checkpoint"):
        storage.read(path, "result", 2)
    with pytest.raises(ValueError, match=r"state.*newer.*version 2"):
        storage.read(path, "checkpoint", 1)
    path.write_text("x,y\n1,2\n")
    with pytest.raises(ValueError, match=r"state.*not written by motk"):
        storage.read(path, "result", 1)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.npy", "")
    with pytest.raises(ValueError, match=r"state.*not written by motk"):
        storage.read(path, "result", 1)
