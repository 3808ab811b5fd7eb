"""What programs written for scikit-learn rely on, beyond the fitted values."""

import pickle

import numpy as np
import pandas as pd
import pytest
from estimator_cases import (
    CLASSES,
    SIGNAL,
    THREE,
    TWO,
    WEIGHTS,
    X,
    compare,
    quick,
    response,
    their_class,
)
from numpy.testing import assert_allclose
from sklearn import config_context, linear_model
from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import GroupKFold, cross_validate

from farsa import estimators

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:sklearn")

GROUPS = np.arange(90) % 7
CORRELATED = X + 3 * X[:, :1]


@pytest.mark.parametrize("tol", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize(
    ("name", "options", "exact"),
    [
        ("ElasticNet", {"alpha": 0.01}, {}),
        ("MultiTaskLasso", {"alpha": 0.01}, {}),
        ("LogisticRegression", {}, {"solver": "newton-cholesky"}),
        ("PoissonRegressor", {"alpha": 0.01}, {"solver": "newton-cholesky"}),
    ],
)
def test_a_given_tol_holds_for_the_coefficients(name, options, exact, tol):
    y = TWO if name.startswith("Logistic") else response(name)
    best = their_class(name)(**options, **exact, tol=1e-14, max_iter=10**6).fit(CORRELATED, y).coef_
    ours = quick(name, **options, tol=tol).fit(CORRELATED, y).coef_
    assert abs(ours - best).max() <= tol * abs(best).max()


def test_the_default_tol_survives_cloning_and_pickling():
    model = estimators.LogisticRegression()
    copied = pickle.loads(pickle.dumps(clone(model)))
    strict = estimators.LogisticRegression(tol=1e-10)
    assert copied.fit(X, TWO).n_iter_ == model.fit(X, TWO).n_iter_ < strict.fit(X, TWO).n_iter_


@pytest.mark.parametrize(
    "name", ["LassoCV", "MultiTaskLassoCV", "LogisticRegressionCV", "GraphicalLassoCV"]
)
@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_splitter(name, routing):
    y = response(name)
    expected = quick(name, cv=list(GroupKFold(3).split(X, y, GROUPS))).fit(X, y)
    with config_context(enable_metadata_routing=routing):
        model = quick(name, cv=GroupKFold(3)).fit(X, y, groups=GROUPS)
    [scores] = {"mse_path_", "scores_", "cv_results_"} & set(vars(model))
    np.testing.assert_equal(getattr(model, scores), getattr(expected, scores))
    with pytest.raises(ValueError, match="only supported if enable_metadata_routing"):
        quick(name).fit(X, y, groups=GROUPS)


@config_context(enable_metadata_routing=True)
def test_routing_carries_weights_offsets_and_groups_through_an_outer_search():
    model = quick("LogisticRegressionCV", cv=GroupKFold(3))
    model.set_fit_request(sample_weight=True, offset=True)
    model.set_score_request(sample_weight=True, offset=True)
    rows = {"sample_weight": WEIGHTS, "offset": X[:, 5], "groups": GROUPS}
    split = [(np.arange(60), np.arange(60, 90))]
    [score] = cross_validate(model, X, TWO, params=rows, cv=split)["test_score"]
    model.fit(X[:60], TWO[:60], **{name: each[:60] for name, each in rows.items()})
    assert score == model.score(X[60:], TWO[60:], WEIGHTS[60:], offset=X[60:, 5])


@config_context(enable_metadata_routing=True)
def test_a_scorer_gets_only_the_weights_that_it_asks_for():
    scorer = get_scorer("accuracy").set_score_request(sample_weight=False)
    options = {"Cs": [0.1, 1], "scoring": scorer, "use_legacy_attributes": False}
    ours = estimators.LogisticRegressionCV(**options).fit(X, TWO, WEIGHTS)
    theirs = linear_model.LogisticRegressionCV(**options, tol=1e-10).fit(X, TWO, WEIGHTS)
    assert_allclose(ours.scores_, theirs.scores_)


@pytest.mark.parametrize("scoring", ["f1_macro", "neg_brier_score", get_scorer("neg_log_loss")])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
def test_scorers_know_of_classes_that_the_test_rows_lack(scoring):
    cv = [(np.arange(30, 90), np.flatnonzero(THREE[:30] < 2))]
    compare("LogisticRegressionCV", {"Cs": [0.1, 1], "cv": cv, "scoring": scoring}, X, THREE)


@pytest.mark.parametrize("y", [THREE // 2, THREE], ids=["binary", "multinomial"])
def test_a_class_without_weight_has_no_probability(y):
    options = {"class_weight": {0: 0, 1: 1}}
    ours = estimators.LogisticRegression(**options).fit(X, y)
    theirs = linear_model.LogisticRegression(**options, tol=1e-10, max_iter=1000).fit(X, y)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)
    cv = [(np.flatnonzero(y), np.arange(90))]
    search = estimators.LogisticRegressionCV(Cs=[1.0], cv=cv, refit=False).fit(X, y)
    assert_allclose(search.predict_proba(X), ours.predict_proba(X), atol=1e-5)


def test_callbacks_see_each_iteration_and_may_end_the_fit():
    class Watcher:
        def __init__(self):
            self.losses = []

        def setup(self, estimator, context): ...
        def teardown(self, estimator, context): ...
        def on_fit_task_begin(self, estimator, context): ...

        def on_fit_task_end(self, estimator, context, *, fitted_estimator=None):
            if context.parent is not None and fitted_estimator is not None:
                self.losses.append(-get_scorer("neg_log_loss")(fitted_estimator, X, TWO))
            return len(self.losses) == 2

    model = estimators.LogisticRegression(C=100).set_callbacks(watcher := Watcher()).fit(X, TWO)
    assert model.n_iter_ == 2
    assert watcher.losses[0] > watcher.losses[1] == -get_scorer("neg_log_loss")(model, X, TWO)


@pytest.mark.parametrize("name", CLASSES)
def test_to_sklearn_predicts_alike_without_farsa(name):
    frame, model = pd.DataFrame(X, columns=list("abcdef")), quick(name)
    model.set_params(**{"alpha": 0.05} if "alpha" in model.get_params() else {})
    stored = pickle.dumps(model.fit(frame, response(name)).to_sklearn())
    assert b"farsa" not in stored
    methods = {"predict", "predict_proba", "decision_function", "mahalanobis"} & set(dir(model))
    assert methods
    for method in methods:
        assert_allclose(getattr(pickle.loads(stored), method)(frame), getattr(model, method)(frame))


def test_to_sklearn_has_parameters_with_which_it_can_be_refitted():
    model = estimators.LogisticRegression(C=0.5, l1_ratio=1, random_state=0).fit(X, THREE)
    assert_allclose(clone(model.to_sklearn()).fit(X, THREE).coef_, model.coef_, atol=0.02)


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (estimators.Lasso(0.05), SIGNAL),
        (quick("LassoCV"), SIGNAL),
        (estimators.LogisticRegression(l1_ratio=1), TWO),
        (estimators.LogisticRegression(solver="liblinear"), THREE),
        (quick("LogisticRegressionCV"), THREE),
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_onnx_predicts_alike(model, y):
    skl2onnx, onnxruntime = map(pytest.importorskip, ("skl2onnx", "onnxruntime"))
    rows, has_classes = X.astype(np.float32), hasattr(model, "predict_proba")
    options = {"zipmap": False} if has_classes else None
    graph = skl2onnx.to_onnx(model.fit(X, y).to_sklearn(), rows[:1], options=options)
    session = onnxruntime.InferenceSession(
        graph.SerializeToString(), providers=["CPUExecutionProvider"]
    )
    outputs = session.run(None, {"X": rows})
    if has_classes:
        assert np.array_equal(outputs[0], model.predict(X))
    expected = model.predict_proba(X) if has_classes else model.predict(X)[:, None]
    assert_allclose(outputs[-1], expected, atol=1e-5)


def test_released_pickles_predict_print_clone_and_refit(shared):
    # The data on which they were fitted.
    A = np.cos(np.outer(np.arange(1, 61), np.arange(1, 6) ** 1.5))
    z = A[:, 0] - 2 * A[:, 2] + np.sin(np.arange(60))
    targets = {"Logistic": np.where(z > 0, "yes", "no"), "PoissonR": np.round(np.exp(z / 2))}
    files = [file for file in shared.glob("released/*/*.pickle") if file.stem in CLASSES]
    assert len(files) >= 9
    for file in files:
        model, y = pickle.loads(file.read_bytes()), targets.get(file.stem[:8], z)
        assert repr(model).startswith(file.stem) and file.stem in model._repr_html_()
        method = next(m for m in ("predict_proba", "predict", "mahalanobis") if hasattr(model, m))
        before = getattr(model, method)(A)
        for other in (model.to_sklearn(), clone(model).fit(A, y), model.fit(A, y)):
            assert_allclose(getattr(other, method)(A), before, atol=1e-4, err_msg=file.stem)
