import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from reference import real_data

from lmrobust import KFactorGARMA, LongMemoryProcess, contaminate
from lmrobust.likelihood import cycle_search


@pytest.mark.parametrize("seed", range(3))
def test_the_search_beats_the_truth_and_each_cycle_helps(seed):
    y = LongMemoryProcess(u=[-0.7, 0.6], lam=[0.15, 0.3], ar=[0.5]).generate_sample(400, rng=seed)
    fits = [KFactorGARMA(y, order=(1, 0), k=k).fit("mle") for k in (1, 2, 3)]
    assert fits[0].llf <= fits[1].llf <= fits[2].llf
    assert fits[1].llf >= fits[1].model.loglike([0, -0.7, 0.15, 0.6, 0.3, 0.5, 1])
    assert (np.diff(fits[2].process.u) > 0).all()


@pytest.mark.parametrize(("u", "period"), [(1, np.inf), (-1, 2), (np.cos(2 * np.pi / 10), 10)])
@pytest.mark.parametrize("method", ["mle", "whittle", "gph"])
def test_a_pole_at_an_end_or_on_a_fourier_frequency(u, period, method):
    y = LongMemoryProcess(u=[u], lam=[0.2 if abs(u) == 1 else 0.35]).generate_sample(800, rng=1)
    given, found = KFactorGARMA(y, periods=[period]).fit(method), KFactorGARMA(y).fit(method)
    assert_allclose([given.params[1], found.params[1]], u, atol=0.01)
    assert abs(given.params[2] - (0.2 if abs(u) == 1 else 0.35)) < 3 * given.bse[2]
    assert np.isfinite([given.bse, found.bse]).all() and np.isfinite(found.forecast(5)).all()


def test_robust_finds_the_cycles_through_outliers():
    y = LongMemoryProcess(u=[-0.3, 0.8], lam=[0.3, 0.4]).generate_sample(600, rng=2)
    dirty = KFactorGARMA(contaminate(y, rate=0.05, size=10, rng=2), k=2).fit()
    assert_allclose(dirty.params[1:5], KFactorGARMA(y, k=2).fit("mle").params[1:5], atol=0.03)


def test_the_noise_floor_is_estimated():
    rng = np.random.default_rng(3)
    y = LongMemoryProcess(u=[0.8], lam=[0.4]).generate_sample(6000, rng) + rng.normal(0, 1.5, 6000)
    results = KFactorGARMA(y).fit("ftao")
    assert results.param_names[-1] == "sigma2.noise"
    assert (np.abs(results.params[2:] - [0.4, 1, 2.25]) < 3 * results.bse[2:]).all()
    assert_allclose(results.model.loglike(results.params), results.llf)


def test_a_cycle_in_noise_is_called_unsupported():
    results = KFactorGARMA(np.random.default_rng(4).standard_normal(400)).fit()
    cycle = results.cycles.iloc[0]
    assert not cycle["supported"] and cycle["frequency_upper"] - cycle["frequency_lower"] > 1
    assert "do not support cycle 1" in results.summary().as_text()


def test_sunspots():
    spots = sm.datasets.sunspots.load_pandas().data.set_index("YEAR")["SUNACTIVITY"]
    results = KFactorGARMA(spots).fit()
    cycle, forecast = results.cycles.iloc[0], results.forecast(22).to_numpy()
    assert 10 < cycle["period_lower"] < cycle["period"] < cycle["period_upper"] < 11.6
    assert 10 <= forecast[11:].argmax() + 11 - forecast[:11].argmax() <= 12


def el_nino(seed):
    """An AR term can take the cycle's peak, and then the pole goes wherever it gains a little."""
    return LongMemoryProcess(u=[0.99], lam=[0.33], ar=[-0.2]).generate_sample(700, rng=seed)


def test_a_cycle_is_found_where_an_ar_term_had_its_peak(monkeypatch):
    def shortfalls():
        free = (KFactorGARMA(el_nino(seed), order=(1, 0)).fit("mle") for seed in range(5))
        return [fit.model.loglike([0, 0.99, 0.33, -0.2, 1]) - fit.llf for fit in free]

    assert max(shortfalls()) < 0
    monkeypatch.setattr(cycle_search, "placements_without_arma", lambda *given: [])
    assert max(shortfalls()) > 0


def test_a_cycle_s_interval_holds_a_mode_in_another_valley():
    model = KFactorGARMA(real_data("soi")["soi"][:739], order=(1, 0))
    cycle = model.fit("mle", start_params={"u.1": -0.825, "lambda.1": 0.18, "ar.L1": 0.79}).cycles
    assert cycle["period"][1] < 3 and cycle["period_upper"][1] > 44 and not cycle["supported"][1]


def test_soda_points_at_the_papers_three_months_of_the_soi():
    """Its table 3. Its statistics are too small by √(2π), and its cycles are not quite ours."""
    soi = real_data("soi").set_index("month")["soi"][:739]
    statistics = KFactorGARMA(soi, k=3).fit("ft").outliers().statistics
    published = {"2005-02": 1.388, "1978-02": 1.143, "1961-03": 1.100}
    largest = statistics["AO"].abs().nlargest(3).index
    assert set(map(str, largest)) == set(published)
    assert str(largest[0]) == str(statistics["IO"].abs().idxmax()) == "2005-02"
    for month, statistic in published.items():
        assert statistics["AO"][month] == pytest.approx(-statistic * np.sqrt(2 * np.pi), rel=0.2)
