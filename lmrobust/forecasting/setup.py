"""A model as plain data, for the parts that must not know the model classes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lmrobust._types import FloatArray
from lmrobust.data.boxcox import BoxCox
from lmrobust.data.dataset import Dataset
from lmrobust.data.formula import Formula
from lmrobust.data.future_rows import is_unlabelled
from lmrobust.data.trend import Harmonics, Trend, harmonic_names, names_of
from lmrobust.data.values import as_frame, observed_span
from lmrobust.forecasting.clock import follows_local_clock
from lmrobust.forecasting.scaling import Scaling
from lmrobust.innovations.constant import NORMAL, ConstantInnovations
from lmrobust.innovations.stated import StatedModel
from lmrobust.likelihood.specification import NOISE, Specification


@dataclass(frozen=True, eq=False)
class Setup:
    """`kind` names the model's class and `settings` are its arguments. `title` shows its orders.

    `power` is that of the Box-Cox transform, and None while ``"auto"`` has yet to choose it.
    Harmonics keep to the `local_clock` or to elapsed time. It is None until the data show which.
    """

    kind: str
    title: str
    settings: dict[str, Any]
    data: Dataset
    spec: Specification
    formula: Formula | None = None
    power: float | None = None
    variance: StatedModel | None = None
    local_clock: bool | None = None
    innovations: ConstantInnovations = NORMAL  # of the model's own likelihood

    def with_clock(self) -> "Setup":
        """With the clock that the data show, unless that is settled already."""
        if self.local_clock is not None:
            return self
        return replace(self, local_clock=follows_local_clock(self.data, self._time_terms[1]))

    @property
    def chooses_power(self) -> bool:
        return self.settings["box_cox"] == "auto"

    @property
    def _time_terms(self) -> tuple[Trend, Harmonics]:
        return self.settings["trend"], self.settings.get("harmonics", [])

    @cached_property
    def regressor_names(self) -> list[str]:
        trend, harmonics = self._time_terms
        waves = harmonic_names(harmonics, self.data.unseen)
        effects = [effect.name for effect in self.data.effects]
        return [*names_of(trend), *waves, *effects, *self.data.exog_names]

    @property
    def param_names(self) -> list[str]:
        scale = ["sigma2"] if self.variance is None else self.variance.names
        shape = [name for name in self.spec.shown_names if name != NOISE]
        return [*self.regressor_names, *shape, *scale, *[NOISE] * self.spec.noise]

    @property
    def possible_names(self) -> list[str]:
        """With that of a noise floor, which a method may add."""
        return self.param_names + [NOISE] * (not self.spec.noise)

    @cached_property
    def span(self) -> slice:
        """From the first observed value to the last. Estimators see only this part."""
        return observed_span(self.data.y)

    @cached_property
    def design(self) -> FloatArray:
        return self.data.design(*self._time_terms, None, bool(self.local_clock))

    @property
    def transform(self) -> BoxCox:
        return BoxCox(self.power)

    @cached_property
    def values(self) -> FloatArray:
        """The series as the model sees it."""
        return self.transform.checked_forward(self.data.y)

    @property
    def period(self) -> int:
        """The model's season, or else the calendar's. A scale or a pattern can follow it."""
        return self.spec.season if self.spec.season > 1 else self.data.timeline.own_season or 1

    @property
    def longest_period(self) -> float:
        """Of that season and the harmonics."""
        return max([self.period, *(period for period, _ in self._time_terms[1])])

    def head(self, n: int) -> "Setup":
        return replace(self, data=self.data.head(n))

    def beta(self, values: Mapping[str, float]) -> FloatArray:
        """β, with NaN for the coefficients that are not among `values`."""
        return np.array([values.get(name, np.nan) for name in self.regressor_names])

    def scaling(self, held: Mapping[str, float]) -> Scaling:
        y, design = self.values[self.span], self.design[:, self.span]
        sides = None if self.data.censored is None else self.data.censored[self.span]
        return Scaling(y, design, self.beta(held), self.spec.season, self.period, sides)

    def log_slopes(self, times: Any) -> FloatArray:
        """Of the transform, at some of the `span`. A limit has a probability, which needs none."""
        y, is_measured = self.data.y[self.span][times], self.data.sides[self.span][times] == 0
        return self.transform.log_slopes(y) * is_measured

    def _is_for_the_formula(self, exog: Any) -> bool:
        """Rows of the design matrix itself are not."""
        if self.formula is None or exog is None or isinstance(exog, np.ndarray | list):
            return False
        columns = set(map(str, as_frame(exog, "exog").columns))
        return not (self.data.exog_names and columns >= set(self.data.exog_names))

    def design_rows(self, exog: Any, follows: bool = True) -> Any:
        """Raw rows through the formula. If they follow the data, its lags reach back into those."""
        if self.formula is None or not self._is_for_the_formula(exog):
            return exog
        if follows and self.formula.leads_up_to(self.data.exog[-1]):
            return self.formula.later_regressors(exog)
        return self.formula.regressors(exog)

    def new_rows(self, endog: Any, exog: Any, follows: bool = False) -> tuple[Any, Any]:
        """New values and their regressors, which a formula can take from one frame."""
        if self.formula is not None and exog is None and self.formula.is_raw(endog):
            if not follows:
                return self.formula.sides(endog)
            endog, exog = self.formula.response(endog), endog if self.data.exog_names else None
        return endog, self.design_rows(exog, follows)

    def formula_after(self, endog: Any, exog: Any, follows: bool) -> Formula | None:
        """One with lags keeps the new raw rows, for the lags of the next."""
        formula, rows = self.formula, endog if exog is None else exog
        if formula is None or not isinstance(rows, pd.DataFrame):
            return formula
        if not (self._is_for_the_formula(rows) and formula.has_lags):
            return formula
        if follows:
            return formula.followed_by(rows) if formula.leads_up_to(self.data.exog[-1]) else formula
        # Another series may have the same labels, and must not displace the first rows.
        return formula if formula.reads_index else formula.followed_by(rows.reset_index(drop=True))

    def _with_times(self, exog: Any, steps: int) -> Any:
        """Future rows with no labels get the coming times, if the formula reads the index."""
        if self.formula is None or not self.formula.reads_index or not steps:
            return exog
        timeline = self.data.timeline
        times = timeline.future(steps)
        if exog is None or isinstance(exog, np.ndarray | list):
            return (
                pd.DataFrame(index=times) if self.formula.needs_no_rows and exog is None else exog
            )
        frame, opened = as_frame(exog, "exog"), timeline.open_steps(steps)
        times = times if len(frame) == steps else times[opened[opened < steps]]
        fits = is_unlabelled(frame.index) and len(frame) == len(times)
        return frame.set_axis(times) if fits else frame

    def continued_design(self, exog: Any, stop: int) -> FloatArray:
        """The design up to position `stop`, with `exog` for the times beyond the data."""
        steps = max(stop - self.data.y.size, 0)
        future = self.data.future_exog(self.design_rows(self._with_times(exog, steps)), steps)
        return self.data.design(*self._time_terms, future, bool(self.local_clock))[:, :stop]
