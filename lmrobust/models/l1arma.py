"""`L1ARMA`."""

from typing import Any

from lmrobust.innovations.constant import LAPLACE
from lmrobust.likelihood.specification import Specification
from lmrobust.models.base import Extras, LongMemoryModel
from lmrobust.models.orders import read_order, read_seasonal_order


class L1ARMA(LongMemoryModel):
    """ARIMA for heavy-tailed innovations, fitted by least absolute residuals (Pino 1990).

    The likelihood is Laplace, and ``sigma2`` is the variance of that distribution. The default
    fit first sets additive outliers and level shifts aside, and ``method="l1"`` does not.

    Parameters
    ----------
    %(endog)s
    order : tuple
        ``(p, q)``, or ``(p, d, q)`` to difference d times first.
        A list in place of p or q holds the lags to include.
    %(seasonal_order)s
    %(s)s
    %(extras)s
    %(dates)s
    %(missing)s

    Notes
    -----
    The model is φ(B) Φ(Bˢ) (1 - B)^d (1 - Bˢ)^D (y - x'β) = θ(B) Θ(Bˢ) ε, with whole d and D. The
    default method minimises Σ abs(ε). It presumes independent innovations with a median of zero,
    and needs no finite variance.

    References
    ----------
    %(Pino 1990)s

    Examples
    --------
    >>> from lmrobust import L1ARMA, LongMemoryProcess
    >>> import numpy as np
    >>> innovations = np.random.default_rng(0).standard_cauchy
    >>> y = LongMemoryProcess(ar=[0.4], ma=[0.5]).generate_sample(1000, distrvs=innovations)
    >>> L1ARMA(y, order=(1, 1)).fit().params[1:3].round(1).tolist()
    [0.4, 0.5]
    """

    _kind = "L1ARMA"
    _default_method = "robust-l1"
    _innovations = LAPLACE

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (1, 0),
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
            given["seasonal_order"], given["s"], self._data.timeline, False
        )
        P, D, Q, s = self.seasonal_order = seasonal
        self.s, season = s or None, s if P or D or Q else 1
        spec = Specification(season=season, integration=(d, D)).with_lags(p, q, P, Q)
        return spec, {"order": self.order, "seasonal_order": seasonal}

    @property
    def _label(self) -> str:
        return f"L1ARMA{self.order}" + (f"x{self.seasonal_order}" if self._spec.season > 1 else "")
