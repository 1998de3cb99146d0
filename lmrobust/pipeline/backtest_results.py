"""`Backtest`: the forecasts from rolling origins, and how good they were."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._types import FloatArray
from lmrobust.data.checks import choice, warn, whole_number
from lmrobust.pipeline.diebold_mariano import diebold_mariano
from lmrobust.pipeline.splitting import Layout
from lmrobust.pipeline.workers import Outcomes
from lmrobust.plots.canvas import axes
from lmrobust.plots.series import backtest_plot

Loss = Callable[[pd.Series, pd.Series], Any]
_KEYS = (["origin", "horizon"], ["time", "horizon"], ["origin", "time"])  # each names a forecast


def _qlike(actual: pd.Series, forecast: pd.Series) -> pd.Series:
    if min(actual.min(), forecast.min()) <= 0:
        raise ValueError(
            "QLIKE is for variances, and a value or a forecast is not above zero. Backtest the "
            "variance itself, with box_cox=0 for a model of its log."
        )
    return actual / forecast - np.log(actual / forecast) - 1


_LOSSES: dict[str, Loss] = {
    "absolute": lambda actual, forecast: (actual - forecast).abs(),
    "squared": lambda actual, forecast: (actual - forecast) ** 2,
    "qlike": _qlike,
}


def _losses(loss: Loss, actual: pd.Series, forecast: pd.Series) -> FloatArray:
    found = np.asarray(loss(actual, forecast), float)
    if found.shape != actual.shape or not np.isfinite(found).all():
        raise ValueError("loss(actual, forecast) must give a finite number for each forecast.")
    return found


def _matched(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The `other`'s row for each of the `table`, with NaN where it has none."""
    other = other.reset_index([name for name in other.index.names if name not in (None, *other)])
    keys = next((keys for keys in _KEYS if {*keys, "forecast"} <= set(other.columns)), None)
    if keys is None:
        raise ValueError(
            "The other forecasts need a column 'forecast', and two of 'origin', 'horizon' and "
            f"'time', as in this backtest's table. They have {list(other.columns)}."
        )
    if other.duplicated(keys).any():
        raise ValueError(
            f"The other forecasts repeat an {keys[0]} and {keys[1]}. Give one of each."
        )
    dated = [key for key in keys if key != "horizon" and other[key].dtype != table[key].dtype]
    other = other.astype({key: table[key].dtype for key in dated})  # as from a CSV file
    return other.set_index(keys, drop=False).reindex(pd.MultiIndex.from_frame(table[keys]))


def _scores(table: pd.DataFrame, alpha: float) -> pd.DataFrame:
    errors, actual, lower, upper = (table[key] for key in ("error", "actual", "lower", "upper"))
    beyond = (lower - actual).clip(lower=0) + (actual - upper).clip(lower=0)
    terms = {
        "mae": errors.abs(),
        "rmse": errors**2,
        "mase": errors.abs() / table["scale"],
        "coverage": actual.between(lower, upper).astype(float),
        "interval_score": upper - lower + 2 / alpha * beyond,
    }
    groups = pd.DataFrame(terms).groupby(table["horizon"])
    scores = groups.mean().assign(rmse=lambda frame: np.sqrt(frame["rmse"]))
    scores.insert(4, "count", groups.size())
    return scores


def _overlap(pairs: pd.DataFrame) -> int:
    """The most origins in a row whose forecasts share a value. `pairs` have one horizon."""
    starts, ends = pairs["start"].to_numpy(), pairs["start"] + pairs["horizon"]
    return int((np.searchsorted(starts, ends) - np.arange(starts.size)).max())


class Backtest:
    """The outcome of `backtest`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each origin and horizon. ``origin`` is the last time that the forecast knew,
        ``naive`` the naive forecast from there, and ``scale`` its mean error up to then.
    scores : pandas.DataFrame
        By horizon: ``mae``, ``rmse``, ``mase``, ``coverage``, the ``count`` of forecasts, and the
        ``interval_score``. That is the interval's width, plus ``2 / alpha`` times any miss
        (Gneiting and Raftery 2007), so lower is better.
    """

    def __init__(self, table: pd.DataFrame, alpha: float, step: int, name: str) -> None:
        self.table, self.scores = table, _scores(table, alpha)
        self._alpha, self._step, self._name = alpha, step, name

    def __repr__(self) -> str:
        return repr(self.scores)

    def _paired_with(self, other: Any) -> pd.DataFrame:
        """The rows that both have, with the `other`'s forecast, and the count of each origin."""
        table = self.table.assign(start=self._step * pd.factorize(self.table["origin"])[0])
        if isinstance(other, str) and choice(other, "other", ("naive",)):
            return table.assign(other=table["naive"])
        if not isinstance(other, Backtest | pd.DataFrame):
            raise TypeError(
                f'other must be "naive", the outcome of backtest, or a frame, not {other!r}.'
            )
        theirs = _matched(table, other.table if isinstance(other, Backtest) else other)
        shared = theirs["forecast"].notna().to_numpy()
        if not shared.any():
            raise ValueError("The backtests share no origin. Give both the same start and step.")
        actual = theirs.get("actual", table["actual"])
        tolerance = 1e-9 if isinstance(other, Backtest) else 1e-6  # a file may hold fewer digits
        if not np.allclose(actual[shared], table["actual"][shared], tolerance, 0):
            raise ValueError(
                "The backtests are of different values. Give both the same series, and use "
                "box_cox for a transform. An origin is the last time that a forecast knew."
            )
        return table.assign(other=theirs["forecast"].to_numpy())[shared]

    def compare(
        self, other: "Backtest | pd.DataFrame | str" = "naive", loss: str | Loss = "absolute"
    ) -> pd.DataFrame:
        """Test whether these forecasts are as accurate as others, by Diebold and Mariano's test.

        Parameters
        ----------
        other : Backtest, DataFrame or "naive"
            Forecasts of the same series. A frame of those made elsewhere has a ``forecast``, and
            two of ``origin``, ``horizon`` and ``time``, as `table` has. Only the origins and
            horizons of both are used.
        loss : {"absolute", "squared", "qlike"} or callable
            ``"qlike"`` is r - log r - 1, where r is a variance over its forecast. A function takes
            the Series of values and that of forecasts, and gives the loss of each.

        Returns
        -------
        pandas.DataFrame
            A row for each horizon. ``ratio`` is this mean loss over the other's. ``stat`` is
            negative if this one is the better, and ``pvalue`` is two-sided.

        Notes
        -----
        The statistic has the small-sample correction of Harvey, Leybourne and Newbold. If the
        forecasts of h origins in n overlap, it is referred to Student's t with (n - 1) / (2h - 1)
        degrees of freedom, since their n - 1 rejects too often. Unless n is over 2h, it is NaN,
        with a warning. Where each forecaster has spells of being the better, h is raised until it
        holds them.

        References
        ----------
        %(Diebold and Mariano 1995)s
        %(Harvey, Leybourne and Newbold 1997)s
        """
        loss_of, rows = loss if callable(loss) else _LOSSES[choice(loss, "loss", _LOSSES)], {}
        for horizon, pairs in self._paired_with(other).groupby("horizon"):
            own, theirs = (
                _losses(loss_of, pairs["actual"], pairs[x]) for x in ("forecast", "other")
            )
            overlap, test = _overlap(pairs), (np.nan, np.nan)
            if len(pairs) > 2 * overlap:
                test = diebold_mariano(own - theirs, overlap)
            ratio = own.sum() / theirs.sum() if theirs.any() else np.inf if own.any() else 1.0
            rows[horizon] = (ratio, *test)
        index = pd.Index(list(rows), name="horizon")
        frame = pd.DataFrame(list(rows.values()), index, ["ratio", "stat", "pvalue"])
        if frame["stat"].hasnans:
            warn(
                f"There are too few origins to test horizons from {frame['stat'].isna().idxmax()}, "
                "so those are NaN. Use an earlier start.",
                EstimationWarning,
            )
        return frame

    def plot(
        self, horizon: int | None = None, ax: Any = None, fig: Any = None, figsize: Any = None
    ) -> Any:
        """Draw the values against their forecasts and intervals, and mark the misses.

        Parameters
        ----------
        horizon : int, optional
            The forecasts to draw. By default each time has its forecast from the latest origin.
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        if horizon is None:
            rows = self.table.drop_duplicates("time", keep="last")
        else:
            horizon = whole_number(horizon, "horizon", 1, int(self.table["horizon"].max()))
            rows = self.table[self.table["horizon"] == horizon]
        nearest, farthest = rows["horizon"].min(), rows["horizon"].max()
        ahead = f"{nearest} to " * bool(nearest < farthest) + f"{farthest} step"
        title = f"Backtest of {self._name}, {ahead}{'s' * bool(farthest > 1)} ahead"
        times = pd.Index(rows["time"]).rename(None)
        values = rows[["actual", "forecast", "lower", "upper"]].to_numpy().T
        ax = axes(ax, fig, figsize)
        return backtest_plot(ax, times, values, 1 - self._alpha, title, self._name)


class ManyBacktests(Mapping[Any, Backtest]):
    """The outcome of `backtest_many`, or of an `FCVAR`'s: each series' `Backtest`, by its name.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    table : pandas.DataFrame
        Their tables, stacked under the data's own names for the series.
    scores : pandas.DataFrame
        Their scores, indexed by series and horizon. For the panel's mean at each horizon, use
        ``scores.groupby("horizon").mean()``.
    errors, warnings : dict
        The exception of each series that failed, and the warnings of each that gave any.
    """

    def __init__(self, outcomes: Outcomes, layout: Layout) -> None:
        self._tests: dict[Any, Backtest] = outcomes.values
        self.errors, self.warnings = outcomes.errors, outcomes.warnings
        self.table = layout.stacked({k: test.table for k, test in self.items()}, [], timed=False)
        scores = {name: test.scores.reset_index() for name, test in self.items()}
        stacked = layout.stacked(scores, ["horizon"], timed=False)
        self.scores = stacked.set_index(list(stacked.columns[: len(layout.name_columns) + 1]))

    def __getitem__(self, name: Any) -> Backtest:
        if name in self.errors:
            raise KeyError(f"{name!r} has no backtest: {self.errors[name]}")
        return self._tests[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    def __repr__(self) -> str:
        counts = f"{len(self.errors)} errors, {len(self.warnings)} with warnings"
        return f"<{len(self)} backtests, {counts}>"
