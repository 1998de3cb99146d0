"""The default fit's last step: from where its search ended to the top of the heaviest mode."""

from dataclasses import replace
from functools import partial

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust._types import FloatArray
from lmrobust.forecasting.fit_nodes import beta_rows, usable_nodes
from lmrobust.forecasting.record import Lazy, Pilot, Record
from lmrobust.inference.estimate import Covariance
from lmrobust.inference.information import Z, covering_bias, rescaled
from lmrobust.inference.mixtures import memory_limits, moments_at
from lmrobust.inference.nodes import Nodes
from lmrobust.likelihood import cycle_search
from lmrobust.likelihood.exact import evaluate
from lmrobust.likelihood.filtered import FilteredPoint
from lmrobust.likelihood.optimiser import Optimum
from lmrobust.likelihood.restricted import GaussianPoint, Point, RestrictedLikelihood

_TOLERANCE = 1e-4  # twice the log-likelihood that may be left to a last, unchecked step


def _coefficients(likelihood: RestrictedLikelihood, point: Point) -> FloatArray:
    """What the point's differences hide is fitted to the rest of the series, as by `mle`."""
    beta, sample = likelihood.beta_of(point.conditional)[0], likelihood.sample
    hidden = likelihood.hidden[point.likelihood.basis.zero]
    if not len(hidden):
        return beta
    filled, rows = sample.filled - beta @ sample.regressors, hidden @ sample.regressors
    rest = replace(sample, regressors=rows, filled=filled)
    return beta + evaluate(rest, likelihood.spec, point.theta).fit.beta @ hidden


def _covariance(pilot: Record, record: Record, nodes: Nodes, mode: Optimum[Point]) -> Covariance:
    """The `pilot`'s, with β and θ as the likelihood has them at the `mode`."""
    likelihood, point, rows = nodes.likelihood, nodes.at(record.theta), beta_rows(pilot)
    own, (slots, places) = pilot.covariance(), record.profiled
    matrix = own.matrix.copy()
    place = record.param_names.index("sigma2")
    matrix[place, place] *= (record.sigma2 / pilot.sigma2) ** 2
    if isinstance(point, FilteredPoint):
        matrix[place] = matrix[:, place] = 0.0
        matrix[place, place] = (2 * record.sigma2) ** 2 * point.covariance[-1, -1]
    if (small := record.small_outliers) and abs(small.excess) < Z**2 / 2 and likelihood.observation:
        # The two models share the variance in different ways, and the interval holds both.
        both = np.array([pilot.sigma2, (likelihood.observation.sigma * pilot.scaling.unit) ** 2])
        errors = np.sqrt(matrix.diagonal())
        errors[place] = covering_bias(errors[place], np.ptp(both)) * ("sigma2" not in pilot.fixed)
        matrix = rescaled(matrix, errors)
    matrix[np.ix_(places, places)] = nodes.covariance_at(mode)[np.ix_(slots, slots)]
    known = np.flatnonzero(point.likelihood.basis.zero < memory_limits(likelihood, rows))
    rows = rows[known]
    of_beta: FloatArray = rows @ likelihood.beta_of(point.conditional)[1] @ rows.T
    if nodes.sandwich is not None:
        plain = moments_at(likelihood, nodes.own.point.conditional, rows)[1]
        ratios = np.where(
            plain > 1e-200, (rows @ nodes.sandwich.beta @ rows.T).diagonal() / plain, 1
        )
        of_beta = rescaled(of_beta, np.sqrt(ratios * of_beta.diagonal()))
    if isinstance(point, GaussianPoint):
        of_beta *= record.sigma2 / point.sigma2 / record.scaling.unit**2
    matrix[known] = matrix[:, known] = 0.0
    matrix[np.ix_(known, known)] = of_beta
    return replace(own, matrix=matrix)


def at_heaviest_mode(pilot: Record, anywhere: bool, cov_type: str) -> Record:
    """Or at the nearest mode, if it may not go `anywhere` since the user gave a start."""
    if (nodes := usable_nodes(pilot)) is None or (outliers := pilot.outliers) is None:
        return pilot
    likelihood, scaling, mode = (
        nodes.likelihood,
        pilot.scaling,
        nodes.top if anywhere else nodes.own,
    )
    with single_blas():
        top = likelihood.minimise(mode.theta, _TOLERANCE)
        point = nodes.at(cycle_search.snapped(pilot.spec, top.theta, likelihood.sample.n))
        beta = _coefficients(likelihood, point)
    count, sizes, sigma2 = len(scaling.regressors), outliers.size.copy(), pilot.sigma2
    shifts = outliers.in_regression
    sizes[shifts] = beta[count : count + shifts.sum()] * scaling.unit
    if "sigma2" not in pilot.fixed:
        sigma2 *= (
            pilot.process.one_step_variance / pilot.spec.process(point.theta).one_step_variance
        )
        if (own := point.conditional.sigma2) is not None:
            sigma2 = own * scaling.unit**2 / outliers.kept_variance
    small, criterion = pilot.small_outliers, pilot.criterion
    if small and isinstance(point, FilteredPoint) and point.run.small.share:
        sigma2 = pilot.fixed.get("sigma2", (point.run.sigma * scaling.unit) ** 2)
        small, criterion = small._replace(floor=point.floor), criterion and criterion + small.excess
    record = replace(
        pilot,
        beta=scaling.offset + scaling.to_beta @ beta[:count],
        theta=point.theta,
        sigma2=sigma2,
        outliers=replace(outliers, size=sizes),
        small_outliers=small,
        criterion=criterion,
        converged=pilot.converged and top.converged,
        seeks_pattern=likelihood.is_blind,
        pilot=Pilot(pilot.theta, pilot.beta, outliers.size, np.array([pilot.sigma2])),
    )
    if cov_type != "bootstrap":
        record = replace(record, covariance=Lazy(partial(_covariance, pilot, record, nodes, mode)))
    record.derived["nodes"] = nodes
    return record
