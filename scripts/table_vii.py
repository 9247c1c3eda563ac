"""The paper's Table VII by every method, under both bundled link numberings."""

import mpec_ndp

METHODS = ["alternating", "kkt", "branch-and-bound", "enumerate"]
COLUMNS = ["alpha", "method", "design", "objective", "tstt", "sd", "rank", "seconds"]

for name in ("nguyen-dupuis", "nguyen-dupuis-reading-order"):
    comparison = mpec_ndp.compare(name, alpha=[1, 0.8, 0.5, 0.2, 0], methods=METHODS)
    print(name, comparison.to_frame()[COLUMNS].round(3).to_string(index=False), sep="\n")
    print(*comparison.verdict, *comparison.contradictions, "", sep="\n")
