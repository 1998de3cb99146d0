"""`fit_many`."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from lmrobust._kernels.threads import serial
from lmrobust.auto.model import AutoARFIMA
from lmrobust.data.checks import holding_warnings, warn
from lmrobust.data.progress import tracked
from lmrobust.models.base import LongMemoryModel
from lmrobust.pipeline.arguments import check_model
from lmrobust.pipeline.splitting import split
from lmrobust.results.results import LongMemoryResults


class ManyResults(Mapping[Any, LongMemoryResults]):
    """The outcome of `fit_many`: a mapping from each series' name to its results.

    Attributes
    ----------
    errors : dict
        The exception of each series that could not be fitted.
    warnings : dict
        The warnings of each series that gave any.
    """

    def __init__(self, outcomes: Mapping[Any, tuple[Any, list[Warning]]]) -> None:
        self._results = {k: v for k, (v, _) in outcomes.items() if not isinstance(v, Exception)}
        self.errors = {k: v for k, (v, _) in outcomes.items() if isinstance(v, Exception)}
        self.warnings = {k: held for k, (_, held) in outcomes.items() if held}

    def __getitem__(self, name: Any) -> LongMemoryResults:
        if name in self.errors:
            raise KeyError(f"{name!r} could not be fitted: {self.errors[name]}")
        return self._results[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<{len(self)} fits, {len(self.errors)} errors, {len(self.warnings)} with warnings>"

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each series. For `AutoARFIMA`, those of its ``best``."""
        fits: list[Any] = [getattr(fit, "best", fit) for fit in self.values()]
        rows = [dict(zip(fit.param_names, np.asarray(fit.params))) if fit else {} for fit in fits]
        return pd.DataFrame(rows, pd.Index(list(self)))

    def forecast(self, steps: Any = 1, exog: Any = None) -> pd.DataFrame:
        """The forecasts, with a column for each series.

        `exog` is the future regressors of all the series, or a dict of each one's. Where series end
        at different times, each column is NaN outside its own steps.
        """
        each = isinstance(exog, Mapping) and all(name in exog for name in self)
        columns = {
            name: fit.get_forecast(steps, exog[name] if each else exog).predicted_mean
            for name, fit in self.items()
        }
        if not columns:
            return pd.DataFrame()
        return pd.concat({k: pd.Series(v) for k, v in columns.items()}, axis=1, sort=True)


def _fit_one(
    model_class: Any,
    series: Any,
    exog: Any,
    settings: dict[str, Any],
    options: dict[str, Any],
    alone: bool,
) -> tuple[Any, list[Warning]]:
    with holding_warnings() as held, nullcontext() if alone else serial():
        try:
            return model_class(series, exog, **settings).fit(**options), held
        except Exception as error:
            return error.with_traceback(None), held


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

    Examples
    --------
    >>> import pandas as pd
    >>> from lmrobust import ARFIMA, LongMemoryProcess, fit_many
    >>> frame = pd.DataFrame(LongMemoryProcess(d=0.3).generate_sample((200, 2), rng=0))
    >>> fits = fit_many(ARFIMA, frame.assign(flat=1.0))
    >>> fits.forecast(3).shape, list(fits.errors)
    ((3, 2), ['flat'])
    """
    import joblib

    check_model(model_class, method, model_kwargs)
    series, options = split(data, by, time, endog, exog), dict(fit_kwargs or {})
    options = options if method is None else {"method": method, **options}
    # Some backends, such as multiprocessing, give nothing until all is done.
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(n_jobs, return_as="generator" if streams else "list")
    alone = joblib.effective_n_jobs(parallel.n_jobs) == 1
    task = joblib.delayed(_fit_one)
    outcomes = parallel(
        task(model_class, *pair, model_kwargs, options, alone) for pair in series.values()
    )
    fits = ManyResults(dict(zip(series, list(tracked(outcomes, len(series), "Series", progress)))))
    if fits.errors and not fits:
        first = next(iter(fits.errors.values()))
        warn(f"No series could be fitted. The first error: {first}", EstimationWarning)
    return fits
