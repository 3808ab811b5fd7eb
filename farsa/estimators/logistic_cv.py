"""Logistic regression with C and the l1 ratio chosen by cross-validation.

It calls `path` on each fold, not `cross_validate`: any scorer may judge the folds, their
coefficients are kept, and one C stands for a different lambda in each.
"""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.metrics import check_scoring, log_loss

import farsa
from farsa.api import read_threads
from farsa.arrays import Array, Vector
from farsa.cluster.parts import Parts
from farsa.estimators import parameters
from farsa.estimators.cluster import measured
from farsa.estimators.logistic import UNSET, LogisticClassifier, as_table
from farsa.estimators.logistic_folds import Fold, cluster_folds, local_folds
from farsa.estimators.parameters import MAX_ITER, POSITIVE, SHARE, TOL
from farsa.kernels import threads
from farsa.rows.loss import DataLoss
from farsa.selection.side_by_side import Poll, side_by_side

PRODUCTS_FOR_A_C = 4  # with X, at least, since the grid is coarse


class LogisticRegressionCV(LogisticClassifier):
    """`LogisticRegression` with the C and l1 ratio of the best held-out `scoring`.

    `solver`, `dual`, `intercept_scaling` and `random_state` are ignored.
    """

    def __init__(
        self,
        *,
        Cs: Any = 10,
        l1_ratios: Any = None,
        fit_intercept: bool = True,
        cv: Any = None,
        dual: bool = False,
        penalty: str = UNSET,
        scoring: Any = None,
        solver: str = "lbfgs",
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        class_weight: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        refit: bool = True,
        intercept_scaling: float = 1.0,
        random_state: Any = None,
        use_legacy_attributes: bool = True,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weights = self._read(X, y, sample_weight)
        loss = self._class_loss(X, y, weights)
        if self.penalty is None:
            raise ValueError("penalty=None leaves nothing to choose: use LogisticRegression")
        refit = parameters.flag(self.refit, "refit")
        legacy = parameters.flag(self.use_legacy_attributes, "use_legacy_attributes")
        count = parameters.grid_size(self.Cs, "Cs")
        self.Cs_ = np.logspace(-4, 4, count) if count else parameters.grid(self.Cs, "Cs", POSITIVE)
        ratios = parameters.grid(self._l1_ratio(self.l1_ratios), "l1_ratios", SHARE)
        self.l1_ratios_ = np.array([None]) if self.l1_ratios is None else ratios
        if loss.is_remote:
            folds = cluster_folds(loss, weights, self.cv, self.scoring)
        else:
            folds = local_folds(loss, X, y, weights, self.cv, self.scoring)

        # Each is folds by ratios by Cs.
        tables, iterations, scores = self._validate(loss, list(folds), ratios)
        self.scores_, self.n_iter_ = scores, iterations.astype(np.int32)
        self.coefs_paths_ = tables[..., : self.n_features_in_ + self.fit_intercept]

        # Of equal scores, the first C wins, and then the first ratio.
        by_C = self.scores_.swapaxes(1, 2).reshape(len(scores), -1)
        winners = by_C.sum(axis=0, keepdims=True) if refit else by_C
        at_C, at_ratio = np.divmod(winners.argmax(axis=1), len(ratios))
        self.C_, self.l1_ratio_ = float(self.Cs_[at_C].mean()), float(ratios[at_ratio].mean())
        if refit:
            penalty = parameters.elastic_net(1 / (self.C_ * loss.total_weight), self.l1_ratio_)
            result = farsa.solve(loss, penalty, **parameters.solve_settings(self))
            self._take(as_table(result, has_l1=bool(penalty.lam)))
        else:
            self._take(tables[np.arange(len(tables)), at_ratio, at_C].mean(axis=0))
        if legacy:
            self._arrange_by_class()
        return self

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """By `scoring`."""
        if self.scoring in (None, "accuracy"):
            return super().score(X, y, sample_weight)
        if self.scoring == "neg_log_loss":  # like the accuracy, it must serve for a Dask X too
            chances = self.predict_proba(X)
            return -measured(partial(log_loss, labels=self.classes_), y, chances, sample_weight)
        options = {} if sample_weight is None else {"sample_weight": sample_weight}
        return check_scoring(scoring=self.scoring)(self, X, y, **options)

    def _validate(self, loss: DataLoss, folds: list[Fold], ratios: Vector) -> list[Array]:
        """The folds' tables, iterations and scores. They are fitted side by side, but scored on
        this thread, as a user's scorer may expect.
        """
        if not folds:
            raise ValueError("cv has no folds")
        settings = parameters.solve_settings(self)

        def fit(train: Parts, poll: Poll) -> list[Array]:
            part, own = loss.on_rows(train), settings | {"threads": None, "stop": lambda _: poll()}
            paths = [self._path(part, ratio, own) for ratio in ratios]
            return [np.array(each) for each in zip(*paths, strict=True)]

        with threads.limit(read_threads(settings["threads"])):
            tasks = [partial(fit, train) for train, _ in folds]
            fits = side_by_side(tasks, PRODUCTS_FOR_A_C * len(self.Cs_) * loss.costs.product)
            scores = [score(tables) for (tables, _), (_, score) in zip(fits, folds, strict=True)]
        return [np.array(each) for each in (*zip(*fits, strict=True), scores)]

    def _path(
        self, loss: DataLoss, ratio: float, settings: dict[str, Any]
    ) -> tuple[list[Vector], list[int]]:
        """The fits and their iterations, in the order of `Cs_`."""
        penalty, lams = parameters.elastic_net(1.0, ratio), 1 / (self.Cs_ * loss.total_weight)
        path = farsa.path(loss, penalty, lams=lams, progress=bool(self.verbose), **settings)
        ranks = self.Cs_.argsort().argsort()
        fits = [as_table(path.results[k], has_l1=ratio * path.lams[k] > 0) for k in ranks]
        return fits, [path.results[k].iterations for k in ranks]

    def _arrange_by_class(self) -> None:
        """The attributes as scikit-learn has them under `use_legacy_attributes`."""
        attributes: Any = vars(self)

        def reorder(name: str) -> Array:
            by_C = attributes[name].swapaxes(1, 2)
            return by_C[:, :, 0] if self.l1_ratios is None else by_C

        labels = self.classes_[-len(self.coef_) :]
        attributes.update(
            C_=np.full(len(labels), self.C_),
            l1_ratio_=np.full(len(labels), None if self.l1_ratios is None else self.l1_ratio_),
            scores_=dict.fromkeys(labels, reorder("scores_")),
            coefs_paths_=dict(
                zip(labels, np.moveaxis(reorder("coefs_paths_"), -2, 0), strict=True)
            ),
            n_iter_=reorder("n_iter_")[None],
        )
