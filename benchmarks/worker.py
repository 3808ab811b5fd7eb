"""One solver's process for speed.py."""

import sys
import time
from functools import partial

import forks
import problems
from forks import Message, Send, repeats, timed
from problems import ACCURACY, Case
from variants import LAYOUTS, OURS, VARIANTS, Variant

# Only these run before the fork: they need Numba, and start no OpenMP pool for a fork to break.
COMPILED_ON_USE = ("liblinear", "skglm")
USE_OPENMP = (*OURS, "glum", "adelie")


def warm_up(variant: Variant, loss: str) -> None:
    X, y = forks.toy_data()
    case = problems.make_case(LAYOUTS[variant.layout](X), y, f"{loss}-max/20")
    variant.adapter(case)(variant.tolerances[:6][-1])


def climb(variant: Variant, case: Case, request: Message, send: Send) -> None:
    """Tighten the tolerance until the solver arrives, then repeat that run for its best time."""
    warm_up(variant, case.loss)
    run = variant.adapter(case)
    if variant.solver in USE_OPENMP:
        time.sleep(forks.SPINNING)
    target = request["optimum"] * (1 + ACCURACY)

    def measure(rung: int) -> tuple[float, bool]:
        seconds, x = timed(run, variant.tolerances[rung], request["limit"])
        objective = case.objective(x)
        send({"rung": rung, "seconds": seconds, "objective": objective})
        return seconds, objective <= target

    for rung in range(request["rung"], len(variant.tolerances)):
        seconds, arrived = measure(rung)
        if arrived:
            for _ in range(repeats(seconds, contender=seconds < request["close"])):
                measure(rung)
            return
        if seconds > request["give_up"]:  # a tighter tolerance would take longer still
            return


def main(solver: str) -> None:
    variants = {variant.name: variant for variant in VARIANTS if variant.solver == solver}

    def compile_first() -> None:
        for variant in variants.values() if solver in COMPILED_ON_USE else ():
            for loss in variant.losses:
                warm_up(variant, loss)

    def prepare(request: Message) -> partial[None]:
        variant = variants[request["variant"]]
        data = forks.laid_out(request["path"], variant.layout)
        return partial(climb, variant, Case(*data, request["loss"], request["lam"]), request)

    forks.serve(solver, compile_first, prepare)


if __name__ == "__main__":
    main(sys.argv[1])
