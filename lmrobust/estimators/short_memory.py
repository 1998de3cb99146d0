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
    """The AR term and MA term, if any, that BIC would add to `spec` by Whittle's likelihood."""
    larger, found = spec.with_lags(1, 1), []
    criterion = whittle_criterion([y], regressors, larger, basis).coarse()
    ar, ma = larger.free_arma
    for absent in ((ar, ma), (ar,), (ma,), ()):
        held = larger.fixing(dict.fromkeys(absent, 0.0))
        mode = find_modes(criterion, held, held.blank())[0]
        found.append((mode.value + len(held.free_arma) * np.log(y.size) / 2, mode.theta))
    process = larger.process(min(found, key=lambda pair: pair[0])[1])
    return Process((), process.ar_parts, process.ma_parts)
