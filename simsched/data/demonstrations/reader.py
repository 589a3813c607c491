"""Reading demonstrations from a table with a row per candidate."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simsched.core.errors import SimschedError, located, quoted
from simsched.tables.feature_columns import HOUR, feature_column
from simsched.tables.files.frames import table_of_frame
from simsched.tables.files.reader import read_table
from simsched.tables.headings import Aliases
from simsched.tables.table import FALSE, TRUE, NotThisTable, Table
from simsched.tables.times.columns import holds_dates, read_dates
from simsched.tables.writing import PathLike

from .dataset import NOBODY, TEXT, UNLISTED, Demonstrations, concatenate, first_seen_codes
from .wide import long_form


def _with_ids(*names: str) -> tuple[str, ...]:
    return tuple(name + ending for name in names for ending in ("_id", "_no", "_number", ""))


REQUIRED = ("decision", "chosen")
# An alias must not be a likely name for a feature, because a column with that heading stops being a feature.
ALIASES: Aliases = {
    "episode": ("episode_id", "episode_no", "session_id", "session", "run_id", "run", "scenario_id", "scenario"),
    "decision": (
        *_with_ids("decision", "decision_point", "choice_set", "choice_situation", "situation", "observation"),
        *("choice_id", "chid", "obs_id", "query_id", "qid", "dispatch_id", "event_id", "group_id"),
    ),
    "candidate": (
        *_with_ids("candidate", "alternative", "option"),
        *("alt", "alt_id", "job_id", "job", "task_id", "task", "order_id", "item_id", "ticket_id"),
    ),
    "chosen": ("is_chosen", "was_chosen", "selected", "is_selected", "was_selected", "picked", "was_picked", "choice"),
    "demonstrator": (*_with_ids("demonstrator", "expert", "planner", "dispatcher", "scheduler"), "decided_by"),
    "time": ("timestamp", "decision_time", "decided_at", "datetime"),
    "feasible": ("is_feasible",),
    "awaited": (),
    UNLISTED: (),
}
MAX_CANDIDATES = 50_000


def load_demonstrations(path: PathLike) -> Demonstrations:
    with located(path):
        return _from_source(partial(read_table, Path(path)))


def from_frame(frame: Any) -> Demonstrations:
    return _from_source(partial(table_of_frame, frame))


def _from_source(read: Callable[[Sequence[str], Aliases], Table]) -> Demonstrations:
    try:
        return from_table(long_form(read(REQUIRED, ALIASES), ALIASES))
    except NotThisTable as error:
        try:  # the wide form needs no column for the decision
            table = long_form(read(("chosen",), ALIASES), ALIASES)
        except NotThisTable:
            raise error from None
        if "decision" not in table:
            raise
        return from_table(table)


def pooled(parts: Sequence[Demonstrations]) -> Demonstrations:
    """Several sets of demonstrations as one. Episodes that share a name across sets get their set's number in front."""
    if len(parts) == 1:
        return parts[0]
    names = [set(part.episodes.tolist()) for part in parts]
    if len(set().union(*names)) < sum(map(len, names)):
        parts = [replace(part, episodes=np.strings.add(f"{n}/", part.episodes)) for n, part in enumerate(parts, 1)]
    return concatenate(parts)


def from_table(table: Table) -> Demonstrations:
    return with_row_order(table)[0]


def with_row_order(table: Table) -> tuple[Demonstrations, np.ndarray]:
    """The demonstrations, and the row of the table from which each of their candidates came."""
    if not len(table):
        raise SimschedError("the table has a header and no rows. Record some decisions first.")
    table = _with_choice_marked(table)
    labels = table.texts("decision", required=True)  # without that column, all rows are one decision
    episodes = table.texts("episode", required=True) if "episode" in table else labels
    demonstrators = table.texts("demonstrator")
    decision_of_row = _decision_numbers([episodes, labels, demonstrators])
    order = np.argsort(decision_of_row, kind="stable")
    sizes = np.bincount(decision_of_row)
    starts = np.cumsum(sizes) - sizes
    first_rows = order[starts]
    if sizes.max() > MAX_CANDIDATES:
        row = first_rows[sizes.argmax()]
        raise table.error(row, "decision", f"has over {MAX_CANDIDATES:,} candidates. Give each decision its own id.")

    def marked(name: str) -> np.ndarray:
        positions = np.full(len(sizes), NOBODY)
        if name in table:
            places = np.flatnonzero(table.flags(name)[order])
            decisions = decision_of_row[order[places]]
            if len(twice := np.flatnonzero(decisions[1:] == decisions[:-1])):
                first, second = order[places[twice[0] : twice[0] + 2]]
                raise SimschedError(
                    f"lines {table.lines[first]} and {table.lines[second]} are both {name} in decision "
                    f"{quoted(labels[first])}. Mark one row, or make them two decisions."
                )
            positions[decisions] = places - starts[decisions]
        return positions

    feasible = table.flags("feasible") if "feasible" in table else np.ones(len(table), bool)
    if "chosen" in table and (impossible := table.flags("chosen") & ~feasible).any():
        raise table.error(
            int(impossible.argmax()),
            "feasible",
            "is on a chosen row, but a chosen candidate must be feasible. Correct one of the two.",
        )
    positions = (np.arange(len(table)) - np.repeat(starts, sizes)).astype(TEXT)
    times = _times(table)[order]
    demos = Demonstrations(
        sizes=sizes,
        chosen=marked("chosen"),
        awaited=marked("awaited"),
        episodes=episodes[first_rows],
        labels=labels[first_rows],
        demonstrators=demonstrators[first_rows],
        times=times[starts],
        candidates=table.texts("candidate")[order] if "candidate" in table else positions,
        feasible=feasible[order],
        features=_features(table, times, order, sizes),
        recorded=(recorded := "feasible" in table and "awaited" in table),
        named="candidate" in table and not recorded,
        unlisted=_unlisted(table)[first_rows] if UNLISTED in table else None,
    )
    return demos, order


def _unlisted(table: Table) -> np.ndarray:
    counts, unread = table.try_numbers(UNLISTED)
    if (bad := unread | np.isinf(counts) | (counts < 0)).any():
        raise table.error(int(bad.argmax()), UNLISTED, "is not a count. Write 0 if the decision lists all candidates.")
    return np.nan_to_num(counts).astype(int)


def _with_choice_marked(table: Table) -> Table:
    """With 1 and 0 in `chosen`, for tables that instead name the chosen candidate on every row of its decision."""
    if "chosen" not in table or "candidate" not in table:
        return table
    chosen, candidates = table.columns["chosen"], table.columns["candidate"]
    words = set(chosen.tolist())
    if {word.lower() for word in words} <= TRUE | FALSE or not words - {""} <= set(candidates.tolist()):
        return table
    return replace(table, columns={**table.columns, "chosen": (chosen == candidates).astype(int).astype(TEXT)})


def _decision_numbers(keys: list[np.ndarray]) -> np.ndarray:
    """For each row, the number of its decision. Only the first of each run of equal keys is looked up, for speed."""
    changes = np.flatnonzero(np.any([key[1:] != key[:-1] for key in keys], axis=0)) + 1
    firsts = np.append(0, changes)
    numbers = first_seen_codes(list(zip(*(key[firsts].tolist() for key in keys))))
    return np.repeat(numbers, np.diff(firsts, append=len(keys[0])))


def _times(table: Table) -> np.ndarray:
    if holds_dates(table, "time"):
        return read_dates(table, ["time"])[0].instant / HOUR
    return table.try_numbers("time")[0] if "time" in table else np.full(len(table), np.nan)


def _features(table: Table, times: np.ndarray, order: np.ndarray, sizes: np.ndarray) -> dict[str, np.ndarray]:
    """The feature columns, in the order of the candidates.

    A date means little to a learner, so it becomes hours after the decision's time. If decisions have no dates, it
    becomes hours after the earliest such date among the decision's candidates.
    """
    starts = np.cumsum(sizes) - sizes
    features = {}
    for name in (name for name in table.columns if name not in ALIASES):
        if name in table.categories or not holds_dates(table, name):
            features[name] = feature_column(table, name)[order]
            continue
        hours = read_dates(table, [name])[0].instant[order] / HOUR
        since = times if holds_dates(table, "time") else np.repeat(np.fmin.reduceat(hours, starts), sizes)
        features[name] = (hours - since).round(6)
    # A time that differs between the candidates is their own, such as a travel time, and not the decision's.
    earliest = np.repeat(np.fmin.reduceat(times, starts), sizes)
    if (times > earliest).any():
        features["candidate_time"] = (times - earliest).round(6) if holds_dates(table, "time") else times
    return features
