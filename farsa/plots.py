"""Pictures of a path, a cross-validation and a solve's convergence. They need the `plot` extra."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from farsa.arrays import Vector, as_vector
from farsa.result import Result
from farsa.selection.cross_validation import CrossValidation
from farsa.selection.measures import MEASURES
from farsa.selection.paths import Path

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("farsa.plots needs matplotlib: install farsa's extra `plot`") from error

__all__ = ["coefficient_path", "convergence", "cross_validation"]

COLOURED = 10  # the curves that get a colour and a name: as many as the default palette has
COUNT_TICKS = 8


def coefficient_path(
    path: Path,
    *,
    names: Iterable[Any] | None = None,
    standardized: Any = False,
    ax: Axes | None = None,
) -> Axes:
    """Each coefficient that is ever nonzero against lambda; the ten largest are named.

    `names` has one entry a feature; a dataframe's are the default. Where x is a matrix, each of its
    entries gets a curve. In raw units the largest belong to the features with the smallest spread,
    so `standardized` multiplies each by its feature's: True takes those of a loss that was
    standardised, and a vector gives them.
    """
    _require(path, Path, "path")
    shape = path.results[0].x.shape
    names = path.results[0].feature_names if names is None else names
    labels = [f"x{j}" for j in range(shape[0])] if names is None else list(map(str, names))
    if len(labels) != shape[0]:
        raise ValueError(f"names has {len(labels)} entries, but there are {shape[0]} features")
    scales = np.repeat(_scales(path.results[0], standardized), np.prod(shape[1:], dtype=int))
    peaks = np.zeros(np.prod(shape))
    for result in path.results:
        np.maximum(peaks, abs(result.x).ravel() * scales, out=peaks)
    used = np.argsort(-peaks, kind="stable")[: np.count_nonzero(peaks)]
    curves = np.array([result.x.ravel()[used] * scales[used] for result in path.results]).T

    ax = _axes(ax)
    _lambda_axis(ax, path)
    ax.plot(path.lams, np.zeros(len(path.lams)), color="0.4", linewidth=0.6)
    rest = [np.column_stack([path.lams, curve]) for curve in curves[COLOURED:]]
    if rest:
        ax.add_collection(LineCollection(rest, colors="0.75", linewidths=0.6, zorder=1))
    lines, legend = [], []
    for entry, curve in zip(used[:COLOURED], curves, strict=False):
        feature, *column = np.unravel_index(entry, shape)
        name = labels[feature].replace("$", r"\$")  # or Matplotlib takes it for a formula
        legend.append(name + "".join(f" [{k}]" for k in column))
        lines += ax.plot(path.lams, curve, label=legend[-1], marker="o" if len(curve) == 1 else "")
    if lines:
        ax.legend(lines, legend, loc="best", fontsize="small", ncols=2, frameon=False)
    ax.set_ylabel("coefficient" if standardized is False else "standardised coefficient")
    return ax


def cross_validation(cv: CrossValidation, *, ax: Axes | None = None) -> Axes:
    """The mean held-out error and its standard error against lambda, with both choices marked."""
    _require(cv, CrossValidation, "cv")
    ax = _axes(ax)
    _lambda_axis(ax, cv.path)
    low, high = cv.mean - cv.standard_error, cv.mean + cv.standard_error
    ax.fill_between(cv.lams, low, high, color="C0", alpha=0.2, linewidth=0)
    ax.plot(cv.lams, cv.mean, ".-", color="C0", label="mean ± standard error")
    best = "maximum" if MEASURES[cv.measure].pair else "minimum"
    ax.axvline(cv.lam_min, color="C3", linestyle="--", label=f"{best}: λ = {cv.lam_min:.3g}")
    ax.axvline(
        cv.lam_1se, color="C2", linestyle=":", label=f"one standard error: λ = {cv.lam_1se:.3g}"
    )
    ax.set_ylabel(f"held-out {'error' if cv.measure == 'loss' else cv.measure}")
    ax.legend(loc="best", fontsize="small")
    return ax


def convergence(results: Result | Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """How far each iterate's objective lies above the best of all, on a logarithmic scale.

    `results` is one result, or maps names to results for one problem. An iterate that has the best
    objective itself has no place on that scale, and is left out.
    """
    named = results if isinstance(results, Mapping) else {"": results}
    if not named:
        raise ValueError("results is empty")
    for result in named.values():
        _require(result, Result, "results")
    curves = [np.array([record.objective for record in r.history]) for r in named.values()]
    best = min(curve.min() for curve in curves)

    ax = _axes(ax)
    ax.set_yscale("log")
    for name, curve in zip(named, curves, strict=True):
        excess = np.where(curve > best, (curve - best) / (abs(best) or 1.0), np.nan)
        ax.plot(excess, marker="." if len(curve) <= 100 else "", label=str(name))
    if not any((curve > best).any() for curve in curves):
        ax.text(0.5, 0.5, "no iterate improves on the start", ha="center", transform=ax.transAxes)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("iteration")
    ax.set_ylabel("(objective - best) / |best|" if best else "objective")
    ax.grid(color="0.92")
    if isinstance(results, Mapping):
        ax.legend(loc="upper right")
    return ax


def _scales(result: Result, standardized: Any) -> Vector:
    width = len(result.x)
    if not isinstance(standardized, bool):
        return abs(as_vector(standardized, "standardized", width, f"there are {width} features"))
    if not standardized:
        return np.ones(width)
    if result.scales is None:
        raise ValueError(
            "standardized=True needs the path of a loss with standardize=True; for another, give "
            "the features' standard deviations"
        )
    return result.scales


def _require(value: Any, expected: type, name: str) -> None:
    if not isinstance(value, expected):
        raise ValueError(f"{name} must be a farsa.{expected.__name__}, not {type(value).__name__}")


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # it picks a backend, which a caller with axes has no use for

    return pyplot.subplots(layout="constrained")[1]


def _lambda_axis(ax: Axes, path: Path) -> None:
    """Lambda falls from left to right, as on the path, with the count of nonzeros along the top."""
    lams = path.lams
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ")
    if lams[-1] == 0:  # a logarithmic scale has no place for it, and a top axis follows no other
        ax.set_xscale("symlog", linthresh=min(lams[lams > 0], default=1.0), linscale=0.5)
        return
    ax.set_xscale("log")
    ticks = np.unique(np.linspace(0, len(lams) - 1, COUNT_TICKS).round().astype(int))
    top = ax.secondary_xaxis("top")
    top.set_xticks(lams[ticks], [str(np.count_nonzero(path.results[k].x)) for k in ticks])
    top.minorticks_off()
    top.set_xlabel("nonzero coefficients")
