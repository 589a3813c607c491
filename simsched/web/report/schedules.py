"""The episodes that a report draws, with their late jobs, their queues, and the planner's own plan."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from simsched.core import registry
from simsched.core.errors import SimschedError
from simsched.data.handouts import lateness, terms_of
from simsched.running.episodes import Episode
from simsched.running.model_episode import ModelEpisode
from simsched.running.policies import named_policy
from simsched.running.sampling import run
from simsched.running.sources import problem_source
from simsched.studies.comparison.result import Comparison
from simsched.web.timeline import Bar, drawn, faults_of

MAX_BARS = 30_000  # for one episode, over all policies; a browser gets slow beyond that
MAX_LATE_ROWS = 100  # for one policy
_LONGEST_QUEUE_IN_BARS = 12  # each wait gets a bar only in a queue no longer than this, since each needs a lane
RECORDED = "recorded"


class LateList(NamedTuple):
    """One policy's late jobs. `rows` begins with the headings, and may leave some out."""

    policy: str
    total: int
    rows: list[tuple[str, ...]]


class Shown(NamedTuple):
    """One episode under every policy. `charts` is empty if there are too many bars."""

    title: str
    episodes: Sequence[Episode]
    charts: list[dict[str, object]]
    late: list[LateList]


def shown_episodes(comparison: Comparison, redraw: Callable[[int], Sequence[Episode]], most: int) -> list[Shown]:
    """Runs the most telling episodes again, since a comparison keeps no schedules."""
    rank = {row.policy: position for position, row in enumerate(comparison.summary)}
    found = []
    for position, why in list(_telling(comparison).items())[:most]:
        episodes = sorted(redraw(position), key=lambda episode: rank[episode.policy])
        fits = sum(len(episode.schedule) for episode in episodes) <= MAX_BARS
        title = f"{why}{episodes[0].problem.name}, seed {episodes[0].seed}"
        late = list(filter(None, map(late_list, episodes)))
        found.append(Shown(title, episodes, list(map(_chart, episodes)) if fits else [], late))
    return found


def _telling(comparison: Comparison) -> dict[int, str]:
    """Returns the middle episode and the two extremes by the leader's margin, each with the start of its title."""
    if comparison.summary[0].episodes == 1:
        return {0: ""}
    if not comparison.pairs:
        return {0: "The first episode: "}
    first, second = comparison.pairs[0].first, comparison.pairs[0].second
    ours, theirs = ([r.verdict.standing(comparison.maximize) for r in comparison.by_policy[p]] for p in (first, second))
    margins = [[round(b - a, 9) for a, b in zip(*standings)] for standings in zip(ours, theirs)]
    order = sorted(range(len(margins)), key=margins.__getitem__)
    if margins[order[0]] == margins[order[-1]]:
        return {0: "The first episode: "}  # none is better or worse than another
    typical = {order[len(order) // 2]: "A typical episode: "} if len(order) > 2 else {}
    return typical | {order[-1]: f"The best for {first} against {second}: ", order[0]: f"The worst for {first}: "}


def late_list(episode: Episode) -> LateList | None:
    """Returns the episode's late jobs, or None if its problem has no due dates."""
    late = lateness(episode.schedule, episode.metrics, episode.problem)
    return late and LateList(episode.policy, len(late.entries), late.rows()[: 1 + MAX_LATE_ROWS])


def own_plan(episode: Episode) -> Episode | None:
    """Returns the plan that the episode's problem holds, judged by the same objective; or None if it holds none."""
    if not episode.checked or registry.domain_of(episode.problem).recorded(episode.problem) is None:
        return None
    try:
        return run(problem_source(episode.problem, episode.objective_name), named_policy(RECORDED), episode.seed)
    except SimschedError:
        return None  # the plan cannot be followed, which `check` would explain


def _chart(episode: Episode) -> dict[str, object]:
    terms, name = terms_of(episode.problem), episode.objective_name
    outcome = f"{terms.label(name)} {terms.amount(name, episode.objective)}"
    faults = faults_of(episode.verdict)
    title = f"{episode.policy} on {episode.problem.name}: {outcome}{f', {faults}' if faults else ''}"
    chart = {"title": title, **drawn(episode.schedule, episode.problem), "words": {**episode.words, **terms.words}}
    if isinstance(episode, ModelEpisode) and episode.queues:
        chart["waits"], chart["queues"] = _waits(episode), _queue_lengths(episode)
    return chart


def _queue_lengths(episode: ModelEpisode) -> dict[str, list[list[float]]]:
    changes = episode.history.groupby("queue", sort=False, observed=True)
    return {f"queue at {name}": rows[["time", "waiting"]].to_numpy(float).tolist() for name, rows in changes}


def _waits(episode: ModelEpisode) -> list[Bar]:
    longest = episode.history.groupby("queue", observed=True)["waiting"].max()
    last = float(episode.history["time"].max())
    bars: list[Bar] = []
    for queue, item, requested, start, end in episode.requests[["queue", "item", "requested", "start", "end"]].values:
        # One who was never served waited until leaving, or until the run ended.
        until = next(float(time) for time in (start, end, last) if time == time)
        if until > requested and longest[queue] <= _LONGEST_QUEUE_IN_BARS:
            job = "" if item is None or item != item else str(item)
            names = {"task": job, "job": job, "agent": f"waiting for {queue}", "resource": str(queue)}
            bars.append({**names, "start": float(requested), "end": until, "waiting": True})
    return bars
