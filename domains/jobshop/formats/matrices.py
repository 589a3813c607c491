"""A shop as two matrices with a row for each job: the machine of each step, and its time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, located, quoted, warn
from simsched.tables import options
from simsched.tables.files.grids import Grid, read_grids
from simsched.tables.files.reader import top_rows
from simsched.tables.files.side_tables import side_tables
from simsched.tables.headings import plain_heading
from simsched.tables.names import name_key
from simsched.tables.numbers import MISSING, parse_number
from simsched.tables.table import TEXT, Table
from simsched.tables.times.units import seconds_in, unit_in

from .rows import ShopTables
from .shop_tables import KINDS

_OF_MACHINES = re.compile(r"machine|rout(e|ing)|sequence|station|work ?cent", re.IGNORECASE)
_OF_TIMES = re.compile(r"(?<!setup )(?<!travel )(time|duration|processing)", re.IGNORECASE)
_A_JOB = re.compile(r"(j|job|order)[ _-]?\d+", re.IGNORECASE)
_A_MACHINE = re.compile(r"(?:m|mc|machine)[ _-]?(\d+)", re.IGNORECASE)
_A_CORNER = re.compile(r"|.*(job|order|time|machine|duration).*", re.IGNORECASE)
_OF_OTHER_TABLES = {"stop", "lat", "latitude", "x", "case", "caseid", "start", "end", "from", "to", "count", "due"}
_MOST_SHEETS = 12  # every pair of sheets is tried, and a workbook with more is something else


class _Matrix(NamedTuple):
    path: Path
    grid: Grid
    title: str  # the sheet or file, or the line above the cells


def read_matrices(path: Path) -> ShopTables | None:
    """Reads two matrices, if there are any. They are two sheets, two blocks of one sheet or file, or two files."""
    files = [path, *options.current().side_tables]
    tops = {(file, sheet): rows for file in files for sheet, rows in top_rows(file).items()}
    candidates = [place for place, rows in tops.items() if _may_hold_one(place[1] or place[0].stem, rows)]
    if not candidates or candidates[0][0] != path or len(candidates) > _MOST_SHEETS:
        return None
    if len(candidates) == 1 and not _is_titled_twice(tops[candidates[0]]):
        return None
    found = [
        m
        for file, sheet in candidates
        for grid in read_grids(file, sheet)
        for m in _blocks(file, grid, tops[file, sheet])
    ]
    pairs = [pair for both in combinations(found, 2) if (pair := _machines_and_times(*both))]
    if not pairs:
        return None
    machines, times = pairs[0]
    table = _table(machines, times)
    used = [matrix.grid.sheet for matrix in pairs[0] if matrix.path == path]
    return ShopTables(table, side_tables(KINDS, path, used, [(m.path, m.grid.sheet) for m in pairs[0]]))


def _is_amount(cell: str) -> bool:
    return parse_number(cell.replace(",", ".")) is not None or seconds_in(cell) is not None


def _may_hold_one(title: str, rows: Sequence[list[str]]) -> bool:
    filled = [cells for cells in ([cell.strip() for cell in row if cell.strip()] for row in rows) if len(cells) > 1]
    if any(_OF_OTHER_TABLES & set(map(plain_heading, cells)) for cells in filled[:3]):
        return False
    named = _OF_MACHINES.search(title) or any(_OF_MACHINES.search(cells[0]) for cells in filled[:1])
    return bool(filled) and bool(named or any(all(map(_is_amount, cells[1:])) for cells in filled))


def _titles(rows: Sequence[list[str]]) -> list[str]:
    """Returns, in order, the first cells of rows that could be the title of a matrix."""
    firsts = dict.fromkeys(next(filter(None, map(str.strip, row)), "") for row in rows)
    return [cell for cell in firsts if _OF_MACHINES.search(cell) or _OF_TIMES.search(cell)]


def _is_titled_twice(rows: Sequence[list[str]]) -> bool:
    titles = _titles([row for row in rows if len(row) > 1])
    return len({bool(_OF_TIMES.search(title)) for title in titles}) == 2


def _blocks(path: Path, grid: Grid, top: Sequence[list[str]]) -> Iterator[_Matrix]:
    """Yields the grid as one matrix, or as two above one another, each with a title above it or in its corner."""
    firsts = grid.cells[:, 0].tolist()
    second = [row for row, cell in enumerate(firsts) if row > 1 and _titles([[cell]]) and not _A_MACHINE.match(cell)]
    if len(second) != 1 or not _is_titled_twice(top):
        yield _Matrix(path, grid, grid.sheet or path.stem)
        return
    lower = firsts[second[0]]
    upper = next(title for title in _titles(top) if bool(_OF_TIMES.search(title)) != bool(_OF_TIMES.search(lower)))
    for title, rows in ((upper, np.arange(second[0])), (lower, np.arange(second[0], len(firsts)))):
        rows = rows[1:] if (grid.cells[rows[0]] != "").sum() == 1 else rows
        yield _Matrix(path, replace(grid, cells=grid.cells[rows], lines=grid.lines[rows]), title)


def _machines_and_times(one: _Matrix, other: _Matrix) -> tuple[_Matrix, _Matrix] | None:
    """Tells the machines from the times: by their titles, their corners, or which has names or a permutation."""
    for texts in ([one.title, other.title], [one.grid.cells[0, 0], other.grid.cells[0, 0]]):
        of_times = [bool(_OF_TIMES.search(text)) for text in texts]
        of_machines = [bool(_OF_MACHINES.search(text)) and not time for text, time in zip(texts, of_times)]
        alike = one.grid.cells.shape == other.grid.cells.shape
        if sum(of_machines) == 1 and (sum(of_times) == 1 or (alike and _have_one_margin(one.grid, other.grid))):
            return (one, other) if of_machines[0] else (other, one)
    if one.grid.cells.shape != other.grid.cells.shape or not _have_one_header(one.grid, other.grid):
        return None
    routed = [_holds_routes(matrix.grid) for matrix in (one, other)]
    if sum(routed) != 1:
        return None
    machines, times = (one, other) if routed[0] else (other, one)
    warn(f"{quoted(machines.title)} is taken for the machines of each job, and {quoted(times.title)} for their times.")
    return machines, times


def _have_one_header(one: Grid, other: Grid) -> bool:
    heads = [list(map(name_key, grid.cells[0, 1:].tolist())) for grid in (one, other)]
    return heads[0] == heads[1] or any(all(map(_is_amount, head)) for head in heads)


def _have_one_margin(one: Grid, other: Grid) -> bool:
    return _have_one_header(one, other) or set(one.cells[1:, 0].tolist()) == set(other.cells[1:, 0].tolist())


def _holds_routes(grid: Grid) -> bool:
    rows = [[cell for cell in row if cell] for row in grid.cells[1:, 1:].tolist()]
    if not all(_is_amount(cell) or cell.casefold() in MISSING for row in rows for cell in row):
        return True
    return all(len(set(row)) == len(row) for row in rows) and len({c for row in rows for c in row}) <= len(
        grid.cells[0]
    )


def _table(machines: _Matrix, times: _Matrix) -> Table:
    """Returns the two matrices as one table with a row per operation."""
    routes, amounts = machines.grid.cells, times.grid.cells
    lines = np.broadcast_to(times.grid.lines[:, None], amounts.shape)
    if len(amounts[0]) > 1 and all(_A_JOB.fullmatch(cell) for cell in amounts[0, 1:].tolist()):  # a column for each job
        routes, amounts, lines = routes.T, amounts.T, lines.T
    top, left = _margins(routes, amounts)
    jobs = amounts[top:, 0].tolist() if left else list(map(str, range(len(amounts) - top)))
    route_of = dict(zip(map(name_key, routes[top:, 0].tolist() if left else jobs), routes[top:, left:].tolist()))
    if len(routes) != len(amounts) or len(route_of) != len(jobs) or route_of.keys() != set(map(name_key, jobs)):
        raise SimschedError(f"{machines.title} and {times.title} do not have the same jobs. Give each a row in both.")
    steps, heads = (cells[:top, left:].ravel().tolist() for cells in (routes, amounts))
    column_of = _columns_by_machine(heads, steps, set(routes[top:, left:].ravel().tolist()), machines.title)
    rows = []
    for row, job in enumerate(jobs, top):
        with located(f"{times.title}, line {lines[row, 0]}"):
            for step, machine, time, column in _steps(
                job, route_of[name_key(job)], amounts[row, left:].tolist(), column_of
            ):
                rows.append(
                    (job, _label(steps, step), machine, time, lines[row, min(left + column, lines.shape[1] - 1)])
                )
    unit = unit_in(times.title) or unit_in(amounts[0, 0] * top * left) or unit_in(" ".join(heads[:1]))
    return _of_rows(rows, times, unit).without(*([] if steps else ["step"]))


def _steps(
    job: str, route: list[str], times: list[str], column_of: dict[str, int]
) -> Iterator[tuple[int, str, str, int]]:
    """Yields each step of one job: its position, its machine, its time, and the column that the time stands in."""
    for step in range(max(len(route), len(times))):
        machine = route[step] if step < len(route) else ""
        column = column_of.get(name_key(machine), len(times)) if column_of else step
        time = times[column] if column < len(times) else ""
        if machine.casefold() in MISSING and (time.casefold() in MISSING or time == "0"):
            continue
        if not machine or not time:
            raise SimschedError(
                f"job {job} has a machine or a time for its step {step + 1}, but not both. "
                "Fill in the other, with - for no machine."
            )
        yield step, machine, time, column


def _label(headings: list[str], step: int) -> str:
    return headings[step] if len(set(headings)) == len(headings) > step and headings[step] else str(step)


def _of_rows(rows: Sequence[tuple[str, str, str, str, int]], times: _Matrix, unit: str | None) -> Table:
    if not rows:
        raise SimschedError(f"{times.title} holds no times. Give a row for each job.")
    *cells, lines = zip(*rows)
    columns = {name: np.array(column, TEXT) for name, column in zip(("job", "step", "machine", "duration"), cells)}
    like, headings = times.grid.table(), {name: name for name in columns}
    headings["duration"] = f"time ({unit})" if unit else "time"
    return Table(columns, np.array(lines), like.usual_mark, headings, typed=like.typed)


def _margins(routes: np.ndarray, amounts: np.ndarray) -> tuple[int, int]:
    """Whether there is a row of headings, and a column of jobs. The times tell, since their cells are all numbers."""
    words = np.array(
        [
            [bool(cell) and cell.casefold() not in MISSING and not _is_amount(cell) for cell in row]
            for row in amounts.tolist()
        ]
    )
    cornered = (
        not _is_amount(amounts[0, 0])
        and bool(_A_CORNER.fullmatch(amounts[0, 0]))
        and not _A_JOB.fullmatch(amounts[0, 0])
    )
    top = bool(words[0, 1:].any()) or cornered
    same_first = len(routes) == len(amounts) > 2 and (routes[top:, 0] == amounts[top:, 0]).all()
    return int(top), int(bool(words[top:, 0].any()) or cornered or same_first)


def _columns_by_machine(heads: list[str], steps: list[str], machines: set[str], title: str) -> dict[str, int]:
    """Returns the column of each machine if the times are headed by machine, and nothing if they are by step."""
    named = {name_key(cell) for cell in machines if cell.casefold() not in MISSING}
    if steps and all(map(_A_MACHINE.fullmatch, steps)):
        raise SimschedError(
            f"{title} is headed by machines, so its cells could be each machine's turn or each step's machine. "
            "Head its columns by step, as O1, O2, ..., and give the machine of each."
        )
    numbered = [found[1] if (found := _A_MACHINE.fullmatch(head)) else "" for head in heads]
    if list(map(name_key, heads)) == list(map(name_key, steps)):
        return {}
    for keys in (list(map(name_key, heads)), numbered):
        if named <= set(keys):
            return {key: column for column, key in enumerate(keys)}
    if any(numbered):
        raise SimschedError(f"the times are headed by other machines than {title} names. Spell them alike.")
    return {}
