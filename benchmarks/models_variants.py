"""The ways to run each solver in models.py."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import models_adapters as adapters
import scipy.sparse as sp
from models_tasks import PATHS, Task
from variants import ladder

MODELS = (*PATHS, "multinomial")
PEERS = ("glmnet", "adelie", "celer", "skglm", "glum", "scikit-learn")


@dataclass(frozen=True)
class Variant:
    solver: str
    method: str
    layout: str
    models: Sequence[str]
    adapter: Callable[[Task], adapters.Run]
    tolerances: Sequence[float]  # loosest first
    most_columns: float = float("inf")

    @property
    def name(self) -> str:
        return f"{self.solver} {self.method} {self.layout}"

    def suits(self, task: Task) -> bool:
        """At middling density, both storages do."""
        rows, columns = task.X.shape
        density = task.X.nnz / (rows * columns) if sp.issparse(task.X) else 1.0
        storage = {"given": True, "csr": density < 0.7, "csc": density < 0.7}
        stored = storage.get(self.layout, density > 0.03)
        return stored and task.model in self.models and columns <= self.most_columns


def _variants() -> list[Variant]:
    l1, squares = ("logistic", "lasso"), ("lasso", "group")
    # Each ladder starts too loose for any case, and not much looser, as every rung costs a path.
    squared, gap, gradient = ladder(-6, -20), ladder(-2, -12), ladder(-1, -12)
    serial = partial(adapters.adelie, threads=1)
    variants = [
        Variant("farsa", "tuned", "given", MODELS, adapters.farsa, ladder(-3, -10)),
        Variant("farsa-default", "default", "given", MODELS, adapters.farsa, [1e-6]),
        Variant("adelie", "gram", "fortran", squares, adapters.adelie_gram, squared, 5_000),
    ]
    for layout in ("csc", "fortran"):
        variants += [
            Variant("glmnet", "cd", layout, l1, adapters.glmnet, squared),
            Variant("adelie", "serial", layout, PATHS, serial, squared),
            Variant("adelie", "threaded", layout, PATHS, adapters.adelie, squared),
            Variant("celer", "cd", layout, squares, adapters.celer, gap),
            Variant("skglm", "working-set", layout, PATHS, adapters.skglm, gradient),
            # glum allocates the whole Hessian.
            Variant("glum", "irls-cd", layout, l1, adapters.glum, gradient, 10_000),
        ]
    variants += [
        Variant("scikit-learn", "saga", layout, ["multinomial"], adapters.saga, gradient)
        for layout in ("csr", "c")
    ]
    return variants


VARIANTS = _variants()
