"""Autocovariances of a stationary process with any list of poles."""

from copy import copy

import numpy as np
from scipy import special

from lmrobust._types import ComplexArray, FloatArray
from lmrobust.process.factors import Factor
from lmrobust.process.pole_integrals import Rays, Sums

_SHORT_DECAY = 512  # lags of several poles that cost as much as filtering their exponentials


def _is_closed(factors: tuple[Factor, ...]) -> bool:
    return len(factors) == 1 and factors[0].frequency is None


def pole_acovf(factors: tuple[Factor, ...], n: int) -> FloatArray:
    """Autocovariances at lags below `n` of unit white noise integrated by `factors`."""
    if _is_closed(factors):
        d, lag = factors[0].memory, factors[0].lag
        k = np.arange(1, -(-n // lag))
        variance = special.gamma(1 - 2 * d) * special.rgamma(1 - d) ** 2
        acovf = np.zeros(n)
        acovf[::lag] = variance * np.concatenate(([1.0], np.cumprod((k - 1 + d) / (k - d))))
        return acovf
    return Rays(factors, n).sums.acovf()[:n]


class PoleCovariances:
    """The autocovariances of `factors` alone, ready for AR terms that die out in `decay` lags.

    An AR filter reaches past any last lag. Where it reaches far, the lags out there are a sum of
    exponentials, whose filtered form is known.
    """

    def __init__(self, factors: tuple[Factor, ...], n: int, decay: float) -> None:
        closed = _is_closed(factors)
        self.factors, self._far = factors, decay > max(n, _SHORT_DECAY * (8 if closed else 1))
        self._rays, self.tail = None, None
        if not factors:
            self.acovf = np.eye(1, n)[0]
        elif closed and not self._far:
            self.acovf = pole_acovf(factors, n + int(decay))
        else:
            self._rays = Rays(factors, n if self._far else n + int(decay))
            self.acovf, self.tail = self._parts(self._rays.sums)
            if closed:
                self.acovf = pole_acovf(factors, self.acovf.size)

    def _parts(self, sums: Sums) -> tuple[FloatArray, tuple[ComplexArray, ComplexArray] | None]:
        return sums.acovf(), sums.from_the_end() if self._far else None

    def toward(self, factors: tuple[Factor, ...]) -> "PoleCovariances | None":
        """The first-order change to other memories, or None unless it has such an easy form."""
        shapes = ([(f.lag, f.frequency) for f in some] for some in (factors, self.factors))
        if self._rays is None or next(shapes) != next(shapes):
            return None
        slope, changes = (
            copy(self),
            [new.memory - f.memory for new, f in zip(factors, self.factors)],
        )
        slope.acovf, slope.tail = self._parts(self._rays.along(np.array(changes)))
        return slope

    def filtered(self, ar: FloatArray, ma: FloatArray, n: int) -> FloatArray:
        """Lags below `n`. Those that this was made for must exceed it by both polynomials."""
        from lmrobust._kernels.arma import tail_state, through_arma

        work, out = np.zeros(self.acovf.size + ar.size - 1), np.zeros(n)
        work[: self.acovf.size] = self.acovf
        if self.tail is not None:
            tail_state(*self.tail, ar, work[self.acovf.size :])
        through_arma(work, ar, ma, out)
        return out
