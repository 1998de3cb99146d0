"""A model of the variance and a distribution that the user states. Both are the arch package's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from lmrobust._types import FloatArray
from lmrobust.data.checks import choice
from lmrobust.shocks.laws import Law

# Each name, with arch's class and its arguments.
_PROCESSES: dict[str, tuple[str, dict[str, int]]] = {
    "garch": ("GARCH", {}),
    "gjr": ("GARCH", {"o": 1}),
    "egarch": ("EGARCH", {"o": 1}),
    "aparch": ("APARCH", {}),
    "figarch": ("FIGARCH", {}),
}
_DISTRIBUTIONS = {"normal": "Normal", "t": "StudentsT", "skewt": "SkewStudent"}
_DISTRIBUTIONS |= {"ged": "GeneralizedError"}
_MOST_PASSES, _SETTLED = 300, 1e-11  # for the variances in gaps, each of which feeds the next
_WIDE = 1e12  # of the mean square: a variance is kept within this factor, to stay finite


def _arch(name: str) -> Any:
    try:
        from arch import univariate
    except ImportError as error:
        raise ImportError(
            "volatility= and distribution= need lmrobust[volatility]. Run: pip install arch"
        ) from error
    return getattr(univariate, name)


@dataclass(frozen=True)
class StatedModel:
    """With no `volatility` the variance is constant."""

    volatility: str | None
    distribution: str

    @cached_property
    def process(self) -> Any:
        name, arguments = _PROCESSES.get(self.volatility or "", ("ConstantVariance", {}))
        return _arch(name)(**arguments)

    @cached_property
    def law(self) -> Any:
        return _arch(_DISTRIBUTIONS[self.distribution])()

    @cached_property
    def names(self) -> list[str]:
        own = [f"vol.{name}" for name in self.process.parameter_names()]
        shapes = [f"dist.{name}" for name in self.law.parameter_names()]
        return (own if self.volatility else ["sigma2"]) + shapes

    @property
    def title(self) -> str:
        return f"{(self.volatility or 'constant').upper()}, {self.distribution}"

    def constraints(self) -> tuple[FloatArray, FloatArray]:
        """A and b, such that admissible parameters have A x ≥ b."""
        (a, b), (c, d) = self.process.constraints(), self.law.constraints()
        shapes = self.law.num_params
        return block_diag(a, np.reshape(c, (len(d), shapes))), np.concatenate((b, d))

    def __reduce__(self) -> tuple[Any, ...]:
        return StatedModel, (self.volatility, self.distribution)


def read_stated(volatility: Any, distribution: Any) -> StatedModel | None:
    if volatility is not None:
        volatility = choice(volatility, "volatility", _PROCESSES)
    law = "normal" if distribution is None else choice(distribution, "distribution", _DISTRIBUTIONS)
    return None if volatility is None and law == "normal" else StatedModel(volatility, law)


@dataclass(frozen=True, eq=False)
class StatedShocks:
    """A `model` at these `params`, the first of which is ω or σ²."""

    model: StatedModel
    params: FloatArray

    @property
    def own(self) -> FloatArray:
        return self.params[: self.model.process.num_params]

    @property
    def shapes(self) -> FloatArray:
        return self.params[self.model.process.num_params :]

    def times(self, factor: float) -> "StatedShocks":
        """For shocks that are `factor` times as large."""
        params, kind = self.params.copy(), self.model.volatility
        if kind == "egarch":
            params[0] += 2 * np.log(factor) * (1 - self.own[-1])
        else:
            params[0] *= factor ** (self.own[-1] if kind == "aparch" else 2)
        return replace(self, params=params)

    @property
    def persistence(self) -> float:
        """At 1, the effect of a shock on the variance never dies out."""
        values = dict(zip(self.model.names, self.params))
        if self.model.volatility in ("egarch", "figarch", None):
            return float(values.get("vol.beta[1]", values.get("vol.d", 0.0)))
        leverage = values["vol.gamma[1]"] / 2 if self.model.volatility == "gjr" else 0.0
        return float(values["vol.alpha[1]"] + leverage + values["vol.beta[1]"])

    def filtered(self, shocks: FloatArray, backcast: Any) -> tuple[FloatArray, FloatArray]:
        """The variance of each shock of about unit size, and the shocks with their NaN filled.

        A missing shock gets its own variance for its square, and each sign in turn.
        """
        gaps, variances = np.flatnonzero(np.isnan(shocks)), np.empty(shocks.size)
        signs, filled = (-1.0) ** gaps, shocks.copy() if gaps.size else shocks
        filled[gaps], bounds = signs, wide_bounds(shocks.size)
        for _ in range(_MOST_PASSES):
            self.model.process.compute_variance(self.own, filled, variances, backcast, bounds)
            if not gaps.size:
                break
            before, filled[gaps] = filled[gaps], signs * np.sqrt(variances[gaps])
            if np.abs(before / filled[gaps] - 1).max() < _SETTLED:
                break
        return variances, filled

    def log_densities(self, shocks: FloatArray, backcast: Any) -> FloatArray:
        """Of each shock given those before it, and 0 where it is NaN."""
        variances, filled = self.filtered(shocks, backcast)
        terms = self.model.law.loglikelihood(self.shapes, filled, variances, individual=True)
        return terms if filled is shocks else np.where(np.isnan(shocks), 0.0, terms)

    def ppf(self, levels: Any) -> FloatArray:
        values = self.model.law.ppf(np.ravel(levels), self.shapes if self.shapes.size else None)
        return np.reshape(values, np.shape(levels))

    def pdf(self, z: FloatArray) -> FloatArray:
        return np.exp(self.model.law.loglikelihood(self.shapes, z, np.ones(z.size), True))


def wide_bounds(n: int) -> FloatArray:
    bounds = np.empty((n, 2))
    bounds[:, 0], bounds[:, 1] = 1 / _WIDE, _WIDE
    return bounds


@dataclass(frozen=True)
class StatedLaw(Law):
    """The stated distribution, for the residual plots and tests."""

    shocks: StatedShocks
    residuals, heavy_tailed = None, False

    @property
    def name(self) -> str:  # type: ignore[override]
        return str(self.shocks.model.law.name)

    @property
    def distribution(self) -> Any:
        return self.shocks
