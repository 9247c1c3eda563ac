"""The piecewise-linear model's error and solve time against the number of segments.

The error is how far the first model's optimum lies below the true one, before any refinement.
"""

import mpec_ndp

braess = mpec_ndp.read("braess")
curved = mpec_ndp.Problem(braess.links.assign(power=2), braess.demand, braess.projects, budget=1)

print(f"{'problem':24}{'segments':>9}{'integers':>9}{'first error':>13}{'rounds':>7}{'seconds':>8}")
for name, problem, tighten in (
    ("Braess, power 2", curved, False),
    ("nguyen-dupuis-quartic", mpec_ndp.read("nguyen-dupuis-quartic"), True),
):
    for segments in (1, 2, 4, 8):
        result = mpec_ndp.solve(problem, solver="scip", segments=segments, tighten=tighten)
        assert result.objective is not None and result.model is not None
        bounds = [step["model_bound"] for step in result.trace if step["step"] == "solve"]
        print(
            f"{name:24}{segments:9}{result.model['integer_variables']:9}"
            f"{1 - bounds[0] / result.objective:13.4%}{len(bounds):7}{result.seconds:8.2f}"
        )
