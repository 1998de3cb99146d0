"""The search's quick whitening, against dense algebra."""

import numpy as np
import pytest
from reference import Dense

from lmrobust import ARFIMA
from lmrobust.process.whitening import whiten


@pytest.mark.parametrize("params", [[0.3, 0.0], [0.2, 0.5], [0.9, -0.3]])
@pytest.mark.parametrize("gaps", [[], [5, 6, 20]])
def test_quick_whitening_gives_the_dense_one_step_errors(params, gaps):
    y, gaps = np.random.default_rng(5).normal(size=40), np.array(gaps, int)
    process = ARFIMA(y, order=(1, 0))._spec.process(np.array(params))
    (errors,), variances, initial = whiten(process, y[None], gaps)
    dense = Dense(process.acovf(40), process.delta, np.where(np.isin(range(40), gaps), np.nan, y))
    for t in np.flatnonzero(~initial)[1:]:
        mean, variance = dense.predict([t], t)
        assert (errors[t], variances[t]) == pytest.approx((y[t] - mean[0], variance[0]), abs=1e-5)
