"""Whether a series and its regressors can support a model."""

import numpy as np

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import MAX_STEPS, MIN_NOBS, affordable
from lmrobust.data.trend import harmonic_names
from lmrobust.data.values import observed_span, require_variation
from lmrobust.forecasting.setup import Setup
from lmrobust.likelihood.specification import Specification

MAX_FIT_WORK = 2e9
_PER_CYCLE = 15


def require_short_ends(y: FloatArray) -> None:
    span = observed_span(y)
    ends = max(span.start, y.size - span.stop)
    affordable(ends, MAX_STEPS, "The run of missing values at one end", "Trim it from the series.")


def require_enough(y: FloatArray, spec: Specification, regressors: int) -> None:
    """Refuse a series that is too short for the model, or a model too large to fit."""
    p, q, P, Q = spec.orders
    size, (d, D) = len(spec.shown) + regressors, spec.integration
    require_variation(y, MIN_NOBS)
    seen = np.flatnonzero(~np.isnan(y))
    if spec.season > 1:
        needed, span = max(3, 2 + D + max(P, Q)), seen[-1] - seen[0] + 1
        if span < needed * spec.season:
            raise ValueError(
                f"The series has too few seasons: it is too short for {needed} cycles of "
                f"s={spec.season}, with {span} observations. Use a longer series, or no season."
            )
        counts = np.bincount(seen % spec.season, minlength=spec.season)
        if counts.min() <= spec.most_differences.seasonal:
            raise ValueError(
                f"The series is missing at nearly every position {counts.argmin()} of its cycle of "
                f"s={spec.season}. Drop that season's rows, and use the shorter cycle."
            )
    if seen.size < _PER_CYCLE * spec.cycles:
        raise ValueError(
            f"k={spec.cycles} is too large: the series is too short, with {seen.size} observations "
            f"where each cycle needs {_PER_CYCLE}. Use fewer cycles."
        )
    require_variation(y, 2 * len(spec.shown) + regressors + p + d + (D + P) * spec.season + 4)
    work = y.size * (size + 1) ** 2 * (1 + 4 * len(spec.free_frequencies))
    cure = "Use fewer terms or regressors, or a shorter series."
    affordable(work, MAX_FIT_WORK, "The length times the squared number of parameters", cure)


def _dependent(rows: FloatArray, has_constant: bool) -> IntArray:
    """The regressors that are combinations of those before them. The first is sure."""
    if len(rows) == has_constant:
        return np.empty(0, int)
    rows = rows.copy()
    if has_constant:
        centred = rows[1:] - rows[1:].mean(1, keepdims=True)
        varies = np.ptp(rows[1:], axis=1) > 1e-14 * np.abs(rows[1:]).max(1)
        rows[1:] = centred * varies[:, None]
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return np.flatnonzero(np.abs(np.diagonal(np.linalg.qr(rows.T, mode="r"))) < 1e-7)


def independent(rows: FloatArray, has_constant: bool) -> list[int]:
    """The regressors that add something to those before them. Any constant comes first."""
    kept = list(range(len(rows)))
    while rows.size and (weak := _dependent(rows[kept], has_constant)).size:
        del kept[weak[0]]
    return kept


def require_independent(rows: FloatArray, names: list[str], waves: list[str]) -> None:
    if (weak := _dependent(rows, "const" in names)).size and names[weak[0]] in waves:
        raise ValueError(
            f"The harmonic {names[weak[0]]!r} is collinear with the terms before it, at the times "
            "that are observed. If a part of each cycle is missing, use fewer harmonics."
        )
    if weak.size:
        raise ValueError(
            f"exog is collinear: {names[weak[0]]!r} is a combination of the regressors before it, "
            f'{names[: weak[0]]}. Drop it, or use trend="n" if exog has its own constant.'
        )


def require_distinct(names: list[str]) -> None:
    repeated = [name for i, name in enumerate(names) if name in names[:i]]
    if repeated:
        raise ValueError(f"Two parameters would be named {repeated[0]!r}. Rename that exog column.")


def _require_measured(y: FloatArray, setup: Setup) -> None:
    """Limits alone show no level: of the series, or of a season."""
    spec, seen = setup.spec, np.flatnonzero(~np.isnan(y))
    if setup.variance is not None:
        raise ValueError("A stated volatility or distribution takes no censored values. Drop it.")
    if np.unique(y[seen]).size < (least := len(setup.param_names) + 2):
        raise ValueError(
            f"Nearly all the values are censored: this model needs {least} distinct measured ones, "
            f"and the series has {np.unique(y[seen]).size}. Use more data, or a smaller model."
        )
    counts = np.bincount(seen % spec.season, minlength=spec.season)
    if counts.min() <= spec.most_differences.seasonal:
        raise ValueError(
            f"The series is censored at nearly every position {counts.argmin()} of its cycle of "
            f"s={spec.season}. Model the season by harmonics instead, on ARFIMA."
        )


def require_fit_possible(setup: Setup) -> None:
    y, names = setup.data.y, setup.regressor_names
    require_enough(y, setup.spec, len(names))
    require_short_ends(y)
    if setup.data.censored is not None:
        y = np.where(setup.data.censored, np.nan, y)
        _require_measured(y, setup)
    require_independent(
        setup.design[:, ~np.isnan(y)], names, harmonic_names(setup.settings.get("harmonics", []))
    )
    require_distinct(setup.possible_names)
