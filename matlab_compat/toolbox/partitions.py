"""`cvpartition`, and the folds that the `CV` option stands for.

Draws come from NumPy's global generator, so `np.random.seed` does the job of `rng`.
"""

import copy
from typing import Any

import numpy as np

from farsa.arrays import Array, as_array, as_count, as_number, flatten, require_finite
from matlab_compat.arguments import match, name_values, scalar

UNSET = object()
KINDS = ("KFold", "Holdout", "Leaveout", "Resubstitution", "CustomPartition")


class cvpartition:
    """`cvpartition(n, 'KFold', k)`, `(n, 'Holdout', p)`, `(n, 'Leaveout')`, `(n, 'Resubstitution')`
    or `('CustomPartition', sets)`. Class labels in place of n stratify the sets.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        groups: Any = None
        if arguments and not isinstance(arguments[0], str):
            groups, arguments = scalar(arguments[0]), arguments[1:]
        if len(arguments) == 1:
            kind = match(arguments[0], KINDS, "a kind of partition")
            arguments = (kind, {"KFold": 10, "Holdout": 0.1}.get(kind, True))
        defaults = dict.fromkeys(KINDS, UNSET) | {"Stratify": True}
        options = name_values("cvpartition", defaults, arguments, keywords)
        kinds = [kind for kind in KINDS if options[kind] is not UNSET]
        if len(kinds) != 1:
            raise ValueError(f"cvpartition needs exactly one of {', '.join(KINDS)}")
        self.Type, self._size = kinds[0].lower(), options[kinds[0]]
        if self.Type == "custompartition":
            self._groups = _custom_sets(self._size)
        elif np.ndim(groups) == 0:
            self._groups = np.zeros(as_count(groups, "the number of observations", 2), int)
        else:
            self._groups = _codes(groups, "the groups") * bool(options.Stratify)
        self.NumObservations = len(self._groups)
        self._draw()

    def _draw(self) -> None:
        """Number each row's test set from 1, with 0 for a row that is never tested."""
        n = self.NumObservations
        if self.Type == "kfold":
            count = as_count(self._size, "the number of folds", 2, n)
            self._sets = np.empty(n, int)
            self._sets[self._shuffled()] = 1 + np.arange(1, n + 1) % count
        elif self.Type == "holdout":
            size = as_number(self._size, "Holdout", strict=True)
            held = as_count(int(size * n + 1e-9) if size < 1 else size, "the test size", 1, n - 1)
            self._sets = np.zeros(n, int)
            self._sets[self._shuffled()[(2 * np.arange(held) + 1) * n // (2 * held)]] = 1
        else:
            others = {"leaveout": np.arange(n), "resubstitution": np.zeros(n, int)}
            self._sets = 1 + others.get(self.Type, self._groups)
        self.NumTestSets = int(self._sets.max())
        self.TestSize = np.bincount(self._sets)[1:]
        self.TrainSize = self.TestSize if self.Type == "resubstitution" else n - self.TestSize

    def _shuffled(self) -> Array:
        """The rows in random order, class by class."""
        rows = np.argsort(np.argsort(np.random.random(self.NumObservations)))
        return rows[np.argsort(self._groups[rows], kind="stable")]

    def test(self, i: Any = None) -> Array:
        """A mask of test set i, counting from 1."""
        i = 1 if i is None and self.NumTestSets == 1 else i
        return self._sets == as_count(i, "the number of the set", 1, self.NumTestSets)

    def training(self, i: Any = None) -> Array:
        """A mask of training set i, counting from 1."""
        return self.test(i) if self.Type == "resubstitution" else ~self.test(i)

    def repartition(self) -> "cvpartition":
        """A new draw of the same kind."""
        other = copy.copy(self)
        other._draw()
        return other


def _custom_sets(given: Any) -> Array:
    """Each row's test set, from 0, or -1. As in MATLAB, a logical column marks a test set."""
    masks = as_array(given, "CustomPartition")
    if masks.dtype != bool:
        return _codes(masks, "the fold labels")
    masks = masks.reshape(-1, 1) if masks.ndim < 2 or 1 in masks.shape else masks
    if masks.ndim > 2 or masks.all() or not masks.any(axis=0).all() or masks.sum(axis=1).max() > 1:
        raise ValueError(
            "a logical CustomPartition must mark some rows but not all in each column, "
            "and no row twice"
        )
    return np.where(masks.any(axis=1), masks.argmax(axis=1), -1)


def _codes(given: Any, name: str) -> Array:
    labels = flatten(as_array(given, name), name, None, "")
    if len(labels) < 2:
        raise ValueError(f"{name} must have an entry for each of at least two rows")
    if labels.dtype.kind == "f":
        require_finite(labels, name)
    return np.unique(labels, return_inverse=True)[1]


def held_out_sets(cv: Any, repetitions: Any, kept: Array) -> list[Array]:
    """For each fold a mask of its test rows among the `kept` ones; none without CV."""
    repetitions = as_count(repetitions, "MCReps", 1)
    if isinstance(cv, str):
        match(cv, ["resubstitution"], "a count, a cvpartition or fold labels for CV")
    elif not isinstance(cv, cvpartition):
        if np.ndim(cv) == 0:
            cv = cvpartition(kept.sum(), KFold=cv)
        else:
            cv = cvpartition(CustomPartition=_codes(cv, "the fold labels"))
    kind = "resubstitution" if isinstance(cv, str) else cv.Type
    if repetitions > 1 and kind in ("resubstitution", "custompartition"):
        raise ValueError("MCReps must be 1 unless CV is a count or a random cvpartition")
    if kind == "resubstitution":
        return []
    if kind == "leaveout":
        raise ValueError("CV cannot be a leave-one-out partition; give the number of rows instead")
    if repetitions * cv.NumTestSets < 2:
        raise ValueError("CV has one test set: give more folds, or for a holdout MCReps above 1")
    if cv.NumObservations not in (len(kept), kept.sum()):
        raise ValueError(f"CV is for {cv.NumObservations} rows, but X has {len(kept)}")
    rows = kept if cv.NumObservations == len(kept) else slice(None)
    draws = [cv, *(cv.repartition() for _ in range(repetitions - 1))]
    return [draw.test(i + 1)[rows] for draw in draws for i in range(cv.NumTestSets)]
