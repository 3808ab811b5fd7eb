"""The hooks of scikit-learn's `set_callbacks`: a task for the fit, and one an iteration."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from farsa.estimators.shared.solving import MAX_ITER
from farsa.result import Progress

Attributes = Callable[[int], dict[str, Any]]  # the fitted attributes after so many iterations


def has_callbacks(estimator: Any) -> bool:
    return bool(getattr(estimator, "_skl_callbacks", None))


@contextmanager
def reporting(
    estimator: Any, X: Any, y: Any, sample_weight: Any, attributes: Attributes | None
) -> Iterator[Callable[[Progress], bool] | None]:
    """Yields the callback for `solve`. `attributes` is called only if a hook asks for the model."""
    if not has_callbacks(estimator):
        yield None
        return
    from sklearn.callback._callback_support import callback_management_context  # new in 1.9

    metadata = None if sample_weight is None else {"sample_weight": sample_weight}
    arguments = {"estimator": estimator, "X": X, "y": y, "metadata": metadata}
    iterations: list[Any] = []

    def report(progress: Progress) -> bool:
        assert attributes is not None
        state = {"reconstruction_attributes": partial(attributes, progress.iteration)}
        stops = bool(iterations) and iterations[-1].call_on_fit_task_end(**arguments, **state)
        iterations.append(fit.subcontext(task_name="iteration"))
        iterations[-1].call_on_fit_task_begin(**arguments, **state)
        return stops

    with callback_management_context(estimator):
        most = 0 if attributes is None else 1 + (estimator.max_iter or MAX_ITER)
        fit = estimator._init_callback_context(max_subtasks=most)
        fit.call_on_fit_task_begin(**arguments)
        yield report
        if iterations:  # the last was begun before the solve knew that it was done
            iterations[-1].call_on_fit_task_end(estimator=estimator)
        fit.call_on_fit_task_end(**arguments, reconstruction_attributes={})
