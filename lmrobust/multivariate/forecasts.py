"""Forecasts and impulse responses of an FCVAR, with the error in its parameters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmrobust._types import FloatArray
from lmrobust.data.checks import significance
from lmrobust.multivariate.equation import Equation, filtered
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.gaps import completed
from lmrobust.multivariate.outliers import unconfirmed
from lmrobust.multivariate.record import JointRecord

_STEP = 1e-6  # of the scaled parameters, over which a slope is taken
_LARGEST_RESPONSE = 1e8  # beyond it, an FFT loses the early steps among the late ones
_PROBABILITY_OF_REAL = 0.5  # of an outlier at the very end, which no later value has confirmed


def _responses(equation: Equation, steps: int) -> FloatArray:
    found = equation.responses(steps)
    if not np.abs(found).max() < _LARGEST_RESPONSE:
        raise ValueError(
            "The fitted model is explosive, and passes all bounds within these steps. Ask for "
            "fewer steps, or fit fewer lags or a lower rank."
        )
    return found


def _variance_from_parameters(
    record: JointRecord, function: Callable[[Equation], FloatArray]
) -> FloatArray:
    """By the delta method."""
    best, covariance = record.fit.equation, record.inverse_information
    values, vectors = np.linalg.eigh(covariance)
    centre = function(best)
    variance = np.zeros(centre.shape)
    for value, vector in zip(values[-record.param_count :], vectors.T[-record.param_count :]):
        slope = (function(best.with_params(best.params + _STEP * vector)) - centre) / _STEP
        variance += max(value, 0.0) * slope**2
    return variance


def _onward(equation: Equation, responses: FloatArray, past: FloatArray) -> FloatArray:
    """The values after `past` that make the coming innovations zero, one for each response."""
    n, steps = past.shape[-1], responses.shape[-1]
    padded = np.concatenate((past, np.zeros((*past.shape[:-1], steps))), -1)
    return -filtered(responses, filtered(equation.weights(n + steps), padded)[..., n:])


def _scaled_means(record: JointRecord, responses: FloatArray) -> FloatArray:
    equation, n = record.fit.equation, record.y.shape[1]
    past, coming = np.split(equation.path(n + responses.shape[-1]), [n], 1)
    return coming + _onward(equation, responses, record.fit.data.filled - past)


def forecast_means(record: JointRecord, steps: int) -> FloatArray:
    """In the data's units."""
    return record.frame.unscaled(_scaled_means(record, _responses(record.fit.equation, steps)))


def forecast_errors(record: JointRecord, steps: int) -> FloatArray:
    """The standard errors, in the data's units."""
    equation, data, (p, n) = record.fit.equation, record.fit.data, record.y.shape
    responses = _responses(equation, steps)
    onward = partial(_onward, equation, responses)
    mean = _scaled_means(record, responses)
    whole = np.hstack((data.filled, mean))
    unbiased = 1 / (1 - record.param_count / p / (n - record.appended))
    of_each_step = np.einsum("ijt,jk,ikt->it", responses, equation.sigma, responses)
    variance = unbiased * of_each_step.cumsum(1)
    variance += sum(onward(deviation) ** 2 for deviation in data.deviations)
    variance += _variance_from_parameters(
        record, lambda moved: filtered(responses, moved.residuals(whole)[:, n:])
    )
    if (last := unconfirmed(record.y, record.aside)).any():
        if_real = completed(equation, np.where(last, record.frame.scaled, record.y)).filled
        variance += _PROBABILITY_OF_REAL * onward(if_real - data.filled) ** 2
    return record.frame.unit[:, None] * np.sqrt(variance)


def impulse_responses(
    record: JointRecord, steps: int, orthogonalized: bool, cumulative: bool, errors: bool = False
) -> FloatArray:
    """Or their standard `errors`: by step, responding series and impulse."""
    unit, best = record.frame.unit, record.fit.equation
    impulses = np.linalg.cholesky(best.sigma) if orthogonalized else np.diag(1 / unit)

    def of(equation: Equation) -> FloatArray:
        found = unit[:, None] * _responses(equation, steps + 1).transpose(2, 0, 1) @ impulses
        return found.cumsum(0) if cumulative else found

    return np.sqrt(_variance_from_parameters(record, of)) if errors else of(best)


class JointPrediction:
    """Forecasts of several series, with their intervals. ``results.get_forecast`` makes it.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    predicted_mean, se_mean : pandas.DataFrame or numpy.ndarray
        The forecasts and their standard errors, with a row for each step and a column for each
        series.
    """

    def __init__(self, frame: Frame, index: pd.Index, mean: FloatArray, errors: FloatArray) -> None:
        self._frame, self._index, self._mean, self._errors = frame, index, mean, errors
        self.predicted_mean, self.se_mean = (frame.labelled(x, index) for x in (mean, errors))

    def _limits(self, alpha: float) -> tuple[FloatArray, FloatArray]:
        half = -special.ndtri(significance(alpha) / 2) * self._errors
        return self._mean - half, self._mean + half

    def conf_int(self, alpha: float = 0.05) -> Any:
        """Intervals for the coming values, each on its own.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.DataFrame or numpy.ndarray
            The lower limit of each series, and then the upper limit of each.
        """
        limits = np.vstack(self._limits(alpha)).T
        names = [f"{side} {name}" for side in ("lower", "upper") for name in self._frame.names]
        return pd.DataFrame(limits, self._index, names) if self._frame.pandas else limits

    def summary_frame(self, alpha: float = 0.05, *, endog: Any = None) -> pd.DataFrame:
        """The forecasts, standard errors and intervals in one table.

        Parameters
        ----------
        %(alpha)s
        endog : label or int, optional
            The name or position of one series. By default, all of them.

        Returns
        -------
        pandas.DataFrame
            ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``, under each series' name
            if there are several.
        """
        names = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        values = np.stack((self._mean, self._errors, *self._limits(alpha)), -1)
        if endog is not None:
            return pd.DataFrame(values[self._frame.position(endog, "endog")], self._index, names)
        columns = pd.MultiIndex.from_product([self._frame.columns.to_flat_index(), names])
        return pd.DataFrame(np.hstack(list(values)), self._index, columns)

    def __repr__(self) -> str:
        return repr(self.summary_frame())
