"""Method `enumerate`: the equilibrium of every affordable design."""

import bisect
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpec_ndp.core import limits, tolerances
from mpec_ndp.core.arrays import Floats, Ints
from mpec_ndp.core.errors import InputError
from mpec_ndp.core.network import Network
from mpec_ndp.methods.counting import count_designs
from mpec_ndp.methods.native.evaluating import evaluate_run
from mpec_ndp.methods.native.space import advance
from mpec_ndp.methods.search import Search
from mpec_ndp.methods.workers import resized, workers_for
from mpec_ndp.methods.workspace import Workspace, space_of


@dataclass(frozen=True)
class Run:
    """Consecutive designs, given by the first one and the way the walk is heading."""

    levels: Ints
    heading: Ints
    length: int


class Census:
    """TSTT, f x SD and cost per design: inf where trips are stranded, NaN where it stalled."""

    def __init__(self, network: Network, done: list[tuple[Run, Floats]], is_whole: bool) -> None:
        self._space = space_of(network)
        self._runs = [run for run, _ in done]
        self._first_rows = np.cumsum([0] + [len(rows) for _, rows in done]).tolist()
        self.tstt, self.equity, self.cost = np.vstack([np.empty((0, 3))] + [r for _, r in done]).T
        self.stalled = int(np.isnan(self.tstt).sum())
        self.is_complete = is_whole and not self.stalled

    def objectives(self, alpha: float) -> Floats:
        with np.errstate(invalid="ignore"):
            objectives = alpha * self.tstt + (1 - alpha) * self.equity
        return np.where(np.isfinite(objectives), objectives, np.inf)

    def rank(self, alpha: float, objective: float) -> int:
        """One more than the number of designs that are better by more than a tie."""
        return 1 + int(np.sum(tolerances.beats(self.objectives(alpha), objective)))

    def levels(self, row: int) -> Ints:
        position = bisect.bisect_right(self._first_rows, row) - 1
        levels, heading = self._runs[position].levels.copy(), self._runs[position].heading.copy()
        advance(self._space, levels, heading, int(row) - self._first_rows[position])
        return levels


def require_enumerable(network: Network, remedy: str = "Use --method branch-and-bound") -> int:
    count = count_designs(network, limits.DESIGNS)
    if count is None:
        raise InputError(
            f"the budget allows more than {limits.DESIGNS:,} designs: too many to enumerate. "
            f"{remedy}, or lower the budget."
        )
    return count


def take_census(search: Search, client: Any = None) -> Census:
    """Every design, or those that the clock allows."""
    network, clock = search.network, search.clock
    total, space = require_enumerable(network), space_of(network)
    levels, heading = network.no_projects(), network.no_projects() + 1
    runs: list[Run] = []
    rows: dict[int, Floats] = {}
    running: dict[Any, int] = {}
    more, length, evaluated = True, 1, 0
    with workers_for(network, clock, search.options.cores, client) as workers:
        while (more or running) and not clock.expired:
            while more and len(running) < workers.slots:
                run = Run(levels.copy(), heading.copy(), length)
                steps = advance(space, levels, heading, length)
                more = steps == length
                runs.append(run if more else Run(run.levels, run.heading, steps + 1))
                running[workers.submit(evaluate_piece, runs[-1])] = len(runs) - 1
            for future in workers.finished(list(running)):
                number = running.pop(future)
                rows[number], seconds = future.result()
                evaluated += len(rows[number])
                length = resized(runs[number].length, seconds, workers)
            search.show(f"{evaluated:,} of {total:,} designs", evaluated, total)
    is_whole = not more and evaluated == sum(run.length for run in runs)
    return Census(network, [(runs[number], rows[number]) for number in sorted(rows)], is_whole)


def evaluate_piece(workspace: Workspace, run: Run) -> tuple[Floats, float]:
    started, rows = time.perf_counter(), np.empty((run.length, 3))
    levels, heading = run.levels.copy(), run.heading.copy()
    workspace.paths, count = evaluate_run(
        workspace.traffic, workspace.paths, workspace.space, levels, heading, rows
    )
    return rows[:count], time.perf_counter() - started


def conclude(search: Search, census: Census) -> str:
    """Take the census's best design at the search's alpha. Returns the stop reason."""
    objectives = census.objectives(search.alpha)
    least = float(objectives.min(initial=np.inf))
    if least < np.inf:
        ties = np.flatnonzero(~tolerances.beats(least, objectives))
        search.evaluate(census.levels(ties[np.argmin(census.cost[ties])]))
    search.fields["counts"] = {
        "designs": len(objectives),
        "infeasible_designs": int(np.isinf(census.tstt).sum()),
    }
    if census.is_complete:
        search.raise_bound(least)
        search.fields["rank"] = census.rank(search.alpha, search.objective)
    elif census.stalled:
        search.warnings.append(f"{census.stalled:,} assignments stalled, so there is no proof.")
    search.record()
    if census.is_complete:
        return "exhausted"
    return "stalled" if census.stalled else search.clock.stop_reason
