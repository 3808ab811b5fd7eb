"""What scripts do with the models of `fitclinear` and `fitrlinear`: predict, score and select.

The functions read only fields, so they also take a model that has been saved and loaded.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from farsa.arrays import Array, Indices, Vector, as_count, as_real, as_vector, flatten
from matlab_compat.arguments import Struct, match, name_values, outputs
from matlab_compat.data import (
    read_labels,
    read_matrix,
    read_new_rows,
    read_numbers,
    read_weights,
    recoded,
)

# Functions of the margin, the score of a row's own class.
MARGIN_LOSSES: dict[str, Callable[[Array], Array]] = {
    "binodeviance": lambda margin: np.logaddexp(0, -2 * margin),
    "exponential": lambda margin: np.exp(-margin),
    "hinge": lambda margin: np.maximum(0, 1 - margin),
    "logit": lambda margin: np.logaddexp(0, -margin),
    "quadratic": lambda margin: (1 - margin) ** 2,
}
MISCLASSIFICATION = ["classiferror", "classifcost", "mincost"]  # alike, as all costs are equal


def predict(Mdl: Any, X: Any, *pairs: Any, nargout: int | None = None, **keywords: Any) -> Any:
    """`label, score = predict(Mdl, X)` for classes, and else `yhat = predict(Mdl, X)`.

    With several lambdas, each output has a last axis for them.
    """
    options = name_values("predict", {"ObservationsIn": "rows"}, pairs, keywords)
    return _predictions(Mdl, linear_predictor(Mdl, X, options.ObservationsIn), nargout)


def loss(Mdl: Any, X: Any, Y: Any, *pairs: Any, **keywords: Any) -> Any:
    """The misclassified fraction or the mean squared error, for each lambda.

    As in MATLAB, each class counts with the model's `Prior`, however many of the rows it has.
    """
    defaults = {"LossFun": None, "Weights": None, "ObservationsIn": "rows"}
    options = name_values("loss", defaults, pairs, keywords)
    z = linear_predictor(Mdl, X, options.ObservationsIn)
    y, weights = _read_response(Mdl, Y, len(z)), read_weights(options.Weights, "Weights", len(z))
    rows = np.isfinite(y) & np.isfinite(z).all(axis=1) & (weights > 0)
    y, z, weights = y[rows], z[rows], weights[rows]
    if "ClassNames" in Mdl:
        weights = with_prior(weights, y.astype(int), np.ravel(Mdl["Prior"]))
    return _by_lambda(_mean_loss(Mdl, options.LossFun, y, z, weights))


def selectModels(Mdl: Any, indices: Any) -> "LinearModel":
    """The model at some of its lambdas: a mask, or their numbers from 1."""
    Beta, chosen = _coefficients(Mdl), as_real(indices, "the indices").ravel()
    chosen = np.flatnonzero(chosen) + 1 if chosen.dtype == bool else chosen
    places = _from_one(chosen, "the index of a model", Beta.shape[1])
    vectors = {name: np.ravel(Mdl[name])[places] for name in ("Bias", "Lambda")}
    return LinearModel(Mdl, Beta=Beta[:, places], **vectors)


def kfoldPredict(CVMdl: Any, nargout: int | None = None) -> Any:
    """As `predict`, for each row by the model that did not see it. Untested rows score NaN."""
    return _predictions(CVMdl, _held_out(CVMdl), nargout)


def kfoldLoss(CVMdl: Any, *pairs: Any, **keywords: Any) -> Any:
    """As `loss`, over the held-out rows; with `Mode` 'individual', a row for each fold."""
    defaults = {"LossFun": None, "Mode": "average", "Folds": None}
    options, z = name_values("kfoldLoss", defaults, pairs, keywords), _held_out(CVMdl)
    y = _read_response(CVMdl, CVMdl["Y"], len(z))
    weights, sets = np.ravel(CVMdl["W"]), np.ravel(CVMdl["TestSet"])
    folds = np.arange(1, int(sets.max()) + 1)
    folds = folds if options.Folds is None else 1 + _from_one(options.Folds, "Folds", len(folds))

    def over(rows: Array) -> Vector:
        return _mean_loss(CVMdl, options.LossFun, y[rows], z[rows], weights[rows])

    if match(options.Mode, ["average", "individual"], "a Mode") == "average":
        return _by_lambda(over(np.isin(sets, folds)))
    return _by_lambda(np.array([over(sets == fold) for fold in folds]))


class LinearModel(Struct):
    """A struct whose functions are also methods, as in MATLAB."""

    predict, loss, selectModels = predict, loss, selectModels


class PartitionedModel(Struct):
    """Beside MATLAB's properties, it has each row's `TestSet` and held-out `LinearPredictor`."""

    kfoldPredict, kfoldLoss = kfoldPredict, kfoldLoss


def oriented(X: Any, observations_in: Any) -> Any:
    """With an observation in each row."""
    if match(observations_in, ["rows", "columns"], "a value of ObservationsIn") == "rows":
        return read_matrix(X)
    return read_matrix(read_matrix(X).T)


def with_prior(weights: Vector, classes: Indices, prior: Vector) -> Vector:
    """Weights that sum to its prior probability within each class."""
    return weights * prior[classes] / np.bincount(classes, weights, 2)[classes]


def linear_predictor(model: Any, X: Any, observations_in: Any = "rows") -> Array:
    """Rows by lambdas."""
    Beta = _coefficients(model)
    X = read_new_rows(X if np.ndim(X) == 1 else oriented(X, observations_in), len(Beta))
    return X @ Beta + np.ravel(model["Bias"])


def _coefficients(model: Any) -> Array:
    if not (isinstance(model, Mapping) and {"Beta", "Bias"} <= model.keys()):
        raise ValueError("expected a model from fitclinear or fitrlinear, without cross-validation")
    return np.reshape(model["Beta"], (-1, np.size(model["Bias"])))


def _held_out(model: Any) -> Array:
    if not (isinstance(model, Mapping) and "LinearPredictor" in model):
        raise ValueError("expected a cross-validated model from fitclinear or fitrlinear")
    return np.reshape(model["LinearPredictor"], (np.size(model["W"]), -1))


def _predictions(model: Any, z: Array, nargout: int | None) -> Any:
    if "ClassNames" not in model:
        return outputs((_by_lambda(z),), nargout)
    labels = np.ravel(model["ClassNames"])[(z > 0).astype(int)]
    scores = _transformed(model, np.stack([-z, z], axis=1))
    return outputs((_by_lambda(labels), _by_lambda(scores)), nargout)


def _transformed(model: Any, scores: Array) -> Array:
    transform = match(model["ScoreTransform"], ["logit", "none"], "a supported ScoreTransform")
    return expit(scores) if transform == "logit" else scores


def _read_response(model: Any, Y: Any, height: int) -> Vector:
    """For classes 0 or 1; NaN where it is missing."""
    if "ClassNames" not in model:
        return flatten(read_numbers(Y, "Y"), "Y", height, f"X has {height} observations")
    classes, codes = read_labels(Y, "Y", height)
    y = recoded(codes, classes, np.ravel(model["ClassNames"]))
    if (unknown := (y < 0) & (codes >= 0)).any():
        label = classes.tolist()[codes[unknown][0]]
        raise ValueError(f"Y has the label {label!r}, which is not among the model's ClassNames")
    return np.where(y < 0, np.nan, y)


def _mean_loss(model: Any, name: Any, y: Vector, z: Array, weights: Vector) -> Vector:
    if not len(y):
        raise ValueError("X and Y have no complete row with a weight")
    names = [*MISCLASSIFICATION, *MARGIN_LOSSES] if "ClassNames" in model else ["mse"]
    name, y = match(names[0] if name is None else name, names, "a supported LossFun"), y[:, None]
    if name == "mse":
        losses = (y - z) ** 2
    elif name in MISCLASSIFICATION:
        losses = (z > 0) != y
    else:
        losses = MARGIN_LOSSES[name](_transformed(model, (2 * y - 1) * z))
    return weights @ losses / weights.sum()


def _by_lambda(values: Array) -> Any:
    """Without the last axis if there is one lambda, where it would broadcast against a vector."""
    return values[..., 0][()] if values.shape[-1] == 1 else values


def _from_one(given: Any, name: str, most: int) -> Indices:
    numbers = as_vector(given, name).tolist()
    if not numbers:
        raise ValueError(f"{name} is empty")
    return np.array([as_count(number, name, 1, most) - 1 for number in numbers])
