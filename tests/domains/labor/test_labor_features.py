"""Each feature's value, on small floors where it can be worked out by hand."""

from msgspec.structs import replace

import simsched
from simsched.domains.labor.features import CONTEXT, FEATURES
from simsched.domains.labor.parts import MONITOR, Room
from tests.domains.labor.labor_floors import patient, small_floor


def seen(floor, time, question, taken=("assign", "scrub")):
    """The features of each option of a question. Until then, the first option with a verb in `taken` is taken."""
    found = {}

    def decide(decision):
        if (decision.time, decision.context["question"]) == (time, question) and not found:
            found.update({c.action.name: {name: c[name] for name in FEATURES | CONTEXT} for c in decision.candidates})
        return next((c for c in decision.feasible_candidates if c.action.verb in taken), None)

    simsched.run(floor, decide)
    return found


def assert_has(found, **expected):
    assert {name: found[name] for name in expected} == expected


def test_every_feature_of_giving_a_bed_to_a_patient_who_has_waited():
    # B arrives at 01:00 in active labor, which lasts 600 min, and gets the only bed when A leaves it at 05:10.
    chart = {"gestational_age": 37.5, "gravida": 3, "parity": 1, "epidural": True, "curve": 0.5}
    second = replace(patient("B", 60, comorbidities=("preeclampsia",), active=600), **chart)
    floor = small_floor(patient("A", 0, active=310), second, wards=("labor",), roles=("labor",))
    assert seen(floor, 310, "place")["assign B-active by S0 at R0"] == {
        **{"verb": "assign", "ready": 1, "displaced": 0, "waited": 250, "urgency": 2, "shortage": 0},
        **{"on_resource_nurse": 0, "ward": "labor", "gains_bed": 1, "second_choice": 0, "monitor_fit": 0},
        **{"same_nurse": 0, "nurse_load": 0, "stage": "active", "acuity": 2, "effort": 0.5, "duration": 144},
        **{"deadline": 2880, "on_floor": 250, "delays": 0, "gestational_age": 37.5, "gravida": 3, "parity": 1},
        **{"ruptured": 1, "anaesthesia": "epidural", "comorbidities": 1, "peak": 0, "overflow": 0},
        # She was last examined 240 min in, at 4 + 6 * (240 / 600) ** 0.5 = 7.8 cm.
        **{"cervix": 7, "since_exam": 10},
        **{"question": "place", "hour": 5, "census": 1, "waiting": 1, "nurses_short": -1},
        **{"labor_beds_short": 0, "operations": 0},
    }


def test_an_urgent_cesarean_has_half_an_hour_and_takes_a_nurse_from_two_patients():
    patients = patient("A", 0, latent=900), patient("B", 0, latent=900), patient("C", 100, urgent_cesarean=60)
    found = seen(small_floor(*patients, roles=("labor", "resource", "scrub")), 100, "place")
    assert_has(found["assign C-urgent_cesarean by S0 at R2"], displaced=2, ready=0, nurse_load=1, urgency=4, effort=1)
    assert_has(found["take C-urgent_cesarean by S1 at R2"], on_resource_nurse=1, ready=1, deadline=30, ward="operating")
    assert_has(found["take C-urgent_cesarean by S1 at R2"], operations=1, census=3, nurses_short=0, ruptured=1)


def test_the_deadline_and_the_wait_run_while_the_technician_is_busy():
    patients = patient("A", 0, urgent_cesarean=50), patient("B", 10, urgent_cesarean=50)
    found = seen(small_floor(*patients, wards=("operating", "operating")), 50, "scrub")
    assert_has(found["scrub B-urgent_cesarean by S2 at R1"], deadline=-10, waited=40, gains_bed=0, anaesthesia="none")


def test_the_monitor_the_second_choice_of_ward_and_keeping_a_nurse():
    rooms = Room("R0", "labor"), Room("R1", "labor", (MONITOR,)), Room("R2", "antepartum"), Room("R3", "triage")
    cardiac = seen(small_floor(patient("A", 5, comorbidities=("cardiac",), latent=90), rooms=rooms), 5, "place")
    assert_has(cardiac["assign A-latent by S0 at R1"], monitor_fit=1, acuity=3, ruptured=0, cervix=1, duration=540)
    floor = small_floor(patient("A", 5, triage=20, latent=90), rooms=rooms, roles=("triage", "labor"))
    found = seen(floor, 25, "place")
    assert_has(found["assign A-latent by S1 at R1"], monitor_fit=-1, same_nurse=0, second_choice=0)
    assert_has(found["pull A-latent by S0 at R2"], monitor_fit=0, same_nurse=1, second_choice=1, ward="antepartum")


def test_shortages_on_a_full_floor():
    # Six patients want two labor beds. The two in bed need one nurse between them, and have only the resource nurse.
    patients = [patient(name, 0, active=1400) for name in "ABCDEF"]
    floor = small_floor(*patients, patient("G", 400, "induction", induction=60), roles=("resource",))
    assert_has(seen(floor, 120, "staffing", ["take"])["call in by C"], shortage=1, nurses_short=1, stage="none")
    assert_has(seen(floor, 120, "pace", ["take"])["expedite A-active"], shortage=4, labor_beds_short=4, waiting=4)
    booking = seen(floor, 220, "booking", ["take"])
    assert_has(booking["delay G-induction"], shortage=4, overflow=0, deadline=400 + 720 - 220, on_floor=0)
    assert_has(booking["cancel G-induction"], overflow=4 - 2, shortage=0)
    assert_has(seen(floor, 460, "booking", ["take", "delay"])["cancel G-induction"], overflow=4 - 1, delays=1)


def test_bringing_a_booking_forward_eases_a_peak():
    # Three inductions are booked within two hours, for two beds.
    patients = [patient(name, time, "induction", induction=600) for name, time in zip("ABC", (400, 430, 460))]
    found = seen(small_floor(*patients), 220, "booking")
    assert (found["accelerate A-induction"]["peak"], found["keep A-induction"]["peak"]) == (1, 0)


def test_the_resource_nurse_hands_a_patient_back():
    floor = small_floor(patient("A", 5, latent=900), roles=("labor", "resource"))
    assert_has(seen(floor, 120, "relief", ["take"])["relieve A-latent by S0 at R0"], on_resource_nurse=-1, waited=0)
