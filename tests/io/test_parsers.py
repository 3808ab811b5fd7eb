"""Seeded damage to valid files: each is read soundly or refused by name."""

import io
import random
import warnings

import fuzzing
import numpy as np
import pytest

from farsa.io.datasets import read_dataset
from farsa.io.reading import Request

PIECES = [*(bytes([c]) for c in b'0159.,;:-e"\n\r\t #[]{}\0\xff'), b"1e999", b"null", b"9" * 20]


def damaged(data, draw):
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 5])):
        at, source = draw.randrange(len(data) + 1), draw.randrange(len(data) + 1)
        piece = draw.choice([b"", draw.choice(PIECES), data[source : source + 9]])
        data[at : at + draw.choice([0, 1, 4])] = piece
    return bytes(data)


@pytest.mark.parametrize("parser", fuzzing.CHECKS)
def test_damaged_text(parser):
    draw, seeds = random.Random(0), fuzzing.seeds(parser)
    for _ in range(1000):
        fuzzing.CHECKS[parser](damaged(draw.choice(seeds), draw))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_damaged_npz_file_is_never_misread(save, tmp_path):
    draw, X, whole = random.Random(0), np.arange(6.0).reshape(3, 2), io.BytesIO()
    save(whole, X=X, y=X[:, 0])
    for _ in range(400):
        (tmp_path / "data.npz").write_bytes(damaged(whole.getvalue(), draw))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # NumPy's, about odd headers
                data = read_dataset(tmp_path / "data.npz", Request())
        except ValueError as error:
            assert "data.npz" in str(error)
        else:
            assert (data.X.tolist(), data.y.tolist()) == (X.tolist(), [0, 2, 4])
