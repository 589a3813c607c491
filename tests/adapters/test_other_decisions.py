"""Pools, requests for several resources, batches and containers."""

import cProfile
import random
from functools import partial

import pytest
import simpy

import simsched

SERVERS = {"slow": {"duration": 3}, "fast": {"duration": 1}, "middling": {"duration": 2}}


def use(env, request_of, arrival, minutes, log, name):
    yield env.timeout(arrival)
    with request_of() as request:
        yield request
        log.append((name, env.now, request.server))
        yield env.timeout(minutes)


@pytest.mark.parametrize("record", [False, True], ids=["sorted", "asked"])
@pytest.mark.parametrize(
    ("policy", "servers"),
    [
        ("fifo", ["slow", "fast", "middling", "middling", "fast"]),
        ("spt", ["fast", "middling", "slow", "slow", "middling"]),
        ("lpt", ["slow", "middling", "fast", "fast", "middling"]),
    ],
)
def test_a_pool_s_policy_picks_the_server(policy, servers, record):
    env, log = simpy.Environment(), []
    pool = simsched.Pool(env, SERVERS, policy, record=record)
    for name, minutes in enumerate([9, 5, 2, 9, 9]):
        env.process(use(env, pool.request, 0, minutes, log, name))
    env.run()
    assert log == list(zip(range(5), [0, 0, 0, 2, 5], servers))


def test_a_pool_s_candidates_are_pairs_with_the_features_of_both():
    seen = []

    def policy(decision):
        seen.append([(c.action.name, c["size"], c["duration"], c["cost"]) for c in decision.candidates])
        return len(decision.feasible) - 1

    def cost(request):
        return {"cost": request.item * SERVERS[request.server]["duration"]}

    env = simpy.Environment()
    pool = simsched.Pool(env, {name: SERVERS[name] for name in ("slow", "fast")}, policy, cost, settle=True)
    first, second = pool.request(10, size=1), pool.request(20, size=2)
    env.run()
    assert [row[1:] for row in seen[0]] == [(1, 3, 30), (1, 1, 10), (2, 3, 60), (2, 1, 20)]
    assert (seen[1], first.server, second.server) == ([("request 1 by slow", 1, 3, 30)], "slow", "fast")


def call_centre(policy, seed, speeds=(0.25, 0.5, 2.0)):
    draw, env = random.Random(seed), simpy.Environment()
    agents, times = simsched.Pool(env, {f"agent {n}": {"speed": speed} for n, speed in enumerate(speeds)}, policy), []

    def call(arrival, colour):
        yield env.timeout(arrival)
        with agents.request(colour=colour) as request:
            yield request
            yield env.timeout(1 / agents.servers[request.server]["speed"])
        times.append(env.now - arrival)

    for _ in range(12):
        env.process(call(draw.uniform(0, 15), draw.random()))
    env.run()
    return sum(times) / len(times)


def test_improve_finds_a_gain_on_unlike_servers_and_none_where_no_choice_matters():
    quick = {"time_limit": 600, "generations": 2, "episodes": 20}
    found = simsched.improve(call_centre, "fifo", **quick)
    assert found.improved and found.after < 0.7 * found.before
    assert {entry.agent for entry in simsched.run(call_centre, "fifo").schedule} >= {"agent 0", "agent 1"}
    placebo = simsched.improve(partial(call_centre, speeds=(0.5, 0.5)), "fifo", **quick | {"generations": 1})
    assert not placebo.improved and placebo.after == pytest.approx(placebo.before)


def test_a_request_for_several_holds_none_while_it_waits_and_keeps_its_turn():
    env, log = simpy.Environment(), []
    doctor, nurse = simsched.Resource(env), simsched.Resource(env)
    both = partial(simsched.request_all, doctor, nurse)
    jobs = [(nurse.request, 0, 4), (both, 1, 3), (doctor.request, 2, 1), (nurse.request, 5, 2), (both, 6, 1)]
    for name, facts in enumerate(jobs):
        env.process(use(env, *facts, log, name))
    env.run()
    assert [(name, time) for name, time, _ in log] == [(0, 0), (2, 2), (1, 4), (3, 7), (4, 9)]
    assert (doctor.metrics["utilisation"], nurse.metrics["utilisation"], nurse.metrics["mean_wait"]) == (0.5, 1, 2)


def joint_script(seed, policy, record=False):
    """Returns who started when. It checks at every instant that no place is overbooked, and none needlessly idle."""
    draw, env, log, pending = random.Random(seed), simpy.Environment(), [], {}
    options = {"policy": policy, "record": record}
    resources = [
        simsched.Resource(env, 2, **options),
        simsched.PriorityResource(env, 1, **options),
        simsched.Pool(env, ["x", "y"], **options),
        simsched.Resource(env, shifts=[(0, 1), (7, 0)], period=10, **options),
    ]

    def job(name, wanted, arrival, minutes, patience):
        yield env.timeout(arrival)
        ask = wanted[0].request if len(wanted) == 1 else partial(simsched.request_all, *wanted)
        with ask(duration=minutes) as request:
            pending[request] = wanted
            granted = request in (yield request | env.timeout(patience)) or request.triggered
            del pending[request]
            if granted:
                log.append((name, env.now, request.server))
                assert (request.server is not None) == (resources[2] in wanted)
                yield env.timeout(minutes)

    for name in range(20):
        wanted = draw.sample(resources, draw.randint(1, 3))
        env.process(job(name, wanted, draw.randrange(15), draw.randint(1, 4), draw.choice([3, 40])))
    for instant in range(70):
        env.run(until=instant + 0.5)
        assert all(one.count <= most for one, most in zip(resources, (2, 1, 2, 1)))
        assert all(any(one.count >= one.capacity for one in wanted) for wanted in pending.values())
    assert not any(one.users or one.queue for one in resources) and len(log) > 5
    return log


@pytest.mark.parametrize("policy", [None, "fifo", "spt"])
def test_random_requests_for_several_neither_overbook_nor_idle_whether_sorted_or_asked(policy):
    for seed in range(12):
        assert joint_script(seed, policy) == joint_script(seed, policy, record=True), seed


def test_one_resource_of_several_can_be_released_early_and_a_policy_on_either_counts():
    env = simpy.Environment()
    doctor, nurse = simsched.Resource(env), simsched.Resource(env, policy="spt")
    first, long, short = (simsched.request_all(doctor, nurse, duration=minutes) for minutes in (5, 9, 1))
    nurse.release(first)
    env.run()
    assert (doctor.count, nurse.count, short.triggered) == (1, 0, False)
    doctor.release(first)
    env.run()
    assert (long.triggered, short.triggered) == (False, True)


def test_shifts_that_never_meet_get_a_message(monkeypatch):
    monkeypatch.setattr("simsched.core.loop.MAX_IDLE_WAITS", 50)
    env = simpy.Environment()
    simsched.request_all(*(simsched.Resource(env, shifts=[(0, n), (5, 1 - n)], period=10) for n in (0, 1)))
    with pytest.raises(simsched.SimschedError, match="hours in common"):
        env.run()


def batches(arrivals, policy="fifo", kind=simsched.Store, capacity=99, record=False, **asked):
    env, found = simpy.Environment(), []
    shelf = kind(env, capacity, policy, record=record)

    def oven():
        while True:
            batch = yield shelf.get_batch(**asked)
            found.append((env.now, batch))
            yield env.timeout(5)

    def bring(time, item):
        yield env.timeout(time)
        yield shelf.put(item, duration=item)

    env.process(oven())
    for facts in arrivals:
        env.process(bring(*facts))
    env.run()
    return found, env.now


@pytest.mark.parametrize("kind", [simsched.Store, simsched.FilterStore])
@pytest.mark.parametrize("record", [False, True], ids=["sorted", "asked"])
def test_a_batch_waits_for_its_least_or_after_its_patience_for_one(kind, record):
    arrivals = [(1, 7), (2, 8), (3, 6), (4, 4), (5, 9), (6, 5), (50, 1)]
    run = partial(batches, arrivals, kind=kind, record=record, most=3, least=2)
    assert run() == ([(2, [7, 8]), (7, [6, 4, 9]), (50, [5, 1])], 55)
    assert run(policy="spt", patience=10) == ([(2, [7, 8]), (7, [4, 5, 6]), (22, [9]), (50, [1])], 55)


def test_a_policy_closes_a_batch_by_waiting_and_a_batch_makes_room_for_as_many():
    def two_at_most(decision):
        return None if decision.context["in_batch"] == 2 else 0

    assert batches([(0, item) for item in range(5)], two_at_most, most=4)[0] == [(0, [0, 1]), (5, [2, 3]), (10, [4])]
    assert batches([(0, item) for item in range(6)], capacity=3, most=3, least=3)[0] == [(0, [0, 1, 2]), (5, [3, 4, 5])]


def test_in_a_container_fifo_holds_up_the_queue_and_another_rule_serves_what_fits():
    def served(policy):
        env = simpy.Environment()
        tank = simsched.Container(env, policy=policy)
        gets = [tank.get(amount, deadline=deadline) for amount, deadline in [(9, 1), (3, 5), (4, 2), (1, 9)]]
        tank.put(5)
        env.run()
        return [get.amount for get in gets if get.triggered], tank.level

    def largest(decision):
        return max(decision.feasible_candidates, key=lambda candidate: candidate["amount"])

    assert (served("fifo"), served("edd"), served(largest)) == (([], 5), ([4, 1], 0), ([4, 1], 0))


def works(policy, seed, kind):
    draw, env = random.Random(seed), simpy.Environment()
    first, second = (simsched.Resource(env, 1, policy, name=name) for name in "ab") if kind == "joint" else (0, 0)
    pool = kind == "pool" and simsched.Pool(env, ["x", "y"], policy)
    tank = kind == "container" and simsched.Container(env, policy=policy)
    shelf = kind == "batch" and simsched.Store(env, policy=policy)
    ask = {"joint": partial(simsched.request_all, first, second), "pool": pool and pool.request}.get(kind)

    def job(arrival, minutes):
        if ask:
            yield from use(env, partial(ask, duration=minutes), arrival, minutes, [], "")
        else:
            yield env.timeout(arrival)
            yield tank.get(1, duration=minutes) if tank else shelf.put(minutes, duration=minutes)

    def supply():
        for _ in range(0 if ask else 25):
            yield env.timeout(4)
            yield tank.put(1) if tank else shelf.get_batch(2)

    env.process(supply())
    for _ in range(25):
        env.process(job(draw.uniform(0, 20), draw.uniform(1, 9)))
    env.run()


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
@pytest.mark.parametrize("kind", ["pool", "joint", "batch", "container"])
def test_each_new_decision_is_recorded_learned_and_explained_like_any_other(kind):
    model = partial(works, kind=kind)
    apprentice = simsched.train(simsched.record(model, "spt", episodes=2), "rules")
    assert "duration" in str(simsched.explain(apprentice))
    learned, taught, other = (simsched.run(model, who, 9).requests.start for who in (apprentice, "spt", "fifo"))
    assert (learned - taught).abs().mean() < 0.2 * (other - taught).abs().mean()


@pytest.mark.parametrize("rule", ["fifo", "spt"])
def test_a_long_queue_of_requests_for_several_takes_calls_in_proportion(rule):
    def calls(count):
        env = simpy.Environment()
        pool, room = simsched.Pool(env, ["x", "y"], rule), simsched.Resource(env, 1, rule)
        with cProfile.Profile() as profile:
            for number in range(count):
                env.process(use(env, partial(simsched.request_all, pool, room, duration=number % 7), 0, 1, [], ""))
            env.run()
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(400) < 5 * calls(100)


def test_a_subclass_keeps_its_policy_or_is_told_that_it_cannot():
    class Counting(simsched.Store):
        def _do_get(self, event):
            return super()._do_get(event)

    class Stack(simsched.Store):
        def _do_get(self, event):
            if self.items:
                event.succeed(self.items.pop())

    class Heap(simsched.Store, simpy.PriorityStore):
        pass

    def first_out(kind, policy):
        shelf = kind(simpy.Environment(), policy=policy)
        for item in (2, 1, 3):
            shelf.put(item, duration=item)
        return shelf.get().value, shelf.metrics["served"]

    assert (first_out(Counting, "spt"), first_out(Stack, None)) == ((1, 1), (3, 1))
    for kind in (Stack, Heap):
        with pytest.raises(simsched.SimschedError, match="picks the item itself"):
            first_out(kind, "spt")


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda env: simsched.Pool(env, 3), "features by name"),
        (lambda env: simsched.Pool(env, {}), "one or more servers"),
        (lambda env: simsched.Pool(env, SERVERS).request(duration=1), "Rename one"),
        (lambda env: setattr(simsched.Pool(env, SERVERS), "capacity", 9), "one place for each"),
        (lambda env: simsched.request_all(simpy.Resource(env)), "simsched resources"),
        (lambda env: simsched.request_all(*[simsched.Resource(env)] * 2), "each given once"),
        (lambda env: simsched.Store(env).get_batch(2, 3), "least <= most"),
        (lambda env: simsched.Store(env, 2).get_batch(3, 3), "can never form"),
        (lambda env: simsched.Store(env).get_batch(2, patience=-1), "0 or more"),
    ],
)
def test_mistakes_are_explained(attempt, words):
    with pytest.raises(simsched.SimschedError, match=words):
        attempt(simpy.Environment())


def test_a_store_with_its_own_kind_of_request_works_and_is_measured():
    class GetSome(simpy.resources.store.StoreGet):
        def __init__(self, shelf, count):
            self.count = count
            super().__init__(shelf)

    class Crates(simsched.Store):
        get = simpy.core.BoundClass(GetSome)

        def _do_get(self, event):
            if len(self.items) >= event.count:
                event.succeed([self.items.pop(0) for _ in range(event.count)])

    env = simpy.Environment()
    shelf = Crates(env)
    shelf.get(9).cancel()
    pair = shelf.get(2)
    env.run(until=3)
    shelf.put("a"), shelf.put("b")
    env.run()
    assert (pair.value, shelf.metrics["served"], shelf.metrics["mean_taker_wait"]) == (["a", "b"], 2, 3)
