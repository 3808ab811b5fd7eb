"""Products with A on the gasoline spectra, beside Tables 1 and 2 of Byrd, Nocedal and Solntsev.

    python benchmarks/spectra.py ../shared

As in the paper, each method is given the largest eigenvalue of A, starts at 0, and is stopped when
its objective is within the accuracy of the known optimum, or after 10,000 products.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import farsa

MOST_PRODUCTS = 10_000
METHODS = {
    "`iicg`, Algorithm 2": ("iicg", {"algorithm": 2}),
    "`iicg`, Algorithm 3": ("iicg", {"algorithm": 3}),
    "`fista`": ("fista", {}),
    "`sparsa`": ("sparsa", {}),
}
# The paper's counts for those four, to 1e-4 and then to 1e-10.
PRINTED = {
    "spectras1": "4 5 265 108 - 8695 - -",
    "spectras2": "4 5 264 110 - 9770 - -",
    "spectras3": "4 5 263 117 4965 2349 - -",
    "spectras4": "4 5 270 115 - 9930 - -",
    "spectrai1": "4 5 258 114 42 44 - -",
    "spectrai2": "4 5 257 117 164 147 - -",
    "spectrai3": "4 5 256 115 3317 1644 - -",
    "spectrai4": "60 48 1036 6798 1899 718 - -",
    "spectram1": "2 2 2 93 10 10 1897 108",
    "spectram2": "2 2 2 93 15 13 2024 195",
    "spectram3": "5 5 51 98 11 11 1445 200",
    "spectram4": "100 90 126 352 107 97 4799 466",
}


def products(loss: farsa.Quadratic, lam: np.ndarray, target: float, **settings: Any) -> str:
    result = farsa.solve(
        loss,
        lam,
        tol=0,
        max_iter=MOST_PRODUCTS,
        threads=1,
        callback=lambda progress: progress.objective <= target,
        **settings,
    )
    count = result.counts["values"] - 1 + result.counts["hessian_products"]  # A 0 is no product
    return str(count) if result.objective <= target and count <= MOST_PRODUCTS else "-"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path, help="the folder with datasets/ and reference/")
    shared = parser.parse_args().shared
    optima = json.loads((shared / "reference/optima.json").read_text())["spectra"]
    table = np.loadtxt(shared / "datasets/gasoline.csv", delimiter=",", skiprows=1)
    B = np.column_stack([table[:, 1:], np.ones(len(table))])
    warnings.simplefilter("ignore", farsa.ConvergenceWarning)
    for accuracy, columns in ((1e-4, slice(4)), (1e-10, slice(4, 8))):
        print(f"\n| to {accuracy:.0e} | {' | '.join(METHODS)} | `farsa`: iterations, error |")
        print("|---" * 6 + "|")
        for name, printed in PRINTED.items():
            known = optima[name]
            A = B.T @ B + known["gamma"] * np.eye(B.shape[1])
            loss, optimum = farsa.Quadratic(A, B.T @ table[:, 0]), known["optimum"]
            lam = np.append(np.full(len(A) - 1, known["tau"]), 0)
            # A little above the eigenvalue, so that rounding never forces a backtrack.
            given = {"lipschitz": np.linalg.eigvalsh(A)[-1] * (1 + 1e-9)}
            target = optimum + accuracy * abs(optimum)
            cells = [
                f"{products(loss, lam, target, method=method, options=options | given)} ({theirs})"
                for (method, options), theirs in zip(
                    METHODS.values(), printed.split()[columns], strict=True
                )
            ]
            default = farsa.solve(loss, lam, tol=accuracy)
            error = abs(default.objective / optimum - 1)
            print(
                f"| {name} | {' | '.join(cells)} | {default.iterations}, {error:.0e} |", flush=True
            )


if __name__ == "__main__":
    main()
