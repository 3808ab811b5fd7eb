"""Run scikit-learn's installed tests of linear models and the graphical lasso on farsa's classes.

    python tests/estimators/sklearn_suite.py [pytest's options, such as -k multi_task]

While those modules are imported, the names of `farsa.estimators` stand in for scikit-learn's. The
tests in `EXCUSED` are run too, and may fail. Any other failure is listed, and the exit status is 1.
"""

import os
import re
import sys
from collections import Counter
from contextlib import ExitStack
from unittest import mock

import pytest
from sklearn import covariance, linear_model

from farsa import estimators

MODULES = [
    "linear_model.tests.test_common",
    "linear_model.tests.test_coordinate_descent",
    "linear_model.tests.test_sparse_coordinate_descent",
    "linear_model.tests.test_logistic",
    "linear_model._glm.tests.test_glm",
    "covariance.tests.test_graphical_lasso",
]

# For each reason, patterns for "module::test[parameters]", without the two "test_".
EXCUSED = {
    "float32 results": ["logistic::dtype_match", "coordinate_descent::enet_float_precision"],
    "the messages of its solvers, which they name": [
        "logistic::(max_iter|newton_cholesky_fallback_to_lbfgs)",
        "glm::linalg_warning_with_newton_solver",
        "coordinate_descent::(enet_nonfinite_params|lasso_alpha_warning)",
    ],
    "inputs that only its solvers refuse": [
        "logistic::(check_solver_option|liblinear_multiclass_raises|liblinear_with_large_values)",
        r"logistic::large_sparse_matrix\[\w+-(liblinear|saga?)\]",
        "coordinate_descent::check_input_false",
    ],
    "its solvers' starting points, random draws and counts of iterations": [
        "logistic::(zero_max_iter|liblinear_dual_random_state)",
        r"logistic::logistic_regression_callback_support\[0\]",
        "coordinate_descent::warm_start_convergence_with_regularizer_decrement",
        "graphical_lasso::graphical_lasso_n_iter",
    ],
    "its use of a Gram matrix, and its overwriting of X": [
        "coordinate_descent::(elasticnet_precompute_incorrect_gram|overridden_gram_matrix)",
        "coordinate_descent::enet_copy_X_False_check_input_False",
    ],
    "its private functions, which are patched or given our parameters": [
        "coordinate_descent::lassoCV_does_not_set_precompute",
        "logistic::logistic_cv_multinomial_score",
    ],
    "its notices of deprecation; farsa's released arguments stay": [
        "logistic::(penalty_deprecated|l1_ratio_None_deprecated|lr_scoring_warns)",
        r"logistic::logisticregression(cv)?_warns_with_\w+",
        r"logistic::(l1_ratio_non_elasticnet|lr_penalty_l1ratio_incompatible\[l1-0.0\])",
        "coordinate_descent::path_function_deprecated_n_alphas",
    ],
    "real differences: a gap at rounding level has no seven digits, and one error's wording": [
        "coordinate_descent::(lasso_dual_gap|enet_l1_ratio)"
    ],
    "real differences: two multi-task fits that agree to fewer digits than asked": [
        r"coordinate_descent::enet_cv_sample_weight_correctness\[.*-False-MultiTaskElasticNetCV\]"
    ],
}


def excuse(item_id):
    name = re.sub(r"^.*?test_(\w+)\.py::test_", r"\1::", item_id)
    for reason, patterns in EXCUSED.items():
        if any(re.match(pattern + r"(\[|$)", name) for pattern in patterns):
            return reason
    return None


class Swap:
    def __init__(self):
        self.excused = Counter()

    @pytest.hookimpl(wrapper=True)
    def pytest_collection(self):
        with ExitStack() as stack:
            for package in (covariance, linear_model):
                for name in set(estimators.__all__) & set(package.__all__):
                    stack.enter_context(mock.patch.object(package, name, getattr(estimators, name)))
            return (yield)

    def pytest_collection_modifyitems(self, items):
        for item in items:
            if reason := excuse(f"{item.path.name}::{item.name}"):
                item.add_marker(pytest.mark.xfail(reason=reason))

    def pytest_runtest_logreport(self, report):
        if report.skipped and getattr(report, "wasxfail", None) in EXCUSED:
            self.excused[report.wasxfail] += 1

    def pytest_terminal_summary(self, terminalreporter):
        for reason, count in self.excused.most_common():
            terminalreporter.line(f"{count:4} excused: {reason}")


if __name__ == "__main__":
    modules = [f"sklearn.{module}" for module in MODULES]
    options = ["-c", os.devnull, "-p", "no:cacheprovider", "-q", "--disable-warnings", "--tb=line"]
    sys.exit(pytest.main([*options, "--pyargs", *modules, *sys.argv[1:]], plugins=[Swap()]))
