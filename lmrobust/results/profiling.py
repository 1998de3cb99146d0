"""The part of the results that looks beyond the estimate: optima, profiles and their tests."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.data.checks import MAX_STEPS, real_number, significance, whole_number
from lmrobust.forecasting.rivals import Rivals, rivals_of
from lmrobust.inference import impulses, profiles
from lmrobust.inference.information import Z
from lmrobust.inference.rivals import ridge_slots
from lmrobust.plots.canvas import axes
from lmrobust.plots.profile import profile_plot
from lmrobust.results.arima_attributes import ArimaAttributes
from lmrobust.results.likelihood_ratio import LikelihoodRatioResult


class Profiling(ArimaAttributes):
    @cached_property
    def _rivals(self) -> Rivals:
        return rivals_of(self._record)

    def _slot(self, name: Any) -> int:
        spec = self._record.spec
        known = [spec.names[slot] for slot in spec.free if slot not in spec.cycle_slots]
        known = known[: len(known) - spec.noise]
        if name in known:
            return spec.names.index(name)
        cure = f"Use one of {known}." if known else "This fit has none that does."
        if name in self.fixed_params:
            raise ValueError(f"{name!r} was fixed in the fit, so it has no profile. {cure}")
        if name in self.param_names:
            raise ValueError(
                f"{name!r} has no profile here: only memory, AR and MA parameters do. For the "
                f"others, see conf_int() and t_test(). {cure}"
            )
        raise ValueError(f"Unknown parameter {name!r}. {cure}")

    @property
    def optima(self) -> pd.DataFrame:
        """A row for each local optimum of the likelihood, by falling weight.

        It has the memory, cycle, AR and MA parameters; ``llf``, the restricted log-likelihood of
        `profile`; and ``weight``, the optimum's share of the probability. A weight allows for the
        width as well as the height, so a narrow twin near the unit circle gets less. Optima that
        the data plainly reject may be left out.
        """
        optima, record = self._rivals.optima, self._record
        with single_blas():
            found = optima.all
        places = record.theta_in_params[1]
        rows = [replace(record, theta=each.theta).params[places] for each in found]
        frame = pd.DataFrame(rows, columns=record.setup.spec.shown_names).rename_axis("optimum")
        return frame.assign(
            llf=self._rivals.log_likelihood(np.array([each.value for each in found])),
            weight=special.softmax([optima.log_weight(each) for each in found]),
        )

    def profile(self, name: str = "d") -> pd.Series:
        """The highest log-likelihood at each value of one parameter.

        Parameters
        ----------
        name : str
            A memory, AR or MA parameter that the fit estimated.

        Returns
        -------
        pandas.Series
            The log-likelihood, indexed by values over the parameter's whole range.

        See Also
        --------
        plot_profile : Draws it.
        lr_test : A test from the same likelihood.
        optima : Its local maxima.

        Notes
        -----
        It is the restricted likelihood: that of the differences, with the regression integrated
        out. So it is smooth across d = ½, and its level is not that of `llf`. Values within 1.92 of
        the top are not rejected at 5%. What the fit set aside stays aside, and what it learned of
        the innovations is held.

        References
        ----------
        %(Patterson and Thompson 1971)s

        Examples
        --------
        >>> from lmrobust import ARFIMA, LongMemoryProcess
        >>> results = ARFIMA(LongMemoryProcess(d=0.5).generate_sample(500, rng=0)).fit()
        >>> round(float(results.profile().idxmax()), 1)
        0.5
        """
        slot = self._slot(name)
        with single_blas():
            grid, values = profiles.profile(self._rivals.optima, slot)
        return pd.Series(self._rivals.log_likelihood(values), pd.Index(grid, name=name), name="llf")

    def plot_profile(
        self,
        name: str = "d",
        *,
        alpha: float = 0.05,
        ax: Any = None,
        fig: Any = None,
        figsize: Any = None,
    ) -> Any:
        """Draw `profile`, with the estimate and the line below which values are rejected.

        Parameters
        ----------
        name : str
            A memory, AR or MA parameter that the fit estimated.
        alpha : float
            The level of that line.
        %(ax)s
        %(fig)s

        Returns
        -------
        %(figure)s
        """
        alpha, curve = significance(alpha), self.profile(name)
        estimate = self._record.params[self.param_names.index(name)]
        return profile_plot(axes(ax, fig, figsize), curve, estimate, alpha, self._data.label)

    def _held(self, values: Any) -> dict[int, float]:
        if not isinstance(values, Mapping | pd.Series):
            raise TypeError(f'Give the values by name, as {{"d": 1}}, not {values!r}.')
        held = {self._slot(name): real_number(value, name) for name, value in values.items()}
        if not held:
            raise ValueError('There is nothing to test. Give some values, as {"d": 1}.')
        profiles.require_in_range(self._rivals.likelihood, held)
        return held

    def lr_test(self, values: Mapping[str, float]) -> LikelihoodRatioResult:
        """Test that some parameters have the given values, by the likelihood ratio.

        Parameters
        ----------
        values : dict
            By name, for memory, AR or MA parameters: ``{"d": 1}``, or ``{"d": 0, "D": 0}``.

        Returns
        -------
        LikelihoodRatioResult
            With ``stat``, ``pvalue`` and ``summary()``.

        Notes
        -----
        Both fits maximise the restricted likelihood of `profile` over all its optima. So the test
        holds on either side of ½, and does not depend on which optimum the estimate is.

        References
        ----------
        %(Patterson and Thompson 1971)s

        Examples
        --------
        >>> from lmrobust import ARFIMA, LongMemoryProcess
        >>> results = ARFIMA(LongMemoryProcess(d=0.4).generate_sample(300, rng=0)).fit()
        >>> results.lr_test({"d": 1}).pvalue < 0.01
        True
        """
        held, optima, record = self._held(values), self._rivals.optima, self._record
        with single_blas():
            free, null = profiles.both_fits(optima, held)
        stat = 2 * (null - free) / self._covariance.inflation**2
        llf = self._rivals.log_likelihood(np.array([free, null]))
        facts = [("Dep. Variable", self._data.label), ("Model", record.setup.title)]
        facts += [("Log Likelihood", f"{llf[0]:.3f}"), ("Under the null", f"{llf[1]:.3f}")]
        hypothesis = " and ".join(f"{record.spec.names[i]} = {v:g}" for i, v in held.items())
        pvalue = float(stats.chi2.sf(stat, len(held)))
        notes = tuple(profiles.cautions(record.spec, held))
        return LikelihoodRatioResult(float(stat), len(held), pvalue, hypothesis, facts, notes)

    def impulse_bands(
        self, steps: int = 1, alpha: float = 0.05, *, cumulative: bool = False
    ) -> pd.DataFrame:
        """The response to an innovation of 1, with limits for the error in the estimates.

        Parameters
        ----------
        steps : int
            The last lead.
        alpha : float
            Each lead's limits hold its true response with probability ``1 - alpha``.
        cumulative : bool
            Whether to sum the responses up to each lead.

        Returns
        -------
        pandas.DataFrame
            Columns ``response``, ``lower`` and ``upper``, at leads 0 to `steps`.

        Notes
        -----
        The limits are quantiles over seeded draws from the estimates' normal distribution. Where
        the estimate has a rival, they span all that the profile likelihood cannot reject.
        """
        length, alpha = whole_number(steps, "steps", 0, MAX_STEPS) + 1, significance(alpha)
        record, covariance = self._record, self._covariance

        def respond(theta: FloatArray) -> FloatArray:
            psi = record.spec.process(theta).psi(length)
            return np.cumsum(psi) if cumulative else psi

        response = respond(record.theta)
        with single_blas():
            if covariance.has_rival:
                ridges = map(self._rivals.ridge, ridge_slots(self._rivals.optima))
                limits = impulses.over_ridges(respond, list(ridges), alpha, covariance.inflation)
            else:
                limits = impulses.over_draws(
                    respond, record.spec, record.theta, self._theta_covariance(), alpha, self.nobs
                )
        low, high = np.minimum(limits[:, 0], response), np.maximum(limits[:, 1], response)
        return pd.DataFrame({"response": response, "lower": low, "upper": high}).rename_axis("lead")

    def _theta_covariance(self) -> FloatArray:
        record, spec = self._record, self._record.spec
        (shown, rows), cov = record.theta_in_params, np.zeros((len(spec.names),) * 2)
        cov[np.ix_(shown, shown)] = self._covariance.matrix[np.ix_(rows, rows)]
        # The covariance has each frequency's cosine, whose error is apart from the others'.
        slots = list(spec.cycle_slots)
        reach = np.abs(self._covariance.cycles[:, :2] - record.theta[slots, None]).max(1, initial=0)
        cov[slots, slots] = (reach / Z) ** 2
        return cov
