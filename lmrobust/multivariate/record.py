"""A fitted FCVAR as plain data, and what follows from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmrobust._types import BoolArray, FloatArray
from lmrobust.inference.information import Z
from lmrobust.multivariate.choices import lowest_bic, with_season
from lmrobust.multivariate.equation import Equation
from lmrobust.multivariate.estimation import Fit, linear_algebra
from lmrobust.multivariate.frame import Frame
from lmrobust.multivariate.gaps import completed
from lmrobust.multivariate.information import Information, information_of
from lmrobust.multivariate.intervals import Intervals
from lmrobust.multivariate.outliers import Cleaned, cleaned
from lmrobust.multivariate.structure import Structure

METHODS = ("robust", "mle")
COV_TYPES = ("robust", "classic")


class Uncertainty(NamedTuple):
    """The inverse information, and the `standard_errors`, which may be wider than it says."""

    inverse_information: FloatArray
    standard_errors: FloatArray


@dataclass(frozen=True, eq=False)
class JointRecord:
    """The `fit` is of the frame's scaled series, but for the last rows if any were `appended`.

    A file, or the fit to which those were appended, has `stored` its uncertainty.
    """

    frame: Frame
    method: str
    cov_type: str
    fit: Fit
    aside: BoolArray
    restored: BoolArray
    kept: tuple[int, ...] = ()
    appended: int = 0
    stored: Uncertainty | None = None

    @property
    def structure(self) -> Structure:
        return self.fit.equation.structure

    @property
    def has_sandwich(self) -> bool:
        return self.cov_type == "robust"

    @cached_property
    def as_fitted(self) -> "JointRecord":
        """Without the appended rows."""
        if not self.appended:
            return self
        n = self.y.shape[1] - self.appended
        return replace(
            self,
            frame=self.frame.part(0, n),
            fit=self.fit._replace(data=completed(self.fit.equation, self.y[:, :n])),
            aside=self.aside[:, :n],
            restored=self.restored[:, :n],
            kept=tuple(at for at in self.kept if at < n),
            appended=0,
        )

    @cached_property
    def y(self) -> FloatArray:
        return np.where(self.aside, np.nan, self.frame.scaled)

    @cached_property
    def equation(self) -> Equation:
        """In the data's units."""
        return self.fit.equation.in_units(self.frame.centre, self.frame.unit)

    @cached_property
    def units(self) -> FloatArray:
        """Of each parameter."""
        ones = self.fit.equation.with_params(np.ones(self.equation.params.size))
        return ones.in_units(0 * self.frame.centre, self.frame.unit).params

    @cached_property
    def offsets(self) -> FloatArray:
        """Each parameter in the data's units, where it is zero for the scaled series."""
        return np.pad(self.frame.centre, (2, self.units.size - 2 - len(self.y)))

    @cached_property
    def information(self) -> Information:
        with linear_algebra():
            return information_of(self.as_fitted.fit, self.as_fitted.y, self.has_sandwich)

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals(self.as_fitted.y, self.as_fitted.fit, self.information, self.has_sandwich)

    @property
    def inverse_information(self) -> FloatArray:
        return self.stored.inverse_information if self.stored else self.information.inverse

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """With the sandwich, a standard error is at least a 95% interval's half-width over 1.96."""
        if self.stored:
            return self.stored
        errors = self.information.errors
        if self.has_sandwich:
            with linear_algebra():
                errors = np.maximum(errors, np.ptp(self.intervals.limits(Z), axis=0) / (2 * Z))
        return Uncertainty(self.information.inverse, errors)

    @cached_property
    def residuals(self) -> FloatArray:
        scaled = self.fit.equation.residuals(self.fit.data.filled)
        return np.where(np.isnan(self.y), np.nan, self.frame.unit[:, None] * scaled)

    @property
    def llf(self) -> float:
        return self.fit.data.llf - float((~np.isnan(self.y)).sum(1) @ np.log(self.frame.unit))

    @property
    def param_count(self) -> int:
        """Of the free ones, without the innovations' covariance."""
        return len(self.structure.free_params(len(self.y)))

    @property
    def param_names(self) -> list[str]:
        names, rank, lags = self.frame.names, self.structure.rank, self.structure.lags
        terms, others = self.structure.deterministic.names, self.equation.unnormalised
        found = ["d", "b", *(f"{term}.{name}" for term in terms for name in names)]
        for matrix, rows in (("beta", [names[j] for j in others]), ("alpha", names)):
            found += [f"{matrix}.{name}.ec{j + 1}" for name in rows for j in range(rank)]
        return found + [f"L{i + 1}.{x}.{y}" for y in names for i in range(lags) for x in names]

    @cached_property
    def cleaned(self) -> Cleaned:
        """The robust fit, whatever the method was."""
        if self.method == "robust":
            return Cleaned(self.fit, self.aside, self.restored)
        with linear_algebra():
            return cleaned(self.frame, replace(self.structure, chosen=()), [])


def require_no_keep(method: str, keep: object) -> None:
    if keep is not None and method != "robust":
        raise ValueError('"mle" keeps every value, so it takes no keep. Leave it out.')


def estimated_record(
    frame: Frame, structure: Structure, method: str, cov_type: str, keep: list[int]
) -> JointRecord:
    none = np.zeros(frame.values.shape, bool)
    with linear_algebra():
        structure = with_season(frame, structure)
        if method == "robust":
            found = cleaned(frame, structure, keep)
        else:
            found = Cleaned(lowest_bic(frame.scaled, structure, []).fit, none, none)
    return JointRecord(frame, method, cov_type, *found, tuple(keep))
