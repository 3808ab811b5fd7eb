"""What the estimators do differently when X is a Dask array or dataframe."""

import copy
import functools
import numbers
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

import farsa
from farsa.arrays import Array, Vector, row_number
from farsa.cluster.parts import Parts, as_parts, is_dask
from farsa.matrices.frames import as_array_or_sparse
from farsa.rows.block import Block
from farsa.rows.loss import DataLoss

Method = TypeVar("Method", bound=Callable[..., Any])


def check_features(estimator: Any, X: Any, reset: bool) -> None:
    """Record or compare the columns' number and names, without reading a row."""
    if X.ndim != 2:
        raise ValueError(f"X must be a matrix, but has {X.ndim} dimensions")
    if hasattr(X, "columns"):
        import pandas as pd  # Dask's dataframes need it too

        empty = pd.DataFrame(columns=X.columns)
    else:
        empty = np.empty((0, X.shape[1]))
    validate_data(estimator, empty, reset=reset, skip_check_array=True)


def blockwise(method: Method) -> Method:
    """Let a method that predicts take a Dask X, and return a lazy Dask array."""

    @functools.wraps(method)
    def either(self: Any, X: Any) -> Any:
        if not is_dask(X):
            return method(self, X)
        check_is_fitted(self, "coef_")
        check_features(self, X, reset=False)
        model = copy.copy(self)  # a later fit must not change what is still lazy
        vars(model).pop("feature_names_in_", None)
        predict = getattr(model, method.__name__)
        example = predict(np.zeros((1, self.n_features_in_)))
        from farsa.cluster.order import ordered_array  # it needs the extra

        if hasattr(X, "columns"):
            X = X.map_partitions(as_array_or_sparse, "X", meta=np.empty((0, len(X.columns))))
        X = ordered_array(X.rechunk({1: -1}))
        return X.map_blocks(
            functools.partial(_predict_block, predict, example[:0]),
            chunks=(X.chunks[0], *example.shape[1:]),
            drop_axis=1 if example.ndim == 1 else None,
            meta=example[:0],
        )

    return either  # type: ignore[return-value]


def _predict_block(predict: Callable[[Any], Array], nothing: Array, block: Any) -> Array:
    return predict(block) if block.shape[0] else nothing


def measured(metric: Callable[..., float], y: Any, predicted: Any, sample_weight: Any) -> float:
    """One of scikit-learn's metrics, with what is lazy computed and brought here."""
    y, predicted, weights = map(_here, (y, predicted, sample_weight))
    return float(metric(y, predicted, sample_weight=weights))


def _here(rows: Any) -> Any:
    if not is_dask(rows):
        return rows
    from farsa.cluster.blocks import gather

    return gather(rows)


def fold_count(cv: Any) -> int:
    if not (cv is None or (isinstance(cv, numbers.Integral) and int(cv) >= 2)):
        raise ValueError(f"with a Dask X, cv must be None or a count of at least 2, not {cv!r}")
    return 5 if cv is None else int(cv)


def consecutive_folds(loss: DataLoss, cv: Any) -> Parts:
    """A label for each row, as scikit-learn's KFold would deal them."""
    count, height = fold_count(cv), loss.height
    if count > height:
        raise ValueError(f"cv is {count}, but X has only {height} rows")
    sizes = height // count + (np.arange(count) < height % count)
    return loss.blocks.map(_fold_labels, sizes.cumsum())


def _fold_labels(block: Block, stops: Array) -> Array:
    return np.searchsorted(stops, row_number(0) + np.arange(block.height), "right")


def mean_and_covariance(X: Any, assume_centred: bool) -> tuple[Vector, Vector]:
    """From the Hessian of least squares, whose last variable is the intercept."""
    [blocks] = as_parts(X)
    loss = farsa.LeastSquares(blocks, blocks.map(_zeros), intercept=not assume_centred)
    gram = loss.at(loss.origin_x).hessian() / loss.height
    if assume_centred:
        return np.zeros(len(gram)), gram
    return loss.layout.means, gram[:-1, :-1] - np.outer(gram[-1, :-1], gram[-1, :-1])


def _zeros(block: Any) -> Vector:
    return np.zeros(block.shape[0])
