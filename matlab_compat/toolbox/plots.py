"""`lassoPlot`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from farsa.arrays import as_real, as_vector
from matlab_compat.arguments import match, name_values
from matlab_compat.figures import count_nonzeros, new_axes

DEFAULTS = {"PlotType": "L1", "XScale": None, "PredictorNames": None, "Parent": None}


def lassoPlot(B: Any, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
    """`ax, fig = lassoPlot(B, FitInfo, 'PlotType', 'CV')`, with matplotlib.

    FitInfo may be left out, or be a vector for the x axis.
    """
    B, info = as_real(B, "B"), None
    if B.ndim != 2:
        raise ValueError(f"B must be predictors by lambdas, but has shape {B.shape}")
    if arguments and not isinstance(arguments[0], str):
        info, arguments = arguments[0], arguments[1:]
    options = name_values("lassoPlot", DEFAULTS, arguments, keywords)
    plot = match(options.PlotType, ["L1", "Lambda", "CV"], "a PlotType")
    scale = options.XScale or ("log" if plot == "CV" else "linear")
    scale = match(scale, ["linear", "log"], "an XScale")
    fit = info if isinstance(info, Mapping) else {}
    if plot != "L1" and ("SE" if plot == "CV" else "Lambda") not in fit:
        raise ValueError(
            f"the PlotType {plot} needs a {'cross-validated ' * (plot == 'CV')}FitInfo"
        )
    if plot != "L1":
        x, label = fit["Lambda"], "Lambda"
    else:
        x, label = (abs(B).sum(axis=0), "L1") if fit or info is None else (info, "")
    x = as_vector(x, "FitInfo", B.shape[1], f"B has {B.shape[1]} columns")
    names = (
        fit.get("PredictorNames", ()) if options.PredictorNames is None else options.PredictorNames
    )
    names = np.ravel(names).tolist() or [f"B{j + 1}" for j in range(len(B))]
    if len(names) != len(B):
        raise ValueError(f"PredictorNames has {len(names)} names for {len(B)} rows of B")

    ax = options.Parent or new_axes("lassoPlot")
    ax.set(xscale=scale, xlabel=label)
    measure = "MSE" if "MSE" in fit else "Deviance"
    if plot == "CV":
        ax.errorbar(x, np.ravel(fit[measure]), np.ravel(fit["SE"]), fmt="r.", ecolor="0.7")
        ax.set(ylabel=measure, title=f"Cross-validated {measure}")
    else:
        for name, row in zip(names, B, strict=True):
            ax.plot(x, row, label=name)
        count_nonzeros(ax, x, np.count_nonzero(B, axis=0))
    if plot != "L1":
        ax.xaxis.set_inverted(True)
        for name, colour in ((f"LambdaMin{measure}", "green"), ("Lambda1SE", "blue")):
            if name in fit:
                ax.axvline(np.ravel(fit[name])[0], color=colour, linestyle="--", label=name)
    return ax, ax.figure
