"""What a too-small big-M does to the answer, on Nguyen-Dupuis at alpha 1."""

import mpec_ndp

problem = mpec_ndp.read("nguyen-dupuis")
optimum = mpec_ndp.solve(problem, method="enumerate").objective
assert optimum is not None

print(f"{'big-M':>6}{'derived':>9}  {'status':9}{'excess':>8}  the model's design")
for big_m in (0.1, 1, 2, 4, 8, 16, 64):
    result = mpec_ndp.solve(problem, big_m=big_m)
    assert result.objective is not None and result.model is not None
    has_design = any("design" in step for step in result.trace)
    design = ",".join(result.design or ()) if has_design else "none: the model is infeasible"
    print(
        f"{big_m:6g}{result.model['derived_big_m']:9.1f}  {result.status:9}"
        f"{result.objective / optimum - 1:8.3%}  {design}"
    )
