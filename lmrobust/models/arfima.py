"""`ARFIMA`."""

from typing import Any

from lmrobust.fitting.specification import Specification
from lmrobust.models.base import Extras, LongMemoryModel
from lmrobust.models.orders import read_order, shown


class ARFIMA(LongMemoryModel):
    """Long memory at frequency zero: φ(B) (1 - B)^d (y - x'β) = θ(B) ε.

    The memory d is estimated from -0.5 to 1.5, with no differencing by the user.

    Parameters
    ----------
    endog : array_like
        The series. NaN means not observed.
    exog : array_like, optional
        Regressors. The process is that of the regression's disturbances.
    order : tuple
        ``(p, q)``, or ``(p, d, q)`` to difference d times first. The parameter ``d`` is the total.
        A list in place of p or q holds the lags to include.
    trend : {"c", "n", "t", "ct", "ctt"} or list
        A constant, nothing, a line, both, or a parabola too. A list has a 0 or 1 for each power.
    box_cox : float or "auto", optional
        Power of a Box-Cox transform. Predictions come back on the data's scale.
    harmonics : dict, optional
        Pairs of sines and cosines for each period, as in ``{24: 4, 365.25: 2}``.
    volatility : {"garch", "gjr", "egarch", "aparch", "figarch"}, optional
        A model of the innovations' variance, from the package arch.
    distribution : {"normal", "t", "skewt", "ged"}, optional
        The innovations' distribution, from the same.
    dates, freq : optional
        Dates of the values and their frequency, if the index does not give them.
    missing : {"none", "drop", "raise"}
        ``"drop"`` also treats rows with missing `exog` as gaps, and ``"raise"`` refuses gaps.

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
        dates: Any = None,
        freq: Any = None,
        missing: str = "none",
    ) -> None:
        structure = {"order": order}
        extras = Extras(trend, box_cox, harmonics, volatility, distribution)
        super().__init__(endog, exog, extras, dates, freq, missing, **structure)

    def _specify(self, **given: Any) -> tuple[Specification, dict[str, Any]]:
        p, d, q = self.order = read_order(given["order"])
        spec = Specification(self._memories, integration=(d, 0)).with_lags(p, q)
        return spec, {"order": self.order}

    @property
    def _label(self) -> str:
        return f"ARFIMA({shown(self.order[0])}, d, {shown(self.order[2])})"
