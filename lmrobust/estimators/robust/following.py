"""The default fit of one model, with the outliers that its search found under another."""

from dataclasses import replace

from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.estimate import estimate_of
from lmrobust.inference.estimate import Estimate, Options
from lmrobust.innovations.constant import NORMAL
from lmrobust.innovations.learned import LearnedInnovations
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification
from lmrobust.outliers.criterion import Candidate
from lmrobust.outliers.marks import Outliers, mask
from lmrobust.outliers.series import Series, WhitenedSeries
from lmrobust.outliers.shapes import AO
from lmrobust.outliers.steps import (
    as_learned,
    as_normal,
    rescaled,
    with_beta,
    with_innovations,
)


def following(
    found: Outliers, learns: bool, sample: Sample, spec: Specification, options: Options
) -> Estimate:
    """The additive outliers and shifts that were `found` are held.

    The innovation outliers depend on the model, so they are its own, and so are the innovations if
    it `learns`. Those shape its intervals, and weigh nothing: weights would discount the very peaks
    that have to be forecast.
    """
    if not (found.at.size or learns):
        return replace(mle(sample, spec, options), outliers=found, innovations=NORMAL)
    series = Series.of(sample, spec.season, options.rule)
    shifts = found.only(found.in_regression)
    whitened = WhitenedSeries(
        series,
        spec.process(spec.blank()),
        series.allowed(mask(found.of(AO), sample.n)),
        dict(zip(shifts.at.tolist(), shifts.kind.tolist())),
    )
    fit = mle(Sample(whitened.kept, whitened.design, whitened.filled), spec, options)
    whitened = replace(whitened, process=spec.process(fit.theta))
    start = Candidate(whitened, fit.theta, fit.beta, LearnedInnovations(), True)
    if learns:
        candidate = as_learned(start)
        candidate = replace(candidate, innovations=replace(candidate.innovations, weighs=False))
    else:
        candidate = with_innovations(with_beta(as_normal(rescaled(start))), anew=False)
    return replace(estimate_of(candidate, sample, spec, options), converged=fit.converged)
