"""`SARFIMA`."""

from typing import Any

from lmrobust.likelihood.specification import Specification
from lmrobust.models.base import Extras, LongMemoryModel
from lmrobust.models.orders import read_order, read_seasonal_order, shown


class SARFIMA(LongMemoryModel):
    """Seasonal long memory: φ(B) Φ(Bˢ) (1 - B)^d (1 - Bˢ)^D (y - x'β) = θ(B) Θ(Bˢ) ε.

    Either memory may be non-stationary. The rigid seasonal model has ``d`` fixed at 0.

    Parameters
    ----------
    %(endog)s
    order : tuple
        ``(p, q)``, or ``(p, d, q)`` to difference d times first. The parameter ``d`` is the total.
        A list in place of p or q holds the lags to include.
    %(seasonal_order)s
    %(s)s
    %(extras)s
    %(dates)s
    %(missing)s

    See Also
    --------
    ARFIMA : Without a season.
    fractional_unit_root : A test of D = 1.

    Notes
    -----
    The spectrum has a pole of memory d + D at zero, and one of memory D at each seasonal frequency.
    The process is stationary if both are below ½. The default fit estimates the memory apart from
    any fixed seasonal pattern or drift, and forecasts those too.

    References
    ----------
    %(Porter-Hudak 1990)s
    %(Zamprogno 2004)s

    Examples
    --------
    >>> from lmrobust import SARFIMA, LongMemoryProcess
    >>> y = LongMemoryProcess(d=0.1, D=0.3, s=4).generate_sample(2000, rng=0)
    >>> round(SARFIMA(y, s=4).fit(method="gph_t").process.D, 1)
    0.3
    """

    _kind = "SARFIMA"
    _memories = ("d", "D")

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0),
        seasonal_order: Any = (0, 0),
        s: int | None = None,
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
        structure = {"order": order, "seasonal_order": seasonal_order, "s": s}
        extras = Extras(trend, box_cox, harmonics, volatility, distribution, noise, censored)
        super().__init__(endog, exog, extras, dates, freq, missing, **structure)

    def _specify(self, **given: Any) -> tuple[Specification, dict[str, Any]]:
        p, d, q = self.order = read_order(given["order"])
        seasonal = read_seasonal_order(
            given["seasonal_order"], given["s"], self._data.timeline, True
        )
        P, D, Q, self.s = self.seasonal_order = seasonal
        spec = Specification(self._memories, season=self.s, integration=(d, D))
        return spec.with_lags(p, q, P, Q), {"order": self.order, "seasonal_order": seasonal}

    @property
    def _label(self) -> str:
        p, q, P, Q = map(shown, (*self.order[::2], *self.seasonal_order[::2]))
        return f"SARFIMA({p}, d, {q})x({P}, D, {Q}, {self.s})"
