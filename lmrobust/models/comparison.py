"""Several methods on one model, side by side."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.estimators.methods import find_method
from lmrobust.likelihood.specification import Specification
from lmrobust.results.results import LongMemoryResults, record_of

_WITH_NOISE = ("robust", "mle", "whittle")
_USUAL = (*_WITH_NOISE, "gph", "sp", "m-bisquare", "qn-parzen")


def compare_methods(
    fit: Callable[..., LongMemoryResults],
    spec: Specification,
    default: str,
    methods: Any,
    bandwidths: Any,
) -> pd.DataFrame:
    if methods is None:
        methods = dict.fromkeys((default, *(_WITH_NOISE if spec.noise else _USUAL)))
    chosen = [
        find_method(name, spec) for name in ([methods] if isinstance(methods, str) else methods)
    ]
    widths = (
        [None] if bandwidths is None else list(bandwidths) if np.ndim(bandwidths) else [bandwidths]
    )
    if not chosen or not widths:
        raise ValueError("methods and bandwidths cannot be empty. Leave them out for the defaults.")
    keys, rows = [], []
    for method in chosen:
        for width in widths if "bandwidth" in method.options else [None]:
            results = fit(method.name, bandwidth=width)
            used = record_of(results).settings.get("bandwidth", np.nan)
            keys.append((method.name, used if width is None else width))
            estimates = zip(
                results.param_names, np.asarray(results.params), np.asarray(results.bse)
            )
            rows.append(
                {k: v for name, b, se in estimates for k, v in ((name, b), (f"{name}.se", se))}
            )
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(keys, names=["method", "bandwidth"]))
