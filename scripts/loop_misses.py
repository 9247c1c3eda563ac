"""How often the loop misses the optimum on seeded random grids. Usage: FOLDER [NETWORKS]"""

import sys

import numpy as np
import pandas as pd

import mpec_ndp

SIDE = 3


def random_grid(seed: int) -> mpec_ndp.Problem:
    """One-way streets east and south. Four of the twelve can be widened by half."""
    rng = np.random.default_rng(seed)
    ends = [(node, node + 1) for node in range(SIDE**2) if (node + 1) % SIDE]
    ends += [(node, node + SIDE) for node in range(SIDE**2 - SIDE)]
    links = pd.DataFrame(ends, columns=["from_node", "to_node"]).rename_axis("link_id")
    links["length"] = rng.uniform(1, 4, len(links))
    links["free_flow_time"] = links.length * rng.uniform(1, 2, len(links))
    links["capacity"] = rng.uniform(600, 1400, len(links))
    demand = pd.DataFrame({"origin": [0, 1, SIDE], "destination": SIDE**2 - 1})
    demand["demand"] = rng.uniform(600, 1600, len(demand))
    projects = pd.DataFrame({"link_id": links.index, "added_capacity": links.capacity / 2})
    projects = projects.reset_index(drop=True).assign(project_id=links.index, cost=1)
    return mpec_ndp.Problem(links, demand, projects, budget=4, name=f"grid {seed}")


study = {
    "problems": [random_grid(seed) for seed in range(int(sys.argv[2]) if sys.argv[2:] else 50)],
    "alphas": [1, 0.5, 0],
    "methods": ["alternating", "enumerate"],
}
table = mpec_ndp.run(study, sys.argv[1]).table
excess = table[table.method == "alternating"].groupby("alpha").excess
print(excess.agg(cases="size", missed=lambda e: (e > 0).sum(), mean="mean", worst="max"))
