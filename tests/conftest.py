import gc
import os

import matplotlib
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Idle BLAS threads spin on the other worker's core, and no import needs collecting again.
    if "PYTEST_XDIST_WORKER" in os.environ:
        threadpool_limits(1, "blas")
    gc.freeze()
    gc.set_threshold(50_000)
