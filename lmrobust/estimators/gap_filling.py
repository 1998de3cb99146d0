"""Complete series for the methods that need a periodogram.

A smooth filling would take power from the high frequencies. So each gap gets draws from its
distribution under the exact likelihood's fit, and the spectra of the draws are averaged.
"""

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.estimators.mle import mle
from lmrobust.estimators.robust.fit import robust
from lmrobust.inference.estimate import Options
from lmrobust.inference.imputation import DRAWS, draw_completions
from lmrobust.likelihood.sample import Sample
from lmrobust.likelihood.specification import Specification


def completions(sample: Sample, spec: Specification, options: Options) -> list[FloatArray]:
    if not sample.gaps.size:
        return [sample.y]
    pilot = (robust if options.spectrum.robust else mle)(sample, spec, Options())
    rows = draw_completions(pilot, DRAWS, np.random.default_rng(options.seed))
    return list(np.where(np.isnan(sample.y), rows, sample.y))
