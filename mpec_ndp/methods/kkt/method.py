"""Solve the model, evaluate its design, refine it where it erred, and repeat."""

import math
from typing import Any

import pyomo.environ as pyo

from formulations.design import differences
from mpec_ndp.adapters.choice import SolverChoice
from mpec_ndp.adapters.contract import Kind, Limits, Outcome
from mpec_ndp.adapters.program import Program
from mpec_ndp.core import tolerances
from mpec_ndp.core.arrays import Ints
from mpec_ndp.core.clock import OutOfTime
from mpec_ndp.core.designs import design_of
from mpec_ndp.core.errors import SolverError
from mpec_ndp.core.log import messages
from mpec_ndp.equilibrium.assignment import Equilibrium
from mpec_ndp.methods.heuristic import LocalSearch
from mpec_ndp.methods.kkt.formulation import Formulation
from mpec_ndp.methods.kkt.idle import idle_projects
from mpec_ndp.methods.search import Search
from mpec_ndp.methods.workspace import Workspace, stop_flag

# The best design's objective as solvers see it: large, so their absolute tolerances vanish.
_OBJECTIVE_SIZE = 1e3
# With a larger big-M, as scaled, a solver's tolerances swamp the times it is added to.
_LARGEST_TRUSTED_BIG_M = 1e8
# How far a solver's bound may lie above a known objective before it is wrong, not inexact.
_BOUND_TOLERANCE = 1e-5


class Kkt:
    def __init__(self, search: Search, solver: SolverChoice, improve_start: bool) -> None:
        self._search, self._solver, self._options = search, solver, search.options
        # The textbook model and a user's big-M are to be seen on their own, without help.
        self._uses_cutoff = self._options.tighten and self._options.big_m is None
        self._improves_start = improve_start and self._uses_cutoff
        # Each evaluated design, as the levels that matter to its objective.
        self._seen: dict[bytes, dict[str, int]] = {}
        # The best design stays in the model, at its true objective, until a solver has found it.
        # That gives every solve a known feasible point, against which its answer is checked.
        self._keeps_best = True
        self._is_proof = True
        self._tightened_at = math.inf

    def run(self) -> str:
        search = self._search
        try:
            self._prepare()
            while not search.is_closed:
                if stop_reason := self._round():
                    return stop_reason
        except OutOfTime:
            search.record()
            if not search.is_closed:
                return search.clock.stop_reason
        return "gap_closed"

    def _prepare(self) -> None:
        search = self._search
        if self._improves_start:
            with stop_flag(search.clock) as stop:
                LocalSearch(search, Workspace(search.network, stop)).run()
            search.record_start("local search")
        search.record(step="start")
        search.clock.check()
        assert search.best is not None
        self._formulation = Formulation(search.network, self._options, search.best)
        if not self._formulation.paths.is_complete:
            messages.info("There are too many paths to list, so they are generated as needed.")
        self._scale = self._formulation.scaled.scales.objective
        if self._uses_cutoff:
            self._remember(search.best.levels, search.best)
        self._tighten()

    def _tighten(self) -> None:
        search, formulation = self._search, self._formulation
        assert search.best is not None
        self._tightened_at = search.objective
        if self._uses_cutoff:
            formulation.cut_off(search.best)
        for number in formulation.tightening_rounds():
            search.show(f"tightening, round {number + 1}")
            pays = formulation.tighten_once(search.best, search.clock)
            if self._uses_cutoff:
                search.raise_bound(formulation.bounds.objective.low * self._scale)
                search.record(step="tighten")
            search.clock.check()
            if not pays:
                break

    def _check_big_m(self) -> None:
        search, given = self._search, self._options.big_m
        time_scale = self._formulation.scaled.scales.time
        derived = self._formulation.largest_big_m() * time_scale
        if given is not None and given < derived:
            problem = f"big-M {given:g} is below the derived {derived:.6g} and may cut off designs"
        elif (given or derived) > _LARGEST_TRUSTED_BIG_M * time_scale:
            problem = f"big-M {given or derived:g} is too large for a solver's tolerances"
        else:
            return
        self._is_proof, search.bound = False, None
        search.warnings.append(
            f"The proof is void: {problem}. "
            + ("Leave out --big-m." if given else "Use --method branch-and-bound.")
        )

    def _round(self) -> str | None:
        """Returns a stop reason if another round would not help."""
        search = self._search
        if self._is_proof:
            self._check_big_m()  # In every round, as generated paths can need a larger one.
        search.show(f"solving with {self._solver.adapter.name}")
        model, outcome, bound = self._solved_model()
        if self._is_proof and bound is not None:
            search.raise_bound(min(bound, search.objective))
        step: dict[str, Any] = {
            "step": "solve",
            "model_bound": bound if bound != math.inf else None,
        }
        if outcome.point is not None:
            step.update(self._examine(model))
        if self._is_disproved(search.bound):
            search.bound = None
            self._solver.give_up(SolverError("its bound lies above the design that it returned"))
        search.record(**step)
        if outcome.status == "stopped":
            raise OutOfTime
        if not self._is_proof:
            gap = tolerances.relative_gap(search.objective, min(bound or 0.0, search.objective))
            return "big_m_unproven" if gap <= self._options.closing_gap else None
        if search.objective < self._tightened_at and self._uses_cutoff and not search.is_closed:
            self._tighten()
        return None

    def _examine(self, model: Any) -> dict[str, Any]:
        """Evaluate the model's design, and see to it that the model does not offer it again."""
        search, formulation = self._search, self._formulation
        levels, best_before = formulation.scaled.levels_in(model), search.best
        named = formulation.scaled.named(levels).items()
        was_seen = any(design.items() <= named for design in self._seen.values())
        # A solver's tolerance can let a design through that is just over the budget.
        found = search.evaluate(levels) if search.network.affords(levels) else None
        self._remember(levels, found)
        self._keeps_best = search.best is not best_before or (self._keeps_best and not was_seen)
        if not search.is_closed:
            formulation.refine_where_it_erred(model)
            if found is not None:
                formulation.refine_at(found)
        return {
            "design": design_of(search.network, levels),
            "design_objective": found.objective(search.alpha) if found else None,
        }

    def _remember(self, levels: Ints, found: Equilibrium | None) -> None:
        design = self._formulation.scaled.named(levels)
        if found is not None:
            for project in idle_projects(self._search.network, found, self._search.alpha):
                del design[self._search.network.project_ids[project]]
        self._seen[levels.tobytes()] = design

    def _solved_model(self) -> tuple[Any, Outcome, float | None]:
        """The model with its solution, and its bound in the user's units."""
        search, options = self._search, self._options
        limits = Limits(
            search.clock, options.closing_gap * tolerances.SOLVER_GAP_SHARE, options.cores
        )
        while True:
            factor = _OBJECTIVE_SIZE / max(search.objective / self._scale, 1e-3)
            model = self._model(factor)
            program = Program(model, search.clock)
            self._describe(program)
            try:
                outcome = self._solver.solve(program, limits)
                bound = None if outcome.bound is None else outcome.bound / factor * self._scale
                self._check_against_best(outcome, bound)
            except SolverError as error:
                self._solver.give_up(error)
                continue
            if outcome.point is not None:
                program.load(outcome.point)
            return model, outcome, math.inf if outcome.status == "infeasible" else bound

    def _model(self, factor: float) -> Any:
        search, formulation = self._search, self._formulation
        assert search.best is not None
        search.clock.check()
        # Planes and envelopes are fastest in tight bounds, and useless in loose ones.
        is_loose = not self._uses_cutoff and self._solver.adapter.solves > Kind.LINEAR
        exact_equity = self._options.bpr == "exact" or (is_loose and formulation.paths.is_complete)
        model = formulation.build(search.clock, objective_factor=factor, exact_equity=exact_equity)
        model.evaluated = pyo.ConstraintList()
        best = formulation.scaled.named(search.best.levels).items()
        for design in self._seen.values():
            # Holds `value`, so that it stays a constraint when no project matters.
            changes = differences(model, formulation.scaled.instance, design) + 0 * model.value
            if self._keeps_best and design.items() <= best:
                value = search.objective / self._scale
                least = value - (value - model.value.lb) * changes
                model.evaluated.add(factor * model.value >= factor * least)
            else:
                model.evaluated.add(changes >= 1)
        return model

    def _check_against_best(self, outcome: Outcome, bound: float | None) -> None:
        if not (self._is_proof and self._keeps_best):
            return
        objective = self._search.objective
        if outcome.status == "infeasible":
            raise SolverError("it called the model infeasible, though a feasible design is known")
        if self._is_disproved(bound):
            raise SolverError(
                f"its bound {bound:.8g} lies above a known design's objective, {objective:.8g}"
            )

    def _is_disproved(self, bound: float | None) -> bool:
        objective = self._search.objective
        return (bound or 0.0) > objective + _BOUND_TOLERANCE * (objective + self._scale)

    def _describe(self, program: Program) -> None:
        formulation = self._formulation
        self._search.fields["model"] = {
            **program.size(),
            "paths": len(formulation.paths),
            "all_paths_listed": formulation.paths.is_complete,
            "derived_big_m": formulation.largest_big_m() * formulation.scaled.scales.time,
            "big_m": self._options.big_m,
        }
