"""Units, Box-Cox transforms and formulas leave the model as it is."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, contaminate


@settings(max_examples=10)
@given(
    st.sampled_from(["robust", "mle", "whittle", "gph", "sp", "m-huber", "qn-parzen", "elw", "l1"]),
    st.sampled_from([(1e-9, 0), (1e9, 0), (1, 1e6), (-1, 0)]),
)
def test_units_do_not_matter(method, change):
    y = LongMemoryProcess(d=0.2, ma=[0.5]).generate_sample(300, rng=5)
    plain, changed = (ARFIMA(z, order=(0, 1)).fit(method) for z in (y, change[0] * y + change[1]))
    assert_allclose(changed.params[1:3], plain.params[1:3], atol=1e-5)
    assert_allclose((changed.forecast(3) - change[1]) / change[0], plain.forecast(3), atol=1e-4)


def test_co2_fits_as_it_ships():
    co2 = sm.datasets.co2.load_pandas().data
    results = ARFIMA(co2).fit()
    assert results.nobs - results.nobs_effective == co2["co2"].isna().sum() > 0
    assert results.predict().between(310, 380).all()


def test_box_cox_is_the_transformed_model_on_the_data_s_scale():
    y = np.exp(2 + LongMemoryProcess(d=0.3, sigma2=0.25).generate_sample(400, rng=6))
    ours, by_hand = ARFIMA(y, box_cox=0).fit("mle"), ARFIMA(np.log(y)).fit("mle")
    assert_allclose(ours.llf, by_hand.llf - np.log(y).sum())
    assert_allclose(ours.get_forecast(3).conf_int(), np.exp(by_hand.get_forecast(3).conf_int()))
    assert_allclose(ours.fittedvalues, np.exp(by_hand.fittedvalues))
    assert_allclose(ARFIMA(y, box_cox=1).fit("mle").aic, ARFIMA(y).fit("mle").aic)
    assert abs(ARFIMA(contaminate(y, at=[50, 90], size=1e4), box_cox="auto").box_cox) < 0.15
    assert abs(ARFIMA(np.log(y) ** 2, box_cox="auto").box_cox - 0.5) < 0.2


def test_a_formula_takes_raw_future_rows_and_a_fixed_seasonal_pattern():
    index = pd.date_range("2000-01-01", periods=212, freq="MS")
    frame = pd.DataFrame(
        {"month": index.month, "x": np.random.default_rng(7).random(212) + 1}, index
    )
    signal = 9 * (frame["month"] == 3) + 2 * np.log(frame["x"])
    frame["y"] = signal + LongMemoryProcess(d=0.2, sigma2=0.01).generate_sample(212, rng=7)
    frame.loc[index[5], "y"] = np.nan
    results = SARFIMA.from_formula("y ~ np.log(x) + C(month)", frame[:200]).fit()
    assert_allclose(results.params[["C(month)[T.3]", "np.log(x)"]], [9, 2], atol=0.15)
    assert_allclose(results.forecast(12, frame[200:].drop(columns="y")), signal[200:], atol=0.2)
    assert results.append(frame[200:]).nobs == 212
