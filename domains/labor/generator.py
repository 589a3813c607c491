"""The default floor. docs/labor.md says which of its figures are published and which are assumed."""

from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from .parts import HOUR, MONITOR, WARDS, Arrivals, Length, OnCall, Role, Room, Shift, Staff, Stage
from .problem import MAX_DAYS, MAX_ROOMS, Floor


class RunSettings(msgspec.Struct, frozen=True):
    """The settings that also apply to a floor read from a file."""

    days: Annotated[float, Meta(ge=0.01, le=MAX_DAYS, description="the days that the policy runs the floor")] = 3
    warm_up_days: Annotated[
        float, Meta(ge=0, le=MAX_DAYS, description="the days before that, run first come, first served")
    ] = 2
    load: Annotated[float, Meta(ge=0, le=100, description="a factor on every arrival rate")] = 1


class Settings(RunSettings, frozen=True):
    nurses: Annotated[int, Meta(ge=1, le=150, description="nurses on a shift, the resource nurse included")] = 10
    rooms: Annotated[int, Meta(ge=6, le=MAX_ROOMS, description="rooms, shared among the six wards")] = 20
    on_call: Annotated[int, Meta(ge=0, le=50, description="nurses who can be called in")] = 3


_ROOMS_IN_TWENTY = (3, 2, 9, 2, 1, 3)  # in the order of WARDS
_NURSES_PER_TECHNICIAN = {"day": 5, "night": 10}  # booked cesareans are done by day
# The nurses of a shift take these roles in turn, so that a floor of any size has a similar mix.
_ROLES: tuple[Role, ...] = ("labor", "postpartum", "labor", "triage", "labor", "labor", "postpartum", "labor", "labor")
_SHIFTS = (Shift("day", 7, 12), Shift("night", 19, 12))
_ARRIVALS = (
    Arrivals("unscheduled", (3,) * 7 + (4,) * 2 + (5,) * 12 + (4,) * 3),
    Arrivals("induction", (0,) * 6 + (2, 3, 3, 2, 1, 1) + (0,) * 6 + (1, 2, 2, 1, 0, 0)),
    Arrivals("cesarean", (0,) * 7 + (2, 3, 2, 2, 1, 2, 1, 1) + (0,) * 9),
)
_STAGES = (
    Stage("triage", ("triage", "labor"), 2, 2),
    Stage("antepartum", ("antepartum",), 2, 1),
    Stage("induction", ("labor",), 2, 1),
    Stage("latent", ("labor", "antepartum"), 2, 1),
    Stage("active", ("labor",), 2, 2),
    Stage("pushing", ("labor",), 1, 3),
    Stage("cesarean", ("operating",), 1, 1),
    Stage("urgent_cesarean", ("operating",), 1, 4),
    Stage("recovery", ("recovery", "labor"), 1, 2),
    Stage("postpartum", ("postpartum", "antepartum"), 2, 1),
)
_LENGTHS = (
    Length("triage", 105, 380),
    Length("antepartum", 12 * HOUR, 36 * HOUR),
    Length("induction", 690, 28 * HOUR, first_birth=True),
    Length("induction", 8 * HOUR, 20 * HOUR),
    Length("latent", 540, 1810, first_birth=True),
    Length("latent", 408, 1500),
    Length("active", 330, 1008, first_birth=True, induced=True),
    Length("active", 264, 972, induced=True),
    Length("active", 228, 708, first_birth=True),
    Length("active", 144, 528),
    Length("pushing", 66, 216, first_birth=True, epidural=True),
    Length("pushing", 24, 120, epidural=True),
    Length("pushing", 36, 168, first_birth=True),
    Length("pushing", 12, 76),
    Length("cesarean", 58, 105),
    Length("urgent_cesarean", 58, 105),
    Length("recovery", 2 * HOUR, 3 * HOUR),
    Length("postpartum", 4 * HOUR, 8 * HOUR),
)


def generate(settings: Settings, rng: np.random.Generator, position: int) -> Floor:
    """Returns the default floor at this size. It draws nothing, since the patients come from the episode's seed."""
    return Floor(
        days=settings.days,
        warm_up_days=settings.warm_up_days,
        load=settings.load,
        rooms=_rooms(settings.rooms),
        shifts=_SHIFTS,
        staff=tuple(member for shift in _SHIFTS for member in _staff(shift.name, settings.nurses)),
        on_call=OnCall(tuple(f"on-call nurse {number + 1}" for number in range(settings.on_call))),
        arrivals=_ARRIVALS,
        stages=_STAGES,
        lengths=_LENGTHS,
    )


def _rooms(count: int) -> tuple[Room, ...]:
    sizes = np.ones(len(WARDS), int)
    for _ in range(count - len(WARDS)):
        sizes[(sizes / _ROOMS_IN_TWENTY).argmin()] += 1
    return tuple(
        Room(f"{ward} {number}", ward, (MONITOR,) if (ward, number) == ("labor", size) else ())
        for ward, size in zip(WARDS, sizes.tolist())
        for number in range(1, size + 1)
    )


def _staff(shift: str, nurses: int) -> list[Staff]:
    technicians = max(1, nurses // _NURSES_PER_TECHNICIAN[shift])
    return [
        *(Staff(f"{shift} nurse {n + 1}", _ROLES[n % len(_ROLES)], shift) for n in range(nurses - 1)),
        Staff(f"{shift} resource nurse", "resource", shift),
        *(Staff(f"{shift} scrub {n + 1}", "scrub", shift) for n in range(technicians)),
    ]
