"""Long-memory time series models that resist outliers.

A model takes a series, and ``fit()`` gives results, as in statsmodels. ``help()`` on each name
below has its formula and its source.

Models
    `ARFIMA` for slowly decaying correlation, `SARFIMA` for seasons, `KFactorGARMA` for cycles,
    `L1ARMA` for heavy tails, `FCVAR` for several series, and `AutoARFIMA` for forecasts with
    nothing to choose.
Persistence and trend
    `hurst`, `trend_test`, `level_break`, `memory_break`, `spurious_memory` and `rolling`. For a
    field, `trend_map` and `memory_map`.
Seasonal unit roots
    `dhf`, `hegy` and `fractional_unit_root`.
Several series
    `joint_memory`, `select_lags` and `select_coint_rank`.
Pipelines
    `select_order`, `backtest`, `fit_many`, `backtest_many` and `load`.
Spectra and correlations
    `spectrum`, `qn`, `robust_acovf`, `robust_acf`, `robust_pacf` and `robust_ccf`.
Simulation and filters
    `LongMemoryProcess`, `contaminate`, `fracdiff` and `fracint`.

Examples
--------
>>> from lmrobust import ARFIMA, LongMemoryProcess, contaminate
>>> clean = LongMemoryProcess(d=0.3).generate_sample(500, rng=0)
>>> y = contaminate(clean, rate=0.05, size=10, rng=0)
>>> [round(ARFIMA(y).fit(method).process.d, 1) for method in ("mle", "robust")]
[0.1, 0.3]
"""

from lmrobust._help import filling as _filling
from lmrobust.auto.model import AutoARFIMA
from lmrobust.auto.results import AutoResults
from lmrobust.forecasting.prediction import Prediction
from lmrobust.loading import load
from lmrobust.models.arfima import ARFIMA
from lmrobust.models.garma import KFactorGARMA
from lmrobust.models.l1arma import L1ARMA
from lmrobust.models.sarfima import SARFIMA
from lmrobust.multivariate.cross_correlation import robust_ccf
from lmrobust.multivariate.forecasts import JointPrediction
from lmrobust.multivariate.joint_memory import JointMemoryResult, joint_memory
from lmrobust.multivariate.lags import LagSelection, select_lags
from lmrobust.multivariate.model import FCVAR
from lmrobust.multivariate.outlier_report import JointOutlierReport
from lmrobust.multivariate.rank import CointRankResult, select_coint_rank
from lmrobust.multivariate.results import FCVARResults, RestrictionTest
from lmrobust.multivariate.wald import WaldResult
from lmrobust.outliers.contamination import contaminate
from lmrobust.persistence.hurst import HurstResult, hurst
from lmrobust.persistence.level_break import LevelBreakResult, level_break
from lmrobust.persistence.maps import memory_map, trend_map
from lmrobust.persistence.memory_break import MemoryBreakResult, memory_break
from lmrobust.persistence.spurious import spurious_memory
from lmrobust.persistence.trend import TrendResult, trend_test
from lmrobust.pipeline.backtest_many import backtest_many
from lmrobust.pipeline.backtest_results import Backtest, ManyBacktests
from lmrobust.pipeline.backtesting import backtest
from lmrobust.pipeline.many import fit_many
from lmrobust.pipeline.many_results import ManyResults
from lmrobust.pipeline.rolling import RollingResults, rolling
from lmrobust.pipeline.selection import OrderSelection, select_order
from lmrobust.process.fractional_differences import fracdiff, fracint
from lmrobust.process.long_memory_process import LongMemoryProcess
from lmrobust.results.likelihood_ratio import LikelihoodRatioResult
from lmrobust.results.outlier_report import OutlierReport
from lmrobust.results.rendering import Report
from lmrobust.results.results import LongMemoryResults
from lmrobust.spectra.robust_correlations import qn, robust_acf, robust_acovf, robust_pacf
from lmrobust.spectra.spectrum import spectrum
from lmrobust.unitroot.dhf_hegy import dhf, hegy
from lmrobust.unitroot.fractional import fractional_unit_root
from lmrobust.unitroot.result import UnitRootResult

__version__ = "0.4.0"

__all__ = [
    "ARFIMA",
    "SARFIMA",
    "KFactorGARMA",
    "L1ARMA",
    "AutoARFIMA",
    "FCVAR",
    "LevelBreakResult",
    "LongMemoryProcess",
    "AutoResults",
    "Backtest",
    "CointRankResult",
    "FCVARResults",
    "LagSelection",
    "RestrictionTest",
    "select_lags",
    "HurstResult",
    "JointMemoryResult",
    "JointOutlierReport",
    "JointPrediction",
    "LikelihoodRatioResult",
    "LongMemoryResults",
    "ManyBacktests",
    "ManyResults",
    "MemoryBreakResult",
    "OrderSelection",
    "OutlierReport",
    "Prediction",
    "Report",
    "RollingResults",
    "TrendResult",
    "UnitRootResult",
    "WaldResult",
    "backtest",
    "backtest_many",
    "contaminate",
    "dhf",
    "fit_many",
    "fracdiff",
    "fracint",
    "fractional_unit_root",
    "hegy",
    "hurst",
    "joint_memory",
    "level_break",
    "load",
    "memory_break",
    "memory_map",
    "qn",
    "robust_acf",
    "robust_acovf",
    "robust_ccf",
    "robust_pacf",
    "rolling",
    "select_coint_rank",
    "select_order",
    "spectrum",
    "spurious_memory",
    "trend_map",
    "trend_test",
]

_filling.fill(globals()[name] for name in __all__)
