"""Running a CP-SAT model and reporting what it finds."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from simsched.core.errors import SimschedError
from simsched.core.exact import Ending, Listener, Request
from simsched.core.schedule import Schedule

# CP-SAT reports its bounds as floats, which may be this far from the whole number that they stand for.
BOUND_ERROR = 1e-4
_LEAST_SECONDS = 0.01  # a limit of 0 would mean no limit
_LONGEST_COMPLAINT = 200  # characters


class CpFormulation(NamedTuple):
    """A problem as CP-SAT takes it, and the way back from CP-SAT's answers.

    Attributes:
        model: A CpModel with an objective. If the request has a start, every variable has a hint.
        schedule_of: Turns the variables' values, in the order of their indices, into a schedule.
        true_bound: Turns CP-SAT's bound into a true bound in the problem's own units, or into None if it implies none.
        parameters: Sets those of CP-SAT's parameters that suit this model.
    """

    model: Any
    schedule_of: Callable[[Sequence[int]], Schedule]
    true_bound: Callable[[float], float | None]
    parameters: Callable[[Any], None] = lambda parameters: None


def solve_cp(formulate: Callable[[Request], CpFormulation], request: Request, listener: Listener) -> Ending:
    """Builds the model, solves it in the time that is then left, and reports each solution and bound."""
    from ortools.sat.python import cp_model

    deadline = time.monotonic() + request.seconds
    formulation = formulate(request)

    def report_bound(bound: float) -> None:
        if (true := formulation.true_bound(bound)) is not None:
            listener.proved(true)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            listener.found(formulation.schedule_of(list(self.response_proto.solution)))
            report_bound(self.best_objective_bound)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(_LEAST_SECONDS, deadline - time.monotonic())
    solver.parameters.num_workers = request.workers
    solver.parameters.random_seed = request.seed % 2**31
    solver.parameters.catch_sigint_signal = False
    formulation.parameters(solver.parameters)
    solver.best_bound_callback = report_bound
    status = solver.solve(formulation.model, Reporter())
    if status == cp_model.MODEL_INVALID:
        raise SimschedError(f"CP-SAT refuses the model: {formulation.model.validate()[:_LONGEST_COMPLAINT]}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        report_bound(solver.best_objective_bound)
    return "infeasible" if status == cp_model.INFEASIBLE else "stopped"


class HintedModel:
    """A CP-SAT model whose every variable gets its hint as it is made, since only a complete hint is used in full."""

    def __init__(self, seeded: bool) -> None:
        from ortools.sat.python import cp_model

        self.model: Any = cp_model.CpModel()
        self.total: Any = cp_model.LinearExpr.weighted_sum
        self._seeded, self._domain = seeded, cp_model.Domain.from_intervals

    def integer(self, low: int, high: int, hint: int) -> Any:
        """Adds an integer variable. `hint` is its value in the start."""
        return self._hinted(self.model.new_int_var(low, max(low, high), ""), hint)

    def flag(self, hint: bool) -> Any:
        """Adds a Boolean variable. `hint` is its value in the start."""
        return self._hinted(self.model.new_bool_var(""), int(hint))

    def within(self, value: Any, ranges: Sequence[Sequence[int]]) -> Any:
        """Adds the constraint that `value` lies in one of the inclusive ranges."""
        return self.model.add_linear_expression_in_domain(value, self._domain(ranges))

    def finished(self) -> Any:
        """Returns the model, with hints also for the constants that OR-Tools has made into variables."""
        hint, variables = self.model.proto.solution_hint, self.model.proto.variables
        for index in sorted(set(range(len(variables))) - set(hint.vars)) if self._seeded else ():
            hint.vars.append(index)
            hint.values.append(variables[index].domain[0])
        return self.model

    def _hinted(self, variable: Any, hint: int) -> Any:
        if self._seeded:
            self.model.add_hint(variable, hint)
        return variable


def bound_with_penalties(factor: int, worst_sound: int) -> Callable[[float], float]:
    """Returns `true_bound` for a model in which a constraint may be broken at a penalty.

    Args:
        factor: The model's units in one unit of the objective.
        worst_sound: The highest value that the model gives a schedule that pays no penalty. A bound above it means
            that every schedule pays one, so that the problem is infeasible.
    """
    return lambda bound: math.inf if bound > worst_sound + 0.5 else max(0, math.ceil(bound - BOUND_ERROR)) / factor
