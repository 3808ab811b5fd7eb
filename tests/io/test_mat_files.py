""".mat files, against MATLAB's own, SciPy's reader and Octave."""

import contextlib
import errno
import io
import os
import struct
import warnings
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from programs import octave

import matlab_compat as mc
from farsa.io import memory
from farsa.io.mat import read_mat, write_mat

MATRIX = np.arange(6.0).reshape(2, 3)
VARIABLES = {
    "A": MATRIX,
    "S": sp.csr_array(MATRIX),
    "v": [1, 2, 3],
    "n": 7,
    "mask": MATRIX > 2,
    "z": MATRIX * 1j,
    "s": {"name": "tëxt 漢😀", "inner": {"none": None}, "cells": ["a", "bcd", 2]},
}


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


@pytest.mark.parametrize("name", ["ER_692", "heart_scale", "mushroom"])
def test_version_5_against_scipy(shared, name):
    file = shared / "datasets/mat" / name
    ours, theirs = mc.load(file), scipy.io.loadmat(f"{file}.mat")
    assert set(ours) == {name for name in theirs if name[0] != "_"}
    for variable, value in ours.items():
        if value.dtype == object:
            assert value.tolist() == [[cell[0].item()] for cell in theirs[variable]]
        else:
            assert (value.dtype, sp.issparse(value)) == (float, sp.issparse(theirs[variable]))
            assert np.array_equal(dense(value), dense(theirs[variable]))


def test_version_7_3(shared):
    diabetes = mc.load(shared / "datasets/mat/diabetes_v73.mat")
    assert (diabetes.data.shape, diabetes.split.train_label.shape) == ((768, 8), (768, 1))
    assert set(diabetes.split.train_label.flat) == {-1, 1}
    sparse = mc.load(shared / "datasets/mat/sparse_v73.mat")
    assert sparse.sparse_random.toarray().tolist() == [[0, 6, 0], [8, 0, 1], [0, 0, 9]]
    assert np.array_equal(dense(sparse.sparse_complex), dense(sparse.sparse_random) * (1 + 1j))
    assert np.array_equal(dense(sparse.sparse_eye), np.eye(20))
    assert sparse.sparse_logical.dtype == bool
    assert (sparse.sparse_zeros.shape, sparse.sparse_empty.shape) == ((20, 20), (0, 0))


@contextlib.contextmanager
def version_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:

        def add(name, category, **dataset):
            node = file.create_dataset(name, **dataset)
            node.attrs["MATLAB_class"] = np.bytes_(category)
            return node

        yield add
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def test_cells_text_and_objects_in_version_7_3(tmp_path):
    with version_7_3(tmp_path / "a.mat") as add:
        word = add("#refs#/a", "char", data=np.array([[104], [233]], "u2"))
        matrix = add("#refs#/b", "double", data=MATRIX.T)
        add("c", "cell", data=[[word.ref], [matrix.ref]], dtype=h5py.ref_dtype)
        add("e", "double", data=np.array([0, 3], "u8")).attrs["MATLAB_empty"] = 1
        add("t", "table", data=[1])
    with pytest.warns(UserWarning, match="t is a MATLAB object"):
        found = read_mat(tmp_path / "a.mat")
    assert (found["c"].shape, found["c"][0, 0], found["e"].shape) == ((1, 2), "hé", (0, 3))
    assert np.array_equal(found["c"][0, 1], MATRIX)


def test_octave_reads_what_save_writes_and_back(tmp_path):
    mc.save(tmp_path / "ours", VARIABLES)
    mc.save(tmp_path / "ours", "-append", fit=mc.lasso(MATRIX.T, [1, 2, 4], Lambda=[1, 2])[1])
    octave(
        """load ours.mat
        assert(A, [0 1 2; 3 4 5]); assert(S, sparse(A)); assert(v, [1; 2; 3]); assert(n, 7);
        assert(mask, A > 2); assert(z, A * 1i); assert(s.name, 'tëxt 漢😀');
        assert(s.inner.none, []);
        assert(s.cells, {'a'; 'bcd'; 2}); assert(fit.Lambda, [1, 2]);
        cube = reshape(1:24, 2, 3, 4); many = struct('a', {1, 2}); lines = ['abc'; 'def'];
        save -v6 six.mat; save -v7 seven.mat; save text.mat""",
        tmp_path,
    )
    for name in ("six", "seven"):
        back = mc.load(tmp_path / name)
        assert np.array_equal(back.cube, np.arange(1, 25).reshape((2, 3, 4), order="F"))
        assert np.array_equal(dense(back.S), MATRIX)
        assert (back.many[0, 1].a, back.lines.tolist()) == (2, ["abc", "def"])
        assert (back.s.cells[1, 0], back.mask.dtype, back.z[1, 2]) == ("bcd", bool, 5j)
    assert list(mc.load(tmp_path / "six", "ma*")) == ["many", "mask"]
    with pytest.raises(ValueError, match="save -v7"):
        mc.load(tmp_path / "text")


def test_version_4_and_octaves_logical_sparse_matrices(tmp_path):
    octave(
        """A = [0 1 2; 3 4 5]; S = sparse(A); z = A * 1i; word = 'abc'; lines = ['abc'; 'def'];
        save -v4 four.mat A S z word lines; save -binary own.mat A
        L = S > 2; none = S > 9; mask = A > 2; save -v7 seven.mat L none mask""",
        tmp_path,
    )
    mc.save(tmp_path / "five", mc.load(tmp_path / "four"))
    for name in ("four", "five"):
        S = mc.load(tmp_path / name)
        assert (S.word, np.ravel(S.lines).tolist(), S.S.format) == ("abc", ["abc", "def"], "csc")
        assert all(np.array_equal(M, MATRIX) for M in (S.A, dense(S.S), S.z.imag))
    S = mc.load(tmp_path / "seven")
    assert (S.L.dtype, S.L.toarray().tolist()) == (bool, S.mask.tolist())
    assert (S.none.nnz, S.none.shape) == (0, (2, 3))
    with pytest.raises(ValueError, match="Octave's binary format"):
        mc.load(tmp_path / "own")


def test_big_endian_version_4_with_narrow_numbers(tmp_path):
    heading = struct.pack(">5i", 1030, 2, 3, 0, 2) + b"A\0"
    (tmp_path / "a.mat").write_bytes(heading + MATRIX.astype(">i2").tobytes("F"))
    mc.save(tmp_path / "a", "-append", B=1.0)
    S = mc.load(tmp_path / "a")
    assert (S.A.dtype, S.A.tolist(), S.B) == (float, MATRIX.tolist(), 1)


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "i1", "u2", "i8", "u8", "c8", "c16"])
def test_scipy_reads_what_is_written(tmp_path, dtype):
    cube = np.arange(24).reshape(2, 3, 4).astype(dtype)[:, ::-1]
    unsorted = sp.csc_matrix(([1, 2j, 3], [1, 0, 1], [0, 3]), (2, 1))
    write_mat(tmp_path / "a.mat", {"s": {"cube": cube, "S": unsorted, "word": "größe", "e": {}}})
    back = scipy.io.loadmat(tmp_path / "a.mat", squeeze_me=True)["s"]
    assert np.array_equal(back["cube"].item(), cube) and back["word"] == "größe"
    assert back["cube"].item().dtype == {"f2": "f8", ">f8": "f8"}.get(dtype, dtype)
    assert back["S"].item().toarray().tolist() == [[2j], [4]]


@pytest.mark.parametrize("version", ["-v6", "-v7"])
def test_appending_leaves_the_other_variables_as_they_are(tmp_path, version):
    define = """many = struct('a', {1, 2}); lines = ['abc'; 'def']; none = struct('a', {});
        nested = {many, lines, int8([1 2])}; empty = char(zeros(0, 3));"""
    octave(f"{define} B = 5; save {version} a.mat", tmp_path)
    before = (tmp_path / "a.mat").read_bytes()
    mc.save(tmp_path / "a", "-append", C=2.0)
    assert (tmp_path / "a.mat").read_bytes().startswith(before)
    mc.save(tmp_path / "a", "-append", B=1.0)
    octave(
        f"""{define} S = load('a.mat'); assert(numfields(S), 7); assert([S.B, S.C], [1, 2]);
        assert(S.many, many); assert(S.lines, lines); assert(S.nested, nested);
        assert(isstruct(S.none) && isfield(S.none, 'a')); assert(S.empty, empty);""",
        tmp_path,
    )


def test_appending_keeps_a_sparse_matrix_logical(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"B": 5, "flags": sp.csc_matrix(MATRIX > 2)})
    mc.save(tmp_path / "a", "-append", B=1.0)
    assert scipy.io.whosmat(tmp_path / "a.mat") == [
        ("flags", (2, 3), "logical"),
        ("B", (1, 1), "double"),
    ]


def test_appending_keeps_objects_and_the_place_of_their_insides(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def array(category, *parts):
        return element(14, element(6, struct.pack("<II", category, 0)) + b"".join(parts))

    table = array(17, element(1, b"T"), element(1, b"MCOS"), element(1, b"table"))
    insides = array(9, element(5, struct.pack("<ii", 1, 3)), element(1, b""), element(2, b"abc"))
    header = b"MATLAB 5.0".ljust(116) + struct.pack("<Q", 128 + len(table)) + b"\0\x01IM"
    (tmp_path / "a.mat").write_bytes(header + table + insides)
    mc.save(tmp_path / "a", "-append", B=1.0)
    after = (tmp_path / "a.mat").read_bytes()
    assert after[128:].startswith(table)
    assert after[struct.unpack_from("<Q", after, 116)[0] :] == insides
    with pytest.warns(UserWarning, match="T is a MATLAB object"):
        assert read_mat(tmp_path / "a.mat") == {"T": None, "B": 1}


def test_version_7_3_is_converted_only_if_no_variable_changes(tmp_path):
    with version_7_3(tmp_path / "a.mat") as add:
        add("A", "single", data=MATRIX.T.astype("f4"))
        add("lines", "char", data=np.array([[104, 105], [106, 107]], "u2"))
    before = (tmp_path / "a.mat").read_bytes()
    with pytest.raises(ValueError, match="would convert it to version 7 and change lines"):
        mc.save(tmp_path / "a", "-append", B=1.0)
    assert (tmp_path / "a.mat").read_bytes() == before
    mc.save(tmp_path / "a", "-append", lines="one")
    after = scipy.io.loadmat(tmp_path / "a.mat")
    assert (after["A"].dtype, after["A"].tolist()) == ("f4", MATRIX.tolist())


def test_an_append_that_fails_leaves_the_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file = tmp_path / "a.mat"
    mc.save(file, VARIABLES)
    whole = file.read_bytes()
    file.write_bytes(whole[:-5])
    with pytest.raises(ValueError, match="a damaged or cut"):
        mc.save(file, "-append", B=1.0)
    assert file.read_bytes() == whole[:-5]
    file.write_bytes(whole)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        mc.save(file, "-append", B=1.0)
    assert (file.read_bytes(), list(tmp_path.iterdir())) == (whole, [file])


def test_a_damaged_file_is_read_or_refused_by_name(tmp_path):
    file, plain, random = tmp_path / "a.mat", io.BytesIO(), np.random.default_rng(0)
    write_mat(file, VARIABLES)
    scipy.io.savemat(plain, {"S": VARIABLES["S"], "s": {"a": "text", "b": MATRIX}})
    old, refused = io.BytesIO(), 0
    scipy.io.savemat(old, {"S": VARIABLES["S"], "a": "text", "b": MATRIX}, format="4")
    for whole in (file.read_bytes(), plain.getvalue(), old.getvalue()):
        for trial in range(400):
            damaged = bytearray(whole[: random.integers(129, len(whole))] if trial < 50 else whole)
            damaged[random.integers(124 * whole.startswith(b"MATLAB"), len(damaged))] = (
                random.integers(256)
            )
            file.write_bytes(damaged)
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                try:
                    [value.sum() for value in read_mat(file).values() if sp.issparse(value)]
                except ValueError as error:
                    assert str(error).startswith(str(file))
                    refused += 1
    assert refused > 400


def test_a_file_that_expands_beyond_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e9)
    packed = zlib.compress(struct.pack("<II", 14, 4_000_000_000))
    header = b"MATLAB 5.0".ljust(124) + b"\0\x01IM" + struct.pack("<II", 15, len(packed))
    (tmp_path / "5.mat").write_bytes(header + packed)
    with version_7_3(tmp_path / "7.mat") as add:
        add("X", "double", shape=(10**6, 10**6), dtype=float, chunks=(10, 10))
    for name in ("5.mat", "7.mat"):
        with pytest.raises(ValueError, match=r"only 1\.0 GB of memory"):
            read_mat(tmp_path / name)


@pytest.mark.parametrize("variables", [{"_x": 1}, {"s": {"a b": 1}}, {"f": print}])
def test_a_refused_save_keeps_the_old_file(tmp_path, variables):
    mc.save(tmp_path / "a", x=1)
    with pytest.raises(ValueError, match=r"MATLAB name|cannot hold"):
        mc.save(tmp_path / "a", variables)
    assert mc.load(tmp_path / "a").x == 1


def test_libsvm_files(tmp_path):
    mc.libsvmwrite(tmp_path / "a", [[1, 2]], MATRIX / 7)
    y, X = mc.libsvmread(tmp_path / "a")
    assert (y.tolist(), X.toarray().tolist()) == ([1, 2], (MATRIX / 7).tolist())
    (tmp_path / "a").write_text("1 1:5\n-1 0:2\n")
    assert mc.libsvmread(tmp_path / "a")[1].toarray().tolist() == [[0, 5], [2, 0]]
    (tmp_path / "a").write_text("1 1:5\n-1 two\n")
    with pytest.raises(ValueError, match="line 2"):
        mc.libsvmread(tmp_path / "a")
