"""How good predictions are. For classes, the four measures of the thesis's section 5.5.3."""

from typing import Any

import numpy as np

from farsa.arrays import Array, as_array, as_vector, flatten

__all__ = ["classification", "multiclass", "regression"]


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


def _paired(actual: Any, predicted: Any) -> tuple[Array, Array]:
    actual = flatten(as_array(actual, "actual"), "actual", None, "")
    if not len(actual):
        raise ValueError("actual is empty")
    owner = f"actual has {len(actual)}"
    return actual, flatten(as_array(predicted, "predicted"), "predicted", len(actual), owner)
