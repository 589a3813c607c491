import pytest

import simsched
from simsched import SimschedError
from simsched.domains.jobshop import Job, Operation, Shop


def shop(*routes):
    jobs = tuple(Job(str(n), tuple(Operation({m: d}) for m, d in route)) for n, route in enumerate(routes))
    return Shop(machines=("a", "b", "c"), jobs=jobs)


def first(decision):
    return next(iter(decision.feasible_candidates), None)


def test_every_event_of_an_instant_settles_before_the_policy_is_asked():
    queues = []

    def watch(decision):
        if decision.actions[0].agent == "c":
            queues.append(len(decision.feasible_candidates))
        return first(decision)

    # 0.1 + 0.2 and 0.3 differ as floats.
    simsched.run(shop([("a", 0.1), ("a", 0.2), ("c", 1)], [("b", 0.3), ("c", 1)]), watch)
    assert queues == [2, 1]


@pytest.mark.parametrize("problem", ["ta01", "vrptw"])
def test_a_policy_that_always_waits_ends_the_episode_and_is_told_what_is_left(problem):
    episode = simsched.run(problem, lambda decision: None, tick=1)
    assert episode.schedule == ()
    assert len(episode.unfinished) == (225 if problem == "ta01" else 20)


def test_a_tick_asks_at_every_time_step():
    def not_before_three(decision):
        return None if decision.actions[0].agent == "b" and decision.time < 3 else first(decision)

    problem = shop([("a", 10)], [("b", 1)])
    assert [simsched.run(problem, not_before_three, tick=tick).schedule[1].start for tick in (1, None)] == [3, 10]


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (lambda d: 1 / 0, "ZeroDivisionError.*test_loop.py"),
        (lambda d: 99, "not a candidate"),
        (lambda d: "0-0", "not a candidate"),
        (lambda d: True, "not a candidate"),
        (lambda d: min(d.candidates, key=lambda c: c.feasible), "cannot start now"),
        (lambda d: d.candidates[0]["durration"], "Did you mean 'duration'"),
    ],
)
def test_a_faulty_policy_gets_one_error_with_time_and_cause(policy, words):
    with pytest.raises(SimschedError, match=f"on ta01: at time .*{words}"):
        simsched.run("ta01", policy)


def test_a_feature_cannot_be_read_after_its_moment():
    kept = []
    simsched.run("ta01", lambda decision: kept.append(decision) or first(decision))
    with pytest.raises(SimschedError, match="after its decision"):
        kept[0].features["waited"]


def not_before(time):
    return lambda decision: simsched.Wait(until=time) if decision.time < time else first(decision)


@pytest.mark.parametrize("tick", [None, 2])
def test_a_policy_can_wait_until_a_time_at_which_nothing_happens(tick):
    assert simsched.run(shop([("a", 3)]), not_before(5), tick=tick).objective == 8


@pytest.mark.parametrize(("problem", "later"), [("jobshop", 7.3), ("vrptw", 0.7), ("asmd", 5), ("labor", 1 / 3)])
def test_every_domain_asks_again_at_the_time_given(problem, later):
    times = []

    def hold(decision):
        times.append(decision.time)
        return not_before(times[0] + later)(decision)

    simsched.run(simsched.generate(problem, **{"days": 1} if problem == "labor" else {})[0], hold)
    assert min(time for time in times if time >= times[0] + later) == pytest.approx(times[0] + later, abs=2e-6)


def test_rounding_never_wakes_a_policy_just_before_its_time():
    times = []

    def hop(decision):
        times.append(decision.time)
        return simsched.Wait(until=wanted[len(times) - 1]) if len(times) <= len(wanted) else 0

    wanted = [0.2, 0.9, 3.1, 7.3, 1e6 / 3]
    simsched.run(shop([("a", 3)]), hop)
    assert all(0 <= woken - time < 1e-9 for woken, time in zip(times[1:], wanted, strict=True))


def test_a_time_that_is_no_longer_wanted_does_not_put_off_the_last_call():
    def policy(decision):
        if decision.actions[0].agent == "a" or decision.must_act:
            return first(decision)
        return simsched.Wait(until=1000) if decision.time == 0 else None

    assert simsched.run(shop([("a", 3)], [("b", 1)]), policy).objective == 4


def test_noise_and_recording_keep_the_time():
    demos = simsched.record(shop([("a", 3)]), not_before(5), episodes=1, noise=1e-9)
    assert (demos.times.tolist(), demos.chosen.tolist()) == ([0, 5], [-1, 0])


@pytest.mark.parametrize("until", [0, -1, float("nan"), "5", True])
def test_a_wait_must_end_after_the_present(until):
    with pytest.raises(SimschedError, match="not a time after the present"):
        simsched.run(shop([("a", 3)]), lambda decision: simsched.Wait(until=until))


def test_a_policy_that_puts_off_for_ever_is_stopped(monkeypatch):
    monkeypatch.setattr("simsched.core.loop.MAX_IDLE_WAITS", 50)
    with pytest.raises(SimschedError, match="must act sometime"):
        simsched.run(shop([("a", 3)]), lambda decision: simsched.Wait(until=decision.time + 1))
