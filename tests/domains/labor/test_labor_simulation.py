import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.domains.labor import DOMAIN
from simsched.domains.labor.parts import MONITOR, Length, Mix, Practice, Room, Shift, Staff
from tests.domains.labor.labor_floors import default_floor, patient, small_floor


def erratic(decision):
    """Unlike `random`, it pre-empts and waits."""
    return None if decision.rng.random() < 0.3 else int(decision.rng.choice(np.flatnonzero(decision.feasible)))


def preferring(verb):
    def decide(decision):
        return max(decision.feasible_candidates, key=lambda candidate: candidate.action.verb == verb)

    return decide


def rows(episode, task):
    return [entry[2:6] for entry in episode.schedule if entry.task == task]


@given(
    nurses=st.integers(1, 12),
    rooms=st.integers(6, 24),
    load=st.sampled_from([0.5, 1, 2.5]),
    warm_up=st.sampled_from([0, 0.5]),
    acute=st.sampled_from([0.03, 0.5]),
    policy=st.sampled_from(["expert", "fifo", "random", "edd", erratic, erratic, lambda decision: None]),
    tick=st.sampled_from([None, 37.3]),
    seed=st.integers(0, 10**6),
)
def test_no_double_booking_hidden_overload_or_lost_patient(nurses, rooms, load, warm_up, acute, policy, tick, seed):
    floor = default_floor(nurses=nurses, rooms=rooms, load=load, days=1.25, warm_up_days=warm_up)
    floor = replace(floor, mix=Mix(cardiac=acute, preeclampsia=acute))
    episode = simsched.run(floor, policy, seed, tick=tick)
    assert (episode.violations, episode.unfinished) == ([], [])
    metrics, drawn = episode.metrics, {one.name: one for one in DOMAIN.realise(floor, seed).patients}
    came, went = ("present_at_start", "arrivals"), ("discharges", "transfers", "present_at_end")
    assert sum(map(metrics.get, came)) == sum(map(metrics.get, went))
    assert {one.name for one in drawn.values() if one.kind == "unscheduled"} <= {e.job for e in episode.schedule}
    # Counted afresh, between each two changes.
    care = [e for e in episode.schedule if e.resource not in ("desk", "waiting room") and "scrub" not in e.agent]
    times = sorted({floor.opens, *(time for e in care for time in (e.start, e.end) if time > floor.opens)})
    out_of_ratio = 0
    for start, end in pairwise(times):
        now = [e for e in care if e.start <= start < e.end]
        assert len({e.resource for e in now}) == len({e.job for e in now}) == len(now)
        shared = Counter(e.agent for e in now)
        alone = ("pushing", "cesarean", "recovery")
        needy = {e.agent for e in now if e.task.endswith(alone) or "severe preeclampsia" in drawn[e.job].comorbidities}
        out_of_ratio += (end - start) * sum(not e.agent or shared[e.agent] > 2 - (e.agent in needy) for e in now)
    assert metrics["out_of_ratio_hours"] == pytest.approx(out_of_ratio / 60, abs=1e-4)


def test_two_policies_meet_the_same_patients_and_the_same_warmed_up_floor():
    floor = default_floor(days=1, warm_up_days=1)
    first, second = (simsched.run(floor, policy, 3) for policy in ("expert", "random"))
    unscheduled = {one.name for one in DOMAIN.realise(floor, 3).patients if one.kind == "unscheduled"}

    def arrivals(episode):
        return {entry.job: entry.start for entry in reversed(episode.schedule) if entry.job in unscheduled}

    def warm_up(episode):
        return sorted(entry[:6] for entry in episode.schedule if entry.end < floor.opens)

    assert arrivals(first) == arrivals(second) != arrivals(simsched.run(floor, "expert", 4))
    assert warm_up(first) == warm_up(second)
    assert first.metrics["present_at_start"] > 0 and first.schedule != second.schedule


def test_a_year_of_patients_matches_the_settings():
    floor = DOMAIN.realise(default_floor(days=365), 5)
    drawn = {length: [] for length in floor.lengths}
    for one in floor.patients:
        for step in one.steps:
            drawn[floor.length_for(step.stage, not one.parity, one.kind == "induction", one.epidural)].append(
                step.minutes
            )
    for length, minutes in drawn.items():
        assert np.percentile(minutes, [50, 95]) == pytest.approx([length.median, length.p95], rel=0.1), length
    births = [one for one in floor.patients if one.steps[-1].stage == "postpartum"]
    assert np.mean(["cesarean" in one.steps[-3].stage for one in births]) == pytest.approx(0.323, rel=0.1)
    assert np.mean([one.kind == "induction" for one in births]) == pytest.approx(0.345, rel=0.1)
    assert {one.arrival % 1440 // 60 for one in births if one.kind == "cesarean"} == set(range(7, 15))


@pytest.mark.slow
def test_one_ward_as_a_queue_agrees_with_erlang_c():
    floor = small_floor(wards=["triage"] * 2, roles=["triage"] * 2, days=300, arrivals=())
    mix = Mix(births_per_day=0, other_visits_per_day=24, admitted_antepartum=0)
    floor = replace(floor, patients=None, mix=mix, lengths=(Length("triage", 60 * math.log(2)), *floor.lengths))
    # Two servers, each busy half the time: a third of arrivals wait, for an hour on average.
    assert simsched.run(floor, "fifo").metrics["mean_wait_minutes"] == pytest.approx(20, rel=0.12)


def test_labor_goes_on_without_a_bed():
    episode = simsched.run(small_floor(patient("A", 10, active=60, pushing=30), wards=["triage"]), "expert")
    assert rows(episode, "A-pushing") == [("", "waiting room", 70, 100)]
    assert [episode.metrics[name] for name in ("births", "wait_hours_medium", "wait_hours_high")] == [1, 1, 0.5]
    assert episode.objective == 10 + 40 / 2


def test_an_operation_waits_for_a_technician_and_misses_its_deadline():
    both = patient("A", 0, urgent_cesarean=50), patient("B", 10, urgent_cesarean=50)
    episode = simsched.run(small_floor(*both, wards=["operating"] * 2), "fifo")
    assert rows(episode, "B-urgent_cesarean") == [("S1", "R1", 10, 50), ("S1", "R1", 50, 100), ("S2", "R1", 50, 100)]
    assert episode.metrics["missed_deadlines"] == sum(entry.late for entry in episode.schedule) == 1


def test_a_patient_who_cannot_be_served_is_transferred_and_counted():
    floor = small_floor(patient("A", 0, "cesarean", cesarean=50), wards=["labor"], days=2)
    metrics = simsched.run(floor, "expert").metrics
    assert [metrics[name] for name in ("transfers", "late_procedures", "wait_hours_low")] == [1, 1, 24]


def test_a_cardiac_patient_pre_empts_the_monitored_room():
    both = patient("A", 0, latent=100), patient("B", 10, comorbidities=("cardiac",), latent=50)
    episode = simsched.run(small_floor(*both, rooms=(Room("M", "labor", (MONITOR,)),)), "expert")
    assert [row[1:] for row in rows(episode, "A-latent")] == [("M", 0, 10), ("waiting room", 10, 60), ("M", 60, 100)]


def test_the_resource_nurse_steps_in_until_a_called_nurse_relieves_her():
    floor = small_floor(patient("A", 0, recovery=300), roles=["resource"])
    episode = simsched.run(floor, "expert")
    assert rows(episode, "A-recovery") == [("S0", "R0", 0, 120), ("C", "R0", 120, 300)]
    assert [episode.metrics[name] for name in ("call_ins", "resource_nurse_hours", "hand_overs")] == [1, 2, 1]


def test_a_nurse_is_pulled_from_her_role_and_hands_over_when_her_shift_ends():
    shifts, staff = (Shift("a", 0, 2), Shift("b", 2, 8)), (Staff("N", "triage", "a"), Staff("M", "labor", "b"))
    episode = simsched.run(small_floor(patient("A", 5, latent=200), shifts=shifts, staff=staff), "fifo")
    assert rows(episode, "A-latent") == [("N", "R0", 5, 120), ("M", "R0", 120, 205)]
    assert rows(episode, "role-labor") == [("N", "desk", 5, 5)]


@pytest.mark.parametrize(
    ("verb", "span"),
    [
        ("keep", (600, 1000)),
        ("accelerate", (480, 880)),
        ("delay", (1080, 1440)),
        ("expedite", (600, 900)),
        ("cancel", 0),
    ],
)
def test_a_procedure_can_be_retimed(verb, span):
    episode = simsched.run(small_floor(patient("A", 600, "induction", induction=400)), preferring(verb))
    assert [row[2:] for row in rows(episode, "A-induction")] == ([span] if span else [])
    assert episode.verdict.valid and episode.metrics["cancellations"] == (verb == "cancel")


def test_features_do_not_show_how_long_a_stage_will_last():
    def seen(minutes):
        floor = small_floor(patient("A", 0, active=minutes), practice=Practice(rounds_every=30))
        table = simsched.record(floor, "fifo").to_frame()
        return table[table.time < 120]

    assert seen(130).time.max() == 90 and seen(130).equals(seen(900))


def test_blocked_candidates_say_why_and_the_whiteboard_shows_the_floor():
    env = simpy.Environment()
    floor = small_floor(patient("A", 0, pushing=60), patient("B", 0, latent=60))
    simulation = DOMAIN.simulate(floor, env, 0)
    env.run(1)
    next(simulation.offers(False)).take(0)
    offer = next(simulation.offers(False))
    assert offer.feasible == [True, False] and offer.obstacle(1) == "S0 has A, and has no capacity left"
    waiting, beds, *_ = boards = simulation.scene().boards
    assert waiting.rows[0][1] == "B" and beds.rows[0][:5] == ("R0 (labor)", "A", "pushing", "high", "S0")
    assert all(len(row) == len(board.columns) for board in boards for row in board.rows)
