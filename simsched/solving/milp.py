"""An integer programme in binary variables, and solving it with SCIP or CP-SAT through OR-Tools."""

import math
import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import Schedule

from .cpsat import CpFormulation, solve_cp

_SCIP_INFINITY = 1e19  # SCIP reports a missing bound as 1e20
_BOUND_ERROR = 1e-3  # the objective is whole, so a bound is rounded down, after allowing for the solver's tolerance
_ROOT_ITERATIONS = 100_000  # enough to solve the root's linear programme to the end


class Row(NamedTuple):
    """The constraint that a weighted sum of variables lies between two limits."""

    terms: dict[int, int]  # the coefficient of each variable, by its index
    lowest: float
    highest: float


class Milp:
    """A programme that maximises the points of its binary variables, under constraints with whole coefficients.

    A variable is known by its index. In the methods that add constraints, a list of variables stands for their sum.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.start: list[int] = []
        self.points: list[int] = []
        self.rows: list[Row] = []

    def binary(self, name: str, start: int, points: int = 0) -> int:
        """Adds a variable that has the value `start` in the seed, and scores `points` when it is 1."""
        self.names.append(name)
        self.start.append(int(start))
        self.points.append(int(points))
        return len(self.names) - 1

    def at_most(self, left: Sequence[int], right: Sequence[int], plus: int = 0) -> None:
        """Requires `left <= right + plus`, unless no values could break that."""
        if len(left) > plus:
            self.rows.append(Row(dict.fromkeys(left, 1) | dict.fromkeys(right, -1), -math.inf, plus))

    def equal(self, left: Sequence[int], right: Sequence[int]) -> None:
        self.rows.append(Row(dict.fromkeys(left, 1) | dict.fromkeys(right, -1), 0, 0))

    def exactly_one(self, variables: Sequence[int]) -> None:
        self.rows.append(Row(dict.fromkeys(variables, 1), 1, 1))

    def conjunction(self, result: int, conditions: Sequence[Sequence[int]]) -> None:
        """Requires `result` to be 1 exactly when every condition is 1. Each condition is a sum that is 0 or 1."""
        for condition in conditions:
            self.at_most([result], condition)
        self.at_most([variable for condition in conditions for variable in condition], [result], len(conditions) - 1)

    def objective(self, values: Sequence[int]) -> int:
        return sum(points * value for points, value in zip(self.points, values))

    def allows(self, values: Sequence[int]) -> bool:
        return all(low <= sum(c * values[v] for v, c in terms.items()) <= high for terms, low, high in self.rows)


class MilpFormulation(NamedTuple):
    """A problem as an integer programme, and the way back from its solution to a schedule."""

    milp: Milp
    seeded: bool  # whether the variables' starting values are to be used
    schedule_of: Callable[[Sequence[int]], Schedule]  # from each variable's value


Formulate = Callable[[Request], MilpFormulation]


def solve_with_cpsat(formulate: Formulate, request: Request, listener: Listener) -> Ending:
    return solve_cp(lambda request: _for_cpsat(formulate(request), request), request, listener)


def _for_cpsat(formulation: MilpFormulation, request: Request) -> CpFormulation:
    from ortools.sat.python import cp_model

    milp, model = formulation.milp, cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in milp.names]
    for terms, lowest, highest in milp.rows:
        linear = model.proto.constraints.add().linear
        linear.vars.extend(list(terms))
        linear.coeffs.extend(list(terms.values()))
        linear.domain.extend([int(max(lowest, -len(terms))), int(highest)])
    model.maximize(cp_model.LinearExpr.weighted_sum(variables, milp.points))
    if formulation.seeded:
        for variable, value in zip(variables, milp.start):
            model.add_hint(variable, value)

    def tune(parameters: Any) -> None:
        parameters.relative_gap_limit = request.gap
        # The linear relaxation gives the proof, so all of it is loaded at once. Presolve costs more than it saves.
        parameters.linearization_level = 2
        parameters.add_lp_constraints_lazily = False
        parameters.root_lp_iterations = _ROOT_ITERATIONS
        parameters.cut_level = 0
        parameters.cp_model_presolve = False
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.search_branching = cp_model.LP_SEARCH
        parameters.subsolvers.append("max_lp")
        parameters.hint_conflict_limit = 0  # the start is complete, and searching round it only delays the proof

    return CpFormulation(
        model, formulation.schedule_of, lambda bound: math.floor(bound + _BOUND_ERROR), parameters=tune
    )


def solve_with_scip(formulate: Formulate, request: Request, listener: Listener) -> Ending:
    """Solves with SCIP, which uses one core whatever the request allows, and gives bounds only with solutions."""
    from ortools.math_opt.python import mathopt

    deadline = time.monotonic() + request.seconds
    milp, seeded, schedule_of = formulate(request)
    model = mathopt.Model.from_model_proto(_for_mathopt(milp))
    variables = list(model.variables())
    hints = [mathopt.SolutionHint(variable_values=dict(zip(variables, milp.start)))] if seeded else []

    def report(values: Any) -> None:
        rounded = [round(values[variable]) for variable in variables]
        if milp.allows(rounded):  # SCIP also shows candidates that it goes on to reject
            listener.found(schedule_of(rounded))

    def report_bound(bound: float) -> None:
        if abs(bound) < _SCIP_INFINITY:
            listener.proved(math.floor(bound + _BOUND_ERROR))

    def on_solution(data: Any) -> Any:
        report(data.solution)
        if data.mip_stats.explored_nodes:  # before the search begins, the bound is a meaningless 0
            report_bound(data.mip_stats.dual_bound)
        return mathopt.CallbackResult()

    result = mathopt.solve(
        model,
        mathopt.SolverType.GSCIP,
        params=mathopt.SolveParameters(
            time_limit=timedelta(seconds=max(0.01, deadline - time.monotonic())),
            relative_gap_tolerance=request.gap,
            random_seed=request.seed % 2**31,
            presolve=mathopt.Emphasis.LOW,  # probing and cuts cost more than they save
            cuts=mathopt.Emphasis.OFF,
        ),
        model_params=mathopt.ModelSolveParameters(solution_hints=hints),
        callback_reg=mathopt.CallbackRegistration(events={mathopt.Event.MIP_SOLUTION}),
        cb=on_solution,
    )
    if result.has_primal_feasible_solution():
        report(result.variable_values())
    report_bound(result.termination.objective_bounds.dual_bound)
    return "infeasible" if result.termination.reason == mathopt.TerminationReason.INFEASIBLE else "stopped"


def _for_mathopt(milp: Milp) -> Any:
    from ortools.math_opt import model_pb2

    proto, count = model_pb2.ModelProto(), len(milp.names)
    proto.variables.ids.extend(range(count))
    proto.variables.lower_bounds.extend([0] * count)
    proto.variables.upper_bounds.extend([1] * count)
    proto.variables.integers.extend([True] * count)
    proto.objective.maximize = True
    proto.objective.linear_coefficients.ids.extend(range(count))
    proto.objective.linear_coefficients.values.extend(milp.points)
    rows, matrix = proto.linear_constraints, proto.linear_constraint_matrix
    rows.ids.extend(range(len(milp.rows)))
    rows.lower_bounds.extend(row.lowest for row in milp.rows)
    rows.upper_bounds.extend(row.highest for row in milp.rows)
    for number, row in enumerate(milp.rows):
        columns = sorted(row.terms)
        matrix.row_ids.extend([number] * len(columns))
        matrix.column_ids.extend(columns)
        matrix.coefficients.extend(row.terms[column] for column in columns)
    return proto
