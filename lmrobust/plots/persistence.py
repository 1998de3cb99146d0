"""Plots of scaling, of a trend and of a break."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.plots.canvas import ALERT, DATA, MODEL, finish, plain_log_ticks, time_axis

_STRIP = 0.2  # of the data's range


def scaling_plot(
    ax: Any, scales: FloatArray, values: FloatArray, slopes: dict[str, float], title: str, name: str
) -> Any:
    """Each of the `slopes` is drawn as a line through the middle of the points."""
    ax.loglog(scales, values, "o", color=DATA, label="Observed")
    logs, middle = np.log(scales) - np.log(scales).mean(), np.log(values).mean()
    for (label, slope), style in zip(slopes.items(), ("-", ":")):
        ax.loglog(scales, np.exp(middle + slope * logs), style, color=MODEL, label=label)
    plain_log_ticks(ax.xaxis, np.ptp(np.log10(scales)))
    ax.set_xlabel("Scale, in observations")
    return finish(ax, title, name)


def lines_plot(
    ax: Any,
    index: pd.Index,
    observed: FloatArray | None,
    lines: dict[str, FloatArray],
    band: FloatArray | None,
    place: int | None,
    title: str,
    name: str,
    band_label: str = "95% interval",
    weights: FloatArray | None = None,
) -> Any:
    """Some `lines` with a 95% `band`, over what was `observed`, and a break at a `place`.

    The `weights` of the break's dates get a strip at the foot.
    """
    times = time_axis(ax, index)
    if observed is not None:
        ax.plot(times, observed, color=DATA, linewidth=0.8, label="Observed")
    for label, values in lines.items():
        ax.plot(times, values, color=MODEL, marker="o" if len(times) == 1 else None, label=label)
    if band is not None:
        ax.fill_between(times, *band, color=MODEL, alpha=0.2, linewidth=0, label=band_label)
    if place is not None:
        ax.axvline(times[place], color=ALERT, linestyle="--", label="Break")
    if weights is not None:
        low, high = ax.get_ylim()
        foot = low - _STRIP * (high - low)
        tops = foot + (low - foot) * weights / weights.max()
        label = f"Weight of each date (at most {weights.max():.0%})"
        ax.fill_between(times, foot, tops, step="mid", color=ALERT, linewidth=1, label=label)
        ax.set_ylim(bottom=foot)
    return finish(ax, title, name)
