"""A series' own shocks: a scale that can change and follow the season, and a skewed, heavy tail."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lmrobust._types import FloatArray

# One shock counts for at most five scales, so that a huge one does not blind the filter for long.
LARGEST_SQUARE = 25.0
NO_TAIL = 1e-4  # 1 / ν for a law that is normal in practice
# With one side over 1.5 times as wide as the other, the mode says little about the mean.
_LOPSIDED = np.log(1.5) / 2


@dataclass(frozen=True)
class Tail:
    """A Student law with `heaviness` 1 / ν, whose sides have scales exp(∓`skew`) about a `centre`.

    The two pieces are those of Fernández and Steel (1998).
    """

    centre: float = 0.0
    skew: float = 0.0
    heaviness: float = NO_TAIL

    @property
    def cost_at_centre(self) -> float:
        nu = 1 / self.heaviness
        return float(special.betaln(nu / 2, 0.5) + np.log(nu) / 2 + np.log(np.cosh(self.skew)))

    def _scaled(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        sides: FloatArray = np.where(z > self.centre, math.exp(-self.skew), math.exp(self.skew))
        return (z - self.centre) * sides, sides

    def cost(self, z: FloatArray) -> FloatArray:
        """Minus the log density."""
        eta, u = self.heaviness, self._scaled(z)[0]
        return self.cost_at_centre + (1 + eta) / (2 * eta) * np.log1p(eta * u * u)

    def weights(self, z: FloatArray) -> FloatArray:
        """The slope of `cost`, over the distance from the centre."""
        eta, (u, sides) = self.heaviness, self._scaled(z)
        return (1 + eta) * sides**2 / (1 + eta * u * u)

    def curvature(self, z: FloatArray) -> FloatArray:
        """The second derivative of `cost`."""
        squares = self.heaviness * self._scaled(z)[0] ** 2
        return self.weights(z) * (1 - squares) / (1 + squares)


@dataclass(frozen=True)
class Scale:
    """The scale is √h times the season's factor. h follows a GARCH(1, 1) with capped squares.

    `start` stands for the squares before the first. Seasons count from the first observed value.
    """

    omega: float = 1.0
    alpha: float = 0.0
    beta: float = 0.0
    start: float = 0.0
    seasonal: tuple[float, ...] = (1.0,)

    @property
    def changes(self) -> bool:
        return self.alpha > 0

    @property
    def follows_season(self) -> bool:
        return len(self.seasonal) > 1

    def factors(self, start: int, stop: int) -> FloatArray:
        return np.array(self.seasonal)[np.arange(start, stop) % len(self.seasonal)]

    def filter(self, x: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """h at each time and the next, and its log's slopes, for shocks over their factors."""
        from lmrobust._kernels.shocks import scale_filter

        squares, slopes = np.empty(x.size + 1), np.empty((x.size, 3))
        params = np.array([self.omega, self.alpha, self.beta])
        scale_filter(x, weights, params, self.start, LARGEST_SQUARE, squares, slopes)
        return squares, slopes

    def path(self, shocks: FloatArray) -> FloatArray:
        """The scale of each shock given those before it, and of the next. NaN is a gap."""
        factors, seen = self.factors(0, shocks.size + 1), ~np.isnan(shocks)
        x = np.where(seen, shocks, 0.0) / factors[:-1]
        return np.sqrt(self.filter(x, seen.astype(float))[0]) * factors


@dataclass(frozen=True)
class LearnedShocks:
    """A shock is its `scale` times a draw from the `tail`. `tied` series repeat one value."""

    tail: Tail = Tail()
    scale: Scale = Scale()
    tied: bool = False

    @property
    def is_lopsided(self) -> bool:
        """Whether the tail is too rough a description to weigh by, or to judge errors by."""
        return self.tied or abs(self.tail.skew) > _LOPSIDED

    @property
    def is_symmetric(self) -> bool:
        return not (self.tied or self.tail.skew)

    @property
    def has_constant_scale(self) -> bool:
        return not (self.scale.changes or self.scale.follows_season)

    @property
    def is_normal(self) -> bool:
        return self.is_symmetric and self.has_constant_scale and self.tail.heaviness <= NO_TAIL

    def in_units_of(self, unit: float) -> "LearnedShocks":
        scale = self.scale
        scale = replace(scale, omega=scale.omega / unit**2, start=scale.start / unit**2)
        return replace(self, scale=scale)
