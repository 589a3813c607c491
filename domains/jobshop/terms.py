"""How a shop says its times, amounts and names."""

from datetime import UTC, datetime, tzinfo
from functools import partial
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from simsched.core.clock import Clock
from simsched.core.errors import SimschedError, quoted
from simsched.core.terms import DEADLINE, PLAIN, SHARE, SPAN, YES_OR_NO, Terms
from simsched.tables.options import SECONDS_IN

from .parts import shown_name

if TYPE_CHECKING:
    from .problem import Shop

_SPAN_METRICS = "makespan mean_flow_time mean_wait setup_time total_tardiness weighted_tardiness max_tardiness"
_SPAN_FEATURES = (
    "delay duration setup extra_time waited work_remaining work_done slack time_to_due time_in_shop next_step_time "
    "work_in_next_queue work_in_second_queue work_in_route queue_work mean_queue_work"
)
_UNITS = {
    **dict.fromkeys(f"{_SPAN_METRICS} {_SPAN_FEATURES}".split(), SPAN),
    **dict.fromkeys(("late_jobs", "steps_remaining", "weight", "queue"), PLAIN),
    "utilisation": SHARE,
    "deadline": DEADLINE,
    "ready": YES_OR_NO,
}


def terms(shop: "Shop") -> Terms:
    """Returns the shop's terms. This looks at every operation, so keep the result where it is used often."""
    own_columns = {name: PLAIN for job in shop.jobs for operation in job.operations for name in operation.attributes}
    return Terms(
        clock=clock(shop),
        seconds=SECONDS_IN.get(shop.time_unit),
        task=partial(_own_name, shop),
        resource_word="with",
        units=own_columns | _UNITS,
    )


def _own_name(shop: "Shop", task: str) -> str:
    return shown_name(*shop.tasks[task]) if task in shop.tasks else task


def clock(shop: "Shop") -> Clock | None:
    """Returns the shop's clock, or None if it has no dates."""
    return clock_at(shop.time_unit, shop.time_zero, shop.time_zone)


def clock_at(unit: str, zero: datetime | None, zone_name: str) -> Clock | None:
    """Returns the clock that counts in `unit` from the date `zero`, or None if there is no such date."""
    if zero is None:
        return None
    zone = _zone(zone_name) or zero.tzinfo or UTC
    return Clock((zero if zero.tzinfo else zero.replace(tzinfo=zone)).timestamp(), SECONDS_IN[unit], zone)


def _zone(name: str) -> tzinfo | None:
    if not name:
        return None
    try:
        return datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise SimschedError(f"unknown time zone {quoted(name)}. Give one such as Europe/Berlin or +01:00.") from None
