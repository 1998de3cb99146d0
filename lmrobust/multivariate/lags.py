"""`select_lags`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmrobust.data.checks import choice
from lmrobust.multivariate.choices import by_lags, read_lags, read_structure
from lmrobust.multivariate.estimation import linear_algebra
from lmrobust.multivariate.frame import read_frame
from lmrobust.multivariate.outlier_report import outlier_notes
from lmrobust.multivariate.record import METHODS, JointRecord, estimated_record
from lmrobust.multivariate.summary import NOTED_PVALUE, residual_tests, terms_facts, usual_lags
from lmrobust.results.rendering import Report, facts, grid


class LagSelection:
    """The outcome of `select_lags`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    k_ar_diff : int
        The lags with the lowest ``bicc``.
    table : pandas.DataFrame
        A row for each number of lags, with its ``d`` (which is also b), ``llf``, ``aic`` and
        ``bic``. ``bicc`` has BIC's penalty times AICc's factor for a short sample. ``lr`` and
        ``lr_pvalue`` test it against one lag fewer, and ``whiteness_pvalue`` is that of the
        portmanteau test of its residuals.
    """

    def __init__(self, full: JointRecord, most: int | None) -> None:
        self._full, (p, n), rows = full, full.y.shape, []
        for candidate in by_lags(full.y, full.structure, most):
            own = replace(full, fit=candidate.fit)
            aic, bic = (cost * own.param_count - 2 * own.llf for cost in (2, np.log(n)))
            whiteness = residual_tests(own, usual_lags(own))["pvalue"].iloc[0]
            rows.append(
                (own.equation.d, own.llf, aic, bic, candidate.penalty - 2 * own.llf, whiteness)
            )
        table = pd.DataFrame(rows, columns=["d", "llf", "aic", "bic", "bicc", "whiteness_pvalue"])
        table.insert(5, "lr", 2 * table["llf"].diff().clip(lower=0))
        table.insert(6, "lr_pvalue", special.chdtrc(p**2, table["lr"]))
        self.table, self.k_ar_diff = table.rename_axis("lags"), int(table["bicc"].argmin())

    def summary(self) -> Report:
        """The table, with the choice in words.

        Returns
        -------
        %(report)s
        """
        full, best = self._full, self.k_ar_diff
        pairs = [("Series", str(len(full.y))), ("Method", full.method)]
        pairs += [*terms_facts(full.structure), *full.frame.facts()]
        rows = [
            [f"{lags}" + " *" * (lags == best), *("" if np.isnan(x) else f"{x:.3f}" for x in row)]
            for lags, *row in self.table.itertuples()
        ]
        headers = ["lags", "d = b", "llf", "AIC", "BIC", "BICc", "LR", "P(LR)", "P(white)"]
        notes = [f"BICc, the BIC for short samples, chooses k_ar_diff={best}. Each rank is full."]
        if self.table.loc[best, "whiteness_pvalue"] < NOTED_PVALUE:
            notes.append("Its residuals may still be correlated. Try one lag more as well.")
        notes += full.frame.notes
        if full.method == "robust":
            notes += outlier_notes(full.frame, full.cleaned)
        return Report([facts(pairs, "Lags of an FCVAR"), grid(headers, rows)], notes)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def select_lags(
    data: Any,
    maxlags: int | None = None,
    *,
    trend: str | None = None,
    s: Any = None,
    method: str = "robust",
) -> LagSelection:
    """Compare the lags of an `FCVAR`, at full rank.

    Parameters
    ----------
    %(data)s
    maxlags : int, optional
        The last row of the table, up to 12. By default it is two lags past the lowest BIC.
    trend, s : optional
        As in `FCVAR`. Every row has the same ones.
    method : {"robust", "mle"}
        ``"robust"`` sets the same outliers aside in every row.

    Returns
    -------
    LagSelection
        The ``k_ar_diff`` with the lowest BIC, the ``table``, and a ``summary()``.

    Notes
    -----
    With a lag too many, half the memory gives nearly the same model. So ``lr_pvalue``, which is
    from the χ² distribution, can be too small.

    References
    ----------
    %(Jones, Nielsen and Popiel 2014)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import fracint, select_lags
    >>> noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> x = fracint(noise[0], 0.8)
    >>> select_lags({"y": 2 * x + noise[1], "x": x}).k_ar_diff
    0
    """
    method, frame = choice(method, "method", METHODS), read_frame(data)
    most = None if maxlags is None else read_lags(maxlags, "maxlags", frame.values)
    structure = read_structure(frame, None, trend, s)
    with linear_algebra():
        return LagSelection(estimated_record(frame, structure, method, "classic", []), most)
