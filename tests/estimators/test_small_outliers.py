import io

import numpy as np
import pytest
from scipy import linalg, stats

import lmrobust
from lmrobust import ARFIMA, LongMemoryProcess, contaminate
from lmrobust.likelihood.specification import Specification
from lmrobust.process.seen import Seen, SmallOutliers
from lmrobust.process.whitening import NONE, one_step_errors
from lmrobust.results.results import record_of

pytestmark = pytest.mark.filterwarnings("ignore:The last")


def clean(seed, n=800, innovations=None, **process):
    return LongMemoryProcess(**({"d": 0.3} | process)).generate_sample(n, seed, innovations)


@pytest.mark.parametrize("steps", [False, True])
def test_the_filter_is_near_the_sum_over_every_set_of_wrong_values(steps):
    y = clean(0, 7) + np.array([0, 0, 3, 0, 0, -2, 0])
    cov, total = linalg.toeplitz(LongMemoryProcess(d=0.3).acovf(7)), 0.0
    for kinds in np.ndindex(*[2 + steps] * 7):
        signs = np.array([0, 1, -1])[list(kinds)]
        prior = np.where(signs, 0.1 / (1 + steps), 0.9).prod()
        errors = np.diag(9.0 * signs**2 * (not steps))
        total += prior * stats.multivariate_normal.pdf(y, 3 * signs * steps, cov + errors)
    process = Specification(("d",)).process(np.array([0.3]))
    seen = Seen.with_small_outliers(process, np.zeros(7), np.zeros(7, int), NONE, NONE)
    found = seen.filter(one_step_errors(process, y[None]), 1.0, SmallOutliers(0.1, 3.0, steps))
    assert found.log_densities.sum() == pytest.approx(np.log(total), abs=0.02)


@pytest.mark.parametrize(
    ("d", "errors"), [(0.3, {"size": 3}), (1, {"size": 3}), (0.3, {"scale": 3})]
)
def test_many_small_outliers_leave_d_and_sigma_as_on_the_clean_series(d, errors):
    series = [clean(seed, d=d) for seed in range(6)]
    fits = [
        ARFIMA(contaminate(y, rate=0.1, rng=9 + i, **errors)).fit() for i, y in enumerate(series)
    ]
    changes = [fit.params - ARFIMA(y).fit("mle").params for fit, y in zip(fits, series)]
    assert (np.abs(np.median(changes, 0)[1:]) < [0.025, 0.1]).all()


def test_the_fit_tells_of_them_and_a_file_holds_them():
    fit = ARFIMA(contaminate(clean(1), rate=0.1, size=3, rng=2)).fit()
    assert fit.innovation_params["outliers.share"] == pytest.approx(0.1, abs=0.04)
    assert fit.innovation_params["outliers.size"] == pytest.approx(3, abs=0.4)
    assert fit.param_names == ["const", "d", "sigma2"] and "seem to have" in str(fit.summary())
    low, high = fit.get_prediction().conf_int(0.1).T
    assert 0.87 < np.mean((low < fit.model.endog) & (fit.model.endog < high)) < 0.93
    fit.save(file := io.BytesIO())
    loaded = lmrobust.load(io.BytesIO(file.getvalue()))
    assert loaded.conf_int() == pytest.approx(fit.conf_int())
    assert loaded.get_forecast(2).conf_int() == pytest.approx(fit.get_forecast(2).conf_int())


def test_where_the_choice_is_close_the_interval_holds_both_models():
    held = 0
    for seed in range(8):
        fit = ARFIMA(contaminate(clean(seed, 200), rate=0.1, size=3, rng=seed)).fit()
        record, (low, high) = record_of(fit), fit.conf_int()[1]
        if record.small_outliers and -1.5 < record.small_outliers.excess < 0:
            held += 1
            assert low < record.pilot.theta[0] < fit.params[1] < high
            assert fit.conf_int()[2, 1] > record.pilot.sigma2[0]
    assert held


@pytest.mark.parametrize("process", [{}, {"ma": [-0.5]}])
def test_a_heavy_tail_or_a_missing_ma_term_is_not_read_as_errors(process):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        y = clean(rng, innovations=lambda size, rng=rng: rng.standard_t(4, size), **process)
        assert "outliers.share" not in ARFIMA(y).fit().innovation_params
