"""Demonstrations in memory: decisions, their candidates' features, and what was chosen."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simsched.core.answers import Choice
from simsched.core.decision import Decision
from simsched.core.errors import SimschedError, listing, warn
from simsched.tables.html_summary import html_summary
from simsched.tables.table import TEXT

if TYPE_CHECKING:
    import pandas

NOBODY = -1  # in place of a candidate's position, when no candidate was chosen or awaited
UNLISTED = "unlisted_candidates"  # the heading of `Demonstrations.unlisted` in a file

_PER_DECISION = ("sizes", "chosen", "awaited", "episodes", "labels", "demonstrators", "times")


def is_text(column: np.ndarray) -> bool:
    return column.dtype.kind in "TUO"


@dataclass(frozen=True, repr=False, eq=False)
class Demonstrations:
    """Recorded decisions: for each, the candidates with their features, and which one was chosen.

    The data is held in columns. Some have a value for each decision. The others have a value for each candidate, and
    in those the candidates of one decision are adjacent. `len()` counts the decisions.

    Attributes:
        sizes: For each decision, how many candidates are listed.
        chosen: For each decision, the position of the chosen one among its candidates, or -1 for a wait.
        awaited: For each decision, the position of the candidate that a wait was for, or -1.
        episodes: For each decision, the name of its episode.
        labels: For each decision, its name within the episode.
        demonstrators: For each decision, who made it, or "".
        times: For each decision, when it was made, or NaN.
        candidates: For each candidate, its name.
        feasible: For each candidate, whether it could start at that moment.
        features: By name, a value for each candidate. A missing number is NaN, and missing text is "".
        recorded: Whether simsched recorded these, as opposed to reading a table that the user made.
        named: Whether the user's own table gave the candidates their names.
        unlisted: For each decision, how many more candidates it had than are listed, because a long queue was
            sampled. None if every queue is whole.
    """

    sizes: np.ndarray
    chosen: np.ndarray
    awaited: np.ndarray
    episodes: np.ndarray
    labels: np.ndarray
    demonstrators: np.ndarray
    times: np.ndarray
    candidates: np.ndarray
    feasible: np.ndarray
    features: Mapping[str, np.ndarray]
    recorded: bool = True
    named: bool = False
    unlisted: np.ndarray | None = None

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
        """For each decision, the row of its first candidate."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def episode_numbers(self) -> np.ndarray:
        """Each decision's episode, counted from 0 in order of appearance."""
        return first_seen_codes(self.episodes.tolist())

    @property
    def episode_count(self) -> int:
        """The number of distinct episodes."""
        return int(self.episode_numbers.max(initial=-1)) + 1

    @property
    def sampled(self) -> np.ndarray:
        """For each decision, whether it lists only a sample of its candidates."""
        return np.zeros(len(self), bool) if self.unlisted is None else self.unlisted > 0

    def rows_marked(self, positions: np.ndarray) -> np.ndarray:
        """For each candidate, whether it is the one that `positions` names for its decision.

        Args:
            positions: A position among each decision's candidates, or -1, as in `chosen`.
        """
        marked = np.zeros(len(self.feasible), bool)
        marked[(self.starts + positions)[positions != NOBODY]] = True
        return marked

    def is_context(self, name: str) -> bool:
        """Whether a feature describes the situation: it is the same for all candidates of each decision.

        Args:
            name: The feature.
        """
        column = self.features[name]
        first = np.repeat(column[self.starts], self.sizes)
        same = column == first if is_text(column) else (column == first) | (np.isnan(column) & np.isnan(first))
        return bool(same.all())

    def where(self, keep: np.ndarray) -> "Demonstrations":
        """A selection of the decisions.

        Args:
            keep: For each decision, whether to keep it.
        """
        rows = np.repeat(keep, self.sizes)
        return replace(
            self,
            **{name: getattr(self, name)[keep] for name in _PER_DECISION},
            candidates=self.candidates[rows],
            feasible=self.feasible[rows],
            features={name: column[rows] for name, column in self.features.items()},
            unlisted=None if self.unlisted is None else self.unlisted[keep],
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
        if self.unlisted is not None:
            columns[UNLISTED] = np.repeat(self.unlisted, self.sizes)
        return columns | dict(self.features)

    def to_frame(self) -> "pandas.DataFrame":
        """The table of the demonstrations file as a pandas frame, with a row for each candidate."""
        import pandas

        frame = pandas.DataFrame({name: c.tolist() if is_text(c) else c for name, c in self.table().items()})
        # Names made of digits, such as staff numbers, become categories so that they are not read back as amounts.
        codes = [
            name for name, column in self.features.items() if column.dtype == TEXT and np.strings.isdigit(column).any()
        ]
        return frame.astype(dict.fromkeys(codes, "category"))


def whole_queues(demos: Demonstrations) -> tuple[Demonstrations, np.ndarray]:
    """The decisions on which agreement can be measured, and how many decisions each of them stands for.

    It is easier to pick the chosen case from a sample than from its whole queue, so sampled decisions are left out.
    A recording keeps an even spread of its long queues whole. Those get more weight, to stand for the sampled ones.
    """
    sampled = demos.sampled
    if not sampled.any():
        return demos, np.ones(len(demos))
    long_and_whole = ~sampled & (demos.sizes > demos.sizes[sampled].max())
    if not long_and_whole.any():
        raise SimschedError(
            f"{sampled.sum():,} of these decisions list only a sample of their queue, and no long queue is whole, "
            "so agreement cannot be measured. Test on more decisions, or record the log with --whole-queues."
        )
    warn(
        f"{sampled.sum():,} decisions list only a sample of their queue, and are not scored. The "
        f"{long_and_whole.sum():,} long queues that were kept whole are weighted to stand for them, so the rates are "
        "estimates. For exact rates, record the log with --whole-queues."
    )
    weights = np.where(long_and_whole, 1 + sampled.sum() / long_and_whole.sum(), 1.0)
    return demos.where(~sampled), weights[~sampled]


def first_seen_codes(values: Sequence[Hashable]) -> np.ndarray:
    """A number for each value: 0 for the first distinct one, 1 for the next, and so on."""
    codes: dict[Hashable, int] = {}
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
    unlisted = [np.zeros(len(part), int) if part.unlisted is None else part.unlisted for part in parts]
    return Demonstrations(
        **{
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in (*_PER_DECISION, "candidates", "feasible")
        },
        features={name: _joined(name, [part.features[name] for part in parts]) for name in parts[0].features},
        recorded=any(part.recorded for part in parts),
        named=all(part.named for part in parts),
        unlisted=None if all(part.unlisted is None for part in parts) else np.concatenate(unlisted),
    )


def _joined(name: str, columns: list[np.ndarray]) -> np.ndarray:
    """One feature from several parts. A part in which it is always missing takes the type of the others."""
    if any(map(is_text, columns)):
        if any(not is_text(column) and not np.isnan(column).all() for column in columns):
            raise SimschedError(f"feature {name} holds numbers in some demonstrations and words in others. Use one.")
        columns = [column if is_text(column) else np.full(len(column), "", TEXT) for column in columns]
    return np.concatenate(columns)


class Recorder:
    """Collects the decisions of one episode. The episode loop calls it with each decision and the answer given."""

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
