"""Short memory that a series shows and its model does not state."""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.likelihood.local_minima import find_modes
from lmrobust.likelihood.specification import Differences, Specification
from lmrobust.likelihood.starts import whittle_criterion
from lmrobust.process.core import Process


def unstated_arma(
    y: FloatArray, regressors: FloatArray, spec: Specification, basis: Differences
) -> Process:
    """An AR term added to `spec` by Whittle's likelihood, and an MA term if BIC wants one.

    The AR term is always there: the stronger it is, the better memory hides it from BIC.
    """
    larger, found = spec.with_lags(1, 1), []
    criterion = whittle_criterion([y], regressors, larger, basis).coarse()
    for held in (larger.fixing({larger.free_arma[1]: 0.0}), larger):
        mode = find_modes(criterion, held, held.blank())[0]
        found.append((mode.value + len(held.free_arma) * np.log(y.size) / 2, mode.theta))
    process = larger.process(min(found, key=lambda pair: pair[0])[1])
    return Process((), process.ar_parts, process.ma_parts)
