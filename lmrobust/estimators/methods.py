"""The table of method names, and the one way to run any of them."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust.data.checks import affordable, choice, generator, whole_number
from lmrobust.estimators.bands import EVERYTHING
from lmrobust.estimators.censored import with_censoring
from lmrobust.estimators.l1 import l1, robust_l1
from lmrobust.estimators.l1_algorithms import ALGORITHMS
from lmrobust.estimators.local_whittle import exact_local_whittle, local_whittle
from lmrobust.estimators.local_whittle_floor import with_noise, with_shifts
from lmrobust.estimators.log_regression import log_regression
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.fit import robust
from lmrobust.estimators.whittle import whittle
from lmrobust.estimators.whittle_m import whittle_m
from lmrobust.inference.bootstrap import MAX_BOOTSTRAP_NOBS, bootstrap_covariance
from lmrobust.inference.cycle_intervals import with_cycle_standard_errors
from lmrobust.inference.estimate import Covariance, Estimate, Estimator, Intervals, Options
from lmrobust.inference.sandwich import with_sandwich
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.rule import read_rule
from lmrobust.outliers.shapes import USUAL
from lmrobust.process import residuals
from lmrobust.spectra.estimates import SPECTRA, Periodogram

_SEARCH = ("start_params", "maxiter")
_OUTLIERS, _L1 = ("types", "critical", "keep"), ("algorithm", "residuals")


@dataclass(frozen=True)
class Method:
    """An estimator, and what it needs and offers. `find_method` adds the `band` and the `name`."""

    estimator: Estimator
    options: tuple[str, ...]
    spectrum: Periodogram = Periodogram()
    noise: bool = False  # it adds a noise floor to the model
    takes_noise: bool = False  # it can fit a model that has one
    single_pole: bool = False  # it needs a model whose only pole is at zero
    is_regression: bool = False  # on log ordinates, so it takes a band and has residuals
    tested_on: Literal["levels", "differences", "likelihood"] | None = None  # for a unit root
    intervals: Intervals = "mixture"
    is_exact: bool = False  # a likelihood, which can take in a stated variance
    is_restricted: bool = False  # its estimate goes on to the top of the restricted likelihood
    is_spectral: bool = False  # it takes the memory from a spectrum, less the poles' frequencies
    band: str | int | None = None
    name: str = ""


def _regression(spectrum: Periodogram) -> Method:
    options = ("bandwidth", *spectrum.options)
    method = Method(log_regression, options, spectrum, is_regression=True, is_spectral=True)
    return replace(method, tested_on="differences")


_WHITTLE = Method(whittle, _SEARCH, takes_noise=True, intervals="hull", is_spectral=True)
METHODS = {
    "robust": Method(
        robust,
        (*_SEARCH, *_OUTLIERS),
        takes_noise=True,
        tested_on="likelihood",
        intervals="hull",
        is_exact=True,
        is_restricted=True,
    ),
    "mle": Method(mle, _SEARCH, takes_noise=True, intervals="profile", is_exact=True),
    "whittle": replace(_WHITTLE, tested_on="differences"),
    "whittle-ao": replace(_WHITTLE, noise=True),
    "whittle-m": replace(
        _WHITTLE,
        estimator=whittle_m,
        options=(*_SEARCH, "tuning"),
        spectrum=SPECTRA["m-bisquare"],
        takes_noise=False,
    ),
    "gph": replace(_regression(SPECTRA["periodogram"]), tested_on="levels"),
    **{name: _regression(each) for name, each in SPECTRA.items() if each != Periodogram()},
    "lw": Method(local_whittle, ("bandwidth",), single_pole=True),
    "elw": Method(exact_local_whittle, ("bandwidth",), single_pole=True),
    "lw-shifts": Method(with_shifts, ("bandwidth",), single_pole=True),
    "lw-noise": Method(with_noise, ("bandwidth",), single_pole=True),
    "l1": Method(l1, (*_SEARCH, *_L1), intervals="hull"),
    "robust-l1": Method(robust_l1, (*_SEARCH, *_OUTLIERS, *_L1), intervals="hull"),
}
ALIASES = {"ft": "whittle", "ftio": "whittle", "ftao": "whittle-ao"}


def find_method(name: Any, spec: Specification) -> Method:
    """The method that `name` stands for, with the options that it takes on this model."""
    bands = spec.lag_poles.size
    known = [key for key, method in METHODS.items() if bands == 1 or not method.single_pole]
    listing = f"Use one of {', '.join(known)}."
    if bands > 1:
        listing += f" gph, sp, m-* and qn-* take a suffix: _t, or _0 to _{bands - 1}."
    if not isinstance(name, str):
        raise TypeError(f"method must be a name, not {name!r}. {listing}")
    parts = re.fullmatch(r"(.*?)(?:_(t|[0-9]+))?", name.strip().lower(), re.DOTALL)
    base, suffix = (ALIASES.get(parts[1], parts[1]), parts[2]) if parts else ("", None)
    if base not in METHODS:
        raise ValueError(f"Unknown method {name!r}. {listing}")
    if base not in known:
        raise ValueError(f"The method {name!r} is only for ARFIMA. {listing}")
    if spec.noise and not METHODS[base].takes_noise:
        raise ValueError(f"The method {name!r} cannot fit noise=True. Use robust, mle or whittle.")
    method = replace(METHODS[base], name=base + (f"_{suffix}" if suffix else ""))
    if suffix:
        if bands <= 1 or not method.is_regression:
            raise ValueError(f"The suffix of {name!r} is for SARFIMA's regressions. {listing}")
        if suffix != EVERYTHING and int(suffix) >= bands:
            raise ValueError(f"The method {name!r} names no band when s={spec.season}. {listing}")
        method = replace(method, band=suffix if suffix == EVERYTHING else int(suffix))
    if method.band == EVERYTHING or not spec.pole_count:
        return replace(method, options=tuple(o for o in method.options if o != "bandwidth"))
    return method


def read_options(method: Method, given: dict[str, Any], n: int, season: int) -> Options:
    """Check the options of `fit` that are not None, but for the value of `start_params`."""
    allowed = (*method.options, "cov_type", "rng")
    for key in given:
        if key not in allowed:
            raise ValueError(
                f"The method {method.name!r} does not use the option {key!r}. Its options are "
                f"{', '.join(allowed)}."
            )
    cov_types = (
        "default",
        "classic",
        *["regression"] * method.is_regression,
        "robust",
        "bootstrap",
    )
    cov_type = choice(given.get("cov_type", "default"), "cov_type", cov_types)
    if cov_type == "bootstrap":
        affordable(n, MAX_BOOTSTRAP_NOBS, "The length for a bootstrap", "Leave cov_type out.")
    rule = read_rule(given.get("critical"), given.get("types", USUAL), season)
    return Options(
        rule=rule,
        spectrum=method.spectrum.configured(n, **given),
        band=method.band,
        bandwidth=given.get("bandwidth"),
        cov_type=cov_type,
        seed=int(generator(given["rng"]).integers(2**62)) if "rng" in given else 0,
        maxiter=whole_number(given.get("maxiter", Options.maxiter), "maxiter", 1, 100_000),
        algorithm=choice(given["algorithm"], "algorithm", ALGORITHMS)
        if "algorithm" in given
        else None,
        residuals=choice(given.get("residuals", Options.residuals), "residuals", residuals.KINDS),
    )


def final_covariance(
    estimate: Estimate, estimator: Estimator, sample: Sample, options: Options
) -> Covariance:
    """The covariance that the options ask for, without any level shifts' rows."""
    k = len(sample.regressors)
    with single_blas():
        if options.cov_type == "bootstrap":
            covariance = bootstrap_covariance(estimator, sample, estimate, options)
        else:
            covariance, shifts = estimate.covariance(), np.arange(k, estimate.beta.size)
            if options.cov_type == "robust" and estimate.weighting is None:
                covariance = with_sandwich(covariance, estimate)
            matrix = np.delete(np.delete(covariance.matrix, shifts, 0), shifts, 1)
            covariance = replace(covariance, matrix=matrix)
        if estimate.spec.cycles:
            return with_cycle_standard_errors(covariance, estimate, k, options.seed)
    return covariance


def run(method: Method, sample: Sample, spec: Specification, options: Options) -> Estimate:
    with single_blas():
        # The sandwich widens a method's default standard errors.
        own = replace(options, cov_type="default") if options.cov_type == "robust" else options
        estimator = method.estimator
        if sample.sides is not None:
            if options.cov_type == "bootstrap":
                raise ValueError("The bootstrap takes no censored values. Leave cov_type out.")
            estimator = partial(with_censoring, estimator)
        estimate = estimator(sample, spec, own)
    covariance = partial(final_covariance, estimate, method.estimator, sample, options)
    return replace(estimate, covariance=covariance)
