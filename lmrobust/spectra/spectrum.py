"""`spectrum`."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.checks import choice
from lmrobust.spectra.estimates import SPECTRA
from lmrobust.spectra.preparation import drawn_into_gaps, observed_stretch


def spectrum(
    y: Any,
    method: str = "periodogram",
    *,
    truncation: float | str | None = None,
    tuning: Any = None,
) -> pd.Series:
    """Estimate the spectral density at the Fourier frequencies in (0, π].

    Parameters
    ----------
    y : array_like
        The series. It is centred on its mean, or on its median for the robust methods. Gaps are
        filled with a seeded draw from a long autoregression.
    method : str
        ``"periodogram"``, ``"sp"``, or any ``"m-…"`` or ``"qn-…"`` method of ``fit``.
    truncation : int, float or "auto", optional
        Lags in the window of ``"sp"`` and ``"qn-…"``, or an exponent of n. See ``fit``.
    tuning : float or tuple, optional
        Constants of the loss of ``"m-…"``.

    Returns
    -------
    pandas.Series
        On angular frequency, and on the scale of `LongMemoryProcess.spectrum`. A Qn spectrum can
        be negative.

    Notes
    -----
    The periodogram is abs(Σ yₜ exp(-iλt))² / 2πn. The M-periodogram is n / 8π times the squared
    amplitude of a robust regression on cos λt and sin λt. The others transform autocovariances
    under a lag window. All presume a stationary series.

    References
    ----------
    %(Fajardo 2011)s
    %(Fajardo, Reisen and Cribari-Neto 2009)s
    %(Reisen 1994)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import spectrum
    >>> y = np.sin(2 * np.pi * np.arange(120) / 12) + np.random.default_rng(0).normal(size=120)
    >>> round(float(2 * np.pi / spectrum(y, "m-huber").idxmax()))
    12
    """
    method = choice(method, "method", SPECTRA)
    estimate, options = SPECTRA[method], {"truncation": truncation, "tuning": tuning}
    for name, value in options.items():
        if value is not None and name not in estimate.options:
            raise ValueError(f"The method {method!r} does not use {name}. Leave it out.")
    values = observed_stretch(y, 4)
    values = values - (np.nanmedian if estimate.robust else np.nanmean)(values)
    if np.isnan(values).any():
        values = drawn_into_gaps(values, estimate.robust)
    harmonics = np.arange(1, values.size // 2 + 1)
    density = estimate.configured(values.size, **options).chosen_for(values)(values, harmonics)
    index = pd.Index(2 * np.pi * harmonics / values.size, name="frequency")
    return pd.Series(density, index, name=method)
