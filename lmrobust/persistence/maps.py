"""`trend_map` and `memory_map`."""

from functools import partial
from typing import Any

from lmrobust.data.checks import choice, flag, real_number, significance
from lmrobust.inference.lattice import FOR_A_LEVEL, FOR_THE_MEMORY
from lmrobust.persistence.cells import Cells, memory_answers, trend_answers
from lmrobust.persistence.cleaning import Question
from lmrobust.persistence.fields import Field, Variable, discoveries
from lmrobust.persistence.hurst import FEWEST as _FEWEST_FOR_THE_MEMORY
from lmrobust.persistence.rates import steps_in
from lmrobust.persistence.trend import FEWEST as _FEWEST_FOR_A_TREND
from lmrobust.persistence.trend import MOST as _MOST


def _limits(what: str, alpha: float, units: str = "1") -> list[Variable]:
    level = f"{100 * (1 - alpha):g}%"
    return [Variable(end, f"{end} {level} limit of {what}", units) for end in ("lower", "upper")]


def trend_map(
    field: Any,
    *,
    dim: str = "time",
    s: Any = None,
    exog: Any = None,
    per: Any = None,
    alpha: float = 0.05,
    fdr: float = 0.1,
    robust: bool = True,
    progress: bool | None = None,
) -> Any:
    """The test of trend in every cell of a field, allowing for each cell's own memory.

    Parameters
    ----------
    %(field)s
    exog : array_like, optional
        Regressors that all cells share, such as an index of ENSO. Each has its own coefficients.
    per : str or Timedelta, optional
        The unit of time of the slope, such as "decade". By default it is one step.
    %(alpha)s
    fdr : float
        The false discovery rate: the share of the ``significant`` cells that may be false.
    %(of_cells)s

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        For each cell, the ``slope`` with its ``lower`` and ``upper`` limits, its ``pvalue``,
        whether it is ``significant`` over the field, the memory ``d``, the values in use
        (``nobs``), the ``outliers``, and a ``status``. That is 0, or says why the rest is NaN.

    See Also
    --------
    trend_test : What each cell gets.
    memory_map : The memory of each cell.

    Notes
    -----
    ``significant`` is by the rule of Benjamini and Hochberg. Wilks (2016) advises an `fdr` of twice
    the level that is wanted for the field as a whole, since neighbouring cells are correlated.

    References
    ----------
    %(Wilks 2016)s

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from lmrobust import LongMemoryProcess, trend_map
    >>> field = pd.DataFrame(LongMemoryProcess(d=0.3).generate_sample((100, 3), rng=0))
    >>> field[2] += 0.1 * np.arange(100)
    >>> trend_map(field)["significant"].tolist()
    [False, False, True]
    """
    alpha, fdr, source = significance(alpha), real_number(fdr, "fdr", 1e-9, 1), Field(field, dim)
    axis = source.axis(exog, _FEWEST_FOR_A_TREND, _MOST)
    steps = 1.0 if per is None else steps_in(per, axis.timeline)
    units = f"{source.units} per {'step' if per is None else per}".strip()
    slopes = [Variable("slope", "trend" + f" in {source.name}" * bool(source.name), units)]
    slopes += _limits("the trend", alpha, units)
    pvalue, d = Variable("pvalue", "p-value of no trend"), Variable("d", "memory d about the trend")
    question = Question("ct", FOR_A_LEVEL, s, flag(robust, "robust"))
    cells = Cells(axis, question, trend_answers, 5, alpha, _FEWEST_FOR_A_TREND)
    found = source.mapped(cells, [*slopes, pvalue, d], progress)
    for variable in slopes:
        found[variable.name] = steps * found[variable.name]
    rule = partial(discoveries, rate=fdr)
    found["significant"] = source.over_all_cells(rule, found["pvalue"], bool)
    meaning = f"significant at a false discovery rate of {fdr:g}"
    return source.labelled(
        found, [*slopes, pvalue, Variable("significant", meaning, None, bool), d]
    )


def memory_map(
    field: Any,
    *,
    dim: str = "time",
    s: Any = None,
    trend: str = "c",
    alpha: float = 0.05,
    robust: bool = True,
    progress: bool | None = None,
) -> Any:
    """The long-run memory of every cell of a field, allowing for short memory, noise and shifts.

    Parameters
    ----------
    %(field)s
    trend : {"c", "ct"}
        Whether the memory is that about a constant, or about each cell's own line.
    %(alpha)s
    %(of_cells)s

    Returns
    -------
    xarray.Dataset or pandas.DataFrame
        For each cell, the memory ``d`` with its ``lower`` and ``upper`` limits, ``hurst``, which is
        d + ½, the values in use (``nobs``), the ``outliers``, and a ``status`` that is 0 if it was
        fitted. If it was not, the rest is NaN. A cell needs 50 values.

    See Also
    --------
    hurst : What each cell gets.
    trend_map : The trend of each cell.

    Examples
    --------
    >>> import pandas as pd
    >>> from lmrobust import LongMemoryProcess, memory_map
    >>> field = pd.DataFrame(LongMemoryProcess(d=0.3).generate_sample((2000, 2), rng=0))
    >>> memory_map(field)["d"].round(1).tolist()
    [0.3, 0.3]
    """
    alpha, trend, source = (
        significance(alpha),
        choice(trend, "trend", ("c", "ct")),
        Field(field, dim),
    )
    question = Question(trend, FOR_THE_MEMORY, s, flag(robust, "robust"), True, True)
    axis = source.axis(None, _FEWEST_FOR_THE_MEMORY, _MOST)
    own = [
        Variable("d", "memory d" + f" of {source.name}" * bool(source.name)),
        *_limits("d", alpha),
    ]
    cells = Cells(axis, question, memory_answers, 3, alpha, _FEWEST_FOR_THE_MEMORY)
    found = source.mapped(cells, own, progress)
    found["hurst"] = found["d"] + 0.5
    return source.labelled(found, [*own, Variable("hurst", "Hurst exponent")])
