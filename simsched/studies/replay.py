"""Demonstrations from finished plans: each is replayed, and wherever that departs from it is reported."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simsched.core import registry
from simsched.core.answers import Choice
from simsched.core.decision import Decision, Improvising
from simsched.core.errors import SimschedError, listing, located, quoted, warn
from simsched.core.loop import play
from simsched.core.schedule import TOLERANCE, Entry, Schedule, Verdict, grouped
from simsched.data.demonstrations.dataset import NOBODY, Demonstrations, Recorder
from simsched.data.schedules import load_schedule
from simsched.running.cases import Case, Cases
from simsched.running.episodes import Episode
from simsched.running.policies import RECORDED
from simsched.running.sources import ProblemSource, following
from simsched.tables.writing import PathLike

from .past_plans import note_left_out, without_notes

# Where several files bear a problem's name, the earliest suffix here wins, since a table may be the problem itself.
_SUFFIXES = (".sol", ".tour", ".csv", ".tsv", ".xlsx", ".parquet")
_TAG = re.compile(r"[-_. ](schedule|plan|solution|sol|opt)$")
_MOST_TOLD = 8  # departures in one note

OnePlan = PathLike | Episode | Sequence[Entry]


class Plan(NamedTuple):
    case: Case
    source: str
    schedule: Schedule


class Departure(NamedTuple):
    task: str
    fault: str
    done: str  # what the replay did about it


class Replayed(NamedTuple):
    plan: Plan
    demonstrations: Demonstrations
    planned: Verdict
    replayed: Verdict
    departures: list[Departure]
    left_out: int  # decisions that were not the plan's own

    def to_dict(self) -> dict[str, object]:
        return {
            "problem": self.plan.case.problem.name,
            "schedule": self.plan.source,
            "planned_objective": self.planned.objective,
            "objective": self.replayed.objective,
            "departures": [departure._asdict() for departure in self.departures],
            "left_out": self.left_out,
        }


def names_recorded(given: object) -> bool:
    """Returns whether `given` is the word "recorded", which stands for the plan that came with the problem."""
    return isinstance(given, str | Path) and str(given) == RECORDED.value and not Path(given).exists()


def find_plans(cases: Cases, given: OnePlan | Mapping[str, OnePlan]) -> list[Plan]:
    """Returns the plan for each problem. One that cannot be read is left out with a note, unless none can.

    Args:
        cases: The problems.
        given: One plan, a folder of plans that are named after the problems, or plans by the problems' names.
    """
    if isinstance(given, str | Path) and Path(given).is_dir():
        given = _files_by_name(Path(given))
    if not isinstance(given, Mapping):
        if cases.count > 1 and not names_recorded(given):
            raise SimschedError(f"one schedule was given for {cases.count} problems. Give a folder with one for each.")
        return _readable([(case, given) for case in cases])
    by_name = {str(name).casefold(): source for name, source in given.items()}
    found = [(case, by_name.get(case.problem.name.casefold())) for case in cases]
    absent = [case.problem.name for case, source in found if source is None]
    if len(absent) == len(found):
        raise SimschedError(f"no schedule is named after {listing(absent, 5)}. Name each as in {absent[0]}.csv.")
    if absent:
        warn(f"no schedule is named after {listing(absent, 5)}, which are left out.")
    return _readable([(case, source) for case, source in found if source is not None])


def _readable(sources: Sequence[tuple[Case, OnePlan]]) -> list[Plan]:
    plans, faults = [], dict[str, SimschedError]()
    for case, source in sources:
        try:
            plans.append(_plan(case, source))
        except SimschedError as error:
            faults[case.problem.name] = error
    _note_or_raise(faults, some_remain=bool(plans))
    return plans


def _note_or_raise(faults: Mapping[str, SimschedError], some_remain: bool) -> None:
    if faults and not some_remain:
        raise next(iter(faults.values()))
    note_left_out({name: str(error) for name, error in faults.items()}, "plans")


def _files_by_name(folder: Path) -> dict[str, Path]:
    files = [path for path in sorted(folder.rglob("*")) if path.suffix.lower() in _SUFFIXES and path.is_file()]
    files.sort(key=lambda path: (_SUFFIXES.index(path.suffix.lower()), len(path.parts)), reverse=True)
    stems = [(path.stem.casefold(), path) for path in files]
    return dict(stems) | {_TAG.sub("", stem): path for stem, path in stems if _TAG.search(stem)}


def _plan(case: Case, source: OnePlan) -> Plan:
    if names_recorded(source):
        return Plan(case, f"the plan in {case.problem.name}", ProblemSource(case.problem).recorded_plan())
    if isinstance(source, str | Path):
        return Plan(case, str(source), load_schedule(source, case.problem))
    entries = source.schedule if isinstance(source, Episode) else source
    if not isinstance(entries, Sequence) or not all(isinstance(entry, Entry) for entry in entries):
        raise SimschedError(f"{quoted(source)} is not a schedule. Give a file, a folder or an episode.")
    return Plan(case, f"the plan for {case.problem.name}", tuple(entries))


def replay_all(plans: Iterable[Plan], demonstrator: str = "") -> Iterator[Replayed]:
    """Replays each plan. One that does not fit its problem is left out with a note, unless none fits."""
    faults, replayed = dict[str, SimschedError](), 0
    for plan in plans:
        try:
            with located(plan.source):
                result = replay(plan, demonstrator)
        except SimschedError as error:
            faults[plan.case.problem.name] = error
            continue
        if result.departures:
            warn(_report(result))
        replayed += 1
        yield result
    _note_or_raise(faults, some_remain=replayed > 0)


def replay(plan: Plan, demonstrator: str = "") -> Replayed:
    """Follows a plan in simulation, and records the decisions that were the plan's own."""
    problem, seed = plan.case.problem, plan.case.seed
    domain = registry.domain_of(problem)
    realised = domain.realise(problem, seed)
    planned = domain.check(realised, plan.schedule)
    known = _known_entries(plan, planned)
    with without_notes() if planned.unfinished else nullcontext():  # the departures name what the plan lacks
        policy = following(realised, known)
    # A follower that only keeps the plan's order is improvising whenever it is forced to act, and those choices are
    # not the planner's. A domain's own follower may have meant to act at just that moment, unless it says otherwise.
    improvises = domain.follow is None or (isinstance(policy, Improvising) and policy.improvises)
    recorder = Recorder(problem.name, demonstrator)
    forced: dict[str, None] = {}
    own: list[bool] = []
    lacking = set(planned.unfinished)

    def observe(decision: Decision, choice: Choice) -> None:
        recorder(decision, choice)
        if choice.chosen is not None and decision.must_act and improvises:
            forced[decision.actions[choice.chosen].task] = None
        if choice.chosen is not None or not decision.must_act:
            fitted_in = choice.chosen is not None and lacking and decision.actions[choice.chosen].task in lacking
            own.append(not fitted_in and not (decision.must_act and improvises))

    schedule = play(domain, problem, policy, seed, observe=observe)
    demos = recorder.result()
    # Once the plan's order has broken down, a wait may be for a task that can never start, and so teaches nothing.
    ran = {entry.task for entry in schedule}
    broke_down = bool(forced or lacking & ran or {entry.task for entry in known} - ran)
    keep = np.array(own, bool) & ((demos.chosen != NOBODY) | (not broke_down))
    departures = _departures(plan.schedule, planned, schedule, forced)
    return Replayed(plan, demos.where(keep), planned, domain.check(realised, schedule), departures, int((~keep).sum()))


def _known_entries(plan: Plan, verdict: Verdict) -> Schedule:
    """Returns the plan without the tasks that its problem lacks."""
    strangers = {violation.task for violation in verdict.violations if violation.kind == "unknown task"}
    known = tuple(entry for entry in plan.schedule if entry.task not in strangers)
    if strangers and not known:
        raise SimschedError(
            f"none of its tasks ({listing(sorted(strangers), 3)}) is in {plan.case.problem.name}, which has "
            f"{listing(verdict.unfinished, 3)}. Give that problem's schedule, with its names for the tasks."
        )
    return known


def _departures(plan: Schedule, verdict: Verdict, schedule: Schedule, forced: Mapping[str, None]) -> list[Departure]:
    """Returns where the replay differs from the plan. Broken constraints come first, since they cause the rest."""
    wanted, ran = grouped(plan, "task"), grouped(schedule, "task")

    def done(task: str) -> str:
        if task not in ran:
            return "left out"
        first = ran[task][0]
        where = f"{first.start:.10g} to {first.end:.10g}" + (f" on {first.agent}" if first.agent else "")
        return f"run out of order, {where}, and not recorded" if task in forced else f"run in the plan's order, {where}"

    found = [Departure(task, message, done(task)) for _, task, message in verdict.violations]
    named = {departure.task for departure in found}
    found += [Departure(t, f"{t} is not in the plan", done(t)) for t in verdict.unfinished if t not in named]
    for task, (entry, *_) in wanted.items():
        if task not in named and (task not in ran or task in forced or _differ(entry, ran[task][0])):
            found.append(Departure(task, f"{task} is planned for {entry.start:.10g} to {entry.end:.10g}", done(task)))
    return found


def _differ(one: Entry, other: Entry) -> bool:
    return max(abs(one.start - other.start), abs(one.end - other.end)) > TOLERANCE


def _report(result: Replayed) -> str:
    count, violated = len({departure.task for departure in result.departures}), len(result.planned.violations)
    verb = f"breaks {violated} constraint{'s' * (violated > 1)}" if violated else "cannot be followed exactly"
    lines = [
        f"{result.plan.source} {verb}. {count} task{'s are' if count > 1 else ' is'} affected; the objective is "
        f"{result.replayed.objective:.10g} in the replay and {result.planned.objective:.10g} in the plan."
    ]
    lines += [f"  task {task}: {fault}; {done}" for task, fault, done in result.departures[:_MOST_TOLD]]
    if (more := len(result.departures) - _MOST_TOLD) > 0:
        lines.append(f"  ... and {more} more; --json lists them all.")
    if result.left_out:
        lines.append(f"  {result.left_out} waits and forced choices are left out of the demonstrations.")
    return "\n".join(lines)
