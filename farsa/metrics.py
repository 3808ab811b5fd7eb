"""How good predictions are. For classes, the four measures of the thesis's section 5.5.3."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Vector, as_array, as_vector, flatten
from farsa.losses.cox.survival import Survival, areas_under_curve
from farsa.rows.checks import require_nonnegative

__all__ = ["auc", "classification", "concordance", "multiclass", "regression"]


def classification(actual: Any, predicted: Any, positive: Any) -> dict[str, float]:
    """Accuracy, and the precision, recall and F1 of the label `positive`. 0 / 0 counts as 0."""
    actual, predicted = _paired(actual, predicted)
    for name, label in {"predicted": predicted[0], "positive": positive}.items():
        if isinstance(label, str) != isinstance(actual[0], str):  # they would never be equal
            raise ValueError(f"actual and {name} must both be text, or both numbers")
    is_positive, called_positive = actual == positive, predicted == positive
    hits = int(np.count_nonzero(is_positive & called_positive))
    positives, calls = int(np.count_nonzero(is_positive)), int(np.count_nonzero(called_positive))
    return {
        "accuracy": float(np.mean(actual == predicted)),
        "precision": hits / max(calls, 1),
        "recall": hits / max(positives, 1),
        "f1": 2 * hits / max(positives + calls, 1),
    }


def multiclass(actual: Any, predicted: Any) -> dict[str, float]:
    """Accuracy, and the other measures averaged over the labels that occur in either."""
    actual, predicted = _paired(actual, predicted)
    each = [classification(actual, predicted, label) for label in np.union1d(actual, predicted)]
    return {name: float(np.mean([scores[name] for scores in each])) for name in each[0]}


def regression(actual: Any, predicted: Any) -> dict[str, float]:
    """The root mean squared error and the mean absolute error."""
    actual, predicted = _paired(actual, predicted)
    errors = abs(as_vector(actual, "actual") - as_vector(predicted, "predicted"))
    unit = errors.max() or 1.0  # keeps the squares from overflowing
    return {
        "rmse": float(unit * np.sqrt(np.mean((errors / unit) ** 2))),
        "mae": float(unit * np.mean(errors / unit)),
    }


def auc(actual: Any, scores: Any, positive: Any, weights: Any = None) -> float:
    """The area under the ROC curve: the chance that a row with the label `positive` has a higher
    score than another row, with equal scores counting half. NaN unless both occur.
    """
    scores = as_vector(scores, "scores")
    actual = flatten(as_array(actual, "actual"), "actual", len(scores), _size(scores, "scores"))
    weights = _weights(weights, scores, "scores")
    return float(areas_under_curve(scores[None], actual == positive, weights)[0])


def concordance(time: Any, event: Any, risk: Any, strata: Any = None, weights: Any = None) -> float:
    """Harrell's index: the chance that an event has a higher risk than a row of its stratum that
    outlives it, with equal risks counting half. NaN if there is no such pair.
    """
    risk = as_vector(risk, "risk")
    survival = Survival.read(time, event, strata, len(risk), _size(risk, "risk"))
    return float(survival.concordances(risk[None], _weights(weights, risk, "risk"))[0])


def _size(values: Array, name: str) -> str:
    if not len(values):
        raise ValueError(f"{name} is empty")
    return f"{name} has {len(values)}"


def _weights(given: Any, values: Vector, name: str) -> Vector:
    if given is None:
        return np.ones(len(values))
    weights = as_vector(given, "weights", len(values), _size(values, name))
    require_nonnegative(weights, "weights")
    return weights


def _paired(actual: Any, predicted: Any) -> tuple[Array, Array]:
    actual = flatten(as_array(actual, "actual"), "actual", None, "")
    owner = _size(actual, "actual")
    return actual, flatten(as_array(predicted, "predicted"), "predicted", len(actual), owner)
