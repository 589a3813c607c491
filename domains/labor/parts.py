"""The parts of a floor file. Times are whole minutes, unless the name says otherwise."""

from typing import Annotated, Literal, get_args

import msgspec
from msgspec import Meta

HOUR, DAY = 60, 1440
WAITING_ROOM, DESK = "waiting room", "desk"
MONITOR = "cardiac monitor"

Ward = Literal["triage", "antepartum", "labor", "operating", "recovery", "postpartum"]
StageName = Literal[
    "triage",
    "antepartum",
    "induction",
    "latent",
    "active",
    "pushing",
    "cesarean",
    "urgent_cesarean",
    "recovery",
    "postpartum",
]
Role = Literal["triage", "labor", "postpartum", "resource", "scrub"]
Comorbidity = Literal["preeclampsia", "severe preeclampsia", "cardiac"]
Kind = Literal["unscheduled", "induction", "cesarean"]

WARDS: tuple[Ward, ...] = get_args(Ward)
STAGES: tuple[StageName, ...] = get_args(StageName)
FIRST_STAGE = ("induction", "latent", "active")  # the first stage of labor, which can be expedited
OPERATIONS = ("cesarean", "urgent_cesarean")
ACUITIES = ("low", "medium", "high", "urgent")  # the words for acuities 1 to 4
HIGH_ACUITY = 3
BEDSIDE_ROLES: tuple[Role, ...] = ("triage", "labor", "postpartum")
ROLE_FOR: dict[Ward, Role] = {
    "triage": "triage",
    "antepartum": "postpartum",
    "labor": "labor",
    "operating": "labor",
    "recovery": "labor",
    "postpartum": "postpartum",
}
CAPACITY = 12  # one nurse's whole attention, in units that divide evenly among one to four patients

Share = Annotated[float, Meta(ge=0, le=1)]
Amount = Annotated[float, Meta(ge=0, le=1e6)]
Minutes = Annotated[int, Meta(ge=1, le=100 * DAY)]
Count = Annotated[int, Meta(ge=0, le=50)]
ByHour = Annotated[tuple[Amount, ...], Meta(min_length=24, max_length=24)]


class Part(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The base of all parts, so that a misspelt field in a file is refused."""


class Room(Part, frozen=True, omit_defaults=True):
    """A room with one bed."""

    name: str
    ward: Ward
    equipment: tuple[str, ...] = ()


class Shift(Part, frozen=True):
    name: str
    start_hour: Annotated[int, Meta(ge=0, le=23)]
    hours: Annotated[int, Meta(ge=1, le=24)]  # 24 for staff who never leave


class Staff(Part, frozen=True):
    name: str
    role: Role
    shift: str


class OnCall(Part, frozen=True):
    """The nurses who can be called in from home."""

    nurses: tuple[str, ...] = ()
    arrives_in: Minutes = 45
    stays: Minutes = 8 * HOUR


class Stage(Part, frozen=True):
    """A stage of care, and what a patient needs during it."""

    name: StageName
    wards: Annotated[tuple[Ward, ...], Meta(min_length=1)]  # where it may take place, the usual one first
    patients_per_nurse: Annotated[int, Meta(ge=1, le=4)]
    acuity: Annotated[int, Meta(ge=1, le=4)]


class Length(Part, frozen=True, omit_defaults=True):
    """How long a stage lasts: lognormal with this median and 95th percentile, or exponential if there is no `p95`.

    The last three fields are conditions, and None accepts any patient. She draws from the first entry that fits her.
    """

    stage: StageName
    median: Annotated[float, Meta(ge=1, le=10 * DAY)]
    p95: Annotated[float, Meta(ge=1, le=20 * DAY)] | None = None
    first_birth: bool | None = None
    induced: bool | None = None
    epidural: bool | None = None

    def fits(self, first_birth: bool, induced: bool, epidural: bool) -> bool:
        return (
            self.first_birth in (None, first_birth)
            and self.induced in (None, induced)
            and self.epidural in (None, epidural)
        )


class Arrivals(Part, frozen=True):
    stream: Kind
    by_hour: ByHour  # relative rates, from midnight


class Mix(Part, frozen=True):
    """How many patients come, and the shares of each kind."""

    births_per_day: Amount = 13
    other_visits_per_day: Amount = 12  # to triage, by patients who are not in labor
    cesarean_share: Share = 0.323  # of births
    induction_share: Share = 0.345
    cesarean_after_spontaneous: Share = 0.118
    cesarean_after_induction: Share = 0.211
    first_births: Share = 0.4
    epidural: Share = 0.61
    admitted_antepartum: Share = 0.05  # of the other visits
    preeclampsia: Share = 0.05
    severe: Share = 0.37  # of preeclampsia
    cardiac: Share = 0.03

    @property
    def scheduled_cesarean_share(self) -> float:
        """The share of births booked as cesareans: `cesarean_share`, less the labors that end in one."""
        induced, spontaneous = self.induction_share, self.cesarean_after_spontaneous
        in_labor = induced * self.cesarean_after_induction + (1 - induced) * spontaneous
        return (self.cesarean_share - in_labor) / (1 - spontaneous) if spontaneous < 1 else 0.0


class Practice(Part, frozen=True):
    """The floor's rules and routines."""

    hand_over: Annotated[int, Meta(ge=1, le=2 * HOUR)] = 30  # a nurse stays this long after her shift
    rounds_every: Annotated[int, Meta(ge=15, le=100 * DAY)] = 2 * HOUR
    exam_every: Minutes = 2 * HOUR
    urgent_within: Minutes = 30  # from decision to incision
    scheduled_within: Minutes = 12 * HOUR  # from the time first booked to the start of the procedure
    transfer_after: Minutes = DAY  # a patient who waits this long for care goes to another hospital
    notice: Minutes = 3 * HOUR  # a booking is reviewed this long before it is due
    accelerate_by: Minutes = 2 * HOUR
    delay_by: Minutes = 4 * HOUR
    most_delays: Count = 2
    expedited_share: Annotated[float, Meta(gt=0, le=1)] = 0.75  # the share of the stage's remaining time that is left


class Costs(Part, frozen=True):
    """The weight of each outcome in the objective."""

    wait_hour: tuple[Amount, Amount, Amount, Amount] = (4, 10, 40, 120)  # by acuity
    boarding_hour: tuple[Amount, Amount, Amount, Amount] = (1, 3, 15, 30)
    out_of_ratio_hour: Amount = 20
    unmonitored_hour: Amount = 10
    resource_nurse_hour: Amount = 10
    bed_hour: Amount = 0.1
    missed_deadline: Amount = 200
    late_procedure: Amount = 30
    transfer: Amount = 300
    cancellation: Amount = 150
    delay: Amount = 8
    acceleration: Amount = 2
    expedite: Amount = 4
    call_in: Amount = 50
    hand_over: Amount = 1
    role_move: Amount = 1
    imbalance: Amount = 50  # the cost per day of a standard deviation of 1 in the nurses' workloads


class Step(Part, frozen=True, omit_defaults=True):
    """One patient's passage through one stage."""

    stage: StageName
    minutes: Minutes
    needs_care: bool = False  # if true it waits for a bed and a nurse; if false it runs its course without them


class Patient(Part, frozen=True, omit_defaults=True):
    name: str
    arrival: Annotated[int, Meta(ge=0, le=10**9)]  # as booked, for a scheduled procedure
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]
    kind: Kind = "unscheduled"
    gestational_age: Annotated[float, Meta(ge=15, le=46)] = 39  # weeks
    gravida: Count = 1
    parity: Count = 0
    ruptured: bool = False  # whether her membranes have ruptured when she arrives
    epidural: bool = False
    comorbidities: tuple[Comorbidity, ...] = ()
    curve: Annotated[float, Meta(ge=0.01, le=100)] = 1  # dilation is (share of the stage passed) ** curve

    def needs_monitor(self, stage: StageName) -> bool:
        return "cardiac" in self.comorbidities and (stage in FIRST_STAGE or stage == "pushing")

    def acuity(self, stage: Stage) -> int:
        """Returns the stage's acuity, raised to high by severe preeclampsia or the need for a monitor."""
        raised = "severe preeclampsia" in self.comorbidities or self.needs_monitor(stage.name)
        return max(stage.acuity, HIGH_ACUITY) if raised else stage.acuity

    def effort(self, stage: Stage) -> int:
        """Returns how much of a nurse she needs, out of CAPACITY. The paper calls this U."""
        return CAPACITY if "severe preeclampsia" in self.comorbidities else CAPACITY // stage.patients_per_nurse
