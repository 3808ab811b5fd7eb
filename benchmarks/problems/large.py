"""Large classification problems for benchmarks, shaped like LIBSVM's big data sets.

The originals (SUSY, HIGGS, epsilon, real-sim, avazu) are gigabytes; these have the
same kind of structure at a size two cores solve in seconds. `scale` multiplies the
number of rows. Every problem returns (X, y) with y in {-1, +1}.
"""

import gzip
from pathlib import Path

import numpy as np
import scipy.sparse as sp

Data = tuple[np.ndarray | sp.csr_matrix, np.ndarray]


def _labels(rng: np.random.Generator, score: np.ndarray, strength: float) -> np.ndarray:
    score = strength * (score - score.mean()) / score.std()
    return np.where(rng.random(len(score)) < 1 / (1 + np.exp(-score)), 1.0, -1.0)


def tall(seed: int = 0, scale: float = 1.0) -> Data:
    """1,000,000 x 28 dense, correlated, skewed and uncentred columns (HIGGS, SUSY)."""
    rng = np.random.default_rng(seed)
    rows = int(1_000_000 * scale)
    X = rng.standard_normal((rows, 10)) @ rng.standard_normal((10, 28)) / 3
    X += 0.3 * rng.standard_normal(X.shape)
    X[:, ::2] = np.exp(0.5 * X[:, ::2])
    return X, _labels(rng, X @ rng.standard_normal(28), 1.5)


def square(seed: int = 0, scale: float = 1.0) -> Data:
    """20,000 x 1,000 dense with a decaying spectrum and unit rows (epsilon)."""
    rng = np.random.default_rng(seed)
    rows = int(20_000 * scale)
    mix = rng.standard_normal((1000, 1000)) / np.arange(1, 1001)[:, None] ** 0.6
    X = rng.standard_normal((rows, 1000)) @ mix
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    return X, _labels(rng, X @ (rng.standard_normal(1000) * (rng.random(1000) < 0.3)), 4.0)


def wide(seed: int = 0, scale: float = 1.0) -> Data:
    """500 x 50,000 dense, neighbouring columns correlated (gene expression)."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((50_000, int(500 * scale)))
    for j in range(1, len(X)):
        X[j] = 0.8 * X[j - 1] + 0.6 * X[j]
    X = np.ascontiguousarray(X.T)
    return X, _labels(rng, X[:, rng.choice(50_000, 30)] @ rng.standard_normal(30), 4.0)


def text(seed: int = 0, scale: float = 1.0) -> Data:
    """100,000 x 50,000 tf-idf of topic-mixed Zipf words, unit rows (real-sim, rcv1)."""
    rng = np.random.default_rng(seed)
    rows, words, topics = int(100_000 * scale), 50_000, 40
    doc = np.repeat(np.arange(rows), rng.poisson(70, rows) + 1)
    rank = (words ** rng.random(len(doc))).astype(np.int64) - 1
    topic = rng.integers(topics, size=rows)
    vocabulary = np.array([rng.permutation(words) for _ in range(topics)])
    word = np.where(rng.random(len(doc)) < 0.4, vocabulary[topic[doc], rank], rank)
    X = sp.csr_matrix((np.ones(len(doc)), (doc, word)), shape=(rows, words))
    frequency = np.bincount(X.indices, minlength=words)
    X.data = (1 + np.log(X.data)) * np.log(rows / frequency[X.indices])
    X = sp.csr_matrix(sp.diags(1 / sp.linalg.norm(X, axis=1)) @ X)
    X.sort_indices()
    return X, _labels(rng, X @ (rng.standard_normal(words) * (rng.random(words) < 0.1)), 5.0)


def clicks(seed: int = 0, scale: float = 1.0) -> Data:
    """300,000 x 56,090 one-hot fields, some nested in others: singular Hessian (avazu)."""
    rng = np.random.default_rng(seed)
    rows = int(300_000 * scale)
    fields = []
    for size in (40_000, 10_000, 4_000):
        level = (size ** rng.random(rows)).astype(np.int64) - 1
        fields += [(size, level), (size // 40, level % (size // 40))]
    fields += [(size, rng.integers(size, size=rows)) for size in (2, 7, 24, 207, 500)]
    starts = np.cumsum([0] + [size for size, _ in fields])
    columns = np.column_stack([starts[k] + level for k, (_, level) in enumerate(fields)])
    pointers = np.arange(0, columns.size + 1, len(fields))
    X = sp.csr_matrix((np.ones(columns.size), columns.ravel(), pointers), (rows, starts[-1]))
    truth = rng.standard_normal(starts[-1]) * (rng.random(starts[-1]) < 0.3)
    return X, _labels(rng, X @ truth, 1.5)


def fashion_mnist() -> tuple[np.ndarray, np.ndarray]:
    """Zalando Research's 60,000 images and classes, from Debian's package dataset-fashion-mnist."""
    folder = Path("/usr/share/datasets/fashion-mnist")
    with gzip.open(folder / "train-images-idx3-ubyte.gz") as images:
        pixels = np.frombuffer(images.read(), np.uint8, offset=16).reshape(-1, 784)
    with gzip.open(folder / "train-labels-idx1-ubyte.gz") as labels:
        return pixels, np.frombuffer(labels.read(), np.uint8, offset=8)


def fashion(positive: int = 0, negative: int = 6) -> Data:
    """12,000 x 784 real pixels in [0, 1], T-shirts against shirts."""
    pixels, classes = fashion_mnist()
    keep = (classes == positive) | (classes == negative)
    return pixels[keep] / 255.0, np.where(classes[keep] == positive, 1.0, -1.0)
