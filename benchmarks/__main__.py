"""Print the table of the limits page: each family of models, at each budget."""

import argparse

from joblib import Parallel, delayed

from benchmarks.families import FAMILIES
from benchmarks.measure import summary, trials

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
parser.add_argument("--budgets", nargs="+", type=int, default=[500, 2000, 0], help="0 for none")
parser.add_argument("--models", type=int, default=200, help="how many to draw from each family")
parser.add_argument("--seed", type=int, default=10_000, help="the first seed; tune on lower ones")
options = parser.parse_args()

seeds = range(options.seed, options.seed + options.models)
cells = [(family, budget or None) for family in options.families for budget in options.budgets]
found = Parallel(-1)(delayed(trials)(family, budget, seeds) for family, budget in cells)
rows = [
    {"Family": family, "Budget": f"{budget:,}" if budget else "None", **summary(outcomes)}
    for (family, budget), outcomes in zip(cells, found, strict=True)
]
for line in [rows[0].keys(), ["---"] * len(rows[0]), *(row.values() for row in rows)]:
    print("|", " | ".join(line), "|")
