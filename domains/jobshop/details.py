"""What a player is told of each operation on offer: the planner's own columns, and whether the order will be late."""

from collections.abc import Sequence

from simsched.core.decision import Decision
from simsched.core.scene import Detail
from simsched.core.schedule import TOLERANCE, Schedule
from simsched.core.terms import Terms, number_text

from .parts import Job
from .problem import Shop
from .terms import terms

_OUTLOOK = (
    "late: the due date has passed. Will be late: it misses the date even if it never queues again. "
    "At risk: it misses the date if each later step queues for as long as it takes."
)
_ON_TIME = "on time"


def details(shop: Shop, decision: Decision, schedule: Schedule) -> list[Detail]:
    """Returns the columns that `play` shows for a decision."""
    say, steps = terms(shop), [shop.tasks[action.task] for action in decision.actions]
    jobs = [job for job, _ in steps]
    durations, setups = (decision.column(name).tolist() for name in ("duration", "setup"))
    found = _own_columns([_attributes(shop, *step, one.agent) for step, one in zip(steps, decision.actions)])
    if any(families := [job.operations[step].family for job, step in steps]):
        found.append(Detail("family", families))
    if any(job.due is not None for job in jobs):
        dues = [job.due for job in jobs]
        found.append(Detail("due", ["" if due is None else say.deadline(due) for due in dues], dues))
        found.append(_outlook(shop, decision, steps, say))
    if any(job.weight != 1 for job in shop.jobs):
        found.append(Detail("weight", [number_text(job.weight) for job in jobs], [job.weight for job in jobs]))
    found.append(Detail("takes", list(map(say.span, durations)), durations))
    if any(setups):
        found.append(Detail("setup", [say.span(setup) if setup else "" for setup in setups], setups))
    left = decision.column("work_remaining").tolist()
    return [*found, Detail("work left", list(map(say.span, left)), left, meaning="of the job, with this step")]


def _attributes(shop: Shop, job: Job, step: int, machine: str) -> dict[str, float | str | None]:
    """Returns an operation's own columns, with this machine's value where they differ by machine."""
    given = job.operations[step].attributes.items()
    return {name: value.get(shop.group(machine)) if isinstance(value, dict) else value for name, value in given}


def _own_columns(rows: Sequence[dict[str, float | str | None]]) -> list[Detail]:
    found = []
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        texts = [value if isinstance(value, str) else "" if value is None else number_text(value) for value in values]
        numbers = [value for value in values if not isinstance(value, str)]
        found.append(Detail(name, texts, numbers if len(numbers) == len(values) else ()))
    return found


def _outlook(shop: Shop, decision: Decision, steps: Sequence[tuple[Job, int]], say: Terms) -> Detail:
    texts: list[str] = []
    spare: list[float | None] = []
    starts = decision.time + decision.column("delay") + decision.column("setup")
    for (job, step), start in zip(steps, starts.tolist()):
        if job.due is None:
            texts.append("")
            spare.append(None)
            continue
        soonest = _finish(shop, job, step, start, queueing=False)
        spare.append(job.due - soonest)
        if soonest > job.due + TOLERANCE:
            texts.append(
                f"{'late' if decision.time > job.due else 'will be late'}, by {say.span(soonest - job.due)} or more"
            )
        else:
            texts.append(
                "at risk" if _finish(shop, job, step, start, queueing=True) > job.due + TOLERANCE else _ON_TIME
            )
    return Detail("outlook", texts, spare, [text not in ("", _ON_TIME) for text in texts], _OUTLOOK)


def _finish(shop: Shop, job: Job, step: int, start: float, queueing: bool) -> float:
    """Returns when the job would end, if each of its remaining steps had its quickest mode to itself."""
    time, lag = start, 0.0
    for place, operation in enumerate(job.operations[step:]):
        factor = 2 if queueing and place else 1
        modes = shop.modes(operation)
        time = min(mode.calendar.finish(mode.calendar.next_open(time + lag), factor * mode.duration) for mode in modes)
        lag = operation.lag
    return time
