"""Objectives and iteration counts beside Table 5.3 of Chen's thesis.

    python benchmarks/thesis_table.py ../shared

The problem is logistic regression with lambda = 1 / N and no intercept, at tol = 1e-6.
"""

import argparse
from pathlib import Path

import farsa

# The objective and the iterations that are printed for the C program, and for the MATLAB one.
PRINTED = {
    "fourclass": (0.53305, 6, 0.53305, 6),
    "heart_scale": (0.38025, 7, 0.38025, 8),
    "australian_scale": (0.33669, 11, 0.33669, 11),
    "diabetes": (0.60913, 17, 0.60913, 22),
    "breast-cancer": (0.15478, 11, 0.15478, 10),
    "svmguide1": (0.32350, 8, 0.32349, 10),
    "sonar_scale": (0.47238, 15, 0.47238, 15),
    "svmguide3": (0.50362, 17, 0.50362, 18),
    "german.numer": (0.48005, 24, 0.48005, 24),
    "splice_scale": (0.50671, 9, 0.50671, 9),
    "mushrooms": (0.00123, 16, 0.00114, 14),
    "colon-cancer": (0.20047, 48, 0.20047, 48),
    "a9a": (0.32428, 28, 0.32428, 36),
    "leu": (0.17995, 25, 0.17995, 32),
    "cod-rna": (0.19312, 28, 0.19312, 30),
    "w8a": (0.12206, 22, 0.12206, 33),
    "skin_nonskin": (0.00085, 17, 0.00089, 10),
    "ijcnn1": (0.18461, 10, 0.21391, 9),
    "madelon": (0.51685, 51, 0.51685, 167),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path, help="the folder with datasets/")
    datasets = parser.parse_args().shared / "datasets"
    print("| data | printed, C | printed, MATLAB | `farsa-reference` | `farsa` |")
    print("|---" * 5 + "|")
    for name, printed in PRINTED.items():
        X, y = farsa.read_libsvm(datasets / f"{name}.xz")
        pairs = [printed[:2], printed[2:]]
        for method in ("farsa-reference", "farsa"):
            result = farsa.solve(farsa.Logistic(X, y), 1 / len(y), method=method)
            pairs.append((result.objective, result.iterations))
        cells = (f"{objective:.5f} ({iterations})" for objective, iterations in pairs)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
