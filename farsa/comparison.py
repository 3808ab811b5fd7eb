"""`compare`: several methods on one problem, under the same rule and limits."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from farsa.api import METHODS, Refusal, Solver
from farsa.kernels import threads
from farsa.result import Result
from farsa.terms.loss import Loss

ROW = "{:<18} {:>9} {:>10} {:>9} {:>8} {:>17} {:>8}  {}"
COLUMNS = "method", "seconds", "iterations", "products", "hessians", "objective", "gap", "status"


@dataclass(frozen=True)
class Comparison:
    """A `Result` for each method that ran, and the reason for each that was left out.

    It prints as a table.
    """

    results: dict[str, Result]
    refused: dict[str, str]

    def rows(self) -> list[dict[str, Any]]:
        """The table's rows. `products` counts evaluations of the loss and products with H."""
        return [
            dict(zip(COLUMNS, (name, *_facts(result)), strict=True))
            for name, result in self.results.items()
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw each method's convergence. Needs matplotlib."""
        from farsa.plots import convergence

        return convergence(self.results, ax=ax)

    def __str__(self) -> str:
        lines = [ROW.format(*COLUMNS)]
        for row in self.rows():
            row["gap"] = "-" if row["gap"] is None else f"{row['gap']:.1e}"
            row |= {"seconds": f"{row['seconds']:.3g}", "objective": f"{row['objective']:#.10g}"}
            lines.append(ROW.format(*row.values()))
        return "\n".join([*lines, *self.refused.values()])


def compare(
    loss: Loss,
    penalty: Any,
    methods: Iterable[str] | None = None,
    *,
    x0: Any = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    **settings: Any,
) -> Comparison:
    """Minimise loss + penalty by each method in turn, from the same start.

    Args:
        methods: names from `METHODS`. By default, all that can take the problem.
        options: for some of the methods, by name, their own options.
        settings: those of `solve`. Limits hold for each method.

    Everything is checked before the first method runs. One that does not converge has that as
    its status, and gives no warning.
    """
    given = METHODS if methods is None else [methods] if isinstance(methods, str) else methods
    names = list(given) if isinstance(given, Iterable) else []
    if not names:
        raise ValueError(f"methods must list at least one method, not {methods!r}")
    if not isinstance(options := {} if options is None else options, Mapping):
        raise ValueError(f"options must be a dict of each method's options, not {options!r}")
    if strays := [name for name in options if name not in names]:
        raise ValueError(f"options has the key {strays[0]!r}, which is not one of the methods")
    ready, refused, results = {}, {}, {}
    for name in names:
        solver = Solver(loss, method=name, options=options.get(name), **settings)
        try:
            ready[name] = solver, solver.bind(penalty)
        except Refusal as refusal:
            if methods is not None:
                raise
            refused[name] = str(refusal)
    for name, (solver, bound) in ready.items():
        with threads.limit(solver.threads):
            started = time.perf_counter()
            results[name], _ = solver.run(solver.first_point(bound, x0), bound, started)
    return Comparison(results, refused)


def _facts(result: Result) -> tuple[Any, ...]:
    counts = result.counts
    work = result.iterations, counts["values"] + counts["hessian_products"], counts["hessians"]
    return result.seconds, *work, result.objective, result.gap, result.status
