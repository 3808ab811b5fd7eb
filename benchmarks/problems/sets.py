"""The data sets by name, each as a user would hold it. Any other name is that of a LIBSVM file."""

import io
import subprocess
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.io import loadmat
from sklearn.feature_extraction.image import PatchExtractor
from sklearn.preprocessing import PolynomialFeatures, StandardScaler, normalize

import farsa
from benchmarks.problems import large
from benchmarks.problems.tasks import Data, Matrix

SPARSE_BELOW = 0.2  # the fraction of nonzeros under which a user would keep X sparse
LARGE = ("tall", "square", "wide", "text", "fashion", "clicks")
FILES = (
    "fourclass", "heart_scale", "australian_scale", "diabetes", "breast-cancer", "svmguide1",
    "sonar_scale", "svmguide3", "german.numer", "splice_scale", "mushrooms", "colon-cancer",
    "a9a", "leu", "cod-rna", "w8a", "skin_nonskin", "ijcnn1", "madelon", "news20-tfidf-bin",
    "dorothea",
)  # fmt: skip
MAT_FILES = ("RELATHE", "arcene", "lymphoma", "Yale", "warpPIE10P", "GLIOMA")


def read(folder: Path, name: str, form: str = "") -> Data:
    """X is CSR or stored by rows. Its form is as given, "scaled", or like "correlations-100"."""
    X, y = READERS[name](folder) if name in READERS else _libsvm(folder, name)
    if form == "scaled":  # to variance 1, and centred if dense
        X = _as_held(X)
        X = StandardScaler(with_mean=not sp.issparse(X)).fit_transform(X)
    elif form:  # of the first columns that vary
        S = np.corrcoef(X[:, np.ptp(X, axis=0) > 0][:, : int(form.partition("-")[2])].T)
        X = (S + S.T) / 2
    return (X if sp.issparse(X) else np.ascontiguousarray(X)), np.asarray(y, float)


def _as_held(X: Matrix) -> Matrix:
    X = sp.csr_matrix(X, dtype=float)
    return X.toarray() if X.nnz >= SPARSE_BELOW * X.shape[0] * X.shape[1] else X


def _libsvm(folder: Path, name: str) -> Data:
    for suffix, compression in product(("", ".txt", ".libsvm", ".svm"), ("", ".xz", ".bz2", ".gz")):
        if (path := folder / f"{name}{suffix}{compression}").is_file():
            X, y = farsa.read_libsvm(path)
            return sp.csr_matrix(X), y
    raise FileNotFoundError(f"no LIBSVM file {name} in {folder}")


def _mat(name: str, folder: Path) -> Data:
    variables = loadmat(folder / "mat" / f"{name}.mat")
    return _as_held(variables["X"]), variables["Y"].ravel()


def _table(file: str, target: str, unused: list[str], folder: Path, **options: object) -> Data:
    return _encoded(pd.read_csv(folder / file, na_values="?", **options), target, unused)


def _encoded(frame: pd.DataFrame, target: str | list[str], unused: list[str]) -> Data:
    """The complete rows, with a 0/1 column for each level of text but the first."""
    frame = frame.drop(columns=unused).dropna()
    y = frame[target].to_numpy()
    X = pd.get_dummies(frame.drop(columns=target), drop_first=True).to_numpy(float)
    return X, np.unique(y, return_inverse=True)[1] if y.dtype == object else y


def _survival(name: str, target: list[str], unused: list[str], degree: int, _: Path) -> Data:
    """A table of R's package survival, with the products of up to `degree` of its columns."""
    script = f"write.csv(survival::{name}, row.names = FALSE)"
    frame = pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", script])))
    X, y = _encoded(frame, target, unused)
    # The same risk sets, but every time is positive and no censoring is tied with an event.
    y = np.c_[y[:, 0] + 1.5 - y[:, 1] / 2, y[:, 1]]
    products = PolynomialFeatures(degree, interaction_only=True, include_bias=False)
    return products.fit_transform(StandardScaler().fit_transform(X)), y


def _commonest_word(folder: Path) -> Data:
    """How often a message has that word, from the counts of the others."""
    counts = _mat("RELATHE", folder)[0].toarray()
    word = np.count_nonzero(counts, axis=0).argmax()
    return _as_held(np.delete(counts, word, axis=1)), counts[:, word]


def _some_news(count: int, folder: Path) -> Data:
    """The raw word counts of random messages, ten newsgroups against the other ten."""
    X, y = _libsvm(folder, "news20")
    rows = np.sort(np.random.default_rng(0).permutation(len(y))[:count])
    return X[rows], y[rows] <= 10


def _policies(folder: Path) -> Data:
    """The 21 counts of a customer's policies, from the 43 figures on their district."""
    X, _ = _caravan("Purchase", [], folder)
    return X[:, :43], X[:, 64:]


def _half_faces(folder: Path) -> Data:
    """Every 32nd pixel in one half of a face, from the other half."""
    X, _ = _mat("Yale", folder)
    return X[:, :512], X[:, 528::32]


def _patches(_: Path) -> Data:
    """10,000 patches of 8 by 8 pixels, from 256 others. Each has mean 0 and length 1."""
    images = large.fashion_mnist()[0][:12_000].reshape(-1, 28, 28) / 255.0
    cutter = PatchExtractor(patch_size=(8, 8), max_patches=1, random_state=0)
    patches = cutter.transform(images).reshape(-1, 64)
    patches = normalize((patches - patches.mean(1, keepdims=True))[np.ptp(patches, axis=1) > 0])
    return patches[:256].T, patches[256:10_256].T


def _all_classes(_: Path) -> Data:
    pixels, classes = large.fashion_mnist()
    return pixels[:15_000] / 255.0, classes[:15_000]


def _unscaled_covariance(_: Path) -> Data:
    X = np.random.default_rng(0).standard_normal((31, 100)) * np.linspace(1, 10, 100)
    return np.cov(X.T), np.empty(0)


_caravan = partial(_table, "tables/Caravan.csv", index_col=0)

READERS: dict[str, Callable[[Path], Data]] = {
    **{name: lambda _, name=name: getattr(large, name)() for name in LARGE},
    **{name: partial(_mat, name) for name in MAT_FILES},
    "prostate": partial(_table, "tables/prostate.txt", "lpsa", ["id", "train"]),
    "gasoline": partial(_table, "gasoline.csv", "octane", []),
    "diamonds": partial(_table, "tables/diamonds.csv.xz", "price", []),
    "Heart": partial(_table, "tables/Heart.csv", "AHD", [], index_col=0),
    "penguins": partial(_table, "tables/penguins.csv", "species", []),
    "Caravan": partial(_caravan, "Purchase", []),
    # The number of car policies, without what is paid for them, which would give it away.
    "Caravan-cars": partial(_caravan, "APERSAUT", ["PPERSAUT"]),
    "Caravan-policies": _policies,
    "RELATHE-word": _commonest_word,
    "news20-1000": partial(_some_news, 1000),
    "news20-3000": partial(_some_news, 3000),
    "Yale-halves": _half_faces,
    "fashion-classes": _all_classes,
    "fashion-patches": _patches,
    "flchain": partial(_survival, "flchain", ["futime", "death"], ["chapter"], 1),
    "rotterdam": partial(_survival, "rotterdam", ["dtime", "death"], ["pid", "rtime", "recur"], 2),
    "ER_692": lambda folder: (loadmat(folder / "mat" / "ER_692.mat")["S"], np.empty(0)),
    "unscaled": _unscaled_covariance,
}
