"""Whittle's criterion on the bisquare periodogram, for the memory and the ARMA terms together.

That periodogram has a floor: a value that the loss ignores is a hole in the series, and the loss
bends the others. Left free, a floor would trade against the AR terms. So it is measured.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.mle import at_given_theta
from lmrobust.estimators.robust.fit import robust
from lmrobust.estimators.two_step import with_outliers_of
from lmrobust.estimators.whittle import best_of_modes
from lmrobust.inference.estimate import Covariance, Estimate, Options
from lmrobust.inference.imputation import DRAWS, draw_completions
from lmrobust.inference.information import from_information, kurtosis_of
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.spectral_criteria import Criterion, Grid, all_harmonics
from lmrobust.likelihood.starts import deseasonalised
from lmrobust.process.factors import polynomial_of
from lmrobust.process.filters import difference
from lmrobust.spectra.estimates import MPeriodogram


def _criterion(
    y: FloatArray, cleaned: FloatArray, pilot: Estimate, spectrum: MPeriodogram, basis: Differences
) -> Criterion:
    """Each row of `cleaned` is `y` with the `pilot`'s draws in its gaps and additive outliers."""
    spec, ordinates, floors = pilot.spec, [], []
    delta = polynomial_of(spec.factors_of(basis))
    harmonics = all_harmonics(spec, n := y.size - delta.size + 1)
    for row in cleaned:
        clean = deseasonalised(row, pilot.cleaned.regressors, spec, basis)
        seen = clean + difference(delta, np.nan_to_num(y - row))
        ordinates.append(2 * np.pi * spectrum(seen, harmonics))
        floors.append(ordinates[-1].mean() * spectrum.distortion(seen, clean, harmonics))
    grid = Grid.of(spec, n, harmonics)
    gain = grid.differencing_gain(basis)
    floor = np.mean(floors, 0) * gain / pilot.sigma2
    return Criterion(grid, np.maximum(np.mean(ordinates, 0), 1e-200) * gain, floor=floor)


def _covariance(estimate: Estimate, criterion: Criterion) -> Covariance:
    """From Whittle's information, less what the floor hides."""
    point = evaluate(estimate.cleaned, estimate.spec, estimate.theta)
    box, observed = point.likelihood.box, 1 - np.isnan(estimate.cleaned.y).mean()
    information = observed * criterion.at(box, box.locate(estimate.theta)).information()
    return from_information(point, information, kurtosis_of(point))


def whittle_m(sample: Sample, spec: Specification, options: Options) -> Estimate:
    """θ by that criterion. β and σ² are by least squares, without the default fit's outliers."""
    assert isinstance(options.spectrum, MPeriodogram)
    pilot, rng = robust(sample, spec, Options()), np.random.default_rng(options.seed)
    cleaned = draw_completions(pilot, DRAWS if sample.gaps.size else 1, rng)
    criterion_of = cache(partial(_criterion, sample.y, cleaned, pilot, options.spectrum))
    theta, basis, converged = best_of_modes(criterion_of, pilot.cleaned, spec, options)
    estimate = at_given_theta(pilot.cleaned, spec, theta, options.cov_type)
    covariance = partial(_covariance, estimate, criterion_of(basis))
    settings = options.spectrum.settings()
    estimate = replace(estimate, covariance=covariance, converged=converged, settings=settings)
    return with_outliers_of(pilot, estimate)
