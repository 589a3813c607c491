"""A model's memory of names: how often a product went on a machine, a stop on a vehicle, or one thing after another.

Each pairing is one more feature, which the ranker weighs with the others. A name that was never seen gets a neutral
value, so the other features decide for it.
"""

import datetime
import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from simsched.core.decision import Decision
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations
from simsched.tables.names import name_key

WEEKDAY = "weekday"  # the feature of the context that names today's, where a problem has a date
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DATED = re.compile(r"(?:\d+/)?(\d{4}-\d\d-\d\d)(?:#\d+)?")  # a name that repeats gets a number before or after
EVEN = 0.5  # the share for a value that has never had the choice of an agent


class Pairing(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One kind of pair that is remembered.

    The kinds are: `agent`, a value and who took it; `next`, the agent's last value and this one; `end`, the agent's
    last value and the end of its work.
    """

    kind: Literal["agent", "next", "end"]
    column: str = ""  # empty for the task's own name
    weekly: bool = False
    half_life: float | None = None  # in periods, or in weeks if weekly; None if nothing is forgotten
    # By weekday, or "" for any day; then by the first name of a pair and the second. The depot's name is "".
    shares: dict[str, dict[str, dict[str, float]]] = {}

    @property
    def feature(self) -> str:
        if self.column:
            return f"usual place for {self.column}" if self.kind == "agent" else f"usual next {self.column}"
        words = {"agent": "usual vehicle", "next": "usual next stop", "end": "usual end of route"}
        return words[self.kind] + " on this weekday" * self.weekly

    @property
    def unknown(self) -> float:
        """The feature's value for a pair that has no history."""
        return EVEN if self.kind == "agent" and self.column else 0.0

    def pairs(self, rows: "Rows") -> list[tuple[str, str]]:
        values = rows.values[self.column]
        if self.kind == "agent":
            return list(zip(values, rows.agents))
        return list(zip(rows.last[self.column], values if self.kind == "next" else [""] * len(values)))

    def values(self, rows: "Rows", weekday: str) -> np.ndarray:
        table, none = self.shares.get(weekday if self.weekly else "") or self.shares.get("", {}), dict[str, float]()
        return np.array([table.get(first, none).get(second, self.unknown) for first, second in self.pairs(rows)])


class Rows(NamedTuple):
    """Candidates by their names, in a form that ignores letter case."""

    agents: Sequence[str]
    values: Mapping[str, Sequence[str]]  # by column, with the tasks' own names under ""
    last: Mapping[str, Sequence[str]]  # the same, of the task that each row's agent took before


def task_and_agent(candidate: str) -> tuple[str, str]:
    """Takes apart a name such as "O1-2 by Lathe at Ann". The agent is empty if the name has none."""
    task, by, rest = candidate.rpartition(" by ")
    return (task, rest.partition(" at ")[0]) if by else (candidate, "")


def date_of(episode: str) -> datetime.date | None:
    """The episodes of a history are named after their dates."""
    try:
        return datetime.date.fromisoformat(found[1]) if (found := _DATED.fullmatch(episode)) else None
    except ValueError:
        return None


def weekday_of(episode: str) -> str:
    return WEEKDAYS[date.weekday()] if (date := date_of(episode)) else ""


def _keys(names: Sequence[object]) -> list[str]:
    keys = {name: name_key(name) if isinstance(name, str) else "" for name in set(names)}
    return [keys[name] for name in names]


def _named(
    candidates: Sequence[str], columns: Mapping[str, Sequence[object]]
) -> tuple[list[str], dict[str, list[str]]]:
    parts = {name: task_and_agent(name) for name in set(candidates)}
    values = {"": _keys([parts[name][0] for name in candidates])}
    return _keys([parts[name][1] for name in candidates]), values | {c: _keys(v) for c, v in columns.items() if c}


def rows_of(episode: Demonstrations, columns: Sequence[str]) -> Rows:
    """Returns the candidates of one episode's decisions."""
    agents, values = _named(episode.candidates.tolist(), {c: episode.features[c].tolist() for c in columns if c})
    taken: dict[str, int] = {}
    before: list[int] = []
    for start, size, chosen in zip(episode.starts.tolist(), episode.sizes.tolist(), episode.chosen.tolist()):
        before += [taken.get(agent, -1) for agent in agents[start : start + size]]
        if chosen != NOBODY:
            taken[agents[start + chosen]] = start + chosen
    return Rows(agents, values, {c: ["" if row < 0 else v[row] for row in before] for c, v in values.items()})


def episodes_of(demos: Demonstrations, columns: Sequence[str]) -> list[tuple[np.ndarray, Demonstrations]]:
    """Returns each episode's rows in `demos`, and the episode with only these features."""
    slim = replace(demos, features={column: demos.features[column] for column in columns if column})
    numbers = np.repeat(demos.episode_numbers, demos.sizes)
    return [
        (np.flatnonzero(numbers == number), slim.where(demos.episode_numbers == number))
        for number in range(demos.episode_count)
    ]


def remembered_features(memory: Sequence[Pairing], demos: Demonstrations) -> dict[str, np.ndarray]:
    """Returns the memory's features for a table of decisions."""
    columns = list(dict.fromkeys(pairing.column for pairing in memory))
    features = {pairing.feature: np.zeros(len(demos.feasible)) for pairing in memory}
    for positions, episode in episodes_of(demos, columns) if memory else ():
        rows = rows_of(episode, columns)
        for pairing in memory:
            features[pairing.feature][positions] = pairing.values(rows, weekday_of(str(episode.episodes[0])))
    return features


@dataclass
class Recall:
    """Gives the memory's features during one episode, for which it follows what each agent takes."""

    memory: Sequence[Pairing]
    _last: dict[str, dict[str, str]] = field(default_factory=dict)  # by agent, the values of its last task
    _offered: dict[str, list[dict[str, str]]] = field(default_factory=dict)  # by agent, its likeliest pick first
    _latest: list[tuple[str, dict[str, str]]] = field(default_factory=list)  # each row's agent and values
    _context: object = None

    def features(self, decision: Decision) -> dict[str, np.ndarray]:
        columns = {one.column: decision.column(one.column).tolist() for one in self.memory if one.column}
        agents, values = _named([action.name for action in decision.actions], columns)
        self._latest = [(agent, dict(zip(values, row))) for agent, row in zip(agents, zip(*values.values()))]
        still_open = set(values[""])
        asked_again, self._context = decision.context is self._context, decision.context  # with fewer candidates
        for agent in {agent for agent, feasible in zip(agents, decision.feasible) if feasible and not asked_again}:
            # A policy is not told what became of its advice, but the task that was taken is no longer offered.
            if taken := next((row for row in self._offered.get(agent, ()) if row[""] not in still_open), None):
                self._last[agent] = taken
            self._offered[agent] = [
                row for (own, row), can in zip(self._latest, decision.feasible) if can and own == agent
            ]
        last = {column: [self._last.get(agent, {}).get(column, "") for agent in agents] for column in values}
        weekday = str(decision.context[WEEKDAY]) if WEEKDAY in decision.context else ""
        return {pairing.feature: pairing.values(Rows(agents, values, last), weekday) for pairing in self.memory}

    def picked(self, index: int | None) -> None:
        """Notes the policy's answer to the latest decision. None is a wait."""
        for agent, _ in self._latest if index is None else ():
            self._offered.pop(agent, None)
        if index is not None:
            agent, row = self._latest[index]
            self._offered.setdefault(agent, []).insert(0, row)


def with_memory(memory: Sequence[Pairing] | msgspec.UnsetType, decision: Decision) -> Decision:
    """Returns the decision with the memory's features beside its own."""
    if not memory:
        return decision
    remembered = recall_in(memory, decision).features(decision)
    return replace(decision, features=ChainMap(remembered, decision.features))  # type: ignore[arg-type]


def recall_in(memory: Sequence[Pairing], decision: Decision) -> Recall:
    return decision.memory.setdefault((Recall, id(memory)), Recall(memory))
