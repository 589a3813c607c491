"""Learn on the earlier part of a log, test on the later part, and then ask what else might have been done."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError
from simsched.core.schedule import Schedule, Verdict
from simsched.data.demonstrations.dataset import Demonstrations, concatenate
from simsched.data.demonstrations.screening import screened
from simsched.data.demonstrations.writer import stream_demonstrations
from simsched.learning import evaluation, training
from simsched.logs import queues
from simsched.logs.account import account_for
from simsched.logs.cases import Read
from simsched.logs.metrics import Outcomes, outcomes
from simsched.logs.periods import from_time
from simsched.logs.problem import Log
from simsched.running import sampling
from simsched.running.episodes import judged
from simsched.running.parallel import in_order
from simsched.running.policies import named_policy
from simsched.running.sources import problem_source
from simsched.studies.comparison.result import of_one_episode

from .result import Study
from .tendencies import tendencies
from .validation import validation
from .waiting import waiting
from .what_ifs import Question, groups_of, questions, what_if

HOLDOUT = 0.3  # of the cases, by arrival
MAX_QUEUE_ROWS = 30_000_000
_MOST_RERUN = 15_000  # choices; beyond that, the apprentice runs on the later part alone
_MOST_ROWS = 120_000  # of queues, to learn from and to test on
_LEAST_DECISIONS, _LEAST_CASES = 5, 3


def study(read: Read, asked: Log, demonstrations: Path | None, jobs: int, watch: Callable[[str], None]) -> Study:
    """`read` has the log as recorded, and `asked` has it with the user's shifts and capacities."""
    log, contests = read.log, queues.find_contests(read.log)
    account = account_for(read, contests.sizes, contests.sizes)
    queues.require_contests(contests, account)
    since = _cut(log, contests)
    watch(f"rebuilding {len(contests.times):,} choices")
    earlier, later = _lessons(log, contests, since, demonstrations)
    watch("learning how the next case is picked")
    model = training.train(screened(earlier))
    picks = evaluation.evaluate(model, _with_features(later, model.features))
    test, plan, waits = from_time(log, since), registry.domain_of(log).recorded(log) or (), waiting(log)
    tests = [Question("apprentice", "", test, model), Question("fifo", "", test, "fifo")]
    large = len(contests.times) > _MOST_RERUN
    asking = [Question("apprentice", "The learned rule", asked, model)] * (not large)
    asking += questions(asked, waits.bottlenecks)
    # Each process holds a copy of the log, so more than two would cost more memory than they save time.
    runs = in_order(_run, tests + asking, jobs or 1 + large)
    watch("testing the simulation on the later cases")
    checked = validation(since / log.ticks, _outcomes(test, plan).flow, {one.label: next(runs)[1] for one in tests})
    real = _outcomes(log, plan)
    error, groups = checked.matches["apprentice"].relative_distance * float(real.flow.mean()), groups_of(log, real.case)
    verdicts, answers = {"recorded": judged(log, plan, "recorded").verdict}, []
    watch(f"trying {len(asking)} what-ifs")
    for question, (verdict, flow) in zip(asking, runs, strict=True):
        verdicts[question.label] = verdict
        answers.append(what_if(question, real.flow, flow, groups, error))
    comparison = of_one_episode(log.objective, False, log.name, verdicts)
    findings = (
        tendencies(log, concatenate([earlier, later])),
        model,
        picks,
        checked,
        comparison,
        dict(verdicts["recorded"].metrics),
        error,
        answers,
    )
    return Study(log, account, len(contests.times), waits, *findings, asked.altered)


def _cut(log: Log, contests: queues.Contests) -> int:
    """The arrival nearest to the usual one that leaves enough on both sides."""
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


def _lessons(log: Log, contests: queues.Contests, since: int, out: Path | None) -> tuple[Demonstrations, ...]:
    """The choices before and after that time. All go to the file, but of very many only a sample is kept."""
    late = contests.times >= since
    rows = np.where(late, contests.sizes[late].sum(), contests.sizes[~late].sum())
    kept = np.random.default_rng(0).random(len(late)) * rows < _MOST_ROWS
    samples: list[Demonstrations] = []

    def sampled() -> Iterator[Demonstrations]:
        done = 0
        for part in queues.demonstrations(log, contests, contests.sizes):
            samples.append(part.where(kept[done : (done := done + len(part))]))
            yield part

    if out is None:
        sum(1 for _ in sampled())
    else:
        stream_demonstrations(sampled(), out)
    sample = concatenate(samples)
    return sample.where(~late[kept]), sample.where(late[kept])


def _with_features(demos: Demonstrations, names: tuple[str, ...]) -> Demonstrations:
    return replace(demos, features={name: demos.features[name] for name in names})


def _run(question: Question) -> tuple[Verdict, np.ndarray]:
    """With each measured case's flow time."""
    episode = sampling.run(problem_source(question.log), named_policy(question.policy, question.label), 0)
    return episode.verdict, _outcomes(question.log, episode.schedule).flow


def _outcomes(log: Log, schedule: Schedule) -> Outcomes:
    return outcomes(log, {entry.task: entry for entry in schedule})
