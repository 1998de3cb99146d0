"""A model of the variance and a distribution that the user states. Both are the arch package's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from lmrobust._types import FloatArray
from lmrobust.data.checks import choice
from lmrobust.innovations.future import SIMULATED_STEPS, EmpiricalFuture, NormalFuture
from lmrobust.innovations.interface import Innovations, Outlook, Reference
from lmrobust.process.core import Process
from lmrobust.process.simulation import driven_paths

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
FROM_ZEROS = "zeros"  # the recursion of the residuals, as in arch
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
    def density(self) -> Any:
        return _arch(_DISTRIBUTIONS[self.distribution])()

    @cached_property
    def names(self) -> list[str]:
        own = [f"vol.{name}" for name in self.process.parameter_names()]
        shapes = [f"dist.{name}" for name in self.density.parameter_names()]
        return (own if self.volatility else ["sigma2"]) + shapes

    @property
    def title(self) -> str:
        return f"{(self.volatility or 'constant').upper()}, {self.distribution}"

    def constraints(self) -> tuple[FloatArray, FloatArray]:
        """A and b, such that admissible parameters have A x ≥ b."""
        (a, b), (c, d) = self.process.constraints(), self.density.constraints()
        shapes = self.density.num_params
        return block_diag(a, np.reshape(c, (len(d), shapes))), np.concatenate((b, d))

    def __reduce__(self) -> tuple[Any, ...]:
        return StatedModel, (self.volatility, self.distribution)


def read_stated(volatility: Any, distribution: Any) -> StatedModel | None:
    if volatility is not None:
        volatility = choice(volatility, "volatility", _PROCESSES)
    name = (
        "normal" if distribution is None else choice(distribution, "distribution", _DISTRIBUTIONS)
    )
    return None if volatility is None and name == "normal" else StatedModel(volatility, name)


@dataclass(frozen=True, eq=False)
class StatedParameters:
    """A `model` at these `params`, the first of which is ω or σ²."""

    model: StatedModel
    params: FloatArray

    @property
    def own(self) -> FloatArray:
        return self.params[: self.model.process.num_params]

    @property
    def shapes(self) -> FloatArray:
        return self.params[self.model.process.num_params :]

    def times(self, factor: float) -> "StatedParameters":
        """For innovations that are `factor` times as large."""
        params, kind = self.params.copy(), self.model.volatility
        if kind == "egarch":
            params[0] += 2 * np.log(factor) * (1 - self.own[-1])
        else:
            params[0] *= factor ** (self.own[-1] if kind == "aparch" else 2)
        return replace(self, params=params)

    @property
    def persistence(self) -> float:
        """At 1, the effect of an innovation on the variance never dies out."""
        values = dict(zip(self.model.names, self.params))
        if self.model.volatility in ("egarch", "figarch", None):
            return float(values.get("vol.beta[1]", values.get("vol.d", 0.0)))
        leverage = values["vol.gamma[1]"] / 2 if self.model.volatility == "gjr" else 0.0
        return float(values["vol.alpha[1]"] + leverage + values["vol.beta[1]"])

    def filtered(self, innovations: FloatArray, backcast: Any) -> tuple[FloatArray, FloatArray]:
        """The variance of each innovation of about unit size, and those with their NaN filled.

        A missing innovation gets its own variance for its square, and each sign in turn.
        """
        gaps, variances = np.flatnonzero(np.isnan(innovations)), np.empty(innovations.size)
        signs, filled = (-1.0) ** gaps, innovations.copy() if gaps.size else innovations
        filled[gaps], bounds = signs, wide_bounds(innovations.size)
        for _ in range(_MOST_PASSES):
            self.model.process.compute_variance(self.own, filled, variances, backcast, bounds)
            if not gaps.size:
                break
            before, filled[gaps] = filled[gaps], signs * np.sqrt(variances[gaps])
            if np.abs(before / filled[gaps] - 1).max() < _SETTLED:
                break
        return variances, filled

    def log_densities(self, innovations: FloatArray, backcast: Any) -> FloatArray:
        """Of each innovation given those before it, and 0 where it is NaN."""
        variances, filled = self.filtered(innovations, backcast)
        terms = self.model.density.loglikelihood(self.shapes, filled, variances, individual=True)
        return terms if filled is innovations else np.where(np.isnan(innovations), 0.0, terms)

    def ppf(self, levels: Any) -> FloatArray:
        values = self.model.density.ppf(np.ravel(levels), self.shapes if self.shapes.size else None)
        return np.reshape(values, np.shape(levels))

    def pdf(self, z: FloatArray) -> FloatArray:
        return np.exp(self.model.density.loglikelihood(self.shapes, z, np.ones(z.size), True))


def wide_bounds(n: int) -> FloatArray:
    bounds = np.empty((n, 2))
    bounds[:, 0], bounds[:, 1] = 1 / _WIDE, _WIDE
    return bounds


def backcast_of(model: StatedModel, residuals: FloatArray) -> Any:
    return model.process.backcast(residuals[~np.isnan(residuals)])


@dataclass(frozen=True, eq=False, kw_only=True)
class StatedFuture(EmpiricalFuture):
    """A stated model's innovations after the `filled` ones. `variances` are the whole series'."""

    stated: StatedParameters
    filled: FloatArray
    backcast: Any
    variances: FloatArray

    def _forecast(self, steps: int, **how: Any) -> Any:
        stated, last = self.stated, self.filled.size - 1
        given = stated.own, self.filled, self.backcast, wide_bounds(last + 1)
        return stated.model.process.forecast(*given, start=last, horizon=steps, **how)

    def _simulated(self, draws: FloatArray) -> Any:
        how = {"method": "simulation", "simulations": draws.shape[1], "rng": lambda _: draws.T}
        return self._forecast(len(draws), **how)

    def _quantiles(self, levels: FloatArray) -> FloatArray:
        return self.stated.ppf(levels)

    def _in_time(self, draws: FloatArray, early: int = 0) -> FloatArray:
        return np.asarray(self._simulated(draws).shocks[0].T)

    def past(self, n: int) -> FloatArray:
        return np.sqrt(self.variances[:n])

    def ahead(self, steps: int) -> FloatArray:
        if steps == 1 or self.stated.model.volatility not in ("egarch", "aparch"):
            return np.sqrt(self._forecast(steps).forecasts[0])
        # These have no formula beyond one step. Their variance has long settled by the last.
        variances = self._simulated(self._even_draws(min(steps, SIMULATED_STEPS))).forecasts[0]
        return np.sqrt(np.pad(variances, (0, steps - variances.size), "edge"))

    def draw(self, rng: np.random.Generator, count: int, size: int) -> FloatArray:
        return self._in_time(self.stated.ppf(rng.uniform(1e-12, 1 - 1e-12, (count, size))).T).T

    def paths(
        self, process: Process, rng: np.random.Generator, count: int, size: int
    ) -> FloatArray:
        return driven_paths(process, size, lambda length: self.draw(rng, count, length))


@dataclass(frozen=True, eq=False, kw_only=True)
class StatedInnovations(Innovations):
    """`parameters` are in the data's units, so `sigma` is only a unit. Filters start from zeros."""

    parameters: StatedParameters
    sigma: float
    burn: int  # the values that only start a differenced series
    recursion: str | None = FROM_ZEROS

    @cached_property
    def _scaled(self) -> StatedParameters:
        return self.parameters.times(1 / self.sigma)

    @property
    def has_own_scale(self) -> bool:
        return True

    @property
    def reference(self) -> Reference:
        return Reference(str(self.parameters.model.density.name), self._scaled)

    def scale_params(self, sigma2: float) -> FloatArray:
        return self.parameters.params

    def log_densities(self, residuals: FloatArray) -> FloatArray:
        first, backcast = self.burn, backcast_of(self.parameters.model, residuals)
        return np.pad(self._scaled.log_densities(residuals[first:], backcast), (first, 0))

    def future(self, residuals: FloatArray, origin: int, any_outliers: bool) -> NormalFuture:
        first, backcast = self.burn, backcast_of(self.parameters.model, residuals)
        variances, filled = self._scaled.filtered(residuals[first:], backcast)
        return StatedFuture(
            stated=self._scaled,
            filled=filled[: max(origin - first, 1)],
            backcast=backcast,
            variances=np.pad(variances, (first, 0), "edge"),
        )

    def notes(self, outlook: Outlook) -> Iterator[str]:
        now = outlook.sigma * outlook.future.ahead(1)[0]
        yield (
            f"The variance has a persistence of {self.parameters.persistence:.3f}, and the next "
            f"innovation a standard deviation of {now:.3g}: see conditional_volatility. "
        ) * bool(self.parameters.model.volatility) + (
            "The likelihood is conditional, so its criteria cannot be compared with those of a "
            "model with no stated volatility or distribution."
        )
