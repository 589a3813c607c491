"""The drop-ins against SimPy's own classes on long queues, and the memory that a million requests take."""

import random
import resource
import time
from functools import partial

import numpy as np
import simpy
from common import parser_for, print_table

import simsched

CLASSES = ("Resource", "PriorityResource", "PreemptiveResource", "Store", "FilterStore")
ROUNDS = 5  # the least time of so many counts
BATCH = 4


def timed(build, count, with_durations):
    """Returns the CPU seconds to serve `count` requests, or items, that all arrive at once."""
    began, env = time.process_time(), simpy.Environment()
    job = build(env, count)
    for number in range(count):
        env.process(job(number, {"duration": number % 97} if with_durations else {}))
    env.run()
    return time.process_time() - began


def requesting(env, request):
    def job(number, features):
        with request(number, features) as granted:
            yield granted
            yield env.timeout(1)

    return job


def repeating(env, times, action):
    def process():
        for _ in range(times):
            yield env.timeout(1)
            yield action()

    env.process(process())


def of_class(make, env, count, batch=0):
    queue = make(env)
    if not isinstance(queue, simpy.Store):
        ranked = isinstance(queue, simpy.PriorityResource)
        return requesting(env, lambda number, features: queue.request(*[number % 5] * ranked, **features))
    repeating(env, count // (batch or 1), partial(queue.get_batch, batch) if batch else queue.get)

    def job(number, features):
        yield queue.put(number, **features)

    return job


def pool(policy, env, count):
    servers = simsched.Pool(env, {"a": {"speed": 1}, "b": {"speed": 2}, "c": {"speed": 3}}, policy)
    return requesting(env, lambda number, features: servers.request(**features))


def joint(policy, env, count):
    both = simsched.Resource(env, 1, policy), simsched.Resource(env, 1, policy)
    return requesting(env, lambda number, features: simsched.request_all(*both, **features))


def container(policy, env, count):
    tank = simsched.Container(env, policy=policy)
    repeating(env, count, partial(tank.put, 2))

    def job(number, features):
        yield tank.get(1 + number % 3, **features)

    return job


NEW = {
    "`Pool`": pool,
    "`request_all`": joint,
    "`get_batch`": lambda policy, env, count: of_class(partial(simsched.Store, policy=policy), env, count, BATCH),
    "`Container`": container,
    "`shifts`": lambda policy, env, count: of_class(
        partial(simsched.Resource, policy=policy, shifts=[(0, 1), (480, 3), (960, 0)], period=1440), env, count
    ),
}


def ratios(theirs, ours, count):
    """Returns how many times as long as SimPy each of ours takes, the first without and the second with durations."""
    runs = [(theirs, False), *zip(ours, (False, True))]
    seconds = np.min([[timed(build, count, given) for build, given in runs] for _ in range(ROUNDS)], axis=0)
    return [*(f"{own / seconds[0]:.2f}" for own in seconds[1:]), "-"][:2]


def queues(arguments):
    rows = []
    for name in CLASSES:
        make = getattr(simsched, name)
        # A filter must see every item for each choice, so a FilterStore under a rule is not timed.
        ours = [partial(of_class, make), partial(of_class, partial(make, policy="spt"))][: 2 - (name == "FilterStore")]
        rows.append(
            [f"`{name}`", "its own", *ratios(partial(of_class, getattr(simpy, name)), ours, arguments.requests)]
        )
    for name, build in NEW.items():
        ours = [partial(build, "fifo"), partial(build, "spt")]
        rows.append([name, "`Resource`", *ratios(partial(of_class, simpy.Resource), ours, arguments.requests)])
    header = ["drop-in", "SimPy's class", "times as long, in SimPy's order", "under `spt`"]
    print_table(f"{arguments.requests:,} waiting at once", header, rows)


def call_centre(policy, seed, calls):
    draw, env = random.Random(seed), simpy.Environment()
    agents = simsched.Resource(env, 3, policy, name="agents")

    def call(minutes):
        with agents.request(duration=minutes, kind=draw.choice(["sales", "support"])) as request:
            yield request
            yield env.timeout(minutes)

    def arrivals():
        for _ in range(calls):
            yield env.timeout(draw.expovariate(2.4))
            env.process(call(draw.expovariate(1)))

    env.process(arrivals())
    env.run()


def memory(arguments):
    rows = len(simsched.run(call_centre, "spt", settings={"calls": arguments.calls}).requests)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"\nAn episode of {rows:,} requests, with its schedule and its table, took {megabytes:,.0f} MB at the peak.")


if __name__ == "__main__":
    parser = parser_for(__doc__, ["queues", "memory"])
    parser.add_argument("--requests", type=int, default=5000)
    parser.add_argument("--calls", type=int, default=1_000_000)
    given = parser.parse_args()
    for part in given.parts:
        {"queues": queues, "memory": memory}[part](given)
