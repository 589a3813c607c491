"""Random scripts with ties, reneging, interrupts and draws made on being served: any change of order shows."""

import random
from functools import partial

import pytest
import simpy

import simsched

RESOURCES = ("Resource", "PriorityResource", "PreemptiveResource")
STORES = ("Store", "FilterStore")
EVERY = (*RESOURCES, *STORES, "Container")


def pester(env, draw, people):
    for _ in range(5):
        yield env.timeout(draw.randrange(4))
        if (person := draw.choice(people)).is_alive:
            person.interrupt("pestered")


def resource_script(make, seed, durations=False):
    draw, env, events = random.Random(seed), simpy.Environment(), []
    desk, names = make(env, draw.randint(1, 3)), {}
    ranked = isinstance(desk, simpy.PriorityResource)

    def note(*what):
        events.append((env.now, *what, desk.count, [names[r] for r in desk.queue], [names[r] for r in desk.users]))

    def claim(name):
        features = {"duration": draw.randrange(4)} if durations else {}
        request = desk.request(*(draw.randrange(3), draw.random() < 0.7) if ranked else (), **features)
        names[request] = name
        return request

    def polite(name):
        with claim(name) as request:
            if request in (yield request | env.timeout(draw.randrange(8))):
                note(name, "served", request.usage_since)
                yield env.timeout(draw.randrange(5))

    def by_hand(name):
        request = claim(name)
        try:
            yield request | env.timeout(draw.randrange(3))
            if ranked and not request.triggered and draw.random() < 0.2:
                request.key = (-1, *request.key[1:])
            yield request
            note(name, "served")
            yield env.timeout(draw.randrange(4))
        finally:
            request.cancel()
            released = desk.release(request)
        yield released

    def customer(name):
        for _ in range(draw.randint(1, 2)):
            try:
                yield env.timeout(draw.randrange(10))
                yield from draw.choice([polite, by_hand])(name)
                note(name, "left")
            except simpy.Interrupt as stop:
                cause = stop.cause
                note(name, cause if cause == "pestered" else (people.index(cause.by), cause.usage_since))

    people = [env.process(customer(name)) for name in range(14)]
    env.process(pester(env, draw, people))
    env.run()
    return events, env.now


def store_script(make, seed, durations=False):
    draw, env, events = random.Random(seed), simpy.Environment(), []
    shelf = make(env, draw.choice([1, 2, 4, float("inf")]))
    if not durations and draw.random() < 0.3:
        shelf.items = [100]

    def request():
        if draw.random() < 0.55:
            return shelf.put(draw.randrange(30), **{"duration": draw.randrange(4)} if durations else {})
        if isinstance(shelf, simpy.FilterStore) and draw.random() < 0.7:
            return shelf.get(partial(lambda rest, item: item % 3 == rest, draw.randrange(3)))
        return shelf.get()

    def person(name):
        for _ in range(3):
            try:
                yield env.timeout(draw.randrange(5))
                if not durations and draw.random() < 0.05:
                    shelf.items.reverse()
                with request() as event:
                    yield draw.choice([event, event | env.timeout(draw.randrange(5))])
                    outcome = event.value if event.triggered else "gave up"
            except simpy.Interrupt:
                outcome = "interrupted"
            events.append((env.now, name, outcome, list(shelf.items), len(shelf.put_queue), len(shelf.get_queue)))

    env.process(pester(env, draw, [env.process(person(name)) for name in range(10)]))
    env.run()
    return list(events), env.now


def container_script(make, seed, durations=False):
    draw, env, events = random.Random(seed), simpy.Environment(), []
    tank = make(env, draw.choice([6, 12, float("inf")]), draw.choice([0, 5]))

    def request():
        if draw.random() < 0.45:
            return tank.put(draw.randint(1, 6))
        return tank.get(draw.choice([0.5, 1, 2, 5]), **{"duration": draw.randrange(4)} if durations else {})

    def person(name):
        for _ in range(3):
            try:
                yield env.timeout(draw.randrange(5))
                with request() as event:
                    yield draw.choice([event, event | env.timeout(draw.randrange(5))])
                    outcome = event.triggered
            except simpy.Interrupt:
                outcome = "interrupted"
            events.append((env.now, name, outcome, tank.level, len(tank.put_queue), len(tank.get_queue)))

    env.process(pester(env, draw, [env.process(person(name)) for name in range(10)]))
    env.run()
    return list(events), env.now


def script_for(name):
    return resource_script if name in RESOURCES else store_script if name in STORES else container_script


@pytest.mark.parametrize("name", EVERY)
def test_without_a_policy_the_events_are_simpy_s_own(name):
    script, ours = script_for(name), getattr(simsched, name)
    assert issubclass(ours, getattr(simpy, name))
    for seed in range(200):
        assert script(ours, seed) == script(getattr(simpy, name), seed), seed


@pytest.mark.parametrize("name", RESOURCES + STORES)
@pytest.mark.parametrize("options", [{"record": True}, {"policy": lambda decision: 0}], ids=["recorded", "asked"])
def test_recording_or_asking_changes_no_event(name, options):
    script = script_for(name)
    for seed in range(15):
        assert script(partial(getattr(simsched, name), **options), seed) == script(getattr(simpy, name), seed), seed


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("rule", ["fifo", "spt", "lpt"])
def test_a_rule_that_keeps_its_order_picks_as_it_would_if_asked(name, rule):
    script, make = partial(script_for(name), durations=True), partial(getattr(simsched, name), policy=rule)
    for seed in range(10):
        assert script(make, seed) == script(partial(make, record=True), seed), seed


def test_recording_a_container_changes_no_event():
    for seed in range(15):
        assert container_script(partial(simsched.Container, record=True), seed) == container_script(
            simpy.Container, seed
        )


def test_a_pool_of_like_servers_and_a_request_for_one_resource_are_simpy_s_resource():
    for seed in range(30):
        pool = resource_script(lambda env, count: simsched.Pool(env, range(count)), seed)
        assert pool == resource_script(simpy.Resource, seed), seed


def overriding(base):
    """As models do: one hook turns some away or skips them, and the other counts."""

    class Picky(base):
        calls = 0

        def _do_put(self, event):
            self.calls += 1
            if issubclass(base, simpy.Resource) and self.calls % 5 == 0:
                return True
            return super()._do_put(event)

        def _do_get(self, event):
            self.calls += 1
            if issubclass(base, simpy.Store) and self.items and self.calls % 3 == 0:
                event.succeed(self.items.pop())
                return None
            return super()._do_get(event) or (issubclass(base, simpy.Container) and self.calls % 2)

    return Picky


@pytest.mark.parametrize("name", EVERY)
def test_a_subclass_with_its_own_hooks_gives_the_events_that_it_gives_on_simpy(name):
    script = script_for(name)
    for seed in range(30):
        assert script(overriding(getattr(simsched, name)), seed) == script(overriding(getattr(simpy, name)), seed), seed
