"""`KFactorGARMA`."""

from typing import Any

import numpy as np

from lmrobust.data.checks import MAX_CYCLES, real_number, whole_number
from lmrobust.likelihood.specification import Specification
from lmrobust.models.base import Extras, LongMemoryModel
from lmrobust.models.orders import read_order


class KFactorGARMA(LongMemoryModel):
    """Persistent cycles: φ(B) ∏ (1 - 2uB + B²)^λ (y - x'β) = θ(B) ε.

    A cycle has the period 2π / arccos(u) and the memory λ, which is below 0.5. The periods are
    found by a global search, and cycles are numbered by rising u.

    Parameters
    ----------
    %(endog)s
    order : tuple
        ``(p, q)``, or ``(p, d, q)`` to difference d times first.
        A list in place of p or q holds the lags to include.
    k : int
        Number of cycles to find.
    periods : list of float, optional
        Known lengths of the cycles, in observations, which also set `k`. A period of 2 is a pole
        at π, and ``numpy.inf`` one at zero.
    %(extras)s
    %(dates)s
    %(missing)s

    See Also
    --------
    SARFIMA : For a season of known length.

    Notes
    -----
    The product runs over the k cycles. The spectrum has a pole at each frequency arccos(u), so the
    autocorrelations are damped waves that decay as a power of the lag. A frequency converges faster
    than the other estimates, and its interval comes from the profile likelihood. ``results.cycles``
    has each period, and says whether the data support it.

    References
    ----------
    %(Woodward and others 1998)s
    %(The GARMA paper)s

    Examples
    --------
    >>> from lmrobust import KFactorGARMA, LongMemoryProcess
    >>> y = LongMemoryProcess(u=[0.5], lam=[0.4]).generate_sample(500, rng=0)
    >>> KFactorGARMA(y).fit().cycles["period"].round().tolist()
    [6.0]
    """

    _kind = "KFactorGARMA"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0),
        k: int = 1,
        periods: Any = None,
        trend: Any = "c",
        *,
        box_cox: float | str | None = None,
        harmonics: Any = None,
        volatility: str | None = None,
        distribution: str | None = None,
        noise: bool = False,
        censored: Any = None,
        dates: Any = None,
        freq: Any = None,
        missing: str = "none",
    ) -> None:
        structure = {"order": order, "k": k, "periods": periods}
        extras = Extras(trend, box_cox, harmonics, volatility, distribution, noise, censored)
        super().__init__(endog, exog, extras, dates, freq, missing, **structure)

    def _specify(self, **given: Any) -> tuple[Specification, dict[str, Any]]:
        p, d, q = self.order = read_order(given["order"])
        self.k = whole_number(given["k"], "The number of cycles k", 1, MAX_CYCLES)
        self.periods = None if given["periods"] is None else _read_periods(given["periods"], self.k)
        self.k = len(self.periods) if self.periods else self.k
        fixed = {2 * j: 2 * np.pi / period for j, period in enumerate(self.periods or ())}
        spec = Specification(cycles=self.k, integration=(d, 0), fixed=fixed).with_lags(p, q)
        return spec, {"order": self.order, "k": self.k, "periods": self.periods}

    @property
    def _label(self) -> str:
        return f"GARMA{self.order}, k={self.k}"


def _read_periods(given: Any, k: int) -> list[float]:
    values = np.ravel(given).tolist()
    periods = sorted(p if p == np.inf else real_number(p, "Each of periods") for p in values)
    count = whole_number(len(periods), "The number of periods", 1, MAX_CYCLES)
    if k not in (1, count):
        raise ValueError(f"k={k}, but periods has {count} entries. Leave k out.")
    if periods[0] < 2:
        raise ValueError(f"periods must be at least 2 observations long, not {periods[0]:g}.")
    repeated = np.flatnonzero(-np.diff(np.reciprocal(periods)) < 1e-9)
    if repeated.size:
        raise ValueError(
            f"The period {periods[repeated[0]]:g} is repeated in periods. Give it once."
        )
    return periods
