"""Estimators that take the memory from part of the spectrum, and the rest from the likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.bands import automatic_width, band_width, is_automatic, pilot_harmonics
from lmrobust.estimators.memory_slopes import regress_logs, whittle_slope
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.estimate import allowing_for_trimming
from lmrobust.estimators.robust.fit import robust
from lmrobust.estimators.short_memory import unstated_arma
from lmrobust.estimators.whittle import whittle
from lmrobust.inference.estimate import Covariance, Estimate, Options
from lmrobust.inference.imputation import draw_completions
from lmrobust.inference.information import (
    complete,
    covering_bias,
    identification_warnings,
    inverse_information,
    kurtosis_of,
    rescaled,
)
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Grid, information_grid
from lmrobust.likelihood.starts import detrended
from lmrobust.outliers.shapes import AO
from lmrobust.process.factors import polynomial_of
from lmrobust.process.simulation import gaussian_paths
from lmrobust.spectra.estimates import Periodogram

_REACH = 0.3  # of a parameter that the data do not identify: a uniform deviation over a range of 1
_MOST_BIAS = 2.0  # the whole range of d. The linear formula has no bound where d is not identified


@dataclass(frozen=True, eq=False)
class FirstStep:
    """An estimate of the `slots` of θ that is, to first order, a regression of log ordinates.

    `design` has a row for each slot, and then the intercepts. `variance` is that of one log
    ordinate, and `classic` the variance that the method's paper gives it.
    """

    theta: FloatArray
    slots: list[int]
    basis: Differences
    grid: Grid
    design: FloatArray
    variance: float
    classic: float
    residual_variance: float = np.nan
    dropped: int = 0
    bandwidth_factor: float = 1.0  # of the default variance, for a bandwidth that the data chose

    @property
    def unit_covariance(self) -> FloatArray:
        size = len(self.slots)
        return np.linalg.pinv(self.design @ self.design.T, 1e-13, hermitian=True)[:size, :size]


def chosen_width(
    series: list[FloatArray],
    sample: Sample,
    spec: Specification,
    options: Options,
    default: float,
    variance: float = np.pi**2 / 6,
    may_difference: bool = False,
) -> tuple[int, float]:
    """The bandwidth and its factor, for an estimator with this `FirstStep.variance`."""
    if not is_automatic(options.bandwidth, spec):
        return band_width(spec, sample.n, options.band, options.bandwidth, default), 1.0
    spectrum = options.spectrum if options.spectrum.robust else Periodogram()
    basis = spec.least_differences
    while True:
        rows = [detrended(y, sample.regressors, spec, basis, spectrum.robust) for y in series]
        harmonics = pilot_harmonics(rows[0].size)
        ordinates = np.mean([spectrum(z, harmonics) for z in rows], axis=0)
        if not may_difference or whittle_slope(ordinates[None], -2 * np.log(harmonics))[0] < 0.5:
            logs = np.log(np.where(ordinates > 0, ordinates, np.nan))
            return automatic_width(logs, rows[0].size, variance)
        basis, may_difference = spec.most_differences, False


def _differences_for(spectrum: Periodogram, spec: Specification, theta: FloatArray) -> Differences:
    """Those that leave no more memory at a pole than the `spectrum` shows well."""
    d, D = spec.lag_memories(theta)
    return Differences(*(int(np.floor(memory + 1 - spectrum.most_memory)) for memory in (d + D, D)))


def on_enough_differences(
    step: Callable[[Differences], FirstStep],
    spec: Specification,
    spectrum: Periodogram,
    pilot: Estimate | None = None,
) -> FirstStep:
    """The estimate from the series as given, or from its differences where it needs them.

    A periodogram shows memory up to 1. So the differences are used only if they show more than
    that, by over a standard error. Outliers leave a floor in a robust spectrum of the differences,
    which looks like a unit root. So a `pilot`, which has set them aside, must show more than 1 too.

    Qn needs stationarity, so near a unit root its own estimate can be anything, and the pilot's
    counts too. But just above ½ the levels serve it far better than the differences do.
    """
    current = step(spec.differences(spec.blank()))
    while True:
        free = [slot for slot in current.slots if slot in spec.memory_slots]
        wanted = _differences_for(spectrum, spec, current.theta)
        if spectrum.needs_stationarity and pilot is not None:
            wanted = wanted.at_least(_differences_for(spectrum, spec, pilot.theta))
        most, have = spec.most_differences, current.basis
        basis = have.at_least(
            Differences(*(min(w, m, h + 1) for w, m, h in zip(wanted, most, have)))
        )
        if basis == have or not free:
            return current
        other = step(basis)
        if not spectrum.needs_stationarity:
            cov = other.variance * other.unit_covariance[: len(free), : len(free)]
            d, D = spec.lag_memories(other.theta)
            lows = d + D - np.sqrt(cov.sum()), D - np.sqrt(cov[-1, -1])
            if pilot is not None:
                d, D = spec.lag_memories(pilot.theta)
                lows = min(lows[0], d + D), min(lows[1], D)
            if not any(new > old and low > new for low, new, old in zip(lows, basis, have)):
                return current
        current = other


def with_outliers_of(pilot: Estimate, rest: Estimate) -> Estimate:
    """For the `rest`, which was fitted to the sample that the `pilot` had cleaned."""
    rest = replace(rest, outliers=pilot.outliers, warnings=pilot.warnings, notes=pilot.notes)
    if pilot.innovations is not None:
        unit = np.sqrt(rest.sigma2 / pilot.sigma2)
        rest = replace(rest, innovations=pilot.innovations.in_units_of(unit))
    return allowing_for_trimming(rest)


def second_step(
    sample: Sample,
    spec: Specification,
    options: Options,
    first: FirstStep,
    pilot: Estimate | None = None,
) -> Estimate:
    """Hold what the first step found, and fit the rest as robustly as it was.

    Outliers are sought with the memory free, or the first step's error would pass for some.
    """
    located = spec.fixing({slot: first.theta[slot] for slot in spec.free_frequencies})
    held = located.fixing({slot: first.theta[slot] for slot in first.slots})
    if pilot is None and options.spectrum.robust:
        pilot = robust(sample, located, Options())
    rest = replace(mle(pilot.cleaned if pilot else sample, held, Options()), spec=spec)
    found = replace(rest, outliers=pilot.outliers if pilot else None)
    rest = replace(rest, covariance=partial(_covariance, found, first, options))
    return with_outliers_of(pilot, rest) if pilot else rest


def _simulated_misses(
    estimate: Estimate, truth: FloatArray, first: FirstStep, spectrum: Periodogram, seed: int
) -> FloatArray:
    """Errors of the first step's regression, on series simulated at `truth`."""
    spec, grid, rng = estimate.spec, first.grid, np.random.default_rng(seed)
    process = spec.process(truth, spec.differences(truth).at_least(first.basis))
    n, harmonics = estimate.cleaned.n, grid.harmonics.astype(int)
    expected = grid.log_spectrum(truth)[0] - np.log(grid.differencing_gain(first.basis))
    spikes = 0 if estimate.outliers is None else estimate.outliers.of(AO).size
    outliers = spikes / n * np.count_nonzero(polynomial_of(spec.factors_of(first.basis)))
    count, misses = int(np.clip(6e5 / n, 120, 500)), []
    for batch in np.array_split(np.arange(count), min(count, 1 + count * n // 1_000_000)):
        paths = gaussian_paths(process, n, batch.size, rng)
        regressors = estimate.cleaned.regressors
        rows = np.stack([detrended(y, regressors, spec, first.basis, False) for y in paths])
        ordinates = spectrum.imitate(rows, harmonics, rng, outliers)
        misses.append(regress_logs(ordinates, first.design, expected).coefficients)
    return np.vstack(misses)[:, : len(first.slots)]


def _bias_from_unstated_arma(estimate: Estimate, first: FirstStep, seed: int) -> FloatArray:
    """Whoever asks for an automatic bandwidth expects short memory, but has given it no terms.

    The rule's own estimate of the curvature is far too low where an AR root is near 1.
    """
    spec, y = estimate.spec, draw_completions(estimate, 1, np.random.default_rng(seed))[0]
    basis = spec.differences(estimate.theta)
    gain = unstated_arma(y, estimate.cleaned.regressors, spec, basis).log_spectrum(first.grid.freqs)
    return np.linalg.lstsq(first.design.T, gain, rcond=None)[0][: len(first.slots)]


def _errors_of_memory(spec: Specification, theta: FloatArray, n: int) -> FloatArray:
    """Those of Whittle's fit of the whole model.

    The bias is judged from that fit, so an estimate less its bias is no more precise than this.
    """
    grid, slots = information_grid(spec, n), spec.free_memories + spec.free_arma
    information = grid.information(grid.log_spectrum(theta)[1])[np.ix_(slots, slots)]
    cov = inverse_information(information, np.full(len(slots), _REACH))[0]
    return np.sqrt(cov.diagonal()[: len(spec.free_memories)])


def _first_step_covariance(estimate: Estimate, first: FirstStep, options: Options) -> FloatArray:
    """The first step's variance, widened for its bias from smoothing and from the ARMA terms.

    Over all frequencies, the floor of an M-periodogram is a third source of bias.
    """
    spec, truth, slots = estimate.spec, estimate.theta, first.slots
    bias: FloatArray = np.zeros(len(slots))
    least: FloatArray = np.zeros(len(slots))
    left_out = [slot for part in spec.polynomials for slot in part.slots if slot not in slots]
    floor = options.spectrum.floor() if first.grid.freqs.size > 0.45 * estimate.cleaned.n else 0
    if floor or set(left_out) & set(spec.free):
        # The second step's ARMA terms share the first step's bias, so they cannot measure it.
        y = draw_completions(estimate, 1, np.random.default_rng(options.seed))[0]
        held = spec.fixing({slot: truth[slot] for slot in spec.free_frequencies})
        truth = whittle(Sample(y, estimate.cleaned.regressors, y), held, Options()).theta
        assumed = first.theta.copy()
        assumed[slots] = truth[slots]
        gain = first.grid.differencing_gain(first.basis)
        density = np.exp(first.grid.log_spectrum(truth)[0]) / gain
        shown = (density + floor * density.mean()) * gain
        omitted = np.log(shown) - first.grid.log_spectrum(assumed)[0]
        bias = np.linalg.lstsq(first.design.T, omitted, rcond=None)[0][: len(slots)]
        if slots == spec.free_memories:
            least = _errors_of_memory(spec, truth, y.size)
    if is_automatic(options.bandwidth, spec) and not any(spec.orders):
        bias = bias + _bias_from_unstated_arma(estimate, first, options.seed)
    cov = first.variance * first.unit_covariance
    if options.spectrum.smoothed:
        misses = _simulated_misses(estimate, truth, first, options.spectrum, options.seed)
        cov, bias = np.atleast_2d(np.cov(misses.T)), bias + misses.mean(0)
    bias = np.clip(bias, -_MOST_BIAS, _MOST_BIAS)
    errors = np.maximum(np.sqrt(first.bandwidth_factor * cov.diagonal()), least)
    return rescaled(cov, covering_bias(errors, bias))


def _covariance(estimate: Estimate, first: FirstStep, options: Options) -> Covariance:
    spec, theta, slots = estimate.spec, estimate.theta, first.slots
    cov = np.zeros((theta.size, theta.size))
    if options.cov_type == "default" and slots:
        own = _first_step_covariance(estimate, first, options)
    else:
        variance = first.residual_variance if options.cov_type == "regression" else first.classic
        own = variance * first.unit_covariance
    rest = [slot for slot in spec.free_arma if slot not in slots]
    grid = information_grid(spec, estimate.cleaned.n)
    observed = 1 - estimate.cleaned.gaps.size / estimate.cleaned.n
    information = observed * grid.information(grid.log_spectrum(theta)[1])
    given, flat = inverse_information(information[np.ix_(rest, rest)], np.full(len(rest), _REACH))
    warnings = identification_warnings(spec, np.array(rest, int)[flat])
    # The second step moves with the first step's error, and adds its own.
    carried = np.vstack((np.eye(len(slots)), -given @ information[np.ix_(rest, slots)]))
    cov[np.ix_(slots + rest, slots + rest)] = carried @ own @ carried.T
    cov[np.ix_(rest, rest)] += given
    point = evaluate(estimate.cleaned, spec, theta)
    if options.cov_type != "default":
        return Covariance(complete(point, cov), warnings)
    # An error in θ adds a quadratic form in it to the residuals' variance. A frequency's does not.
    regular = [slot for slot in spec.free if slot not in spec.cycle_slots]
    loss = (information @ cov)[np.ix_(regular, regular)] / point.nobs
    excess = point.nobs * (np.trace(loss) ** 2 + 2 * np.trace(loss @ loss))
    return Covariance(complete(point, cov, kurtosis_of(point) + excess), warnings)
