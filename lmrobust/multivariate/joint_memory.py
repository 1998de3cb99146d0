"""`joint_memory`."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from lmrobust._types import BoolArray, FloatArray
from lmrobust.data.checks import choice, count_or_exponent, significance, warn
from lmrobust.multivariate.equation import Structure
from lmrobust.multivariate.estimation import estimated, linear_algebra
from lmrobust.multivariate.frame import Frame, read_frame
from lmrobust.multivariate.local_whittle import LIMIT, Band, alone, stationary_band
from lmrobust.multivariate.outlier_report import outlier_notes
from lmrobust.multivariate.outliers import cleaned
from lmrobust.multivariate.wald import WaldResult
from lmrobust.results.rendering import Report, facts, grid
from lmrobust.results.summary import parameter_headers, parameter_rows

_ENTERS = 0.3  # of the largest weight: a series with less has little part in a combination
_CLEAR = 2.33  # standard errors: the one-sided 1% point


def _parts(frame: Frame, robust: bool) -> tuple[FloatArray, float, list[str]]:
    """The filled series and their deviations, the share of the values in use, and notes.

    A fractional VAR with no restriction finds the outliers, and fills the gaps.
    """
    y, (p, n) = frame.scaled, frame.values.shape
    if not robust and not np.isnan(y).any():
        return y[None], 1.0, []
    structure, notes = Structure(int(n >= 15 * p), p), []
    if robust:
        found = cleaned(frame, structure, [])
        y, data, notes = (
            np.where(found.aside, np.nan, y),
            found.fit.data,
            outlier_notes(frame, found),
        )
    else:
        data = estimated(y, structure).data
    return np.concatenate(([data.filled], data.deviations)), 1 - np.isnan(y).mean(1).max(), notes


def _least_memory(parts: FloatArray, width: int, own: FloatArray) -> tuple[float, BoolArray]:
    """Of the combination with the least power at the band's low end, and the series that enter."""
    band, slope = Band.of(parts, width), 2 * min(own.min(), 1.0)  # leakage allows no steeper one
    whole, low = (
        np.einsum("saj,sbj,j->ab", band.transforms, band.transforms.conj(), band.frequencies**power)
        for power in (slope, slope - 1)
    )
    weights = linalg.eigh(low.real, whole.real)[1][:, 0]
    shares = np.abs(weights) * np.sqrt(whole.real.diagonal())
    return alone(np.tensordot(parts, weights, (1, 0)), width)[0], shares > _ENTERS * shares.max()


def _cointegration_note(
    parts: FloatArray, width: int, own: FloatArray, names: list[str]
) -> str | None:
    """Without cointegration, no combination has less memory than all the series in it.

    Pairs are tried too, since one series of little memory would hide a relation among the others.
    """
    # The choice among the combinations takes the lowest of about as many errors as series.
    error = np.sqrt(own.size / (4 * width * np.log(np.arange(1, width + 1)).var()))
    everything = range(own.size)
    for chosen in map(np.array, dict.fromkeys([*combinations(everything, 2), tuple(everything)])):
        memory, enters = _least_memory(parts[:, chosen], width, own[chosen])
        if own[chosen[enters]].min() - memory > _CLEAR * error:
            listed = ", ".join(names[j] for j in chosen[enters])
            return (
                f"The series look cointegrated: a combination of {listed} has a memory of only "
                f"{memory:.2f}. The joint estimates and their test presume that they are not. Use "
                "select_coint_rank and FCVAR."
            )
    return None


class JointMemoryResult:
    """The outcome of `joint_memory`.

    Parameters
    ----------
    %(private)s

    Attributes
    ----------
    params, bse : pandas.Series
        The memory d of each series, and its standard error.
    coherence : pandas.DataFrame
        The long-run correlation of each pair, from -1 to 1, once each series' memory is removed.
        Its square is the squared coherence at frequency zero.
    cointegrated : bool
        Whether some combination of the series has clearly less memory than they have.
    method : str
        As in `joint_memory`.
    nobs, bandwidth : int
        The rows and the Fourier frequencies in use.
    """

    def __init__(self, frame: Frame, method: str, width: int) -> None:
        self._frame, self.method, self.bandwidth = frame, method, width
        self.nobs, columns = frame.values.shape[1], frame.columns
        parts, share, notes = _parts(frame, method == "robust")
        singles = [alone(parts[:, j], width) for j in range(len(columns))]
        own, counts = np.array([d for d, _ in singles]), [count for _, count in singles]
        band = stationary_band(parts, counts, width)
        d, converged = band.minimum(own - counts)
        self._covariance, long_run = band.covariance(d) / share, band.long_run(d)
        sizes = np.sqrt(long_run.diagonal())
        self.params = pd.Series(d + counts, columns, name="d")
        self.bse = pd.Series(np.sqrt(self._covariance.diagonal()), columns, name="d")
        self.coherence = pd.DataFrame(long_run / np.outer(sizes, sizes), columns, columns)
        warnings = [note] if (note := _cointegration_note(parts, width, own, frame.names)) else []
        self.cointegrated = bool(warnings)
        if outside := [name for name, x in zip(frame.names, d) if not -0.75 < x < LIMIT]:
            warnings.append(
                f"The memory of {', '.join(outside)} is beyond the estimator's range, so it is "
                "unreliable. Check whether the series was differenced too often."
            )
        for warning in warnings:
            warn(warning, EstimationWarning)
        if not converged:
            warnings.append("The search did not converge. Try a larger bandwidth, or fewer series.")
            warn(warnings[-1], ConvergenceWarning)
        if differenced := [name for name, count in zip(frame.names, counts) if count]:
            notes.append(
                f"Differenced for the estimate, with d as the total: {', '.join(differenced)}."
            )
        self._warnings, self._notes = warnings, [*warnings, *frame.notes, *notes]

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates.

        Returns
        -------
        pandas.DataFrame
            A row and a column for each series.
        """
        return pd.DataFrame(self._covariance, self.params.index, self.params.index, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for each d.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        pandas.DataFrame
            The lower and upper limits, in columns 0 and 1.
        """
        half = -special.ndtri(significance(alpha) / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def test_equal(self, series: Any = None) -> WaldResult:
        """Test that the series have the same memory.

        Parameters
        ----------
        series : list, optional
            The names of two or more series to compare. By default, all.

        Returns
        -------
        WaldResult
            Its ``stat``, ``df`` and ``pvalue``, and a ``summary()`` in words.

        Notes
        -----
        It is the Wald test of the differences between the estimates. It presumes that the series
        are not cointegrated.

        References
        ----------
        %(Shimotsu 2007)s
        """
        names = self._frame.columns if series is None else series
        names = names if pd.api.types.is_list_like(names) else [names]
        chosen = sorted({self._frame.position(name, "series") for name in names})
        if len(chosen) < 2:
            raise ValueError(f"series={series!r} leaves nothing to compare. Name two or more.")
        contrasts = np.diff(np.eye(self.params.size)[chosen], axis=0)
        differences = contrasts @ self.params.to_numpy()
        covariance = contrasts @ self._covariance @ contrasts.T
        stat, df = float(differences @ np.linalg.solve(covariance, differences)), len(contrasts)
        null = f"{', '.join(self._frame.names[j] for j in chosen)} have the same memory"
        return WaldResult(stat, df, float(stats.chi2.sf(stat, df)), null, tuple(self._warnings))

    def summary(self, alpha: float = 0.05) -> Report:
        """The estimates, the long-run correlations, and the test that the memories are equal.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        %(report)s
        """
        names, z, test = self._frame.names, self.params / self.bse, self.test_equal()
        columns = self.params, self.bse, z, 2 * special.ndtr(-np.abs(z)), self.conf_int(alpha)
        pairs = [("Method", self.method), ("Bandwidth", str(self.bandwidth)), *self._frame.facts()]
        headers = ["", "d", *parameter_headers(alpha)[2:]]
        rows = [
            [f"{j + 1} {name}", *(f"{x:.2f}" if i <= j else "" for i, x in enumerate(row))]
            for j, (name, row) in enumerate(zip(names, self.coherence.to_numpy()))
        ]
        tables = [
            facts(pairs, "Joint memory, by multivariate local Whittle"),
            grid(headers, parameter_rows(names, np.column_stack(columns))),
            grid(["", *(str(j + 1) for j in range(len(names)))], rows, "Long-run correlations"),
        ]
        verdict = "differ" if test.pvalue < alpha else "may all be equal"
        conclusion = (
            f"At the {100 * alpha:g}% level, the memories {verdict} (Wald statistic "
            f"{test.stat:.2f}, {test.df} degrees of freedom, p-value {test.pvalue:.3f})."
        )
        return Report(tables, [conclusion, *self._notes])

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def joint_memory(data: Any, method: str = "robust", bandwidth: float = 0.65) -> JointMemoryResult:
    """Estimate the memory of several series together.

    Parameters
    ----------
    %(data)s
    method : {"robust", "lw"}
        ``"lw"`` is multivariate local Whittle. ``"robust"`` first sets the additive outliers aside,
        as `FCVAR` does.
    bandwidth : int or float
        The number of Fourier frequencies, or an exponent of n below 1. Use fewer if a season or
        strong short memory reaches into them.

    Returns
    -------
    JointMemoryResult
        Each d with its standard error, the long-run correlations, and a test that the d are equal.

    See Also
    --------
    FCVAR : The model for series that are cointegrated.

    Notes
    -----
    Let w be the Fourier transform of the series, and v have the entries
    λᵈ exp(-i(π - λ)d/2) w(λ), each with its own d. With G the mean of Re(vv*) over the band, the
    estimate minimises log det G - 2 Σd · mean(log λ). Correlated series give it smaller errors than
    each has alone. A series whose own estimate is above ½ is differenced.

    G must have full rank, so the series must not be cointegrated. The call warns if they look so.

    References
    ----------
    %(Shimotsu 2007)s

    Examples
    --------
    >>> import numpy as np
    >>> from lmrobust import fracint, joint_memory
    >>> noise = np.random.default_rng(0).normal(size=(2, 4000))
    >>> data = {"x": fracint(noise[0], 0.2), "y": fracint(noise.sum(0), 0.9)}
    >>> result = joint_memory(data)
    >>> result.params.round(1).tolist(), result.test_equal().pvalue < 0.01
    ([0.2, 0.9], True)
    """
    method, frame = choice(method, "method", ("robust", "lw")), read_frame(data)
    p, n = frame.values.shape
    width = count_or_exponent(bandwidth, "bandwidth", n, 2 * p + 2, (n - 1) // 2)
    with linear_algebra():
        return JointMemoryResult(frame, method, width)
