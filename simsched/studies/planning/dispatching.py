"""`dispatch`: what each machine or vehicle should start next, and why."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from simsched.core import registry
from simsched.core.answers import ask
from simsched.core.clock import SECONDS_IN_A_DAY
from simsched.core.decision import Decision, Policy, sort_key_of
from simsched.core.domain import Offer, Problem, Simulation
from simsched.core.errors import located, unknown, warn
from simsched.core.loop import decisions
from simsched.core.schedulability import only
from simsched.core.schedule import NO_AGENT, TOLERANCE
from simsched.core.terms import Terms
from simsched.data.handouts import require_schedule_name, step_cell, terms_of
from simsched.data.workbooks import names_a_workbook, write_workbook
from simsched.learning.model.file import Model
from simsched.learning.recommendation import recommend
from simsched.running.policies import NamedPolicy
from simsched.running.sources import ProblemSource
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import text_table
from simsched.tables.writing import PathLike, csv_text, guarded, write_atomically

# The policy is asked once for each place in a list. Nobody works down a longer list before the next is printed.
LONGEST_LIST = 25
_TOLD_ON_SCREEN = 5
# How far ahead to look for the next opening of a machine that is closed now.
_SECONDS_AHEAD = 31 * SECONDS_IN_A_DAY
_SECONDS_IN_AN_HOUR = 3600  # the unit of time is taken to be hours where the problem states none


class Pick(NamedTuple):
    """One line of a dispatch list.

    Attributes:
        job: The job.
        step: The user's label for the step, or else its position in the job.
        reason: Why it stands at this place.
        task: The task's name, as in a schedule.
        operator: The operator, or other resource, that it would take; or an empty string.
        start: When the machine or vehicle is free to start it. That is later than now if it is busy or closed.
    """

    job: str
    step: int | str
    reason: str
    task: str
    operator: str
    start: float


@dataclass(frozen=True, repr=False)
class Dispatch:
    """What `dispatch` returns.

    Attributes:
        problem: The problem.
        policy: The name of the policy that ranked the work.
        now: The present moment, in the problem's time.
        resources: For each machine or vehicle, the work that waits for it now, the most urgent first.
    """

    problem: Problem
    policy: str
    now: float
    resources: Mapping[str, Sequence[Pick]]

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as `--json` prints it."""
        lists = {name: [pick._asdict() for pick in picks] for name, picks in self.resources.items()}
        return {"problem": self.problem.name, "policy": self.policy, "now": self.now, "resources": lists}

    def save(self, path: PathLike) -> None:
        """Writes the lists as one table.

        Args:
            path: The file to write, which is a workbook if its name ends in .xlsx and CSV otherwise.
        """
        require_schedule_name(path)
        if names_a_workbook(path):
            write_workbook(path, {"Dispatch": self._rows(LONGEST_LIST)})
        else:
            write_atomically(path, csv_text([guarded(str(cell)) for cell in row] for row in self._rows(LONGEST_LIST)))

    def __repr__(self) -> str:
        most = _TOLD_ON_SCREEN if len(self.resources) > 1 else LONGEST_LIST
        rows = [list(map(str, row)) for row in self._rows(most)]
        cut = any(len(picks) > most for picks in self.resources.values())
        more = [f"Each list is cut at {most}. --resource, --json and --out give the rest."] * cut
        return "\n".join([self._title(), text_table(rows, left=len(rows[0])), *more])

    def _repr_html_(self) -> str:
        return html_summary(self._title(), self._rows(_TOLD_ON_SCREEN))

    def _title(self) -> str:
        return f"{self.problem.name} at {terms_of(self.problem).time(self.now)}, by {self.policy}"

    def _rows(self, most: int) -> list[list[object]]:
        say = terms_of(self.problem)
        rows: list[list[object]] = [["resource", "rank", "job", "step", "operator", "free from", "reason"]]
        for name, picks in self.resources.items():
            for rank, pick in enumerate(picks[:most], 1):
                start = say.time(pick.start) if pick.start > self.now + TOLERANCE else "now"
                rows.append([name, rank, pick.job, pick.step, pick.operator, start, pick.reason])
            if not picks:
                rows.append([name, "", "", "", "", "", "Nothing is waiting."])
        used = [column for column in range(len(rows[0])) if any(row[column] != "" for row in rows[1:])]
        return [[row[column] for column in used or [0]] for row in rows]


def dispatch(problem: Problem, who: NamedPolicy, now: float, resource: str | None, seed: int) -> Dispatch:
    """Ranks the work that waits at `now`. What has happened before then is taken from the problem's statuses alone."""
    domain = registry.domain_of(problem)
    lists: dict[str, list[Pick]] = {agent: [] for agent in domain.agents(problem)}
    with located(f"{who.label} on {problem.name}"):
        lists |= _Dispatcher(problem, who, now, seed).lists()
    return Dispatch(problem, who.label, now, lists if resource is None else _of_resource(lists, resource))


def _of_resource(lists: Mapping[str, list[Pick]], name: str) -> dict[str, list[Pick]]:
    """Keeps the lists of one machine, or of the like machines that share its name, or else one operator's work."""

    def is_named(unit: str) -> bool:
        return name.casefold() in (unit.casefold(), unit.rpartition(" #")[0].casefold())

    if found := {agent: picks for agent, picks in lists.items() if is_named(agent)}:
        return found
    operated = {agent: [pick for pick in picks if is_named(pick.operator)] for agent, picks in lists.items()}
    if found := {agent: picks for agent, picks in operated.items() if picks}:
        return found
    raise unknown("resource", name, lists, "; or name an operator for whom work is waiting")


class _Dispatcher:
    """Runs the problem's simulation from now, until each machine has been free once."""

    def __init__(self, problem: Problem, who: NamedPolicy, now: float, seed: int) -> None:
        self._problem, self._who, self._now, self._seed = problem, who, now, seed
        self._domain, self._say = registry.domain_of(problem), terms_of(problem)
        self._policy = ProblemSource(problem).policy(who, seed)
        self._inner = None if who.follows_plan else who.resolved(self._domain.name)
        self._simulation: Simulation | None = None

    def lists(self) -> dict[str, list[Pick]]:
        lists: dict[str, list[Pick]] = {}
        episode = decisions(self._domain, self._problem, self._seed, backstage=self._note, not_before=self._now)
        answer, horizon = None, None
        with closing(episode), suppress(StopIteration):
            while True:
                decision, answer = episode.send(answer), None
                if decision.time < self._now - TOLERANCE:  # In routing, each vehicle has a clock of its own.
                    warn(f"the stops have no record of what is done, so {self._who.label} is followed up to now.")
                    answer = ask(self._policy, decision).chosen
                    continue
                horizon = self._all_free_by() if horizon is None else horizon
                if decision.time > horizon + TOLERANCE:
                    break
                agent, waiting = decision.actions[0].agent, self._waiting_now(decision)
                if waiting and agent not in lists and agent not in NO_AGENT:
                    ranked = list(self._ranked(decision, waiting))
                    lists[agent] = [self._pick(decision, index, reason) for index, reason in ranked]
                    # Starting the first one keeps the next machine from being sent to the same job or operator.
                    answer = ranked[0][0]
        return lists

    def _note(self, simulation: Simulation, _: Offer) -> None:
        self._simulation = simulation

    def _all_free_by(self) -> float:
        """Returns the time by which the work that is under way now has ended, and every closed resource has opened."""
        if self._domain.agents_travel or self._simulation is None:
            return math.inf
        begun = (entry for entry in self._simulation.schedule() if entry.start <= self._now + TOLERANCE)
        free = max([self._now, *(entry.end for entry in begun)])
        ahead = _SECONDS_AHEAD / (self._say.seconds or _SECONDS_IN_AN_HOUR)
        closed = self._domain.closed(self._problem, self._now, free + ahead)
        return max([free, *(end for spans in closed.values() for start, end in spans if start <= free + TOLERANCE)])

    def _waiting_now(self, decision: Decision) -> list[int]:
        """Returns the candidates that can start, leaving out those that will only join the queue after now."""
        feasible = [index for index, can in enumerate(decision.feasible) if can]
        ahead = decision.time - self._now
        if ahead <= TOLERANCE or self._domain.agents_travel or "waited" not in decision.features:
            return feasible
        return [index for index in feasible if decision.features["waited"][index] >= ahead - TOLERANCE]

    def _ranked(self, decision: Decision, waiting: list[int]) -> Iterator[tuple[int, str]]:
        """Asks the policy for its pick, then for its pick among the rest, and so on."""
        for _ in range(LONGEST_LIST):
            if not waiting:
                return
            rest = replace(only(decision, waiting), must_act=True, memory=dict(decision.memory))
            chosen = ask(self._policy, rest).chosen
            if chosen is None:
                reason = f"{self._who.label} would rather wait than start it."
            else:
                reason = self._reason(rest, chosen)
            yield waiting[chosen or 0], reason
            # A task may be offered once for each operator who could do it.
            task = rest.actions[chosen or 0].task
            waiting = [index for index in waiting if decision.actions[index].task != task]

    def _reason(self, decision: Decision, chosen: int) -> str:
        if isinstance(self._inner, Model) and len(decision.feasible) > 1:
            advice = recommend(self._inner, decision, alternatives=0, terms=self._say)
            if advice.candidate == chosen:
                return advice.reason
        return _plain_reason(self._inner, self._who.label, decision, chosen, self._say)

    def _pick(self, decision: Decision, index: int, reason: str) -> Pick:
        action = decision.actions[index]
        job, step = self._domain.job_and_step(self._problem, action.task)
        return Pick(job, step_cell(step), reason, action.task, action.resource, max(self._now, float(decision.time)))


def _plain_reason(policy: Policy | None, label: str, decision: Decision, chosen: int, say: Terms) -> str:
    """Gives the feature that a rule sorts by. For any other policy, gives the due date and the duration."""

    def fact(name: str) -> str:
        value = say.feature(name, decision.features[name][chosen]) if name in decision.features else None
        return f"{'due' if name == 'deadline' else say.label(name)} {value}" if value else ""

    feature, greatest = (policy and sort_key_of(policy)) or ("", False)
    if sorted_by := fact(feature):
        extreme = "earliest" if feature == "deadline" else "greatest" if greatest else "least"
        return f"The {extreme} of those left: {sorted_by}."
    facts = ", ".join(filter(None, map(fact, ("deadline", "duration"))))
    return f"Next by {label}{f': {facts}' * bool(facts)}."
