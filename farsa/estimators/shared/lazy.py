"""What the estimators do differently when X is a Dask array or dataframe."""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from farsa.cluster.parts import is_dask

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
    def either(self: Any, X: Any, *, offset: Any = None) -> Any:
        if not is_dask(X):
            return method(self, X, offset=offset)
        if offset is not None:
            raise ValueError(f"with a Dask X, {method.__name__} takes no offset")
        check_is_fitted(self, "coef_")
        check_features(self, X, reset=False)
        model = copy.copy(self)  # a later fit must not change what is still lazy
        vars(model).pop("feature_names_in_", None)
        from farsa.cluster.predictions import predict_lazily  # it needs the extra

        return predict_lazily(getattr(model, method.__name__), X)

    return either  # type: ignore[return-value]


def measured(metric: Callable[..., float], y: Any, predicted: Any, sample_weight: Any) -> float:
    """One of scikit-learn's metrics, with what is lazy computed and brought here."""
    y, predicted, weights = map(_here, (y, predicted, sample_weight))
    return float(metric(y, predicted, sample_weight=weights))


def _here(rows: Any) -> Any:
    if not is_dask(rows):
        return rows
    from farsa.cluster.blocks import gather  # it needs the extra

    return gather(rows)
