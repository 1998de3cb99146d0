"""What was not seen: the values in gaps and under additive outliers, and the signal under noise."""

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.forecasting.censored_series import SCORES, WEIGHTS
from lmrobust.forecasting.prediction import checked_range
from lmrobust.forecasting.predictor import Predictor
from lmrobust.process.precision import Precision
from lmrobust.process.simulation import burn_in, driven_paths, gaussian_paths, in_batches

_NO_NEWS = 1e-8  # the precision of a limit that is so far off that its value is as good as a gap


def _on_the_axis(predictor: Predictor, values: FloatArray, outside: float) -> FloatArray:
    ends = predictor.first, predictor.setup.data.y.size - predictor.last
    return np.pad(values, ends, constant_values=outside)


def _smoothed(predictor: Predictor, bias_adjust: bool) -> FloatArray:
    n = predictor.setup.data.y.size
    return predictor.distributions(0, n, n, None, smoothed=True)[1].points(bias_adjust)


def expected_values(predictor: Predictor) -> FloatArray:
    is_hidden = np.isnan(_on_the_axis(predictor, predictor.series.disturbances, np.nan))
    values = np.where(is_hidden, _smoothed(predictor, True), predictor.setup.data.y)
    if (censored := predictor.series.censored) is not None:
        values[predictor.first + censored.at] = WEIGHTS @ _beyond_limits(predictor, SCORES[:, None])
    return values


def _beyond_limits(predictor: Predictor, scores: FloatArray) -> FloatArray:
    """Rows of the censored values at these normal `scores`, on the data's scale."""
    series, setup = predictor.series, predictor.setup
    censored = series.censored
    assert censored is not None
    beyond = series.sigma * (censored.beyond_limits(scores) - censored.values[censored.at])
    return setup.transform.backward(setup.values[setup.span][censored.at] + beyond)


def signal(predictor: Predictor) -> FloatArray:
    series, transform = predictor.series, predictor.setup.transform
    noise = series.sigma * _on_the_axis(predictor, series.expected_noise, 0.0)
    return transform.backward(transform.forward(_smoothed(predictor, False)) - noise)


def drawn_values(predictor: Predictor, count: int, rng: np.random.Generator) -> FloatArray:
    """Columns of the series, with its hidden values drawn together, given all that was seen.

    Each is their expectation, plus the error of the same expectation on a simulated series (Durbin
    and Koopman 2002). That series has the fit's innovations, at the volatility of each time.
    """
    series, setup = predictor.series, predictor.setup
    disturbances = _on_the_axis(predictor, series.disturbances, np.nan)
    n, censored = disturbances.size, series.censored
    gaps = np.flatnonzero(np.isnan(disturbances) | (setup.data.sides != 0))
    measured: FloatArray = np.zeros(gaps.size)
    if censored is not None:
        measured = _on_the_axis(predictor, censored.measurements[1], 0.0)[gaps]
    values = np.tile(setup.data.y[:, None], count)
    if not gaps.size:
        return values
    future, volatility = series.last_future, predictor.volatility() / series.sigma

    def errors(rows: int) -> FloatArray:
        def innovations(length: int) -> FloatArray:
            draws = future.quantiles.drawn(rng.standard_normal((rows, length)))
            return draws * np.pad(volatility, (length - n, 0), "edge")

        if future.is_normal:
            paths = gaussian_paths(series.process, n, rows, rng)
        else:
            paths = driven_paths(series.process, n, innovations)
        seen, at = paths.copy(), gaps[measured > _NO_NEWS]
        seen[:, at] += rng.standard_normal((rows, at.size)) / np.sqrt(measured[measured > _NO_NEWS])
        return (paths - precision.fill(seen)[0])[:, gaps]

    with single_blas():
        precision = Precision(series.process, n, gaps, measured=measured)
        drawn = series.sigma * in_batches(errors, count, gaps.size, n + burn_in(n))
    centres = setup.transform.forward(_smoothed(predictor, False))[gaps]
    with np.errstate(over="ignore"):
        values[gaps] = checked_range(setup.transform.backward(centres + drawn).T)
        if censored is not None:
            at = predictor.first + censored.at
            scores = drawn[:, np.isin(gaps, at)] / np.sqrt(censored.variances[censored.at])
            values[at] = checked_range(_beyond_limits(predictor, scores / series.sigma).T)
    return values
