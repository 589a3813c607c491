"""Small floors whose outcomes can be worked out by hand."""

from msgspec.structs import replace

import simsched
from simsched.domains.labor.parts import OnCall, Patient, Room, Shift, Staff, Step


def default_floor(**settings):
    (floor,) = simsched.generate("labor", count=1, **settings)
    return floor


def small_floor(*patients, wards=("labor", "labor", "operating"), roles=("labor", "labor", "scrub"), **changes):
    """Rooms R0, R1, ... and staff S0, S1, ... who never leave, for one day."""
    fields = {
        "rooms": tuple(Room(f"R{n}", ward) for n, ward in enumerate(wards)),
        "shifts": (Shift("always", 0, 24),),
        "staff": tuple(Staff(f"S{n}", role, "always") for n, role in enumerate(roles)),
        "on_call": OnCall(("C",)),
        "patients": patients,
    }
    return replace(default_floor(days=1, warm_up_days=0), **fields | changes)


def patient(name, arrival, kind="unscheduled", comorbidities=(), **minutes):
    waits = ("induction", "cesarean", "urgent_cesarean")
    steps = tuple(Step(stage, length, stage in waits) for stage, length in minutes.items())
    return Patient(name, arrival, steps, kind, comorbidities=comorbidities)
