"""Plots against time."""

from typing import Any

import pandas as pd

from lmrobust._types import FloatArray, IntArray
from lmrobust.plots.canvas import ALERT, DATA, MODEL, finish, time_axis


def forecast_plot(
    ax: Any,
    index: pd.Index,
    observed: FloatArray,
    aside: IntArray,
    bands: FloatArray,
    level: float,
    name: str,
) -> Any:
    """`index` covers the `observed` values and then `bands`: the forecast and its two limits.

    The values that were set `aside` are marked.
    """
    times, (mean, lower, upper) = time_axis(ax, index), bands
    future, label = times[observed.size :], f"{100 * level:g}% interval"
    ax.plot(times[: observed.size], observed, color=DATA, linewidth=1, label="Observed")
    if aside.size:
        style = {"marker": "o", "markerfacecolor": "none", "linestyle": "none"}
        ax.plot(times[aside], observed[aside], color=ALERT, label="Set aside", **style)
    ax.plot(future, mean, color=MODEL, marker="o" if mean.size < 4 else None, label="Forecast")
    if mean.size == 1:
        ax.vlines(future, lower, upper, color=MODEL, alpha=0.4, label=label)
    else:
        ax.fill_between(future, lower, upper, color=MODEL, alpha=0.2, linewidth=0, label=label)
    return finish(ax, f"Forecast of {name}", name)


def outlier_plot(
    ax: Any, index: pd.Index, observed: FloatArray, adjusted: FloatArray, groups: Any, name: str
) -> Any:
    """Each of `groups` has the positions of one kind of outlier, its marker and its label."""
    times = time_axis(ax, index)
    ax.plot(times, observed, color="0.65", linewidth=1, label="Observed")
    ax.plot(times, adjusted, color=MODEL, linewidth=1, label="Adjusted")
    for at, marker, label in groups:
        if at.size:
            style = {"marker": marker, "markerfacecolor": "none", "linestyle": "none"}
            ax.plot(times[at], observed[at], color=ALERT, label=label, **style)
    return finish(ax, f"Outliers in {name}", name)
