"""Reading a domain's own files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

from simsched.core.problem import Problem, ProblemT
from simsched.core.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Reading(Generic[ProblemT]):
    """How a domain reads problems and plans. Each reader returns None for a file or name that is not its own.

    Attributes:
        read: `(path, text)` gives the problems in a file. The text is empty for a table.
        read_solution: `(problem, text)` gives the schedule in a benchmark's solution file.
        read_plan: `(problem, path)` gives the schedule in a table that lists an order of work but no times.
        named: `(name)` gives a built-in problem, such as ta01.
        with_side_tables: `(problem)` applies the user's side tables to a problem that did not come from a table.
        recorded: `(problem)` gives the plan that came with the problem, if any.
        complete: `(problem, schedule)` puts a user's schedule into the problem's own names, and fills in what the
            user's table left out.
        table_format: For a domain whose problems come as tables, a `simsched.tables.formats.TableFormat`. It lets
            `inspect` describe such a table, and lets a refusal say which columns are missing.
        file_settings: The settings that are also fields of a problem, and so apply to one that was loaded.
    """

    read: Callable[[Path, str], Sequence[Problem] | None] = lambda path, text: None
    read_solution: Callable[[ProblemT, str], Schedule | None] = lambda problem, text: None
    read_plan: Callable[[ProblemT, Path], Schedule | None] = lambda problem, path: None
    named: Callable[[str], Problem | None] = lambda name: None
    with_side_tables: Callable[[ProblemT], Problem] | None = None
    recorded: Callable[[ProblemT], Schedule | None] = lambda problem: None
    complete: Callable[[ProblemT, Schedule], Schedule] = lambda problem, schedule: schedule
    table_format: Any = None
    file_settings: tuple[str, ...] = ()
