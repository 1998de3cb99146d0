"""`fit_many`."""

from collections.abc import Mapping
from typing import Any

from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust.auto.model import AutoARFIMA
from lmrobust.data.checks import warn
from lmrobust.models.base import LongMemoryModel
from lmrobust.pipeline.arguments import read_recipe
from lmrobust.pipeline.many_results import ManyResults
from lmrobust.pipeline.panel import Panel, fitted
from lmrobust.pipeline.splitting import read_layout
from lmrobust.pipeline.workers import for_each


def fit_many(
    model_class: type[LongMemoryModel | AutoARFIMA],
    data: Any,
    *,
    by: Any = None,
    method: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    time: Any = None,
    endog: Any = None,
    exog: Any = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    **model_kwargs: Any,
) -> ManyResults:
    """Fit one model to each of many series. One that fails goes to ``errors``, and the rest go on.

    The work goes to joblib, so ``joblib.parallel_config(backend="dask")`` runs it on a cluster.

    Parameters
    ----------
    model_class : type
        `ARFIMA`, `SARFIMA`, `KFactorGARMA`, `L1ARMA` or `AutoARFIMA`.
    data : DataFrame or dict
        A series in each column, or all of them stacked if `by` is given.
    by : label or list of labels, optional
        The columns that tell the stacked series apart.
    method : str, optional
        As in ``fit``.
    n_jobs : int, optional
        Workers, as in joblib: -1 for every core.
    progress : bool, optional
        Whether to show a bar. By default, long work does in a terminal or a notebook.
    time, endog : label, optional
        The columns of the times and of the values, where that is not plain.
    exog : list of str, or array_like, optional
        The columns of the regressors, or regressors that all the series share.
    fit_kwargs : dict, optional
        Other arguments for ``fit``.
    **model_kwargs
        For the class.

    Returns
    -------
    ManyResults
        A mapping from each series' name to its results, which forecasts, updates and saves as one.

    Examples
    --------
    >>> import pandas as pd
    >>> from lmrobust import ARFIMA, LongMemoryProcess, fit_many
    >>> frame = pd.DataFrame(LongMemoryProcess(d=0.3).generate_sample((200, 2), rng=0))
    >>> fits = fit_many(ARFIMA, frame.assign(flat=1.0))
    >>> fits.forecast(3).shape, list(fits.errors)
    ((3, 2), ['flat'])
    """
    recipe = read_recipe(model_class, method, fit_kwargs, model_kwargs)
    layout, shared = read_layout(data, by, time, endog, exog)
    rows = layout.split(data, shared)
    arguments = {name: (recipe, *pair) for name, pair in rows.items()}
    outcomes = for_each(fitted, arguments, n_jobs, progress, "Series")
    if outcomes.errors and not outcomes.values:
        first = next(iter(outcomes.errors.values()))
        warn(f"No series could be fitted. The first error: {first}", EstimationWarning)
    empty = Panel(recipe.for_new_series(), layout)
    (panel := empty.after(rows, outcomes)).warn_of_bad_rows(empty)
    return ManyResults(panel, n_jobs, progress)
