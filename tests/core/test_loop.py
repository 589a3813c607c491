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
