"""From the rows of a planner's table to each job's operations. Rows with one job and step are alternatives."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError, listing, unknown, warn
from simsched.core.validation import LARGEST_VALUE, require_amount
from simsched.data.calendars import names_in
from simsched.tables.names import name_key, one_spelling
from simsched.tables.table import Table

from ..parts import NO_MACHINE, Operation
from .name_lists import NOTHING, name_lists

Cell = float | str | None  # of a column that is a feature
_Operators = dict[str, tuple[str, ...]]  # by machine
_Step = tuple[str, float | str]  # a job, and the key of one of its steps


class Routes:
    """Groups the rows of a table into jobs and steps, and makes an `Operation` of each step."""

    def __init__(
        self,
        table: Table,
        jobs: Sequence[str],
        statuses: Sequence[str],
        times: Mapping[str, np.ndarray],
        attributes: Mapping[str, list[Cell]],
    ) -> None:
        """The other arguments have a value for each row. `times` are in the shop's unit, and NaN for an empty cell."""
        self._table, self._statuses = table, statuses
        self._times = {name: _or_none(column) for name, column in times.items() if name in table}
        self._machines, self.machines = name_lists(table, "machine")
        self._operators, self.operators = name_lists(table, "operator", self.machines)
        keys, self._labels = _steps(table)
        self._rows: dict[str, dict[float | str, list[int]]] = {}
        for row, (job, key) in enumerate(zip(jobs, keys)):
            self._rows.setdefault(job, {}).setdefault(key, []).append(row)
        if keys and isinstance(keys[0], float):
            self._rows = {job: dict(sorted(route.items())) for job, route in self._rows.items()}
        self._families = self._spread([cell or None for cell in one_spelling(table, "family").tolist()])
        self._attributes = {name: self._spread(column) for name, column in attributes.items()}
        self._repeated: list[int] = []  # the rows that only list an operation again
        self._kept = self._without_the_past()
        self._in_hand = self._started_at_no_time() if "started" in statuses else set()
        self._names = self._names_of_steps() if "after" in table else {}
        if (blank := table.columns["machine"] == "").any():
            warn(f"rows that name no machine, as on line {table.lines[blank.argmax()]}, are steps that need none.")

    def operations(self) -> dict[str, tuple[Operation, ...]]:
        made = {job: tuple(self._operation((job, key)) for key in keys) for job, keys in self._kept.items()}
        for job, operations in made.items() if "status" in self._table else ():
            self._require_in_turn(job, operations)
        if self._repeated:
            warn(
                f"rows that repeat a job, step, machine and duration, as line {self._table.lines[min(self._repeated)]} "
                "does, are read as one operation. If one is a further operation, give it a step of its own."
            )
        if "after" in self._table and (trailing := [job for job, steps in made.items() if steps[-1].lag]):
            warn(
                f"the lag on the last step of {listing(trailing, 5)} is not used: it holds only within a job. "
                "To delay what comes `after`, add a step with no machine."
            )
        return made

    def line_of(self, job: str, position: int) -> int:
        return int(self._table.lines[self._rows[job][self._kept[job][position]][0]])

    def ends(self) -> dict[tuple[str, int], float]:
        """Returns the end of each step that has one in the table, by job and position."""
        steps = ((job, position, key) for job, keys in self._kept.items() for position, key in enumerate(keys))
        found = {(job, position): self._one("end", self._rows[job][key]) for job, position, key in steps}
        return {step: end for step, end in found.items() if end is not None}

    def _spread(self, column: list[Any]) -> list[Any]:
        """A column that is filled in only on each job's first row is about the whole job."""
        if None not in column:
            return column
        jobs = [sorted(row for rows in route.values() for row in rows) for route in self._rows.values()]
        if any(column[row] is not None for rows in jobs for row in rows[1:]):
            return column
        first = {row: rows[0] for rows in jobs for row in rows}
        return [column[first[row]] for row in range(len(column))]

    def _without_the_past(self) -> dict[str, list[float | str]]:
        """Returns the steps of each job, without those that are cancelled, or done at no stated time."""

        def over(rows: list[int]) -> bool:
            statuses = {self._statuses[row] for row in rows}
            return statuses == {"cancelled"} or ("done" in statuses and self._one("start", rows) is None)

        steps = ((job, key, rows) for job, route in self._rows.items() for key, rows in route.items())
        gone = {(job, key): rows[0] for job, key, rows in steps if over(rows)} if "status" in self._table else {}
        if gone:
            lines = listing(self._table.lines[sorted(gone.values())], 8)
            warn(f"steps that are cancelled, or done and have no start, are left out of the plan: line {lines}.")
        kept = {job: [key for key in route if (job, key) not in gone] for job, route in self._rows.items()}
        return {job: keys for job, keys in kept.items() if keys}

    def _started_at_no_time(self) -> set[int]:
        """Returns the rows of the steps that are started, have no start, and can be under way at time 0.

        Not all such steps can, because an order's status often stands on every one of its rows.
        """
        in_hand: set[int] = set()
        busy: set[str] = set()
        others = []
        for job, keys in self._kept.items():
            for rows in (self._rows[job][key] for key in keys):
                if self._one("start", rows) is not None or all(self._statuses[row] != "started" for row in rows):
                    continue
                needs = {*self._machines[rows[0]], *self._operators[rows[0]]}
                if rows is self._rows[job][keys[0]] and not needs & busy:
                    in_hand.update(rows)
                    busy |= needs
                else:
                    others.append(self._table.lines[rows[0]])
        if in_hand:
            warn("steps that are started but have no start are taken to start at time 0, with all their duration.")
        if others:
            warn(f"started steps with no start that cannot begin at time 0 are planned freely: line {listing(others)}.")
        return in_hand

    def _one(self, name: str, rows: list[int], column: Sequence[Any] | None = None) -> Any:
        """Returns the one value that an operation's rows have in a column. Some of them may leave it empty."""
        if (column := column or self._times.get(name)) is None:
            return None
        if len(rows) == 1:
            return column[rows[0]]
        given = [row for row in rows if column[row] not in (None, "")]
        for row in given:
            if column[row] != column[given[0]]:
                first = self._table.lines[given[0]]
                raise self._table.error(row, name, f"differs from line {first}, which is the same step. Keep one.")
        return column[given[0]] if given else None

    def _operation(self, step: _Step) -> Operation:
        table, rows = self._table, self._rows[step[0]][step[1]]
        rows = [row for row in rows if self._statuses[row] != "cancelled"]
        durations, operators, setups = self._modes(step[0], rows)
        if (lag := self._one("lag", rows) or 0.0) < 0:
            raise table.error(rows[0], "lag", "is below 0, but the steps of a job cannot overlap. Give 0 or more.")
        values = ((name, self._attribute(column, rows)) for name, column in self._attributes.items())
        return Operation(
            durations,
            family=self._one("family", rows, self._families) or "",
            step=self._labels[rows[0]],
            after=self._after(step, rows) if "after" in table else (),
            lag=lag,
            operators=_shared(operators, ()),
            setup=_shared(setups, 0.0),
            attributes={name: value for name, value in values if value is not None},
            **(self._plan(rows, durations, operators) if "start" in table or "status" in table else {}),
        )

    def _attribute(self, column: list[Cell], rows: list[int]) -> Cell | dict[str, float | str]:
        """Returns an operation's value of a feature, which is by machine if the rows of its machines differ."""
        if len(rows) == 1:
            return column[rows[0]]
        given = [(row, value) for row in rows if (value := column[row]) is not None]
        by_machine: dict[str, float | str] = {}
        for row, value in given:
            for machine in self._machines[row] or (NO_MACHINE,):
                by_machine.setdefault(machine, value)
        # A mark such as x may stand on one machine's row alone, but a job's own values stand on its first row.
        is_shared = len(set(by_machine.values())) == 1 and (
            given[0][0] == rows[0] or len(self._machines_of(rows)) == len(by_machine)
        )
        return None if not given else given[0][1] if is_shared else by_machine

    def _machines_of(self, rows: list[int]) -> set[str]:
        return {machine for row in rows for machine in self._machines[row] or (NO_MACHINE,)}

    def _modes(self, job: str, rows: list[int]) -> tuple[dict[str, float], _Operators, dict[str, float]]:
        """Returns the duration, the operators and the setup of a step, each by machine."""
        durations, operators, setups = dict[str, float](), _Operators(), dict[str, float]()
        first_rows: dict[str, int] = {}
        for row in rows:
            duration, setup = self._times["duration"][row] or 0.0, self._one("setup", [row]) or 0.0
            if not 0 <= duration <= LARGEST_VALUE:
                require_amount(duration, f"{self._table.place(row, 'duration')}: the duration")
            for machine in self._machines[row] or (NO_MACHINE,):
                known, more = operators.get(machine, ()), self._operators[row]
                same = (durations.setdefault(machine, duration), setups.setdefault(machine, setup)) == (duration, setup)
                if (first := first_rows.setdefault(machine, row)) != row and not (known and set(more) - set(known)):
                    self._require_repeat(job, machine, first, row, same)
                elif not same:
                    complaint = f"takes another time on {machine} than {known[0]}. Give a machine one time."
                    raise self._table.error(row, "operator", complaint)
                operators[machine] = tuple(dict.fromkeys((*known, *more)))
        return durations, operators, setups

    def _require_repeat(self, job: str, machine: str, first: int, row: int, same_times: bool) -> None:
        """An export may list an operation once for each component. Such rows differ in some column, but not in time."""
        if not same_times or all(cells[row] == cells[first] for cells in self._table.columns.values()):
            remedy = "Remove the row if it only repeats the other, or else give each operation its own step."
            raise self._table.error(row, "step", f"of job {job} is on {machine} twice. {remedy}")
        self._repeated.append(row)

    def _plan(self, rows: list[int], machines: Mapping[str, float], operators: _Operators) -> dict[str, Any]:
        """Returns a step's planned fields. Of several rows, the one with the start or status names the machine."""
        start, status = self._one("start", rows), self._one("status", rows, self._statuses) or ""
        if status == "started" and start is None:
            start, status = (0.0, status) if rows[0] in self._in_hand else (None, "")
        if start is None:
            return {"status": status}
        marked = [row for row in rows if self._one("start", [row]) is not None] or rows
        marked = [row for row in marked if self._statuses[row]] or marked
        every_operator = [name for names in operators.values() for name in names]
        return {
            "start": start,
            "status": status,
            **self._planned("machine", self._machines, marked, list(machines)),
            **self._planned("operator", self._operators, marked, every_operator),
        }

    def _planned(
        self, field: str, lists: Sequence[tuple[str, ...]], rows: list[int], able: list[str]
    ) -> dict[str, str]:
        """Returns the planned machine or operator: the one in its own column, or else the only one on these rows."""
        column = self._table.columns.get(f"planned_{field}")
        if told := [column[row] for row in rows if column[row]] if column is not None else []:
            return {field: next((name for name in able if name_key(name) == name_key(told[-1])), told[-1])}
        names = {name for row in rows for name in lists[row] or ("",)}
        return {field: names.pop()} if len(names) == 1 and len(set(able)) > 1 else {}

    def _require_in_turn(self, job: str, operations: Sequence[Operation]) -> None:
        work = 0.0  # the time that the earlier steps still need, from time 0 on
        for position, operation in enumerate(operations):
            if not operation.status:
                work += min(operation.machines.values())
            elif work and (operation.start or 0) < work:
                raise SimschedError(
                    f"line {self.line_of(job, position)}: this step of job {job} is {operation.status}, but leaves no "
                    "time for an earlier one that is not done. Mark that one as done, or clear the status."
                )

    def _names_of_steps(self) -> dict[str, _Step]:
        """Returns the step for each name that `after` may use: JOB, JOB/STEP, JOB-STEP, or a step's unique name."""
        steps = [
            (job, key, self._labels[rows[0]] or str(position))
            for job, route in self._rows.items()
            for position, (key, rows) in enumerate(route.items())
        ]
        counts = Counter(_plain(label) for _, _, label in steps)
        names = {_plain(label): (job, key) for job, key, label in steps if counts[_plain(label)] == 1}
        names = names if "step" in self._table else {}
        for mark in "-/":
            names |= {f"{name_key(job)}{mark}{_plain(label)}": (job, key) for job, key, label in steps}
        return names | {name_key(job): (job, key) for job, key, _ in steps}

    def _after(self, step: _Step, rows: list[int]) -> tuple[str, ...]:
        found: dict[str, None] = {}
        for row in rows:
            if name_key(cell := self._table.columns["after"][row]) in NOTHING - self._names.keys():
                continue
            for name in [cell] if name_key(cell) in self._names else names_in(cell):
                if (before := self._step_named(name, step[0])) is None:
                    error = unknown("job or step", name, self._rows, ", or write JOB/STEP")
                    raise SimschedError(
                        f"line {self._table.lines[row]}, column {self._table.headings['after']}: {error}"
                    )
                found[self._reference(before, whole=name_key(name) == name_key(before[0]))] = None
        return tuple(filter(None, found))

    def _step_named(self, name: str, job: str) -> _Step | None:
        if name_key(name) in self._names and name_key(self._names[name_key(name)][0]) == name_key(name):
            return self._names[name_key(name)]
        if "step" not in self._table:
            warn("the table has no column step, so in `after` the steps of a job count from 0.")
        splits = (name.rpartition(mark) for mark in "/-")
        keys = [f"{name_key(whose)}{mark}{_plain(label)}" for whose, mark, label in splits if whose]
        keys += [f"{name_key(job)}/{_plain(name)}", _plain(name)] * ("step" in self._table)
        return next((self._names[key] for key in keys if key in self._names), None)

    def _reference(self, step: _Step, whole: bool) -> str:
        """Returns the shop's name for a job or step, or an empty string for one that is left out."""
        job, key = step
        if job not in self._kept or (not whole and key not in self._kept[job]):
            return ""
        return job if whole else f"{job}/{self._labels[self._rows[job][key][0]] or self._kept[job].index(key)}"


def _plain(label: str) -> str:
    return name_key(label).lstrip("0") or "0"


def _or_none(column: np.ndarray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in column.tolist()]


def _shared(by_machine: dict[str, Any], nothing: Any) -> Any:
    """Returns one value if all machines have the same, and else the values by machine, without those of `nothing`."""
    values = set(by_machine.values())
    return values.pop() if len(values) == 1 else {name: v for name, v in by_machine.items() if v != nothing}


def _steps(table: Table) -> tuple[Sequence[float | str], Sequence[str]]:
    """Returns each row's key and label. Numbered steps run in the order of their numbers, named ones in row order."""
    if "step" not in table:
        return [float(row) for row in range(len(table))], [""] * len(table)
    names = [re.sub(r"^(\d+)[.,]0+$", r"\1", name) for name in table.texts("step", required=True).tolist()]
    labels = [re.fullmatch(r"(\D*)(\d+)", name) for name in names]
    if all(labels) and len({label[1].casefold().strip() for label in labels if label}) == 1:  # OP10, OP20, ...
        return [float(label[2]) for label in labels if label], names
    if 2 * table.try_numbers("step")[1].sum() > len(table):
        return list(map(name_key, names)), names
    return table.numbers("step", required=True).tolist(), table.plain_cells("step")
