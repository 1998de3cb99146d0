"""`qn`, and the autocovariances and autocorrelations that are built on it."""

from typing import Any

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.data.checks import whole_number
from lmrobust.data.values import as_series
from lmrobust.spectra.preparation import drawn_into_gaps, observed_stretch
from lmrobust.spectra.qn import qn_acovf, qn_of_sums_and_differences, qn_scale, ungrouped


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


def qn_correlation(sums: Any, differences: Any) -> Any:
    total = sums**2 + differences**2
    if np.any(total == 0):
        raise ValueError("Qn is zero at some lag, as too many values are tied. Use fewer lags.")
    return (sums**2 - differences**2) / total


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


def robust_acf(y: Any, nlags: int) -> FloatArray:
    """Qn autocorrelations, which resist outliers.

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
    Each is (Qn²(u + v) - Qn²(u - v)) / (Qn²(u + v) + Qn²(u - v)), over the observed pairs (u, v) at
    that lag. It presumes a stationary series. Tied values, such as counts, are first spread evenly
    over their rounding step.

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
    return qn_correlation(*qn_of_sums_and_differences(*_with_lags(y, nlags)))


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
