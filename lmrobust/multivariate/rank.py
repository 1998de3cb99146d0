"""`select_coint_rank`."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from lmrobust.data.checks import choice, real_number, warn
from lmrobust.multivariate.choices import Candidate, read_structure, with_enough_lags
from lmrobust.multivariate.estimation import Fit, estimated, linear_algebra
from lmrobust.multivariate.frame import read_frame
from lmrobust.multivariate.outlier_report import outlier_notes
from lmrobust.multivariate.rank_null import pvalue_and_critical
from lmrobust.multivariate.record import METHODS, JointRecord, estimated_record
from lmrobust.multivariate.structure import Structure
from lmrobust.multivariate.summary import (
    NOTED_PVALUE,
    choices_note,
    residual_tests,
    terms_facts,
    usual_lags,
)
from lmrobust.results.rendering import Report, facts, grid


def _at_each_rank(full: JointRecord, structure: Structure) -> list[Candidate]:
    """Of the same values. Each also starts from the one below."""
    found: list[Candidate] = []
    for own in map(structure.at_rank, range(len(full.y) + 1)):
        starts = [full.fit.equation, *(each.fit.equation for each in found[-1:])]
        found.append(Candidate(own, estimated(full.y, own, starts)))
    return found


def _fits(full: JointRecord) -> list[Fit]:
    """At each rank, with the lags and drift that BIC prefers at their best rank.

    At full rank alone, a walk often passes for a series that returns to a line.
    """
    structure, fitted = full.structure, partial(_at_each_rank, full)
    is_doubtful = structure.deterministic.drift and "trend" in structure.chosen
    structures = [structure] + [structure.with_drift(False)] * is_doubtful
    found = (with_enough_lags(full.y, fitted(own), fitted) for own in structures)
    return [each.fit for each in min(found, key=lambda ranks: min(x.bic for x in ranks))]


def _has_a_spare_lag(full: JointRecord) -> bool:
    """By BIC."""
    (p, n), lags = full.y.shape, full.structure.lags
    if not lags or "lags" in full.structure.chosen:
        return False
    fewer = estimated(full.y, replace(full.structure, lags=lags - 1))
    return bool(2 * (full.fit.data.llf - fewer.data.llf) < p**2 * np.log(n))


class CointRankResult:
    """The outcome of `select_coint_rank`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    rank : int
        The lowest rank that is not rejected.
    table : pandas.DataFrame
        A row for each rank, with its ``d`` (which is also b), its ``llf``, and the ``stat``,
        ``critical`` value and ``pvalue`` of its test. The full rank has no test.
    signif : float
        The level of each test.
    k_ar_diff : int
        The lags of every fit.
    """

    def __init__(self, full: JointRecord, signif: float) -> None:
        fits = _fits(full)
        self._full = full = replace(full, fit=fits[-1])
        self.signif, (p, n), lags, rows = signif, full.y.shape, full.structure.lags, []
        for rank, fit in enumerate(fits):
            row = {"d": fit.equation.d, "llf": fit.data.llf + full.llf - full.fit.data.llf}
            if rank < p:
                stat = max(2 * (fits[-1].data.llf - fit.data.llf), 0.0)
                pvalue, critical = pvalue_and_critical(
                    stat, p - rank, row["d"], n, full.structure, signif
                )
                row |= {"stat": stat, "critical": critical, "pvalue": pvalue}
            rows.append(row)
        self.k_ar_diff = lags
        self.table = pd.DataFrame(rows).rename_axis("rank")
        self.rank = int((self.table["pvalue"] < signif).argmin())
        self._notes = [*choices_note(full.structure), *full.frame.notes]
        if full.method == "robust":
            self._notes += outlier_notes(full.frame, full.cleaned)
        if residual_tests(full, usual_lags(full))["pvalue"].iloc[0] < NOTED_PVALUE:
            self._notes.append(
                "The residuals may still be correlated, which can distort the tests. Try a larger "
                "k_ar_diff."
            )
        elif _has_a_spare_lag(full):
            self._notes.append(
                "BIC prefers fewer lags. A lag too many can stand in for a relation, so that the "
                f"rank comes out too low. Try k_ar_diff={lags - 1}."
            )
        if not all(fit.converged for fit in fits):
            self._notes.append("A search did not converge. Try fewer lags.")
            warn(self._notes[-1], ConvergenceWarning)

    def _verdict(self) -> str:
        p, rank = len(self.table) - 1, self.rank
        if rank == 0:
            return "no long-run relation is found, so the series may not be cointegrated."
        if rank == p:
            return (
                "every lower rank is rejected. So the series share no fractional trend: each may "
                "have short memory, or their memories may differ."
            )
        relations = f"{rank} long-run relation" + "s" * (rank > 1)
        trends = f"{p - rank} common trend" + "s" * (p - rank > 1)
        return f"the series are cointegrated, with {relations} and {trends}."

    def summary(self) -> Report:
        """The test of each rank, with the verdict in words.

        Returns
        -------
        %(report)s
        """
        full, level = self._full, f"{100 * self.signif:g}%"
        pairs = [("Series", str(len(full.y))), ("Method", full.method)]
        pairs += [
            ("Lags", str(full.structure.lags)),
            *terms_facts(full.structure),
            *full.frame.facts(),
        ]
        rows = [
            [
                f"rank {rank}" + " *" * (rank == self.rank),
                *("" if np.isnan(x) else f"{x:.3f}" for x in row),
            ]
            for rank, *row in self.table.itertuples()
        ]
        headers = ["", "d = b", "log-likelihood", "statistic", f"{level} value", "p-value"]
        notes = [
            "Null hypothesis of each row: that many long-run relations, against the full rank.",
            f"Conclusion: at the {level} level, {self._verdict()}",
        ]
        tables = [facts(pairs, "Rank of fractional cointegration"), grid(headers, rows)]
        return Report(tables, notes + self._notes)

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def select_coint_rank(
    data: Any,
    k_ar_diff: int | None = None,
    *,
    trend: str | None = None,
    s: Any = None,
    method: str = "robust",
    signif: float = 0.05,
) -> CointRankResult:
    """Choose the number of long-run relations of an `FCVAR`, by likelihood-ratio tests.

    Parameters
    ----------
    %(data)s
    k_ar_diff, trend, s : optional
        As in `FCVAR`. By default BIC chooses them, and every rank has the same.
    method : {"robust", "mle"}
        ``"robust"`` sets aside the outliers that the model of full rank finds, at every rank.
    signif : float
        The level of each test, from 0.001 to 0.5.

    Returns
    -------
    CointRankResult
        The chosen ``rank``, the ``table`` of tests, and a ``summary()`` with the verdict.

    Notes
    -----
    The statistic of rank r is 2(ℓₚ - ℓᵣ), with d = b and all else estimated again at each rank.
    The ranks are tested from 0 up, until one is not rejected.

    The p-values are simulated, with a fixed seed, at the fitted b and the data's length (up to
    1,000). Above b = ½ they are those of the limit with a constant, or with a trend if the model
    has a drift. Below it, the statistic itself is found on fractional noises, which takes a few
    seconds, and a gamma distribution is fitted.

    References
    ----------
    %(Johansen and Nielsen 2012)s
    %(MacKinnon and Nielsen 2014)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import fracint, select_coint_rank
    >>> noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> x = fracint(noise[0], 0.8)
    >>> select_coint_rank({"y": 2 * x + noise[1], "x": x}).rank
    1
    """
    method, signif = choice(method, "method", METHODS), real_number(signif, "signif", 0.001, 0.5)
    frame = read_frame(data)
    structure = read_structure(frame, k_ar_diff, trend, s)
    with linear_algebra():
        return CointRankResult(estimated_record(frame, structure, method, "classic", []), signif)
