"""The innovations that the default fit learns: a scale times a skewed Student t variable."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import stats

from lmrobust._types import FloatArray, IntArray
from lmrobust.innovations.future import LearnedFuture, NormalFuture
from lmrobust.innovations.interface import Innovations, Outlook, Weights
from lmrobust.innovations.quantiles import SampleQuantiles
from lmrobust.innovations.variance import ConditionalVariance
from lmrobust.likelihood.student import STANDARD_NORMAL, SkewedStudent

_MOST_NOTABLE_DOF = 20  # a tail with more degrees of freedom is not worth a word
_BY_CHANCE = 2.0  # standard errors by which the residuals' centre may miss zero


@dataclass(frozen=True, eq=False)
class LearnedInnovations(Innovations):
    """`tied` series repeat one value.

    Where a peak comes back, a scale would discount the very season that holds it, so it `weighs`
    nothing.
    """

    distribution: SkewedStudent = STANDARD_NORMAL
    variance: ConditionalVariance = ConditionalVariance()
    tied: bool = False
    weighs: bool = True

    @property
    def is_symmetric(self) -> bool:
        return not (self.tied or self.distribution.skew)

    @property
    def is_gaussian(self) -> bool:
        return not (self.tied or self.parameter_count)

    @property
    def has_own_scale(self) -> bool:
        return True

    @property
    def parameter_count(self) -> int:
        shape = 0 if self.tied else bool(self.distribution.skew) + self.distribution.has_heavy_tail
        return shape + 2 * self.variance.is_garch + self.variance.seasonal_terms

    def penalty(self, n: int) -> float:
        """What the criterion charges for these parameters, among `n` residuals."""
        terms = self.variance.seasonal_terms
        return (self.parameter_count - terms) * np.log(n) / 2 + seasonal_penalty(terms, n)

    def learned_params(self, sigma: float) -> dict[str, float]:
        shape, variance = self.distribution, self.in_units_of(1 / sigma).variance
        params = {"vol.omega": variance.omega}
        if variance.is_garch:
            params |= {"vol.alpha[1]": variance.alpha, "vol.beta[1]": variance.beta}
            params["vol.backcast"] = variance.backcast
        if variance.is_seasonal:
            params |= {f"vol.season[{j}]": factor for j, factor in enumerate(variance.seasonal)}
        if shape.has_heavy_tail:
            params["dist.nu"] = 1 / shape.inverse_dof
        if shape.skew:
            params |= {"dist.skew": shape.skew, "dist.mode": shape.mode, "dist.width": shape.width}
        return params

    def scale_path(self, residuals: FloatArray) -> FloatArray:
        return self.variance.path(residuals)[:-1]

    def _by_least_squares(self, residuals: FloatArray, dropped: IntArray) -> Weights:
        scale = self.scale_path(residuals) if self.weighs else np.ones(residuals.size)
        size = np.sqrt(np.nanmean(np.delete(residuals / scale, dropped) ** 2)) or 1.0
        return Weights(scale * size, STANDARD_NORMAL, weighs_beta=False)

    def weights(self, residuals: FloatArray, dropped: IntArray) -> Weights:
        """They would aim the regression at the calm part of the series, so it gets none."""
        if not self.weighs:
            return self._by_least_squares(residuals, dropped)
        return Weights(self.scale_path(residuals), self.distribution, weighs_beta=False)

    def log_densities(self, residuals: FloatArray) -> FloatArray:
        scale = self.scale_path(residuals)
        return -self.distribution.loss(residuals / scale) - np.log(scale)

    def centre_of(self, sample: FloatArray) -> float:
        """A Cauchy sample's mean is no use."""
        return float(np.median(sample) if self.is_symmetric else np.mean(sample))

    def future(self, residuals: FloatArray) -> NormalFuture:
        scale = self.variance.path(residuals)
        z = (residuals / scale[:-1])[~np.isnan(residuals)]
        size, centre = float(np.sqrt(np.mean(z**2))) or 1.0, self.centre_of(z)
        # A centre that is off by chance would make paths drift. One beyond that is the series'.
        chance = _BY_CHANCE * z.std() / np.sqrt(z.size)
        if abs(centre) > chance:
            centre = chance**2 / centre
        quantiles = SampleQuantiles((z - centre) / size)
        return LearnedFuture(quantiles, self.variance, scale, size, residuals.size)

    def in_units_of(self, unit: float) -> "LearnedInnovations":
        omega, backcast = self.variance.omega / unit**2, self.variance.backcast / unit**2
        return replace(self, variance=replace(self.variance, omega=omega, backcast=backcast))

    def notes(self, outlook: Outlook) -> Iterator[str]:
        future, sigma, seasonal = outlook.future, outlook.sigma, self.variance.seasonal
        if self.variance.is_garch:
            past, now = sigma * future.past(outlook.n), sigma * future.ahead(1)[0]
            yield (
                "The variance changes over time (GARCH). The innovations' standard deviation has "
                f"run from {past.min():.3g} to {past.max():.3g}, and is now {now:.3g}: see "
                "conditional_volatility. Intervals follow it."
                + " Calm times count for more."
                * self.weighs
            )
        if self.variance.is_seasonal:
            wildest, calmest = (outlook.season_of(int(f(seasonal))) for f in (np.argmax, np.argmin))
            yield (
                "The variance follows the season. The innovations are "
                f"{max(seasonal) / min(seasonal):.1f} times as large {wildest} as {calmest}."
            )
        if traits := self._traits(future):
            yield (
                f"The innovations are {' and '.join(traits)}. Large ones count as part of the "
                "series, and intervals come from the residuals' own distribution."
            )

    def _traits(self, future: NormalFuture) -> list[str]:
        traits, skew, dof = [], self.distribution.skew, 1 / self.distribution.inverse_dof
        if self.tied:
            traits.append("tied (the series often repeats one value)")
            sample = cast(LearnedFuture, future).quantiles.sample
            skewness = stats.skew(sample) if np.ptp(sample) else 0.0
            skew = skewness * (abs(skewness) > 1)
        if skew:
            traits.append(f"skewed to the {'right' if skew > 0 else 'left'}")
        if dof < _MOST_NOTABLE_DOF and not self.tied:
            traits.append(f"heavy-tailed (about {dof:.2g} degrees of freedom)")
        return traits


class RoughInnovations(LearnedInnovations):
    """With ties or a strong skew, the density is too rough a description to judge residuals by.

    So the fit is by quasi-likelihood, which aims at the mean whatever the density.
    """

    def weights(self, residuals: FloatArray, dropped: IntArray) -> Weights:
        return self._by_least_squares(residuals, dropped)


def seasonal_penalty(terms: int, n: int) -> float:
    """BIC's for a first sine and cosine. Once there is a season, its shape is chosen as by AIC."""
    return float(np.log(n) + max(terms - 2, 0)) if terms else 0.0
