"""The three ways that benchmark files write one shop: standard, Taillard's and flexible (.fjs)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from simsched.core.errors import SimschedError, located, warn
from simsched.core.validation import require_amount, require_count
from simsched.tables.numbers import whole

from ..problem import MAX_MACHINES, MAX_OPERATIONS, Job, Operation, Shop

_ENOUGH_JOBS = 4  # after so many jobs of one length, a shorter last one is hardly chance


class Row(NamedTuple):
    line: int
    numbers: list[float]


class Block(NamedTuple):
    """One instance: its size line and the rows of numbers below it."""

    name: str
    header: Row
    rows: list[Row]
    ends_mid_line: bool = False


class Route(NamedTuple):
    line: int
    steps: list[list[tuple[float, float]]]  # for each step, its (machine, duration) pairs


Layout = Callable[[Sequence[Row], int, int], list[Route]]


def shop_of(block: Block, flexible_by_name: bool) -> Shop:
    with located(f"line {block.header.line}"):
        if len(block.header.numbers) < 2:
            raise SimschedError("the size line has one number. Give the number of jobs, then of machines.")
        jobs = whole(block.header.numbers[0], "the number of jobs")
        machines = whole(block.header.numbers[1], "the number of machines")
        require_count(jobs, "jobs", MAX_OPERATIONS)
        require_count(machines, "machines", MAX_MACHINES)
    layout = _layout_of(block, jobs, machines, flexible_by_name)
    routes = layout(block.rows, jobs, machines)
    if layout is _standard:
        _refuse_cut_last_job(block, routes, machines)
    return _assemble(block.name, routes, machines, usual_first=0 if layout is _standard else 1)


def _layout_of(block: Block, jobs: int, machines: int, flexible_by_name: bool) -> Layout:
    """Returns the layout that the rows look like, so that a fault is reported in that layout's terms."""
    rows = block.rows

    def most(test: Callable[[list[float]], bool]) -> bool:
        return 2 * sum(test(row.numbers) for row in rows) > len(rows)

    def paired(numbers: list[float]) -> bool:
        return len(numbers) % 2 == 0 and all(machine <= machines for machine in numbers[::2])

    if flexible_by_name:
        return _flexible
    if len(rows) > jobs and most(lambda numbers: len(numbers) == machines):
        return _taillard
    if most(lambda numbers: _flexible_steps(numbers) is not None) and (
        len(block.header.numbers) == 3 or not all(paired(row.numbers) for row in rows)
    ):
        return _flexible
    if len(block.header.numbers) > 3 or (most(lambda n: len(n) == machines) and not most(paired)):
        return _taillard
    return _standard


def _require_rows(rows: Sequence[Row], expected: int, meaning: str) -> None:
    if len(rows) < expected:
        place = f"line {rows[-1].line}: " if rows else ""
        raise SimschedError(
            f"{place}the instance ends after {len(rows)} of its {expected} rows ({meaning}), so the file is cut "
            "short or a job is empty. Add the missing rows, or correct the number of jobs."
        )
    if len(rows) > expected:
        raise SimschedError(
            f"line {rows[expected].line}: there are more than the {expected} rows expected ({meaning}). "
            "Correct the number of jobs, or remove the extra rows."
        )


def _standard(rows: Sequence[Row], jobs: int, machines: int) -> list[Route]:
    routes = []
    for line, numbers in rows:
        if numbers[-2:] == [-1, -1]:
            numbers = numbers[:-2]
        if len(numbers) % 2:
            raise SimschedError(
                f"line {line} has {len(numbers)} numbers, so it is cut short or has one too many. "
                "Give a machine and a duration for each step."
            )
        routes.append(Route(line, [[pair] for pair in zip(numbers[::2], numbers[1::2])]))
    _require_rows(rows, jobs, "one for each job")
    return routes


def _refuse_cut_last_job(block: Block, routes: list[Route], machines: int) -> None:
    """Jobs may differ in length, but a short last job after full ones is how a cut file looks."""
    *others, last = routes
    if not others or len(last.steps) >= machines or block.rows[-1].numbers[-1] == -1:
        return
    if all(len(route.steps) == machines for route in others):
        message = (
            f"line {last.line}: the last job has {len(last.steps)} steps and all others have {machines}, so the file "
            "may be cut short. If the job really is shorter, end its line with -1 -1."
        )
        if block.ends_mid_line or len(others) >= _ENOUGH_JOBS:
            raise SimschedError(message)
        warn(message)


def _taillard(rows: Sequence[Row], jobs: int, machines: int) -> list[Route]:
    for line, numbers in rows[: 2 * jobs]:
        if len(numbers) != machines:
            raise SimschedError(
                f"line {line} has {len(numbers)} numbers, so it is cut short or has too many. "
                f"In Taillard's layout, give one for each of the {machines} machines."
            )
    _require_rows(rows, 2 * jobs, "times, then machines")
    for line, numbers in rows[:jobs]:
        for duration in numbers:
            require_amount(duration, f"line {line}: a duration")
    return [
        Route(order.line, [[pair] for pair in zip(order.numbers, times.numbers)])
        for times, order in zip(rows[:jobs], rows[jobs:])
    ]


def _flexible_steps(numbers: list[float]) -> list[list[tuple[float, float]]] | None:
    """Returns each step's pairs of machine and duration, or None if the row's counts do not add up."""
    steps, at = [], 1
    while at < len(numbers):
        if numbers[at] < 0 or not numbers[at].is_integer():
            return None
        end = at + 1 + 2 * int(numbers[at])
        steps.append(list(zip(numbers[at + 1 : end : 2], numbers[at + 2 : end : 2])))
        at = end
    return steps if at == len(numbers) and len(steps) == numbers[0] else None


def _flexible(rows: Sequence[Row], jobs: int, machines: int) -> list[Route]:
    routes = []
    for line, numbers in rows[:jobs]:
        steps = _flexible_steps(numbers)
        if steps is None:
            raise SimschedError(
                f"line {line} is cut short or its counts do not add up. Give the number of operations, then for "
                "each the number of machines and that many pairs of machine and duration."
            )
        routes.append(Route(line, steps))
    _require_rows(rows, jobs, "one for each job")
    return routes


def _assemble(name: str, routes: list[Route], machines: int, usual_first: int) -> Shop:
    used = {machine for route in routes for step in route.steps for machine, _ in step}
    first = 0 if 0 in used else 1 if machines in used else usual_first
    names = {float(number): str(number) for number in range(first, first + machines)}
    jobs = []
    for job, (line, steps) in enumerate(routes):
        with located(f"line {line}"):
            if not steps or not all(steps):
                raise SimschedError(f"job {job} is empty, or has a step with no machine. Complete it or remove it.")
            jobs.append(Job(str(job), tuple(operation_of(step, names) for step in steps)))
    return Shop(name=name, machines=tuple(names.values()), jobs=tuple(jobs))


def operation_of(pairs: list[tuple[float, float]], names: dict[float, str]) -> Operation:
    durations: dict[str, float] = {}
    for machine, duration in pairs:
        if machine not in names:
            raise SimschedError(
                f"there is no machine {machine:g}: they run from {min(names):g} to {max(names):g}. "
                "Correct it, or the number of machines."
            )
        require_amount(duration, f"the duration on machine {machine:g}")
        if durations.setdefault(names[machine], duration) != duration:
            raise SimschedError(f"one operation has two durations on machine {machine:g}. Keep one.")
    return Operation(durations)
