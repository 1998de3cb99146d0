"""An automatic fit: find the seasons and the calendar effects, fit the members, and weigh them."""

from dataclasses import replace

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust.auto.calendar_search import find_effects
from lmrobust.auto.combination import Combination
from lmrobust.auto.members import members_for
from lmrobust.auto.naive import exact_lag
from lmrobust.auto.preparation import Preparation, find_launch, without_redundant
from lmrobust.auto.report import errors_note, warnings_of
from lmrobust.auto.seasons import NO_SEASONS, Seasons, find_seasons
from lmrobust.auto.weights import weights_of
from lmrobust.data.checks import holding_warnings, warn
from lmrobust.data.dataset import Dataset
from lmrobust.data.values import observed_span
from lmrobust.forecasting.parameters import saved_nodes
from lmrobust.forecasting.record import Record
from lmrobust.inference.estimate import Covariance
from lmrobust.models import given_params
from lmrobust.models.validation import require_fit_possible
from lmrobust.outliers.marks import Outliers
from lmrobust.results.notes import warn_of_the_end


def _with_members(fit: Combination, seasons: Seasons) -> Combination:
    """The first member that can be fitted has the default fit, and the others its outliers."""
    plan = without_redundant(fit.preparation, fit.data, seasons)
    data, left_out = plan(fit.data), dict(fit.left_out)
    records: dict[str, Record] = {}
    for member in members_for(data, seasons):
        first = next(iter(records.values()), None)
        try:
            records[member.label] = member.fit(data, fit.kept, first)
        except ValueError as error:
            left_out[member.label] = str(error).partition(". ")[0]
    if not records:
        return replace(fit, left_out=left_out)
    weights = weights_of(list(records.values()))
    ranked = sorted(zip(records, weights), key=lambda m: ("d" in records[m[0]].fixed, -m[1]))
    best = ranked[0][0]
    for label in records.keys() - {best}:
        # Nobody sees the others' standard errors, so none are computed or saved.
        size = records[label].params.size
        records[label].covariance.source = Covariance(np.full((size, size), np.nan))
    fit = replace(fit, preparation=plan, seasons=seasons, members=records, left_out=left_out)
    return replace(fit, weights=weights, best=best)


def _warned(fit: Combination, of_the_choices: bool) -> Combination:
    for warning in warnings_of(fit) if of_the_choices else ():
        warn(str(warning), type(warning))
    if observed_span(fit.data.y).stop - 1 in fit.preparation.errors:
        warn(errors_note(fit), EstimationWarning)
    if fit.best is not None:
        warn_of_the_end(fit.members[fit.best])
    return fit


def combine(data: Dataset, periods: list[float], kept: tuple[int, ...] = ()) -> Combination:
    plan = Preparation(tuple(range(len(data.exog_names))), find_launch(data.y)).with_codes(
        data, kept
    )
    launched, fit = plan(data), Combination(data, periods, plan, kept=kept)
    if (lag := exact_lag(launched.y, periods)) is not None:
        return _warned(replace(fit, lag=lag), True)
    seasons = find_seasons(launched, periods)
    if effects := find_effects(launched, seasons):
        fit = replace(fit, preparation=replace(plan, effects=effects))
        seasons = find_seasons(fit.prepared, periods)
    fit = _with_members(fit, seasons)
    if not fit.members and seasons != NO_SEASONS:
        fit = _with_members(fit, NO_SEASONS)
    return _warned(fit, True)


def _suits(fit: Combination) -> bool:
    """Whether it has members, and their transforms can take all its data."""
    setups = [member.setup for member in fit.members.values()]
    if not all(setup.transform.takes(fit.prepared.y) for setup in setups):
        warn(
            f"The series now has a value of {np.nanmin(fit.prepared.y):g}, which a member of its "
            "root or its log cannot take. So the members were chosen and fitted again. If that "
            "value is an error, make it NaN.",
            EstimationWarning,
        )
        return False
    return bool(setups)


def continued(earlier: Combination, data: Dataset, kept: tuple[int, ...]) -> Combination:
    """For `data` that begin with its own. Each member's filter reads the new values."""
    plan = earlier.preparation.with_codes(data, kept, earlier.data.y.size)
    fit, members = replace(earlier, data=data, preparation=plan, kept=kept), {}
    if not _suits(fit) or set(kept) & set(earlier.preparation.errors):
        return combine(data, earlier.periods, kept)
    with holding_warnings():
        for label, member in earlier.members.items():
            record = replace(member, outliers=member.outliers or Outliers())
            record.derived["saved nodes"] = saved_nodes(member)  # the parameters stay as fitted
            setup = replace(record.setup, data=fit.prepared).with_clock()
            members[label] = given_params.continued(setup, record, list(kept), 0)
    return _warned(replace(fit, members=members), False)


def carried_over(earlier: Combination, data: Dataset) -> Combination:
    """The same members, parameters and weights, on other data. Its outliers are sought anew."""
    plan = replace(earlier.preparation, launch=find_launch(data.y), errors=()).with_codes(data, ())
    fit, members = replace(earlier, data=data, preparation=plan, kept=()), {}
    if not _suits(fit):
        return combine(data, earlier.periods)
    with holding_warnings():
        for label, record in earlier.members.items():
            setup = replace(record.setup, data=fit.prepared).with_clock()
            require_fit_possible(setup)
            record = replace(record, outliers=record.outliers or Outliers())
            members[label] = given_params.carried_over(setup, record)
    return _warned(replace(fit, members=members), False)
