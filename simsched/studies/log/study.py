"""Learn on the earlier part of a log, test on the later part, and then ask what else might have been done."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import structs

from simsched.core import registry
from simsched.core.errors import SimschedError
from simsched.core.schedule import Schedule, Verdict
from simsched.data.demonstrations.dataset import Demonstrations, concatenate
from simsched.data.demonstrations.screening import screened
from simsched.data.demonstrations.writer import stream_demonstrations
from simsched.learning import evaluation, training
from simsched.learning.model.file import Model
from simsched.logs import queues
from simsched.logs.account import account_for
from simsched.logs.cases import Read
from simsched.logs.metrics import Outcomes, outcomes
from simsched.logs.periods import from_time
from simsched.logs.problem import Log
from simsched.logs.sampling import listed_sizes
from simsched.running import sampling
from simsched.running.episodes import judged
from simsched.running.parallel import in_order
from simsched.running.policies import named_policy
from simsched.running.sources import problem_source
from simsched.studies.comparison.result import of_one_episode
from simsched.tables.headings import plain_heading

from .forecast import forecast
from .idleness import idle_pools, with_outside_delays
from .result import Study
from .tendencies import tendencies
from .validation import validation
from .waiting import Waiting, waiting
from .what_ifs import YOUR_TABLES, Flows, Judge, Question, WhatIf, groups_of, rules, staff_changes

HOLDOUT = 0.3  # the share of the cases, the last to arrive, on which the model and the simulation are tested
MAX_QUEUE_ROWS = 30_000_000  # every simulation looks at whole queues, so this bounds the time of a study
_MANY_CHOICES = 15_000  # in a larger log the apprentice, which is slow to run, is not one of the what-ifs
_MOST_ROWS = 120_000  # of queues to learn from, and as many to test on
_LEAST_DECISIONS, _LEAST_CASES = 5, 3
_SOME_QUEUES = 0.1  # a queue that holds less than this share of the waiting is a minor one


class Learning(NamedTuple):
    """How the log's choices are recorded and learned from."""

    out: Path | None = None  # the file for the demonstrations
    period: str | float | None = None  # the length of an episode
    keep: Collection[str] = ()  # columns to use although they look like ids or free text


def study(read: Read, asked: Log, learning: Learning, jobs: int, watch: Callable[[str], None]) -> Study:
    """`read` has the log as recorded, and `asked` has it with the user's shifts and capacities."""
    log, contests = read.log, queues.find_contests(read.log)
    _require_choices(read, contests)
    since = _cut(log, contests)
    watch(f"rebuilding {len(contests.times):,} choices")
    listed, earlier, later = _lessons(log, contests, since, learning)
    watch("learning how the next case is picked")
    kept = [
        name for name in earlier.features if any(plain_heading(own) in plain_heading(name) for own in learning.keep)
    ]
    model = training.train(screened(earlier, kept))
    waits, idle = waiting(log), idle_pools(log)
    large = len(contests.times) > _MANY_CHOICES
    tests = _tests(log, since, idle if _has_real_queues(waits, idle) else (), model)
    asking = _questions(asked, waits, idle, None if large else model)
    delayed = _as_delayed(asking, {asked.named[one.name].pool for pool in idle for one in log.pools[pool]})
    # Each process holds a copy of the log, so more than two would cost more memory than they save time.
    runs = in_order(_run, [*tests, *delayed, *(asking if idle else ())], jobs or 1 + large)

    watch("testing the simulation on the later cases")
    plan = _recorded(log)
    real_later = _outcomes(from_time(log, since), plan).flow
    checked = validation(since / log.ticks, real_later, {one.label: next(runs)[1] for one in tests})

    watch(f"trying {len(asking)} what-ifs")
    results = {one.label: next(runs) for one in asking}
    flows = {label: Flows(flow, next(runs)[1] if idle else None) for label, (_, flow) in results.items()}
    real = _outcomes(log, plan)
    # The error is a share of the flow time, so it grows if the user's change makes the queues longer.
    scale = max(float(real.flow.mean()), float(flows[YOUR_TABLES].delayed.mean()) if asked.altered else 0.0)
    error = checked.matches["apprentice"].relative_distance * scale
    judge = Judge(groups_of(log, real.case), error, idle)
    verdicts = {"recorded": judged(log, plan, "recorded").verdict} | {label: run[0] for label, run in results.items()}
    return Study(
        log=log,
        account=account_for(read, contests.sizes, listed),
        decisions=len(contests.times),
        waiting=waits,
        tendencies=tendencies(log, concatenate([earlier.where(~earlier.sampled), later])),
        model=model,
        evaluation=evaluation.evaluate(model, _comparable(later, model)),
        validation=checked,
        comparison=of_one_episode(log.objective, False, log.name, verdicts),
        recorded=dict(verdicts["recorded"].metrics),
        error=error,
        what_ifs=_answers(asking, flows, Flows(real.flow), judge),
        altered=asked.altered,
        idle_pools=tuple(one.name for one in waits.by_pool if one.name in idle),
    )


def _require_choices(read: Read, contests: queues.Contests) -> None:
    if not len(contests.times):
        flow = _outcomes(read.log, _recorded(read.log)).flow.mean()
        raise SimschedError(
            "there is nothing to study, because no resource started one case while another was seen to wait. The mean "
            f"flow time is {flow:.3g}{' h' * read.log.dated}, and `run --policy recorded` gives the other measures. "
            "If the log says when cases arrived, name that column with --column arrival=HEADING."
        )
    if (rows := int(contests.sizes.sum())) > MAX_QUEUE_ROWS:
        raise SimschedError(
            f"the log's queues come to {rows:,} rows, and the limit for a study is {MAX_QUEUE_ROWS:,}. Give a shorter "
            "stretch of the log, or learn from this one with `record --log` and `train`."
        )


def _cut(log: Log, contests: queues.Contests) -> int:
    """When the later part begins: the arrival nearest to the holdout that leaves enough to learn from and to test."""
    arrivals = np.sort([case.arrival for case in log.cases if log.measures(case)])
    cases, choices = np.searchsorted(arrivals, arrivals), np.searchsorted(contests.times, arrivals)
    fit = (len(arrivals) - cases >= _LEAST_CASES) & (choices >= _LEAST_DECISIONS) & (choices < len(contests.times))
    if not fit.any():
        raise SimschedError(
            f"a study learns from earlier cases and is tested on later ones, so it needs {_LEAST_DECISIONS} choices "
            f"before the last {_LEAST_CASES} finished cases arrive, and one after. This log has {len(arrivals):,} "
            f"such cases and {len(contests.times):,} choices in all. Give a longer log, or use `compare` on this one."
        )
    return int(arrivals[fit][np.abs(cases[fit] - (1 - HOLDOUT) * len(arrivals)).argmin()])


def _lessons(
    log: Log, contests: queues.Contests, since: int, learning: Learning
) -> tuple[np.ndarray, Demonstrations, Demonstrations]:
    """How many cases each choice lists, and the choices before and after `since`.

    All choices go to the file, but of very many only a random share is returned. The later ones that are returned list
    their whole queues, because agreement is measured on them.
    """
    late, listed = contests.times >= since, listed_sizes(log, contests.sizes).copy()
    rows = np.where(late, contests.sizes[late].sum(), listed[~late].sum())
    kept = np.random.default_rng(0).random(len(late)) * rows < _MOST_ROWS
    listed[late & kept] = contests.sizes[late & kept]
    parts, samples = queues.demonstrations(log, contests, listed, learning.period), []

    def noted() -> Iterator[Demonstrations]:
        done = 0
        for part in parts:
            samples.append(part.where(kept[done : (done := done + len(part))]))
            yield part

    if learning.out is None:
        sum(1 for _ in noted())
    else:
        stream_demonstrations(noted(), learning.out)
    sample = concatenate(samples)
    return listed, sample.where(~late[kept]), sample.where(late[kept])


def _comparable(later: Demonstrations, model: Model) -> Demonstrations:
    """The later choices with only the model's features, so that the best single feature is one that it could use."""
    return replace(later, features={name: later.features[name] for name in model.features if name in later.features})


def _has_real_queues(waits: Waiting, idle: Collection[str]) -> bool:
    """Whether the pools that explain their waits hold enough of the waiting to be tested on their own.

    If not, a forecast with outside delays would leave the policies nothing to decide. The test then takes all waits for
    queues, and so shows how far to trust `change_if_queued`.
    """
    in_hours = {one.name: one.total - one.closed for one in waits.by_pool}
    return sum(time for pool, time in in_hours.items() if pool not in idle) >= _SOME_QUEUES * sum(in_hours.values())


def _tests(log: Log, since: int, idle: Collection[str], model: Model) -> list[Question]:
    """The forecasts. `random` is a control: if it comes as close as the others, the test says little about rules."""
    later = forecast(log, since, idle)
    return [Question("apprentice", "", later, model), *(Question(name, "", later, name) for name in ("fifo", "random"))]


def _questions(asked: Log, waits: Waiting, idle: Collection[str], model: Model | None) -> list[Question]:
    """The user's own change leads. More staff is tried first where the log shows a real queue."""
    with_queues = {asked.named[operation.resource].pool for operation in asked.queued()}
    enough = _SOME_QUEUES * waits.overall.busy
    real = {one.name for one in waits.by_pool if one.name not in idle and one.busy >= enough}
    pools = sorted((pool for pool in waits.bottlenecks if pool in with_queues), key=lambda pool: pool not in real)
    learned = [] if model is None else [Question("apprentice", "The learned rule", asked, model)]
    staff, others = list(staff_changes(asked, pools)), [*learned, *rules(asked)]
    return staff + others if asked.altered else others + staff


def _as_delayed(asking: Sequence[Question], idle: Collection[str]) -> list[Question]:
    """The questions with outside delays at the idle pools. They all have the same cases, so those are made once."""
    cases = with_outside_delays(asking[0].log, idle).cases
    return [one._replace(log=structs.replace(one.log, cases=cases)) if idle else one for one in asking]


def _answers(asking: Sequence[Question], flows: dict[str, Flows], recorded: Flows, judge: Judge) -> list[WhatIf]:
    """With the user's tables, each rule is set against those tables alone, so that it gets no credit for them."""
    answers = []
    for one in asking:
        against = YOUR_TABLES if YOUR_TABLES in flows and not one.staffing else "recorded"
        answers.append(judge(one, flows[one.label], flows.get(against, recorded), against))
    return answers


def _run(question: Question) -> tuple[Verdict, np.ndarray]:
    """The verdict on one run, and each measured case's flow time."""
    log = question.log
    if log.since is None and next(log.queued(), None) is None:  # then no policy has anything to decide
        episode = judged(log, _recorded(log), question.label)
    else:
        episode = sampling.run(problem_source(log), named_policy(question.policy, question.label), 0)
    return episode.verdict, _outcomes(log, episode.schedule).flow


def _recorded(log: Log) -> Schedule:
    return registry.domain_of(log).recorded(log) or ()


def _outcomes(log: Log, schedule: Schedule) -> Outcomes:
    return outcomes(log, {entry.task: entry for entry in schedule})
