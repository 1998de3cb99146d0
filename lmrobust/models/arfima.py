"""`ARFIMA`."""

from typing import Any

from lmrobust.likelihood.specification import Specification
from lmrobust.models.base import Extras, LongMemoryModel
from lmrobust.models.orders import read_order, shown


class ARFIMA(LongMemoryModel):
    """Long memory at frequency zero: φ(B) (1 - B)^d (y - x'β) = θ(B) ε.

    The memory d is estimated from -0.5 to 1.5, with no differencing by the user.

    Parameters
    ----------
    %(endog)s
    order : tuple
        ``(p, q)``, or ``(p, d, q)`` to difference d times first. The parameter ``d`` is the total.
        A list in place of p or q holds the lags to include.
    %(extras)s
    %(dates)s
    %(missing)s

    See Also
    --------
    SARFIMA : With a season.
    KFactorGARMA : With cycles.
    AutoARFIMA : Forecasts with no choices.

    Notes
    -----
    B is the lag operator, φ(B) = 1 - φ₁B - … and θ(B) = 1 + θ₁B + …, and the innovations ε are
    uncorrelated. For d below ½ the process is stationary, and its autocorrelations decay as the lag
    to the power 2d - 1. From ½ on, the model is that of the differences.

    References
    ----------
    %(Granger and Joyeux 1980)s
    %(Hosking 1981)s

    Examples
    --------
    >>> from lmrobust import ARFIMA, LongMemoryProcess
    >>> y = LongMemoryProcess(d=0.3).generate_sample(2000, rng=0)
    >>> y[::50] += 20
    >>> results = ARFIMA(y).fit()
    >>> results.param_names, round(results.process.d, 1)
    (['const', 'd', 'sigma2'], 0.3)
    """

    _kind = "ARFIMA"
    _memories = ("d",)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0),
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
        structure = {"order": order}
        extras = Extras(trend, box_cox, harmonics, volatility, distribution, noise, censored)
        super().__init__(endog, exog, extras, dates, freq, missing, **structure)

    def _specify(self, **given: Any) -> tuple[Specification, dict[str, Any]]:
        p, d, q = self.order = read_order(given["order"])
        spec = Specification(self._memories, integration=(d, 0)).with_lags(p, q)
        return spec, {"order": self.order}

    @property
    def _label(self) -> str:
        return f"ARFIMA({shown(self.order[0])}, d, {shown(self.order[2])})"
