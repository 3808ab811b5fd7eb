"""What printing a path or a cross-validation shows."""

from collections.abc import Callable, Mapping

import numpy as np

from farsa.arrays import Vector
from farsa.result import Result, chosen_features, spell_coefficients, spell_feature

SHOWN_LAMBDAS, SHOWN_ENTERING = 8, 4


def spell_path(lams: Vector, result_at: Callable[[int], Result]) -> str:
    """Some evenly spaced lambdas, each with the features that have entered since the one before."""
    lines = [
        f"Path: {len(lams)} lambdas from {lams[0]:.4g} to {lams[-1]:.4g}",
        f"{'lambda':>10} {'features':>9} {'objective':>12}  entering",
    ]
    before: set[int] = set()
    for index in np.unique(np.linspace(0, len(lams) - 1, SHOWN_LAMBDAS).round().astype(int)):
        result = result_at(int(index))
        chosen = chosen_features(result).tolist()
        entering = [place for place in chosen if place not in before]
        names = [spell_feature(result, place) for place in entering[:SHOWN_ENTERING]]
        if len(entering) > SHOWN_ENTERING:
            names.append(f"{len(entering) - SHOWN_ENTERING} more")
        line = f"{lams[index]:10.4g} {len(chosen):9} {result.objective:12.6g}  {', '.join(names)}"
        lines.append(line.rstrip() + f" ({result.status})" * (not result.converged))
        before = set(chosen)
    return "\n".join(lines)


def spell_cross_validation(
    lams: Vector,
    folds: int,
    mean: Vector,
    standard_error: Vector,
    choices: Mapping[str, tuple[int, Result]],
    measure: str | None,
) -> str:
    """`choices` has the index and the result for each rule. The first is shown in full."""
    lines = [
        f"CrossValidation: {len(lams)} lambdas in {folds} folds",
        f"rule {'lambda':>10} {'features':>9}  held-out {measure or 'error'}",
    ]
    for rule, (index, result) in choices.items():
        lines.append(
            f"{rule:4} {lams[index]:10.4g} {len(chosen_features(result)):9}  "
            f"{mean[index]:.6g} +- {standard_error[index]:.2g}"
        )
    rule, (_, result) = next(iter(choices.items()))
    count, *coefficients = spell_coefficients(result)
    return "\n".join([*lines, f"by the rule {rule}, {count}", *coefficients])
