"""Figures, axes and labels."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.labels import parse_labels
from lmrobust.data.time_kinds import AS_DATES, dates_of

DATA, MODEL, ALERT = "0.3", "C0", "C3"
_FIRST_YEAR = 500  # of dates. A model's run from year 1 is in years, as matplotlib has no year 0
_UNITS = ("days", "hours", "minutes")
_WIDEST, _TALLEST = 0.85, 0.35  # of the axes, for a legend: a layout may yet shrink them


def figure(fig: Any, figsize: Any) -> Any:
    if fig is not None:
        return fig
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from error
    return pyplot.figure(figsize=figsize, layout="constrained")


def axes(ax: Any, fig: Any, figsize: Any) -> Any:
    return figure(fig, figsize or (9, 4)).add_subplot() if ax is None else ax


def stacked_axes(fig: Any, figsize: Any, count: int) -> Any:
    return figure(fig, figsize or (9, 1 + 2.2 * count)).subplots(count, sharex=True)


def time_axis(ax: Any, index: pd.Index) -> Any:
    """Label the x axis, and return `index` in a form that matplotlib can draw."""
    name, times = "Time" if index.name is None else str(index.name), parse_labels(index, AS_DATES)
    if isinstance(times, pd.TimedeltaIndex):
        span = times.max() - times.min()
        unit = next((unit for unit in _UNITS if span >= pd.Timedelta(3, unit)), "seconds")
        name, times = f"{name} ({unit})", times / pd.Timedelta(1, unit)
    ax.set_xlabel(name, parse_math=False)
    if (days := dates_of(times)) is None:
        return times.to_numpy()
    if days.year.min() < _FIRST_YEAR:
        return np.asarray(days.year + (days.day_of_year - 1) / 365.25)
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    return days.to_numpy()


def plain_log_ticks(axis: Any, decades: float) -> None:
    """As 2, 5 and 10, not as powers, for an axis that spans so many `decades`."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _fitting_legend(ax: Any) -> Any:
    """In the largest type, and then the fewest rows, that leave room for the data."""
    room, count = ax.get_window_extent(), len(ax.get_legend_handles_labels()[0])
    style = {"loc": "upper center", "columnspacing": 1.0, "handlelength": 1.5, "framealpha": 1}
    for size, columns in product(("small", "x-small", "xx-small"), range(count, 0, -1)):
        legend = ax.legend(fontsize=size, ncols=columns, **style)
        box = legend.get_window_extent()
        if box.width <= _WIDEST * room.width and box.height <= _TALLEST * room.height:
            break
    return legend


def finish(ax: Any, title: str, ylabel: str, legend: bool = True) -> Any:
    """Title and label the axes, with users' text as text, and return their figure."""
    ax.set_title(title, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    if legend:
        # The legend gets a strip of its own, so that it covers nothing.
        drawn, room = _fitting_legend(ax), ax.get_window_extent()
        drawn.set_in_layout(False)
        share = min(1.2 * (room.y1 - drawn.get_window_extent().y0) / room.height, 0.6)
        low, high = ax.transScale.transform([(1, limit) for limit in ax.get_ylim()])[:, 1]
        top = low + (high - low) / (1 - share)
        ax.set_ylim(top=ax.transScale.inverted().transform((0, top))[1])
    return ax.figure
