"""One solve in progress: the best design so far, the bound, and what may be claimed."""

import math
from dataclasses import asdict
from typing import Any

from mpec_ndp.core import tolerances
from mpec_ndp.core.arrays import Ints
from mpec_ndp.core.clock import Clock
from mpec_ndp.core.designs import design_of, design_text
from mpec_ndp.core.log import show_progress
from mpec_ndp.core.problem import Problem, network_of
from mpec_ndp.core.results import Result
from mpec_ndp.equilibrium.assignment import Equilibrium
from mpec_ndp.equilibrium.evaluation import design_fields, problem_fields, true_equilibrium
from mpec_ndp.equilibrium.ties import TIE_WARNING, ties_may_matter
from mpec_ndp.methods.options import Options


class Search:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.network = network_of(problem)
        self.alpha = options.alpha
        self.clock = Clock(options.time_limit)
        self.best: Equilibrium | None = None
        self.bound: float | None = None
        self.trace: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.versions: dict[str, str] = {}
        # Further fields of the result, such as `solver` and `model`.
        self.fields: dict[str, Any] = {}

    @property
    def objective(self) -> float:
        return self.best.objective(self.alpha) if self.best else math.inf

    @property
    def is_closed(self) -> bool:
        if self.best is None or self.bound is None:
            return False
        return tolerances.relative_gap(self.objective, self.bound) <= self.options.closing_gap

    def evaluate(self, levels: Ints) -> Equilibrium | None:
        """The design's true equilibrium; it becomes the best design if it is better."""
        if self.best is not None and (self.best.levels == levels).all():
            return self.best
        started = self.clock.elapsed
        found = true_equilibrium(self.network, levels, self.options.cores)
        # Methods stop early enough for one more evaluation.
        self.clock.reserve(self.clock.elapsed - started)
        if found is not None and self._improves(found):
            self.best = found
        return found

    def record_start(self, source: str) -> None:
        assert self.best is not None
        design = design_of(self.network, self.best.levels)
        self.fields["start"] = {"design": design, "objective": self.objective, "source": source}

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound or 0.0, bound)

    def record(self, **step: Any) -> None:
        """Add a row to the trace."""
        bound = None if self.bound is None else min(self.bound, self.objective)
        row = {"seconds": self.clock.elapsed, "objective": self.objective, "lower_bound": bound}
        self.trace.append({**row, **step})

    def show(self, doing: str, done: float | None = None, total: float | None = None) -> None:
        text = f"{self.options.method}, {doing}"
        if self.best is not None:
            design = design_text(design_of(self.network, self.best.levels))
            text += f": best {self.objective:,.8g}"
            if self.bound is not None:
                gap = tolerances.relative_gap(self.objective, self.bound)
                text += f", bound {min(self.bound, self.objective):,.8g}, gap {gap:.2%}"
            text += f", design {design}"
        show_progress(text, done, total)

    def result(self, stop_reason: str) -> Result:
        """`optimal` is decided here alone, from the true objective and the bound."""
        fields = problem_fields(self.problem, self.alpha, asdict(self.options))
        fields["provenance"]["versions"].update(self.versions)
        if self.best is None:
            status = "infeasible" if stop_reason == "infeasible" else "unknown"
            fields.update(design=None, status=status)
        else:
            fields.update(design_fields(self.network, self.best, self.alpha))
            # A tie in a design that lost could have decided the comparison.
            all_built = self.network.capacities(self.network.top_levels())
            if ties_may_matter(self.network, all_built, self.alpha):
                fields["warnings"] = [TIE_WARNING]
            fields["status"] = "optimal" if self.is_closed else "feasible"
            if self.bound is not None:
                bound = min(self.bound, self.objective)
                fields.update(lower_bound=bound, gap=tolerances.relative_gap(self.objective, bound))
        fields["warnings"] = fields.get("warnings", []) + self.warnings
        return Result(
            **fields,
            **self.fields,
            method=self.options.method,
            stop_reason=stop_reason,
            trace=self.trace,
            seconds=self.clock.elapsed,
        )

    def _improves(self, found: Equilibrium) -> bool:
        """Of two designs that tie, the cheaper one is better."""
        if self.best is None or tolerances.beats(found.objective(self.alpha), self.objective):
            return True
        is_tie = not tolerances.beats(self.objective, found.objective(self.alpha))
        return is_tie and self.network.cost(found.levels) < self.network.cost(self.best.levels)
