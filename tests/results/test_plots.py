"""Every plot, at its own size and in a small subplot."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import lmrobust
from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess


@cache
def drawings():
    y = LongMemoryProcess(d=0.2, D=0.2, s=4).generate_sample(160, rng=0)
    y = pd.Series(y, pd.period_range("1980Q1", periods=160, freq="Q"), name="sales")
    y.iloc[130] += 12
    y.iloc[60:] += 9
    results = SARFIMA(y, s=4).fit()
    return {
        "forecast": lambda **where: results.plot_forecast(8, **where),
        "spectrum": results.plot_spectrum,
        "periods": lambda **where: results.plot_spectrum(period=True, **where),
        "profile": results.plot_profile,
        "outliers": results.outliers().plot,
        "backtest": lmrobust.backtest(ARFIMA(y), horizon=2, start=140, refit=False).plot,
        "hurst": lmrobust.hurst(y).plot,
        "trend": lmrobust.trend_test(y, break_at=80).plot,
        "memory break": lmrobust.memory_break(y, 80).plot,
        "rolling": lmrobust.rolling(ARFIMA(y), 100, 30, method="mle").plot,
    }


@pytest.fixture(autouse=True)
def closing():
    yield
    plt.close("all")


def test_legends_lie_inside_even_small_axes():
    for name, draw in drawings().items():
        fig = draw(ax=plt.subplots(2, 2, layout="constrained")[1][0, 0])
        fig.canvas.draw()
        box, room = fig.axes[0].get_legend().get_window_extent(), fig.axes[0].get_window_extent()
        assert room.contains(box.x0, box.y0) and room.contains(box.x1, box.y1), name
        plt.close(fig)


@pytest.mark.parametrize(
    ("index", "s", "unit", "label", "length"),
    [
        (pd.period_range("1500-01", periods=240, freq="M"), 12, True, "years", 1),
        (pd.date_range("2000", periods=240, freq="QS"), 4, "months", "months", 12),
        (pd.bdate_range("2000", periods=240), 5, True, "days", 7),
        (pd.date_range("2000", periods=240, freq="h"), 24, True, "hours", 24),
        (pd.Index(1700 + np.arange(240)), 11, True, "years", 11),
        (pd.RangeIndex(240), 6, True, "observations", 6),
    ],
)
def test_a_spectrum_can_show_periods_in_the_units_of_the_calendar(index, s, unit, label, length):
    y = pd.Series(np.random.default_rng(0).normal(size=240), index)
    (ax,) = SARFIMA(y, s=s).filter([0, 0.1, 0.1, 1]).plot_spectrum(period=unit).axes
    assert ax.get_xlabel() == f"Period ({label})"
    assert max(line.get_xdata()[0] for line in ax.lines[2:]) == pytest.approx(length, rel=0.01)


def test_a_unit_of_the_calendar_needs_dates():
    with pytest.raises(ValueError, match="needs dates"):
        ARFIMA(np.sin(np.arange(50.0) ** 2)).fit("mle").plot_spectrum(period="days")
