"""Logistic regression with C and the l1 ratio chosen by cross-validation.

It calls `path` on each fold, not `cross_validate`: any scorer may judge the folds, their
coefficients are kept, and one C stands for a different lambda in each.
"""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import linear_model
from sklearn.metrics import check_scoring, log_loss
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

import farsa
from farsa.api import read_threads
from farsa.arrays import Array, Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.logistic import UNSET, LogisticRegression
from farsa.estimators.shared import folds, logistic_folds, parameters
from farsa.estimators.shared.callbacks import reporting
from farsa.estimators.shared.classifier import ClassLoss, ClassLosses
from farsa.estimators.shared.lazy import measured
from farsa.estimators.shared.linear import Data
from farsa.estimators.shared.logistic_folds import ROW_MEANS, Fold
from farsa.estimators.shared.parameters import FRACTION, POSITIVE, or_default
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, collected_failures, one_warning
from farsa.kernels import threads
from farsa.result import Result
from farsa.selection.side_by_side import Poll, side_by_side

PRODUCTS_FOR_A_C = 4  # with X, at least, since the grid is coarse
USUAL_FOLDS = 5


class LogisticRegressionCV(LogisticRegression, linear_model.LogisticRegressionCV):  # type: ignore[misc]
    """`LogisticRegression` with the C and l1 ratio of the best held-out `scoring`.

    `solver`, `dual`, `intercept_scaling` and `random_state` are ignored.
    """

    __metadata_request__score: ClassVar = {"sample_weight": None}
    _counterpart = linear_model.LogisticRegressionCV
    rule = "min"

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
        penalty_weights: Any = None,
        lower: Any = None,
        upper: Any = None,
        groups: Any = None,
        standardize: bool = False,
        rule: str = "min",
    ) -> None:
        self._keep(locals())

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> Self:
        """`params` is metadata for `cv` and `scoring`, such as the rows' `groups`."""
        folds.refuse_unrouted(params, self.cv)
        data = self._read(X, y, sample_weight, offset)
        solving, ratios = Solving.of(self), self._read_grids()
        losses = self._losses(data, ratios, fits=USUAL_FOLDS * len(self.Cs_))
        refit = parameters.flag(self.refit, "refit")
        rule = parameters.choice(self.rule, "rule", "min", "1se")
        legacy = parameters.flag(
            or_default(self.use_legacy_attributes, True), "use_legacy_attributes"
        )
        splits = self._folds(data, losses, params)
        with one_warning() as failures, reporting(self, *data[:3], None):
            # Each is folds by ratios by Cs.
            tables, iterations, scores = self._validate(solving, losses, splits, ratios, failures)
            at_ratio, at_C = _winners(scores, self.Cs_, rule, each_fold=not refit)
            self.C_, self.l1_ratio_ = float(self.Cs_[at_C].mean()), float(ratios[at_ratio].mean())
            chosen = tables[np.arange(len(tables)), at_ratio, at_C]
            table = chosen.mean(axis=0)
            if refit:
                start = np.median(chosen, axis=0)  # unmoved by a fold that lacks a class
                table, _ = self._solve(solving, losses.whole, self.C_, self.l1_ratio_, start)
            self._take(table)
            self.scores_, self.n_iter_ = scores, iterations.astype(np.int32)
            self.coefs_paths_ = tables[..., : self.n_features_in_ + self.fit_intercept]
            if legacy:
                self._arrange_by_class()
        return self

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, **params: Any
    ) -> float:
        """By `scoring`, for which `params` is metadata."""
        folds.refuse_unrouted(params)
        metadata = self._for_scorer(self._router(), "score", sample_weight, params)
        if self._scoring() == "accuracy":
            return super().score(X, y, sample_weight, offset=offset)
        if self._scoring() == "neg_log_loss":  # like the accuracy, it must serve for a Dask X too
            metric = partial(log_loss, labels=self.classes_)
            return -measured(metric, y, self.predict_proba(X, offset=offset), sample_weight)
        if offset is not None:
            raise ValueError(
                "score takes an offset only if scoring is 'accuracy' or 'neg_log_loss'"
            )
        return self._scorer()(self, X, y, **metadata)

    def get_metadata_routing(self) -> Any:
        return self._router().add_self_request(self)

    def _router(self) -> Any:
        to_split = MethodMapping().add(caller="fit", callee="split")
        to_score = MethodMapping().add(caller="fit", callee="score")
        router = MetadataRouter(owner=type(self).__name__)
        router.add(splitter=self.cv, method_mapping=to_split)
        return router.add(
            scorer=self._scorer(), method_mapping=to_score.add(caller="score", callee="score")
        )

    def _for_scorer(
        self, router: Any, method: str, sample_weight: Any, params: dict[str, Any]
    ) -> dict[str, Any]:
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        if not folds.is_routing():
            return weights
        return process_routing(router, method, **weights, **params).scorer.score

    def _scoring(self) -> Any:
        scoring = or_default(self.scoring, None)
        return "accuracy" if scoring is None else scoring

    def _scorer(self) -> Any:
        """One that is given by name gets the weights, with routing as without."""
        scorer = check_scoring(scoring=self._scoring())
        if isinstance(self._scoring(), str) and folds.is_routing():
            scorer.set_score_request(sample_weight=True)
        return scorer

    def _given_ratios(self) -> Any:
        return or_default(self.l1_ratios, None)

    def _read_grids(self) -> Vector:
        """Set `Cs_` and `l1_ratios_`, and return the ratios as numbers."""
        if self.penalty is None:
            raise ValueError("penalty=None leaves nothing to choose: use LogisticRegression")
        count = parameters.grid_size(self.Cs, "Cs")
        self.Cs_ = np.logspace(-4, 4, count) if count else parameters.grid(self.Cs, "Cs", POSITIVE)
        ratios = parameters.grid(self._l1_ratio(self._given_ratios()), "l1_ratios", FRACTION)
        self._check_groups(ratios)
        self.l1_ratios_ = np.array([None]) if self._given_ratios() is None else ratios
        return ratios

    def _folds(self, data: Data, losses: ClassLosses, params: dict[str, Any]) -> list[Fold]:
        if is_dask(data.X):
            count = folds.fold_count(self.cv, params)
            return logistic_folds.cluster_folds(losses, data.weights, count, self._scoring())
        splitter = logistic_folds.splitter_for(self.cv, losses.data.y)
        pairs = folds.split(self, splitter, data.X, data.y, data.weights, params)
        scoring = self._scoring() if self._scoring() in ROW_MEANS else self._scorer()
        model, metadata = LogisticRegression(), self._for_scorer(self, "fit", data.weights, params)
        model.classes_ = self.classes_
        return logistic_folds.local_folds(pairs, data, losses.data.y, scoring, model, metadata)

    def _validate(
        self,
        solving: Solving,
        losses: ClassLosses,
        splits: list[Fold],
        ratios: Vector,
        failures: list[Result],
    ) -> tuple[Vector, Array, Vector]:
        """The folds' tables, iterations and scores. They are fitted side by side, but scored on
        this thread, as a user's scorer may expect.
        """
        loss = losses.whole.loss
        work = 0 if loss is None else PRODUCTS_FOR_A_C * len(self.Cs_) * loss.costs.product

        def fit(fold: Fold, poll: Poll) -> tuple[Vector, Array, list[Result]]:
            settings = solving.fold_settings(work, poll)
            problem = losses.on_rows(fold.train)
            with collected_failures() as failed:
                paths = [self._path(problem, ratio, settings) for ratio in ratios]
            tables, iterations = map(np.array, zip(*paths, strict=True))
            return tables, iterations, failed

        with threads.limit(read_threads(solving.settings["threads"])):
            fits = side_by_side([partial(fit, fold) for fold in splits], work)
            tables, iterations, failed = zip(*fits, strict=True)
            scores = [
                fold.score(each.reshape(-1, *each.shape[2:])).reshape(each.shape[:2])
                for fold, each in zip(splits, tables, strict=True)
            ]
        failures.extend(result for each in failed for result in each)
        return np.array(tables), np.array(iterations), np.array(scores)

    def _path(
        self, problem: ClassLoss, ratio: float, settings: dict[str, Any]
    ) -> tuple[list[Vector], list[int]]:
        """The fits and their iterations, in the order of `Cs_`."""
        if problem.loss is None:
            return [problem.table(None)] * len(self.Cs_), [0] * len(self.Cs_)
        penalty, lams = (
            self._penalty_options().penalty(1.0, ratio),
            1 / (self.Cs_ * problem.total_weight),
        )
        path = farsa.path(problem.loss, penalty, lams=lams, **settings)
        results = [path.results[rank] for rank in self.Cs_.argsort().argsort()]
        centred = map(self._centred, results, ratio * lams)
        return [problem.table(result) for result in centred], [r.iterations for r in results]

    def _arrange_by_class(self) -> None:
        """The attributes as scikit-learn has them under `use_legacy_attributes`."""
        attributes: Any = vars(self)
        has_ratios = self._given_ratios() is not None

        def reorder(name: str) -> Array:
            by_C = attributes[name].swapaxes(1, 2)
            return by_C if has_ratios else by_C[:, :, 0]

        labels = self.classes_[-len(self.coef_) :]
        attributes.update(
            C_=np.full(len(labels), self.C_),
            l1_ratio_=np.full(len(labels), self.l1_ratio_ if has_ratios else None),
            scores_=dict.fromkeys(labels, reorder("scores_")),
            coefs_paths_=dict(
                zip(labels, np.moveaxis(reorder("coefs_paths_"), -2, 0), strict=True)
            ),
            n_iter_=reorder("n_iter_")[None],
        )


def _winners(scores: Vector, Cs: Vector, rule: str, each_fold: bool) -> tuple[Array, Array]:
    """The places of the chosen ratio and C: one of each, or one for each fold."""
    by_C = scores.swapaxes(1, 2).reshape(len(scores), -1)  # of equals, the first C wins
    contests = by_C if each_fold and rule == "min" else by_C.sum(axis=0, keepdims=True)
    at_C, at_ratio = np.divmod(contests.argmax(axis=1), scores.shape[1])
    if rule == "1se":
        rising = Cs.argsort()
        curves = scores[:, at_ratio[0], rising]
        error = (
            scores[:, at_ratio[0], at_C[0]].std(ddof=min(len(scores) - 1, 1)) / len(scores) ** 0.5
        )
        means = curves.mean(axis=0)
        at_C = rising[[np.argmax(means >= means.max() - error)]]
    return at_ratio, at_C
