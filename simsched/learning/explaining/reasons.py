"""Why one candidate beat another."""

from typing import NamedTuple

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted, unknown
from simsched.data.demonstrations.dataset import Demonstrations, is_text
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import FEASIBLE
from simsched.learning.model.file import Model
from simsched.learning.model.prediction import aligned, predict
from simsched.tables.numbers import format_number

_NEGLIGIBLE = 1e-9  # a change of score that is only float error


class Reason(NamedTuple):
    """One feature's part in a contest.

    Attributes:
        feature: Its name.
        winner: The winner's value, as text.
        loser: The loser's value.
        effect: What it adds to the winner's lead. It is below 0 where the feature spoke for the loser.
    """

    feature: str
    winner: str
    loser: str
    effect: float


class Contest(NamedTuple):
    """Why a model ranks one candidate of a decision above another.

    Attributes:
        winner: The name of the higher candidate.
        loser: The name of the other.
        lead: The difference of their scores, in log-odds.
        chances: The chance that the demonstrator takes each of the two.
        reasons: The features that set them apart, the strongest first.
    """

    winner: str
    loser: str
    lead: float
    chances: tuple[float, float]
    reasons: list[Reason]

    def to_dict(self) -> dict[str, object]:
        """Returns what `explain --decision --json` prints."""
        return self._asdict() | {"reasons": [reason._asdict() for reason in self.reasons]}

    def __str__(self) -> str:
        if not self.lead:
            return f"{self.winner} and {self.loser} tie, so the first listed is taken."
        lines = [f"{self.winner} ({self.chances[0]:.0%} likely) beats {self.loser} ({self.chances[1]:.0%}):"]
        total = sum(abs(reason.effect) for reason in self.reasons)
        for feature, ours, theirs, effect in self.reasons:
            side = self.winner if effect > 0 else self.loser
            lines.append(f"  {feature}: {ours} against {theirs}, for {side} ({abs(effect) / total:.0%} of the weight)")
        return "\n".join(lines)


def why(
    model: Model, demos: Demonstrations, decision: str | None, episode: str | None, pair: tuple[str, str] | None
) -> Contest:
    """Compares two candidates, by default the best two that are feasible.

    A feature's effect is half of what the lead loses when the two candidates swap their values of it.
    """
    number = _find(demos, decision, episode)
    whole = predict(model, demos)
    rows = whole.batch.rows_of(np.array([number]))
    batch, scores, names = whole.batch.take(np.array([number])), whole.judgement.scores[rows], demos.candidates[rows]
    if len(rows) < 2:
        raise SimschedError(f"decision {demos.labels[number]} has one candidate only. Pick another decision.")
    places = np.lexsort((-scores, ~batch.feasible))[:2].tolist()
    if pair is not None:
        for name in set(pair) - set(names.tolist()):
            raise unknown("candidate", name, names.tolist())
        places = sorted((names.tolist().index(name) for name in pair), key=lambda place: -scores[place])
    person = model.people.get(demos.demonstrators[number])
    style, leanings = model.styles[whole.styles[number]], person.leanings if person else model.leanings
    lead = float(scores[places[0]] - scores[places[1]])
    columns = {**aligned(model, demos), FEASIBLE.feature: demos.feasible}
    reasons = []
    for feature in dict.fromkeys(one.feature for one in model.inputs):
        cells = np.ix_(places, [position for position, one in enumerate(model.inputs) if one.feature == feature])
        x = batch.x.copy()
        x[cells] = x[cells][::-1]
        swapped = style.scores(Batch(x, batch.sizes), leanings)
        if abs(effect := (lead - float(swapped[places[0]] - swapped[places[1]])) / 2) > _NEGLIGIBLE:
            ours, theirs = _shown(columns[feature][rows[places]])
            reasons.append(Reason(feature, ours, theirs, effect))
    first, second = whole.judgement.chances[rows[places]].tolist()
    reasons.sort(key=lambda reason: -abs(reason.effect))
    return Contest(names[places[0]], names[places[1]], lead, (first, second), reasons)


def _shown(values: np.ndarray) -> list[str]:
    return [(value if is_text(values) else format_number(value, 4)) or "missing" for value in values.tolist()]


def _find(demos: Demonstrations, decision: str | None, episode: str | None) -> int:
    matches = np.ones(len(demos), bool)
    for kind, name, column in (("episode", episode, demos.episodes), ("decision", decision, demos.labels)):
        if name is not None:
            if not (matches & (column == str(name))).any():
                raise unknown(kind, name, dict.fromkeys(column[matches].tolist()))
            matches &= column == str(name)
    if decision is None and matches.sum() > 1:
        raise SimschedError(f"there are {matches.sum():,} decisions. Name one: {listing(demos.labels[matches], 5)}.")
    if matches.sum() > 1:
        episodes = listing(demos.episodes[matches].tolist(), 3)
        raise SimschedError(f"several episodes have a decision {quoted(decision)}. Name the episode too: {episodes}.")
    return int(matches.argmax())
