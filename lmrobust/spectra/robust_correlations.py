"""`qn`, and the autocovariances and autocorrelations that are built on it."""

from typing import Any, overload

import numpy as np
from scipy import special

from lmrobust._types import FloatArray
from lmrobust.data.checks import significance, whole_number
from lmrobust.data.values import as_series
from lmrobust.process.filters import interpolate, lagged_products
from lmrobust.spectra.estimates import Periodogram
from lmrobust.spectra.preparation import drawn_into_gaps, observed_stretch
from lmrobust.spectra.qn import (
    OUTLYING,
    qn_acovf,
    qn_correlation,
    qn_of_sums_and_differences,
    qn_scale,
    ungrouped,
)

_SHUFFLES, _MOST_PAIRS = 400, 500  # which give a standard error to 4%, in 0.05 seconds
_MOST_MEMORY = 0.45  # at ½ the mean takes all of the variance


def qn(x: Any) -> float:
    """The Qn estimator of scale.

    Parameters
    ----------
    x : array_like
        The sample. NaN is left out.

    Returns
    -------
    float
        An estimate of the standard deviation, if the sample is normal.

    See Also
    --------
    robust_acovf : Autocovariances built on it.

    Notes
    -----
    It is 2.2191 times the lower quartile of the distances between pairs, and resists up to half of
    outliers. It is zero on heavily tied data.

    References
    ----------
    %(Rousseeuw and Croux 1993)s

    Examples
    --------
    >>> from lmrobust import qn
    >>> qn([1, 2, 3, 4, 1000]) == qn([1, 2, 3, 4, 10])
    True
    """
    return qn_scale(as_series(x, "x").to_numpy())


def _with_lags(y: Any, nlags: int) -> tuple[FloatArray, int]:
    values = ungrouped(observed_stretch(y, 3))
    return values - np.nanmedian(values), whole_number(nlags, "nlags", 0, values.size - 2)


def robust_acovf(y: Any, nlags: int) -> FloatArray:
    """Qn autocovariances, which resist outliers.

    Parameters
    ----------
    %(y)s
    %(nlags)s

    Returns
    -------
    numpy.ndarray
        At lags 0 to `nlags`.

    Notes
    -----
    Each is (Qn²(u + v) - Qn²(u - v)) / 4, over the observed pairs (u, v) at that lag. It presumes a
    stationary series that is near to normal, but for its outliers.

    References
    ----------
    %(Ma and Genton 2000)s
    %(Reisen and Fajardo)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, robust_acovf
    >>> y = LongMemoryProcess(ma=[1]).generate_sample(20_000, rng=0)
    >>> y[100] = 1e6
    >>> robust_acovf(y, 1).round(1).tolist()
    [2.0, 1.0]
    """
    return qn_acovf(*_with_lags(y, nlags))


def _unit_variance(y: FloatArray) -> float:
    """Of a Qn correlation of one independent pair, from the series' own values in a seeded order.

    It is 1.22 for normal values, and more with outliers.
    """
    rng, values = np.random.default_rng(0), y[~np.isnan(y)]
    u, v = rng.choice(values, (2, _SHUFFLES, size := min(values.size, _MOST_PAIRS)))
    scales = np.array([(qn_scale(a + b), qn_scale(a - b)) for a, b in zip(u, v)])
    return size * float(np.mean(qn_correlation(*scales[scales.any(1)].T) ** 2))


def _share_in_the_mean(y: FloatArray) -> float:
    """Of the process's variance: what the sample's mean takes, and so hides from its correlations.

    It is that of the power law which the lowest √n frequencies follow, with a standard error more
    of memory, since it serves an upper limit.
    """
    limit = OUTLYING * qn_scale(y)  # so that outliers hide no memory
    x, n = interpolate(np.clip(y, -limit, limit)), y.size
    harmonics = np.arange(1, min(max(int(np.sqrt(n)), 2), n // 2) + 1)
    ordinates, logs = np.maximum(Periodogram()(x, harmonics), 1e-300), np.log(harmonics)
    slope = np.linalg.lstsq(np.vander(logs, 2), np.log(ordinates), rcond=None)[0][0]
    d = float(np.clip(-slope / 2 + np.pi / np.sqrt(24 * logs.size), 0.0, _MOST_MEMORY))
    height = np.mean(ordinates * (2 * np.pi * harmonics) ** (2 * d))
    variance = 2 * np.pi * height / n * special.gamma(1 - 2 * d) * np.sinc(d) / (1 + 2 * d)
    return float(variance / (variance + x.var()))


def _limits(y: FloatArray, acf: FloatArray, alpha: float) -> FloatArray:
    seen = 1.0 * ~np.isnan(y)
    pairs, earlier = lagged_products(seen)[1 : acf.size].round(), np.cumsum(acf[:-1] ** 2)
    reach = -special.ndtri(alpha / 2) * np.sqrt(_unit_variance(y) * (2 * earlier - 1) / pairs)
    lower, upper = acf[1:] - reach, acf[1:] + reach
    upper += _share_in_the_mean(y) * (1 - upper)
    return np.vstack(([1.0, 1.0], np.column_stack((lower, upper)).clip(-1, 1)))


@overload
def robust_acf(y: Any, nlags: int, *, alpha: None = None) -> FloatArray: ...
@overload
def robust_acf(y: Any, nlags: int, *, alpha: float) -> tuple[FloatArray, FloatArray]: ...
def robust_acf(
    y: Any, nlags: int, *, alpha: float | None = None
) -> FloatArray | tuple[FloatArray, FloatArray]:
    """Qn autocorrelations, which resist outliers.

    Parameters
    ----------
    %(y)s
    %(nlags)s
    alpha : float, optional
        If it is given, intervals that miss with this probability come too.

    Returns
    -------
    acf : numpy.ndarray
        At lags 0 to `nlags`, always between -1 and 1.
    confint : numpy.ndarray
        Only with `alpha`. A row for each lag, with its lower and upper limit.

    Notes
    -----
    Each is (Qn²(u + v) - Qn²(u - v)) / (Qn²(u + v) + Qn²(u - v)), over the observed pairs (u, v) at
    that lag. It presumes a stationary series. Tied values, such as counts, are first spread evenly
    over their rounding step.

    The intervals are Bartlett's, as in statsmodels' ``acf``, times what Qn loses on the series' own
    values. Under long memory a sample's correlations are too low, since its mean takes a part of
    the variance. The upper limit allows for that.

    References
    ----------
    %(Ma and Genton 2000)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, robust_acf
    >>> y = LongMemoryProcess(ma=[1]).generate_sample(20_000, rng=0)
    >>> robust_acf(y, 1).round(1).tolist()
    [1.0, 0.5]
    """
    values, nlags = _with_lags(y, nlags)
    acf: FloatArray = qn_correlation(*qn_of_sums_and_differences(values, nlags))
    return acf if alpha is None else (acf, _limits(values, acf, significance(alpha)))


def robust_pacf(y: Any, nlags: int) -> FloatArray:
    """Qn partial autocorrelations, which resist outliers.

    Parameters
    ----------
    %(y)s
    %(nlags)s

    Returns
    -------
    numpy.ndarray
        At lags 0 to `nlags`, always between -1 and 1.

    Notes
    -----
    Each is the Qn correlation of the forward and the backward prediction errors of the lag before.
    It presumes a stationary series.

    References
    ----------
    %(Ma and Genton 2000)s

    Examples
    --------
    >>> from lmrobust import LongMemoryProcess, robust_pacf
    >>> y = LongMemoryProcess(ar=[0.6]).generate_sample(20_000, rng=0)
    >>> abs(robust_pacf(y, 2)).round(1).tolist()
    [1.0, 0.6, 0.0]
    """
    forward, nlags = _with_lags(y, nlags)
    if np.isnan(forward).any():
        forward = drawn_into_gaps(forward, robust=True)
    backward, pacf = forward, np.ones(nlags + 1)
    for lag in range(1, nlags + 1):
        forward, backward = forward[1:], backward[:-1]
        k = pacf[lag] = qn_correlation(qn_scale(forward + backward), qn_scale(forward - backward))
        forward, backward = forward - k * backward, backward - k * forward
    return pacf
