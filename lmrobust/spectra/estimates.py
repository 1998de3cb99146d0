"""The spectrum estimates, and the table of their names.

Each takes a centred series and the indexes j of Fourier frequencies 2πj/n.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from scipy import fft, integrate, special

from lmrobust._kernels.threads import run_in_chunks
from lmrobust._types import FloatArray, IntArray
from lmrobust.data.checks import affordable, count_or_exponent, positive_number
from lmrobust.process.filters import lagged_products
from lmrobust.spectra.qn import (
    OUTLYING,
    qn_acovf,
    qn_correlation,
    qn_of_sums_and_differences,
    qn_scale,
)

MAX_M_WORK = 1e10
LONGEST_REGRESSED = 5_000  # values, up to which every M-regression is run in full
# Of the scale. Below it, one Newton step gives an M-regression's amplitude to about 1%.
_SMALL_AMPLITUDE = 0.05
_MAD = 0.6745
_QN_EFFICIENCY = 0.82


@dataclass(frozen=True)
class Periodogram:
    robust: ClassVar[bool] = False
    smoothed: ClassVar[bool] = False
    needs_stationarity: ClassVar[bool] = False
    # Above this memory the differences are tried. It is halfway from ½ to a unit root.
    most_memory: float = field(default=0.75, kw_only=True)
    options: ClassVar[tuple[str, ...]] = ()
    bandwidth: ClassVar[float] = 0.5

    def configured(self, n: int, **options: Any) -> "Periodogram":
        """This estimate with the user's options, for a series of length `n`."""
        return self

    def chosen_for(self, y: FloatArray, has_outliers: bool = False) -> "Periodogram":
        """With what was left to the data, for a centred series. A fit knows if it has outliers."""
        return self

    def settings(self) -> dict[str, Any]:
        return {}

    def __call__(self, y: FloatArray, harmonics: IntArray) -> FloatArray:
        return np.abs(fft.rfft(y)[..., harmonics]) ** 2 / (2 * np.pi * y.shape[-1])

    def imitate(
        self, y: FloatArray, harmonics: IntArray, rng: np.random.Generator, outliers: float = 0
    ) -> FloatArray:
        """A cheap stand-in for rows of Gaussian series, with nearly the same distribution.

        That is the distribution which the estimate has if a share of the values are `outliers`.
        """
        return Periodogram.__call__(self, y, harmonics)

    def exact_cost(self, n: int) -> float:
        """Nanoseconds for one estimate, if a test's null needs more than `imitate` can give."""
        return np.inf

    def floor(self) -> float:
        """The flat floor that the estimate adds to a Gaussian spectrum, as a share of its mean."""
        return 0.0

    def classic_variance(self, n: int) -> float:
        """The papers' variance of one log ordinate."""
        return np.pi**2 / 6


@dataclass(frozen=True)
class MPeriodogram(Periodogram):
    """The periodogram from an M-regression at each frequency (Fajardo 2011)."""

    loss: str
    tuning: tuple[float, ...]
    efficiency: float  # at the normal distribution, with the default tuning
    robust: ClassVar[bool] = True
    options: ClassVar[tuple[str, ...]] = ("tuning",)

    def configured(self, n: int, **options: Any) -> "MPeriodogram":
        if options.get("tuning") is None:
            return self
        tuning = tuple(positive_number(c, "tuning") for c in np.ravel(options["tuning"]).tolist())
        if len(tuning) != len(self.tuning) or list(tuning) != sorted(tuning):
            raise ValueError(f"tuning must be like this loss's default, {self.tuning}, and rise.")
        if len(tuning) == 3 and tuning[1] == tuning[2]:
            raise ValueError("The last tuning constant must be above the second, as in (2, 4, 8).")
        if self.loss == "POWER" and not 1 <= tuning[0] <= 2:
            raise ValueError(f"tuning is the power p of m-lp, from 1 to 2, not {tuning[0]:g}.")
        return replace(self, tuning=tuning)

    def _psi(self, u: FloatArray) -> FloatArray:
        """ψ, the slope of the loss, at residuals in robust standard deviations."""
        first, size = self.tuning[0], np.abs(u)
        if self.loss == "BISQUARE":
            return u * np.maximum(1 - (u / first) ** 2, 0) ** 2
        if self.loss == "POWER":
            return np.sign(u) * size ** (first - 1)
        if self.loss == "HUBER":
            return np.clip(u, -first, first)
        return np.sign(u) * np.interp(size, (0, *self.tuning), (0, first, first, 0))

    def _newton_amplitudes(self, y: FloatArray, harmonics: IntArray) -> FloatArray:
        """After one Newton step from zero, by two FFTs. Infinite where that is no minimum.

        The median size of `y` is 1. Many ties can lie on that median or on a corner of ψ, where
        any wave moves them off. So ψ' is a secant over a wave of typical size, at its scale.
        """
        n, twice = y.size, 2 * harmonics
        typical = 2 / np.sqrt(n)
        u = y * _MAD / np.median(np.abs(y - typical / _MAD * np.cos(np.arange(n))))
        slopes = (self._psi(u + typical) - self._psi(u - typical)) / (2 * typical)
        scores, curvatures = fft.rfft(self._psi(y * _MAD))[harmonics] / _MAD, fft.rfft(slopes)
        mean, doubled = curvatures[0].real, curvatures[np.minimum(twice, n - twice)]
        doubled = np.where(2 * twice > n, doubled.conj(), doubled)
        is_convex = np.abs(doubled) < mean
        determinants = np.where(is_convex, mean**2 - np.abs(doubled) ** 2, 1.0)
        amplitudes = 2 * np.abs(mean * scores - doubled * scores.conj()) / determinants
        return np.where(is_convex, amplitudes, np.inf)

    def imitate(
        self, y: FloatArray, harmonics: IntArray, rng: np.random.Generator, outliers: float = 0
    ) -> FloatArray:
        """To first order, and but for a factor, it is the periodogram of the loss's slope."""
        scale = np.median(np.abs(y), -1, keepdims=True) / special.ndtri(0.75)
        return Periodogram.__call__(self, self._psi(y / scale), harmonics)

    def distortion(self, y: FloatArray, clean: FloatArray, harmonics: IntArray) -> FloatArray:
        """What this estimate adds to the spectrum of the `clean` series, over its own mean.

        To first order it is the periodogram of the loss's slope. So this is the smoothed spectrum
        of what a regression on the clean series leaves of that slope.
        """
        slopes = self._psi(y * _MAD / np.median(np.abs(y)))
        slopes, clean = slopes - slopes.mean(), clean - clean.mean()
        rest = slopes - clean * (clean @ slopes) / (clean @ clean)
        smoothed = LagWindow(parzen, int(np.sqrt(y.size)))(rest, harmonics)
        return np.asarray(2 * np.pi * np.maximum(smoothed, 0.0) / slopes.var())

    def floor(self) -> float:
        return 1 / self.efficiency - 1

    def settings(self) -> dict[str, Any]:
        return {"tuning": ", ".join(f"{c:g}" for c in self.tuning)}

    def _regressed_squares(self, y: FloatArray, harmonics: IntArray) -> FloatArray:
        """The squared amplitudes, for a series whose median size is 1."""
        from lmrobust._kernels import harmonic

        n, cure = y.size, 'Use "m-bisquare" or "m-huber", which take long series by FFT.'
        affordable(n * harmonics.size, MAX_M_WORK, "Length times M-periodogram ordinates", cure)
        angles = 2 * np.pi / n * np.arange(n)
        waves = np.column_stack((np.cos(angles), np.sin(angles)))
        loss, tuning = getattr(harmonic, self.loss), np.resize(np.array(self.tuning, float), 3)
        indexes, squares = np.array(harmonics, np.int64), np.empty(harmonics.size)

        def work(start: int, stop: int) -> None:
            part = slice(start, stop)
            harmonic.m_amplitudes(y, waves, indexes[part], loss, tuning, squares[part])

        run_in_chunks(work, harmonics.size, n)
        return squares

    def __call__(self, y: FloatArray, harmonics: IntArray) -> FloatArray:
        n, spread = y.size, float(np.median(np.abs(y)))
        if spread == 0:
            raise ValueError(
                "Over half of the values are tied, so the M-periodogram has no scale. Aggregate "
                'the series, or fit it with "mle".'
            )
        amplitudes = np.full(harmonics.size, np.inf)
        if n > LONGEST_REGRESSED and self.loss != "POWER":
            amplitudes = self._newton_amplitudes(y / spread, harmonics)
        squares, large = amplitudes**2, amplitudes > _SMALL_AMPLITUDE / _MAD
        squares[large] = self._regressed_squares(y / spread, harmonics[large])
        return squares * spread**2 * n / np.where(2 * harmonics == n, 2 * np.pi, 8 * np.pi)


@dataclass(frozen=True)
class LaplacePeriodogram(MPeriodogram):
    options: ClassVar[tuple[str, ...]] = ()

    def settings(self) -> dict[str, Any]:
        return {}


def parzen(x: FloatArray) -> FloatArray:
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


def hamming(x: FloatArray) -> FloatArray:
    return 0.54 + 0.46 * np.cos(np.pi * x)


def bartlett(x: FloatArray) -> FloatArray:
    return 1 - x


@dataclass(frozen=True)
class LagWindow(Periodogram):
    """A lag window on the sample autocovariances (Reisen 1994)."""

    window: Callable[[FloatArray], FloatArray]
    truncation: Any = 0.9
    smoothed: ClassVar[bool] = True
    options: ClassVar[tuple[str, ...]] = ("truncation",)

    def configured(self, n: int, **options: Any) -> "LagWindow":
        given = options.get("truncation")
        if isinstance(given, str) and given.lower() == "auto":
            raise ValueError(
                'truncation="auto" is for the qn-* methods. Give a count or an exponent.'
            )
        lags = count_or_exponent(
            self.truncation if given is None else given, "truncation", n, 2, n - 2
        )
        return replace(self, truncation=lags)

    def settings(self) -> dict[str, Any]:
        return {"truncation": self.truncation}

    def _lags(self, y: FloatArray) -> int:
        return min(self.truncation, y.shape[-1] - 2)

    def _sample_acovf(self, y: FloatArray) -> FloatArray:
        return lagged_products(y)[..., : self._lags(y) + 1] / y.shape[-1]

    def _transform(self, acovf: FloatArray, n: int, harmonics: IntArray) -> FloatArray:
        weighted = acovf * self.window(np.arange(acovf.shape[-1]) / self.truncation)
        return (2 * fft.rfft(weighted, n).real[..., harmonics] - weighted[..., :1]) / (2 * np.pi)

    def __call__(self, y: FloatArray, harmonics: IntArray) -> FloatArray:
        return self._transform(self._sample_acovf(y), y.shape[-1], harmonics)

    def imitate(
        self, y: FloatArray, harmonics: IntArray, rng: np.random.Generator, outliers: float = 0
    ) -> FloatArray:
        return self(y, harmonics)

    def classic_variance(self, n: int) -> float:
        x = np.linspace(0, 1, 401)
        return float(2 * integrate.simpson(self.window(x) ** 2, x=x) * self.truncation / n)


def _safe_lags(y: FloatArray) -> int:
    """Reisen and Fajardo's bound: no lag at which the outliers could break Qn down.

    Each outlier spoils two of the n - h pairs at lag h, and Qn stands under half of them.
    """
    outliers = np.count_nonzero(np.abs(y - np.median(y)) > OUTLYING * qn_scale(y))
    if (bound := y.size - 4 * outliers - 1) < 2:
        raise ValueError(
            f"{outliers / y.size:.0%} of the values or their differences are outliers, which "
            'can break Qn down at every lag. Use the method "robust".'
        )
    return int(bound)


@dataclass(frozen=True)
class QnLagWindow(LagWindow):
    """A lag window on the Qn autocovariances (Fajardo, Reisen and Cribari-Neto 2009).

    Outliers swell Qn, and a pair holds one twice as often as a value does. So every lag swells
    against lag 0, and a steep spectrum turns negative. `by_correlations`, the swelling cancels.
    """

    truncation: Any = 0.7
    robust: ClassVar[bool] = True
    needs_stationarity: ClassVar[bool] = True
    bandwidth: ClassVar[float] = 0.7
    is_bounded: bool = False
    by_correlations: bool = False

    def configured(self, n: int, **options: Any) -> LagWindow:
        if isinstance(given := options.get("truncation"), str) and given.lower() == "auto":
            return replace(self, is_bounded=True).configured(n)
        return super().configured(n, **options)

    def chosen_for(self, y: FloatArray, has_outliers: bool = False) -> Periodogram:
        truncation = min(self.truncation, _safe_lags(y)) if self.is_bounded else self.truncation
        return replace(self, truncation=truncation, by_correlations=has_outliers)

    def __call__(self, y: FloatArray, harmonics: IntArray) -> FloatArray:
        if not self.by_correlations:
            return self._transform(qn_acovf(y, self._lags(y)), y.size, harmonics)
        correlations = qn_correlation(*qn_of_sums_and_differences(y, self._lags(y)))
        return self._transform(qn_scale(y) ** 2 * correlations, y.size, harmonics)

    def exact_cost(self, n: int) -> float:
        return 180.0 * n * self.truncation

    def imitate(
        self, y: FloatArray, harmonics: IntArray, rng: np.random.Generator, outliers: float = 0
    ) -> FloatArray:
        """Qn's autocovariance is that of the pairs at each lag, plus what Qn loses to them."""
        n, lags = y.shape[-1], np.arange(self._lags(y) + 1)
        pairs, sums = n - lags, np.cumsum(y, -1)
        early = sums[..., n - 1 - lags] / pairs
        late = (sums[..., -1:] - sums[..., lags] + y[..., lags]) / pairs
        acovf = self._sample_acovf(y) * n / pairs - early * late
        lost = np.sqrt((1 / _QN_EFFICIENCY - 1) * (1 + 10 * outliers) / pairs) * acovf[..., :1]
        share = 1 - np.clip(acovf / acovf[..., :1], -1, 1) ** 2
        acovf += lost * share * rng.standard_normal(acovf.shape)
        if not self.by_correlations:
            clean_shares = (1 - min(outliers, 0.2)) ** np.array([2, 4])
            single, paired = special.ndtri(0.5 + 0.125 / clean_shares)
            acovf[..., 1:] *= (paired / single) ** 2
        return self._transform(acovf, n, harmonics)


SPECTRA: dict[str, Periodogram] = {
    "periodogram": Periodogram(),
    "sp": LagWindow(parzen),
    "m-bisquare": MPeriodogram("BISQUARE", (4.685,), 0.95),
    "m-huber": MPeriodogram("HUBER", (1.345,), 0.95),
    "m-hampel": MPeriodogram("HAMPEL", (2.0, 4.0, 8.0), 0.99),
    "m-l1": LaplacePeriodogram("POWER", (1.0,), 0.64),
    "m-lp": MPeriodogram("POWER", (1.5,), 0.93),
    "qn-parzen": QnLagWindow(parzen),
    "qn-hamming": QnLagWindow(hamming),
    "qn-bartlett": QnLagWindow(bartlett),
    # A window with no taper leaks so much that the levels show little more memory than this.
    "qn-truncated": QnLagWindow(np.ones_like, most_memory=0.65),
}
