"""Transfer functions as lags in a formula, against the same lags made by hand."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lmrobust import L1ARMA, LongMemoryProcess, load

N, RNG = 120, np.random.default_rng(0)
X = pd.Series(RNG.normal(size=N + 9), pd.period_range("2000-01", periods=N + 9, freq="M"))
NOISE = LongMemoryProcess(ar=[0.6]).generate_sample(N + 9, RNG, lambda n: RNG.laplace(size=n))
FRAME = pd.DataFrame({"x": X, "y": 2 * X.shift(1, fill_value=0) + NOISE})
TERMS = {
    "x.shift(1) + x.shift(2)": pd.DataFrame({"a": X.shift(1), "b": X.shift(2)}),
    "x.ewm(alpha=0.5).mean()": X.ewm(alpha=0.5).mean().to_frame("a"),
    "center(x) + x.diff()": pd.DataFrame({"a": X - X[:N].mean(), "b": X.diff()}),
}


def reopened(results):
    results.save(file := io.BytesIO())
    return load(io.BytesIO(file.getvalue()), trust_formula=True)


@pytest.mark.parametrize("terms", TERMS)
def test_lags_reach_back_from_future_and_appended_rows(terms):
    design, y = TERMS[terms], FRAME["y"]
    ours = L1ARMA.from_formula(f"y ~ {terms}", FRAME[:N]).fit("l1")
    plain = L1ARMA(y[:N], design[:N], missing="drop").fit("l1")
    assert_allclose(ours.params, plain.params, 1e-6)
    for start in (N, N + 1, N + 2):
        later = slice(start, start + 3)
        expected = plain.forecast(3, design[later])
        for rows in (FRAME[later], FRAME[later][["x"]].reset_index(drop=True), FRAME[N - 5 :]):
            assert_allclose(ours.forecast(3, rows), expected, 1e-6)
        new = slice(start, start + 1)
        given = (FRAME[new],) if start == N else (y[new], FRAME[new][["x"]])
        ours, plain = reopened(ours.append(*given)), plain.append(y[new], design[new])


def test_lags_never_come_from_rows_that_are_out_of_date():
    results = L1ARMA.from_formula("y ~ x.shift(1)", FRAME[:N]).fit("l1")
    new = slice(N, N + 2)
    results = results.append(FRAME["y"][new], X.shift(1)[new].to_numpy())
    with pytest.raises(ValueError, match="missing"):
        results.forecast(2, FRAME[N + 2 : N + 4])


def test_after_apply_the_lags_are_the_other_series():
    other = L1ARMA.from_formula("y ~ x.shift(1)", FRAME[:N]).fit("l1").apply(FRAME[10:80])
    assert_allclose(other.forecast(2, FRAME[80:82]), other.forecast(2, X.to_numpy()[79:81]))
    assert np.isnan(other.resid.iloc[0])
    assert np.isfinite(other.resid.iloc[1])
