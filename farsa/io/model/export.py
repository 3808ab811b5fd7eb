"""A model in other programs' formats."""

import warnings

import numpy as np

from farsa.io import memory
from farsa.io.files import StrPath
from farsa.io.mat import write_mat
from farsa.io.model.liblinear import LiblinearModel, write_liblinear
from farsa.io.model.linear import Model, require_model
from farsa.io.reading import listing


def export_mat(path: StrPath, model: Model) -> None:
    """Variables for MATLAB and Octave, where the scores are `X * x + intercept`."""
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
    write_mat(path, variables)


def export_liblinear(path: StrPath, model: Model) -> None:
    """A file from which `liblinear-predict` makes the same predictions."""
    require_model(model)
    if model.loss == "poisson":
        raise ValueError("LIBLINEAR has no Poisson model; export to .mat instead")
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
        labels, w = labels[::-1], np.diff(w, axis=1) if model.loss == "multinomial" else w
    return write_liblinear(path, LiblinearModel(tuple(labels), w, bias))


def _require_room(model: Model, bytes_each: int) -> None:
    size = bytes_each * model.n_features * np.size(model.intercept)
    memory.require(size, f"writing out all {model.n_features} coefficients")
