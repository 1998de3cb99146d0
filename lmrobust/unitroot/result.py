"""The result of a test for a unit root or for spurious memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lmrobust.data.checks import significance
from lmrobust.results.rendering import Report, facts, grid
from lmrobust.unitroot.null_distributions import LEVELS


@dataclass(frozen=True, eq=False, repr=False)
class UnitRootResult:
    """A test's statistics, with p-values and critical values for the series' own length.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    stat, pvalue : float or pandas.Series
        For `hegy`, one for each hypothesis.
    critical_values : pandas.Series or pandas.DataFrame
        At ``"1%"``, ``"5%"`` and ``"10%"``. For `hegy`, a row for each hypothesis.
    nobs, s : int
        Length of the series, and of its season.
    lags : int or None
        Lagged differences in the regression.
    estimate : float or None
        The seasonal memory D of the fractional test, or the d of `spurious_memory`.
    pair_tvalues : pandas.DataFrame or None
        For `hegy`, the two t statistics behind each pair's F. With s = 4, ``cos`` is that of π₃,
        and ``sin`` that of π₄.
    pair_pvalues : pandas.DataFrame or None
        Theirs. ``cos`` rejects when low. ``sin`` is two-sided, and ``cos`` presumes that it does
        not reject.
    percentiles : pandas.Series, pandas.DataFrame or None
        Of a unit-root statistic under the null hypothesis: ``"1%"``, ``"2.5%"``, …, ``"99%"``.
    """

    stat: Any
    pvalue: Any
    critical_values: Any
    nobs: int
    s: int
    lags: int | None
    estimate: float | None
    _title: str
    _facts: list[tuple[str, str]]
    _null: str
    _alternative: str
    pair_tvalues: pd.DataFrame | None = None
    _name: str = "t"
    pair_pvalues: pd.DataFrame | None = None
    percentiles: Any = None

    def _conclusion(self, alpha: float) -> str:
        level = f"At the {100 * alpha:g}% level"
        if not isinstance(self.pvalue, pd.Series):
            if self.pvalue < alpha:
                return f"{level}, reject the null hypothesis: {self._alternative}."
            return (
                f"{level}, the null hypothesis is not rejected: the data agree that {self._null}."
            )
        roots = self.pvalue.drop(["seasonal", "all"]) < alpha
        verdicts = {"rejected": roots.index[roots], "not rejected": roots.index[~roots]}
        found = "; ".join(f"{k} at {', '.join(v)}" for k, v in verdicts.items() if len(v))
        if roots.all():
            advice = "No differencing is called for."
        elif roots.iloc[1:].all():
            advice = "An ordinary difference is called for, and no seasonal one."
        elif roots.any():
            advice = "A full seasonal difference would remove more roots than the data show."
        else:
            advice = "A seasonal difference is called for."
        return f"{level}, a unit root is {found}. {advice}"

    def summary(self, alpha: float = 0.05) -> Report:
        """The statistics, with the hypotheses and the conclusion in words.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        %(report)s
        """
        names = self.stat.index if isinstance(self.stat, pd.Series) else [self._name]
        values = np.column_stack((self.stat, self.pvalue, np.atleast_2d(self.critical_values)))
        rows = [[name, *(f"{value:.3f}" for value in row)] for name, row in zip(names, values)]
        notes = [
            f"Null hypothesis: {self._null}.",
            f"Alternative hypothesis: {self._alternative}.",
            f"Conclusion: {self._conclusion(significance(alpha)).replace('At', 'at', 1)}",
        ]
        tables = [
            facts(self._facts, self._title),
            grid(["", "statistic", "p-value", *LEVELS], rows),
        ]
        if self.pair_tvalues is not None and len(self.pair_tvalues):
            pairs = np.hstack((self.pair_tvalues, np.asarray(self.pair_pvalues)))[:, [0, 2, 1, 3]]
            rows = [
                [name, *(f"{x:.3f}" for x in row)]
                for name, row in zip(self.pair_tvalues.index, pairs)
            ]
            headers = ["", "t, cosine", "p-value", "t, sine", "p-value"]
            tables.append(grid(headers, rows, "Pairs of roots"))
        return Report(tables, notes)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()
