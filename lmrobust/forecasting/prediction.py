"""`Prediction`: all that a user reads from one predictive distribution."""

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.prediction import PredictionResults

from lmrobust._types import FloatArray, IntArray, Seed
from lmrobust.data.checks import (
    MAX_SIMULATED,
    affordable,
    choice,
    generator,
    real_number,
    significance,
    warn,
    whole_number,
)
from lmrobust.data.labels import parse_labels
from lmrobust.data.time_kinds import AS_DATES, in_kind
from lmrobust.forecasting.distribution import REDUCTIONS, Aggregated, Distribution
from lmrobust.forecasting.draws import Draws
from lmrobust.process.simulation import in_batches

_FEWEST_BEYOND = 10  # simulated paths beyond a quantile: with fewer, it is rough


def checked_range(values: FloatArray) -> FloatArray:
    if np.isinf(values).any():
        warn(
            "Some values are infinite, as they are beyond the range of the Box-Cox transform. Look "
            "fewer steps ahead, or use a larger box_cox or a stationary model.",
            ValueWarning,
        )
    return values


def sample_of(
    distribution: Distribution, length: int, count: int, rng: np.random.Generator
) -> FloatArray:
    """`count` columns of its `length` values."""
    steps = distribution.steps
    affordable(steps * count, MAX_SIMULATED, "The size of the simulation", "Use batches.")
    paths = in_batches(
        lambda rows: distribution.paths(Draws(rows, rng)).T, count, length, steps + 8
    )
    return checked_range(paths.T)


def _period_sizes(labels: pd.Index | None, period: Any) -> pd.Series:
    """The number of `labels` in each period that has any. Periods are counted from the first."""
    times = None if labels is None else parse_labels(labels, AS_DATES)
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    if times is None or times.dtype.kind not in "mM" or not times.is_monotonic_increasing:
        raise ValueError(f"by={period!r} needs rising dates. Give a number of steps instead.")
    ones = pd.Series(1, times)
    try:
        step = to_offset(period)
        sizes = (bins := ones.resample(step)).size()
        if bins.closed == "right" and step.n > 1:
            # pandas closes the first bin of "2QE" after one quarter.
            sizes = ones.resample(step.base).size()
            starts = sizes.index[np.arange(len(sizes)) // step.n * step.n]
            sizes = sizes.groupby(starts + (step.n - 1) * step.base).sum()
        sizes.index = in_kind(sizes.index, labels)
    except (ValueError, TypeError):
        try:
            periods = times.tz_localize(None).to_period(period)
        except (ValueError, TypeError, AttributeError):
            raise ValueError(
                f'by must be a number of steps, or a period such as "MS" or "W", not {period!r}.'
            ) from None
        first = periods.asi8 - (periods.asi8 - periods.asi8[0]) % periods.freq.n
        sizes = ones.groupby(pd.PeriodIndex.from_ordinals(first, freq=periods.freq)).size()
    return sizes[sizes > 0]


class Prediction(PredictionResults):
    """Predicted values and their distribution. ``get_forecast`` and ``get_prediction`` make it.

    `predicted_mean` is the prediction at the estimates, and at the fit's scenario of the last
    values. All else comes from one distribution, which ``simulate`` draws from too. After a Box-Cox
    transform, `predicted_mean` is the median unless ``bias_adjust=True``, and `se_mean` is a
    first-order approximation.

    Parameters
    ----------
    %(private)s

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess
    >>> y = LongMemoryProcess(d=0.3).generate_sample(300, rng=0)
    >>> forecast = ARFIMA(y).fit().get_forecast(12)
    >>> forecast.probability(above=2).shape, forecast.aggregate("sum", by=3).conf_int().shape
    ((12,), (4, 2))
    """

    def __init__(
        self,
        point: FloatArray,
        distribution: Distribution,
        at_the_fit: Distribution,
        labels: pd.Index | None,
        name: str,
        medians: bool = False,
        bias_adjust: bool = False,
    ) -> None:
        self._distribution, self._at_the_fit = distribution, at_the_fit
        self._name, self._labels = name, labels
        self._medians, self._bias_adjust = medians and not bias_adjust, bias_adjust
        super().__init__(checked_range(point), None, "norm")

    def __repr__(self) -> str:
        return f"<Prediction of {self._name!r}, {self._predicted_mean.size} values>"

    @property
    def row_labels(self) -> pd.Index | None:
        """The times of the predictions."""
        return self._labels

    def _labelled(self, values: FloatArray, name: str) -> Any:
        if self._labels is None:
            return values.copy()
        return pd.Series(values, self._labels, name=name, copy=True)

    @property
    def predicted_mean(self) -> Any:
        """The point predictions."""
        return self._labelled(self._predicted_mean, "predicted_mean")

    @cached_property
    def _standard_errors(self) -> FloatArray:
        return self._distribution.standard_errors()

    @property
    def var_pred_mean(self) -> Any:
        """The mean square of each prediction's error."""
        return self._labelled(self._standard_errors**2, "var_pred_mean")

    @property
    def se_mean(self) -> Any:
        """The root of `var_pred_mean`."""
        return self._labelled(self._standard_errors, "mean_se")

    def _quantiles(self, scores: FloatArray) -> FloatArray:
        paths, level = self._distribution.simulated_paths, special.ndtr(-np.abs(scores).max())
        if paths is not None and level * paths < _FEWEST_BEYOND:
            warn(
                f"Beyond one step, these quantiles come from {paths} paths, so those with a tail "
                f"of {level:.2g} are rough. For better ones, draw more paths with sample().",
                ValueWarning,
            )
        return checked_range(self._distribution.at(scores))

    def _limits(self, alpha: float) -> FloatArray:
        return self._quantiles(special.ndtri(significance(alpha) / 2) * np.array([1.0, -1.0]))

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Limits that hold each value with probability ``1 - alpha``.

        Parameters
        ----------
        alpha : float
            The probability of the two tails together.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            A column of lower limits and one of upper limits.
        """
        limits = self._limits(alpha)
        if self._labels is None:
            return limits
        return pd.DataFrame(limits, self._labels, [f"lower {self._name}", f"upper {self._name}"])

    def quantile(self, levels: Any) -> pd.DataFrame:
        """The values that each outcome stays below with given probabilities.

        Parameters
        ----------
        levels : float or list of float
            Each between 0 and 1. A low level gives the value at risk.

        Returns
        -------
        pandas.DataFrame
            A column for each level.
        """
        given = list(dict.fromkeys(np.ravel(levels).tolist()))
        for level in given:
            if not 0 < real_number(level, "Each level") < 1:
                raise ValueError(f"Each level must be between 0 and 1, such as 0.05, not {level}.")
        if not given:
            return pd.DataFrame(index=self._labels)
        return pd.DataFrame(self._quantiles(special.ndtri(given)), self._labels, given)

    def _thresholds(self, values: Any, name: str) -> FloatArray:
        size = self._predicted_mean.size
        if isinstance(values, pd.Series) and self._labels is not None:
            values = (
                values.reindex(self._labels) if self._labels.isin(values.index).all() else values
            )
        thresholds = np.asarray(values)
        if thresholds.dtype.kind not in "iuf" or thresholds.shape not in ((), (size,)):
            raise ValueError(f"{name} must be a number, or one for each of the {size} values.")
        if np.isnan(thresholds).any():
            raise ValueError(f"{name} has NaN. Give a number for each value.")
        return np.broadcast_to(thresholds.astype(float), size)

    def probability(self, above: Any = None, below: Any = None) -> Any:
        """The probability that each value passes a limit, or lies between two.

        Parameters
        ----------
        above, below : float or array_like, optional
            In the data's units: one limit for all the values, or one for each. Give either, or
            both for the probability of lying above the one and below the other.

        Returns
        -------
        pandas.Series or numpy.ndarray
            A probability for each value on its own. For that of any of them passing, use
            ``aggregate("max").probability(above=limit)``.
        """
        if above is None and below is None:
            raise ValueError("Give a limit, as in probability(above=50) or probability(below=0).")
        low = self._thresholds(-np.inf if above is None else above, "above")
        high = self._thresholds(np.inf if below is None else below, "below")
        if (low > high).any():
            raise ValueError(
                "With both limits, the probability is that of lying between them, so above must be "
                "the lower. For either tail, add two calls."
            )
        limits = np.column_stack((low, np.nextafter(high, -np.inf)))
        scores = self._distribution.scores_of(limits.clip(-1e300, 1e300))
        first, second = np.where(np.abs(limits) > 1e300, limits, scores).T
        # Take the difference in the tail that keeps its digits.
        side = np.where(first > 0, -1, 1)
        probabilities = side * (special.ndtr(side * second) - special.ndtr(side * first))
        return self._labelled(np.maximum(probabilities, 0.0), "probability")

    def sample(self, size: int, rng: Seed = None) -> Any:
        """Draw paths of the values.

        Parameters
        ----------
        size : int
            The number of paths.
        rng : int or numpy.random.Generator, optional
            Source of randomness. Without one, each call gives new paths.

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            A column for each path.
        """
        count, length = whole_number(size, "size", 1), self._predicted_mean.size
        paths = sample_of(self._distribution, length, count, generator(rng))
        return paths if self._labels is None else pd.DataFrame(paths, self._labels)

    def _groups(self, by: Any) -> tuple[IntArray, pd.Index | None]:
        length = self._predicted_mean.size
        if by is not None and not isinstance(by, Integral | float):
            sizes = _period_sizes(self._labels, by)
            return sizes.to_numpy(), sizes.index
        starts = np.arange(0, length, length if by is None else whole_number(by, "by", 1))
        return np.diff(starts, append=length), None if self._labels is None else self._labels[
            starts
        ]

    def aggregate(self, how: str = "mean", by: Any = None) -> "Prediction":
        """The prediction of a mean, a total or an extreme of these values.

        Parameters
        ----------
        how : {"mean", "sum", "min", "max"}
            What to take of each group.
        by : int or str, optional
            The groups: each so many steps, or each period of the calendar, such as ``"MS"`` for
            months. By default all the values are one group. A group holds only predicted values,
            so a period that the horizon cuts is not whole.

        Returns
        -------
        Prediction
            A row for each group, under its period or its first time. Its `predicted_mean` is the
            median of the group's own distribution, or with ``bias_adjust=True`` its mean. Means
            add up, so without a transform a sum is that of the points. Its `se_mean` is half the
            width of the central 68%.
        """
        how, (sizes, labels) = choice(how, "how", REDUCTIONS), self._groups(by)
        whole, at_the_fit = (
            Aggregated(d, sizes, how) for d in (self._distribution, self._at_the_fit)
        )
        medians = not self._bias_adjust and (self._medians or not whole.is_linear)
        _ = at_the_fit.steps  # which refuses one-step predictions
        if medians:
            point = at_the_fit.at(np.zeros(1))[:, 0]
        else:
            point = whole.of(self._predicted_mean) if whole.is_linear else at_the_fit.means()
        return Prediction(point, whole, at_the_fit, labels, self._name, medians, self._bias_adjust)

    def summary_frame(self, alpha: float = 0.05, *, endog: int = 0) -> pd.DataFrame:
        """The predictions, standard errors and limits in one frame.

        Parameters
        ----------
        %(alpha)s
        endog : int
            Which series, as for ARIMA. There is only one, so it is 0.

        Returns
        -------
        pandas.DataFrame
            The columns ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``.
        """
        whole_number(endog, "endog", -1, 0)
        values = self._predicted_mean, self._standard_errors, self._limits(alpha)
        columns = pd.Index(["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"], name=self._name)
        return pd.DataFrame(np.column_stack(values), self._labels, columns)
