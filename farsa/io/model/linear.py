"""A fitted linear model, with what it takes to use it on new rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, softmax

from farsa.arrays import Array, Indices, Vector, require_finite
from farsa.io.libsvm import MOST_COLUMNS
from farsa.io.reading import Names, quote
from farsa.losses.least_squares import LeastSquares
from farsa.losses.logistic import Logistic
from farsa.losses.multinomial import Multinomial
from farsa.losses.poisson import Poisson
from farsa.matrices.frames import as_array_or_sparse
from farsa.result import Result
from farsa.rows.loss import DataLoss

LOSSES: dict[str, type[DataLoss]] = {
    "logistic": Logistic,
    "least-squares": LeastSquares,
    "poisson": Poisson,
    "multinomial": Multinomial,
}
CLASSIFIERS = ("logistic", "multinomial")


@dataclass(frozen=True, eq=False)
class Model:
    """The scores are X[:, features] @ coefficients + intercept, for X as it was given.

    Under the multinomial loss `coefficients` has a column, and `intercept` an entry, for each
    class. `centres` and `scales` record how the chosen features were standardised for the fit.
    """

    loss: str
    n_features: int
    features: Indices
    coefficients: Vector
    intercept: Any = 0.0
    classes: list[Any] | None = None
    feature_names: list[str] | None = field(default=None, repr=False)
    target: str | None = None
    centres: Vector | None = None
    scales: Vector | None = None
    zero_based: bool = False
    fit: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _require(isinstance(self.loss, str) and self.loss in LOSSES, "loss", " or ".join(LOSSES))
        width, chosen, names = self.n_features, self.features, self.feature_names
        counted = type(width) is int and 0 < width <= MOST_COLUMNS
        _require(counted, "n_features", f"a whole number from 1 to {MOST_COLUMNS}")
        whole = isinstance(chosen, np.ndarray) and chosen.ndim == 1 and chosen.dtype.kind == "i"
        inside = whole and ((chosen >= 0) & (chosen < width)).all()
        _require(inside and (np.diff(chosen) > 0).all(), "features", "rising column indices")
        self._check_classes()
        outputs = (len(self.classes or ()),) if self.loss == "multinomial" else ()
        shapes = {"coefficients": (len(chosen), *outputs), "intercept": outputs}
        if not (self.centres is None and self.scales is None):
            shapes |= {"centres": chosen.shape, "scales": chosen.shape}
        for name, shape in shapes.items():
            array = np.asarray(getattr(self, name))
            fits = array.shape == shape and array.dtype.kind in "if" and np.isfinite(array).all()
            _require(fits, name, f"finite numbers of shape {shape}")
        if names is not None:
            named = isinstance(names, list) and all(isinstance(name, str) for name in names)
            distinct = named and len(set(names)) == len(names) == width
            _require(distinct, "feature_names", f"{width} different strings")
        _require(isinstance(self.target, str | None), "target", "a string")
        _require(isinstance(self.zero_based, bool), "zero_based", "true or false")
        _require(isinstance(self.fit, dict), "fit", "a mapping")

    def _check_classes(self) -> None:
        classes = self.classes
        if self.loss not in CLASSIFIERS:
            return _require(classes is None, "classes", f"absent under the {self.loss} loss")
        alike = isinstance(classes, list) and (
            all(isinstance(label, str) for label in classes)
            or all(isinstance(label, int | float) and abs(label) < 1e308 for label in classes)
        )
        count = len(classes) if classes and alike and len(set(classes)) == len(classes) else 0
        most = 2 if self.loss == "logistic" else math.inf
        return _require(2 <= count <= most, "classes", "different numbers or strings, one a class")

    @classmethod
    def from_result(
        cls,
        loss: DataLoss,
        result: Result,
        *,
        feature_names: Sequence[str] | None = None,
        target: str | None = None,
    ) -> Self:
        """The model of a solve of `loss`. An offset is no part of it."""
        kinds = [name for name, kind in LOSSES.items() if isinstance(loss, kind)]
        if not kinds:
            raise ValueError(f"a model needs a loss with rows, unlike {type(loss).__name__}")
        if not isinstance(result, Result):
            raise ValueError(f"result must be a farsa.Result, not {type(result).__name__}")
        if result.x.shape != loss.layout.shape:
            raise ValueError(f"result.x has shape {result.x.shape}, not {loss.layout.shape}")
        chosen = np.flatnonzero(result.x.reshape(len(result.x), -1).any(axis=1))
        centres = scales = None
        if loss.standardize:
            centres = loss.layout.means[chosen] * loss.has_intercept
            scales = 1 / loss.layout.factors[chosen]
        return cls(
            loss=kinds[0],
            n_features=len(result.x),
            features=chosen,
            coefficients=result.x[chosen],
            intercept=result.intercept,
            classes=None if loss.classes is None else [_plain(c) for c in loss.classes.tolist()],
            feature_names=None if feature_names is None else list(feature_names),
            target=target,
            centres=centres,
            scales=scales,
            fit={name: getattr(result, name) for name in ("objective", "gap", "status")},
        )

    @property
    def x(self) -> Vector:
        """The coefficients of all features, zeros included."""
        x = np.zeros((self.n_features, *self.coefficients.shape[1:]))
        x[self.features] = self.coefficients
        return x

    def scores(self, X: Any) -> Vector:
        """X x + intercept. A dataframe's columns are matched by name, if the model has names."""
        with np.errstate(all="ignore"):
            scores = self._chosen_columns(X) @ self.coefficients + self.intercept
        require_finite(scores, "X times the coefficients")
        return scores

    def predict(self, X: Any) -> Array:
        """The likeliest class (the first, in a tie), or the expected response."""
        scores = self.scores(X)
        if self.classes is None:
            with np.errstate(over="ignore"):
                means = np.exp(scores) if self.loss == "poisson" else scores
            require_finite(means, "the prediction")
            return means
        return np.array(self.classes)[scores.argmax(1) if scores.ndim == 2 else 1 * (scores > 0)]

    def probabilities(self, X: Any) -> Vector:
        """A column for each of `classes`."""
        if self.classes is None:
            raise ValueError(f"a {self.loss} model has no classes to give probabilities for")
        scores = self.scores(X)
        with np.errstate(over="ignore"):
            return softmax(scores, axis=1) if scores.ndim == 2 else expit(np.outer(scores, [-1, 1]))

    def _chosen_columns(self, X: Any) -> Any:
        if self.feature_names is not None and hasattr(X, "columns"):
            titles = list(X.columns)
            index, wanted = Names(map(str, titles)), [self.feature_names[k] for k in self.features]
            places = [index.find(name) for name in wanted]
            if None in places:
                raise ValueError(f"X has no column named {quote(wanted[places.index(None)])}")
            return as_array_or_sparse(X[[titles[k] for k in places if k is not None]], "X")
        X = as_array_or_sparse(X, "X")
        X = sp.csr_array(X) if sp.issparse(X) else X
        if X.ndim != 2 or X.shape[1] != self.n_features:
            raise ValueError(f"X has shape {X.shape}, but the model has {self.n_features} features")
        return X[:, self.features]


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be a farsa.io.Model, not {type(model).__name__}; "
            "Model.from_result(loss, result) makes one"
        )


def _plain(label: Any) -> Any:
    """A label as JSON holds it, and a whole number without its point."""
    if isinstance(label, bytes):
        return label.decode()
    label = label.item() if isinstance(label, np.generic) else label
    whole = isinstance(label, float) and label.is_integer() and abs(label) < 2**53
    return int(label) if whole else label


def _require(holds: Any, name: str, what: str) -> None:
    if not holds:
        raise ValueError(f"{name} must be {what}")
