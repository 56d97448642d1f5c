"""Network files in, validated networks out."""

from pathlib import Path

import pandas as pd

from vrtlib.distributions import AdjustedNormal, Exponential
from vrtlib.models.network import Network

_BUNDLED = Path(__file__).parents[1] / "data" / "networks"


def load_network(source: str | Path | pd.DataFrame) -> Network:
    """Read a bundled network, or a clean table of arcs with normal and exponential durations."""
    if not isinstance(source, pd.DataFrame):
        bundled = _BUNDLED / f"{source}.csv"
        source = pd.read_csv(bundled if bundled.exists() else source, dtype=str)
    arcs, cutset = [], []
    for row in source.to_dict("records"):
        mean = float(row["mean"])
        normal = row["distribution"] == "normal"
        law = AdjustedNormal(mean, float(row["sd"])) if normal else Exponential(mean)
        arcs.append((row["from"], row["to"], law))
        if row.get("cutset") == "yes":
            cutset.append(f"{row['from']}-{row['to']}")
    return Network.from_arcs(arcs, cutset=cutset or None)
