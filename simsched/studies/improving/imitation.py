"""From the start, whatever it is, to a model that a search can vary."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.core.answers import Choice
from simsched.core.decision import Decision
from simsched.core.errors import SimschedError
from simsched.core.version import VERSION
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, Recorder, concatenate
from simsched.learning.default.linear import fit_linear, standardised
from simsched.learning.model.encoding import encode_table, fit_inputs
from simsched.learning.model.file import Model, Training
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.rankers import Adjusted, squashed
from simsched.learning.model.style import Account, Style
from simsched.learning.training import train
from simsched.running.policies import NamedPolicy

from .split import Split

_WANTED_CHOICES, _MOST_EPISODES = 1_200, 20  # to watch; enough to learn a rule from
_MORE_OF_A_MODEL = 3  # times as many: a model saves the time of learning, and rare choices must be seen
_KEPT_IN_FULL = 300  # choices of an episode; then ever fewer are kept, so that a long one is seen to its end
_EXACT = 0.995  # the share of the choices that one feature must explain for the start to count as sorting by it
_RIDGE = 0.01  # just enough to keep the weights finite when the choices can be told apart perfectly
_SCALES_IN_A_SIZE = 5
_SHARP = 8.0  # log-odds for one spread of the only input


class Sample(NamedTuple):
    """What was seen of the start: its decisions, and the mean number of decisions and of seconds in an episode."""

    demos: Demonstrations
    decisions: float
    seconds: float


def watch(split: Split, start: NamedPolicy, until: float) -> Sample:
    """Records the start on some of the search's episodes."""
    parts, decisions, began = list[Demonstrations](), 0, time.time()
    for draw in split.for_search(_MOST_EPISODES):
        source, watcher = draw.source(), _Watcher(str(len(parts)))
        source.play(source.policy(start, draw.seed), start.label, draw.seed, observe=watcher)
        parts.append(watcher.recorder.result())
        decisions += watcher.decisions
        wanted = _WANTED_CHOICES * (_MORE_OF_A_MODEL if start.is_model(source.domain) else 1)
        if sum(map(len, parts)) >= wanted or time.time() > until:
            break
    if not len(demos := concatenate(parts)):
        raise SimschedError(
            "no decision has more than one candidate, so no policy can do better. Give a busier problem."
        )
    return Sample(demos, decisions / len(parts), (time.time() - began) / len(parts))


class _Watcher:
    """Counts an episode's decisions, and records them from the first choice on, thinned out in a long episode."""

    def __init__(self, episode: str) -> None:
        self.recorder, self.decisions, self._choices, self._credit = Recorder(episode), 0, 0, 0.0

    def __call__(self, decision: Decision, choice: Choice) -> None:
        self.decisions += 1
        if len(decision.feasible) > 1 or choice.chosen is None or self._choices:
            self._choices += 1
            self._credit += min(1.0, _KEPT_IN_FULL / self._choices)
            if self._credit >= 1:
                self._credit -= 1
                self.recorder(decision, choice)


def imitation(demos: Demonstrations, features: Sequence[str]) -> Model:
    """Returns a model of the start. A rule that sorts by one feature is recognised at once; any other is learned."""
    if (demos.chosen != NOBODY).all():
        training = Training("rules", demos.episode_count, len(demos), 0, VERSION)
        style = Style(ranker=Adjusted(None, 1, (), (), ()), ranks_blocked=False)
        blank = Model(training=training, features=tuple(demos.features), inputs=fit_inputs(demos), styles=(style,))
        ranker = (plain := distilled(blank, demos, features)).styles[0].ranker
        if isinstance(ranker, Adjusted) and len(ranker.reads) == 1 and agreement(plain, demos) == 1:
            return plain
    return train(demos, "rules", account=False)


def lessons_of(model: Model, demos: Demonstrations) -> Lessons:
    """Returns the recorded decisions, encoded as the model's inputs."""
    chosen, awaited = (np.where(at == NOBODY, -1, demos.starts + at) for at in (demos.chosen, demos.awaited))
    batch = encode_table(model.inputs, demos)
    return Lessons(batch, chosen, awaited, np.ones(len(demos)), demos.episode_numbers, 0 * demos.sizes)


def agreement(model: Model, demos: Demonstrations) -> float:
    """Returns the share of the start's real choices that the model makes too."""
    lessons, style = lessons_of(model, demos), model.styles[0]
    same = style.judge(lessons.batch, model.leanings).picks(lessons.batch) == lessons.chosen
    choices = (lessons.batch.sum(lessons.batch.feasible) > 1) | ~lessons.acted
    return float(same[choices].mean()) if choices.any() else 1.0


def adjustable(model: Model, demos: Demonstrations, features: Sequence[str]) -> Model:
    """Returns the same policy in a form that a search can adjust, with any of `features` that it lacks as inputs."""
    style, width = replace(model.styles[0], share=1.0, account=Account()), len(model.inputs)
    ranker = style.ranker if isinstance(style.ranker, Adjusted) else Adjusted(style.ranker, width, (), (), ())
    known = {one.feature for one in model.inputs}
    more = [one for one in fit_inputs(demos)[:-1] if one.feature in features and one.feature not in known]
    # New inputs go before feasibility, which must stay last. That would shift what these parts refer to by position.
    if style.act is not None or model.leanings is not None or width - 1 in ranker.reads:
        more = []
    return replace(
        model,
        features=tuple(dict.fromkeys([*model.features, *(one.feature for one in more)])),
        inputs=(*model.inputs[:-1], *more, model.inputs[-1]),
        styles=(replace(style, ranker=ranker),),
        people={},
    )


def scales_of(x: np.ndarray) -> np.ndarray:
    """Returns a fraction of each column's usual size, so that squashing acts on the usual range like a logarithm."""
    sizes = [np.abs(column[column != 0]) for column in x.T]
    return np.array([float(f"{np.median(size) / _SCALES_IN_A_SIZE:.3g}") if len(size) else 1.0 for size in sizes])


def distilled(model: Model, demos: Demonstrations, features: Sequence[str]) -> Model:
    """Returns the start as a plain sum of squashed inputs, which is quick to run and smooth to search from."""
    blocked = model.styles[0].ranks_blocked
    evidence = lessons_of(model, demos).evidence(blocked)
    if not len(evidence):
        return model
    scales = scales_of(evidence.batch.x)
    columns, spreads = standardised(evidence, squashed(evidence.batch.x, scales))
    varying = [n for n in range(len(model.inputs) - 1) if spreads[n] < np.inf]
    wanted = [n for n in varying if model.inputs[n].feature in features]
    alone = ((n, sign) for n in (*wanted, *varying) for sign in (-1.0, 1.0))
    if found := next(((n, sign) for n, sign in alone if evidence.hits(sign * columns[:, n]).mean() >= _EXACT), None):
        reads, weights = [found[0]], np.array([_SHARP * found[1]])
    elif not wanted:
        return model
    else:
        reads, weights = wanted, fit_linear(evidence, columns[:, wanted], ridge=_RIDGE).weights
    slopes = tuple((weights / spreads[reads]).tolist())
    ranker = Adjusted(None, 1, tuple(reads), tuple(scales[reads].tolist()), slopes)
    return replace(model, styles=(Style(ranker=ranker, ranks_blocked=blocked),), leanings=None)
