"""One episode under a policy, with a model's advice at each decision beside what the policy did."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simsched.core.answers import Choice
from simsched.core.decision import Action, Decision
from simsched.core.domain import Problem
from simsched.core.terms import Terms
from simsched.data.handouts import terms_of
from simsched.learning.model.file import Model
from simsched.learning.recommendation import Quality, Recommendation, recommend, require_quality
from simsched.running.episodes import Episode
from simsched.running.policies import NamedPolicy
from simsched.running.sampling import run
from simsched.running.sources import ProblemSource
from simsched.tables.numbers import format_number
from simsched.tables.writing import PathLike, csv_text, guarded, require_csv_name, write_atomically


class Moment(NamedTuple):
    """One decision of a shadowed episode.

    Attributes:
        time: The simulated time.
        advice: What the model advised.
        details: Those features of the advised candidate that are words, such as its ward.
        done: What the policy did, or None if it waited.
        agreed: Whether the policy took the advice, or a candidate identical to it in every feature.
    """

    time: float
    advice: Recommendation
    details: dict[str, str]
    done: Action | None
    agreed: bool

    def to_dict(self) -> dict[str, object]:
        """Returns the decision as `--json` prints it."""
        advice = self.advice
        return {
            "time": self.time,
            "advice": _name(advice.action),
            **(advice.action or Action(""))._asdict(),
            "details": self.details,
            "quality": advice.quality,
            "confidence": round(advice.confidence, 4),
            "reason": advice.reason,
            "alternatives": [other.action.name for other in advice.alternatives],
            "done": _name(self.done),
            "agreed": self.agreed,
        }

    def __str__(self) -> str:
        return self.text(Terms())

    def text(self, say: Terms) -> str:
        """Returns the decision as lines of text.

        Args:
            say: How the problem says its times and names.
        """
        advice = self.advice
        details = "".join(f", {name}: {word}" for name, word in self.details.items() if word not in ("", "none"))
        lines = [f"{say.time(self.time)}: {_name(advice.action, say)} ({advice.confidence:.0%}{details})"]
        lines.append(advice.reason)
        if advice.alternatives:
            lines.append(f"Or: {'; '.join(say.action(other.action) for other in advice.alternatives)}")
        lines.append(f"The policy {'agreed' if self.agreed else 'differed'}: {_name(self.done, say)}")
        return "\n    ".join(lines)


@dataclass(frozen=True, repr=False)
class Shadowing:
    """An episode with a model's advice at each decision.

    Attributes:
        episode: The episode as the policy played it.
        moments: Its decisions, in order.
    """

    episode: Episode
    moments: tuple[Moment, ...]

    @property
    def agreement(self) -> float | None:
        """The share of decisions in which the policy did as advised, or None if there were none."""
        return sum(moment.agreed for moment in self.moments) / len(self.moments) if self.moments else None

    def __repr__(self) -> str:
        return f"<Shadowing: {len(self.moments)} decisions of {self.episode.title}>"

    def __str__(self) -> str:
        share = "" if self.agreement is None else f" The policy agreed with the advice in {self.agreement:.1%}."
        say = terms_of(self.episode.problem)
        return "\n".join(
            [
                *(moment.text(say) for moment in self.moments),
                self.episode.title,
                f"{len(self.moments)} decisions.{share}",
            ]
        )

    def to_dict(self) -> dict[str, object]:
        """Returns what `--json` prints."""
        advice = [moment.to_dict() for moment in self.moments]
        return self.episode.to_dict() | {"decisions": len(advice), "agreement": self.agreement, "advice": advice}

    def save(self, path: PathLike) -> None:
        """Writes a table with a row for each decision.

        Args:
            path: The CSV file to write.
        """
        require_csv_name(path)
        first = ["time", "advice", *Action._fields]
        last = ["quality", "confidence", "reason", "alternatives", "done", "agreed"]
        details = dict.fromkeys(name for moment in self.moments for name in moment.details)
        columns = [*first, *(name for name in details if name not in first + last), *last]
        records = (moment.details | moment.to_dict() for moment in self.moments)
        rows = ([_cell(record.get(name, "")) for name in columns] for record in records)
        write_atomically(path, csv_text([list(map(guarded, columns)), *rows]))


def shadow(
    problem: Problem, advisor: Model, who: NamedPolicy, quality: Quality, seed: int, tick: float | None
) -> Shadowing:
    """Runs one episode under the policy `who`, and asks `advisor` at each decision."""
    require_quality(quality)
    say, moments = terms_of(problem), []

    def observe(decision: Decision, choice: Choice) -> None:
        advice = recommend(advisor, decision, quality, terms=say)
        advised, chosen = advice.candidate, choice.chosen
        values = {} if advised is None else {name: decision.column(name)[advised] for name in decision.features}
        words = {name: str(value) for name, value in values.items() if isinstance(value, str)}
        done = None if chosen is None else decision.actions[chosen]
        moments.append(Moment(decision.time, advice, words, done, agrees(decision, advised, chosen)))

    episode = run(ProblemSource(problem), who, seed, tick, observe=observe)
    return Shadowing(episode, tuple(moments))


def agrees(decision: Decision, advised: int | None, chosen: int | None) -> bool:
    """Whether the chosen candidate is the advised one, or identical to it in every feature. None stands for a wait."""
    if advised == chosen or advised is None or chosen is None:
        return advised == chosen
    columns = map(decision.column, decision.features)
    return bool(decision.feasible[advised]) and all(_same(column[advised], column[chosen]) for column in columns)


def _same(first: object, second: object) -> bool:
    return bool(first == second) or all(isinstance(value, float) and np.isnan(value) for value in (first, second))


def _name(action: Action | None, say: Terms | None = None) -> str:
    return "wait" if action is None else say.action(action) if say else action.name


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return format_number(value)
    return guarded("; ".join(value) if isinstance(value, list) else str(value))
