"""What all the model classes share."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
import patsy
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from lmrobust._types import FloatArray, Seed
from lmrobust.data.boxcox import require_positive
from lmrobust.data.censoring import check_sides
from lmrobust.data.checks import choice, flag, holding_warnings, real_number
from lmrobust.data.dataset import Dataset, read_dataset
from lmrobust.data.formula import Formula
from lmrobust.data.time_kinds import is_dated
from lmrobust.data.trend import powers_of, read_harmonics, read_trend
from lmrobust.data.values import as_frame
from lmrobust.estimators.methods import Method, find_method, read_options
from lmrobust.forecasting.record import Record
from lmrobust.forecasting.setup import Setup
from lmrobust.innovations.constant import NORMAL, ConstantInnovations
from lmrobust.innovations.stated import read_stated
from lmrobust.likelihood.specification import NOISE, Specification
from lmrobust.models import new_data, validation
from lmrobust.models.box_cox_choice import choose_power
from lmrobust.models.comparison import compare_methods
from lmrobust.models.estimation import estimated_record
from lmrobust.models.given_params import carried_over, continued, record_at
from lmrobust.models.parameters import named_values, shape_values
from lmrobust.models.volatility import stated_at
from lmrobust.outliers.kept import all_kept, kept_positions
from lmrobust.results.results import LongMemoryResults, record_of

_SLOPE_STEP, _CURVATURE_STEP = 1e-5, 1e-4  # of each parameter's own unit


def _counts(setup: Setup) -> dict[str, Any]:
    """ARIMA's attributes that count a model's terms."""
    spec, season = setup.spec, setup.spec.season * (setup.spec.season > 1)
    (p, q, P, Q), (d, D) = spec.orders, spec.integration
    found = {"k_endog": 1, "k_exog": len(setup.data.exog_names), "k_params": len(setup.param_names)}
    found |= {"k_trend": len(powers_of(setup.settings["trend"])), "seasonal_periods": season}
    found |= {"k_ar": p, "k_ma": q, "k_seasonal_ar": P * season, "k_seasonal_ma": Q * season}
    for name, part in zip(("ar", "ma", "seasonal_ar", "seasonal_ma"), spec.polynomials):
        found[f"k_{name}_params"] = len(set(part.slots) - set(spec.absent))
    return found | {"k_diff": d, "k_seasonal_diff": D}


class Extras(NamedTuple):
    """The arguments that every class takes beside its orders."""

    trend: Any
    box_cox: Any
    harmonics: Any
    volatility: Any
    distribution: Any
    noise: Any
    censored: Any


class LongMemoryModel(TimeSeriesModel):
    """A regression whose disturbances follow the process that a subclass specifies."""

    _kind: ClassVar[str]
    _memories: ClassVar[tuple[str, ...]] = ()
    _default_method: ClassVar[str] = "robust"
    _innovations: ClassVar[ConstantInnovations] = NORMAL

    def __init__(
        self,
        endog: Any,
        exog: Any,
        extras: Extras,
        dates: Any,
        freq: Any,
        missing: str,
        **structure: Any,
    ) -> None:
        given = isinstance(endog, Dataset)
        data = (
            endog
            if given
            else read_dataset(endog, exog, dates, freq, missing, None, extras.censored)
        )
        if not given and data.censored is not None:
            check_sides(data.y, data.censored)
        self._data = data
        self._spec, structure = self._specify(**structure)
        self.trend, box_cox = read_trend(extras.trend, any(self._spec.integration)), extras.box_cox
        if box_cox is not None:
            auto = isinstance(box_cox, str)
            box_cox = (
                choice(box_cox, "box_cox", ("auto",))
                if auto
                else real_number(box_cox, "box_cox", -5, 5)
            )
            require_positive(data, isinstance(box_cox, str) or box_cox > 0)
        settings = {**structure, "trend": self.trend, "box_cox": box_cox}
        if harmonics := read_harmonics(extras.harmonics):
            settings["harmonics"] = harmonics
        if variance := read_stated(extras.volatility, extras.distribution):
            settings |= {"volatility": variance.volatility, "distribution": variance.distribution}
        if flag(extras.noise, "noise"):
            self._spec, settings["noise"] = replace(self._spec, noise=True), True
        setup = Setup(self._kind, self._label, settings, data, self._spec, variance=variance)
        setup = replace(setup, innovations=self._innovations)
        setup = setup if setup.chooses_power else replace(setup, power=box_cox)
        self._setup = setup.with_clock()
        self._fixed: dict[str, float] = {}
        validation.require_fit_possible(self._setup)
        self._start_statsmodels()
        if not given:
            data.warn_of_absent_rows()

    def _specify(self, **structure: Any) -> tuple[Specification, dict[str, Any]]:
        """The specification for these arguments, and the arguments in their standard form."""
        raise NotImplementedError

    @property
    def _label(self) -> str:
        raise NotImplementedError

    def _start_statsmodels(self) -> None:
        data, index = self._data, self._data.timeline.times
        endog: Any = data.y.copy()
        if data.pandas:
            usable = isinstance(index, pd.RangeIndex) or (is_dated(index) and index.freq)
            endog = pd.Series(endog, index if usable else None, name=data.label)
        super().__init__(endog, hasconst=False)
        self.exog = (
            self._setup.design[-len(data.exog_names) :].T.copy() if data.exog_names else None
        )
        self.data.xnames, self.data.param_names = list(data.exog_names) or None, self.param_names
        self.nobs, self.nobs_effective = data.y.size, int((~np.isnan(data.y)).sum())
        for name, count in _counts(self._setup).items():
            setattr(self, name, count)

    def __repr__(self) -> str:
        return f"<{self._label} model of {self._data.label!r}, {self.nobs} observations>"

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, subset: Any = None, *, eval_env: int = 0, **kwargs: Any
    ) -> Self:
        """A model of a patsy formula, such as ``"y ~ x + C(month)"``.

        The formula's intercept is the model's constant. Forecasts take a frame of raw future rows
        as `exog`. A lag, such as ``x.shift(1)``, reaches from those back into the data. A formula
        is code, so do not take one from someone you do not trust.

        Parameters
        ----------
        formula : str
            The response and the regressors.
        data : DataFrame
            Their columns, with the series' index.
        subset : array_like, optional
            The rows to use.
        eval_env : int
            How many frames above the caller to look for other names in the formula.
        **kwargs
            The other arguments of the class, such as `order`. `censored` may name a column.

        Returns
        -------
        model
            One of this class, not yet fitted.
        """
        if not isinstance(formula, str):
            raise TypeError(f'formula must be text, such as "y ~ x", not {formula!r}.')
        frame = as_frame(data, "data")
        frame = frame if subset is None else frame.loc[subset]
        if isinstance(name := kwargs.get("censored"), str):
            if name not in frame:
                raise ValueError(f"censored names {name!r}, which is no column of data.")
            kwargs["censored"] = frame[name]
        parsed = Formula(formula, frame, patsy.EvalEnvironment.capture(eval_env, 1).namespace)
        kwargs.setdefault("trend", "c" if parsed.has_intercept else "n")
        if parsed.has_intercept and kwargs["trend"] == "t":
            kwargs["trend"] = "ct"
        model = cls(*parsed.sides(frame), **kwargs)
        return Handle(model).with_formula(parsed).model

    @property
    def param_names(self) -> list[str]:
        """Names of the parameters, in the order of ``params``."""
        return self._setup.param_names

    @property
    def box_cox(self) -> float | None:
        """The power of the Box-Cox transform, chosen on first use if it is ``"auto"``."""
        if self._setup.power is None and self._setup.chooses_power:
            self.box_cox = choose_power(self._setup)
        return self._setup.power

    @box_cox.setter
    def box_cox(self, power: float | None) -> None:
        self._setup = replace(self._setup, power=power)

    def _ready_setup(self) -> Setup:
        """The setup, once it has its Box-Cox power."""
        _ = self.box_cox
        return self._setup

    @contextmanager
    def fix_params(self, params: Mapping[str, float]) -> Iterator[None]:
        """Hold some parameters at the given values, in any fit inside a ``with`` block.

        Parameters
        ----------
        params : dict
            The values by name, such as ``{"d": 0}``.

        Yields
        ------
        None
            The model is as before once the block ends.
        """
        if not isinstance(params, Mapping | pd.Series):
            raise TypeError(f'Give the fixed parameters by name, as {{"d": 0}}, not {params!r}.')
        before, fixed = self._fixed, self._fixed | named_values(params, self.param_names)
        if fixed.get(NOISE) and "sigma2" not in fixed:
            raise ValueError(f"{NOISE} can be held only at 0, or with sigma2. Hold that too.")
        shape_values(fixed, self._spec)
        if self._setup.variance is not None:
            stated_at(self._setup.variance, fixed)
        self._fixed = fixed
        try:
            yield
        finally:
            self._fixed = before

    def fit_constrained(
        self, constraints: Mapping[str, float], **fit_kwargs: Any
    ) -> LongMemoryResults:
        """Estimate the parameters, with some held at given values.

        Parameters
        ----------
        constraints : dict
            The values by name, such as ``{"d": 0}``.
        **fit_kwargs
            For `fit`.

        Returns
        -------
        %(results)s
        """
        model = copy.copy(self)
        with model.fix_params(constraints):
            return model.fit(**fit_kwargs)

    def fit(
        self,
        method: str | None = None,
        *,
        bandwidth: float | str | None = None,
        truncation: float | str | None = None,
        cov_type: str | None = None,
        start_params: Any = None,
        rng: Seed = None,
        **options: Any,
    ) -> LongMemoryResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : str, optional
            The estimator: see the Notes. The default is ``"robust"``, or ``"robust-l1"`` on
            `L1ARMA`.
        bandwidth, truncation : int or float, optional
            Ordinates in a band, and lags in a window: a count, or an exponent of n below 1. On
            `ARFIMA`, ``bandwidth="auto"`` chooses it from the data. For a ``qn-…`` method,
            ``truncation="auto"`` keeps the default below any lag at which the series' outliers
            could break Qn down.
        cov_type : {"classic", "regression", "robust", "bootstrap"}, optional
            The paper's asymptotic formula, least squares, a sandwich that allows for changing
            variance, or 200 refits. By default, a likelihood's intervals are from its profile.
        start_params : dict, Series or array, optional
            Where a likelihood's search starts. It then finds the nearest optimum only.
        rng : int or numpy.random.Generator, optional
            Replaces the fixed seed of the bootstrap and of the draws into gaps.
        **options
            A likelihood takes ``maxiter``, the ``m-…`` methods and ``whittle-m`` ``tuning``, and
            ``l1`` ``algorithm`` and ``residuals``. ``robust`` takes ``types`` and ``critical``, as
            ``results.outliers`` does, and ``keep``: times whose values are real, so are never set
            aside, as labels, a slice of them or a mask. As in ARIMA, options may come in a dict,
            ``method_kwargs``.

        Returns
        -------
        %(results)s

        See Also
        --------
        compare : Several methods side by side.

        Notes
        -----
        Below, I is the periodogram, and f the model's spectrum at the frequency λ. These methods
        fit the whole model, and so presume that its orders are right:

        ``"robust"``
            Finds additive outliers, innovation outliers and level shifts by a penalised likelihood,
            and learns the innovations' tails and variance. With those held, it maximises the
            restricted likelihood. It presumes that outliers are few, or stand out.
        ``"mle"``
            Maximises the exact Gaussian likelihood (Sowell 1992). Outliers pull its d toward zero.
        ``"whittle"``, also ``"ft"`` or ``"ftio"``
            Minimises Σ (log f + I / f) over the Fourier frequencies (Fox and Taqqu 1986).
        ``"whittle-ao"``, also ``"ftao"``
            The same with a constant added to f, which is what additive outliers add (the GARMA
            paper).
        ``"whittle-m"``
            The same on the bisquare M-periodogram, which resists outliers. The floor that the loss
            adds to it is measured, against the series as ``"robust"`` cleans it.
        ``"l1"``
            Minimises the sum of the absolute residuals (Pino 1990). It resists heavy-tailed
            innovations, but not additive outliers.
        ``"robust-l1"``
            The same, with the additive outliers and level shifts that ``"robust"`` finds set aside.
            It takes the options of both.

        These regress the log of a spectrum estimate on -2 log(2 sin(λ/2)), in a band at each pole.
        The slope is the memory. They presume only that the short memory is flat in that band, and a
        second step fits the other parameters:

        ``"gph"``
            On the periodogram (Geweke and Porter-Hudak 1983).
        ``"sp"``
            On the periodogram smoothed by Parzen's lag window (Reisen 1994).
        ``"m-bisquare"``, ``"m-huber"``, ``"m-hampel"``, ``"m-l1"``, ``"m-lp"``
            On the M-periodogram: the squared amplitude of a robust regression on a sine and a
            cosine, with that loss (Fajardo 2011). It resists outliers, but not heavy ties.
        ``"qn-parzen"``, ``"qn-hamming"``, ``"qn-bartlett"``, ``"qn-truncated"``
            On Qn autocovariances, under that lag window (Fajardo, Reisen and Cribari-Neto 2009). If
            ``"robust"`` finds additive outliers, which swell those, it is on Qn's correlations. It
            does not resist heavy ties.

        On `SARFIMA`, each takes a suffix (Zamprogno 2004): ``_t`` for all frequencies, as in
        ``"gph_t"``, or ``_0``, ``_1``, … for the band at one seasonal frequency.

        These presume the same of the band at zero, and are for `ARFIMA`:

        ``"lw"``
            Local Whittle, which minimises log mean(λ^(2d) I) - 2d mean(log λ) (Robinson 1995).
        ``"elw"``
            Its exact form, on the periodogram of the d-th differences (Shimotsu and Phillips 2005).
        ``"lw-shifts"``
            Local Whittle with a term in 1 / λ² for level shifts (Hou and Perron 2014).
        ``"lw-noise"``
            Local Whittle with a constant for added noise (Hurvich, Moulines and Soulier 2005).

        References
        ----------
        %(Chen and Liu 1993)s
        %(Fajardo 2011)s
        %(Fajardo, Reisen and Cribari-Neto 2009)s
        %(Fox and Taqqu 1986)s
        %(The GARMA paper)s
        %(Geweke and Porter-Hudak 1983)s
        %(Hou and Perron 2014)s
        %(Hurvich, Moulines and Soulier 2005)s
        %(Pino 1990)s
        %(Reisen 1994)s
        %(Robinson 1995)s
        %(Shimotsu and Phillips 2005)s
        %(Sowell 1992)s
        %(Zamprogno 2004)s
        """
        options = dict(options.pop("method_kwargs", None) or {}) | options
        named = {"bandwidth": bandwidth, "truncation": truncation, "cov_type": cov_type}
        options |= {**named, "start_params": start_params, "rng": rng}
        given = {key: value for key, value in options.items() if value is not None}
        chosen = Handle(self).method(method)
        span = self._setup.span
        checked = read_options(chosen, given, span.stop - span.start, self._spec.season)
        if "keep" in given:
            given["keep"] = kept_positions(given["keep"], self._data.timeline)
            checked = replace(checked, rule=checked.rule.keeping(given["keep"], span.start))
        record = estimated_record(self._ready_setup(), dict(self._fixed), chosen, checked, given)
        return LongMemoryResults(Handle(self), record)

    def filter(self, params: Any) -> LongMemoryResults:
        """Results at stated parameters, with nothing estimated.

        Parameters
        ----------
        %(params)s

        Returns
        -------
        %(results)s
        """
        return LongMemoryResults(Handle(self), record_at(self._ready_setup(), self._fixed, params))

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> Self:
        """The same model of other data.

        Parameters
        ----------
        %(new_values)s
        **kwargs
            Any other argument of the class, which replaces this model's.

        Returns
        -------
        model
            One of this class, not yet fitted.
        """
        if self._data.exog_names and exog is None and self._setup.formula is None:
            raise ValueError(f"The model has exog. Give the new {list(self._data.exog_names)}.")
        model = type(self)(*self._setup.new_rows(endog, exog), **(self._setup.settings | kwargs))
        new_data.require_marks(self._data, Handle(model).setup.data.y, kwargs.get("censored"))
        return Handle(model).with_formula(self._setup.formula).model

    @property
    def start_params(self) -> FloatArray:
        """A valid first value of each parameter: Whittle's estimate, with any limits as values."""
        model = Handle(self).on(replace(self._data, censored=None)).model
        model.box_cox = self.box_cox
        with holding_warnings():
            return np.asarray(model.fit_constrained(self._fixed, method="whittle").params)

    def compare(self, methods: Any = None, bandwidths: Any = None) -> pd.DataFrame:
        """Estimates and standard errors side by side, a row for each method and bandwidth.

        Parameters
        ----------
        methods : list of str, optional
            By default, one of each family.
        bandwidths : list of int, float or "auto", optional
            Tried with each method that has a bandwidth. By default, the method's own.

        Returns
        -------
        pandas.DataFrame
            A column for each parameter, such as ``d``, and for its standard error, ``d.se``.
        """
        if methods is None and self._data.censored is not None:
            methods = ["robust", "mle"]
        return compare_methods(
            self.fit, self._spec, Handle(self).default_method, methods, bandwidths
        )

    # As in ARIMA, at parameters that the user states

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


@dataclass(frozen=True)
class Handle:
    """The one way into a model for the rest of the package. It is the `Origin` of its results."""

    model: Any

    @property
    def setup(self) -> Setup:
        return self.model._setup

    @property
    def fixed(self) -> dict[str, float]:
        return self.model._fixed

    @property
    def default_method(self) -> str:
        needs_likelihood = self.setup.spec.noise or self.setup.data.censored is not None
        return "robust" if needs_likelihood else self.model._default_method

    def method(self, name: Any) -> Method:
        method = find_method(self.default_method if name is None else name, self.setup.spec)
        if self.setup.data.censored is not None and not method.is_exact:
            raise ValueError(f"The method {name!r} cannot fit censored values. Use robust or mle.")
        return method

    def with_formula(self, formula: Formula | None) -> "Handle":
        if formula is not None:
            self.model._setup = replace(self.setup, formula=formula)
        return self

    def choosing(self, power: float | None, local_clock: bool | None) -> "Handle":
        """As an earlier fit chose, whatever this model's own data would. Its clock may be open."""
        if local_clock is None:
            local_clock = self.setup.local_clock
        self.model._setup = replace(self.setup, power=power, local_clock=local_clock)
        return self

    def on(self, data: Dataset, **changes: Any) -> "Handle":
        """The same model of other data, or with other settings."""
        model = type(self.model)(data, **(self.setup.settings | changes))
        return Handle(model).with_formula(self.setup.formula)

    def rebuilt(self, setup: Setup, model_class: Any) -> "Handle":
        model = type(self.model)(setup.data, **setup.settings)
        model.__class__ = model_class or type(model)
        return Handle(model).choosing(setup.power, setup.local_clock).with_formula(setup.formula)

    def joined(self, endog: Any, exog: Any, censored: Any = None) -> "Handle":
        old = self.setup.data
        data = new_data.joined(old, *self.setup.new_rows(endog, exog, follows=True), censored)
        handle = self.on(data).with_formula(self.setup.formula_after(endog, exog, True))
        if data.absent > old.absent:
            data.warn_of_absent_rows()
        return handle

    def replaced(self, endog: Any, exog: Any, refit: bool, censored: Any) -> "Handle":
        setup = self.setup
        in_phase = "harmonics" in setup.settings and not refit
        data = new_data.replaced(setup.data, *setup.new_rows(endog, exog), in_phase, censored)
        return self.on(data).with_formula(setup.formula_after(endog, exog, False))

    def _refitted(self, record: Record, fit_kwargs: Any, keep: list[int]) -> Record:
        arguments = dict(fit_kwargs or {})
        if "method" not in arguments and record.estimated:
            taken = {*self.method(record.method).options, "cov_type", "rng"} - {"keep"}
            options = {key: value for key, value in record.options.items() if key in taken}
            arguments = {"method": record.method, **options, **arguments}
        if keep and "keep" in self.method(arguments.get("method")).options:
            arguments.setdefault("keep", keep)
        return record_of(self.model.fit_constrained(record.fixed, **arguments))

    def _with_choices_of(self, record: Record, fit_kwargs: Any) -> Setup:
        if fit_kwargs:
            raise ValueError("fit_kwargs is only used with refit=True. Leave it out.")
        return self.choosing(record.setup.power, record.setup.local_clock).setup

    def carry_over(self, record: Record, refit: bool, fit_kwargs: Any) -> Record:
        if refit:
            return self._refitted(record, fit_kwargs, [])
        return carried_over(self._with_choices_of(record, fit_kwargs), record)

    def update(self, record: Record, refit: bool, fit_kwargs: Any, keep: Any, skip: int) -> Record:
        data = self.setup.data
        new = data.y.size - record.setup.data.y.size
        kept = all_kept(record.options.get("keep", []), keep, data.timeline, new)
        if refit:
            return self._refitted(record, fit_kwargs, kept)
        return continued(self._with_choices_of(record, fit_kwargs), record, kept, skip)


def check_method(model_class: type[LongMemoryModel], method: Any, season: int) -> None:
    """Refuse a method that no model of this class and season can take."""
    find_method(method, Specification(model_class._memories, season=season))
