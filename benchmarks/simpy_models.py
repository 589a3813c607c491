"""Long queues against SimPy's own classes, and how often a comparison names a winner among equals."""

import random
import time
from functools import partial

import numpy as np
import simpy
from common import parser_for, print_table, sweep

import simsched

CLASSES = ("Resource", "PriorityResource", "PreemptiveResource", "Store", "FilterStore")
DESIGNS = {
    "2 policies, 10 episodes": (2, {"episodes": 10}),
    "2 policies, 30 episodes": (2, {"episodes": 30}),
    "4 policies, 10 episodes": (4, {"episodes": 10}),
    "2 policies, precision 0.1": (2, {"episodes": 200, "precision": 0.1}),
}


def long_queue(make, count, with_durations=False):
    """CPU seconds to serve `count` requests, or items, that all arrive at once."""
    began, env = time.process_time(), simpy.Environment()
    queue = make(env)

    def job(number):
        features = {"duration": number % 97} if with_durations else {}
        if isinstance(queue, simpy.Store):
            yield queue.put(number, **features)
            return
        with queue.request(*[number % 5] * isinstance(queue, simpy.PriorityResource), **features) as request:
            yield request
            yield env.timeout(1)

    def taker():
        for _ in range(count):
            yield env.timeout(1)
            yield queue.get()

    for number in range(count):
        env.process(job(number))
    if isinstance(queue, simpy.Store):
        env.process(taker())
    env.run()
    return time.process_time() - began


def queues(arguments):
    rows = []
    for name in CLASSES:
        ours = getattr(simsched, name)
        runs = [(getattr(simpy, name), False), (ours, False)]
        if name != "FilterStore":  # whose filter must see every item for each choice
            runs.append((partial(ours, policy="spt"), True))
        rounds = [[long_queue(make, arguments.requests, given) for make, given in runs] for _ in range(3)]
        theirs, *others = np.min(rounds, axis=0)
        rows.append([name, f"{theirs:.3f}", *(f"{seconds / theirs:.2f}" for seconds in others), "-"][:4])
    header = ["class", "SimPy, s", "no policy, times SimPy's", "spt, times SimPy's"]
    print_table(f"{arguments.requests:,} waiting at once", header, rows)


def batch(policy, seed):
    """The mean wait of six jobs at one server. Like most waits, it is skewed."""
    draw, env = random.Random(seed), simpy.Environment()
    server = simsched.Resource(env, 1, policy)

    def job(minutes):
        with server.request() as request:
            yield request
            yield env.timeout(minutes)

    for _ in range(6):
        env.process(job(draw.expovariate(1)))
    env.run()


def coin(stream):
    return lambda decision: int(stream.random() * len(decision.feasible))


def one_study(design, number):
    count, options = DESIGNS[design]
    policies = {f"coin {k}": coin(random.Random(f"{number} {k}")) for k in range(count)}
    result = simsched.compare(batch, policies, 1000 * number, **options)
    contradicted = False
    for *_, interval, verdict in result.tables()[1][1:]:
        low, high = map(float, interval.split(" to "))
        contradicted |= (low <= 0 <= high) != (verdict == "no clear difference")
    return any(pair.winner for pair in result.pairs), contradicted, result.summary[0].episodes


def verdicts(arguments):
    rows = []
    for place, design in enumerate(DESIGNS):
        found = sweep(f"verdicts-{place}", partial(one_study, design), range(arguments.studies), arguments)
        winners, contradictions, episodes = np.sum(found, axis=0)
        rows.append([design, f"{winners / len(found):.1%}", contradictions, f"{episodes / len(found):.0f}"])
    header = ["design", "any winner", "verdicts against their interval", "mean episodes"]
    print_table(f"{arguments.studies:,} studies of equally good random policies", header, rows)


if __name__ == "__main__":
    parser = parser_for(__doc__, ["queues", "verdicts"])
    parser.add_argument("--requests", type=int, default=5000)
    parser.add_argument("--studies", type=int, default=1000)
    given = parser.parse_args()
    for part in given.parts:
        {"queues": queues, "verdicts": verdicts}[part](given)
