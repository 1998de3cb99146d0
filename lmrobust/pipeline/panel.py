"""The state of a panel, and the work that is done on one of its series."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.auto.results import AutoResults, combination_of
from lmrobust.data.labels import parse_labels
from lmrobust.data.time_kinds import is_dated
from lmrobust.data.values import as_frame, has_labels
from lmrobust.forecasting.parameters import saved_nodes
from lmrobust.pipeline.splitting import Layout, Pair
from lmrobust.pipeline.workers import Outcomes, Packed
from lmrobust.results.results import record_of


@dataclass(frozen=True)
class Recipe:
    """A model class with its `settings`, and the `options` of its fit."""

    model_class: Any
    settings: dict[str, Any]
    options: dict[str, Any]

    def model(self, series: Any, exog: Any) -> Any:
        if isinstance(series, pd.Series) and len(series) == 1 and "freq" not in self.settings:
            index = parse_labels(series.index)
            if is_dated(index) and index.freq is None:
                raise ValueError(
                    "One date shows no calendar. Append a second value, or pass freq=."
                )
        return self.model_class(series, exog, **self.settings)

    def for_new_series(self) -> "Recipe":
        """Without what names the times of the first series, or holds a state."""
        options = {key: value for key, value in self.options.items() if key != "keep"}
        if not isinstance(options.get("rng", 0), int | np.integer):
            del options["rng"]
        settings = {key: value for key, value in self.settings.items() if key != "dates"}
        return Recipe(self.model_class, settings, options)


@dataclass(frozen=True)
class Panel:
    """The rows of a series that has no fit are `waiting` for more. `errors` are the latest."""

    recipe: Recipe
    layout: Layout
    fits: dict[Any, Packed] = field(default_factory=dict)
    waiting: dict[Any, Pair] = field(default_factory=dict)
    errors: dict[Any, Exception] = field(default_factory=dict)
    warnings: dict[Any, list[Warning]] = field(default_factory=dict)
    bad_rows: dict[Any, dict[Any, str]] = field(default_factory=dict)

    def with_rows(self, name: Any, new: Pair) -> Pair:
        """The `new` rows of a series, after any that were waiting."""
        counted = self.layout.counted
        if name in self.fits:
            return _without_labels(new) if counted else new
        if name not in self.waiting:
            return new
        return _after(self.waiting[name][0], new[0], counted), _after(
            self.waiting[name][1], new[1], counted
        )

    def after(self, rows: dict[Any, Pair], outcomes: Outcomes) -> "Panel":
        """Once these `rows` have been fitted or appended."""
        fits = self.fits | outcomes.values
        waiting = {k: pair for k, pair in (self.waiting | rows).items() if k not in fits}
        errors = {k: error for k, error in self.errors.items() if k not in rows} | outcomes.errors
        warnings = {k: held for k, held in self.warnings.items() if k not in outcomes.values}
        warnings |= outcomes.warnings
        return replace(self, fits=fits, waiting=waiting, errors=errors, warnings=warnings)


def _without_labels(pair: Pair) -> Pair:
    return np.asarray(pair[0]), pair[1]


def _after(earlier: Any, later: Any, counted: bool) -> Any:
    """A time that comes again takes its later value, which is how a bad row is corrected."""
    if earlier is None or later is None:
        return later
    labelled = has_labels(earlier) and has_labels(later) and not counted
    parts = [p if has_labels(p) else as_frame(np.atleast_1d(p), "data") for p in (earlier, later)]
    if labelled:
        return pd.concat([parts[0][~parts[0].index.isin(later.index)], later])
    if all(part.size == len(part) for part in parts):
        name = getattr(earlier, "name", None)
        return pd.Series(np.concatenate([np.ravel(part) for part in parts]), name=name)
    return pd.concat(parts, ignore_index=True)


def _packed(results: Any) -> Packed:
    """The default fit's standard errors and forecast intervals share a profile. It is walked here.

    So it is done once, on the workers, and is saved for every later forecast.
    """
    if isinstance(results, AutoResults):
        records = list(combination_of(results).members.values())
    else:
        records = [record_of(results)]
    for record in records:
        if saved_nodes(record) is not None:
            record.covariance()
    return Packed(results)


def fitted(recipe: Recipe, series: Any, exog: Any) -> Packed:
    return _packed(recipe.model(series, exog).fit(**recipe.options))


def appended(recipe: Recipe, fit: Packed | None, rows: Pair, refit: bool, keep: Any) -> Packed:
    if fit is None:
        return fitted(recipe, *rows)
    return _packed(fit.results.append(*rows, refit=refit, keep=keep))


def estimates(fit: Packed, attribute: str) -> dict[str, float]:
    results = getattr(fit.results, "best", fit.results)
    if results is None:
        return {}
    return dict(zip(results.param_names, np.asarray(getattr(results, attribute))))


def point_forecast(fit: Packed, steps: Any, exog: Any) -> pd.Series:
    return pd.Series(fit.results.forecast(steps, exog))


def forecast_rows(fit: Packed, steps: Any, exog: Any, alpha: float) -> pd.DataFrame:
    forecast = fit.results.get_forecast(steps, exog)
    frame = forecast.summary_frame(alpha)
    return frame.set_axis(frame.index + fit.results.nobs) if forecast.row_labels is None else frame


def outlier_rows(fit: Packed) -> pd.DataFrame:
    return fit.results.outliers().table
