"""The tables that the studies and benchmarks write for the manual."""

import pandas as pd


def markdown(rows):
    frame = pd.DataFrame(rows).fillna("")
    lines = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy().tolist()]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
