"""A short series waits for no compiler, and gets the same numbers with one."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lmrobust import ARFIMA, SARFIMA, LongMemoryProcess, _kernels, contaminate
from lmrobust._kernels.compiler import Kernel, kernel

FIRST_FITS = """
import lmrobust as lm
from lmrobust._kernels.compiler import Kernel
Kernel.patience = 1e9  # so that a slow machine passes too
y = lm.LongMemoryProcess(d=0.3).generate_sample(100, rng=0)
y[40] += 9
lm.SARFIMA(y, s=4).fit("gph_t").summary()
lm.ARFIMA(y, order=(1, 0)).fit().get_forecast(12).conf_int()
"""


def test_the_first_fits_of_a_short_series_compile_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", FIRST_FITS], env=environment, check=True)
    assert not list(tmp_path.rglob("*.nbc"))


def _work():
    rng = np.random.default_rng(0)
    y = LongMemoryProcess(d=0.2, D=0.1, s=4, ar=[0.4]).generate_sample(90, rng)
    y += rng.standard_t(2, 90)
    y[[20, 21, 60]] += 25
    y[[7, 40, 41]] = np.nan
    default = SARFIMA(y, order=(0, 1), s=4).fit()
    default.get_forecast(4).conf_int()
    default.simulate(5, anchor="end", rng=0)
    SARFIMA(y, s=4).fit("gph_t").outliers()
    ARFIMA(y).fit("l1")
    ARFIMA(y.clip(-1), censored=y < -1).loglike([0, 0.2, 1])
    ARFIMA(
        contaminate(LongMemoryProcess(d=1).generate_sample(120, 0), rate=0.1, size=4, rng=0)
    ).fit()
    ARFIMA(y, order=(1, 0)).loglike([0, 0.2, 0.9995, 1])


def _copied(argument):
    if isinstance(argument, tuple) and hasattr(argument, "_fields"):
        return type(argument)(*map(_copied, argument))
    return argument.copy("K") if isinstance(argument, np.ndarray) else argument


@pytest.mark.filterwarnings("ignore")
def test_every_kernel_gives_the_same_bits_in_python(monkeypatch):
    calls = {}

    def recorded(self, *arguments):
        calls.setdefault(self, []).append([*map(_copied, arguments)])
        return self.compiled(*arguments)

    monkeypatch.setattr(Kernel, "__call__", recorded)
    _work()
    monkeypatch.setattr(Kernel, "__call__", lambda self, *arguments: self.in_python(*arguments))
    modules = [each for name, each in sys.modules.items() if name.startswith("lmrobust._kernels")]
    assert set(calls) == {k for m in modules for k in vars(m).values() if isinstance(k, Kernel)}
    for each, given in calls.items():
        for arguments in given[:: len(given) // 20 + 1]:
            same = [*map(_copied, arguments)]
            with np.errstate(all="ignore"):
                assert each.in_python(*arguments) == each.compiled(*same)
            for ours, theirs in zip(arguments, same):
                for a, b in zip(ours, theirs) if isinstance(ours, tuple) else [(ours, theirs)]:
                    assert_array_equal(a, b, err_msg=each.__name__)


def first(x):
    return x[0]


@pytest.mark.parametrize(
    ("patience", "size", "compiles"), [(9.0, 200, False), (0.0, 200, True), (9.0, 5_000, True)]
)
def test_when_a_kernel_compiles(tmp_path, monkeypatch, patience, size, compiles):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Kernel, "patience", patience)
    own = kernel(first)
    assert own(np.ones(size)) == 1 and bool(own.compiled.signatures) == compiles
    assert Kernel.patience < 9 and kernel(first).is_cached == compiles


KERNELS = Path(_kernels.__file__).parent
CALLER = """
from lmrobust._kernels.called import factor
from lmrobust._kernels.compiler import fast_kernel

@fast_kernel
def scaled(x):
    return factor() * x
"""
CALLED = """
from lmrobust._kernels.compiler import helper

@helper
def factor():
    return {}
"""
USE = "from lmrobust._kernels.caller import scaled as f; print(f(1), len(f.stats.cache_hits))"


def test_a_kernel_is_compiled_again_when_a_file_that_it_calls_changes(tmp_path):
    folder = tmp_path / "lmrobust" / "_kernels"
    folder.mkdir(parents=True)
    for package in (folder, folder.parent):
        (package / "__init__.py").touch()
    shutil.copy(KERNELS / "compiler.py", folder)
    (folder / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for factor, value_and_cache_hits in ((2, "2 0"), (2, "2 1"), (3, "3 0")):
        (folder / "called.py").write_text(CALLED.format(factor))
        command = [sys.executable, "-B", "-c", USE]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        assert printed.strip() == value_and_cache_hits


def test_kernels_use_no_code_from_outside_the_folder_that_stamps_them():
    trees = [ast.parse(path.read_text("utf-8")) for path in KERNELS.glob("*.py")]
    imports = [
        node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)
    ]
    folders = {node.module.split(".")[1] for node in imports if node.module.startswith("lmrobust")}
    assert folders == {"_kernels", "_types"}
