"""What statsmodels' ARIMA offers on a model, for parameters that the user states."""

from typing import Any

import numpy as np
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from lmrobust._types import FloatArray
from lmrobust.data.trend import powers_of
from lmrobust.forecasting.setup import Setup
from lmrobust.results.results import LongMemoryResults, record_of

_SLOPE_STEP, _CURVATURE_STEP = 1e-5, 1e-4  # of each parameter's own unit


def counts(setup: Setup) -> dict[str, Any]:
    """ARIMA's attributes that count a model's terms."""
    spec, season = setup.spec, setup.spec.season * (setup.spec.season > 1)
    (p, q, P, Q), (d, D) = spec.orders, spec.integration
    found = {"k_endog": 1, "k_exog": len(setup.data.exog_names), "k_params": len(setup.param_names)}
    found |= {"k_trend": len(powers_of(setup.settings["trend"])), "seasonal_periods": season}
    found |= {"k_ar": p, "k_ma": q, "k_seasonal_ar": P * season, "k_seasonal_ma": Q * season}
    for name, part in zip(("ar", "ma", "seasonal_ar", "seasonal_ma"), spec.polynomials):
        found[f"k_{name}_params"] = len(set(part.slots) - set(spec.absent))
    return found | {"k_diff": d, "k_seasonal_diff": D}


class ArimaMethods(TimeSeriesModel):
    def filter(self, params: Any) -> LongMemoryResults:
        raise NotImplementedError

    def smooth(self, params: Any) -> LongMemoryResults:
        """The same as `filter`.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        %(results)s
        """
        return self.filter(params)

    def predict(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Point predictions at stated parameters.

        Parameters
        ----------
        %(params)s
        *args, **kwargs
            For the results' ``predict``.

        Returns
        -------
        %(points)s
        """
        return self.filter(params).predict(*args, **kwargs)

    def simulate(self, params: Any, nsimulations: int, **kwargs: Any) -> Any:
        """Simulate the model at stated parameters.

        Parameters
        ----------
        %(params)s
        nsimulations : int
            Length of each path.
        **kwargs
            For the results' ``simulate``.

        Returns
        -------
        pandas.Series, pandas.DataFrame or numpy.ndarray
            One path, or a column for each.
        """
        return self.filter(params).simulate(nsimulations, **kwargs)

    def impulse_responses(self, params: Any, steps: int = 1, **kwargs: Any) -> Any:
        """The response to an innovation, at stated parameters.

        Parameters
        ----------
        %(params)s
        steps : int
            The last lead.
        **kwargs
            For the results' ``impulse_responses``.

        Returns
        -------
        pandas.Series or numpy.ndarray
            The response at leads 0 to `steps`.
        """
        return self.filter(params).impulse_responses(steps, **kwargs)

    def loglike(self, params: Any) -> float:
        """The exact Gaussian log-likelihood, or the Laplace one on `L1ARMA`.

        With non-stationary memory it is the likelihood of the differences.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        float
            The log-likelihood of the observed values.
        """
        return self.filter(params).llf

    def loglikeobs(self, params: Any) -> FloatArray:
        """Each time's term of `loglike`.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        numpy.ndarray
            The log density of each value, given those before it.
        """
        return self.filter(params).llf_obs

    def _point(self, params: Any) -> tuple[FloatArray, FloatArray]:
        """The parameters in order, and a unit for each that follows the data's."""
        record = record_of(self.filter(params))
        units = np.ones(len(record.param_names))
        sizes = np.sqrt(np.mean(record.setup.design**2, axis=1))
        units[: sizes.size] = np.sqrt(record.sigma2) / sizes
        units[["sigma2" in name for name in record.param_names]] = record.sigma2
        if (stated := record.setup.variance) is not None and stated.volatility != "egarch":
            units[-len(stated.names)] = record.params[-len(stated.names)]
        return record.params, units

    def score(self, params: Any) -> FloatArray:
        """The gradient of `loglike`, by central differences.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        numpy.ndarray
            An entry for each parameter.
        """
        return self.score_obs(params).sum(0)

    def score_obs(self, params: Any) -> FloatArray:
        """The gradient of each time's term, in rows.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        numpy.ndarray
            A row for each time, and a column for each parameter.
        """
        x, units = self._point(params)
        slopes = approx_fprime(x, self.loglikeobs, _SLOPE_STEP * units, centered=True)
        return np.reshape(slopes, (-1, x.size))

    def hessian(self, params: Any) -> FloatArray:
        """The second derivatives of `loglike`. As in ARIMA, they are divided by ``nobs``.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        numpy.ndarray
            A row and a column for each parameter.
        """
        x, units = self._point(params)
        return np.asarray(approx_hess(x, self.loglike, _CURVATURE_STEP * units) / self.nobs)

    def information(self, params: Any) -> FloatArray:
        """The observed information: minus the second derivatives of `loglike`.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        numpy.ndarray
            A row and a column for each parameter.
        """
        return np.asarray(-self.nobs * self.hessian(params))
