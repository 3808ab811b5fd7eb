"""The real data sets of jobs.py, each as a user would hold it and with its loss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import problems
import scipy.sparse as sp
from problems import Matrix
from scipy.io import loadmat
from sklearn.preprocessing import StandardScaler

Data = tuple[Matrix, np.ndarray]

SPARSE_BELOW = 0.2  # the share of nonzeros under which a user would keep X sparse


@dataclass(frozen=True)
class DataSet:
    loss: str  # "lasso" (least squares), "logistic", "poisson" or "multinomial"
    read: Callable[[Path], Data]


def _table(file: str, target: str, unused: list[str], folder: Path, **options: object) -> Data:
    """The complete rows, with a 0/1 column for each level of text but the first."""
    frame = pd.read_csv(folder / file, na_values="?", **options).drop(columns=unused).dropna()
    y = frame.pop(target).to_numpy()
    return pd.get_dummies(frame, drop_first=True).to_numpy(float), y


def _libsvm(name: str, folder: Path) -> Data:
    return problems.read_file(folder, name)


def _mat(name: str, folder: Path) -> Data:
    variables = loadmat(folder / "mat" / f"{name}.mat")
    return variables["X"], variables["Y"].ravel()


def _commonest_word(folder: Path) -> Data:
    """How often a message has that word, from the counts of the others."""
    counts, _ = _mat("RELATHE", folder)
    word = np.count_nonzero(counts, axis=0).argmax()
    return np.delete(counts, word, axis=1), counts[:, word]


_caravan = partial(_table, "tables/Caravan.csv", index_col=0)

SETS = {
    "prostate": DataSet("lasso", partial(_table, "tables/prostate.txt", "lpsa", ["id", "train"])),
    "housing": DataSet("lasso", partial(_libsvm, "housing_scale")),
    "gasoline": DataSet("lasso", partial(_table, "gasoline.csv", "octane", [])),
    "cpusmall": DataSet("lasso", partial(_libsvm, "cpusmall")),
    "diamonds": DataSet("lasso", partial(_table, "tables/diamonds.csv.xz", "price", [])),
    "RELATHE-word": DataSet("lasso", _commonest_word),
    "Heart": DataSet("logistic", partial(_table, "tables/Heart.csv", "AHD", [], index_col=0)),
    "splice": DataSet("logistic", partial(_libsvm, "splice_scale")),
    "Caravan": DataSet("logistic", partial(_caravan, "Purchase", [])),
    "a9a": DataSet("logistic", partial(_libsvm, "a9a")),
    "arcene": DataSet("logistic", partial(_mat, "arcene")),
    "RELATHE": DataSet("logistic", partial(_mat, "RELATHE")),
    "dorothea": DataSet("logistic", partial(_libsvm, "dorothea")),
    # The number of car policies, without what is paid for them, which would give it away.
    "Caravan-cars": DataSet("poisson", partial(_caravan, "APERSAUT", ["PPERSAUT"])),
    "RELATHE-counts": DataSet("poisson", _commonest_word),
    "penguins": DataSet("multinomial", partial(_table, "tables/penguins.csv", "species", [])),
    "dna": DataSet("multinomial", partial(_libsvm, "dna.scale")),
    "Yale": DataSet("multinomial", partial(_mat, "Yale")),
}


def load(folder: Path | str, name: str) -> tuple[Matrix, np.ndarray, str]:
    """X, y and the loss's name.

    The columns of X have variance 1. A dense X is also centred, and stored by rows; a sparse one
    is CSR. Two classes are -1 and 1, and more count from 0.
    """
    loss = SETS[name].loss
    X, y = SETS[name].read(Path(folder))
    X = sp.csr_matrix(X, dtype=np.float64)
    is_dense = X.nnz >= SPARSE_BELOW * X.shape[0] * X.shape[1]
    X = StandardScaler(with_mean=is_dense).fit_transform(X.toarray() if is_dense else X)
    if loss in ("logistic", "multinomial"):
        codes = np.unique(y, return_inverse=True)[1]
        y = 2 * codes - 1 if loss == "logistic" else codes
    return X, y.astype(np.float64), loss
