"""LIBLINEAR's `train` and `predict` for `-s 6`, over farsa's solver.

The objective is |w|_1 + sum_i C_i log(1 + exp(-y_i w'x_i)), and a positive score means Label(1).
"""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, log_expit, softmax

import farsa
from farsa.arrays import Array, Vector, as_count, as_number, as_real, as_vector
from matlab_compat.arguments import Struct, match
from matlab_compat.data import read_matrix
from matlab_compat.functions import ACCURATE

L1_LOGISTIC = 6
LOGISTIC_SOLVERS = (0, 6, 7)
TRAIN = {"s": 1.0, "c": 1.0, "e": 0.01, "B": -1.0, "v": None, "p": 0.1, "n": 0.5}


def train(y: Any, X: Any, options: str = "", orientation: str = "row") -> Any:
    """`model = train(y, X, '-s 6 -c 1')`, or with `-v k` the cross-validated accuracy in percent.

    It solves to the optimum whatever `-e` says.
    """
    settings, X, y = _parse(options, TRAIN, "qR", "w"), *_read_data(y, X, orientation)
    if settings["s"] != L1_LOGISTIC:
        raise ValueError(f"only -s 6, l1 logistic regression, is served; not -s {settings['s']:g}")
    as_number(settings["c"], "-c", strict=True)
    as_number(settings["e"], "-e", strict=True)
    if settings["R"] and settings["B"] != 1:
        raise ValueError("-R needs -B 1")
    if (y % 1).any():
        warnings.warn("labels are cut to whole numbers, as in LIBLINEAR", stacklevel=2)
    y = np.trunc(y) + 0.0
    for name in settings:
        if name[0] == "w" and float(name[1:]) not in y:
            warnings.warn(f"-{name} is for a label that y has not", stacklevel=2)
    if settings["v"] is None:
        return _fit(y, X, settings)
    count = min(as_count(settings["v"], "-v", 2), len(y))
    # LIBLINEAR seeds its own generator anew in each call, so its folds never change.
    folds, right = np.random.default_rng(0).permutation(len(y)) % count, 0
    for fold in range(count):
        test = folds == fold
        if len(labels := np.unique(y[~test])) == 1:
            message = f"a training fold has only the label {labels[0]:g}, and predicts just that"
            warnings.warn(message, stacklevel=2)
        else:
            labels = predict(y[test], X[test], _fit(y[~test], X[~test], settings), "-q")[0]
        right += int(np.count_nonzero(labels == y[test]))
    print(f"Cross Validation Accuracy = {100 * right / len(y):g}%")
    return 100 * right / len(y)


def _fit(y: Vector, X: Any, settings: dict[str, Any]) -> Struct:
    labels = y[np.sort(np.unique(y, return_index=True)[1])]
    if len(labels) < 2:
        raise ValueError(f"y must hold two classes or more, but has only {labels[0]:g}")
    if labels.tolist() == [-1, 1]:
        labels = labels[::-1]
    features, bias, free = X.shape[1], settings["B"], settings["R"]
    if bias >= 0 and not free:
        column = np.full((len(y), 1), bias)
        X = sp.hstack([X, column], "csr") if sp.issparse(X) else np.hstack([X, column])
    factors = [settings.get(f"w{label:.0f}", 1.0) for label in labels]
    rows = []
    for label, factor in zip(labels[: 1 if len(labels) == 2 else None], factors, strict=False):
        costs = settings["c"] * np.where(y == label, factor, factors[1] if len(labels) == 2 else 1)
        loss = farsa.Logistic(X, y == label, weights=costs, intercept=free)
        result = farsa.solve(loss, 1 / costs.sum(), tol=ACCURATE)
        rows.append(np.append(result.x, [result.intercept] * free))
    return Struct(
        Parameters=L1_LOGISTIC,
        nr_class=len(labels),
        nr_feature=features,
        bias=bias,
        Label=labels,
        w=np.array(rows),
        rho=0.0,  # for one-class models, but MATLAB's predict reads seven fields by position
    )


def predict(
    y: Any, X: Any, model: Any, options: str = "", orientation: str = "row"
) -> tuple[Vector, Vector, Vector]:
    """The labels; the accuracy in percent, mean squared error and squared correlation; and the
    scores, or with `-b 1` the probabilities in the order of `model.Label`.
    """
    settings, X, y = _parse(options, {"b": 0.0}, "q"), *_read_data(y, X, orientation)
    labels, w, intercepts = _read_model(model)
    common = min(X.shape[1], w.shape[1])  # other features are ignored, or count as zero
    values = X[:, :common] @ w[:, :common].T + intercepts
    if not np.isfinite(values).all():
        raise ValueError(f"X is not finite in row {np.argmin(np.isfinite(values).all(axis=1))}")
    binary = len(w) == 1
    predicted = labels[(values[:, 0] <= 0).astype(int) if binary else values.argmax(axis=1)]
    if as_count(settings["b"], "-b", 0, 1):
        if np.ravel(model.get("Parameters", L1_LOGISTIC))[0] not in LOGISTIC_SOLVERS:
            raise ValueError("-b 1 needs a logistic model")
        values = expit(np.hstack([values, -values])) if binary else softmax(log_expit(values), 1)
    right, spread = np.count_nonzero(predicted == y), np.var(predicted) * np.var(y)
    covariance = np.mean((predicted - predicted.mean()) * (y - y.mean()))
    correlation = covariance**2 / spread if spread else math.nan
    accuracy = np.array([100 * right / len(y), np.mean((predicted - y) ** 2), correlation])
    if not settings["q"]:
        print(f"Accuracy = {accuracy[0]:g}% ({right}/{len(y)})")
    return predicted, accuracy, values


def _read_model(model: Any) -> tuple[Vector, Array, Vector]:
    """The labels, the weights of the features, and the intercepts."""
    if not (isinstance(model, Mapping) and {"Label", "w", "bias"} <= model.keys()):
        raise ValueError("model must be a struct from train, with Label, w and bias")
    labels, bias = as_vector(model["Label"], "model.Label"), np.ravel(model["bias"])[0]
    w = np.atleast_2d(as_real(model["w"], "model.w"))
    if len(labels) < 2 or len(w) not in (len(labels), 1 if len(labels) == 2 else len(labels)):
        raise ValueError(f"model.w has {len(w)} rows, for {len(labels)} labels")
    return (labels, w[:, :-1], w[:, -1] * bias) if bias >= 0 else (labels, w, np.zeros(len(w)))


def _read_data(y: Any, X: Any, orientation: str) -> tuple[Any, Vector]:
    X = read_matrix(X)
    if match(orientation, ["row", "col"], "an orientation") == "col":
        X = read_matrix(X.T)
    return X, as_vector(y, "y", X.shape[0], f"X has {X.shape[0]} samples")


def _parse(text: str, valued: dict[str, Any], flags: str, by_label: str = "") -> dict[str, Any]:
    if not isinstance(text, str):
        raise ValueError(f"the options must be a string such as '-q', not {text!r}")
    settings, tokens = valued | dict.fromkeys(flags, False), iter(text.split())
    for token in tokens:
        name = token[1:] if token[0] == "-" else ""
        weight = by_label and re.fullmatch(rf"{by_label}([-+]?\d+)", name)
        if name in [*flags]:
            settings[name] = True
        elif weight or name in valued:
            try:
                value = float(next(tokens, ""))
            except ValueError:
                raise ValueError(f"the option {token} needs a number after it") from None
            name = f"{by_label}{int(weight[1])}" if weight else name
            value = as_number(value, token, 0.0 if weight else -math.inf)
            settings[name] = value * settings.get(name, 1.0) if weight else value
        else:
            known = ", ".join(f"-{name}" for name in [*valued, *flags, *by_label])
            raise ValueError(f"{token!r} is not among the supported options: {known}")
    return settings
