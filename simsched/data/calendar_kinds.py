"""How the side tables of shifts, closures, overtime, holidays and capacities are recognised."""

import re

from simsched.tables import vocabulary
from simsched.tables.files.reader import best_header
from simsched.tables.files.side_tables import Kind, Source
from simsched.tables.headings import plain_heading
from simsched.tables.times.units import with_units
from simsched.tables.vocabulary import words

_RESOURCE = (
    *words("machine operator work_center work_centre station worker person employee pool"),
    *vocabulary.MACHINE,
    *vocabulary.OPERATOR,
    "resources",
)
_SPAN = {
    "resource": _RESOURCE,
    "from": (
        *words("start start_time from_time shift_start begin opens start_date from_date"),
        *vocabulary.FROM,
        *vocabulary.START,
    ),
    "to": (
        *words("end end_time to_time shift_end until till finish closes end_date to_date"),
        *vocabulary.TO,
        *vocabulary.END,
    ),
}
_DATED_SPAN = _SPAN | {edge: (*_SPAN[edge], *with_units(edge)) for edge in ("from", "to")}
_COUNT = words("number units quantity qty copies headcount number_of_machines capacity anzahl cantidad quantidade")
_DAYS = words("day weekday weekdays day_of_week tag tage wochentag wochentage dia dias jour jours")
LABELS = words(
    "reason description name shift shiftname label why cause holiday holidayname",
    "grund bezeichnung beschreibung schicht feiertag motivo descripcion descricao nombre nome turno festivo feriado",
    "motif nom libelle",
)
NAMED_OVERTIME = re.compile("overtime|extrahours|extrashift|ue?berstund|mehrarbeit|horasextra|heuressup")
NAMED_HOLIDAYS = re.compile("holiday|shutdown|feiertag|ferien|festivo|feriado|ferie")


def _is_overtime(source: Source) -> bool:
    """Overtime has the columns of closures, which mean the opposite, so only its name tells them apart."""
    return bool(NAMED_OVERTIME.search(plain_heading(source.sheet) or source.label))


def _is_named_holidays(source: Source) -> bool:
    return bool(NAMED_HOLIDAYS.search(source.label))


def _is_holidays(source: Source) -> bool:
    """Many tables have a date. One of another name is holidays if it was given by --with and says nothing else."""
    headings = set(map(plain_heading, best_header(source.top, ["date"], HOLIDAYS.aliases).cells))
    return _is_named_holidays(source) or (source.given and len(headings - {"", *LABELS}) == 1)


SHIFTS = Kind("shifts", ("days", "from", "to"), _SPAN | {"days": _DAYS})
CLOSURES = Kind("closures", ("resource", "from", "to"), _DATED_SPAN)
OVERTIME = Kind("overtime", ("from", "to"), _DATED_SPAN, accepts=_is_overtime)
HOLIDAYS = Kind(
    "holidays", ("date",), {"date": (*vocabulary.DATE, "holiday_date"), "resource": _RESOURCE}, accepts=_is_holidays
)
CAPACITIES = Kind("capacities", ("resource", "count"), {"resource": (*_RESOURCE, "name"), "count": _COUNT}, joins=True)
# Only shops take overtime, so it is not among these.
KINDS = (
    SHIFTS,
    CLOSURES,
    CAPACITIES,
    Kind("holidays", ("from", "to"), {edge: _SPAN[edge] for edge in ("from", "to")}, accepts=_is_named_holidays),
    HOLIDAYS,
)
