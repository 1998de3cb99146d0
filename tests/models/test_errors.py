import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from lmrobust import ARFIMA, L1ARMA, SARFIMA, KFactorGARMA, LongMemoryProcess, spectrum

Y = LongMemoryProcess(d=0.2).generate_sample(120, rng=0)
X = np.random.default_rng(1).standard_normal(120)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ARFIMA([]), "empty"),
        (lambda: ARFIMA(Y[:6]), "too short"),
        (lambda: ARFIMA(Y[:30], order=(10, 10)), "too short"),
        (lambda: ARFIMA(np.full(50, 2.0)), "constant"),
        (lambda: ARFIMA(np.r_[Y, np.inf]), "infinite value at row 120"),
        (lambda: ARFIMA([*Y, "1,5"]), "'1,5' at row 120"),
        (lambda: ARFIMA(np.c_[Y, Y]), "one column"),
        (lambda: ARFIMA(np.where(np.arange(120) % 5, np.nan, Y)), "mostly missing"),
        (lambda: ARFIMA(np.r_[Y, np.nan], missing="raise"), "row 120"),
        (lambda: ARFIMA(np.arange(50.0), trend="ct").fit(), "deterministic"),
        (lambda: ARFIMA(Y, np.c_[X, 2 * X]), "collinear: 'x2'"),
        (lambda: ARFIMA(Y, np.ones(120)), "collinear"),
        (lambda: ARFIMA(Y, X[:100]), "100 rows"),
        (lambda: ARFIMA(Y, np.r_[np.nan, X[1:]]), "exog is missing"),
        (lambda: ARFIMA(Y, pd.Series(X, name="d")), "Rename"),
        (lambda: ARFIMA(Y, order=(1, 0.3, 0)), "fix_params"),
        (lambda: ARFIMA(Y, order=(-1, 0)), "at least 0"),
        (lambda: ARFIMA(Y, order=(1,)), r"\(p, q\)"),
        (lambda: ARFIMA(Y, order=(10**6, 0)), "limit"),
        (lambda: ARFIMA(Y, trend="q"), "'ct'"),
        (lambda: ARFIMA(Y, box_cox=0), "positive"),
        (lambda: ARFIMA(Y).fit("mel"), "robust, mle"),
        (lambda: ARFIMA(Y).fit("mle", bandwidth=9), "does not use the option 'bandwidth'"),
        (lambda: ARFIMA(Y).fit("mle", cov_type="regression"), "'classic'"),
        (lambda: ARFIMA(Y).fit("gph", bandwidth=100), "from 3 to 59"),
        (lambda: ARFIMA(Y).fit("gph", bandwidth=1.5), "exponent"),
        (lambda: ARFIMA(Y).fit("gph_t"), "SARFIMA"),
        (lambda: ARFIMA(Y).fit("m-hampel", tuning=3), "tuning"),
        (lambda: ARFIMA(Y).fit_constrained({"dd": 0}), "Unknown parameter"),
        (lambda: ARFIMA(Y).filter({"d": 0.2}), "lacks"),
        (lambda: ARFIMA(Y, order=(1, 0)).loglike([0, 0.2, 1.1, 1]), "not stationary"),
        (lambda: ARFIMA(Y, X).fit().forecast(3), "future values"),
        (lambda: ARFIMA(Y, X).fit().forecast(3, X[:2]), "2 rows"),
        (lambda: ARFIMA(Y).fit().forecast(0), "at least 1"),
        (lambda: ARFIMA(Y).fit().forecast(10**9), "limit"),
        (lambda: ARFIMA(Y).fit().simulate(10**6, repetitions=10**6), "limit"),
        (lambda: SARFIMA(Y), "cannot be inferred"),
        (lambda: SARFIMA(Y, s=1), "at least 2"),
        (lambda: SARFIMA(Y, s=52), "too few seasons"),
        (lambda: SARFIMA(Y, s=4).fit("gph_3"), "_0 to _2"),
        (lambda: SARFIMA(Y, s=4).fit("lw"), "only for ARFIMA"),
        (lambda: KFactorGARMA(Y, periods=[1.5]), "at least 2"),
        (lambda: KFactorGARMA(Y, periods=[12, 12]), "repeated"),
        (lambda: KFactorGARMA(Y, k=10), "too large"),
        (lambda: KFactorGARMA(Y).filter([0, 1, 0.3, 1]), "0.25"),
        (lambda: L1ARMA(Y).fit(algorithm="simplex"), "schlossmacher"),
        (lambda: spectrum(np.resize(Y, 10**6), "m-lp"), "limit"),
    ],
)
def test_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ARFIMA("abc"),
        lambda: ARFIMA(None),
        lambda: ARFIMA(Y + 1j),
        lambda: ARFIMA(pd.date_range("2000", periods=50)),
        lambda: ARFIMA(Y, order=1),
        lambda: ARFIMA(Y).fit(3),
    ],
)
def test_bad_types(call):
    with pytest.raises(TypeError, match="must"):
        call()


def test_doubts_are_warned_of_and_noted():
    with pytest.warns(EstimationWarning, match="d is at a bound"):
        results = ARFIMA(np.diff(X)).fit("mle")
    assert "bound" in results.summary().as_text()
    with pytest.warns(EstimationWarning) as caught:
        SARFIMA(Y, s=4).fit("gph_0")
    assert "cannot tell d from D" in str(caught[0].message)
    with pytest.warns(EstimationWarning, match="do not identify ar.L1, ma.L1"):
        assert np.isfinite(ARFIMA(X, order=(1, 1)).filter([0, 0, 0.5, -0.5, 1]).bse).all()
    with pytest.warns(ConvergenceWarning):
        assert not ARFIMA(Y).fit("mle", start_params={"d": -0.45}, maxiter=1).converged


REASONS = (
    "too short|too few|missing|tied|deterministic|constant|ordinates|bandwidth|beyond 1e70|singular"
)
AWKWARD = {
    "noise": lambda rng, n: rng.standard_normal(n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "counts": lambda rng, n: rng.poisson(0.3, n).astype(float),
    "twice integrated": lambda rng, n: rng.standard_normal(n).cumsum().cumsum(),
    "line": lambda rng, n: np.arange(n, dtype=float),
    "wave": lambda rng, n: np.sin(np.arange(n) * np.pi / 2),
    "step": lambda rng, n: (np.arange(n) > n // 2).astype(float),
    "spike": lambda rng, n: np.eye(n)[n // 2] * 1e30 + rng.standard_normal(n),
    "growth": lambda rng, n: 1.3 ** np.arange(n),
}


@pytest.mark.parametrize("cls", [ARFIMA, SARFIMA, KFactorGARMA, L1ARMA])
@settings(max_examples=10)
@given(
    kind=st.sampled_from(sorted(AWKWARD)),
    n=st.integers(8, 90),
    scale=st.sampled_from([1e-30, 1, 1e30]),
    missing=st.sampled_from([0, 0.1, 0.5]),
    order=st.sampled_from([(0, 0), (1, 0), (1, 1), (0, 1, 1)]),
    method=st.sampled_from(
        [None, "mle", "whittle", "whittle-ao", "gph", "m-bisquare", "qn-parzen", "l1"]
    ),
)
def test_any_input_gives_finite_results_or_our_own_error(
    cls, kind, n, scale, missing, order, method
):
    rng = np.random.default_rng(n)
    y = np.where(rng.random(n) < missing, np.nan, scale * AWKWARD[kind](rng, n))
    before = y.copy()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EstimationWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            results = cls(y, order=order, **({"s": 4} if cls is SARFIMA else {})).fit(method)
            numbers = (
                results.params,
                results.bse[1:],
                results.llf,
                results.get_forecast(3).conf_int(),
            )
            results.summary()
    except ValueError as error:
        frame = error.__traceback__
        while frame.tb_next:
            frame = frame.tb_next
        assert frame.tb_frame.f_globals["__name__"].startswith("lmrobust.") and ". " in str(error)
        assert re.search(REASONS, str(error))
        ordinary = kind in ("noise", "cauchy", "twice integrated") and n >= 40 and missing < 0.5
        assert not ordinary, "an ordinary series was refused"
    else:
        assert all(np.isfinite(values).all() for values in numbers) and results.bse[0] > 0
    np.testing.assert_array_equal(y, before)
