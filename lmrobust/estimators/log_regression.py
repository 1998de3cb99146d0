"""Regression on the log of a spectrum estimate (Geweke and Porter-Hudak 1983)."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from lmrobust._types import FloatArray, IntArray
from lmrobust.estimators.bands import EVERYTHING, band_harmonics
from lmrobust.estimators.gap_filling import completions
from lmrobust.estimators.memory_slopes import regress_logs
from lmrobust.estimators.robust.fit import robust
from lmrobust.estimators.two_step import (
    FirstStep,
    chosen_width,
    on_enough_differences,
    second_step,
)
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.coordinates import Coordinates
from lmrobust.likelihood.local_minima import find_modes
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion, Grid, all_harmonics
from lmrobust.likelihood.starts import detrended
from lmrobust.outliers.shapes import AO
from lmrobust.spectra.estimates import Periodogram

_FEW_ORDINATES = 6  # with fewer, one band's slope has a standard error of over 0.4


def _locate_cycles(
    rows: list[FloatArray], spec: Specification, spectrum: Periodogram
) -> FloatArray:
    """θ with the frequencies that fit this spectrum estimate best."""
    n = rows[0].size
    harmonics = all_harmonics(spec, n)
    ordinates = 2 * np.pi * np.mean([spectrum(z, harmonics) for z in rows], axis=0)
    ordinates = np.maximum(np.abs(ordinates), 1e-12 * ordinates.max())
    grid = Grid.of(spec, n, harmonics)
    criterion = Criterion(grid, ordinates * grid.differencing_gain(spec.least_differences))
    found, theta = cycle_search.search(criterion, spec)[0].theta, spec.blank()
    theta[spec.free_frequencies] = spec.with_sorted_cycles(found)[spec.free_frequencies]
    return theta


def _mean_logs(
    rows: list[FloatArray], spectrum: Periodogram, harmonics: IntArray
) -> tuple[FloatArray, np.ndarray]:
    """Mean log ordinate over the completions where it is positive, and whether any is."""
    ordinates = 2 * np.pi * np.array([spectrum(z, harmonics) for z in rows])
    positive = ordinates > 1e-26 * np.abs(ordinates).max()
    logs = np.log(np.where(positive, ordinates, 1.0)).sum(0) / np.maximum(positive.sum(0), 1)
    return logs, positive.any(0)


def _linear_fit(
    spec: Specification, theta: FloatArray, grid: Grid, logs: FloatArray, intercepts: FloatArray
) -> FloatArray:
    """θ with its free memories by least squares, within their range."""
    box = Coordinates(
        spec.fixing({i: theta[i] for i in spec.free if i not in spec.free_memories}), grid.n
    )
    base, jacobian = box.theta_and_jacobian(np.zeros(box.free.size))
    offset, slopes = grid.log_spectrum(base)
    design = np.vstack((jacobian @ slopes, intercepts)).T
    x = regress_logs(np.exp(logs)[None], design.T, offset).coefficients[0, : box.free.size]
    if ((x < box.low) | (x > box.high)).any():
        wide = np.full(len(intercepts), np.inf)
        bounds = np.concatenate((box.low, -wide)), np.concatenate((box.high, wide))
        x = optimize.lsq_linear(design, logs - offset, bounds, "bvls").x[: box.free.size]
    return box.theta(x)


def log_regression(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """Memory from the regression, and the other parameters from a second step."""
    spectrum = options.spectrum
    band = options.band if spec.pole_count else EVERYTHING
    width, factor, settings, spectra = 0, 1.0, {}, {}
    series = completions(sample, spec, options)
    if band != EVERYTHING:
        width, factor = chosen_width(series, sample, spec, options, spectrum.bandwidth)
        settings = {"bandwidth": width}
    # Unknown cycles are located first, and the second step's pilot holds them.
    is_early = spectrum.robust and not spec.free_frequencies
    pilot = robust(sample, spec, Options()) if is_early else None
    has_outliers = bool(pilot and pilot.outliers and pilot.outliers.of(AO).size)

    def step(basis: Differences) -> FirstStep:
        rows = [detrended(y, sample.regressors, spec, basis, spectrum.robust) for y in series]
        n = rows[0].size
        own = spectra[basis] = spectrum.chosen_for(rows[0], has_outliers)
        theta = _locate_cycles(rows, spec, own) if spec.free_frequencies else spec.blank()
        harmonics, poles = band_harmonics(spec, theta, n, band, width)
        logs, positive = _mean_logs(rows, own, harmonics)
        grid, poles = Grid.of(spec, n, harmonics[positive]), poles[positive]
        logs = logs[positive] + np.log(grid.differencing_gain(basis))
        # ARMA terms that are left out give each band a level of its own.
        poles = poles if spec.free_arma else 0 * poles
        intercepts = (poles == np.unique(poles)[:, None]).astype(float)
        slots = spec.free_memories + (spec.free_arma if band == EVERYTHING else [])
        spare = logs.size - len(slots) - len(intercepts)
        if spare < 1:
            raise ValueError(
                f"The regression has only {logs.size} positive ordinates for "
                f"{logs.size - spare} coefficients. Use a wider bandwidth or a longer series."
            )
        if set(slots) & set(spec.free_arma):
            criterion = Criterion(grid, np.exp(logs), logarithmic=True)
            theta = criterion.minimise(
                spec, find_modes(criterion.coarse(), spec, theta)[0].theta, 1e-8
            ).theta
            theta = spec.with_computable_roots(theta)
        elif slots:
            theta = _linear_fit(spec, theta, grid, logs, intercepts)
        fitted, slopes = grid.log_spectrum(theta)
        residuals = logs - fitted
        residuals -= (intercepts @ residuals / intercepts.sum(1)) @ intercepts
        design = np.vstack((slopes[slots], intercepts))
        variances = np.pi**2 / 6, own.classic_variance(sample.n), residuals @ residuals / spare
        return FirstStep(theta, slots, basis, grid, design, *variances, int((~positive).sum()))

    first = on_enough_differences(step, spec, spectrum, pilot)
    options = replace(options, spectrum=spectra[first.basis])
    estimate = second_step(sample, spec, options, replace(first, bandwidth_factor=factor), pilot)
    notes, warnings = list(estimate.notes), list(estimate.warnings)
    if first.basis != spec.differences(spec.blank()):
        notes.append("The memory was estimated on differences, and the differencing added back.")
    if first.dropped:
        notes.append(f"{first.dropped} ordinates were not positive, and were left out.")
    if 0 < width < _FEW_ORDINATES and spec.has_seasonal_poles:
        notes.append(
            f"A band has only {width} ordinate{'s' * (width > 1)} on a side, which is too few to "
            'show the memory well. Use all frequencies, with the suffix "_t", or method="robust".'
        )
    if isinstance(band, int) and first.slots[:2] == [0, 1]:
        name, shown = ("D", first.theta[1]) if band else ("d + D", first.theta[:2].sum())
        warnings.append(
            f"One seasonal band cannot tell d from D. This one shows {name}, at {shown:.2f}, and "
            f't_test("{name}") has its standard error. Fix d with fix_params({{"d": 0}}), or use '
            'all frequencies with the suffix "_t".'
        )
    settings |= options.spectrum.settings() | {"ordinates": first.grid.freqs.size}
    return replace(estimate, settings=settings, notes=tuple(notes), warnings=tuple(warnings))
