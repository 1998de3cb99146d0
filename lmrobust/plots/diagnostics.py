"""Four views of the standardized residuals."""

from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.innovations.interface import Reference
from lmrobust.plots.canvas import ALERT, DATA, MODEL, finish, time_axis


def diagnostics_plot(
    fig: Any,
    index: pd.Index,
    residuals: FloatArray,
    acf: FloatArray,
    reference: Reference,
    name: str,
    volatility: FloatArray | None,
) -> Any:
    """`residuals` are NaN where there is none, and `acf` starts at lag 1."""
    grid = fig.add_gridspec(2 + (volatility is not None), 2)
    series, histogram, quantiles, correlogram = (fig.add_subplot(grid[i]) for i in range(4))
    if volatility is not None:
        wide = fig.add_subplot(grid[2, :])
        wide.plot(time_axis(wide, index), volatility, color=MODEL, linewidth=0.9)
        wide.set_ylim(bottom=0)
        finish(wide, "Conditional volatility", "Standard deviation", legend=False)
    distribution = reference.distribution
    ordered = np.sort(residuals[~np.isnan(residuals)])

    series.plot(time_axis(series, index), residuals, color=DATA, linewidth=0.7)
    series.axhline(0, color=MODEL, linewidth=1)
    finish(series, f"Residuals of {name}", "Standardized residual", legend=False)

    x = np.linspace(max(ordered[0], -6), min(ordered[-1], 6), 200)
    bins = np.linspace(x[0], x[-1], int(np.clip(2 * ordered.size**0.5, 8, 60)))
    histogram.hist(ordered, bins, density=True, color="0.75", label="Residuals")
    histogram.plot(x, distribution.pdf(x), color=MODEL, label=reference.name)
    histogram.set_xlabel("Standardized residual")
    finish(histogram, "Histogram", "Density")

    expected = distribution.ppf((np.arange(ordered.size) + 0.5) / ordered.size)
    quantiles.plot(expected, ordered, ".", color=DATA, markersize=4)
    quantiles.plot(expected[[0, -1]], expected[[0, -1]], color=ALERT, linewidth=1)
    quantiles.set_xlabel(f"{reference.name} quantile")
    finish(quantiles, f"{reference.name} Q-Q", "Residual quantile", legend=False)

    lags, limit = np.arange(1, acf.size + 1), 1.96 / np.sqrt(ordered.size)
    correlogram.axhspan(-limit, limit, color=MODEL, alpha=0.15, linewidth=0, label="95% band")
    correlogram.vlines(lags, 0, acf, color=DATA)
    correlogram.plot(lags, acf, "o", color=DATA, markersize=3)
    correlogram.axhline(0, color=DATA, linewidth=0.5)
    correlogram.set_ylim(np.array([-1.6, 1.6]) * max(limit, np.abs(acf).max()))
    correlogram.xaxis.get_major_locator().set_params(integer=True)
    correlogram.set_xlabel("Lag")
    return finish(
        correlogram,
        "Correlogram",
        "Rank autocorrelation" if reference.heavy_tailed else "Autocorrelation",
    )
