"""An automatic fit: find the seasons, set outliers aside, and fit the members."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lmrobust.auto.combination import Combination
from lmrobust.auto.members import Recipe, recipes
from lmrobust.auto.naive import exact_lag
from lmrobust.auto.outliers import (
    CLEAR_AT_THE_END,
    NONE,
    gross_outliers,
    outliers_by_model,
    without,
)
from lmrobust.auto.seasons import Seasons, find_seasons
from lmrobust.data.checks import holding_warnings
from lmrobust.data.dataset import Dataset
from lmrobust.data.values import observed_span
from lmrobust.models.base import Handle
from lmrobust.outliers.marks import Outliers
from lmrobust.results.results import LongMemoryResults, record_of

Fitter = Callable[[Recipe, Dataset], LongMemoryResults]
Kept = tuple[int, ...]


def _members(
    data: Dataset, periods: list[float], seasons: Seasons, fit: Fitter, kept: Kept
) -> Combination:
    outliers = gross_outliers(data, round(min(seasons.harmonics, default=1)))
    outliers = outliers[~np.isin(outliers, kept)]
    clean, left_out = without(data, outliers), {}
    members: dict[str, LongMemoryResults] = {}
    with suppress(ValueError):
        first = recipes(clean, seasons)[0]
        members[first.label] = fit(first, clean)
        more = outliers_by_model(members[first.label], first)
        if (more := more[~np.isin(more, kept)]).size:
            outliers, clean, members = np.union1d(outliers, more), without(clean, more), {}
    for recipe in recipes(clean, seasons):
        try:
            members[recipe.label] = members.get(recipe.label) or fit(recipe, clean)
        except ValueError as error:
            left_out[recipe.label] = str(error).partition(". ")[0]
    found = Combination(data, periods, seasons, members, left_out, outliers, kept=kept)
    # Outliers at the very end go through the filter, whose intervals allow for a real change.
    earlier = replace(found, outliers=outliers[outliers < observed_span(clean.y).stop])
    if earlier.outliers.size < outliers.size and _can_filter(earlier, data):
        return continued(earlier, data, kept)
    return found


def _can_filter(earlier: Combination, data: Dataset) -> bool:
    y = without(data, earlier.outliers).y
    setups = [record_of(member).setup for member in earlier.members.values()]
    return bool(setups) and all(setup.transform.takes(y) for setup in setups)


def combine(data: Dataset, periods: list[float], kept: Kept = ()) -> Combination:
    plain, lag = Seasons(1, {}), exact_lag(data.y, periods)
    if lag is not None:
        return Combination(data, periods, plain, {}, {}, NONE, lag, kept)
    seasons = find_seasons(data, periods)
    found = _members(data, periods, seasons, Recipe.fit, kept)
    if found.members or seasons == plain:
        return found
    simpler = _members(data, periods, plain, Recipe.fit, kept)
    return replace(simpler, left_out=found.left_out | simpler.left_out)


def continued(earlier: Combination, data: Dataset, kept: Kept) -> Combination:
    """For `data` that begin with its own. Each member's filter reads the new values."""
    if not _can_filter(earlier, data) or np.isin(earlier.outliers, kept).any():
        return carried_over(earlier, data, kept)
    clean, members = without(data, earlier.outliers), {}
    for label, member in earlier.members.items():
        record = record_of(member)
        setup = record.setup.head(record.setup.span.stop)
        options = record.options | {"critical": CLEAR_AT_THE_END, "keep": list(kept)}
        outliers = record.outliers or Outliers(critical=CLEAR_AT_THE_END)
        record = replace(record, setup=setup, outliers=outliers, options=options)
        with holding_warnings():
            handle = Handle(member.model).on(clean)
            members[label] = LongMemoryResults(handle, handle.update(record, False, None, None, 0))
    return replace(earlier, data=data, members=members, kept=kept)


def carried_over(earlier: Combination, data: Dataset, kept: Kept = ()) -> Combination:
    """The same members at the same parameters, on other data. Its outliers are sought anew."""

    def fit(recipe: Recipe, data: Dataset) -> LongMemoryResults:
        if recipe.label not in earlier.members:
            return recipe.fit(data)
        member = earlier.members[recipe.label]
        with holding_warnings():
            handle = Handle(member.model).on(data)
            return LongMemoryResults(handle, handle.carry_over(record_of(member), False, None))

    if not earlier.members:
        return combine(data, earlier.periods, kept)
    return _members(data, earlier.periods, earlier.seasons, fit, kept)
