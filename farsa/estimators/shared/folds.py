"""From scikit-learn's `cv` and the metadata of `fit` to folds."""

import numbers
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing

from farsa.arrays import Array, row_number
from farsa.cluster.parts import Parts


def is_routing() -> bool:
    return bool(get_config()["enable_metadata_routing"])


def refuse_unrouted(metadata: dict[str, Any], cv: Any = None) -> None:
    """`groups` needs no routing to reach a `cv` that uses them."""
    if not metadata or is_routing():
        return
    if unused := set(metadata) - get_routing_for_object(cv).consumes("split", ["groups"]):
        raise ValueError(
            f"passing {', '.join(sorted(unused))} here is only supported if "
            "enable_metadata_routing=True; without that, fit takes groups for a cv that uses them"
        )


def split(
    estimator: Any, splitter: Any, X: Any, y: Any, sample_weight: Any, metadata: dict[str, Any]
) -> list[tuple[Array, Array]]:
    """The training and test rows of each fold."""
    splitter = check_cv(splitter)
    if is_routing():
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        metadata = process_routing(estimator, "fit", **weights, **metadata).splitter.split
    if not (folds := list(splitter.split(X, y, **metadata))):
        raise ValueError("cv has no folds")
    return folds


def fold_count(cv: Any, metadata: dict[str, Any]) -> int:
    """For a Dask X, whose rows no splitter can see."""
    if not (cv is None or (isinstance(cv, numbers.Integral) and int(cv) >= 2)):
        raise ValueError(f"with a Dask X, cv must be None or a count of at least 2, not {cv!r}")
    if metadata:
        raise ValueError(f"with a Dask X, fit cannot take {', '.join(sorted(metadata))}")
    return 5 if cv is None else int(cv)


def consecutive_folds(loss: Any, count: int) -> Parts:
    """A label for each row, as scikit-learn's KFold would give them."""
    if count > (height := loss.height):
        raise ValueError(f"cv is {count}, but X has only {height} rows")
    sizes = height // count + (np.arange(count) < height % count)
    return loss.blocks.map(_fold_labels, sizes.cumsum())


def _fold_labels(block: Any, stops: Array) -> Array:
    return np.searchsorted(stops, row_number(0) + np.arange(block.height), "right")
