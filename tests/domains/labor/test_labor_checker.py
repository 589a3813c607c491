import pytest

import simsched
from simsched.core.schedule import Entry
from simsched.domains.labor.parts import Shift
from tests.domains.labor.labor_floors import patient, small_floor

PATIENTS = (
    patient("A", 0, active=60, pushing=30),
    patient("B", 70, latent=50),
    patient("C", 200, "cesarean", cesarean=40),
)
PLAN = {
    "active": Entry("A-active", "A", "S0", "R0", 0, 60),
    "pushing": Entry("A-pushing", "A", "S0", "R0", 60, 90),
    "latent": Entry("B-latent", "B", "S1", "R1", 70, 120),
    "nurse": Entry("C-cesarean", "C", "S0", "R2", 200, 240),
    "scrub": Entry("C-cesarean", "C", "S2", "R2", 200, 240),
}


def judged(name="active", extra=(), floor=None, **changes):
    plan = PLAN | {name: PLAN[name]._replace(**changes)}
    return simsched.check(floor or small_floor(*PATIENTS), [*plan.values(), *extra])


def order(task, agent="desk", time=10):
    return [Entry(task, "", agent, "desk", time, time)]


def test_a_feasible_plan_passes():
    assert judged().verdict.valid and judged().metrics["bed_hours"] == 3


@pytest.mark.parametrize(
    ("kind", "name", "changes"),
    [
        ("double booking", "latent", {"resource": "R0"}),
        ("capacity", "latent", {"agent": "S0"}),
        ("duration", "pushing", {"end": 95}),
        ("order", "pushing", {"start": 50}),
        ("off duty", "latent", {"agent": "C"}),
        ("off duty", "nurse", {"floor": small_floor(*PATIENTS, shifts=(Shift("always", 0, 3),))}),
        ("unknown room", "latent", {"resource": "garden"}),
        ("unknown task", "latent", {"task": "Z-latent"}),
        ("technician", "scrub", {"end": 220}),
        ("technician", "nurse", {"agent": ""}),
        ("two places", "latent", {"extra": [Entry("B-latent", "B", "S1", "R2", 80, 90)]}),
        ("role", "latent", {"extra": order("role-triage", "S1")}),
        ("call-in", "latent", {"extra": order("call-in", "S1")}),
        ("call-in", "latent", {"extra": order("call-in", "C") + order("call-in", "C", 99)}),
        ("booking", "latent", {"extra": order("B-cancel")}),
        ("expedite", "latent", {"extra": order("C-expedite")}),
    ],
)
def test_each_broken_constraint_is_named(kind, name, changes):
    assert kind in {violation.kind for violation in judged(name, **changes).violations}


def test_a_patient_left_out_for_a_while_is_lost():
    assert judged("latent", end=100).unfinished == ["B-latent"]


def test_overload_that_labor_brings_on_is_counted_and_is_no_violation():
    floor = small_floor(PATIENTS[0], patient("B", 30, latent=90), PATIENTS[2])
    episode = judged("latent", floor=floor, agent="S0", start=30)
    assert episode.verdict.valid and episode.metrics["out_of_ratio_hours"] == 2 * 0.5
