"""A model in other programs' formats."""

import warnings
from typing import Any

import numpy as np

from farsa.io import memory
from farsa.io.files import StrPath
from farsa.io.model.liblinear import LiblinearModel, write_liblinear
from farsa.io.model.linear import Model, require_model
from farsa.io.reading import listing, quote
from farsa.rows.loss import LOSSES


def export_mat(path: StrPath, model: Model) -> None:
    """Variables for MATLAB and Octave, where the scores are `X * x + intercept`."""
    from farsa.io.mat import write_mat  # SciPy's reader is slow to import

    require_model(model)
    _require_room(model, 32)
    variables = {
        "loss": model.loss,
        "x": model.x,
        "intercept": np.atleast_2d(np.asarray(model.intercept, np.float64)),
        "features": model.features + 1.0,
        "classes": model.classes,
        "feature_names": model.feature_names,
        "target": model.target,
        "centres": model.centres,
        "scales": model.scales,
    }
    later: dict[str, Any] = {
        "parameters": model.parameters,
        "targets": model.targets,
        "roles": model.roles,
    }
    if encoding := model.encoding:
        later["columns"], later["column_of_feature"] = encoding.columns, encoding.groups + 1.0
        later["means"] = encoding.means and np.array(encoding.means, np.float64)
    write_mat(path, variables | {name: value for name, value in later.items() if value is not None})


def export_liblinear(path: StrPath, model: Model) -> None:
    """A file from which `liblinear-predict` makes the same predictions."""
    require_model(model)
    link, offset = LOSSES[model.loss].link, (model.roles or {}).get("offset")
    if model.classes is None and link != "identity":
        raise ValueError(f"LIBLINEAR has no {model.loss.title()} model; export to .mat instead")
    if offset or (model.classes is None and np.ndim(model.intercept)):
        what = f"offset, such as {quote(offset)}" if offset else "model with several targets"
        raise ValueError(f"LIBLINEAR has no {what}; export to .mat instead")
    if model.encoding:
        message = "LIBLINEAR needs numbers for the model's features, not the table's columns"
        warnings.warn(message, stacklevel=2)
    _require_room(model, 256)
    w, bias = model.x.reshape(model.n_features, -1), -1.0
    if np.any(model.intercept):
        w, bias = np.vstack([w, np.atleast_1d(model.intercept)]), 1.0
    if model.zero_based:
        warnings.warn("LIBLINEAR counts columns from 1, unlike this model's data", stacklevel=2)
    if model.classes is None:
        return write_liblinear(path, LiblinearModel((), w, bias, "L2R_L2LOSS_SVR"))
    labels = model.classes
    if not all(isinstance(label, int) and abs(label) < 2**31 for label in labels):
        message = f"LIBLINEAR's labels are whole numbers, so {listing(labels)} become 0, 1, ..."
        warnings.warn(message, stacklevel=2)
        labels = list(range(len(labels)))
    if len(labels) == 2:  # a positive score means LIBLINEAR's first label, and our second
        labels, w = labels[::-1], np.diff(w, axis=1) if w.shape[1] == 2 else w
    solver_type = "L1R_LR" if model.has_probabilities else "L1R_L2LOSS_SVC"
    return write_liblinear(path, LiblinearModel(tuple(labels), w, bias, solver_type))


def _require_room(model: Model, bytes_each: int) -> None:
    size = bytes_each * model.n_features * np.size(model.intercept)
    memory.require(size, f"writing out all {model.n_features} coefficients")
