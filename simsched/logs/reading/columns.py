"""The columns of an event log, under the headings that systems give them."""

from simsched.tables import vocabulary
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
        *vocabulary.JOB,
        *vocabulary.numbered("fall caso cas dossier expediente vorgangsnummer"),
        "item",  # as in a SimPy episode's requests
    ),
    "activity": (
        *vocabulary.words("concept_name activity_name operation task task_name event step process_step"),
        *vocabulary.words(
            "aktivitat aktivitaet tatigkeit arbeitsgang vorgang actividad operacion atividade operacao activite"
        ),
    ),
    "resource": (
        *("org_resource", "resource_id", "resource_name", "machine", "machine_id", "work_center", "work_centre"),
        *("workstation", "station", "agent", "assignee", "assigned_to", "server", "user", *_WORKERS),
        *("agent_id", "user_id", "originator", "performed_by", "handled_by"),
        *vocabulary.MACHINE,
        *vocabulary.numbered("bearbeiter mitarbeiter usuario agente utilisateur"),
    ),
    "start": (
        *_timed("start", "started", "begin"),
        "actual_start",
        "time_start",
        *with_units("start"),
        *vocabulary.ACTUAL_START,
        *vocabulary.timed("start beginn anfang inicio comienzo debut"),
    ),
    "end": (
        *_timed("end", "ended", "complete", "completed", "completion", "finish", "finished", "resolved", "closed"),
        *("actual_end", "time_end", "time_complete", "time_timestamp", "timestamp", "event_time", "datetime"),
        *with_units("end"),
        *vocabulary.ACTUAL_END,
        *vocabulary.timed("ende fin fim termino"),
        *vocabulary.words("zeitstempel horodatage"),
    ),
    "arrival": (
        *_timed("arrival", "arrived", "queued", "enqueued", "created", "opened", "release", "released"),
        *with_units("arrival"),
        *vocabulary.timed("ankunft eingang llegada chegada arrivee"),
    ),
    "enabled": (*_timed("enabled", "enable", "enablement"), "time_enabled", "ready_time", "ready_at"),
    "performer": _WORKERS,
    "lifecycle": ("lifecycle_transition", "transition"),
}
