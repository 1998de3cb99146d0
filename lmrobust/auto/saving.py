"""An automatic fit in the saved format. Its members share one copy of the data."""

from dataclasses import replace
from typing import Any

import numpy as np

from lmrobust.auto.combination import Combination
from lmrobust.auto.preparation import Preparation
from lmrobust.auto.report import mean_absolute_errors
from lmrobust.auto.seasons import Seasons
from lmrobust.io import schema
from lmrobust.io.archive import flattened, require, unflattened
from lmrobust.io.schema import Arrays, copied
from lmrobust.io.tables import data_entry, read_data
from lmrobust.models.loading import read_model, read_record
from lmrobust.results.saving import fitted_entry


def contents(fit: Combination) -> schema.Contents:
    arrays: Arrays = {}
    fits = []
    for j, record in enumerate(fit.members.values()):
        own: Arrays = {}
        entry = fitted_entry(record, own)
        shapes, arrays[f"member.{j}"] = flattened(own)
        fits.append(copied(schema.Member, entry, arrays=shapes))
    given: Any = {"harmonics": list(fit.seasons.harmonics.items()), "members": list(fit.members)}
    given |= {"fits": fits, "weights": fit.weights.tolist()}
    auto = copied(schema.Auto, fit, fit.preparation, fit.seasons, **given)
    return schema.AutoFile(schema.Kind("AutoARFIMA"), data_entry(fit.data, arrays), auto), arrays


def read(file: schema.AutoFile, arrays: Arrays) -> Combination:
    entry, data = file.auto, read_data(file.data, arrays)
    seasons, weights = Seasons(entry.short, dict(entry.harmonics)), np.array(entry.weights)
    given: Any = {"preparation": copied(Preparation, entry), "seasons": seasons, "weights": weights}
    fit = copied(Combination, entry, data=data, members={}, **given)
    for j, (label, member) in enumerate(zip(entry.members, entry.fits, strict=True)):
        numbers = unflattened(member.arrays, arrays[f"member.{j}"])
        setup = read_model(member.model, fit.prepared).setup
        fit.members[label] = read_record(member, numbers, setup)
    if fit.members and fit.best is None:  # Version 2 named none, and reported the most accurate.
        errors = mean_absolute_errors(fit.members)
        fit = replace(fit, best=min(errors, key=lambda k: ("d" in fit.members[k].fixed, errors[k])))
    is_whole = weights.size == max(len(fit.members), 1) and np.isclose(weights.sum(), 1, 0, 1e-9)
    require(is_whole and fit.best in (fit.members or [None]), "its weights are of other members")
    require(max(fit.lag - 1, entry.launch, *fit.kept) < data.y.size, "it names times past its end")
    return fit
