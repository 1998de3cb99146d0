"""A model of the variance and a distribution that the user states. Both are the arch package's."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import signal, special
from scipy.linalg import block_diag

from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import choice
from lmrobust.innovations.future import SIMULATED_STEPS, NormalFuture, shuffled
from lmrobust.innovations.interface import Innovations, Outlook, Reference, Weights
from lmrobust.innovations.quantiles import Tabulated
from lmrobust.likelihood.student import SkewedStudent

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
_EVEN_DRAWS = 5_000  # evenly spaced quantiles, over which an expectation is taken
_LOG_SIZES = np.arange(-15, 20, 0.02)  # of z, which reach far into a Student tail
_BATCH = 4_096  # paths that arch simulates at once: FIGARCH keeps a thousand lags of each
_RECENT = 50  # residuals, by which a variance is judged
_DEGREES_OF_FREEDOM = {"t": "dist.nu", "skewt": "dist.eta"}
_MOST_MISSED = 0.12  # of the residuals, by their own 95% intervals, beyond what chance allows
_COLLAPSED = 0.02  # of the residuals' root mean square: a deviation so small describes no series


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
        alpha, gamma = values["vol.alpha[1]"], values.get("vol.gamma[1]", 0.0)
        if self.model.volatility == "aparch":
            return float(alpha * self._mean_news + values["vol.beta[1]"])
        return float(alpha + gamma * self.negative_share + values["vol.beta[1]"])

    @cached_property
    def _mean_news(self) -> float:
        """APARCH's E(|z| - γz)^δ, by the trapezoid rule in log |z|."""
        gamma, power = self.own[2], self.own[-1]
        z = np.concatenate((-np.exp(_LOG_SIZES), np.exp(_LOG_SIZES)))
        terms = (np.abs(z) - gamma * z) ** power * self.pdf(z) * np.abs(z)
        return float(terms.sum() * (_LOG_SIZES[1] - _LOG_SIZES[0]))

    @cached_property
    def negative_share(self) -> float:
        """The part of the variance that comes from negative innovations."""
        if self.model.distribution != "skewt":
            return 0.5
        return float(self.model.density.partial_moment(2, 0.0, self.shapes))

    def _stand_in(self) -> float:
        """The standardized innovation that moves the variance as an unknown one is expected to."""
        kind, (_, alpha, gamma, beta) = self.model.volatility, np.resize(self.own, 4).tolist()
        if kind == "gjr":
            if gamma <= 0:
                return np.sqrt(max(1 + self.negative_share * gamma / max(alpha, 1e-12), 0.0))
            return -np.sqrt((alpha + self.negative_share * gamma) / (alpha + gamma))
        if kind not in ("egarch", "aparch"):
            return 1.0
        if kind == "aparch":
            return (
                (-1 if gamma > 0 else 1) * self._mean_news ** (1 / self.own[-1]) / (1 + abs(gamma))
            )
        z = _even_quantiles(self.model, tuple(self.shapes))
        # The log variance is nearly normal, so half of its variance adds to its mean.
        news, side = alpha * np.abs(z) + gamma * z, 1 if alpha * gamma >= 0 else -1
        slope = alpha + side * gamma
        return side * (news.mean() + news.var() / 2 / (1 + beta)) / slope if slope else 1.0

    def filtered(self, innovations: FloatArray, backcast: Any) -> tuple[FloatArray, FloatArray]:
        """The variance of each innovation of about unit size, and those with their NaN filled."""
        gaps, variances = np.flatnonzero(np.isnan(innovations)), np.empty(innovations.size)
        z, filled = 1.0, innovations
        if gaps.size:
            z, filled = self._stand_in() or 1e-12, innovations.copy()
        filled[gaps], bounds = z, wide_bounds(innovations.size)
        for _ in range(_MOST_PASSES):
            self.model.process.compute_variance(self.own, filled, variances, backcast, bounds)
            if not gaps.size:
                break
            before, filled[gaps] = filled[gaps], z * np.sqrt(variances[gaps])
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


@lru_cache(maxsize=8)
def _even_quantiles(model: StatedModel, shapes: tuple[float, ...], count: int = 200) -> FloatArray:
    return model.density.ppf((np.arange(count) + 0.5) / count, np.array(shapes) if shapes else None)


@dataclass(frozen=True, eq=False)
class StatedQuantiles(Tabulated):
    stated: StatedParameters

    def at(self, scores: FloatArray) -> FloatArray:
        return self.stated.ppf(special.ndtr(scores))


def wide_bounds(n: int) -> FloatArray:
    bounds = np.empty((n, 2))
    bounds[:, 0], bounds[:, 1] = 1 / _WIDE, _WIDE
    return bounds


def backcast_of(model: StatedModel, residuals: FloatArray) -> Any:
    return model.process.backcast(residuals[~np.isnan(residuals)])


@dataclass(frozen=True, eq=False, kw_only=True)
class StatedFuture(NormalFuture):
    """A stated model's innovations after the `filled` ones. `variances` are the whole series'.

    The first `burn` values only start a differenced series.
    """

    stated: StatedParameters
    backcast: Any
    burn: int
    filled: FloatArray = field(default_factory=lambda: np.empty(0))
    variances: FloatArray = field(default_factory=lambda: np.empty(0))
    is_normal: ClassVar[bool] = False

    def given(self, residuals: FloatArray, origin: int) -> NormalFuture:
        variances, filled = self.stated.filtered(residuals[self.burn :], self.backcast)
        filled = filled[: max(origin - self.burn, 1)]
        return replace(self, filled=filled, variances=np.pad(variances, (self.burn, 0), "edge"))

    def next_deviation(self, residuals: FloatArray) -> float:
        onward = np.append(residuals[self.burn :], 0.0)
        return float(np.sqrt(self.stated.filtered(onward, self.backcast)[0][-1]))

    def _forecast(self, steps: int, **how: Any) -> Any:
        stated, last = self.stated, self.filled.size - 1
        given = stated.own, self.filled, self.backcast, wide_bounds(last + 1)
        return stated.model.process.forecast(*given, start=last, horizon=steps, **how)

    def _simulated(self, draws: FloatArray) -> Any:
        how = {"method": "simulation", "simulations": draws.shape[1], "rng": lambda _: draws.T}
        return self._forecast(len(draws), **how)

    def in_time(self, draws: FloatArray, early: int = 0) -> FloatArray:
        starts = range(0, draws.shape[1], _BATCH)
        return np.hstack([self._simulated(draws[:, i : i + _BATCH]).shocks[0].T for i in starts])

    def past(self, n: int) -> FloatArray:
        return np.sqrt(self.variances[:n])

    def ahead(self, steps: int) -> FloatArray:
        stated, kind = self.stated, self.stated.model.volatility
        if steps == 1 or kind in (None, "figarch"):
            return np.sqrt(self._forecast(steps).forecasts[0])
        if kind in ("garch", "gjr"):
            inputs = np.append(self.ahead(1) ** 2, np.full(steps - 1, stated.own[0]))
            return np.sqrt(signal.lfilter([1.0], [1.0, -stated.persistence], inputs))
        # These have no formula beyond one step. Their variance has long settled by the last.
        near = min(steps, SIMULATED_STEPS)
        even = _even_quantiles(stated.model, tuple(stated.shapes), _EVEN_DRAWS)
        variances = self._simulated(shuffled(even, near)).forecasts[0]
        return np.sqrt(np.pad(variances, (0, steps - near), "edge"))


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

    def future(self, residuals: FloatArray) -> NormalFuture:
        stated, backcast = self._scaled, backcast_of(self.parameters.model, residuals)
        quantiles = StatedQuantiles(stated)
        future = StatedFuture(quantiles=quantiles, stated=stated, backcast=backcast, burn=self.burn)
        return future.given(residuals, residuals.size)

    def weights(self, residuals: FloatArray, dropped: IntArray) -> Weights:
        """With the tail of a stated Student distribution."""
        values = dict(zip(self.parameters.model.names, self.parameters.params))
        weights = super().weights(residuals, dropped)
        if (
            nu := values.get(_DEGREES_OF_FREEDOM.get(self.parameters.model.distribution, ""))
        ) is None:
            return weights
        return weights._replace(distribution=SkewedStudent(0.0, 0.0, 1 / nu, np.sqrt(1 - 2 / nu)))

    def warnings(self, residuals: FloatArray) -> tuple[str, ...]:
        future, parameters = self.future(residuals), self.parameters
        deviations = np.append(future.past(residuals.size), future.next_deviation(residuals))
        # A distribution with all its variance in a far tail is as narrow as a small variance.
        width = np.ptp(future.quantiles.at(np.array([-1.0, 1.0]))) / 2
        recent = np.sqrt(np.nanmean(residuals[~np.isnan(residuals)][-_RECENT:] ** 2))
        collapsed = (
            f"The model of the innovations ({parameters.model.title}) has collapsed: its variance "
            "is far from the residuals', as happens when many values are tied. Its intervals are "
            "not to be trusted. Leave volatility and distribution out, and the fit learns them."
        )
        unstable = (
            "In this EGARCH a large innovation lowers the variance (vol.alpha[1] is negative), so "
            'on new data the variance can vanish or explode. Use volatility="garch" or "gjr".'
        )
        has_collapsed = not _COLLAPSED < width * deviations[-_RECENT:].max() / recent < 1e3
        low, high = future.quantiles.at(np.array([-1.96, 1.96]))
        z = (residuals / deviations[:-1])[~np.isnan(residuals)]
        has_collapsed |= bool(np.mean((z < low) | (z > high)) > _MOST_MISSED + 1 / np.sqrt(z.size))
        is_unstable = parameters.model.volatility == "egarch" and parameters.own[1] < 0
        return (collapsed,) * bool(has_collapsed) + (unstable,) * bool(is_unstable)

    def notes(self, outlook: Outlook) -> Iterator[str]:
        now = outlook.sigma * outlook.future.ahead(1)[0]
        yield (
            f"The variance has a persistence of {self.parameters.persistence:.3f}, and the next "
            f"innovation a standard deviation of {now:.3g}: see conditional_volatility. "
        ) * bool(self.parameters.model.volatility) + (
            "The likelihood is conditional, so its criteria cannot be compared with those of a "
            "model with no stated volatility or distribution."
        )
