import cProfile
import warnings
from contextlib import suppress

import pytest
import simpy

import simsched


def served(policy, jobs, resources=1, **options):
    env, order = simpy.Environment(), []

    def job(desk, arrival, duration):
        yield env.timeout(arrival)
        with desk.request(duration=duration) as request:
            yield request
            order.append((env.now, duration))
            yield env.timeout(duration)

    for desk in [simsched.Resource(env, 1, policy, **options) for _ in range(resources)]:
        for arrival, duration in jobs:
            env.process(job(desk, arrival, duration))
    env.run()
    return order


def test_requests_made_together_compete_only_if_the_instant_settles():
    assert served("spt", [(0, 3), (0, 2), (0, 1)]) == [(0, 3), (3, 1), (4, 2)]
    assert served("spt", [(0, 3), (0, 2), (0, 1)], settle=True) == [(0, 1), (1, 2), (3, 3)]


def test_a_policy_may_hold_out_and_nothing_is_stranded_or_hangs():
    def short_only(decision):
        shortest = min(decision.candidates, key=lambda candidate: candidate["duration"])
        return shortest if shortest["duration"] < 5 or decision.must_act else None

    assert served(short_only, [(0, 9), (2, 1)]) == [(2, 1), (3, 9)]
    assert sorted(served(short_only, [(0, 9), (2, 1)], resources=2)) == [(2, 1), (2, 1), (3, 9), (12, 9)]
    assert served(lambda decision: None, [(0, 9), (2, 1)], resources=2) == []


@pytest.mark.parametrize(
    ("policy", "features", "words"),
    [
        ("edd", None, "unknown feature 'deadline'"),
        ("fifo", lambda request: 3, "Return a dict"),
        ("fifo", lambda request: {"size": request.item.size}, "AttributeError"),
        ("fifo", lambda request: {"time": 1}, "already in use"),
    ],
)
def test_mistakes_are_explained(policy, features, words):
    with pytest.raises(simsched.SimschedError, match=words):
        served(policy, [(0, 1)], features=features)


@pytest.mark.parametrize("opener_first", [True, False])
@pytest.mark.parametrize("detours", [0, 3])
@pytest.mark.parametrize("kind", [simsched.Resource, simsched.PreemptiveResource, simsched.Store, simsched.FilterStore])
def test_a_policy_that_waits_sees_a_change_made_later_in_the_same_instant(kind, detours, opener_first):
    env, gate, times = simpy.Environment(), [], []
    queue = kind(env, 1, lambda decision: 0 if gate else None)

    def customer():
        yield env.timeout(5)
        yield queue.request() if isinstance(queue, simpy.Resource) else queue.put("parcel") & queue.get()
        times.append(env.now)

    def opener():
        for delay in [5] + [0] * detours:
            yield env.timeout(delay)
        gate.append("open")
        yield env.timeout(1000)

    for process in (opener, customer) if opener_first else (customer, opener):
        env.process(process())
    env.run()
    assert (times, env.now) == ([5], 1005)


@pytest.mark.parametrize("time", [5, 0.9, 1e6 / 3])
def test_a_policy_can_hold_until_a_time(time):
    def hold(decision):
        return simsched.Wait(until=time) if decision.time < time else 0

    assert served(hold, [(0.2, 3)], resources=2) == [(time, 3)] * 2


def test_a_time_that_is_no_longer_wanted_does_not_prolong_the_run():
    env = simpy.Environment()
    desk = simsched.Resource(env, 1, lambda d: 0 if d.time else simsched.Wait(until=1000), record=True)
    request, _ = desk.request(), env.timeout(2)
    env.run()
    assert (request.usage_since, env.now, desk.demonstrations.chosen.tolist()) == (2, 2, [-1, 0])


def test_a_policy_that_puts_off_for_ever_is_stopped(monkeypatch):
    monkeypatch.setattr("simsched.core.loop.MAX_IDLE_WAITS", 50)
    with pytest.raises(simsched.SimschedError, match="must act sometime"):
        served(lambda decision: simsched.Wait(until=decision.time + 1), [(0, 1)])


def test_priorities_pre_empt_but_not_the_user_whom_the_policy_preferred():
    env, events = simpy.Environment(), []
    machine = simsched.PreemptiveResource(env, 1, "spt")

    def job(name, arrival, priority, duration):
        yield env.timeout(arrival)
        with machine.request(priority, duration=duration) as request:
            yield request
            events.append((env.now, name))
            with suppress(simpy.Interrupt):
                yield env.timeout(duration)

    for facts in [("a", 0, 0, 2), ("long", 1, 1, 9), ("short", 1, 5, 4), ("late", 3, 7, 20), ("urgent", 4, 2, 1)]:
        env.process(job(*facts))
    env.run()
    assert events == [(0, "a"), (2, "short"), (4, "urgent"), (5, "long"), (14, "late")]
    assert machine.metrics["preempted"] == 1


def test_in_a_filter_store_the_policy_picks_among_what_passes():
    shelf = simsched.FilterStore(simpy.Environment(), policy="lpt", features=lambda item: {"duration": item})
    shelf.items = [1, 4, 3, 6, 5]
    assert [shelf.get(lambda item: item % 2).value, shelf.get().value, shelf.items] == [5, 6, [1, 4, 3]]


def drain(queue, count, **features):
    for number in range(count):
        request = queue.request(**{name: value(number) for name, value in features.items()})
        request.callbacks.append(queue.release)
    queue._env.run()


@pytest.mark.parametrize("policy", ["fifo", "spt", lambda decision: 0, lambda d: d.column("duration").argmin()])
def test_features_are_worked_out_only_when_read(policy):
    calls = []
    desk = simsched.Resource(simpy.Environment(), 1, policy, lambda request: calls.append(request) or {"size": 1})
    drain(desk, 200, duration=lambda number: number % 7)
    assert (desk.metrics["served"], len(calls)) == (200, 1)


@pytest.mark.parametrize("kind", [simsched.Resource, simsched.PriorityResource, simsched.PreemptiveResource])
@pytest.mark.parametrize("rule", ["fifo", "spt", "priority"])
def test_a_long_queue_under_a_rule_takes_calls_in_proportion(kind, rule):
    def calls(count):
        with cProfile.Profile() as profile:
            drain(kind(simpy.Environment(), 1, rule), count, duration=lambda number: number % 7)
        return sum(entry.callcount for entry in profile.getstats())

    calls(1)
    assert calls(400) < 5 * calls(100)


def test_a_decision_that_is_kept_still_tells_of_its_moment():
    kept = []
    served(lambda decision: kept.append(decision) or 0, [(0, 3), (1, 2), (2, 1)])
    assert [decision.column("waited").tolist() for decision in kept] == [[0], [2, 1], [3]]
    assert [action.name for action in kept[1].actions] == ["request 2", "request 3"]


def sometimes(decision):
    return decision.column("priority").argmin() if len(decision.feasible) == 2 else 0


@pytest.mark.parametrize("in_a_study", [False, True])
@pytest.mark.parametrize(("policy", "warns"), [("fifo", 1), (lambda d: 0, 1), ("priority", 0), (sometimes, 0)])
def test_a_priority_that_nobody_reads_is_warned_of_once(policy, warns, in_a_study):
    def model(policy, seed):
        drain(simsched.Resource(simpy.Environment(), 1, policy), 6, priority=lambda number: -number)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simsched.run(model, policy) if in_a_study else model(policy, 0)
    assert ["never reads" in str(warning.message) for warning in caught] == [True] * warns


def test_a_priority_given_by_position_is_warned_of():
    with pytest.warns(simsched.SimschedWarning, match="use simsched.PriorityResource"):
        simsched.Resource(simpy.Environment()).request(2)
