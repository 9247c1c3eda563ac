"""How the optimum of Nguyen-Dupuis responds to budget and demand. Usage: FOLDER"""

import sys

import mpec_ndp

study = {
    "problems": ["nguyen-dupuis"],
    "alphas": [0.5],
    "budgets": [0, 600, 1200, 1800, 2400, 3000],
    "demand_scales": [0.5, 1, 1.5],
}
table = mpec_ndp.run(study, sys.argv[1]).table
for value in ("objective", "design"):
    print(table.pivot(index="budget", columns="demand_scale", values=value).to_string(), "\n")
