"""The fits at some consecutive lambdas, stored sparsely. Each becomes a `Result` on request."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from farsa.algorithm.proposals.effort import STEPS, Effort
from farsa.algorithm.tuned.stopping import PROVED
from farsa.arrays import Indices, Vector, scatter
from farsa.result import HessianChoice, Record, Result
from farsa.terms.layout import Layout


class Fits(ABC):
    """`table` has a row for each lambda, and a column for each of the `variables`."""

    failure: Result | None = None  # the one that did not converge

    def __init__(self, layout: Layout, variables: Indices, table: Vector) -> None:
        is_used = np.logical_or.reduce(table != 0)
        is_used[0] = True  # the kernels need a column
        self.layout, self.variables = layout, variables[is_used]
        self.table = table.compress(is_used, axis=1)

    def __len__(self) -> int:
        return len(self.table)

    def unpacked(self, index: int) -> tuple[Vector, Any]:
        """x and the intercept, as the user knows them."""
        return self.layout.unpack(scatter(self.table[index], self.variables, self.layout.n))

    @abstractmethod
    def iterations(self, index: int) -> int: ...

    @abstractmethod
    def result(self, index: int) -> Result: ...


class Solved(Fits):
    """One lambda, by the ordinary iteration."""

    def __init__(self, layout: Layout, x: Vector, result: Result) -> None:
        super().__init__(layout, np.arange(len(x)), x[None])
        self.report = replace(result, x=np.empty(0))
        self.failure = None if result.converged else self.report

    def iterations(self, index: int) -> int:
        return self.report.iterations

    def result(self, index: int) -> Result:
        return replace(self.report, x=self.unpacked(index)[0])


class Findings(NamedTuple):
    """What the driver found of the proposals, with an entry for each."""

    objectives: Vector
    gaps: Vector
    betas: Vector
    phis: Vector


class Circumstances(NamedTuple):
    """What the proposals of one stretch have in common."""

    seconds: float  # for each
    threads: int
    hessian: HessianChoice


class Certified(Fits):
    """Proposals that the driver has accepted. Each counts as one iteration from its first guess."""

    def __init__(
        self,
        layout: Layout,
        variables: Indices,
        table: Vector,
        efforts: Vector,
        findings: Findings,
        circumstances: Circumstances,
    ) -> None:
        super().__init__(layout, variables, table)
        self.efforts, self.findings, self.circumstances = efforts, findings, circumstances

    def iterations(self, index: int) -> int:
        return int(self.efforts[index, STEPS] > 0)

    def result(self, index: int) -> Result:
        x, intercept = self.unpacked(index)
        effort, (seconds, threads, hessian) = (
            Effort(*self.efforts[index].tolist()),
            self.circumstances,
        )
        objective, gap, beta, phi = (float(each[index]) for each in self.findings)
        history = [Record(objective, beta, phi, int(np.count_nonzero(x)))]
        if effort.steps:
            nonzeros = max(int(effort.nonzeros) - len(self.layout.intercepts), 0)
            first = effort.objective, effort.beta, effort.phi, nonzeros
            step: Any = "beta" if effort.beta > effort.phi else "phi"
            history.insert(0, Record(*first, step, cg_iterations=int(effort.steps)))
        evaluations = int(effort.evaluations)
        return Result(
            x=x,
            intercept=intercept,
            objective=objective,
            gap=gap,
            status="converged",
            message=PROVED,
            iterations=len(history) - 1,
            seconds=seconds,
            threads=threads,
            counts={
                "values": evaluations,
                "gradients": evaluations + 1,
                "hessian_products": 0,
                "hessians": int(effort.hessians),
            },
            hessian=hessian,
            history=history,
            feature_names=self.layout.feature_names,
            scales=self.layout.scales,
        )
