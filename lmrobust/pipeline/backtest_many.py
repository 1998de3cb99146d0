"""`backtest_many`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lmrobust.auto.model import AutoARFIMA
from lmrobust.data.checks import whole_number
from lmrobust.models.base import LongMemoryModel
from lmrobust.pipeline.arguments import read_recipe
from lmrobust.pipeline.backtest_results import Backtest, ManyBacktests
from lmrobust.pipeline.backtesting import backtest, data_of, read_plan
from lmrobust.pipeline.panel import Recipe
from lmrobust.pipeline.splitting import read_layout
from lmrobust.pipeline.workers import for_each


def _last_windows(
    recipe: Recipe, series: Any, exog: Any, windows: int, plan: dict[str, Any]
) -> Backtest:
    model = recipe.model(series, exog)
    seen = np.flatnonzero(~np.isnan(data_of(model).y))
    held_out = plan["horizon"] + (windows - 1) * plan["step"]
    if held_out >= seen.size:
        raise ValueError(
            f"The series has {seen.size} values, and the windows hold out {held_out}. Use fewer "
            "windows, or a shorter horizon."
        )
    start = int(seen[-held_out]) - model.nobs
    return backtest(model, start=start, progress=False, **plan, **recipe.options)


def backtest_many(
    model_class: type[LongMemoryModel | AutoARFIMA],
    data: Any,
    *,
    horizon: int,
    windows: int,
    step: int = 1,
    refit: bool | int = True,
    window: int | None = None,
    bias_adjust: bool = False,
    alpha: float = 0.05,
    by: Any = None,
    method: str | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    time: Any = None,
    endog: Any = None,
    exog: Any = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    **model_kwargs: Any,
) -> ManyBacktests:
    """Backtest one model on the end of each of many series. One that fails stops no other.

    Parameters
    ----------
    model_class : type
        As in `fit_many`.
    data : DataFrame or dict
        As in `fit_many`.
    horizon : int
        Observed times ahead of each origin.
    windows : int
        Origins in each series. The last is `horizon` values before that series' end.
    step, refit, window, bias_adjust, alpha : optional
        As in `backtest`.
    by, method, n_jobs, progress, time, endog, exog, fit_kwargs : optional
        As in `fit_many`.
    **model_kwargs
        For the class.

    Returns
    -------
    ManyBacktests
        Each series' `Backtest`, and their tables and scores together.

    References
    ----------
    %(Hyndman and Koehler 2006)s

    Examples
    --------
    >>> import pandas as pd
    >>> from lmrobust import ARFIMA, LongMemoryProcess, backtest_many
    >>> frame = pd.DataFrame(LongMemoryProcess(d=0.3).generate_sample((200, 2), rng=0))
    >>> backtest_many(ARFIMA, frame, horizon=2, windows=3).scores["count"].tolist()
    [3, 3, 3, 3]
    """
    recipe = read_recipe(model_class, method, fit_kwargs, model_kwargs)
    plan = read_plan(horizon, step, refit, window, bias_adjust, alpha)
    windows = whole_number(windows, "windows", 1)
    layout, shared = read_layout(data, by, time, endog, exog)
    arguments = {
        k: (recipe, *pair, windows, plan) for k, pair in layout.split(data, shared).items()
    }
    outcomes = for_each(_last_windows, arguments, n_jobs, progress, "Series")
    outcomes.warn_of_errors("have no backtest, and are in errors")
    return ManyBacktests(outcomes, layout)
