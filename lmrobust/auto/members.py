"""Which models are combined, and how one is fitted."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lmrobust._types import FloatArray
from lmrobust.auto.seasons import Seasons
from lmrobust.data.checks import holding_warnings
from lmrobust.data.dataset import Dataset
from lmrobust.estimators.methods import METHODS
from lmrobust.estimators.robust.following import following
from lmrobust.forecasting.parameters import posterior_of
from lmrobust.forecasting.record import Record
from lmrobust.inference.estimate import Options
from lmrobust.models.arfima import ARFIMA
from lmrobust.models.base import Handle
from lmrobust.models.estimation import estimated_record
from lmrobust.models.sarfima import SARFIMA

ROOT, LOG = 0.5, 0.0
_MANY_ZEROS = 0.1  # of the values: a root's forecast is a median, and would then be far too low
_DAMPING = 0.9  # of a local trend, which then adds at most nine more steps of its growth
_LONG = 500  # values, from which an AR term earns its place


@dataclass(frozen=True)
class Member:
    """The arguments of a model, and the parameters that its fit holds."""

    model_class: Any
    settings: dict[str, Any]
    fixed: dict[str, float] = field(default_factory=dict)

    @property
    def label(self) -> str:
        settings, (p, q) = self.settings, self.settings["order"]
        text = f"{self.model_class.__name__}({p}, {self.fixed.get('d', 'd')}, {q})"
        if "s" in settings:
            memory, terms = self.fixed.get("D", "D"), settings["seasonal_order"][1]
            text += f"x(0, {memory}, {terms}, {settings['s']})"
        scale = {None: "", ROOT: " of the root", LOG: " of the log"}[settings["box_cox"]]
        extras = ["drift"] * (settings["trend"] == "ct") + ["a damped trend"] * (
            "ar.L1" in self.fixed
        )
        extras += ["harmonics"] * bool(settings["harmonics"])
        return text + scale + f", with {' and '.join(extras)}" * bool(extras)

    def fit(self, data: Dataset, kept: tuple[int, ...], first: Record | None) -> Record:
        """By the default fit, or with the outliers that it found for the `first` member."""
        given, method = {"keep": list(kept)} if kept else {}, METHODS["robust"]
        if first is not None and first.outliers is not None:
            learns = not first.innovations.is_gaussian
            # The plain maximum forecasts a little better. But an AR term needs the heaviest mode.
            has_modes = bool(self.settings["order"][0]) and "d" not in self.fixed
            estimator = partial(following, first.outliers, learns)
            method = replace(method, estimator=estimator, is_restricted=has_modes)
        with holding_warnings():
            setup = Handle(self.model_class(data, **self.settings)).setup
            options = Options(rule=Options.rule.keeping(kept, setup.span.start))
            method = replace(method, name="robust")
            record = estimated_record(setup, self.fixed, method, options, given)
        # The members' memories differ, and that does the work of a profile.
        posterior_of(record, by_profile=False)
        return record


def _changes_revert(y: FloatArray) -> bool:
    """Whether AIC would give a random walk an MA term. Without it, noise gets vast intervals."""
    changes = np.diff(y) - np.diff(y).sum() / max(y.size - 1, 1)
    return bool(changes[1:] @ changes[:-1] < -np.sqrt(2 / y.size) * (changes @ changes))


def members_for(data: Dataset, seasons: Seasons) -> list[Member]:
    """A few models that err in different ways: in their scale, their drift and their memory."""
    y = data.y[~np.isnan(data.y)]
    root = ROOT if y.min() >= 0 and np.mean(y == 0) < _MANY_ZEROS else None
    log, p = LOG if y.min() > 0 else root, int(y.size >= _LONG)

    def plain(box_cox: Any, order: tuple[int, int], trend: str, **fixed: float) -> Member:
        settings = {"order": order, "trend": trend, "box_cox": box_cox}
        return Member(ARFIMA, settings | {"harmonics": seasons.harmonics}, fixed)

    def seasonal(box_cox: Any, order: tuple[int, int], trend: str, **fixed: float) -> Member:
        others = {period: k for period, k in seasons.harmonics.items() if period != seasons.short}
        settings = {"order": order, "trend": trend, "box_cox": box_cox, "harmonics": others}
        settings |= {"seasonal_order": (0, 1), "s": seasons.short}
        return Member(SARFIMA, settings, fixed | {"D": 1})

    # The first finds the outliers. In logs, a growing series does not look ever wilder, and with no
    # drift to stray from, a late change of pace is no outlier.
    first = plain(log, (1, 0), "c") if p else plain(log, (0, 1), "c", d=1)
    if seasons.short > 1:
        # A long series can show how slowly its season wanders about a fixed pattern.
        wandering = first.settings | {"seasonal_order": (0, 0), "s": seasons.short}
        return [
            first,
            seasonal(root, (p, 0), "c"),
            Member(SARFIMA, wandering) if p else plain(log, (0, 1), "ct", d=1),
            seasonal(None, (0, 1), "c", d=1),
        ]
    q = int(p or _changes_revert(y))
    return [
        first,
        plain(log, (0, 0), "ct"),
        plain(None, (0, q), "ct", d=1),
        plain(root, (0, q), "ct", d=1),
        plain(None, (1, 2), "c", **{"d": 1, "ar.L1": _DAMPING}),
    ]
