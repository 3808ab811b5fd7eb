"""The benchmark's problems, with the objective and a dual bound that trust no solver."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import large_problems
import numpy as np
import scipy.sparse as sp
from scipy.special import entr, expit

Matrix = np.ndarray | sp.csr_matrix | sp.csc_matrix

ACCURACY = 1e-6  # a solver has arrived when it is this close to the optimum, relatively

FILES = (
    "fourclass", "heart_scale", "australian_scale", "diabetes", "breast-cancer", "svmguide1",
    "sonar_scale", "svmguide3", "german.numer", "splice_scale", "mushrooms", "colon-cancer",
    "a9a", "leu", "cod-rna", "w8a", "skin_nonskin", "ijcnn1", "madelon", "news20-tfidf-bin",
    "dorothea",
)  # fmt: skip
LARGE = ("tall", "square", "wide", "text", "fashion", "clicks")
SUFFIXES = ("", ".txt", ".libsvm", ".svm")
COMPRESSIONS = ("", ".xz", ".bz2", ".gz")

# "max" is the smallest lambda at which zero is optimal.
CASES = ("logistic-1/N", "logistic-max/20", "lasso-max/10", "lasso-max/100")


@dataclass(frozen=True)
class Case:
    """Minimise loss(X x) + lam |x|_1, with y in {-1, +1} and no intercept.

    The loss is "logistic", a mean, or "lasso", half the sum of squared residuals.
    """

    X: Matrix
    y: np.ndarray
    loss: str
    lam: float

    @property
    def mean_lam(self) -> float:
        """Lambda for solvers that average the loss over the rows."""
        return self.lam if self.loss == "logistic" else self.lam / len(self.y)

    def objective(self, x: np.ndarray) -> float:
        z = _product(self.X, x)
        if self.loss == "logistic":
            loss = np.logaddexp(0, -self.y * z).mean()
        else:
            loss = np.square(self.y - z).sum() / 2
        return float(loss + self.lam * np.abs(x).sum())

    def lower_bound(self, x: np.ndarray) -> float:
        """The dual value of the residual at x, shrunk until it is feasible."""
        residual = self._residual(_product(self.X, x))
        residual *= self.lam / max(self.lam, np.abs(_product(self.X.T, residual)).max())
        if self.loss == "logistic":
            p = np.clip(len(self.y) * self.y * residual, 0, 1)
            return float(np.mean(entr(p) + entr(1 - p)))
        return float(np.sum(residual * (self.y - residual / 2)))

    def slopes_at_zero(self) -> np.ndarray:
        """The size of each entry of the loss's gradient at x = 0."""
        return np.abs(_product(self.X.T, self._residual(np.zeros(len(self.y)))))

    def _residual(self, z: np.ndarray) -> np.ndarray:
        if self.loss == "logistic":
            return self.y * expit(-self.y * z) / len(self.y)
        return self.y - z


def _product(X: Matrix, v: np.ndarray) -> np.ndarray:
    # Not BLAS: its threads would still be spinning during the next timed run.
    return X @ v if sp.issparse(X) else np.einsum("ij,j->i", X, v)


def make_case(X: Matrix, y: np.ndarray, name: str) -> Case:
    """The case that one of the names in CASES describes."""
    loss, rule = name.split("-")
    if rule == "1/N":
        return Case(X, y, loss, 1 / len(y))
    largest = float(Case(X, y, loss, 0.0).slopes_at_zero().max())
    return Case(X, y, loss, largest / int(rule.removeprefix("max/")))


def matrices(folder: Path, names: Sequence[str]) -> Iterator[tuple[str, Matrix, np.ndarray]]:
    """Yield (name, X, y) for each name whose data is at hand."""
    for name in names:
        try:
            X, y = getattr(large_problems, name)() if name in LARGE else read_file(folder, name)
        except FileNotFoundError as error:
            print(f"skipping {name}: {error}", file=sys.stderr)
        else:
            yield name, X, np.where(y == y.max(), 1.0, -1.0)


def read_file(folder: Path, name: str) -> tuple[Matrix, np.ndarray]:
    import farsa  # the peers' environments import this module and have no farsa

    for suffix in SUFFIXES:
        for compression in COMPRESSIONS:
            if (path := folder / f"{name}{suffix}{compression}").is_file():
                return farsa.read_libsvm(path)
    raise FileNotFoundError(f"no such file in {folder}")


def size_in_bytes(X: Matrix) -> int:
    return X.data.nbytes + X.indices.nbytes + X.indptr.nbytes if sp.issparse(X) else X.nbytes


def save(path: Path, X: Matrix, y: np.ndarray) -> None:
    """Write an .npz file, which NumPy 1 and 2 both read."""
    if sp.issparse(X):
        np.savez(path, y=y, data=X.data, indices=X.indices, indptr=X.indptr, shape=X.shape)
    else:
        np.savez(path, y=y, X=X)


def load(path: Path) -> tuple[Matrix, np.ndarray]:
    with np.load(path) as file:
        if "X" in file:
            return file["X"], file["y"]
        arrays = file["data"], file["indices"], file["indptr"]
        return sp.csr_matrix(arrays, tuple(file["shape"])), file["y"]
