"""Demonstrations in memory: decisions, their candidates' features, and what was chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core.answers import Choice
from simsched.core.decision import Decision
from simsched.core.errors import SimschedError, listing
from simsched.tables.html_summary import html_summary
from simsched.tables.table import TEXT

if TYPE_CHECKING:
    import pandas

NOBODY = -1

_PER_DECISION = ("sizes", "chosen", "awaited", "episodes", "labels", "demonstrators", "times")


def is_text(column: np.ndarray) -> bool:
    return column.dtype.kind in "TUO"


@dataclass(frozen=True, repr=False, eq=False)
class Demonstrations:
    """Columns of equal length per decision, and columns per candidate in which each decision's rows are adjacent."""

    sizes: np.ndarray
    chosen: np.ndarray  # position among the decision's candidates, or NOBODY for a wait
    awaited: np.ndarray  # likewise
    episodes: np.ndarray
    labels: np.ndarray
    demonstrators: np.ndarray
    times: np.ndarray
    candidates: np.ndarray
    feasible: np.ndarray
    features: Mapping[str, np.ndarray]  # floats with NaN for missing, or text with "" for missing
    recorded: bool = True  # by simsched, and not a table of the user's making
    named: bool = False  # such a table gave the candidates their names

    def __len__(self) -> int:
        return len(self.sizes)

    def __repr__(self) -> str:
        return f"<Demonstrations: {self.episode_count} episodes, {len(self)} decisions, {len(self.features)} features>"

    def _repr_html_(self) -> str:
        first = self.where(np.arange(len(self)) == np.argmax(self.chosen != NOBODY)).table() if len(self) else {}
        rows = [list(first), *zip(*(column.tolist() for column in first.values()))]
        return html_summary(repr(self).strip("<>"), "The first decision in which something was chosen:", rows)

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def episode_numbers(self) -> np.ndarray:
        """Each decision's episode, counted from 0 in order of appearance."""
        return first_seen_codes(self.episodes.tolist())

    @property
    def episode_count(self) -> int:
        return int(self.episode_numbers.max(initial=-1)) + 1

    def rows_marked(self, positions: np.ndarray) -> np.ndarray:
        """Per candidate, whether it is the one that `positions` names for its decision."""
        marked = np.zeros(len(self.feasible), bool)
        marked[(self.starts + positions)[positions != NOBODY]] = True
        return marked

    def is_context(self, name: str) -> bool:
        """Whether the feature never varies inside a decision."""
        column = self.features[name]
        first = np.repeat(column[self.starts], self.sizes)
        same = column == first if is_text(column) else (column == first) | (np.isnan(column) & np.isnan(first))
        return bool(same.all())

    def where(self, keep: np.ndarray) -> "Demonstrations":
        """The decisions for which `keep` is true."""
        rows = np.repeat(keep, self.sizes)
        return replace(
            self,
            **{name: getattr(self, name)[keep] for name in _PER_DECISION},
            candidates=self.candidates[rows],
            feasible=self.feasible[rows],
            features={name: column[rows] for name, column in self.features.items()},
        )

    def table(self) -> dict[str, np.ndarray]:
        """The columns of the demonstrations file."""
        columns = {"episode": np.repeat(self.episodes, self.sizes), "decision": np.repeat(self.labels, self.sizes)}
        columns |= {"candidate": self.candidates, "chosen": self.rows_marked(self.chosen).astype(int)}
        if (self.demonstrators != "").any():
            columns["demonstrator"] = np.repeat(self.demonstrators, self.sizes)
        if not np.isnan(self.times).all():
            columns["time"] = np.repeat(self.times, self.sizes)
        columns |= {"feasible": self.feasible.astype(int), "awaited": self.rows_marked(self.awaited).astype(int)}
        return columns | dict(self.features)

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        frame = pandas.DataFrame({name: c.tolist() if is_text(c) else c for name, c in self.table().items()})
        # Staff numbers and the like must not come back as amounts.
        codes = [
            name for name, column in self.features.items() if column.dtype == TEXT and np.strings.isdigit(column).any()
        ]
        return frame.astype(dict.fromkeys(codes, "category"))


def first_seen_codes(values: Sequence[Any]) -> np.ndarray:
    codes: dict[Any, int] = {}
    return np.array([codes.setdefault(value, len(codes)) for value in values], int)


def require_same_features(first: Demonstrations, other: Demonstrations) -> None:
    if different := sorted(first.features.keys() ^ other.features.keys()):
        raise SimschedError(
            f"only some of the demonstrations have the features {listing(different)}. Keep each domain's apart."
        )


def concatenate(parts: Sequence[Demonstrations]) -> Demonstrations:
    parts = [part for part in parts if len(part)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    for part in parts[1:]:
        require_same_features(parts[0], part)
    return Demonstrations(
        **{
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in (*_PER_DECISION, "candidates", "feasible")
        },
        features={name: _joined(name, [part.features[name] for part in parts]) for name in parts[0].features},
        recorded=any(part.recorded for part in parts),
        named=all(part.named for part in parts),
    )


def _joined(name: str, columns: list[np.ndarray]) -> np.ndarray:
    if any(map(is_text, columns)):
        if any(not is_text(column) and not np.isnan(column).all() for column in columns):
            raise SimschedError(f"feature {name} holds numbers in some demonstrations and words in others. Use one.")
        columns = [column if is_text(column) else np.full(len(column), "", TEXT) for column in columns]
    return np.concatenate(columns)


class Recorder:
    """Watches one episode, as the observer of the episode loop."""

    def __init__(self, episode: str, demonstrator: str = "") -> None:
        self._episode = episode
        self._demonstrator = demonstrator
        self._seen: list[tuple[float, int, Choice]] = []
        self._candidates: list[str] = []
        self._feasible: list[bool] = []
        self._features: dict[str, list[np.ndarray]] = {}

    def __call__(self, decision: Decision, choice: Choice) -> None:
        if decision.must_act and choice.chosen is None:
            return  # this wait was recorded when the decision was first asked
        self._seen.append((decision.time, len(decision.feasible), choice))
        self._candidates.extend(action.name for action in decision.actions)
        self._feasible.extend(decision.feasible)
        for name in (*decision.context, *decision.features):
            self._features.setdefault(name, []).append(decision.column(name).copy())

    def result(self) -> Demonstrations:
        count = len(self._seen)
        typed = {
            name: [p.astype(TEXT if is_text(p) else float) for p in parts] for name, parts in self._features.items()
        }
        return Demonstrations(
            sizes=np.array([size for _, size, _ in self._seen], int),
            chosen=np.array([NOBODY if c.chosen is None else c.chosen for _, _, c in self._seen], int),
            awaited=np.array([NOBODY if c.awaited is None else c.awaited for _, _, c in self._seen], int),
            episodes=np.full(count, self._episode, TEXT),
            labels=np.arange(count).astype(TEXT),
            demonstrators=np.full(count, self._demonstrator, TEXT),
            times=np.array([time for time, _, _ in self._seen], float),
            candidates=np.array(self._candidates, TEXT),
            feasible=np.array(self._feasible, bool),
            features={name: _joined(name, parts) for name, parts in typed.items()},
        )
