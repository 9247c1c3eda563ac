"""A Pyomo model as arrays, which each solver's own interface takes.

Pyomo's solver interfaces capture output through a pipe that can hang SCIP, and give no way to
interrupt a solve. Going through arrays also lets every answer be checked against the model.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mpec_ndp.core.arrays import Floats
from mpec_ndp.core.clock import Clock

# Solvers drop smaller coefficients silently. Here the row is loosened by what they could add.
NEGLIGIBLE = 1e-6
_OPERATIONS: dict[type, Callable[..., Any]] = {
    nodes.SumExpression: lambda *terms: reduce(operator.add, terms),
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
    nodes.NegationExpression: operator.neg,
}


@dataclass(frozen=True)
class NonlinearRow:
    body: Any
    low: float
    high: float


class Program:
    """A model with a linear objective: `low <= x <= high`, `row_low <= matrix x <= row_high`."""

    def __init__(self, model: Any, clock: Clock | None = None) -> None:
        self.model = model
        self.variables = list(model.component_data_objects(pyo.Var))
        self._columns = {id(variable): k for k, variable in enumerate(self.variables)}
        self.low = np.array([_number(v.lb, -math.inf) for v in self.variables])
        self.high = np.array([_number(v.ub, math.inf) for v in self.variables])
        self.is_integer = np.array([v.is_integer() for v in self.variables])
        self.cost = self.coefficients(model.objective.expr)[0]
        self.nonlinear: list[NonlinearRow] = []

        first, columns, values, ranges = [0], [], [], []
        for row in model.component_data_objects(pyo.Constraint, active=True):
            if clock:
                clock.check()
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            low, high = _number(lower, -math.inf), _number(upper, math.inf)
            terms = generate_standard_repn(body, quadratic=False)
            if terms.nonlinear_expr is None:
                columns += [self._columns[id(variable)] for variable in terms.linear_vars]
                values += terms.linear_coefs
                first.append(len(values))
                ranges.append((low - terms.constant, high - terms.constant))
            else:
                self.nonlinear.append(NonlinearRow(body, low, high))
        shape = (len(ranges), len(self.variables))
        self.matrix = sparse.csr_array((np.array(values, dtype=float), columns, first), shape)
        self.row_low, self.row_high = np.array(ranges, dtype=float).reshape(-1, 2).T.copy()
        self._drop_negligible_coefficients()

    @property
    def has_few_integers(self) -> bool:
        """A large LP with a small tree, where cuts and heuristics cost more than they save."""
        return not self.nonlinear and len(self.row_low) > max(2000, 50 * self.is_integer.sum())

    def column(self, variable: Any) -> int:
        return self._columns[id(variable)]

    def coefficients(self, expression: Any) -> tuple[Floats, float]:
        """A linear expression's coefficient per variable, and its constant."""
        terms = generate_standard_repn(expression, quadratic=False)
        vector = np.zeros(len(self.variables))
        vector[[self.column(variable) for variable in terms.linear_vars]] = terms.linear_coefs
        return vector, float(terms.constant)

    def translated(self, expression: Any, variables: Sequence[Any] | Floats) -> Any:
        """The expression on a solver's own variables, which overload the same operators."""
        if isinstance(expression, int | float):
            return _plain_number(expression)
        if expression.is_variable_type():
            return variables[self.column(expression)]
        if expression.is_named_expression_type():
            return self.translated(expression.expr, variables)
        if not expression.is_potentially_variable():
            return _plain_number(pyo.value(expression))
        operation = next(f for kind, f in _OPERATIONS.items() if isinstance(expression, kind))
        return operation(*(self.translated(argument, variables) for argument in expression.args))

    def load(self, point: Floats) -> None:
        point = np.clip(np.where(self.is_integer, np.round(point), point), self.low, self.high)
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def size(self) -> dict[str, int]:
        return {
            "variables": len(self.variables),
            "integer_variables": int(self.is_integer.sum()),
            "constraints": len(self.row_low) + len(self.nonlinear),
            "nonlinear_constraints": len(self.nonlinear),
        }

    def _drop_negligible_coefficients(self) -> None:
        matrix = self.matrix
        small = np.flatnonzero((np.abs(matrix.data) < NEGLIGIBLE) & (matrix.data != 0))
        rows, columns = np.searchsorted(matrix.indptr, small, "right") - 1, matrix.indices[small]
        ends = matrix.data[small] * np.array([self.low[columns], self.high[columns]])
        np.subtract.at(self.row_low, rows, ends.max(axis=0))
        np.subtract.at(self.row_high, rows, ends.min(axis=0))
        matrix.data[small] = 0
        matrix.eliminate_zeros()


def _number(value: float | None, absent: float) -> float:
    return absent if value is None else float(value)


def _plain_number(value: float) -> float:
    """Solvers recognise a square only by a whole-number exponent."""
    return int(value) if float(value).is_integer() and abs(value) < 100 else float(value)
