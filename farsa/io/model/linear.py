"""A fitted linear model, with what it takes to use it on new rows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices, Vector, as_real, is_frame, require_finite
from farsa.io.libsvm import MOST_COLUMNS
from farsa.io.reading import ROLES, Names, quote
from farsa.matrices.encoding import Encoding
from farsa.matrices.frames import as_array_or_sparse
from farsa.matrices.text_frames import frame_matrix, is_any_frame
from farsa.result import Result
from farsa.rows.loss import LOSSES, DataLoss


@dataclass(frozen=True, eq=False)
class Model:
    """The scores are X[:, features] @ coefficients + intercept, for X as it was given.

    Under the multinomial loss `coefficients` has a column, and `intercept` an entry, for each
    class, and with several responses for each of those. `centres` and `scales` record how the
    chosen features were standardised for the fit. `encoding` makes X of a table.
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
    # Pickles from before these find their defaults on the class.
    parameters: dict[str, Any] | None = None
    encoding: Encoding | None = None
    targets: list[str] | None = None
    roles: dict[str, str] | None = None
    event_value: str | None = None

    def __post_init__(self) -> None:
        _require(isinstance(self.loss, str) and self.loss in LOSSES, "loss", " or ".join(LOSSES))
        width, chosen = self.n_features, self.features
        counted = type(width) is int and 0 < width <= MOST_COLUMNS
        _require(counted, "n_features", f"a whole number from 1 to {MOST_COLUMNS}")
        whole = isinstance(chosen, np.ndarray) and chosen.ndim == 1 and chosen.dtype.kind == "i"
        inside = whole and ((chosen >= 0) & (chosen < width)).all()
        _require(inside and (np.diff(chosen) > 0).all(), "features", "rising column indices")
        self._check_classes()
        outputs: tuple[int, ...] = np.shape(self.intercept)[:1]
        if self.classes is not None:
            outputs = (len(self.classes),) if LOSSES[self.loss].most_classes > 2 else ()
        shapes = {"coefficients": (len(chosen), *outputs), "intercept": outputs}
        if not (self.centres is None and self.scales is None):
            shapes |= {"centres": chosen.shape, "scales": chosen.shape}
        for name, shape in shapes.items():
            array = np.asarray(getattr(self, name))
            fits = array.shape == shape and array.dtype.kind in "if" and np.isfinite(array).all()
            _require(fits and outputs != (0,), name, f"finite numbers of shape {shape}")
        for name, count in {"feature_names": width, "targets": np.size(self.intercept)}.items():
            names = getattr(self, name)
            distinct = names is None or (_are_distinct_texts(names) and len(names) == count)
            _require(distinct, name, f"{count} different strings")
        for name in ("target", "event_value"):
            _require(isinstance(getattr(self, name), str | None), name, "a string")
        _require(isinstance(self.zero_based, bool), "zero_based", "true or false")
        _require(isinstance(self.fit, dict), "fit", "a mapping")
        _require(isinstance(self.parameters, dict | None), "parameters", "a mapping")
        roles = {} if self.roles is None else self.roles
        named = isinstance(roles, dict) and _are_distinct_texts(list(roles.values()))
        _require(named and set(roles) <= set(ROLES), "roles", f"columns for {', '.join(ROLES)}")
        if self.encoding is not None:
            _check_encoding(self.encoding, width)

    def _check_classes(self) -> None:
        classes, most = self.classes, LOSSES[self.loss].most_classes
        if not most:
            return _require(classes is None, "classes", f"absent under the {self.loss} loss")
        alike = isinstance(classes, list) and (
            all(isinstance(label, str) for label in classes) or all(map(_is_number, classes))
        )
        count = len(classes) if classes and alike and len(set(classes)) == len(classes) else 0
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
        if not isinstance(loss, DataLoss) or loss.name not in LOSSES:
            raise ValueError(
                f"a model needs a loss with rows and a name, unlike {type(loss).__name__}"
            )
        if not isinstance(result, Result):
            raise ValueError(f"result must be a farsa.Result, not {type(result).__name__}")
        if result.x.shape != loss.layout.shape:
            raise ValueError(f"result.x has shape {result.x.shape}, not {loss.layout.shape}")
        chosen = np.flatnonzero(result.x.reshape(len(result.x), -1).any(axis=1))
        centres = scales = None
        if loss.standardize:
            centres = loss.layout.means[chosen] * (loss.has_intercept or loss.ignores_shift)
            scales = 1 / loss.layout.factors[chosen]
        names = loss.layout.feature_names if feature_names is None else feature_names
        return cls(
            loss=str(loss.name),
            n_features=len(result.x),
            features=chosen,
            coefficients=result.x[chosen],
            intercept=result.intercept,
            classes=None if loss.classes is None else [_plain(c) for c in loss.classes.tolist()],
            feature_names=None if names is None else list(names),
            target=target,
            centres=centres,
            scales=scales,
            fit={name: getattr(result, name) for name in ("objective", "gap", "status")},
            parameters={name: getattr(loss, name) for name in loss.parameter_names} or None,
            encoding=unless_plain(loss.encoding),
        )

    @property
    def x(self) -> Vector:
        """The coefficients of all features, zeros included."""
        x = np.zeros((self.n_features, *self.coefficients.shape[1:]))
        x[self.features] = self.coefficients
        return x

    @property
    def has_probabilities(self) -> bool:
        return self.classes is not None and LOSSES[self.loss].link is not None

    def scores(self, X: Any, offset: Any = None) -> Vector:
        """X x + intercept + offset. A dataframe's columns are matched by name, if it can be."""
        with np.errstate(all="ignore"):
            scores = self._chosen_columns(X) @ self.coefficients + self.intercept
            if (offset := self._offset(X, offset)) is not None:
                if offset.shape not in (scores.shape, scores.shape[:1]):
                    raise ValueError(
                        f"offset has shape {offset.shape}, but X has {len(scores)} rows"
                    )
                scores = (scores.T + offset.T).T
        require_finite(scores, "X times the coefficients")
        return scores

    def predict(self, X: Any, offset: Any = None) -> Array:
        """The likeliest class (the first, in a tie), the expected response or the relative risk."""
        scores = self.scores(X, offset)
        if self.classes is None:
            with np.errstate(over="ignore"):
                means = LOSSES[self.loss].mean(scores)
            require_finite(means, "the prediction")
            return means
        return np.array(self.classes)[scores.argmax(1) if scores.ndim == 2 else 1 * (scores > 0)]

    def probabilities(self, X: Any, offset: Any = None) -> Vector:
        """A column for each of `classes`."""
        if self.classes is None:
            raise ValueError(f"a {self.loss} model has no classes to give probabilities for")
        if not self.has_probabilities:
            raise ValueError(f"a {self.loss} model gives scores, but no probabilities")
        scores = self.scores(X, offset)
        with np.errstate(over="ignore"):
            return LOSSES[self.loss].mean(scores if scores.ndim == 2 else np.outer(scores, [-1, 1]))

    def _offset(self, X: Any, given: Any) -> Array | None:
        if given is None and (title := (self.roles or {}).get("offset")):
            place = Names(map(str, X.columns)).find(title) if is_any_frame(X) else None
            if place is None:
                raise ValueError(f"the model was fitted with the offset {quote(title)}; give one")
            given = X[X.columns[place]]
        return None if given is None else as_real(given, "offset")

    def _chosen_columns(self, X: Any) -> Any:
        if self.encoding and is_any_frame(X):
            return self._encoded(X, self.encoding)[:, self.features]
        if self.feature_names is not None and hasattr(X, "columns") and self._has_names(X):
            if is_any_frame(X) and not is_frame(X):  # polars' selection of no column has no rows
                numbers = Encoding(self.feature_names, [None] * self.n_features)
                return self._encoded(X, numbers)[:, self.features]
            places = _find_columns(X, [self.feature_names[k] for k in self.features])
            return as_array_or_sparse(X[[X.columns[k] for k in places]], "X")
        X = as_array_or_sparse(X, "X")
        X = sp.csr_array(X) if sp.issparse(X) else X
        if X.ndim != 2 or X.shape[1] != self.n_features:
            raise ValueError(f"X has shape {X.shape}, but the model has {self.n_features} features")
        return X[:, self.features]

    def _has_names(self, frame: Any) -> bool:
        """A frame of the right width with none of the model's names is taken by position."""
        index = Names(map(str, frame.columns))
        if len(frame.columns) != self.n_features or any(
            index.find(name) is not None for name in self.feature_names or ()
        ):
            return True
        warnings.warn("X has none of the model's names, so is matched by position", stacklevel=4)
        return False

    def _encoded(self, frame: Any, encoding: Encoding) -> Any:
        """Only the columns with a chosen feature need be there."""
        used = np.unique(encoding.groups[self.features]).tolist()
        found = _find_columns(frame, [encoding.columns[k] for k in used])
        place_of = dict(zip(used, found, strict=True))
        return frame_matrix(frame, encoding, list(map(place_of.get, range(len(encoding.columns)))))


def unless_plain(encoding: Encoding | None) -> Encoding | None:
    """An encoding that changes nothing is not kept, so that such a model stays of version 1."""
    return encoding if encoding and (encoding.has_text or encoding.means) else None


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be a farsa.io.Model, not {type(model).__name__}; "
            "Model.from_result(loss, result) makes one"
        )


def _find_columns(frame: Any, names: list[str]) -> list[int]:
    places = list(map(Names(map(str, frame.columns)).find, names))
    if None in places:
        raise ValueError(f"X has no column named {quote(names[places.index(None)])}")
    return [place for place in places if place is not None]


def _check_encoding(encoding: Encoding, width: int) -> None:
    named = isinstance(encoding, Encoding) and _are_distinct_texts(encoding.columns)
    _require(named, "the encoding's columns", "different strings")
    levels, means = encoding.levels, encoding.means
    listed = isinstance(levels, list) and len(levels) == len(encoding.columns)
    listed = listed and all(each is None or _are_distinct_texts(each) for each in levels)
    _require(listed, "the encoding's levels", "null or different strings, for each column")
    _require(len(encoding.groups) == width, "the encoding", f"one of {width} features")
    if means is not None:
        fit = isinstance(means, list) and len(means) == len(levels)
        fit = fit and all(
            _is_number(mean) if each is None else mean is None
            for mean, each in zip(means, levels, strict=True)
        )
        _require(fit, "the encoding's means", "a number for each column of numbers, else null")


def _are_distinct_texts(names: Any) -> bool:
    are_texts = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return are_texts and len(set(names)) == len(names)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e308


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
