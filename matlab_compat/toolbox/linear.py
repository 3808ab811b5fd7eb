"""`fitclinear` and `fitrlinear`: the weighted mean loss plus Lambda |Beta|_1, or for a ridge
Lambda |Beta|^2 / 2. The bias is free, and the predictors are not standardised.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import farsa
from farsa.arrays import Array, Vector, as_array, as_vector, flatten, is_frame, sum_by
from matlab_compat.arguments import Struct, flag, match, name_values, outputs
from matlab_compat.data import is_finite_row, read_labels, read_numbers, read_weights, recoded
from matlab_compat.folds import for_each_fold
from matlab_compat.functions import ACCURATE
from matlab_compat.toolbox.linear_models import (
    LinearModel,
    PartitionedModel,
    linear_predictor,
    oriented,
    with_prior,
)
from matlab_compat.toolbox.partitions import Fold, as_partition, cvpartition, folds_of

SHARED: dict[str, Any] = {
    "Learner": "svm",
    "Regularization": None,
    "Lambda": "auto",
    "Solver": None,
    "ObservationsIn": "rows",
    "FitBias": True,
    "Weights": None,
    "PredictorNames": None,
    "ResponseName": "Y",
    "CrossVal": "off",
    "KFold": None,
    "Holdout": None,
    "CVPartition": None,
    "OptimizeHyperparameters": "none",
}
# These change only the start, the speed or the accuracy of MATLAB's solvers.
IGNORED = {
    "BetaTolerance": 1e-4,
    "GradientTolerance": 1e-6,
    "IterationLimit": 1000,
} | dict.fromkeys(
    """Beta Bias PostFitBias Verbose BatchSize BatchLimit PassLimit LearnRate OptimizeLearnRate
    TruncationPeriod DeltaGradientTolerance NumCheckConvergence HessianHistorySize""".split()  # noqa: SIM905
)
REFUSED = ("CategoricalPredictors", "HyperparameterOptimizationOptions")
SOLVERS = {
    "lasso": ["sparsa", "sgd", "asgd"],
    "ridge": ["bfgs", "lbfgs", "sgd", "asgd", "dual"],
}


@dataclass(frozen=True)
class _Training:
    """The complete rows, and the fields that every model of them has."""

    X: Any
    y: Array  # for classes, 0 or 1
    weights: Vector
    kept: Array
    description: Struct


def fitclinear(X: Any, Y: Any, /, *pairs: Any, nargout: int | None = None, **keywords: Any) -> Any:
    """`Mdl, FitInfo = fitclinear(X, Y, 'Learner', 'logistic', 'Regularization', 'lasso')`.

    With `KFold`, `CrossVal`, `Holdout` or `CVPartition`, the only output is `CVMdl`.
    """
    own = {"ClassNames": None, "Prior": "empirical", "ScoreTransform": "logit"}
    options = _read_options("fitclinear", "logistic", own, ["Cost"], pairs, keywords)
    X, names = _read_predictors(X, Y, options)
    classes, y = read_labels(Y, "Y", X.shape[0])
    wanted = classes[np.unique(y[y >= 0])]
    if options.ClassNames is not None:
        wanted = as_array(options.ClassNames, "ClassNames").ravel()
    if len(wanted) != 2:
        raise ValueError(f"fitclinear needs two classes, but has {len(wanted)}")
    y = recoded(y, classes, wanted)
    training = _complete_rows(X, y, y >= 0, options, names)
    totals = sum_by(training.y, training.weights, 2)
    if not totals.all():
        raise ValueError(f"Y has no complete row of the class {wanted.tolist()[totals.argmin()]!r}")
    prior = _read_prior(options.Prior, totals, wanted)
    transform = match(options.ScoreTransform, ["logit", "none"], "a supported ScoreTransform")
    training.description.update(ClassNames=wanted, Prior=prior, ScoreTransform=transform)
    weights = with_prior(training.weights, training.y, prior)
    return _fit(replace(training, weights=weights), options, nargout)


def fitrlinear(X: Any, Y: Any, /, *pairs: Any, nargout: int | None = None, **keywords: Any) -> Any:
    """`Mdl, FitInfo = fitrlinear(X, Y, 'Learner', 'leastsquares')`. Otherwise as `fitclinear`."""
    refused = ["Epsilon", "ResponseTransform"]
    options = _read_options("fitrlinear", "leastsquares", {}, refused, pairs, keywords)
    X, names = _read_predictors(X, Y, options)
    y = flatten(read_numbers(Y, "Y"), "Y", X.shape[0], f"X has {X.shape[0]} observations")
    return _fit(_complete_rows(X, y, np.isfinite(y), options, names), options, nargout)


def _read_options(
    function: str,
    learner: str,
    own: dict[str, Any],
    refused: list[str],
    pairs: tuple[Any, ...],
    keywords: dict[str, Any],
) -> Struct:
    refused = [*refused, *REFUSED]
    options = name_values(
        function, SHARED | own | IGNORED | dict.fromkeys(refused), pairs, keywords
    )
    if match(options.Learner, ["svm", learner], f"a Learner of {function}") == "svm":
        raise ValueError(
            f"the Learner 'svm', which is MATLAB's default, is not supported, since its loss is "
            f"not smooth; pass 'Learner', '{learner}'"
        )
    if str(options.OptimizeHyperparameters).lower() != "none":
        raise ValueError("OptimizeHyperparameters is not supported; cross-validate several Lambda")
    for name in refused:
        if options[name] is not None:
            raise ValueError(f"the option {name} of {function} is not supported")
    given = [] if options.Solver is None else np.ravel(options.Solver).tolist()
    solvers = [match(each, [*SOLVERS["lasso"], *SOLVERS["ridge"]], "a Solver") for each in given]
    usual = "lasso" if "sparsa" in solvers else "ridge"
    penalty = match(options.Regularization or usual, list(SOLVERS), "a Regularization")
    if wrong := [solver for solver in solvers if solver not in SOLVERS[penalty]]:
        raise ValueError(f"as in MATLAB, the Solver {wrong[0]!r} does not go with {penalty!r}")
    options.update(Learner=learner, Regularization=penalty)
    return options


def _read_predictors(X: Any, Y: Any, options: Struct) -> tuple[Any, Array]:
    if isinstance(Y, str):
        raise ValueError("Y as a formula or a column's name is not supported; pass the column")
    names = X.columns.astype(str) if is_frame(X) else None
    X = oriented(X, options.ObservationsIn)
    names = names if options.PredictorNames is None else options.PredictorNames
    names = [f"x{j + 1}" for j in range(X.shape[1])] if names is None else names
    if np.size(names) != X.shape[1]:
        raise ValueError(f"PredictorNames has {np.size(names)} names for {X.shape[1]} predictors")
    return X, np.array(names, object).ravel()


def _complete_rows(X: Any, y: Array, has_y: Array, options: Struct, names: Array) -> _Training:
    weights = read_weights(options.Weights, "Weights", len(y))
    kept = has_y & is_finite_row(X) & (weights > 0)
    if not kept.any():
        raise ValueError("X and Y have no complete row with a weight")
    description = Struct(PredictorNames=names, ResponseName=options.ResponseName)
    weights = weights[kept] / weights[kept].sum()
    return _Training(X if kept.all() else X[kept], y[kept], weights, kept, description)


def _read_prior(given: Any, totals: Vector, classes: Array) -> Vector:
    if isinstance(given, str):
        is_uniform = match(given, ["empirical", "uniform"], "a Prior") == "uniform"
        return np.full(2, 0.5) if is_uniform else totals / totals.sum()
    order = np.arange(2)
    if isinstance(given, Mapping):
        order = recoded(order, classes, np.ravel(given.get("ClassNames", ())))
        if (order < 0).any() or "ClassProbs" not in given:
            raise ValueError("a struct for Prior needs ClassProbs, and both classes in ClassNames")
        given = given["ClassProbs"]
    prior = as_vector(given, "Prior", 2, "there are two classes")[order]
    if (prior <= 0).any():
        raise ValueError(f"Prior must be positive, but has {prior.min():g}")
    return prior / prior.sum()


def _fit(training: _Training, options: Struct, nargout: int | None) -> Any:
    partition = _read_partition(training, options)
    if partition is None:
        model, path = _model(training, options, np.ones(len(training.y), bool))
        return outputs((model, _fit_info(path, options)), nargout)
    if nargout not in (None, 1):
        raise ValueError("a cross-validated fit has no FitInfo")

    def validate(fold: Fold) -> tuple[LinearModel, Array]:
        model = _model(training, options, fold.train)[0]
        return model, linear_predictor(model, training.X[fold.test])

    folds = folds_of(partition, training.kept, "CVPartition")
    fits = for_each_fold(validate, folds, training.X, np.size(options.Lambda))
    held_out = np.full((len(training.y), fits[0][1].shape[1]), np.nan)
    sets = np.zeros(len(training.y), int)
    for number, (fold, (_, z)) in enumerate(zip(folds, fits, strict=True), 1):
        held_out[fold.test], sets[fold.test] = z, number
    classes = training.description.get("ClassNames")
    return PartitionedModel(
        CrossValidatedModel="Linear",
        NumObservations=len(training.y),
        KFold=len(folds),
        Partition=partition,
        Trained=[model for model, _ in fits],
        Y=training.y if classes is None else classes[training.y],
        W=training.weights,
        **training.description,
        TestSet=sets,
        LinearPredictor=held_out,
    )


def _read_partition(training: _Training, options: Struct) -> cvpartition | None:
    given = [name for name in ("KFold", "Holdout", "CVPartition") if options[name] is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of {' and '.join(given)}")
    if given == ["CVPartition"]:
        return as_partition(options.CVPartition)
    rows = training.y if options.Learner == "logistic" else len(training.y)
    if given:
        return cvpartition(rows, given[0], options[given[0]])
    wanted = options.CrossVal
    if isinstance(wanted, str):
        wanted = match(wanted, ["on", "off"], "a value of CrossVal") == "on"
    return cvpartition(rows, "KFold") if flag(wanted, "CrossVal") else None


def _model(training: _Training, options: Struct, rows: Array) -> tuple[LinearModel, farsa.Path]:
    if isinstance(options.Lambda, str):
        match(options.Lambda, ["auto"], "a value of Lambda")
        lams = np.array([1 / np.count_nonzero(rows)])
    else:
        lams = np.unique(as_vector(options.Lambda, "Lambda"))
    if lams[0] < 0:
        raise ValueError(f"Lambda must not be negative, but has {lams[0]:g}")
    weights = training.weights * rows
    if options.Learner == "logistic" and len(np.unique(training.y[rows])) < 2:
        raise ValueError("a training fold has only one class; use fewer or stratified folds")
    loss = (farsa.Logistic if options.Learner == "logistic" else farsa.LeastSquares)(
        training.X,
        training.y,
        weights=weights / weights.sum(),
        intercept=flag(options.FitBias, "FitBias"),
    )
    penalty = farsa.L1(1.0) if options.Regularization == "lasso" else farsa.L1(0.0, l2=1.0)
    path = farsa.path(loss, penalty, lams=lams, tol=ACCURATE, progress=False)
    return LinearModel(
        Beta=path.x[::-1].T,
        Bias=path.intercepts[::-1],
        Lambda=lams,
        Learner=options.Learner,
        Regularization=f"{options.Regularization} (L{1 + (options.Regularization == 'ridge')})",
        **training.description,
    ), path


def _fit_info(path: farsa.Path, options: Struct) -> Struct:
    results = path.results[::-1]
    return Struct(
        Lambda=path.lams[::-1],
        Objective=np.array([result.objective for result in results]),
        IterationLimit=options.IterationLimit,
        NumIterations=np.array([result.iterations for result in results]),
        GradientNorm=np.array([max(r.history[-1].beta, r.history[-1].phi) for r in results]),
        GradientTolerance=options.GradientTolerance,
        RelativeChangeInBeta=np.full(len(results), np.nan),  # the solver does not measure it
        BetaTolerance=options.BetaTolerance,
        DeltaGradient=None,
        DeltaGradientTolerance=None,
        TerminationCode=np.array([int(result.converged) for result in results]),
        TerminationStatus=[result.message for result in results],
        History=None,
        FitTime=sum(result.seconds for result in results),
        Solver=["farsa"],
    )
