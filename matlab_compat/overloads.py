"""The name that two packages share. As in MATLAB, the first argument decides."""

from collections.abc import Mapping
from typing import Any

from matlab_compat import liblinear
from matlab_compat.toolbox import linear_models


def predict(
    y: Any, X: Any, model: Any = None, options: str = "", orientation: str = "row", **keywords: Any
) -> Any:
    """LIBLINEAR's `label, accuracy, values = predict(y, X, model, '-b 1')`; or for a model of
    `fitclinear` or `fitrlinear`, `predict(Mdl, X, 'ObservationsIn', 'columns')`.
    """
    if isinstance(y, Mapping):
        return linear_models.predict(y, X, *(() if model is None else (model, options)), **keywords)
    return liblinear.predict(y, X, model, options, orientation, **keywords)
