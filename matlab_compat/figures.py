"""What the plots of several packages share."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Vector

COUNT_TICKS = 8


def new_axes(function: str) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(f"{function} needs matplotlib: install the extra `plot`") from None
    return pyplot.subplots(layout="constrained")[1]


def count_nonzeros(ax: Any, x: Vector, counts: Array) -> None:
    """Along the top, at a few evenly spaced places."""
    is_log = ax.get_xscale() == "log"
    shown = np.flatnonzero(x > 0 if is_log else np.isfinite(x))
    if len(shown):
        places = np.log(x[shown]) if is_log else x[shown]
        even = np.linspace(places.min(), places.max(), COUNT_TICKS)
        ticks = np.unique(shown[abs(places - even[:, None]).argmin(axis=1)])
        top = ax.secondary_xaxis("top")
        top.set_xticks(x[ticks], [f"{count:.0f}" for count in counts[ticks]])
        top.minorticks_off()
        top.set_xlabel("df")
