"""`to_sklearn`."""

import copy
import inspect
from typing import Any

from sklearn.utils.validation import check_is_fitted


class Exportable:
    _counterpart: Any  # the class of scikit-learn's that predicts alike

    def to_sklearn(self) -> Any:
        """A fitted estimator of scikit-learn's own, with the same predictions and nothing of farsa.

        It gets the parameters that its class has too, where they are not at their defaults.
        """
        check_is_fitted(self)
        plain = self._unfitted_counterpart()
        fitted = {name: value for name, value in vars(self).items() if name.endswith("_")}
        vars(plain).update(copy.deepcopy(fitted))
        return plain

    def _unfitted_counterpart(self) -> Any:
        ours = inspect.signature(type(self)).parameters
        given = {
            name: getattr(self, name)
            for name in inspect.signature(self._counterpart).parameters
            if name in ours and not _is_same(getattr(self, name), ours[name].default)
        }
        return self._counterpart(**given)


def _is_same(value: Any, default: Any) -> bool:
    return type(value) is type(default) and bool(value == default)
