"""A user's series, trimmed to what was observed and with its gaps filled, without a model."""

from typing import Any

import numpy as np
from scipy import linalg

from lmrobust._types import FloatArray
from lmrobust.data.dataset import read_dataset
from lmrobust.data.values import observed_span, require_variation
from lmrobust.process.core import Process
from lmrobust.process.filters import interpolate, lag_polynomial, lagged_products
from lmrobust.process.precision import Precision
from lmrobust.process.toeplitz import levinson
from lmrobust.spectra.qn import OUTLYING, qn_scale


def observed_stretch(y: Any, least: int) -> FloatArray:
    values = read_dataset(y).y
    require_variation(values, least)
    return values[observed_span(values)]


def drawn_into_gaps(y: FloatArray, robust: bool) -> FloatArray:
    """Fill a centred series with a draw from a long autoregression, fitted by stochastic EM."""
    n, gaps, rng = y.size, np.flatnonzero(np.isnan(y)), np.random.default_rng(0)
    limit = OUTLYING * qn_scale(y) if robust else 0.0
    filled = interpolate(np.clip(y, -limit, limit) if limit else y)
    order = min(int(2 * np.sqrt(n)), n // 4, 200)
    for _ in range(12):
        acovf = lagged_products(filled)[: order + 1] / n
        aic = n * np.cumsum(np.log1p(-(levinson(acovf[None])[0] ** 2))) + 2 * np.arange(order)
        acovf = acovf[: aic.argmin() + 2]
        ar = linalg.solve_toeplitz(acovf[:-1], acovf[1:])
        precision = Precision(Process((), (lag_polynomial(-ar),)), n, gaps, final=False)
        filled = precision.fill(filled[None])[0][0]
        filled[gaps] += np.sqrt(acovf[0] - ar @ acovf[1:]) * precision.draw_gaps(rng)
    return np.where(np.isnan(y), filled, y)
