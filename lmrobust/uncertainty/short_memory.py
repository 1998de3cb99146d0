"""Short memory that a series shows and its model does not state."""

from itertools import product

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.fitting.local_minima import find_modes
from lmrobust.fitting.specification import Differences, Specification
from lmrobust.fitting.starts import whittle_criterion
from lmrobust.process.core import Process


def unstated_arma(
    y: FloatArray, regressors: FloatArray, spec: Specification, basis: Differences
) -> Process:
    """The AR term and MA term, if any, that BIC would add to `spec` by Whittle's likelihood."""
    found = []
    for orders in product((0, 1), repeat=2):
        larger = spec.with_lags(*orders)
        criterion = whittle_criterion([y], regressors, larger, basis).coarse()
        mode = find_modes(criterion, larger, larger.blank())[0]
        found.append((mode.value + sum(orders) * np.log(y.size) / 2, larger.process(mode.theta)))
    process = min(found, key=lambda pair: pair[0])[1]
    return Process((), process.ar_parts, process.ma_parts)
