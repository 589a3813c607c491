"""How a log says its times, amounts and names, and what a player is told of each waiting case."""

from collections.abc import Mapping
from functools import cache, partial

from simsched.core.decision import Decision
from simsched.core.scene import Detail
from simsched.core.schedule import Schedule
from simsched.core.terms import DEADLINE, PLAIN, SPAN, YES_OR_NO, Terms, number_text
from simsched.logs.problem import Case, Column, Log, Value

_SPAN_METRICS = "mean_flow_time p90_flow_time mean_wait total_tardiness weighted_tardiness max_tardiness"
_SPAN_FEATURES = "waited last_began age work_done last_duration usual_duration duration time_to_due"
_UNITS = {
    **dict.fromkeys(f"{_SPAN_METRICS} {_SPAN_FEATURES}".split(), SPAN),
    **dict.fromkeys(("late_jobs", "queue_length", "passed_over", "steps_done", "earlier_visits"), PLAIN),
    "deadline": DEADLINE,
    "busy_elsewhere": YES_OR_NO,
}


def terms(log: Log) -> Terms:
    """Returns the log's terms. A task is called by its case and its activity."""
    clock, cases = log.clock(), cache(partial(_cases_by_name, log))

    def own_name(task: str) -> str:
        name, _, step = task.rpartition("-")
        case = cases().get(name)
        if case is None or not step.isdecimal() or int(step) >= len(case.operations):
            return task
        activity = case.operations[int(step)].activity
        return f"{name} {activity}" if activity else name if len(case.operations) == 1 else f"{name}/{int(step) + 1}"

    own_columns = {column.name: PLAIN for column in log.known if column.kind == "number"}
    return Terms(clock=clock, seconds=clock and clock.unit, task=own_name, units=own_columns | _UNITS)


def _cases_by_name(log: Log) -> Mapping[str, Case]:
    return {case.name: case for case in log.cases}


def details(log: Log, decision: Decision, schedule: Schedule) -> list[Detail]:
    """Returns the columns that `play` shows for a decision: the log's own, and how long each case has waited."""
    say, by_name = terms(log), _cases_by_name(log)
    tasks = [action.task.rpartition("-") for action in decision.actions]
    cases = [by_name[name] for name, _, _ in tasks]
    operations = [case.operations[int(step)] for case, (_, _, step) in zip(cases, tasks)]
    found = [
        _own_column(log, say, column, [operation.known[place] for operation in operations])
        for place, column in enumerate(log.known)
    ]
    arrivals, waits = [case.arrival / log.ticks for case in cases], decision.column("waited").tolist()
    found.append(Detail("arrived", list(map(say.time, arrivals)), arrivals))
    found.append(Detail("waited", list(map(say.span, waits)), waits, meaning="since the case was last worked on"))
    if log.has_due_dates:
        late = [case.due is not None and case.due / log.ticks < decision.time for case in cases]
        found.append(Detail("outlook", ["late" * one for one in late], alerts=late))
    return found


def _own_column(log: Log, say: Terms, column: Column, values: list[Value]) -> Detail:
    if column.kind == "text":
        return Detail(column.name, ["" if value is None else str(value) for value in values])
    numbers = [None if value is None else float(value) for value in values]

    def text(number: float) -> str:
        return say.deadline(number / log.ticks) if column.kind == "date" else number_text(number)

    return Detail(column.name, ["" if number is None else text(number) for number in numbers], numbers)
