"""Standard errors from refitting series simulated with the fit's own residuals."""

from dataclasses import replace

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.data.progress import tracked
from lmrobust.inference.estimate import Covariance, Estimate, Estimator, Options
from lmrobust.innovations.constant import NORMAL
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.sample import Sample
from lmrobust.outliers.screen import rough_fill
from lmrobust.outliers.shapes import AO
from lmrobust.process.prediction import one_step
from lmrobust.process.simulation import driven_paths

REPLICATIONS = 200
MAX_BOOTSTRAP_NOBS = 50_000


def _flat(estimate: Estimate, k: int) -> FloatArray:
    return np.concatenate((estimate.beta[:k], estimate.theta, [estimate.sigma2]))


def bootstrap_covariance(
    estimator: Estimator, sample: Sample, estimate: Estimate, options: Options
) -> Covariance:
    """The mean squared error of the refits, which have the series' gaps and additive outliers."""
    spec, cleaned, n, k = estimate.spec, estimate.cleaned, sample.n, len(sample.regressors)
    point = evaluate(replace(cleaned, innovation_outliers=None), spec, estimate.theta)
    disturbances = point.precision.fill(
        (cleaned.filled - estimate.beta @ cleaned.regressors)[None]
    )[0][0]
    predicted, variances, initial = one_step(point.precision, disturbances)
    usable = ~initial & ~np.isnan(cleaned.y)
    residuals, innovations = np.full(n, np.nan), estimate.innovations or NORMAL
    residuals[usable] = (disturbances - predicted)[usable] / np.sqrt(variances[usable])
    # The wild and the calm times stay where they were.
    scale = innovations.scale_path(residuals / np.sqrt(estimate.sigma2))
    pool = (residuals / scale)[usable]
    pool -= innovations.centre_of(pool)

    def draw(size: int) -> FloatArray:
        return rng.choice(pool, (1, size)) * np.pad(scale, (size - n, 0), "edge")

    base = estimate.beta @ cleaned.regressors
    if estimate.outliers is not None:
        base += estimate.outliers.impulses(AO, n)
    base[sample.gaps] = np.nan
    rng, options, draws = (
        np.random.default_rng(options.seed),
        replace(options, cov_type="classic"),
        [],
    )
    for _ in tracked(range(REPLICATIONS), REPLICATIONS, "Bootstrap"):
        y = base + driven_paths(point.process, n, draw)[0]
        try:
            refit = estimator(
                replace(sample, y=y, filled=rough_fill(y, spec.season)), spec, options
            )
        except ValueError:
            continue
        draws.append(_flat(refit, k) - _flat(estimate, k))
    if len(draws) < REPLICATIONS / 2:
        raise ValueError("Most bootstrap series could not be fitted. Leave cov_type out.")
    failed = REPLICATIONS - len(draws)
    warnings = (
        (f"{failed} of {REPLICATIONS} bootstrap series could not be fitted.",) if failed else ()
    )
    return Covariance(np.transpose(draws) @ draws / len(draws), warnings)
