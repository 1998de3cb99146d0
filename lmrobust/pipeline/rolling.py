"""`rolling`."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust.auto.fitting import combine
from lmrobust.auto.model import AutoARFIMA, inputs_of
from lmrobust.auto.results import AutoResults
from lmrobust.data.checks import affordable, choice, holding_warnings, warn, whole_number
from lmrobust.data.dataset import Dataset
from lmrobust.data.progress import tracked
from lmrobust.models.base import Handle, LongMemoryModel
from lmrobust.outliers.kept import kept_positions
from lmrobust.pipeline.backtesting import MAX_BACKTEST_WORK, data_of
from lmrobust.plots.canvas import axes
from lmrobust.plots.persistence import lines_plot
from lmrobust.results.notes import time_label
from lmrobust.results.rendering import Report, facts, grid, number


class RollingResults:
    """The outcome of `rolling`. Each frame has a row for the last time of each window.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    params, bse : pandas.DataFrame
        The estimates and their standard errors. The row of a window that failed is NaN.
    errors, warnings : dict
        The exception of each window that failed, and the warnings of each that gave any.
    """

    def __init__(
        self,
        tables: list[pd.DataFrame],
        index: pd.Index,
        problems: tuple[dict[Any, Exception], dict[Any, list[Warning]]],
        window: int,
        name: str,
    ) -> None:
        self.params, self.bse, self._lower, self._upper = (
            pd.DataFrame([table[j].to_dict() for table in tables], index) for j in range(4)
        )
        (self.errors, self.warnings), self._window, self._name = problems, window, name

    def __repr__(self) -> str:
        return f"<{len(self.params)} windows of {self._window}, {len(self.errors)} errors>"

    def _parameter(self, name: str | None) -> str:
        """By default the first memory that is estimated, or else the first parameter that is."""
        if name is not None:
            return choice(name, "param", list(self.params))
        free = [key for key in self.params if (self.bse[key] > 0).any()] or list(self.params)
        return next((k for k in free if k in ("d", "D") or k.startswith(("lam", "ar."))), free[0])

    def summary(self) -> Report:
        """The range of each estimate over the windows, and whether the memory seems to move.

        Returns
        -------
        %(report)s
        """
        rows = [
            [name, *map(number, (own.min(), own.median(), own.max(), self.bse[name].median()))]
            for name, own in self.params.items()
        ]
        pairs = [("Series", self._name), ("Window", str(self._window))]
        pairs += [("Windows", str(len(self.params))), ("Failed", str(len(self.errors)))]
        name = self._parameter(None)
        verdict = (
            "One value lies in the 95% interval of every window, so they do not contradict it."
        )
        if self._lower[name].max() > self._upper[name].min():
            ends = map(time_label, (self._upper[name].idxmin(), self._lower[name].idxmax()))
            verdict = "The 95% intervals of the windows to {} and to {} do not overlap.".format(
                *ends
            )
        notes = [
            f"The hypothesis is that {name} is the same throughout. {verdict} With many windows "
            "that is only a guide: memory_break has a test."
        ]
        headers = ["", "least", "median", "greatest", "median std err"]
        return Report([facts(pairs, "Rolling estimates"), grid(headers, rows)], notes)

    def plot(
        self, param: str | None = None, ax: Any = None, fig: Any = None, figsize: Any = None
    ) -> Any:
        """Draw an estimate and its 95% interval against the end of each window.

        Parameters
        ----------
        param : str, optional
            Which one. By default it is the memory.
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        name = self._parameter(param)
        band, lines = (
            np.array([self._lower[name], self._upper[name]]),
            {"Estimate": self.params[name]},
        )
        title, ax = f"{name} of {self._name}, in windows of {self._window}", axes(ax, fig, figsize)
        return lines_plot(ax, self.params.index, None, lines, band, None, title, name)


def _estimates(model: Any, data: Dataset, keep: list[int], options: dict[str, Any]) -> pd.DataFrame:
    """A row for each parameter: the estimate, its standard error and its limits."""
    if isinstance(model, AutoARFIMA):
        if (results := AutoResults(combine(data, inputs_of(model)[1], tuple(keep))).best) is None:
            raise ValueError("The window is too short or too regular for any model. Widen it.")
    else:
        whole, options = Handle(model), options | ({"keep": keep} if keep else {})
        results = whole.on(data).model.fit_constrained(whole.fixed, **options)
    values = np.column_stack((results.params, results.bse, results.conf_int()))
    return pd.DataFrame(values, results.param_names)


def rolling(
    model: LongMemoryModel | AutoARFIMA,
    window: int,
    step: int = 1,
    *,
    progress: bool | None = None,
    **fit_kwargs: Any,
) -> RollingResults:
    """Fit a model in a moving window. One that fails is named in a warning, and the rest go on.

    Parameters
    ----------
    model : model
        A model of the whole series. For `AutoARFIMA`, the estimates are those of its ``best``.
    window : int
        The observed values in each window. Holidays and gaps do not count.
    step : int
        The observed values from one window to the next. The first starts with the series.
    progress : bool, optional
        Whether to show a bar. By default, long work does in a terminal or a notebook.
    **fit_kwargs
        For ``fit``.

    Returns
    -------
    RollingResults
        The estimates and standard errors of each window, with ``plot()``.

    See Also
    --------
    memory_break : A test of a change in the memory.

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess, rolling
    >>> model = ARFIMA(LongMemoryProcess(d=0.3).generate_sample(300, rng=0))
    >>> rolling(model, 200, step=50, method="mle").params.index.tolist()
    [199, 249, 299]
    """
    if not isinstance(model, LongMemoryModel | AutoARFIMA):
        raise TypeError(f"model must be a model such as ARFIMA(y), not {model!r}.")
    data, keep = data_of(model), fit_kwargs.pop("keep", None)
    if fit_kwargs and isinstance(model, AutoARFIMA):
        raise TypeError(f"AutoARFIMA's fit takes only keep. Leave out {list(fit_kwargs)}.")
    seen = np.flatnonzero(~np.isnan(data.y))
    window, step = whole_number(window, "window", 10, seen.size), whole_number(step, "step", 1)
    starts, stops = seen[: seen.size - window + 1 : step], seen[window - 1 :: step] + 1
    affordable(
        stops.size * window,
        MAX_BACKTEST_WORK,
        "The window times the number of windows",
        "Use a larger step.",
    )
    real = [] if keep is None else kept_positions(keep, data.timeline)
    index, tables = data.timeline.index[stops - 1], []
    errors: dict[Any, Exception] = {}
    warnings: dict[Any, list[Warning]] = {}
    for time, start, stop in tracked(zip(index, starts, stops), len(index), "Windows", progress):
        own = [int(at - start) for at in real if start <= at < stop]
        with holding_warnings() as held:
            try:
                tables.append(_estimates(model, data.part(int(start), int(stop)), own, fit_kwargs))
            except (ValueError, ArithmeticError) as error:
                errors[time] = error.with_traceback(None)
                tables.append(pd.DataFrame(columns=range(4)))
        if held:
            warnings[time] = held
    if len(errors) == len(tables):
        raise next(iter(errors.values()))
    for found, what in ((errors, "failed, and are NaN"), (warnings, "gave warnings")):
        for time, first in list(found.items())[:1]:
            first = first[0] if isinstance(first, list) else first
            warn(
                f"{len(found)} windows {what}. That to {time_label(time)}: {first}",
                EstimationWarning,
            )
    return RollingResults(tables, index, (errors, warnings), window, data.label)
