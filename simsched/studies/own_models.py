"""Comparing and recording policies in a user's own simulation: a function of a policy and a seed."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from simsched.core import registry
from simsched.core.answers import ask, describe_failure
from simsched.core.decision import Answer, Decision, Policy, Wait
from simsched.core.errors import SimschedError, listing, located, quoted
from simsched.core.randomness import checked_seed, policy_rng
from simsched.core.schedule import Verdict
from simsched.data.demonstrations import Demonstrations, Recorder
from simsched.data.problems import require_episode_count
from simsched.data.writing import PathLike

from .cases import GENERATED_BY_DEFAULT
from .checkpoint import fingerprint, resumable
from .codecs import DEMONSTRATIONS, VERDICTS
from .comparison import Comparison, Progress, distinct_labels
from .contenders import Contender, contender
from .parallel import Jobs
from .standings import Result


def own_model(sources: Any) -> Contender | None:
    """The function, where that is what stands in place of problems: itself, or as `file.py:name`."""
    listed = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not any(callable(one) or (isinstance(one, str) and ".py:" in one.lower()) for one in listed):
        return None
    if len(listed) > 1:
        raise SimschedError("a model of your own takes the place of all problems. Give it alone.")
    return contender(listed[0])


def require_fitting(model: Contender | None, maximize: bool, for_problems: bool) -> None:
    if model is None and maximize:
        raise SimschedError("maximize is for a model of your own; a domain knows which way is better. Leave it out.")
    if model is not None and for_problems:
        raise SimschedError(
            "best-known values, settings, ticks, samples and Gantt charts need problems. "
            "With a model of your own, leave them out."
        )


def seeds_for(episodes: int | None, seed: int) -> range:
    count = GENERATED_BY_DEFAULT if episodes is None else episodes
    require_episode_count(count)
    return range(checked_seed(seed), seed + count)


def compare(
    model: Contender,
    contenders: Sequence[Contender],
    seeds: range,
    maximize: bool = False,
    jobs: Jobs = 1,
    progress: Progress = lambda items, count: items,
    checkpoint: PathLike | None = None,
) -> Comparison:
    labels, key = (
        distinct_labels(contenders),
        partial(fingerprint, fingerprint([who.identity() for who in (model, *contenders)])),
    )
    played = list(
        progress(resumable(partial(_play_all, model, contenders), seeds, jobs, checkpoint, key, VERDICTS), len(seeds))
    )
    if len(objectives := {objective for names, _ in played for objective in names}) > 1:
        raise SimschedError(f"{model.label} puts first now one, now another of {listing(objectives)}. Keep to one.")
    by_policy = {
        label: [Result(model.label, label, seed, verdicts[place], seed) for seed, (_, verdicts) in zip(seeds, played)]
        for place, label in enumerate(labels)
    }
    return Comparison(objectives.pop(), maximize, by_policy, {})


def record(
    model: Contender,
    who: Contender,
    seeds: Iterable[int],
    noise: float,
    demonstrator: str,
    jobs: Jobs,
    checkpoint: PathLike | None = None,
) -> Iterator[Demonstrations]:
    key = partial(fingerprint, fingerprint(model.identity(), who.identity(), noise, demonstrator))
    return resumable(
        partial(_record_one, model, who, noise, demonstrator), seeds, jobs, checkpoint, key, DEMONSTRATIONS
    )


def _play_all(model: Contender, contenders: Sequence[Contender], seed: int) -> tuple[list[str], list[Verdict]]:
    outcomes = []
    for who in contenders:
        with located(f"{who.label} on {model.label}, seed {seed}"):
            outcomes.append(_verdict(_run(model, who.policy(""), seed)))
    return [objective for objective, _ in outcomes], [verdict for _, verdict in outcomes]


def _record_one(model: Contender, who: Contender, noise: float, demonstrator: str, seed: int) -> Demonstrations:
    policy = registry.wrapper("noisy")(who.policy(""), noise) if noise else who.policy("")
    recorder = Recorder(f"seed {seed}", demonstrator)
    names: set[str] = set()

    def recorded(decision: Decision) -> Answer:
        here = {*decision.context, *decision.features}
        if odd := here ^ (names or here):
            raise SimschedError(f"only some resources have {listing(sorted(odd))}. Record each with record=True.")
        names.update(here)
        choice = ask(policy, decision)
        recorder(decision, choice)
        return Wait(choice.awaited) if choice.chosen is None else choice.chosen

    with located(f"{who.label} on {model.label}, seed {seed}"):
        _run(model, recorded, seed)
    return recorder.result()


def _run(model: Contender, policy: Policy, seed: int) -> Any:
    """The policy draws from the episode's own stream, whether or not the model passes the seed on."""
    rng = policy_rng(seed)
    asked = False

    def seeded(decision: Decision) -> Answer:
        nonlocal asked
        asked = True
        chosen, awaited = ask(policy, replace(decision, rng=rng))
        return Wait(awaited) if chosen is None else chosen

    function: Callable[[Policy, int], Any] = model.resolved("")
    try:
        outcome = function(seeded, seed)
    except SimschedError:
        raise
    except (Exception, SystemExit) as error:
        remedy = "It is called with a policy and a seed."
        raise SimschedError(f"the model raised {describe_failure(error)}. {remedy}") from error
    if not asked:
        raise SimschedError("the model never asked the policy. Pass it on, as in simsched.Resource(env, 1, policy).")
    return outcome


def _verdict(outcome: Any) -> tuple[str, Verdict]:
    metrics = dict(outcome) if isinstance(outcome, Mapping) else {"objective": outcome}
    if not metrics or not all(isinstance(value, Real) and math.isfinite(value) for value in metrics.values()):
        raise SimschedError(
            f"the model returned {quoted(outcome)}. Return a number, or a dict of numbers with the objective first."
        )
    name = "objective" if "objective" in metrics else next(iter(metrics))
    return str(name), Verdict(float(metrics[name]), {str(key): float(value) for key, value in metrics.items()})
