"""`cvpartition` and its functions, and the folds that the `CV` option stands for.

Draws come from NumPy's global generator, so `np.random.seed` does the job of `rng`.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Array, Indices, as_array, as_count, as_number, as_vector
from matlab_compat.arguments import Struct, match, name_values, scalar
from matlab_compat.data import read_labels

UNSET = object()
TYPES = ("KFold", "Holdout", "Leaveout", "Resubstitution", "CustomPartition")
LEFT_OUT = -1  # marks a row with a missing label, which is neither tested nor trained on


class Fold(NamedTuple):
    """Masks of the rows."""

    train: Array
    test: Array


class cvpartition(Struct):
    """`cvpartition(n, 'KFold', k)`, `(n, 'Holdout', p)`, `(n, 'Leaveout')`, `(n, 'Resubstitution')`
    or `('CustomPartition', sets)`. Class labels in place of n stratify the sets, and
    `GroupingVariables` keeps groups of rows whole.

    Beside MATLAB's properties it holds what a saved copy needs. `TestSet` numbers each row's test
    set from 1, with 0 for none. `Groups` numbers what is dealt out, rows or groups of them, from 0.
    `Strata` has each group's class, and `Size` is the k or p.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        rows: Any = None
        if arguments and not isinstance(arguments[0], str):
            rows, arguments = scalar(arguments[0]), arguments[1:]
        if len(arguments) % 2:
            name = match(arguments[0], TYPES, "a type of partition")
            arguments = (name, {"KFold": 10, "Holdout": 0.1}.get(name, True), *arguments[1:])
        defaults = dict.fromkeys(TYPES, UNSET) | {"Stratify": True, "GroupingVariables": None}
        options = name_values("cvpartition", defaults, arguments, keywords)
        names = [name for name in TYPES if options[name] is not UNSET]
        if len(names) != 1:
            raise ValueError(f"cvpartition needs exactly one of {', '.join(TYPES)}")
        name, grouping = names[0], options.GroupingVariables
        if grouping is not None and (name == "CustomPartition" or np.ndim(rows)):
            raise ValueError("GroupingVariables goes with a number of observations only")
        self.update(
            Type=name.lower(),
            IsCustom=name == "CustomPartition",
            IsGrouped=grouping is not None,
            IsStratified=bool(np.ndim(rows) and options.Stratify and name in TYPES[:2]),
        )
        if self.IsCustom:
            self._use(_custom_sets(options[name]))
            self.Type = "kfold" if self.NumTestSets > 1 else "holdout"
        else:
            groups, strata = _groups(rows, grouping)
            self.update(Groups=groups, Strata=strata * self.IsStratified)
            self.Size = options[name] if name in TYPES[:2] else 1
            self._draw()

    def _draw(self) -> None:
        count = len(self.Strata)
        if self.Type == "kfold":
            folds = as_count(self.Size, "the number of folds", 2, count)
            sets = np.empty(count, int)
            sets[self._shuffled()] = 1 + np.arange(1, count + 1) % folds
        elif self.Type == "holdout":
            size = as_number(self.Size, "Holdout", strict=True)
            size = int(size * count + 1e-9) if size < 1 else size
            held, sets = as_count(size, "the test size", 1, count - 1), np.zeros(count, int)
            sets[self._shuffled()[(2 * np.arange(held) + 1) * count // (2 * held)]] = 1
        else:
            sets = 1 + np.arange(count) * (self.Type == "leaveout")
        self._use(np.append(sets, LEFT_OUT)[self.Groups])

    def _shuffled(self) -> Indices:
        """The groups in random order, class by class."""
        groups = np.argsort(np.argsort(np.random.random(len(self.Strata))))
        return groups[np.argsort(self.Strata[groups], kind="stable")]

    def _use(self, sets: Indices) -> None:
        used = sets[sets != LEFT_OUT]
        sizes = np.bincount(used)[1:]
        self.update(
            NumObservations=len(sets),
            NumTestSets=len(sizes),
            TrainSize=sizes if self.Type == "resubstitution" else len(used) - sizes,
            TestSize=sizes,
            TestSet=sets,
        )

    def test(self, i: Any = None) -> Array:
        """A mask of test set i, counting from 1. Several i, or "all", give a column for each."""
        i = 1 if i is None and self.NumTestSets == 1 else scalar(i)
        if isinstance(i, str):
            match(i, ["all"], "the number of a set")
            i = range(1, self.NumTestSets + 1)
        if not np.ndim(i):
            return as_count(i, "the number of the set", 1, self.NumTestSets) == self.TestSet
        if not np.size(i):
            raise ValueError("the numbers of the sets are empty")
        return np.column_stack([self.test(number) for number in as_vector(i, "i")])

    def training(self, i: Any = None) -> Array:
        """The same for the training sets."""
        tested = self.test(i)
        return tested if self.Type == "resubstitution" else (~tested.T & (self.TestSet >= 0)).T

    def repartition(self) -> "cvpartition":
        """A new draw of the same type. A custom partition stays as it is."""
        other = as_partition(self)
        if not self.IsCustom:
            other._draw()
        return other


def as_partition(given: Any) -> cvpartition:
    """A copy, also of one that has become a plain struct in a .mat file."""
    if not (isinstance(given, Mapping) and "TestSet" in given):
        raise ValueError(f"expected a cvpartition, not {type(given).__name__}")
    partition = cvpartition.__new__(cvpartition)
    for name, value in given.items():
        is_vector = name in ("Groups", "Strata", "TestSet")
        partition[name] = np.ravel(value).astype(int) if is_vector else scalar(value)
    partition._use(partition.TestSet)
    return partition


def test(c: Any, i: Any = None) -> Array:
    """`c.test(i)`."""
    return as_partition(c).test(i)


test.__test__ = False  # type: ignore[attr-defined]  # or pytest runs it wherever it is imported


def training(c: Any, i: Any = None) -> Array:
    """`c.training(i)`."""
    return as_partition(c).training(i)


def repartition(c: Any) -> cvpartition:
    """`c.repartition()`."""
    return as_partition(c).repartition()


def _groups(rows: Any, grouping: Any) -> tuple[Indices, Indices]:
    """Each row's group, and each group's class, from a count or class labels."""
    if np.ndim(rows):
        classes = _codes(rows, "the class labels")
        present = classes != LEFT_OUT
        return np.where(present, np.cumsum(present) - 1, LEFT_OUT), classes[present]
    count = as_count(rows, "the number of observations", 2)
    groups = np.arange(count)
    if grouping is not None:
        codes = np.array([_codes(each, "GroupingVariables") for each in _columns(grouping, count)])
        present, groups = (codes != LEFT_OUT).all(axis=0), np.full(count, LEFT_OUT)
        groups[present] = np.unique(codes[:, present], axis=1, return_inverse=True)[1].ravel()
    return groups, np.zeros(groups.max() + 1, int)


def _columns(grouping: Any, height: int) -> list[Any]:
    """Of a vector, a matrix, a dataframe, or a cell array of vectors."""
    is_cell = isinstance(grouping, list | tuple) or getattr(grouping, "dtype", None) == np.dtype(
        "O"
    )
    entries = list(grouping.flat if hasattr(grouping, "flat") else grouping) if is_cell else []
    if entries and all(np.size(entry) == height for entry in entries):
        return entries
    table = as_array(grouping, "GroupingVariables")
    if table.size != height and table.shape[:1] != (height,):
        raise ValueError(f"GroupingVariables has shape {table.shape}, for {height} observations")
    return list(table.reshape(height, -1).T)


def _custom_sets(given: Any) -> Indices:
    """As in MATLAB, a logical column marks a test set."""
    masks = as_array(given, "CustomPartition")
    if masks.dtype != bool:
        codes = _codes(masks, "the fold labels")
        return np.where(codes == LEFT_OUT, LEFT_OUT, codes + 1)
    masks = masks.reshape(-1, 1) if masks.ndim < 2 or 1 in masks.shape else masks
    if masks.ndim > 2 or masks.all() or not masks.any(axis=0).all() or masks.sum(axis=1).max() > 1:
        raise ValueError(
            "a logical CustomPartition must mark some rows but not all in each column, "
            "and no row twice"
        )
    return np.where(masks.any(axis=1), masks.argmax(axis=1) + 1, 0)


def _codes(given: Any, name: str) -> Indices:
    codes = read_labels(as_array(given, name), name)[1]
    if np.count_nonzero(codes != LEFT_OUT) < 2:
        raise ValueError(f"{name} must have an entry for each of at least two rows")
    if missing := np.count_nonzero(codes == LEFT_OUT):
        warnings.warn(f"{missing} of {name} are missing; those rows are left out", stacklevel=4)
    return codes


def folds_of(partition: cvpartition, kept: Array, name: str) -> list[Fold]:
    """Among the `kept` rows. The partition is of those, or of all that were given."""
    if partition.NumObservations not in (len(kept), kept.sum()):
        raise ValueError(f"{name} is for {partition.NumObservations} rows, but X has {len(kept)}")
    rows = kept if partition.NumObservations == len(kept) else slice(None)
    numbers = range(1, partition.NumTestSets + 1)
    folds = [Fold(partition.training(i)[rows], partition.test(i)[rows]) for i in numbers]
    for number, fold in zip(numbers, folds, strict=True):
        if not (fold.train.any() and fold.test.any()):
            raise ValueError(f"{name} leaves set {number} no complete row to train or test on")
    return folds


def read_folds(cv: Any, repetitions: Any, kept: Array) -> list[Fold]:
    """For `lasso`'s options `CV` and `MCReps`; none without cross-validation."""
    repetitions = as_count(repetitions, "MCReps", 1)
    if isinstance(cv, str):
        match(cv, ["resubstitution"], "a count, a cvpartition or fold labels for CV")
        cv = cvpartition(kept.sum(), "Resubstitution")
    elif isinstance(cv, Mapping):
        cv = as_partition(cv)
    elif np.ndim(cv) == 0:
        cv = cvpartition(kept.sum(), KFold=cv)
    else:  # labels, even if they are logical
        labels = as_array(cv, "CV")
        cv = cvpartition(CustomPartition=labels.astype(int) if labels.dtype == bool else labels)
    if repetitions > 1 and (cv.Type == "resubstitution" or cv.IsCustom):
        raise ValueError("MCReps must be 1 unless CV is a count or a random cvpartition")
    if cv.Type == "resubstitution":
        return []
    if cv.Type == "leaveout":
        raise ValueError("CV cannot be a leave-one-out partition; give the number of rows instead")
    if repetitions * cv.NumTestSets < 2:
        raise ValueError("CV has one test set: give more folds, or for a holdout MCReps above 1")
    draws = [cv, *(cv.repartition() for _ in range(repetitions - 1))]
    return [fold for draw in draws for fold in folds_of(draw, kept, "CV")]
