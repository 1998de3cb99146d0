"""Wald's tests, which statsmodels does from the estimates and their covariance."""

from typing import Any

import numpy as np
import pandas as pd
from patsy import DesignInfo
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, WaldTestResults, t_test_multi

from lmrobust.data.checks import significance
from lmrobust.forecasting.record import Record
from lmrobust.results.parameters import standard_errors

_VAST = 1e200  # stands for an infinite variance, which a weight of zero would turn into NaN


class _Names:
    """As much of a model as statsmodels needs to read a hypothesis."""

    def __init__(self, names: list[str]) -> None:
        self.data, self.cov_names, self.param_names = self, names, names


def plain_results(record: Record, df_resid: int) -> LikelihoodModelResults:
    matrix = np.minimum(record.covariance().matrix, _VAST)
    plain = LikelihoodModelResults(_Names(record.param_names), record.params, matrix)
    plain.df_resid = df_resid
    return plain


def with_infinities(covariance: Any) -> Any:
    return np.where(covariance > 1e-30 * _VAST, np.inf, covariance)[()]


def require_identified(record: Record, r_matrix: Any) -> None:
    if not (infinite := np.isinf(standard_errors(record))).any():
        return
    weights = DesignInfo(record.param_names).linear_constraint(r_matrix).coefs
    if names := np.array(record.param_names)[infinite & weights.any(0)].tolist():
        raise ValueError(
            f"{', '.join(names)} is not identified, as the series is not stationary. Leave it out "
            "of the hypothesis."
        )


def pairwise(
    record: Record,
    plain: LikelihoodModelResults,
    term_name: str,
    method: Any,
    alpha: float,
    factor_labels: Any,
) -> MultiCompResult:
    if (formula := record.setup.formula) is None:
        raise ValueError("Only a formula names factors. Use from_formula, or else t_test.")
    levels, columns = formula.factor(term_name)
    labels = levels if factor_labels is None else list(factor_labels)
    if len(labels) != len(levels):
        raise ValueError(f"factor_labels must name each of the {len(levels)} levels.")
    effects = columns.reindex(columns=record.param_names, fill_value=0.0).to_numpy()
    first, second = np.triu_indices(len(levels), 1)
    contrasts = effects[second] - effects[first]
    names = [f"{labels[j]}-{labels[i]}" for i, j in zip(first, second)]
    frame = t_test_multi(plain, contrasts, method, significance(alpha), contrast_names=names)
    return MultiCompResult(
        result_frame=frame,
        contrasts=contrasts,
        term=term_name,
        contrast_labels=names,
        term_encoding_matrix=columns.to_numpy(),
    )


def of_terms(
    record: Record,
    plain: LikelihoodModelResults,
    skip_single: bool,
    extra_constraints: Any,
    combine_terms: Any,
    scalar: bool,
) -> WaldTestResults:
    known = standard_errors(record)
    names, formula = record.param_names, record.setup.formula
    terms = formula.terms if formula is not None and formula.trusted else {}
    groups: dict[str, list[int]] = {}
    for i in np.flatnonzero((known > 0) & np.isfinite(known)).tolist():
        groups.setdefault(terms.get(names[i], names[i]), []).append(i)
    free = [i for group in groups.values() for i in group]
    groups = {name: rows for name, rows in groups.items() if len(rows) > 1 or not skip_single}
    groups |= {text: [i for i in free if text in names[i]] for text in combine_terms or ()}
    matrices = [(name, np.eye(len(names))[rows]) for name, rows in groups.items() if rows]
    rows = {}
    for name, matrix in (*matrices, *(extra_constraints or ())):
        test = plain.wald_test(matrix, scalar=scalar)
        rows[name] = test.statistic, test.pvalue, len(np.atleast_2d(matrix))
    columns = ["statistic", "pvalue", "df_constraint"]
    table = pd.DataFrame(list(rows.values()), list(rows), columns)
    return WaldTestResults(None, "chi2", None, table=table)
