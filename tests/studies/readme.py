"""Run the examples whose plots the README and the manual show, where those are kept."""

import os
import re

from harness import MEASURED, ROOT

if __name__ == "__main__":
    os.chdir(MEASURED)
    for page in ("README.md", "docs/memory-or-ar.md"):
        exec("".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)))
