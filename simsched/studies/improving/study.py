"""`improve`: imitate the start, search around it, and judge what was found on episodes kept out of the search."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from operator import call
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from simsched.core import registry
from simsched.core.errors import SimschedError, unknown, warn
from simsched.core.schedule import Verdict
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
from .result import Improvement, judge
from .search import COMPILED, SIMULATED, Search
from .space import single_moves, space_around, step_that_changes
from .split import Draw, Split

_FAITHFUL, _CLOSE_ENOUGH = 0.97, 0.75  # agreement with the start: to search from a copy, and to do so for speed
_FOR_A_RULE, _FOR_A_MODEL = 0.35, 0.12  # the share of the picks that a first step may change
_BOLD_STEP = 1.5  # where episodes are cheap
_LEAST_JUDGED, _FEW_JUDGED, _MOST_JUDGED = 3, 6, 300
_SECONDS_TO_EXPLAIN, _SECONDS_TO_LOAD = 2.0, 8.0


class Budget(NamedTuple):
    began: float
    seconds: float
    generations: int | None
    episodes: int | None  # held out


def improve(
    split: Split,
    start: NamedPolicy,
    budget: Budget,
    features: Sequence[str],
    jobs: Jobs,
    checkpoint: PathLike | None,
    progress: Callable[[str], None],
) -> Improvement:
    source, deadline = split.for_search(1)[0].source(), budget.began + budget.seconds
    with workers(call, jobs) as team:
        progress(f"Watching {start.label}")
        # What is watched must not depend on the clock if the search is to be resumed.
        sample = watch(split, start, math.inf if checkpoint else budget.began + 0.15 * budget.seconds)
        for name in set(features) - set(sample.demos.features):
            raise unknown("feature", name, sample.demos.features)
        features = features or source.search_features() or list(sample.demos.features)
        is_model = start.is_model(source.domain)
        kept = start.resolved(source.domain) if is_model else imitation(sample.demos, features)
        origin, compiled = _origin(source, kept, sample, features, start.label)
        lessons = lessons_of(origin, sample.demos)
        space = space_around(origin, lessons.batch, features, compiled)
        # With few episodes to spend, none may be wasted on candidates that have lost what the start knows.
        share = _FOR_A_MODEL if is_model else _FOR_A_RULE
        step = _BOLD_STEP if compiled else step_that_changes(space, lessons.batch, share)
        moves = single_moves(space, lessons.batch, share)
        search = Search(space, split, COMPILED if compiled else SIMULATED, sample.decisions, step, moves, team)
        if compiled:
            progress("Loading the compiled simulation")
            deadline += _compile(source, search.result(), budget.seconds)
        until = deadline - _reserve(split, budget, sample, team.size, compiled)
        study = _identity(split, search.result()) if checkpoint else ""
        for cost in islice(search.run(until, checkpoint, study), budget.generations):
            shown = format_number(-cost if source.maximize else cost, 5)
            progress(f"Generation {search.generations:,}: {shown} on its own episodes; {search.episodes:,} so far")
        if not search.generations:
            warn("time ran out before one generation of the search was done. Give a longer time limit.")
        progress("Judging the result on episodes that the search never saw")
        training = Training("improve", search.episodes, round(search.episodes * sample.decisions), 0, VERSION)
        found = replace(search.result(), training=training)
        last = deadline - min(_SECONDS_TO_EXPLAIN, 0.1 * budget.seconds)
        objective, pairs = _held_out(split, start, found, budget.episodes, last if search.generations else 0.0, team)
    verdict = judge(pairs, source.maximize)
    text = f"{verdict.reason}, on {len(pairs)} {split.unseen} that the search never saw."
    if verdict.improved:
        meanings = registry.domains()[source.domain].feature_meanings if source.domain else {}
        model, told = _with_account(found, sample), changes(found, lessons, meanings)
    elif is_model:
        model, told, text = kept, [], f"{text} The start is kept."
    else:
        model, told = _with_account(kept, sample), []
        text += f" The start is kept, as a model that makes {agreement(kept, sample.demos):.0%} of its choices."
    return Improvement(
        model,
        start.label,
        objective,
        *verdict[:3],
        verdict.improved,
        text,
        len(pairs),
        verdict.infeasible,
        search.episodes,
        search.generations,
        compiled,
        round(time.time() - budget.began, 2),
        told,
    )


def _origin(source: Source, start: Model, sample: Sample, features: Sequence[str], label: str) -> tuple[Model, bool]:
    """The model to search from, and whether the source has a compiled copy that runs it."""
    whole = adjustable(start, sample.demos, features)
    plain = distilled(whole, sample.demos, features)
    share, own = agreement(plain, sample.demos), agreement(whole, sample.demos)

    def refusal(model: Model) -> str | None:
        space = space_around(model, lessons_of(model, sample.demos).batch, features, True)
        return found if isinstance(found := source.compiled(space.model(np.zeros(space.size))), str) else None

    if share >= max(_FAITHFUL, own - 0.01) and start.training.learner != "improve":
        whole = plain
    if (why := refusal(whole)) and whole is not plain and share >= _CLOSE_ENOUGH * own and refusal(plain) is None:
        warn(f"for speed, the search starts from a simpler model, which makes {share:.0%} of the choices of {label}.")
        return plain, True
    if why:
        warn(f"{why}, so the search runs in SimPy, which is far slower.")
    return whole, why is None


def _compile(source: Source, model: Model, limit: float) -> float:
    """Here first, so that the workers need only load it. Returns the seconds that are not to count."""
    began, quick = time.time(), source.compiled(model)
    assert callable(quick)
    quick(model)
    if (seconds := time.time() - began) < max(_SECONDS_TO_LOAD, 0.6 * limit):
        return 0.0
    warn(f"compiling the simulation took {seconds:.0f} s, on top of the time limit. That is done only once.")
    return seconds


def _reserve(split: Split, budget: Budget, sample: Sample, size: int, compiled: bool) -> float:
    """Seconds to leave for judging. The start and a model together take about three times as long as watching."""
    pair = 3 * sample.seconds / size
    most = pair * (min(budget.episodes or _MOST_JUDGED, math.inf if split.endless else len(split.held_out)) + size)
    share = max(pair * _FEW_JUDGED, (0.08 if compiled else 0.25) * budget.seconds)
    wanted = most if budget.episodes else min(most, share)
    return min(wanted + _SECONDS_TO_EXPLAIN, 0.5 * budget.seconds)


def _identity(split: Split, origin: Model) -> str:
    key = comparison_key([], None, 1)
    draws = (Draw(one, 0) for one in split.searched)
    return fingerprint(origin, split.seed, [(key(case := draw.case()), case.source.maximize) for draw in draws])


def _held_out(
    split: Split, start: NamedPolicy, found: Model, wanted: int | None, until: float, team: Workers
) -> tuple[str, list[tuple[Verdict, Verdict]]]:
    """As many as were asked for, or as time allows. When to stop never depends on how they turn out."""
    draws: Iterator[Draw] = islice(split.for_judging(), wanted or (_MOST_JUDGED if split.endless else None))
    results: list[tuple[str, Verdict, Verdict]] = []
    count = team.size
    while batch := list(islice(draws, count)):
        began = time.time()
        results += team.each(partial(_pair, start, found, draw) for draw in batch)
        seconds = (time.time() - began) / math.ceil(len(batch) / team.size)
        rounds = (until - time.time()) / seconds
        if rounds < 1 and not wanted and len(results) >= _LEAST_JUDGED:
            break
        count = team.size * max(1, min(int(rounds / 2), 8))
    return results[0][0], [result[1:] for result in results]


def _pair(start: NamedPolicy, found: Model, draw: Draw) -> tuple[str, Verdict, Verdict]:
    source = draw.source()
    old = source.play(source.policy(start, draw.seed), start.label, draw.seed)
    try:
        new = source.play(registry.wrapper("apprentice")(found), "the improved policy", draw.seed).verdict
    except SimschedError as error:
        new = Verdict(math.nan, unfinished=(str(error),))
    return old.objective_name, old.verdict, new


def _with_account(model: Model, sample: Sample) -> Model:
    style = model.styles[0]
    account = account_for(style, lessons_of(model, sample.demos), model.inputs)
    return replace(model, styles=(replace(style, account=account), *model.styles[1:]))
