"""`improve`: imitate the start, search around it, and judge what was found on episodes kept out of the search."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from operator import call
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.core import registry
from simsched.core.errors import unknown, warn
from simsched.core.version import VERSION
from simsched.learning.explaining.fidelity import account_for
from simsched.learning.model.file import Model, Training
from simsched.running.checkpoint import fingerprint
from simsched.running.codecs import comparison_key
from simsched.running.parallel import Jobs, Workers, workers
from simsched.running.policies import NamedPolicy
from simsched.running.sources import Source
from simsched.tables.numbers import format_number
from simsched.tables.writing import PathLike

from .changes import changes
from .imitation import Sample, adjustable, agreement, distilled, imitation, lessons_of, watch
from .judging import MOST_JUDGED, Judgement, Trial, judge
from .result import Improvement
from .search import COMPILED, SIMULATED, Search
from .space import single_moves, space_around, step_that_changes
from .split import Draw, Split

# Shares of the start's choices that a plain sum of features must make to take its place.
_FAITHFUL = 0.97  # in any search, provided that it is also within `_AS_GOOD` of the full imitation
_AS_GOOD = 0.01
_CLOSE_ENOUGH = 0.75  # where only the plain sum can be compiled

# The share of the picks that a first step may change. With few episodes to spend, none may be wasted on candidates
# that have lost what the start knows, and a model knows more than a rule.
_FOR_A_RULE, _FOR_A_MODEL = 0.35, 0.12
_BOLD_STEP = 1.5  # in the start's own gaps between candidates, where episodes are cheap

# Shares of the time limit.
_FOR_WATCHING = 0.15
_FOR_JUDGING, _FOR_JUDGING_COMPILED = 0.25, 0.08  # a compiled search is for long episodes, of which few are enough
_MOST_RESERVED = 0.5
_FOR_EXPLAINING = 0.1
_MOST_FOR_COMPILING = 0.6  # a longer compilation is added to the time limit

_SECONDS_TO_EXPLAIN = 2.0
_SECONDS_TO_LOAD = 8.0  # compiled code from the cache never takes longer, so anything longer was a compilation
_SECONDS_AFTER_INTERRUPT = 3.0  # for judging
_FEW_JUDGED = 6  # episodes that time is kept for, however long they take
_PAIR_IN_WATCHES = 3  # the start and a model together take about three times as long as watching the start

# A few episodes may all miss a rare large loss, and no interval can show what they missed. So a gain must also hold
# on this many, which meet a loss that comes once in 33 episodes with a chance of 95%. Long episodes average over
# many decisions and are less skewed, so the count is also limited by their decisions.
_CONFIRMING_EPISODES, _CONFIRMING_DECISIONS = 100, 6_000


class Budget(NamedTuple):
    """The limits of a search. `episodes` is the number to judge on."""

    began: float
    seconds: float
    generations: int | None
    episodes: int | None


def improve(
    split: Split,
    start: NamedPolicy,
    budget: Budget,
    features: Sequence[str],
    jobs: Jobs,
    checkpoint: PathLike | None,
    progress: Callable[[str], None],
) -> Improvement:
    """Runs the whole study. Once the search has made a generation, Ctrl-C ends it early and keeps its result."""
    study: _Study | None = None
    try:
        with workers(call, jobs) as team:
            study = _prepared(split, start, budget, features, team, bool(checkpoint), progress)
            study.run_search(checkpoint, progress)
            progress("Judging the result on episodes that the search never saw")
            return study.result(study.judged(team))
    except KeyboardInterrupt:
        if study is None or not study.search.generations:
            raise
    progress("Interrupted. Judging the best model so far; press Ctrl-C again to skip that")
    return study.result(study.judged_briefly(), interrupted=True)


@dataclass
class _Study:
    """A search that is ready to run, with what is needed to judge and to explain its result."""

    split: Split
    start: NamedPolicy
    budget: Budget
    source: Source  # one of the episodes
    sample: Sample
    kept: Model  # the start, or its imitation if it is no model
    search: Search
    deadline: float
    trial: Trial | None = None

    def run_search(self, checkpoint: PathLike | None, progress: Callable[[str], None]) -> None:
        search = self.search
        identity = _identity(self.split, search.result()) if checkpoint else ""
        for cost in islice(search.run(self.deadline - self._reserve(), checkpoint, identity), self.budget.generations):
            shown = format_number(-cost if self.source.maximize else cost, 5)
            progress(f"Generation {search.generations:,}: {shown} on its own episodes; {search.episodes:,} so far")
        if not search.generations:
            warn("time ran out before one generation of the search was done. Give a longer time limit.")

    def _reserve(self) -> float:
        """Returns the seconds to leave for judging and explaining."""
        budget, size = self.budget, self.search.team.size
        pair = _PAIR_IN_WATCHES * self.sample.seconds / size
        available = math.inf if self.split.endless else len(self.split.held_out)
        share = (_FOR_JUDGING_COMPILED if self.search.compiled else _FOR_JUDGING) * budget.seconds
        if budget.episodes:
            wanted = max(pair * (min(budget.episodes, available) + size), min(pair * self._confirming(), share))
        else:
            wanted = min(pair * (min(MOST_JUDGED, available) + size), max(pair * _FEW_JUDGED, share))
        return min(wanted + _SECONDS_TO_EXPLAIN, _MOST_RESERVED * budget.seconds)

    def _confirming(self) -> int:
        """Returns the number of episodes on which a gain must hold, where there are as many as one likes."""
        return min(_CONFIRMING_EPISODES, int(_CONFIRMING_DECISIONS / self.sample.decisions)) * self.split.endless

    def _trial(self) -> Trial:
        if self.trial is None:
            episodes = self.search.episodes
            training = Training("improve", episodes, round(episodes * self.sample.decisions), 0, VERSION)
            self.trial = Trial(self.split, self.start, replace(self.search.result(), training=training))
        return self.trial

    def _judge(self) -> Judgement:
        return judge(self._trial().pairs, self.source.maximize, unlike_sizes=not self.split.endless)

    def judged(self, team: Workers) -> Judgement:
        trial, asked = self._trial(), self.budget.episodes
        until = self.deadline - min(_SECONDS_TO_EXPLAIN, _FOR_EXPLAINING * self.budget.seconds)
        if asked:
            trial.run(team, asked)
        else:
            trial.run(team, MOST_JUDGED if self.split.endless else None, until if self.search.generations else 0.0)
        found = self._judge()
        if found.improved and asked and asked < self._confirming():
            trial.run(team, self._confirming(), until)
            if not (confirmed := self._judge()).improved:
                return confirmed._replace(reason=f"{confirmed.reason}: that of the first {asked} episodes did not last")
            del trial.pairs[asked:]
        if found.improved and self.split.wholes and not trial.holds_on_wholes(team, self.source.maximize):
            reason = "No clear gain: it is no better on the whole history, in spite of its lead"
            return found._replace(improved=False, reason=reason, worse=True)
        return found

    def judged_briefly(self) -> Judgement:
        """After an interrupt, which has stopped the workers. So few episodes can show a loss, but prove no gain."""
        with suppress(KeyboardInterrupt), workers(call, 1) as team:
            until = time.time() + _SECONDS_AFTER_INTERRUPT
            self._trial().run(team, self.budget.episodes or MOST_JUDGED, until)
        found = self._judge()
        if found.improved and (len(self._trial().pairs) < self._confirming() or self.split.wholes):
            return found._replace(improved=False, reason="A likely gain, not yet confirmed")
        return found

    def result(self, verdict: Judgement, interrupted: bool = False) -> Improvement:
        trial, search, sample = self._trial(), self.search, self.sample
        text = f"{verdict.reason}, on {len(trial.pairs)} {self.split.unseen} that the search never saw."
        told: list[str] = []
        if verdict.improved or verdict.trade_off or (interrupted and not verdict.worse):
            domain = self.source.domain
            meanings = registry.domain_of(self.source.problem).feature_meanings if domain else {}
            model = _with_account(trial.found, sample)
            told = changes(trial.found, lessons_of(search.space.origin, sample.demos), meanings)
            text += "" if verdict.improved else " What the search found is kept."
        elif isinstance(self.start.resolved(self.source.domain), Model):
            model, text = self.kept, f"{text} The start is kept."
        else:
            model = _with_account(self.kept, sample)
            text += (
                f" The start is kept, as a model that makes {agreement(self.kept, sample.demos):.0%} of its choices."
            )
        return Improvement(
            model=model,
            start=self.start.label,
            objective=trial.objective,
            before=verdict.before,
            after=verdict.after,
            interval=verdict.interval,
            improved=verdict.improved,
            verdict=f"The search was interrupted. {text}" if interrupted else text,
            held_out=len(trial.pairs),
            infeasible=verdict.infeasible,
            episodes=search.episodes,
            generations=search.generations,
            compiled=search.compiled,
            seconds=round(time.time() - self.budget.began, 2),
            changes=told,
            notes=trial.notes(),
            interrupted=interrupted,
        )


def _prepared(
    split: Split,
    start: NamedPolicy,
    budget: Budget,
    features: Sequence[str],
    team: Workers,
    resumable: bool,
    progress: Callable[[str], None],
) -> _Study:
    """Watches and imitates the start, and sets up the search around it."""
    source, deadline = split.for_search(1)[0].source(), budget.began + budget.seconds
    progress(f"Watching {start.label}")
    # What is watched must not depend on the clock if the search is to be resumed.
    sample = watch(split, start, math.inf if resumable else budget.began + _FOR_WATCHING * budget.seconds)
    for name in set(features) - set(sample.demos.features):
        raise unknown("feature", name, sample.demos.features)
    features = features or source.search_features() or list(sample.demos.features)
    is_model = isinstance(given := start.resolved(source.domain), Model)
    kept = given if is_model else imitation(sample.demos, features)
    origin, compiled = _origin(source, kept, sample, features, start.label)
    batch = lessons_of(origin, sample.demos).batch
    space = space_around(origin, batch, features, compiled)
    share = _FOR_A_MODEL if is_model else _FOR_A_RULE
    step = _BOLD_STEP if compiled else step_that_changes(space, batch, share)
    effort = COMPILED if compiled else SIMULATED
    search = Search(space, split, effort, sample.decisions, step, single_moves(space, batch, share), team)
    if compiled:
        progress("Loading the compiled simulation")
        deadline += _compile(source, search.result(), budget.seconds)
    return _Study(split, start, budget, source, sample, kept, search, deadline)


def _origin(source: Source, start: Model, sample: Sample, features: Sequence[str], label: str) -> tuple[Model, bool]:
    """Returns the model to search from, and whether the source has a compiled copy that can run it."""
    whole = adjustable(start, sample.demos, features)
    plain = distilled(whole, sample.demos, features)
    share, own = agreement(plain, sample.demos), agreement(whole, sample.demos)

    def refusal(model: Model) -> str | None:
        """Returns why the search around a model cannot be compiled, which may be an empty string; or None if it can."""
        space = space_around(model, lessons_of(model, sample.demos).batch, features, True)
        return found if isinstance(found := source.compiled(space.model(np.zeros(space.size))), str) else None

    if share >= max(_FAITHFUL, own - _AS_GOOD) and start.training.learner != "improve":
        whole = plain
    if (why := refusal(whole)) and whole is not plain and share >= _CLOSE_ENOUGH * own and refusal(plain) is None:
        warn(f"for speed, the search starts from a simpler model, which makes {share:.0%} of the choices of {label}.")
        return plain, True
    if why:
        warn(f"{why}, so the search runs in SimPy, which is far slower.")
    return whole, why is None


def _compile(source: Source, model: Model, limit: float) -> float:
    """Compiles the episode here, so that the workers need only load it. Returns the seconds to add to the limit."""
    began, quick = time.time(), source.compiled(model)
    assert callable(quick)
    quick(model)
    if (seconds := time.time() - began) < max(_SECONDS_TO_LOAD, _MOST_FOR_COMPILING * limit):
        return 0.0
    warn(f"compiling the simulation took {seconds:.0f} s, on top of the time limit. That is done only once.")
    return seconds


def _identity(split: Split, origin: Model) -> str:
    """Returns a fingerprint of all that a checkpointed generation depends on, besides its own candidates."""
    key = comparison_key([], None, 1)
    draws = (Draw(one, 0) for one in split.searched)
    return fingerprint(origin, split.seed, [(key(case := draw.case()), case.source.maximize) for draw in draws])


def _with_account(model: Model, sample: Sample) -> Model:
    """Returns the model with the description that `explain` prints."""
    style = model.styles[0]
    account = account_for(style, lessons_of(model, sample.demos), model.inputs)
    return replace(model, styles=(replace(style, account=account), *model.styles[1:]))
