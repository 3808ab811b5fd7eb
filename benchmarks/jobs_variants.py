"""The ways to run each solver in jobs.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import jobs_adapters as adapters
import models_adapters
from adapters import CORES
from jobs_tasks import Job

PEERS = ("glmnet", "adelie", "scikit-learn", "celer", "skglm")
# Beyond LONG_JOB seconds, there is time only for those ways to cross-validate that can still win.
# Even two cores cannot make up for a single path that is BEHIND_ON_PATH times the fastest.
LONG_JOB, BEHIND_ON_PATH = 2.0, 2.0

LASSO = ("lasso",)
CLASSES = ("logistic", "multinomial")
ONE_OUTPUT = ("lasso", "logistic", "poisson")
ALL = (*ONE_OUTPUT, "multinomial")


@dataclass(frozen=True)
class Variant:
    solver: str
    section: str
    method: str
    models: Sequence[str]
    adapter: Callable[[Job], adapters.Run]
    by_columns: bool = True  # whether it gets X stored so, or as given
    # For a long cross-validation, it is run only if this method's single path did well.
    if_long: str | None = None

    @property
    def name(self) -> str:
        return f"{self.solver} {self.section} {self.method}"

    def layout(self, is_sparse: bool) -> str:
        return ("csc" if is_sparse else "fortran") if self.by_columns else "given"


def can_win(variant: Variant, paths: dict[str, dict[str, Any]]) -> bool:
    """Whether a long cross-validation is worth running, given the results of the single paths."""
    name = f"{variant.solver} path {variant.if_long}"
    if name not in paths:
        return variant.if_long is not None
    peers = [r for r in paths.values() if r["solver"] in PEERS and r["status"] == "arrived"]
    own = [r["seconds"] for r in peers if r["solver"] == variant.solver]
    if paths[name] not in peers or paths[name]["seconds"] > min(own):
        return not peers
    return min(own) < BEHIND_ON_PATH * min(r["seconds"] for r in peers)


def _variants() -> list[Variant]:
    """Within a section farsa is first, and the peers follow in the order of their likely speed."""
    as_given = partial(Variant, by_columns=False)
    farsa_cv, adelie_cv = (partial(f, validate=True) for f in (adapters.farsa, adapters.adelie))
    glmnet_cv, sklearn_on_all = adapters.glmnet_cv, partial(adapters.sklearn_cv, cores=CORES)
    adelie_on_one, adelie_on_all = (partial(adelie_cv, threads=count) for count in (1, CORES))
    ours = partial(adapters.default_estimator, module="farsa.estimators")
    theirs = partial(adapters.default_estimator, module="sklearn.linear_model")
    return [
        as_given("farsa", "path", "default", ALL, adapters.farsa),
        Variant("glmnet", "path", "serial", ALL, models_adapters.glmnet),
        Variant("adelie", "path", "serial", ONE_OUTPUT, partial(adapters.adelie, threads=1)),
        Variant("adelie", "path", "cores", ONE_OUTPUT, partial(adapters.adelie, threads=CORES)),
        Variant("scikit-learn", "path", "cd", LASSO, adapters.sklearn_lasso),
        Variant("celer", "path", "cd", LASSO, adapters.celer),
        Variant("skglm", "path", "serial", ONE_OUTPUT, adapters.skglm),
        as_given("scikit-learn", "path", "saga", CLASSES, adapters.sklearn_logistic),
        as_given("farsa", "cv", "default", ALL, farsa_cv),
        Variant("glmnet", "cv", "cores", ALL, partial(glmnet_cv, cores=CORES), if_long="serial"),
        Variant("glmnet", "cv", "serial", ALL, partial(glmnet_cv, cores=1)),
        Variant("adelie", "cv", "serial", ONE_OUTPUT, adelie_on_one, if_long="serial"),
        Variant("adelie", "cv", "cores", ONE_OUTPUT, adelie_on_all, if_long="cores"),
        Variant("scikit-learn", "cv", "cores", LASSO, sklearn_on_all, if_long="cd"),
        Variant("scikit-learn", "cv", "serial", LASSO, partial(adapters.sklearn_cv, cores=1)),
        Variant("celer", "cv", "cores", LASSO, adapters.celer_cv, if_long="cd"),
        Variant("skglm", "cv", "serial", ONE_OUTPUT, adapters.skglm_cv, if_long="serial"),
        as_given("scikit-learn", "cv", "saga", CLASSES, sklearn_on_all, if_long="saga"),
        as_given("farsa", "estimators", "default", LASSO + CLASSES, ours),
        as_given("scikit-learn", "estimators", "default", LASSO + CLASSES, theirs),
    ]


VARIANTS = _variants()
