"""Simulated records look like the series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar
from reference import real_data
from scipy import stats

from lmrobust import ARFIMA, LongMemoryProcess
from lmrobust.innovations.blocks import STARTS_OF_A_RECORD, Blocks

NOISE = np.random.default_rng(2).standard_normal(1_200)


def flow():
    frame = real_data("susquehanna")
    return pd.Series(frame.iloc[:, 1].to_numpy(float), pd.to_datetime(frame.iloc[:, 0]))


def by_month(values, statistic):
    return values.groupby(values.index.month).apply(lambda each: statistic(each.to_numpy()))


def test_monthly_flow_keeps_each_month_s_moments():
    y = flow().resample("MS").mean()
    records = (
        ARFIMA(y, order=(1, 0), harmonics={12: 3}, box_cox=0)
        .fit()
        .simulate(y.size, repetitions=100, rng=0)
    )
    assert_allclose(by_month(records, np.mean), by_month(y, np.mean), rtol=0.1)
    assert_allclose(by_month(np.log(records), np.std), by_month(np.log(y), np.std), rtol=0.15)


@pytest.mark.parametrize("anchor", ["start", "end"])
def test_a_learned_variance_does_not_blow_up_daily_flow(anchor):
    y = flow()["1950":"1961"]
    results = ARFIMA(y, order=(2, 1), harmonics={365.25: 3}, box_cox=0).fit()
    assert "vol.alpha[1]" in results.innovation_params
    records = results.simulate(1_500, repetitions=200, anchor=anchor, rng=0).to_numpy()
    assert 0.7 < records.mean() / y.mean() < 1.6


def test_blocks_are_runs_from_the_same_season():
    blocks = Blocks(np.arange(1_200.0), 12)
    levels = np.random.default_rng(0).random((2, 2_000))
    runs = blocks.drawn(levels, 5, blocks.length, STARTS_OF_A_RECORD)
    assert (runs[0] % 12 == 5).all() and np.unique(runs[0]).size == 100
    joins = np.diff(runs, axis=0) % 1_200 != 1
    assert joins.sum(0).max() == 1 and joins.mean(1).max() < 2 / blocks.length


def test_records_keep_a_level_shift_and_a_seasonal_variance():
    months = pd.period_range("1920-01", periods=1_200, freq="M")
    y = pd.Series(NOISE * np.where(months.month < 7, 1, 3) + 20 * (months.year >= 1980), months)
    records = ARFIMA(y).fit().simulate(1_200, repetitions=50, rng=0)
    assert_allclose([records[:720].mean().mean(), records[720:].mean().mean()], [0, 20], atol=0.5)
    assert_allclose(by_month(records[:720], np.std)[[3, 9]], [1, 3], rtol=0.25)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ValueWarning")
def test_paths_have_the_times_of_the_forecast():
    holidays = USFederalHolidayCalendar().holidays("2020", "2025")
    days = pd.bdate_range("2020", "2023-12-20").difference(holidays)
    results = ARFIMA(pd.Series(NOISE[: days.size], days)).fit("mle")
    times = results.simulate(10, anchor="end", rng=0).index
    assert times.equals(results.forecast(10).index) and "2023-12-25" not in times


def test_a_seed_reaches_a_scipy_distribution():
    process, rvs = LongMemoryProcess(d=0.3), stats.t(5).rvs
    assert_array_equal(*(process.generate_sample(5, rng=1, distrvs=rvs) for _ in range(2)))


def test_the_summary_speaks_of_medians_and_of_negative_limits():
    y = np.exp(1.5 * LongMemoryProcess(d=0.2).generate_sample(200, rng=0))
    logged, plain, far = (
        " ".join(str(model.fit("mle").summary()).split())
        for model in (ARFIMA(y, box_cox=0), ARFIMA(y), ARFIMA(y + 1_000))
    )
    assert "forecasts are medians" in logged and "medians" not in plain
    assert "below zero" in plain and "below zero" not in logged + far
