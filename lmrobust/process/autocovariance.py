"""Autocovariances of a stationary process with any list of poles."""

from copy import copy

import numpy as np
from scipy import special

from lmrobust._types import ComplexArray, FloatArray
from lmrobust.process.factors import Factor
from lmrobust.process.pole_integrals import Rays, Sums, shapes_of

_SHORT_DECAY = 512  # lags of several poles that cost as much as filtering their exponentials


def _closed_acovf(factor: Factor, n: int) -> FloatArray:
    """Autocovariances at lags below `n` of unit white noise integrated by (1 - B^lag)^memory."""
    d, k = factor.memory, np.arange(1, -(-n // factor.lag))
    variance = special.gamma(1 - 2 * d) * special.rgamma(1 - d) ** 2
    acovf = np.zeros(n)
    acovf[:: factor.lag] = variance * np.concatenate(([1.0], np.cumprod((k - 1 + d) / (k - d))))
    return acovf


class PoleCovariances:
    """The autocovariances of `factors` alone, ready for AR terms that die out in `decay` lags.

    An AR filter reaches past any last lag. Where it reaches far, the lags out there are a sum of
    exponentials, whose filtered form is known.
    """

    def __init__(self, factors: tuple[Factor, ...], n: int, decay: float) -> None:
        closed = len(factors) == 1 and factors[0].frequency is None
        self.factors, self._far = factors, decay > max(n, _SHORT_DECAY * (8 if closed else 1))
        self._rays, self.tail = None, None
        if not factors:
            self.acovf = np.eye(1, n)[0]
        elif closed and not self._far:
            self.acovf = _closed_acovf(factors[0], n + int(decay))
        else:
            self._rays = Rays(factors, n if self._far else n + int(decay))
            sums = self._rays.sums
            self.acovf = _closed_acovf(factors[0], sums.n) if closed else sums.acovf()
            self.tail = self._tail(sums)

    def _tail(self, sums: Sums) -> tuple[ComplexArray, ComplexArray] | None:
        return sums.from_the_end() if self._far else None

    def toward(self, factors: tuple[Factor, ...]) -> "PoleCovariances | None":
        """The first-order change to other memories, or None unless it has such an easy form."""
        if self._rays is None or shapes_of(factors) != shapes_of(self.factors):
            return None
        changes = [new.memory - old.memory for new, old in zip(factors, self.factors)]
        slope, sums = copy(self), self._rays.along(np.array(changes))
        slope.acovf, slope.tail = sums.acovf(), self._tail(sums)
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
