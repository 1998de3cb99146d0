"""The state of a panel, and the work that is done on one of its series."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.auto.fitting import continued
from lmrobust.auto.results import AutoResults, combination_of
from lmrobust.data.dataset import Dataset
from lmrobust.data.labels import parse_labels
from lmrobust.data.time_kinds import is_dated
from lmrobust.data.values import as_frame, as_pandas, has_labels
from lmrobust.forecasting.parameters import saved_nodes
from lmrobust.models import new_data
from lmrobust.models.base import Handle
from lmrobust.pipeline.backtesting import data_of
from lmrobust.pipeline.bad_rows import MOST_BAD, Reasons, Rows, error_of, require_no_leap
from lmrobust.pipeline.splitting import Layout, Pair
from lmrobust.pipeline.workers import Outcomes, Packed
from lmrobust.results.results import LongMemoryResults, record_of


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
    """Rows that could not be fitted or appended are `waiting` for the next try.

    `errors` are those of the latest try. `bad_rows` were set aside, and stay until they are mended.
    """

    recipe: Recipe
    layout: Layout
    fits: dict[Any, Packed] = field(default_factory=dict)
    waiting: dict[Any, Pair] = field(default_factory=dict)
    errors: dict[Any, Exception] = field(default_factory=dict)
    warnings: dict[Any, list[Warning]] = field(default_factory=dict)
    bad_rows: dict[Any, Reasons] = field(default_factory=dict)

    def with_rows(self, name: Any, new: Pair) -> Pair:
        """The `new` rows of a series, after any that were waiting."""
        counted = self.layout.counted
        if name in self.waiting:
            (series, exog), (more, more_exog) = self.waiting[name], new
            new = _after(series, more, counted), _after(exog, more_exog, counted)
        return (np.asarray(new[0]), new[1]) if counted and name in self.fits else new

    def after(self, rows: dict[Any, Pair], outcomes: Outcomes) -> "Panel":
        """Once these `rows` have been fitted or appended."""
        done = outcomes.values
        fits = self.fits | {k: fit for k, (fit, _) in done.items()}
        bad_rows = self.bad_rows | {k: reasons for k, (_, reasons) in done.items()}
        waiting = {k: pair for k, pair in (self.waiting | rows).items() if k not in done}
        errors = {k: error for k, error in self.errors.items() if k not in rows} | outcomes.errors
        warnings = {k: held for k, held in self.warnings.items() if k not in outcomes.values}
        warnings |= outcomes.warnings
        bad_rows = {k: reasons for k, reasons in bad_rows.items() if reasons}
        return Panel(self.recipe, self.layout, fits, waiting, errors, warnings, bad_rows)

    def warn_of_bad_rows(self, before: "Panel") -> None:
        new = {
            k: bad for k, bad in self.bad_rows.items() if bad.keys() - before.bad_rows.get(k, {})
        }
        errors: dict[Any, Exception] = {name: error_of(reasons) for name, reasons in new.items()}
        Outcomes(errors=errors).warn_of_errors("have bad rows, and are in errors")

    @property
    def all_errors(self) -> dict[Any, Exception]:
        return {name: error_of(reasons) for name, reasons in self.bad_rows.items()} | self.errors


def _after(earlier: Any, later: Any, counted: bool) -> Any:
    """A time that comes again takes its later value, which is how a bad row is corrected."""
    if earlier is None or later is None:
        return later
    labelled = has_labels(earlier) and has_labels(later) and not counted
    earlier, later = as_pandas(earlier), as_pandas(later)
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


def fitted(recipe: Recipe, series: Any, exog: Any) -> tuple[Packed, Reasons]:
    """With its bad rows as gaps, if they are few."""
    model, reasons = None, {}
    with suppress(ValueError, TypeError):
        require_no_leap(data_of(whole := recipe.model(series, exog)).timeline)
        model = whole
    if model is None:
        with suppress(ValueError, TypeError, LookupError):
            rows = Rows((series, exog), None)
            if len(rows.reasons) <= max(MOST_BAD * rows.kept.size, 1):
                model, reasons = recipe.model(*rows.pair(rows.kept)), rows.reasons
    # If no row is to blame, the series is refused for its first fault.
    return _packed((model or recipe.model(series, exog)).fit(**recipe.options)), reasons


def _fitted_data(results: Any) -> Dataset:
    is_auto = isinstance(results, AutoResults)
    return combination_of(results).data if is_auto else record_of(results).setup.data


def _joined(recipe: Recipe, data: Dataset, rows: Pair) -> Dataset:
    """If the model can take the longer series."""
    require_no_leap((data := new_data.joined(data, *rows)).timeline)
    recipe.model(data, None)
    return data


def _again(recipe: Recipe, results: Any, data: Dataset, refit: bool) -> Any:
    """The `results` that these `data` would have given: fitted to as many, with the rest added."""
    if isinstance(results, AutoResults):
        earlier = combination_of(results)
        records, kept = list(earlier.members.values()), list(earlier.kept)
    else:
        records, kept = [record_of(results)], record_of(results).options.get("keep", [])
    n = records[0].as_fitted.setup.data.y.size if records and not refit else data.y.size
    options = recipe.options | ({"keep": early} if (early := [t for t in kept if t < n]) else {})
    fit = recipe.model(data.head(n) if n < data.y.size else data, None).fit(**options)
    if n == data.y.size:
        return fit
    if isinstance(fit, AutoResults):
        return AutoResults(continued(combination_of(fit), data, tuple(kept)))
    handle = Handle(fit.model).on(data)
    return LongMemoryResults(handle, handle.update(record_of(fit), False, None, kept, 0))


def appended(
    recipe: Recipe, fit: Packed | None, new: Pair, refit: bool, keep: Any, on_record: Reasons
) -> tuple[Packed, Reasons]:
    """A row that comes again is taken off the record, unless it is still bad."""
    if fit is None:
        return fitted(recipe, *new)
    results, data = fit.results, _fitted_data(fit.results)
    if not on_record:
        with suppress(ValueError, TypeError):
            require_no_leap(new_data.joined(data, *new).timeline)
            return _packed(results.append(*new, refit=refit, keep=keep)), {}
    rows = Rows(new, data)
    on_record = rows.withdraw(on_record)
    filled = rows.with_gaps_filled(data, partial(recipe.model, exog=None))
    if not np.array_equal(filled.y, data.y, equal_nan=True):
        results = _again(recipe, results, filled, refit)
    if later := rows.later(filled, partial(_joined, recipe)):
        results = results.append(*rows.pair(later), refit=refit, keep=keep)
    return _packed(results), on_record | rows.reasons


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
