"""Files past the limits, given to a process with little memory and processor time."""

import gzip
import io
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest

import farsa
from farsa.io.datasets import read_dataset
from farsa.io.reading import Request

# 150 MB more than the imports took. The caps turn a huge allocation or a hang into another ending.
CAPPED = r"""if True:
    import re, resource, sys
    import farsa.cli.solving
    used = int(re.search(r"VmSize:\s*(\d+)", open("/proc/self/status").read())[1]) * 1024
    resource.setrlimit(resource.RLIMIT_AS, (used + 150_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    sys.exit(farsa.cli.main())"""


def bomb(start, unit):
    """Two gigabytes, as gzip members of a megabyte each."""
    return gzip.compress(start) + gzip.compress(unit * (1_000_000 // len(unit))) * 2000


def npz_of_a_huge_shape():
    archive, header = io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 2}
    with zipfile.ZipFile(archive, "w") as files, files.open("X.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, header)
    return archive.getvalue()


def mat_of_two_gigabytes():
    size = 16_000**2 * 8
    head = struct.pack("<10I", 14, size + 48, 6, 8, 6, 0, 5, 8, 16_000, 16_000)
    packer = zlib.compressobj()
    body = packer.compress(head + struct.pack("<HH4sII", 1, 1, b"X", 9, size))
    body += packer.flush(zlib.Z_FULL_FLUSH)
    body += (packer.compress(bytes(size // 2000)) + packer.flush(zlib.Z_FULL_FLUSH)) * 2000
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(body)) + body


def workbook_of_two_gigabytes():
    """As the archive states it."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as files:
        files.writestr("[Content_Types].xml", "")
        files.writestr("xl/worksheets/sheet1.xml", " " * 10_000)
        files.filelist[-1].file_size = 2_000_000_000
    return archive.getvalue()


def table_of_many_levels():
    return b"shop,y\n" + b"".join(b"s%d,1\n" % k for k in range(100_001)) * 2


CASES = {
    "workbook": (workbook_of_two_gigabytes, "fit --target y", "expands to 2.0 GB"),
    "levels": (table_of_many_levels, "fit --target y", "100001 levels, beyond the limit"),
    "index": (lambda: b"1 1:1\n-1 268435457:1", "fit", "line 2: the index in"),
    "width": (lambda: b"1 1:1\n-1 268435456:1", "fit", "fitting its 268435456 columns needs"),
    "line": (lambda: bomb(b"1 1:1\n1 1:1", b" "), "fit", "line 2: it is longer than the limit"),
    "table line": (lambda: bomb(b"a,y\n", b"1,"), "fit", "line 2: it is longer than the limit"),
    "rows": (lambda: bomb(b"", b"1 1:1\n"), "fit", "the data do not fit"),
    "cells": (
        lambda: bomb(b"y" + b"".join(b",c%d" % k for k in range(99)), b"\n1" + b",1" * 99),
        "fit --target y",
        "the data do not fit",
    ),
    "comments": (lambda: bomb(b"", b"#" * 999 + b"\n"), "fit", "expands past byte"),
    "npz": (npz_of_a_huge_shape, "fit", "X.npy, of shape (100000, 100000), needs"),
    "mat": (mat_of_two_gigabytes, "fit", "it expands to at least"),
    "model": (lambda: bomb(b'{"a": [', b"[],"), "export --to mat --output out", "do not fit"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_names_the_place(case, tmp_path):
    if sys.platform != "linux":
        pytest.skip("needs Linux's limits")
    make, command, message = CASES[case]
    (tmp_path / "data").write_bytes(make())
    arguments = [sys.executable, "-c", CAPPED, *command.split(), "data"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:11]) == (2, "farsa: data"), done.stderr
    assert message in done.stderr


def test_the_widest_data_of_the_thesis_are_within_the_limits(tmp_path):
    (tmp_path / "data").write_text("1 1:1 30000000:2\n-1 268435456:3")
    X, _ = farsa.read_libsvm(tmp_path / "data")
    assert (X.shape, X.indices.tolist()) == ((2, 1 << 28), [0, 29_999_999, (1 << 28) - 1])


@pytest.mark.parametrize(("header", "row"), [("", "1 1:1 2:2.5\n"), ("a,b,y\n", "1,2.5,1\n")])
def test_memory_grows_no_faster_than_the_file(header, row, tmp_path):
    peaks = []
    for count in (3000, 30_000):
        (tmp_path / "data").write_text(header + row * count)
        tracemalloc.start()
        assert len(read_dataset(tmp_path / "data", Request(target="y")).y) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 20 * 27_000 * len(row)
