"""From a method's own covariance, which is local to its estimate, to the one that is reported."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lmrobust._kernels.threads import single_blas
from lmrobust.forecasting.conditional_series import fitted_series
from lmrobust.forecasting.fit_nodes import beta_at_estimate, beta_mixtures, usable_nodes
from lmrobust.forecasting.pattern import NO_PATTERN, SPECTRAL_BLINDNESS, find_pattern
from lmrobust.forecasting.record import Lazy, Record
from lmrobust.inference.estimate import Covariance
from lmrobust.inference.information import covering_bias, identification_warnings, rescaled
from lmrobust.inference.nodes import Nodes


def _with_regression(record: Record, own: Covariance) -> Covariance:
    standard_errors = np.sqrt(own.matrix.diagonal())
    ratios = np.fmax(own.matrix.diagonal()[: record.beta.size] / beta_at_estimate(record)[1], 1.0)
    for j, mixture in beta_mixtures(record, ratios).items():
        standard_errors[j] = mixture.standard_error
    return replace(own, matrix=rescaled(own.matrix, standard_errors), ratios=ratios)


def _with_modes(record: Record, own: Covariance, nodes: Nodes) -> Covariance:
    (slots, places), matrix = record.profiled, own.matrix.copy()
    matrix[places] = matrix[:, places] = 0.0
    matrix[np.ix_(places, places)] = nodes.covariance_about(record.theta)[np.ix_(slots, slots)]
    warnings = identification_warnings(record.spec, nodes.unidentified)
    return replace(own, matrix=matrix, warnings=warnings)


def _with_pattern(record: Record, own: Covariance, nodes: Nodes) -> Covariance:
    """A fixed season or a drift leaks into a spectrum, and can pass for memory.

    The likelihood is blind to both, so they are sought at its θ, and that measures the bias.
    """
    if not record.seeks_pattern:
        return own
    disturbances = fitted_series(record).as_stated.disturbances
    if find_pattern(disturbances, record.spec, nodes.top.theta, SPECTRAL_BLINDNESS) is NO_PATTERN:
        return own
    (slots, places), standard_errors = record.profiled, np.sqrt(own.matrix.diagonal())
    biases = (record.theta - nodes.top.theta)[slots]
    standard_errors[places] = covering_bias(standard_errors[places], biases)
    return replace(own, matrix=rescaled(own.matrix, standard_errors))


def _final(record: Record, own: Lazy) -> Covariance:
    with single_blas():
        covariance = own()
        if record.intervals != "wald" and (nodes := usable_nodes(record)):
            covariance = _with_regression(record, covariance)
            for_theta = _with_pattern if record.intervals == "mixture" else _with_modes
            covariance = for_theta(record, covariance, nodes)
    matrix, hidden = covariance.matrix.copy(), np.flatnonzero(record.unidentified)
    matrix[hidden] = matrix[:, hidden] = 0.0
    matrix[hidden, hidden] = np.inf
    return replace(covariance, matrix=matrix)


def with_final_covariance(record: Record, **changes: Any) -> Record:
    """And with some other `changes`, which leave its nodes as they are."""
    final = replace(record, covariance=Lazy(record.covariance), **changes)
    final.covariance.source = partial(_final, final, record.covariance)
    if "nodes" in record.derived:
        final.derived["nodes"] = record.derived["nodes"]
    return final
