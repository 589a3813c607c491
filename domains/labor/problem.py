"""A labor floor: its rooms, staff, patient mix, stages of care and costs."""

from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import Annotated

import msgspec
from msgspec import Meta

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.core.validation import require_amount, require_count, require_names

from .parts import (
    DAY,
    DESK,
    HOUR,
    OPERATIONS,
    STAGES,
    WAITING_ROOM,
    Arrivals,
    Costs,
    Length,
    Mix,
    OnCall,
    Patient,
    Practice,
    Room,
    Shift,
    Staff,
    Stage,
)

MAX_DAYS = 3_660
MAX_ROOMS = 200
MAX_STAFF = 400
MAX_PATIENTS = 200_000
MAX_PATIENTS_A_DAY = 500
_ROUNDING = 1e-9  # shares that should sum to 1 may miss it by float error


class Floor(msgspec.Struct, frozen=True, dict=True, kw_only=True, forbid_unknown_fields=True):
    """A labor and delivery floor. Times are minutes from midnight on the first day of the warm-up.

    `simsched generate labor` writes the default floor as a file to edit, and docs/labor.md explains each part.

    Attributes:
        name: What results call the floor.
        days: How long the policy runs the floor.
        warm_up_days: How long the floor runs first come, first served before that. Outcomes leave this time out.
        load: A factor on every arrival rate.
        rooms: The beds, each with its ward and equipment.
        shifts: The daily shifts.
        staff: The nurses and scrub technicians, each with a role and a shift.
        on_call: The nurses who can be called in, how soon they come and how long they stay.
        mix: How many patients come, and the shares of each kind.
        arrivals: For each kind of patient, the relative arrival rate by hour. A kind not listed comes evenly.
        stages: For each stage of care, its wards, its nurse-to-patient ratio and its acuity.
        lengths: How long each stage lasts.
        practice: The floor's rules, such as how soon an urgent cesarean must begin.
        costs: The weight of each outcome in the objective.
        patients: The patients, if they are given. Otherwise each episode draws them from its seed.

    Example:
        >>> (floor,) = simsched.generate("labor", days=1)
        >>> simsched.run(floor, "expert").metrics["births"]
    """

    name: str = ""
    days: Annotated[float, Meta(ge=0.01, le=MAX_DAYS)]
    warm_up_days: Annotated[float, Meta(ge=0, le=MAX_DAYS)] = 0
    load: Annotated[float, Meta(ge=0, le=100)] = 1
    rooms: tuple[Room, ...]
    shifts: tuple[Shift, ...]
    staff: tuple[Staff, ...]
    on_call: OnCall = OnCall()
    mix: Mix = Mix()
    arrivals: tuple[Arrivals, ...] = ()
    stages: tuple[Stage, ...]
    lengths: tuple[Length, ...]
    practice: Practice = Practice()
    costs: Costs = Costs()
    patients: tuple[Patient, ...] | None = None

    def __post_init__(self) -> None:
        require_amount(self.days, "days", 0.01)
        require_amount(self.warm_up_days, "warm_up_days")
        _validate_places_and_people(self)
        _validate_stages(self)
        _validate_demand(self)
        _validate_patients(self)

    def __repr__(self) -> str:
        return f"<Floor {self.name}: {len(self.rooms)} rooms, {self.days:g} days>"

    @property
    def opens(self) -> int:
        """The time at which the warm-up ends, the policy takes over, and outcomes begin to count."""
        return round(self.warm_up_days * DAY)

    @property
    def closes(self) -> int:
        """The time at which the episode ends."""
        return self.opens + round(self.days * DAY)

    @cached_property
    def stage_named(self) -> Mapping[str, Stage]:
        """The stages, by name."""
        return {stage.name: stage for stage in self.stages}

    @cached_property
    def room_named(self) -> Mapping[str, Room]:
        """The rooms, by name."""
        return {room.name: room for room in self.rooms}

    @cached_property
    def shift_named(self) -> Mapping[str, Shift]:
        """The shifts, by name."""
        return {shift.name: shift for shift in self.shifts}

    def length_for(self, stage: str, first_birth: bool, induced: bool, epidural: bool) -> Length:
        """Returns the first entry of `lengths` that applies to such a patient.

        Args:
            stage: The stage of care.
            first_birth: Whether this is her first birth.
            induced: Whether her labor was induced.
            epidural: Whether she has an epidural.
        """
        for length in self.lengths:
            if length.stage == stage and length.fits(first_birth, induced, epidural):
                return length
        raise SimschedError(
            f"no entry of lengths covers the stage {stage} with first_birth {first_birth}, induced {induced} and "
            f"epidural {epidural}. Add one for that stage with no conditions."
        )


def task_name(patient: Patient, what: str) -> str:
    """Returns the name in a schedule of one of her stages, or of an order such as a delay."""
    return f"{patient.name}-{what}"


def _validate_places_and_people(floor: Floor) -> None:
    people = [*(member.name for member in floor.staff), *floor.on_call.nurses]
    require_count(len(floor.rooms), "rooms", MAX_ROOMS)
    require_count(len(people), "staff", MAX_STAFF)
    require_names((room.name for room in floor.rooms), "room")
    require_names(people, "staff member")
    require_names((shift.name for shift in floor.shifts), "shift")
    for name in {WAITING_ROOM, DESK} & {*people, *floor.room_named}:
        raise SimschedError(f"the name {quoted(name)} is reserved for use in schedules. Choose another.")
    for member in floor.staff:
        if member.shift not in floor.shift_named:
            raise SimschedError(f"{member.name}: {unknown('shift', member.shift, floor.shift_named)}")
    for shift in floor.shifts:
        if shift.hours < 24 and shift.hours * HOUR + floor.practice.hand_over >= DAY:
            raise SimschedError(f"the shift {quoted(shift.name)} and its hand-over fill the day. Give it 24 hours.")


def _validate_stages(floor: Floor) -> None:
    require_names((stage.name for stage in floor.stages), "stage")
    for name in STAGES:
        if name not in floor.stage_named:
            raise SimschedError(f"the stage {name} is missing from stages. Add it, as `simsched generate labor` does.")
        for conditions in product((True, False), repeat=3):
            floor.length_for(name, *conditions)
    for length in floor.lengths:
        if length.p95 is not None and length.p95 < length.median:
            raise SimschedError(f"a length of {length.stage} has p95 {length.p95:g}, below its median. Raise it.")
    if floor.practice.accelerate_by >= floor.practice.notice:
        raise SimschedError(
            "practice: accelerate_by must be less than notice, or a booking would be moved into the past. Lower it."
        )


def _validate_demand(floor: Floor) -> None:
    mix = floor.mix
    if not -_ROUNDING <= mix.scheduled_cesarean_share <= 1 - mix.induction_share + _ROUNDING:
        raise SimschedError(
            f"mix: a cesarean_share of {mix.cesarean_share:g} would need {mix.scheduled_cesarean_share:.0%} of births "
            "to be scheduled cesareans. Change it, induction_share or the shares of labors that end in a cesarean."
        )
    require_names((arrivals.stream for arrivals in floor.arrivals), "stream")
    for arrivals in floor.arrivals:
        if not sum(arrivals.by_hour):
            raise SimschedError(f"the {arrivals.stream} stream has no hour above 0. Give it one, or change the mix.")
    daily = floor.load * (mix.births_per_day + mix.other_visits_per_day)
    if daily > MAX_PATIENTS_A_DAY:
        raise SimschedError(f"{daily:,.0f} patients a day is over the limit of {MAX_PATIENTS_A_DAY}. Lower the load.")
    if (total := daily * floor.closes / DAY) > MAX_PATIENTS:
        raise SimschedError(f"about {total:,.0f} patients would come, over {MAX_PATIENTS:,}. Give fewer days.")


def _validate_patients(floor: Floor) -> None:
    require_names((patient.name for patient in floor.patients or ()), "patient")
    for patient in floor.patients or ():
        if len({step.stage for step in patient.steps}) < len(patient.steps):
            raise SimschedError(f"patient {patient.name} goes through a stage twice. Keep one.")
        if any(step.stage in OPERATIONS and not step.needs_care for step in patient.steps):
            raise SimschedError(f'the cesarean of {patient.name} cannot begin by itself. Give it "needs_care": true.')
