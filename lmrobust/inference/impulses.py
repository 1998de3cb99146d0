"""How long an innovation takes to fade."""

import numpy as np

from lmrobust.process.core import Process
from lmrobust.process.factors import highest_memory

_LEADS = (256, 16_384)  # the second outlasts any AR root that a fit can have


def half_life(process: Process) -> float:
    """The lead from which the size of the response stays below ½, between whole leads by logs."""
    memory = highest_memory(process.factors)
    if memory > 1:
        return np.inf
    for leads in _LEADS:
        sizes = np.abs(process.psi(leads))
        last = int(np.flatnonzero(sizes > 0.5)[-1])
        if last < leads // 2 and memory < 0.5:
            break
    if last >= leads // 2:
        # By now the response falls as the lead to the power of the memory less 1.
        growth = np.log(2 * sizes[leads // 2 :].max()) / max(1 - memory, 1e-300)
        return leads / 2 * float(np.exp(growth)) if growth < 690 else np.inf
    before, after = sizes[last], sizes[last + 1]
    if after == 0:
        return last + 1 - 0.5 / float(before)
    return last + float(np.log(2 * before) / np.log(before / after))
