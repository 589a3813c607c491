"""The columns of an event log, under the headings that systems give them."""

from simsched.tables.headings import Aliases
from simsched.tables.times.units import with_units

REQUIRED = ("case", "resource")
TIMES = ("start", "end", "arrival", "enabled")
# Words in the heading of a date that is set beforehand.
DUE = frozenset({"due", "deadline", "promised", "target"})
PLANNED = DUE | {"planned", "plan", "expected", "estimated", "requested", "promise", "forecast", "sla", "latest"}

_WHEN = ("timestamp", "time", "datetime", "date_time", "at", "on", "date", "ts", "")
_WORKERS = tuple(
    f"{who}_{ending}"
    for who in ("worker", "operator", "employee", "staff", "technician")
    for ending in ("id", "name", "")
)


def _timed(*verbs: str) -> tuple[str, ...]:
    """Headings for the moment of an event, such as start_time, started_at and date_started."""
    return (*(f"{verb}_{ending}" for ending in _WHEN for verb in verbs), *(f"date_{verb}" for verb in verbs))


ALIASES: Aliases = {
    "case": (
        "case_concept_name",
        *(
            f"{noun}_{ending}"
            for noun in ("case", "ticket", "job", "work_order", "order", "incident", "issue", "lot", "trace", "patient")
            for ending in ("id", "no", "number", "key", "")
        ),
        *(f"{noun}_id" for noun in ("call", "visit", "request", "application")),
    ),
    "activity": ("concept_name", "activity_name", "operation", "task", "task_name", "event", "step", "process_step"),
    "resource": (
        *("org_resource", "resource_id", "resource_name", "machine", "machine_id", "work_center", "work_centre"),
        *("workstation", "station", "agent", "assignee", "assigned_to", "server", "user", *_WORKERS),
        *("agent_id", "user_id", "originator", "performed_by", "handled_by"),
    ),
    "start": (*_timed("start", "started", "begin"), "actual_start", "time_start", *with_units("start")),
    "end": (
        *_timed("end", "ended", "complete", "completed", "completion", "finish", "finished", "resolved", "closed"),
        *("actual_end", "time_end", "time_complete", "time_timestamp", "timestamp", "event_time", "datetime"),
        *with_units("end"),
    ),
    "arrival": (
        *_timed("arrival", "arrived", "queued", "enqueued", "created", "opened", "release", "released"),
        *with_units("arrival"),
    ),
    "enabled": (*_timed("enabled", "enable", "enablement"), "time_enabled", "ready_time", "ready_at"),
    "performer": _WORKERS,
    "lifecycle": ("lifecycle_transition", "transition"),
}
